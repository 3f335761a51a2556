/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One of those who hear a sim_sender, with fades of their own. A packet is lost unless it is there
 * within the budget or the repair window from its sending, which is how a jitterbuffer judges. */
#pragma once

#include "sim/plan/ideal_receiver.h"
#include "sim/playout_model.h"

#include <mcfec/channel.h>
#include <mcfec/feedback.h>
#include <mcfec/receiver.h>

typedef struct sim_receiver {
    mcfec_channel *channel;
    ideal_receiver ideal;
    mcfec_receiver *real;                 /* or NULL */
    mcfec_reporter *reporter;             /* the caller's, or NULL */
    playout_packet *ideal_log, *real_log; /* likewise */
    const stream *stream;                 /* that it hears */
    const char *fault;
    /* Source packets that did not arrive, and that each receiver has not made up for so far */
    int64_t lost_before, ideal_lost, real_lost;
} sim_receiver;

/* Without `decodes` it has only the ideal receiver, which costs next to nothing. */
void sim_receiver_open(sim_receiver *l, const mcfec_channel_config *channel,
                       const mcfec_sender_config *tx, bool decodes);
void sim_receiver_close(sim_receiver *l);

void sim_receiver_hear(sim_receiver *l, const sim_sender *a, const air_packet *packet);

/* By the real receiver, if there is one. */
static inline int64_t sim_receiver_lost(const sim_receiver *l)
{
    return l->real ? l->real_lost : l->ideal_lost;
}
