/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/repair_estimate.h"

#include <math.h>

#define MEMORY_S 50.0
/* The share of a budget that a rare fade takes has the form of Bernstein's bound. Repair must cover
 * it, and is partly lost in the same fade. The weights are fitted to RLC on video, over the presets
 * of TR 26.881. */
#define SPREAD_WEIGHT 1.2
#define BURST_WEIGHT 0.45
#define REPAIR_LOSS_WEIGHT 0.5
#define MOST_SHARE 1.5
/* For each budget's worth of packets that stays lost, beyond what is allowed. */
#define MARGIN_GAIN 0.2
#define ALLOWED_TARGETS 2
#define LEAST_OUTAGE 16

void repair_estimate_age(repair_estimate *n, int64_t elapsed_ns)
{
    const double weight = exp(-(double)elapsed_ns / SECOND_NS / MEMORY_S);

    n->budgets *= weight;
    n->losses *= weight;
    n->squares *= weight;
    n->margin *= weight;
}

static bool is_lost(const sequence_set *received, int number)
{
    return !set_has(received, (uint16_t)number);
}

void repair_estimate_forgive_outages(sequence_set *received, int count, int width)
{
    for (int end = 0, first = 0; end <= count; end++) {
        if (end < count && is_lost(received, end))
            continue;
        for (int i = first; i < end && end - first >= max64(width, LEAST_OUTAGE); i++)
            set_put(received, (uint16_t)i, true);
        first = end + 1;
    }
}

/* The window goes round the ends, so that each packet is in as many. */
void repair_estimate_add_loss(repair_estimate *n, const sequence_set *received, int count,
                              int width)
{
    int64_t lost = 0, sum = 0, squares = 0;

    width = (int)min64(width, count);

    const double cube = (double)width * width * width;
    for (int i = count - width; i < count; i++)
        lost += is_lost(received, i);
    for (int i = 0; i < count; i++) {
        lost += is_lost(received, i) - is_lost(received, i < width ? i + count - width : i - width);
        sum += lost;
        squares += lost * lost;
    }
    n->budgets += (double)count / width;
    n->losses += (double)sum * width / cube;
    n->squares += (double)squares / cube;
}

void repair_estimate_add_residue(repair_estimate *n, const sequence_set *played, int count,
                                 int width, double target)
{
    double excess = -ALLOWED_TARGETS * target * count;

    for (int i = 0; i < count; i++)
        excess += is_lost(played, i);
    n->margin = fmin(fmax(n->margin + MARGIN_GAIN * excess / width, 0), 1);
}

double repair_estimate_ratio(const repair_estimate *n, double target)
{
    if (n->losses <= target * n->budgets)
        return n->margin;

    const double mean = n->losses / n->budgets;
    const double variance = fmax(n->squares / n->budgets - mean * mean, 0);
    const double depth = log(mean / target);
    const double share =
        fmin(mean + SPREAD_WEIGHT * sqrt(variance * depth) + BURST_WEIGHT * variance / mean * depth,
             MOST_SHARE);
    return share / (1 - REPAIR_LOSS_WEIGHT * share) + n->margin;
}
