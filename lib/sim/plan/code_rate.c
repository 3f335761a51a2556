/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/code_rate.h"

#include "sim/plan/window_search.h"
#include "sim/steady_sim.h"

#include <stdlib.h>

enum {
    MIN_PERCENT = 10,
    /* A packet's fate does not depend on its length, so short ones stand in. */
    SYMBOL_BYTES = 16,
};

double code_rate_raw_loss(const recording *r)
{
    int64_t lost = 0;

    for (int64_t i = 0; i < r->pdus; i++)
        lost += r->lost[i];
    return (double)lost / (double)r->pdus;
}

/* A block that fails loses what the channel took of it. So the worst blocks are let fail, for as
 * long as the target allows, and the rest decide how much repair there must be. */
double code_rate_of_ideal_block(const recording *r, int packets, double target)
{
    int64_t *blocks = calloc((size_t)packets + 1, sizeof(*blocks));
    double allowed = target * (double)(r->pdus - packets + 1) * packets;
    int lost = 0, repair = packets;

    if (!blocks)
        return -1;
    for (int64_t i = 0; i < r->pdus; i++) {
        lost += r->lost[i] - (i >= packets ? r->lost[i - packets] : 0);
        blocks[lost] += i + 1 >= packets;
    }
    while (repair && (allowed -= (double)blocks[repair] * repair) >= 0)
        repair--;
    free(blocks);
    return 1 - (double)repair / packets;
}

double code_rate_of_window_model(const recording *r, int budget_ms, double target)
{
    const window_search search = { .recording = r,
                                   .layout = { r->pdu_bytes, r->pdu_bytes, 1, 1, true },
                                   .budget_pdus = budget_ms,
                                   .policy = WINDOW_AUTOMATIC };
    const double raw_loss = code_rate_raw_loss(r);
    int low = MIN_PERCENT - 1, high = (int)fmin(100 * (1 - raw_loss + target), 99);

    if (raw_loss <= target)
        return 1;
    /* Most MCSs that are too high fail at the first try. */
    for (int percent = MIN_PERCENT; low < high; percent = (low + high + 1) / 2) {
        if (window_search_at(&search, percent, target).loss.mean <= target)
            low = percent;
        else
            high = percent - 1;
    }
    return low < MIN_PERCENT ? 0 : low / 100.0;
}

double code_rate_of_real_window(const recording *r, int budget_ms, double target, double from)
{
    const slotted_link link = { r, r->pdu_bytes, MCFEC_MS, budget_ms, SYMBOL_BYTES, 1 };

    for (int percent = (int)lround(100 * from), tries = 0; percent >= MIN_PERCENT;
         percent -= 1 << tries++ / 2) {
        const steady_sim_result trial = steady_sim_window(&link, percent, (window_rule){ 0 });

        if (trial.fault || trial.loss.mean <= target)
            return trial.fault ? -1 : percent / 100.0;
    }
    return 0;
}
