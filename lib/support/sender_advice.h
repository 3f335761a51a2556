/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When the elements and the gateway steer a sender, and what both tell their users about one. */
#pragma once

#include <glib.h>
#include <mcfec/feedback.h>

#define STEER_INTERVAL_NS (250 * MCFEC_MS)

#define ADVICE_ON_CRAMPED_BLOCKS                                                                \
    "At this bit rate Reed-Solomon's blocks are full long before the latency is up, so a fade " \
    "can "                                                                                      \
    "take a whole one."

/* Whether it is time to steer again. If so, *steered_ns becomes now. */
static inline gboolean steering_is_due(gint64 *steered_ns, gint64 now_ns)
{
    if (now_ns - *steered_ns < STEER_INTERVAL_NS)
        return FALSE;
    *steered_ns = now_ns;
    return TRUE;
}

/* A sentence if too few hosts report for repair to fall, and else NULL. */
static inline gchar *advice_on_quorum(const mcfec_controller *controller)
{
    const mcfec_controller_stats *stats = mcfec_controller_get_stats(controller);

    return stats->missing_hosts
               ? g_strdup_printf(
                     "Repair cannot fall, since the quorum is %u hosts and reports come from %u.",
                     (guint)(stats->hosts + stats->missing_hosts), (guint)stats->hosts)
               : NULL;
}
