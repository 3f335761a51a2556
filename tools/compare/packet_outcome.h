/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What became of a clip's packets on a bearer. */
#pragma once

#include "common/pipeline/clip.h"

#include <mcfec/channel.h>

typedef struct Conditions {
    mcfec_channel_config channel;
    gint64 latency_ns;
    mcfec_scheme planned_code; /* for the schemes that are planned */
    gboolean counts_frames;    /* in their plans */
    gint64 window_ns;          /* a long repair window, for which the picture is held; or 0 */
    mcfec_framing framing;     /* of our own schemes */
    double overhead;           /* the share to aim for */
    guint receivers;           /* whose reports steer adaptive repair */
    gboolean bearer_is_full;
} Conditions;

typedef struct Outcome {
    guint count;
    gint64 *due_ns;   /* when each packet arrived, or would have */
    gint64 *delay_ns; /* from then until it was delivered, or -1 if it was not within the budget */
    guint8 *is_late;  /* NULL, or whether each got to the decoder after its frame's time */
    double wire_bytes;
    gint64 count_until_ns; /* what is sent later is not in wire_bytes; or 0 */
    GArray *moments;       /* of adaptive_sim_moment, if repair followed the channel */
} Outcome;

Outcome *outcome_new(guint count);
void outcome_free(Outcome *d);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Outcome, outcome_free)

/* Sends a packet of this size, and counts it. Returns whether it arrives. */
gboolean outcome_send(Outcome *d, mcfec_channel *channel, gsize size, gint64 now_ns,
                      gint64 *arrival_ns);

void outcome_deliver(Outcome *d, guint index, gint64 now_ns, gint64 budget_ns);

/* Plays out what was delivered within the long window. Video may be held or given up, and sound has
 * only the latency. */
void outcome_hold_picture(Outcome *d, const Clip *clip, const Conditions *c);

/* The share of a flow's packets that were not delivered, or NAN if the clip has no such flow. */
double outcome_loss(const Outcome *d, const Clip *clip, ClipFlow flow);

/* The longest that a packet of the clip was in the bearer's queue, or would have been. */
gint64 outcome_longest_wait_ns(const Outcome *d, const Clip *clip);

/* Of the delays of recovered packets; 0 if there are none. */
gint64 outcome_delay_quantile(const Outcome *d, double share);

Outcome *outcome_unprotected(const Clip *clip, const Conditions *c);
