/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/planned.h"

#include "common/cli.h"
#include "common/cuts.h"
#include "compare/own.h"
#include "plan/stream_planner.h"
#include "plan/tour.h"

/* The sizes are chosen on other fades than those that are shown. */
#define OTHER_SEEDS 1000003

static stream_plan choose_sizes(const Cuts *cuts, const Conditions *c, double air_bitrate)
{
    stream_request rq = { c->channel, c->latency_ns, .target = 1e-3,
                          .schemes = 1U << MCFEC_RLC_GF256, .is_quick = true };
    stream_plan plan = { .forecast.fault = "out of memory" };
    stream_planner p;

    rq.channel.seed += OTHER_SEEDS;
    if (!rq.channel.bitrate)
        rq.channel.bitrate = (guint64)(2 * air_bitrate);
    if (stream_planner_open(&p, &rq))
        plan = stream_planner_spend(&p, cuts->streams, cuts->count, air_bitrate);
    stream_planner_close(&p);
    if (!c->channel.bitrate)
        plan.sender.bearer_bitrate = plan.sender.pdu_bytes = 0;
    return plan;
}

static Outcome *run(const Clip *clip, const Conditions *c, mcfec_sender_config *tx, GError **error)
{
    g_auto(stream) own = clip_to_stream(clip);
    g_auto(Cuts) cuts = { 0 };

    if (!cuts_make(&cuts, clip, c->channel.pdu_bytes, 0, error))
        return NULL;

    const stream_plan plan = choose_sizes(&cuts, c, stream_bitrate(&own) * (1 + c->overhead));
    if (plan.forecast.fault) {
        cli_note("A planned scheme is left out: %s.", plan.forecast.fault);
        return NULL;
    }
    *tx = plan.sender;

    Outcome *d = own_run_planned(cuts.clips[plan.cut], c, tx, own.ip_bytes, error);
    if (!d)
        return NULL;

    g_autofree char *payloader = g_strdup_printf("; payloader mtu=%zu", cuts.mtus[plan.cut]);
    g_strlcat(d->settings, payloader, sizeof(d->settings));
    d->recut = g_steal_pointer(&cuts.clips[plan.cut]);
    return d;
}

Outcome *planned_run(const Clip *clip, const Conditions *c, GError **error)
{
    return run(clip, c, &(mcfec_sender_config){ 0 }, error);
}

static void keep_moment(void *moments, const tour_moment *moment)
{
    g_array_append_vals(moments, moment, 1);
}

Outcome *planned_run_adaptive(const Clip *clip, const Conditions *c, GError **error)
{
    g_autoptr(GArray) moments = g_array_new(FALSE, FALSE, sizeof(tour_moment));
    mcfec_controller_config controller;
    tour t = { .channel = c->channel,
               .receivers = c->receivers,
               .controller = &controller,
               .watch = keep_moment,
               .cookie = moments };
    g_autoptr(Outcome) fixed = run(clip, c, &t.sender, error);

    if (!fixed)
        return NULL;

    g_auto(stream) packets = clip_to_stream(fixed->recut);
    t.stream = &packets;
    t.packets = packets.count;
    mcfec_controller_config_init(&controller);
    controller.quorum = MIN(controller.quorum, c->receivers);

    const char *fault = tour_run(&t);
    Outcome *d = !fault || cli_fail(error, "%s", fault)
                     ? own_run_steered(fixed->recut, c, &t.sender, moments, error)
                     : NULL;
    if (!d)
        return NULL;
    g_snprintf(d->settings, sizeof(d->settings), "starts at %.110s", fixed->settings);
    d->media_bytes = fixed->media_bytes;
    d->recut = g_steal_pointer(&fixed->recut);
    d->moments = g_steal_pointer(&moments);
    return d;
}
