/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/stray.h"

#include <string.h>

void stray_hold(stray *s, const mcfec_packet *packet, size_t trailer_bytes, int64_t position)
{
    const size_t bytes = packet->bytes + trailer_bytes;

    s->held = buffer_reserve(&s->storage, bytes);
    if (!s->held)
        return;
    s->is_repair = !trailer_bytes;
    s->delivered = false;
    s->position = position;
    s->packet = *packet;
    s->packet.data = memcpy(s->storage.data, packet->data, bytes);
}

bool stray_equals(const stray *s, const mcfec_packet *packet, size_t trailer_bytes)
{
    return s->held && s->is_repair == !trailer_bytes && s->packet.bytes == packet->bytes &&
           s->packet.flow == packet->flow &&
           !memcmp(s->packet.data, packet->data, packet->bytes + trailer_bytes);
}
