/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/planned_rlc.h"

#include "common/cli/cli.h"
#include "common/pipeline/packetizations.h"
#include "compare/mcfec_schemes.h"
#include "sim/adaptive_sim.h"
#include "sim/plan/stream_planner.h"

/* The sizes are chosen on other fades than those that are shown. */
#define OTHER_SEEDS 1000003

static stream_plan choose_sizes(const stream *cuts, size_t count, const Conditions *c,
                                double air_bitrate)
{
    stream_request rq = { c->channel, c->latency_ns, .target = 1e-3,
                          .schemes = 1U << MCFEC_RLC_GF256, .is_quick = true };
    stream_plan plan = { .forecast.fault = "out of memory" };
    stream_planner p;

    rq.channel.seed += OTHER_SEEDS;
    if (!rq.channel.bitrate)
        rq.channel.bitrate = (guint64)(2 * air_bitrate);
    if (stream_planner_open(&p, &rq))
        plan = stream_planner_spend(&p, cuts, count, air_bitrate);
    stream_planner_close(&p);
    if (!c->channel.bitrate)
        plan.sender.bearer_bitrate = plan.sender.pdu_bytes = 0;
    return plan;
}

gboolean planned_prepare(Protection *p, const Conditions *c, gboolean is_adaptive,
                         const char **obstacle, GError **error)
{
    g_auto(stream) own = clip_to_stream(p->clip);
    g_auto(Packetizations) cuts = { 0 };

    if (clip_seconds(p->clip) == 0) {
        *obstacle = "one frame is too little to plan for";
        return TRUE;
    }
    if (p->clip->frames && !packetizations_make(&cuts, p->clip, c->channel.pdu_bytes, 0, error))
        return FALSE;

    const stream_plan plan = choose_sizes(cuts.count ? cuts.streams : &own, MAX(cuts.count, 1), c,
                                          stream_bitrate(&own) * (1 + c->overhead));
    *obstacle = plan.forecast.fault;
    if (*obstacle)
        return TRUE;
    if (cuts.count)
        p->clip = p->recut = g_steal_pointer(&cuts.clips[plan.cut]);
    p->sender = plan.sender;
    p->passes_doubtful = TRUE;
    mcfec_schemes_fit_rate(p, c);

    g_autoptr(GString) settings = g_string_new(is_adaptive ? "starts at " : "");
    g_string_append(settings, p->settings);
    if (cuts.count)
        g_string_append_printf(settings, "; payloader mtu=%zu", cuts.mtus[plan.cut]);
    g_strlcpy(p->settings, settings->str, sizeof(p->settings));
    return TRUE;
}

static void keep_moment(void *moments, const adaptive_sim_moment *moment)
{
    g_array_append_vals(moments, moment, 1);
}

Outcome *planned_send_adaptive(const Protection *p, const Conditions *c, GError **error)
{
    g_autoptr(GArray) moments = g_array_new(FALSE, FALSE, sizeof(adaptive_sim_moment));
    g_auto(stream) packets = clip_to_stream(p->clip);
    mcfec_controller_config controller;
    const adaptive_sim t = { .stream = &packets,
                             .packets = packets.count,
                             .sender = p->sender,
                             .channel = c->channel,
                             .receivers = c->receivers,
                             .controller = &controller,
                             .watch = keep_moment,
                             .cookie = moments };

    mcfec_controller_config_init(&controller);
    controller.quorum = MIN(controller.quorum, c->receivers);

    const char *fault = adaptive_sim_run(&t);
    Outcome *d =
        !fault || cli_fail(error, "%s", fault) ? mcfec_schemes_send(p, c, moments, error) : NULL;
    if (d)
        d->moments = g_steal_pointer(&moments);
    return d;
}
