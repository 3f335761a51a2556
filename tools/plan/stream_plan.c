/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/stream_plan.h"

#include "common/cli/channel.h"
#include "common/cli/cli.h"
#include "common/pipeline/packetizations.h"
#include "plan/plan_output.h"
#include "sim/plan/video_capacity.h"

/* For a bearer that the user leaves open, in times the stream's rate */
#define ROOM 2.25
#define MOST_BITRATE 200e6
/* A rate is taken if no more than this much higher would do. Each one tried is a little under the
 * estimate, which is of frames that were only scaled. */
#define CLOSE_ENOUGH 1.04
#define SHYNESS 0.985

enum {
    LEAST_PACKETS = 20,
    USUAL_SECONDS = 120,
    FIRST_LOOK_SECONDS = 10,
    ENCODINGS_TO_RISE = 2,
    MAX_ENCODINGS = 6,
};

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(stream_planner, stream_planner_close)

static gboolean check_stream(const PlanOptions *o, const stream *s, GError **error)
{
    const char *advice = o->subject == SUBJECT_LIST    ? ". Are its times in microseconds?"
                         : o->subject == SUBJECT_VIDEO ? ". --duration loops a video"
                                                       : "";

    if (s->lacks_memory)
        return cli_fail(error, "out of memory");
    if (s->count < LEAST_PACKETS || s->loop_ns < (gint64)GST_SECOND / 2)
        return cli_fail(
            error,
            "the stream has %d packets in %.3f s, but a plan needs at least %d packets and 0.5 s%s",
            (int)s->count, (double)s->loop_ns / GST_SECOND, LEAST_PACKETS, advice);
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
                    stream_bitrate(s) / 1e6, MOST_BITRATE / 2e6,
                    o->subject == SUBJECT_LIST ? advice : "");
}

static gboolean check_fits(const stream *s, guint64 bitrate, GError **error)
{
    return stream_bitrate(s) < (double)bitrate ||
           cli_fail(error, "the stream's %.1f kbit/s do not fit the bearer's %.1f: raise --bitrate",
                    stream_bitrate(s) / 1000, (double)bitrate / 1000);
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
    } else if (!check_fits(s, rq.channel.bitrate, error)) {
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
           plan_output_print(&(PlanOutput){ &p.request, make_plan(&p, s, 1), .stream = s }, o->json,
                             error);
}

typedef struct Search {
    const PlanOptions *options;
    ClipRecipe recipe;
    Packetizations cuts;
    stream_planner planner;
    stream_plan plan;
} Search;

static void search_clear(Search *s)
{
    packetizations_clear(&s->cuts);
    stream_planner_close(&s->planner);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Search, search_clear)

static gboolean encode(Search *s, double most_seconds, GError **error)
{
    ClipRecipe recipe = s->recipe;

    recipe.footage.seconds = MIN(recipe.footage.seconds, most_seconds);

    g_autoptr(Clip) clip = clip_encode(&recipe, error);
    return clip &&
           packetizations_make(&s->cuts, clip, s->options->request.channel.pdu_bytes,
                               s->options->mtu, error) &&
           check_stream(s->options, s->cuts.streams, error);
}

/* With the code that is best at the present rate. */
static double estimate_headroom(const Search *s)
{
    stream_planner narrow = s->planner;

    narrow.request.schemes = 1U << s->plan.sender.scheme;
    return video_capacity_of(&narrow, &s->cuts.streams[s->plan.cut], s->cuts.mtus[s->plan.cut]);
}

/* Returns FALSE if it has reached a limit. */
static gboolean scale_bitrate(Search *s, double scale)
{
    const double most = MAX((double)s->planner.request.channel.bitrate, CLIP_MIN_BITRATE);
    const guint was = s->recipe.bitrate;

    s->recipe.bitrate = (guint)CLAMP(was * scale, CLIP_MIN_BITRATE, most) / 1000 * 1000;
    return s->recipe.bitrate != was;
}

static gboolean find_highest_bitrate(Search *s, GError **error)
{
    stream_request rq = s->options->request;

    rq.fills = TRUE;
    s->recipe.bitrate = (guint)rq.channel.bitrate;
    if (!stream_planner_open(&s->planner, &rq))
        return cli_fail(error, "out of memory");
    scale_bitrate(s, 0.5);
    for (int round = 0;; round++) {
        if (!encode(s, round ? INFINITY : FIRST_LOOK_SECONDS, error))
            return FALSE;
        s->plan = stream_planner_choose(&s->planner, s->cuts.streams, s->cuts.count);
        if (s->plan.forecast.fault)
            return TRUE;

        const gboolean may_rise = round <= ENCODINGS_TO_RISE - 1;
        const double headroom = may_rise || !s->plan.reached ? estimate_headroom(s) : 1;
        const gboolean is_off = !round || !s->plan.reached || headroom > CLOSE_ENOUGH;
        const double scale = SHYNESS * (s->plan.reached ? headroom : MIN(headroom, 1));
        if (is_off && round < MAX_ENCODINGS && (scale_bitrate(s, scale) || !round))
            continue;
        if (!check_fits(&s->cuts.streams[s->plan.cut], rq.channel.bitrate, error))
            return FALSE;
        stream_planner_confirm(&s->planner, &s->cuts.streams[s->plan.cut], &s->plan);
        if (s->plan.reached || round >= MAX_ENCODINGS || !scale_bitrate(s, SHYNESS * SHYNESS))
            return TRUE;
    }
}

static gboolean plan_at_bitrate(Search *s, GError **error)
{
    if (!encode(s, INFINITY, error) ||
        !open_planner(&s->planner, s->options, s->cuts.streams, error))
        return FALSE;
    s->plan = make_plan(&s->planner, s->cuts.streams, s->cuts.count);
    return TRUE;
}

gboolean stream_plan_for_video(const PlanOptions *o, GError **error)
{
    g_auto(Search) s = { .options = o, .recipe = o->recipe };

    s.recipe.mtu = STREAM_MAX_BYTES;
    s.recipe.has_no_delimiters = TRUE;
    s.recipe.footage.never_loops = s.recipe.footage.seconds == 0;
    s.recipe.footage.seconds =
        s.recipe.footage.never_loops ? USUAL_SECONDS : s.recipe.footage.seconds;
    if (!(o->recipe.bitrate ? plan_at_bitrate : find_highest_bitrate)(&s, error)) {
        g_prefix_error(error, "\"%s\": ", o->input);
        return FALSE;
    }
    if (stream_bitrate(&s.cuts.streams[s.plan.cut]) < s.recipe.bitrate / 2.0)
        cli_note("warning: this video uses under half of the encoder's bit rate, so the plan will "
                 "not hold for a busier one");
    s.recipe.mtu = (guint)s.cuts.mtus[s.plan.cut];
    return plan_output_print(&(PlanOutput){ &s.planner.request, s.plan, &s.cuts.streams[s.plan.cut],
                                            &s.recipe, s.cuts.clips[s.plan.cut] },
                             o->json, error);
}
