/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The latest packet that did not fit the stream. It is either noise or the first sign of a sender
 * that has started over, and only a second packet near it can tell which. */
#pragma once

#include "util/ring.h"

typedef struct stray {
    bool held;
    bool is_repair;
    bool delivered;
    int64_t position;
    mcfec_packet packet; /* a copy, with any trailer after it */
    buffer storage;
} stray;

void stray_hold(stray *s, const mcfec_packet *packet, size_t trailer_bytes, int64_t position);

/* Whether this is the held packet over again. */
bool stray_equals(const stray *s, const mcfec_packet *packet, size_t trailer_bytes);

/* Whether a packet at this position is more likely to follow the stray than the stream. */
static inline bool stray_is_nearer(const stray *s, int64_t position, int64_t stream_position)
{
    return s->held && !s->is_repair &&
           distance64(position, s->position) < distance64(position, stream_position);
}
