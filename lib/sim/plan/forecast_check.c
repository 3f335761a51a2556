/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/forecast_check.h"

#include "sim/sim_receiver.h"

#include <stdlib.h>

#define USEFUL_DOUBT 0.25

enum {
    LISTENERS = 4,
    /* For each, about a second's work in all on a desktop CPU */
    MOST_PACKETS = 60000,
    MOST_BYTES = 24000000,
};

static double excess_of(const sim_receiver *listeners)
{
    int64_t excess = 0;

    for (const sim_receiver *l = listeners; l < listeners + LISTENERS; l++)
        excess += l->real_lost - l->ideal_lost;
    return (double)excess;
}

static void count_packets(loss_counter *t, sim_sender *a, sim_receiver *listeners)
{
    t->sent = (double)a->count * LISTENERS;
    for (air_packet packet; sim_sender_next(a, &packet);) {
        for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++)
            sim_receiver_hear(l, a, &packet);
        loss_counter_lose(t, a->next, excess_of(listeners) - t->lost);
    }
}

static void add_excess_frames(loss_counter *t, const sim_receiver *l, const mcfec_sender_config *tx)
{
    const int64_t count = t->duration;

    playout_model_run(l->ideal_log, count, tx->latency_ns, l->ideal.budget_ns);
    playout_model_run(l->real_log, count, tx->latency_ns, l->ideal.budget_ns);
    for (int64_t batch = 0; batch < LOSS_COUNTER_BATCHES; batch++) {
        const int64_t first = count * batch / LOSS_COUNTER_BATCHES,
                      end = count * (batch + 1) / LOSS_COUNTER_BATCHES;
        const frame_counts real = playout_model_count(l->real_log, count, first, end);

        loss_counter_lose(
            t, (first + end) / 2,
            (double)(real.bad - playout_model_count(l->ideal_log, count, first, end).bad));
        t->sent += (double)real.all;
    }
}

static void count_frames(loss_counter *t, sim_sender *a, sim_receiver *listeners,
                         const mcfec_sender_config *tx)
{
    for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++) {
        l->ideal_log = playout_log_new(a->stream, a->count);
        l->real_log = playout_log_new(a->stream, a->count);
        l->fault = l->ideal_log && l->real_log ? l->fault : "out of memory";
    }
    for (air_packet packet; sim_sender_next(a, &packet);)
        for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++)
            sim_receiver_hear(l, a, &packet);
    for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++) {
        if (!l->fault)
            add_excess_frames(t, l, tx);
        free(l->ideal_log);
        free(l->real_log);
    }
}

loss_rate forecast_check_weigh(loss_rate loss, const loss_counter *excess)
{
    const double more = excess->lost / excess->sent, doubt = loss_counter_doubt(excess);

    return doubt <= USEFUL_DOUBT * loss.mean || more > doubt
               ? loss_rate_around(loss.mean + fmax(more, 0), hypot(loss.high - loss.mean, doubt))
               : loss;
}

const char *forecast_check_correct(loss_rate *loss, const stream *s, const mcfec_sender_config *tx,
                                   const mcfec_channel_config *channel, bool counts_frames)
{
    const int64_t packets =
        (int64_t)fmin(MOST_PACKETS, MOST_BYTES * (double)s->count / s->ip_bytes);
    loss_counter excess = { .duration = packets };
    mcfec_channel_config own = *channel;
    sim_receiver listeners[LISTENERS];
    sim_sender a;

    sim_sender_open(&a, s, tx, packets);
    for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++) {
        own.seed++;
        sim_receiver_open(l, &own, tx, true);
    }
    if (counts_frames)
        count_frames(&excess, &a, listeners, tx);
    else
        count_packets(&excess, &a, listeners);

    const char *fault = a.sender ? NULL : "the codec could not be set up";
    for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++) {
        fault = fault ? fault : l->fault;
        sim_receiver_close(l);
    }
    sim_sender_close(&a);
    *loss = forecast_check_weigh(*loss, &excess);
    return fault;
}
