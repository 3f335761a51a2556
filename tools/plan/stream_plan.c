/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/stream_plan.h"

#include "common/cli/channel.h"
#include "common/cli/cli.h"
#include "common/cli/strict_3gpp.h"
#include "common/pipeline/video_search.h"
#include "plan/picture_size.h"
#include "plan/plan_output.h"

/* For a bearer that the user leaves open, in times the stream's rate */
#define ROOM 2.25
#define MOST_BITRATE 200e6
#define LIKELY_VIDEO_SHARE 0.7

static gboolean check_stream(const PlanOptions *o, const stream *s, GError **error)
{
    const char *advice = o->subject == SUBJECT_LIST ? ". Are its times in microseconds?" : "";

    if (!stream_check_length(s, advice, error))
        return FALSE;
    if (o->request.schemes == 1U << MCFEC_REED_SOLOMON && o->symbol_bytes &&
        (size_t)o->symbol_bytes < s->longest_bytes + 3)
        return cli_fail(
            error,
            "a Reed-Solomon symbol holds a whole packet, so --symbol-size must be at least %zu",
            s->longest_bytes + 3);
    if (s->longest_bytes > STREAM_MAX_BYTES)
        return cli_fail(error, "the stream has a packet of %zu bytes, and a plan takes up to %d",
                        s->longest_bytes, STREAM_MAX_BYTES);
    return stream_bitrate(s) <= MOST_BITRATE / 2 ||
           cli_fail(error, "the stream has %.0f Mbit/s, and a plan takes up to %.0f%s",
                    stream_bitrate(s) / 1e6, MOST_BITRATE / 2e6, advice);
}

static gboolean open_planner(stream_planner *p, const PlanOptions *o, const stream *s,
                             GError **error)
{
    stream_request rq = o->request;

    if (!check_stream(o, s, error))
        return FALSE;
    if (o->bearer_is_open) {
        rq.channel.bitrate =
            rq.channel.msp_ns ? 0 : channel_round_bitrate_up(&rq.channel, ROOM * stream_bitrate(s));
        channel_warn_of_trace_speed(&rq.channel);
    } else if (!stream_check_fits(s, rq.channel.bitrate, error)) {
        return FALSE;
    }
    return stream_planner_open(p, &rq) || cli_fail(error, "out of memory");
}

static stream_plan make_plan(const stream_planner *p, const stream *cuts, size_t count)
{
    stream_plan plan = stream_planner_choose(p, cuts, count);

    if (!plan.forecast.fault)
        stream_planner_confirm(p, &cuts[plan.cut], &plan);
    return plan;
}

gboolean stream_plan_for_packets(const PlanOptions *o, const stream *s, GError **error)
{
    g_auto(stream_planner) p = { 0 };

    return open_planner(&p, o, s, error) &&
           plan_output_print(&(PlanResult){ o, &p.request, make_plan(&p, s, 1), .stream = s },
                             error);
}

static gboolean plan_at_bitrate(VideoSearch *s, const PlanOptions *o, GError **error)
{
    if (!video_search_encode(s, INFINITY, error) ||
        !open_planner(&s->planner, o, s->cuts.streams, error))
        return FALSE;
    s->plan = make_plan(&s->planner, s->cuts.streams, s->cuts.count);
    return TRUE;
}

static gboolean plan_video(VideoSearch *s, const PlanOptions *o, GError **error)
{
    const double bearer = (double)o->request.channel.bitrate;

    if (o->profile->is_for_picture && !o->size &&
        !picture_size_choose(
            &s->recipe,
            o->recipe.bitrate ? o->recipe.bitrate : (guint)(LIKELY_VIDEO_SHARE * bearer), error))
        return FALSE;
    return o->recipe.bitrate ? plan_at_bitrate(s, o, error)
                             : video_search_fill_bearer(s, &o->request, error);
}

static gboolean check_level(const Clip *clip, guint bitrate, GError **error)
{
    return strict_check_level(h264_level((PictureSize){ clip->width, clip->height },
                                         (double)clip->fps_n / clip->fps_d, bitrate),
                              error);
}

gboolean stream_plan_for_video(const PlanOptions *o, GError **error)
{
    const Packing packing = { o->request.channel.pdu_bytes, o->request.framing,
                              !o->encrypt    ? 0
                              : o->is_strict ? GROUP_SRTP_ADDED_BYTES
                                             : framing_srtp_bytes(o->request.framing),
                              (guint)o->mtu };
    g_auto(VideoSearch) s = video_search_new(&o->recipe, packing);

    if (!plan_video(&s, o, error)) {
        g_prefix_error(error, "\"%s\": ", o->input);
        return FALSE;
    }
    if (o->is_strict && !check_level(s.cuts.clips[s.plan.cut], s.recipe.bitrate, error))
        return FALSE;
    if (stream_bitrate(&s.cuts.streams[s.plan.cut]) < s.recipe.bitrate / 2.0)
        cli_note("warning: this video uses under half of the encoder's bit rate, so the plan will "
                 "not hold for a busier one");
    s.recipe.mtu = (guint)s.cuts.mtus[s.plan.cut];
    return plan_output_print(&(PlanResult){ o, &s.planner.request, s.plan,
                                            &s.cuts.streams[s.plan.cut], &s.recipe,
                                            s.cuts.clips[s.plan.cut] },
                             error);
}
