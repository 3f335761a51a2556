/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The gaps in one numbering that are still open. One that nothing has filled within the budget is
 * given up, and counted as packets: exactly if each number is a packet, or else by their usual
 * size.
 */
#pragma once

#include "frame/packet_extent.h"
#include "util/ring.h"

/* Where a gap begins, and the packet that ends there, since that may turn out to end elsewhere. */
typedef struct gap_start {
    int64_t place, packet_first;
    size_t packet_bytes;
} gap_start;

typedef struct loss_log {
    int64_t unit; /* places in a block, or 1 */
    int64_t budget_ns;
    buffer gaps; /* in order */
    size_t count;
    gap_start end;                      /* of all that is known to have been sent */
    double packet_places, block_places; /* running means, or 0 */
} loss_log;

typedef struct loss {
    extent place;
    uint64_t packets;
} loss;

void loss_log_init(loss_log *l, int64_t unit, int64_t budget_ns);
void loss_log_release(loss_log *l);

/* Forgets all from this place on, which is where the numbering goes on. */
void loss_log_rewind(loss_log *l, int64_t place);

/* Notes that a packet of so many bytes has been delivered. */
void loss_log_fill(loss_log *l, extent place, size_t packet_bytes, int64_t now_ns);

/* Notes that no packet has these places. */
void loss_log_skip(loss_log *l, extent place, int64_t now_ns);

/* Notes that all before this place has been sent. */
void loss_log_extend(loss_log *l, int64_t end, int64_t now_ns);

/* The packets that begin in this range have turned out to have symbols of this size. */
void loss_log_resize(loss_log *l, extent range, size_t symbol_bytes);

/* Gives up the first gap and returns true, if its time has come by now_ns. */
bool loss_log_take(loss_log *l, int64_t now_ns, loss *taken);
