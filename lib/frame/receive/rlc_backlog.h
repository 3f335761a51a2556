/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Repair packets that wait their turn. Solving thousands of missing symbols takes a large part of a
 * second, and their repair may come in a burst. So arithmetic is allowed at a steady rate, and the
 * packets that are received meanwhile are not held up.
 *
 * That is only for the sparsest codes. A denser one asks for so much more that a rate would cost
 * packets, and whoever chose it gets them at any price. */
#pragma once

#include "rlc/coefs.h"

typedef struct rlc_waiting {
    rlc_equation eq;
    const uint8_t *symbols;
    size_t count;
    bool check;
} rlc_waiting;

typedef struct rlc_backlog {
    buffer queue;
    size_t head, tail, most_bytes;
    int64_t paid_ns; /* when the work done so far is within the rate */
} rlc_backlog;

void rlc_backlog_clear(rlc_backlog *b);
void rlc_backlog_charge(rlc_backlog *b, uint64_t work_bytes, int64_t now_ns);

static inline bool rlc_backlog_is_for(const rlc_equation *eq)
{
    return eq->density < RLC_KEPT_DENSITIES;
}

/* Whether a packet that comes now can be worked on at once. */
bool rlc_backlog_is_idle(const rlc_backlog *b, int64_t now_ns);

/* Copies a packet to the end of the queue, unless that is full. */
void rlc_backlog_add(rlc_backlog *b, const rlc_waiting *repair, size_t symbol_bytes);

/* Takes the first packet, if more work is allowed. Its symbols last until the next is added. */
bool rlc_backlog_take(rlc_backlog *b, size_t symbol_bytes, int64_t now_ns, rlc_waiting *repair);
