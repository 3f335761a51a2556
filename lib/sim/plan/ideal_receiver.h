/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver that only counts symbols, as if no equation were ever wasted.
 *
 * Windows only move forward, and each repair symbol goes to the oldest missing one in its window.
 * So all that waits is solved as soon as a window has none missing, and a packet that windows leave
 * unsolved takes all that waits before it along. */
#pragma once

#include "sim/sim_sender.h"
#include "util/ring.h"

/* It starts out zero, but for the budget. */
typedef struct ideal_receiver {
    int64_t budget_ns; /* from the time that a packet is sent */
    ring waiting;
    int64_t oldest, unfilled, end; /* those before the second have had their share of symbols */
    int64_t solved;                /* those before this one can be pulled */
} ideal_receiver;

void ideal_release(ideal_receiver *r);

/* Forgets all packets. */
void ideal_reset(ideal_receiver *r);

/* Returns false if memory is short. */
bool ideal_lose_source(ideal_receiver *r, const air_packet *source);

/* Pull until there is no more after each. */
void ideal_add_repair(ideal_receiver *r, const air_packet *repair);

/* The number of a packet that is recovered within the budget, or -1. */
int64_t ideal_pull(ideal_receiver *r, int64_t now_ns);

static inline bool ideal_wants_repair(const ideal_receiver *r)
{
    return r->oldest < r->end;
}
