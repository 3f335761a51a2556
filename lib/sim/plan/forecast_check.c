/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/forecast_check.h"

#include "sim/sim_receiver.h"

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

static void follow(loss_counter *t, sim_sender *a, sim_receiver *listeners)
{
    for (air_packet packet; sim_sender_next(a, &packet);) {
        for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++)
            sim_receiver_hear(l, a, &packet);
        loss_counter_lose(t, a->next, excess_of(listeners) - t->lost);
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
                                   const mcfec_channel_config *channel)
{
    const int64_t packets =
        (int64_t)fmin(MOST_PACKETS, MOST_BYTES * (double)s->count / s->ip_bytes);
    loss_counter excess = { .duration = packets, .sent = (double)packets * LISTENERS };
    mcfec_channel_config own = *channel;
    sim_receiver listeners[LISTENERS];
    sim_sender a;

    sim_sender_open(&a, s, tx, packets);
    for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++) {
        own.seed++;
        sim_receiver_open(l, &own, tx, true);
    }
    follow(&excess, &a, listeners);

    const char *fault = a.sender ? NULL : "the codec could not be set up";
    for (sim_receiver *l = listeners; l < listeners + LISTENERS; l++) {
        fault = fault ? fault : l->fault;
        sim_receiver_close(l);
    }
    sim_sender_close(&a);
    *loss = forecast_check_weigh(*loss, &excess);
    return fault;
}
