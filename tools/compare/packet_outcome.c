/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/packet_outcome.h"

#include "sim/playout_model.h"

#include <math.h>

Outcome *outcome_new(guint count)
{
    Outcome *d = g_new0(Outcome, 1);

    *d = (Outcome){ .count = count,
                    .due_ns = g_new0(gint64, count),
                    .delay_ns = g_new(gint64, count) };
    for (guint i = 0; i < count; i++)
        d->delay_ns[i] = -1;
    return d;
}

void outcome_free(Outcome *d)
{
    g_clear_pointer(&d->moments, g_array_unref);
    g_free(d->is_late);
    g_free(d->due_ns);
    g_free(d->delay_ns);
    g_free(d);
}

gboolean outcome_send(Outcome *d, mcfec_channel *channel, gsize size, gint64 now_ns,
                      gint64 *arrival_ns)
{
    if (!d->count_until_ns || now_ns < d->count_until_ns)
        d->wire_bytes += (double)size + MCFEC_IP_UDP_BYTES;
    return mcfec_channel_send(channel, size, now_ns, arrival_ns) == MCFEC_PASSED;
}

void outcome_deliver(Outcome *d, guint index, gint64 now_ns, gint64 budget_ns)
{
    if (d->delay_ns[index] < 0 && now_ns - d->due_ns[index] <= budget_ns)
        d->delay_ns[index] = MAX(now_ns - d->due_ns[index], 0);
}

void outcome_hold_picture(Outcome *d, const Clip *clip, const Conditions *c)
{
    g_autofree playout_packet *video = g_new(playout_packet, d->count);
    guint count = 0;

    for (guint i = 0; i < d->count; i++) {
        const ClipPacket *p = clip_packet(clip, i);

        if (p->flow == CLIP_VIDEO)
            video[count++] =
                (playout_packet){ p->time_ns,
                                  d->delay_ns[i] < 0 ? MCFEC_NEVER : d->due_ns[i] + d->delay_ns[i],
                                  p->begins_gop, .is_recovered = d->delay_ns[i] > 0 };
    }
    playout_model_run(video, count, c->latency_ns, c->window_ns);
    d->is_late = g_new0(guint8, d->count);
    for (guint i = 0, next = 0; i < d->count; i++) {
        const playout_packet *p = clip_packet(clip, i)->flow == CLIP_VIDEO ? &video[next++] : NULL;

        d->is_late[i] = p && p->is_late;
        if (p ? p->is_missing : d->delay_ns[i] > c->latency_ns)
            d->delay_ns[i] = -1;
    }
}

double outcome_loss(const Outcome *d, const Clip *clip, ClipFlow flow)
{
    guint sent = 0, lost = 0;

    for (guint i = 0; i < d->count; i++) {
        sent += clip_packet(clip, i)->flow == flow;
        lost += clip_packet(clip, i)->flow == flow && d->delay_ns[i] < 0;
    }
    return sent ? (double)lost / sent : NAN;
}

gint64 outcome_longest_wait_ns(const Outcome *d, const Clip *clip)
{
    gint64 longest_ns = 0;

    for (guint i = 0; i < d->count; i++)
        longest_ns = MAX(longest_ns, d->due_ns[i] - clip_packet(clip, i)->time_ns);
    return longest_ns;
}

gint64 outcome_delay_quantile(const Outcome *d, double share)
{
    g_autoptr(GArray) delays = g_array_new(FALSE, FALSE, sizeof(gint64));

    for (guint i = 0; i < d->count; i++)
        if (d->delay_ns[i] > 0)
            g_array_append_val(delays, d->delay_ns[i]);
    g_array_sort(delays, clip_compare_times);
    return delays->len ? g_array_index(delays, gint64, (guint)ceil(share * delays->len) - 1) : 0;
}

Outcome *outcome_unprotected(const Clip *clip, const Conditions *c)
{
    mcfec_channel *channel = mcfec_channel_new(&c->channel);
    Outcome *d = outcome_new(clip->packets->len);

    for (guint i = 0; i < d->count; i++)
        if (outcome_send(d, channel, clip_packet(clip, i)->bytes, clip_packet(clip, i)->time_ns,
                         &d->due_ns[i]))
            d->delay_ns[i] = 0;
    mcfec_channel_free(channel);
    return d;
}
