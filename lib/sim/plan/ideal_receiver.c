/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/ideal_receiver.h"

typedef struct lost_packet {
    int64_t number, place, sent_ns;
    int64_t missing; /* symbols */
} lost_packet;

static lost_packet *lost_at(const ideal_receiver *r, int64_t index)
{
    return ring_at(&r->waiting, index);
}

void ideal_release(ideal_receiver *r)
{
    ring_release(&r->waiting);
}

void ideal_reset(ideal_receiver *r)
{
    r->oldest = r->unfilled = r->solved = r->end;
}

bool ideal_lose_source(ideal_receiver *r, const air_packet *source)
{
    r->waiting.item_bytes = sizeof(lost_packet);
    if (!ring_reserve(&r->waiting, r->end + 1 - r->oldest, r->end))
        return false;
    *lost_at(r, r->end++) =
        (lost_packet){ source->number, source->first, source->time_ns, source->symbols };
    return true;
}

static bool next_is_before(const ideal_receiver *r, int64_t place)
{
    return r->unfilled < r->end && lost_at(r, r->unfilled)->place < place;
}

void ideal_add_repair(ideal_receiver *r, const air_packet *repair)
{
    while (next_is_before(r, repair->first))
        r->oldest = r->solved = ++r->unfilled;
    for (int64_t left = repair->symbols; next_is_before(r, repair->end); r->unfilled++) {
        lost_packet *p = lost_at(r, r->unfilled);
        const int64_t used = min64(left, p->missing);

        left -= used;
        p->missing -= used;
        if (p->missing)
            return;
    }
    r->solved = r->unfilled;
}

int64_t ideal_pull(ideal_receiver *r, int64_t now_ns)
{
    while (r->oldest < r->solved) {
        const lost_packet *p = lost_at(r, r->oldest++);

        if (now_ns - p->sent_ns < r->budget_ns)
            return p->number;
    }
    return -1;
}
