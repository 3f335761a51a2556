/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/planned_schemes.h"

#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "common/pipeline/video_search.h"
#include "compare/mcfec_schemes.h"
#include "sim/adaptive_sim.h"
#include "sim/plan/stream_planner.h"

/* The sizes are chosen on other fades than those that are shown. */
#define OTHER_SEEDS 1000003

static stream_request request_for(const Conditions *c)
{
    stream_request rq = { c->channel,
                          c->latency_ns,
                          c->window_ns,
                          c->framing,
                          .target = 1e-3,
                          .schemes = 1U << c->planned_code,
                          .counts_frames = c->counts_frames };

    rq.channel.seed += OTHER_SEEDS;
    return rq;
}

static Packing packing_for(const Conditions *c)
{
    return (Packing){ c->channel.pdu_bytes, .framing = c->framing };
}

static void describe(Protection *p, const char *opening, size_t mtu)
{
    g_autofree char *fec = scheme_settings(&p->sender);
    g_autofree char *payloader = mtu ? g_strdup_printf("; payloader mtu=%zu", mtu) : g_strdup("");

    g_snprintf(p->settings, sizeof(p->settings), "%s%s%s", opening, fec, payloader);
}

static stream_plan choose_sizes(const stream *cuts, size_t count, const Conditions *c,
                                double air_bitrate)
{
    stream_request rq = request_for(c);
    stream_plan plan = { .forecast.fault = "out of memory" };
    stream_planner p;

    rq.is_quick = true;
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
    g_auto(stream) own = clip_to_stream(p->clip, 0);
    g_auto(Packetizations) cuts = { 0 };

    if (clip_seconds(p->clip) == 0) {
        *obstacle = "one frame is too little to plan for";
        return TRUE;
    }
    if (p->clip->frames && !packetizations_make(&cuts, p->clip, packing_for(c), error))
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
    describe(p, is_adaptive ? "starts at " : "", cuts.count ? cuts.mtus[plan.cut] : 0);
    return TRUE;
}

const Encoding *planned_fill_bearer(Protection *p, Encodings *encodings, const Conditions *c,
                                    GError **error)
{
    const stream_request rq = request_for(c);
    g_auto(VideoSearch) s = video_search_new(encodings_recipe(encodings), packing_for(c));

    if (!video_search_fill_bearer(&s, &rq, error) ||
        (s.plan.forecast.fault && !cli_fail(error, "%s", s.plan.forecast.fault)))
        return NULL;

    const Encoding *e = encodings_at(encodings, s.recipe.bitrate, error);
    p->clip = p->recut = e ? clip_recut(e->clip, (guint)s.cuts.mtus[s.plan.cut], error) : NULL;
    if (!p->clip)
        return NULL;
    p->media_bytes = clip_ip_bytes(p->clip, p->clip->packets->len);
    p->wire_bytes = p->media_bytes * (1 + s.plan.forecast.overhead);
    p->sender = s.plan.sender;
    p->passes_doubtful = TRUE;
    describe(p, "", s.cuts.mtus[s.plan.cut]);
    return e;
}

static void keep_moment(void *moments, const adaptive_sim_moment *moment)
{
    g_array_append_vals(moments, moment, 1);
}

Outcome *planned_send_adaptive(const Protection *p, const Conditions *c, GError **error)
{
    g_autoptr(GArray) moments = g_array_new(FALSE, FALSE, sizeof(adaptive_sim_moment));
    g_auto(stream) packets = clip_to_stream(p->clip, 0);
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
