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

static double excess_of(const listener *listeners)
{
    int64_t excess = 0;

    for (const listener *l = listeners; l < listeners + LISTENERS; l++)
        excess += l->real_lost - l->ideal_lost;
    return (double)excess;
}

static void follow(tally *t, airing *a, listener *listeners)
{
    for (aired packet; airing_next(a, &packet);) {
        for (listener *l = listeners; l < listeners + LISTENERS; l++)
            listener_hear(l, a, &packet);
        tally_lose(t, a->next, excess_of(listeners) - t->lost);
    }
}

loss_rate audit_weigh(loss_rate loss, const tally *excess)
{
    const double more = excess->lost / excess->sent, doubt = tally_doubt(excess);

    return doubt <= USEFUL_DOUBT * loss.mean || more > doubt
               ? loss_rate_around(loss.mean + fmax(more, 0), hypot(loss.high - loss.mean, doubt))
               : loss;
}

const char *audit_correct(loss_rate *loss, const stream *s, const mcfec_sender_config *tx,
                          const mcfec_channel_config *channel)
{
    const int64_t packets =
        (int64_t)fmin(MOST_PACKETS, MOST_BYTES * (double)s->count / s->ip_bytes);
    tally excess = { .duration = packets, .sent = (double)packets * LISTENERS };
    mcfec_channel_config own = *channel;
    listener listeners[LISTENERS];
    airing a;

    airing_open(&a, s, tx, packets);
    for (listener *l = listeners; l < listeners + LISTENERS; l++) {
        own.seed++;
        listener_open(l, &own, tx, true);
    }
    follow(&excess, &a, listeners);

    const char *fault = a.sender ? NULL : "the codec could not be set up";
    for (listener *l = listeners; l < listeners + LISTENERS; l++) {
        fault = fault ? fault : l->fault;
        listener_close(l);
    }
    airing_close(&a);
    *loss = audit_weigh(*loss, &excess);
    return fault;
}
