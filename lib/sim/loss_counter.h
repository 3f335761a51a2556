/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Counts lost packets in batches of time. Losses come in bursts, so only the spread between batches
 * tells how sure the mean is. */
#pragma once

#include <math.h>
#include <stdint.h>

enum {
    LOSS_COUNTER_BATCHES = 24
};

typedef struct loss_counter {
    int64_t duration; /* in any unit */
    double sent, lost;
    double batches[LOSS_COUNTER_BATCHES];
} loss_counter;

/* A share of packets, with its 95% confidence interval. */
typedef struct loss_rate {
    double mean, low, high;
} loss_rate;

static inline void loss_counter_lose(loss_counter *t, int64_t time, double packets)
{
    const int64_t batch = time * LOSS_COUNTER_BATCHES / t->duration;

    t->lost += packets;
    t->batches[batch < LOSS_COUNTER_BATCHES ? batch : LOSS_COUNTER_BATCHES - 1] += packets;
}

/* Half the width of the interval. */
static inline double loss_counter_doubt(const loss_counter *t)
{
    const double student_t = 2.069;
    double squares = 0;

    for (int i = 0; i < LOSS_COUNTER_BATCHES && t->sent > 0; i++)
        squares += pow(t->batches[i] * LOSS_COUNTER_BATCHES / t->sent - t->lost / t->sent, 2);
    return student_t * sqrt(squares / (LOSS_COUNTER_BATCHES - 1) / LOSS_COUNTER_BATCHES);
}

static inline loss_rate loss_rate_around(double mean, double doubt)
{
    return (loss_rate){ mean, fmax(mean - doubt, 0), fmin(mean + doubt, 1) };
}

static inline loss_rate loss_counter_rate(const loss_counter *t)
{
    return loss_rate_around(t->sent > 0 ? t->lost / t->sent : 1, loss_counter_doubt(t));
}
