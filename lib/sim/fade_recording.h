/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a channel did to each of its PDUs, kept so that many settings can meet the same fades. */
#pragma once

#include <mcfec/channel.h>

typedef struct recording {
    uint8_t *lost;
    int64_t pdus, pdu_bytes;
} recording;

/* The channel must have a bitrate. Returns false if memory is short. Free `lost` afterwards. */
bool recording_make(recording *r, const mcfec_channel_config *channel, int64_t pdus);

/* Whether any PDU that holds these bytes was lost. */
static inline bool recording_loses(const recording *r, int64_t first_byte, int64_t bytes)
{
    uint8_t lost = 0;

    for (int64_t pdu = first_byte / r->pdu_bytes; pdu * r->pdu_bytes < first_byte + bytes; pdu++)
        lost |= r->lost[pdu];
    return lost;
}

/* The same for a packet of this size in each slot, with no gaps between them. */
static inline bool recording_loses_slot(const recording *r, int64_t slot, int64_t packet_bytes)
{
    return recording_loses(r, slot * packet_bytes, packet_bytes);
}

static inline int64_t recording_slots(const recording *r, int64_t packet_bytes)
{
    return r->pdus * r->pdu_bytes / packet_bytes;
}
