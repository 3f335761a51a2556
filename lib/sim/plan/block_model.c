/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/block_model.h"

#include "sim/plan/window_model.h"
#include "util/util.h"

block_shape block_shape_for(block_shape kind, int budget_slots, int repair)
{
    kind.n = kind.mode == MCFEC_BLOCK_BEGINNING ? budget_slots - repair : budget_slots / 2;
    kind.n = (int)min64(kind.n, BLOCK_MODEL_MAX_N);
    kind.k = (int)max64(kind.n - repair, 0);
    return kind;
}

/* In `during`, a block begins with a source packet, which puts its repair furthest from it. */
void block_shape_slots(block_shape shape, int *slots)
{
    const bool during = shape.mode == MCFEC_BLOCK_DURING;

    for (int slot = 0, source = 0, repair = shape.k; slot < shape.n; slot++) {
        if (during ? slot_has_source(shape.n - 1 - slot, shape.k, shape.n) : slot < shape.k)
            slots[source++] = slot;
        else
            slots[repair++] = slot + during * shape.n;
    }
}

/* Raptor's is the TR's, and RaptorQ's is fitted to tests/bench/raptor_failure.c. */
static double failure_rate(block_shape shape, int extra_symbols)
{
    return shape.is_raptorq ? 0.0064 * pow(0.0056, extra_symbols)
                            : 0.85 * pow(0.567, extra_symbols);
}

loss_rate block_model_run(const recording *r, int64_t packet_bytes, block_shape shape,
                          double give_up)
{
    const int64_t blocks = max64(recording_slots(r, packet_bytes) / shape.n - 1, 0);
    loss_counter t = { .duration = blocks, .sent = (double)(blocks * shape.k) };
    int slots[BLOCK_MODEL_MAX_N] = { 0 };

    block_shape_slots(shape, slots);
    for (int64_t block = 0; block < blocks && t.lost <= give_up * t.sent; block++) {
        int lost = 0, i = 0;

        for (; i < shape.k; i++)
            lost += recording_loses_slot(r, block * shape.n + slots[i], packet_bytes);

        int extra = -lost;
        for (; i < shape.n && lost && extra < 3; i++)
            extra += !recording_loses_slot(r, block * shape.n + slots[i], packet_bytes);
        if (extra < 0)
            loss_counter_lose(&t, block, lost);
        else if (lost && shape.raptor_symbols && extra < 2)
            loss_counter_lose(&t, block, lost * failure_rate(shape, extra * shape.raptor_symbols));
    }
    return loss_counter_rate(&t);
}

block_shape block_search(const recording *r, int64_t packet_bytes, block_shape kind,
                         int budget_slots, int min_repair, double goal)
{
    for (int repair = min_repair;; repair++) {
        const block_shape shape = block_shape_for(kind, budget_slots, repair);

        if (!shape.k || block_model_run(r, packet_bytes, shape, goal).mean <= goal)
            return shape;
    }
}
