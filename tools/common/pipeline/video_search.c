/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/video_search.h"

#include "sim/plan/video_capacity.h"

#include <math.h>

/* A rate is taken if no more than this much higher would do. Each one tried is a little under the
 * estimate, which is of frames that were only scaled. */
#define CLOSE_ENOUGH 1.04
#define SHYNESS 0.985
/* Near the target, bad frames grow about as this power of the bit rate. */
#define STEEPNESS 18.0
#define LEAST_RISE 1.004

enum {
    LEAST_PACKETS = 20,
    USUAL_SECONDS = 120,
    FIRST_LOOK_SECONDS = 10,
    ENCODINGS_TO_RISE = 2,
    MAX_ENCODINGS = 6,
    LAST_STEPS = 3,
};

gboolean stream_check_length(const stream *s, const char *advice, GError **error)
{
    if (s->lacks_memory)
        return cli_fail(error, "out of memory");
    return (s->count >= LEAST_PACKETS && s->loop_ns >= (gint64)GST_SECOND / 2) ||
           cli_fail(error,
                    "the stream has %d packets in %.3f s, but a plan needs at least %d packets and "
                    "0.5 s%s",
                    (int)s->count, (double)s->loop_ns / GST_SECOND, LEAST_PACKETS, advice);
}

gboolean stream_check_fits(const stream *s, guint64 bitrate, GError **error)
{
    return stream_bitrate(s) < (double)bitrate ||
           cli_fail(error, "the stream's %.1f kbit/s do not fit the bearer's %.1f: raise --bitrate",
                    stream_bitrate(s) / 1000, (double)bitrate / 1000);
}

VideoSearch video_search_new(const ClipRecipe *recipe, Packing packing)
{
    VideoSearch s = { *recipe, .packing = packing };
    Footage *footage = &s.recipe.footage;

    s.recipe.mtu = STREAM_MAX_BYTES;
    s.recipe.has_no_delimiters = TRUE;
    footage->never_loops = footage->seconds == 0;
    footage->seconds = footage->never_loops ? USUAL_SECONDS : footage->seconds;
    return s;
}

void video_search_clear(VideoSearch *s)
{
    packetizations_clear(&s->cuts);
    stream_planner_close(&s->planner);
}

gboolean video_search_encode(VideoSearch *s, double most_seconds, GError **error)
{
    ClipRecipe recipe = s->recipe;

    recipe.footage.seconds = MIN(recipe.footage.seconds, most_seconds);

    g_autoptr(Clip) clip = clip_encode(&recipe, error);
    return clip && packetizations_make(&s->cuts, clip, s->packing, error) &&
           stream_check_length(s->cuts.streams, ". --duration loops a video", error);
}

/* With the code that is best at the present rate. */
static double estimate_headroom(const VideoSearch *s)
{
    stream_planner narrow = s->planner;

    narrow.request.schemes = 1U << s->plan.sender.scheme;
    return video_capacity_of(&narrow, &s->cuts.streams[s->plan.cut],
                             s->cuts.mtus[s->plan.cut] + s->packing.added_bytes);
}

/* Returns FALSE if it has reached a limit. */
static gboolean scale_bitrate(VideoSearch *s, double scale)
{
    const double most = MAX((double)s->planner.request.channel.bitrate, CLIP_MIN_BITRATE);
    const guint was = s->recipe.bitrate;

    s->recipe.bitrate = (guint)CLAMP(was * scale, CLIP_MIN_BITRATE, most) / 1000 * 1000;
    return s->recipe.bitrate != was;
}

static gboolean confirm_at(VideoSearch *s, guint bitrate, GError **error)
{
    s->recipe.bitrate = bitrate;
    if (!video_search_encode(s, INFINITY, error))
        return FALSE;
    stream_planner_confirm(&s->planner, &s->cuts.streams[s->plan.cut], &s->plan);
    return TRUE;
}

/* Bad frames are too rare for the first search to come close. So this raises the rate by what the
 * longer check leaves of the target, and halves the step once it has gone too far. */
static gboolean use_up_target(VideoSearch *s, GError **error)
{
    stream_plan best = s->plan;
    guint low = s->recipe.bitrate, high = G_MAXUINT;

    for (int step = 0; step < LAST_STEPS; step++) {
        const double rise = pow(s->planner.request.target / best.forecast.loss.high, 1 / STEEPNESS);
        const guint bitrate =
            (guint)MIN(low * MIN(rise, CLOSE_ENOUGH), (low + (double)high) / 2) / 1000 * 1000;

        if (bitrate <= LEAST_RISE * low)
            break;
        s->plan = best;
        if (!confirm_at(s, bitrate, error))
            return FALSE;
        *(s->plan.reached ? &low : &high) = bitrate;
        best = s->plan.reached ? s->plan : best;
    }
    s->plan = best;
    if (s->recipe.bitrate == low)
        return TRUE;
    s->recipe.bitrate = low;
    return video_search_encode(s, INFINITY, error);
}

gboolean video_search_fill_bearer(VideoSearch *s, const stream_request *request, GError **error)
{
    stream_request rq = *request;

    rq.fills = TRUE;
    s->recipe.bitrate = (guint)rq.channel.bitrate;
    if (!stream_planner_open(&s->planner, &rq))
        return cli_fail(error, "out of memory");
    scale_bitrate(s, 0.5);
    for (int round = 0;; round++) {
        if (!video_search_encode(s, round ? INFINITY : FIRST_LOOK_SECONDS, error))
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
        if (!stream_check_fits(&s->cuts.streams[s->plan.cut], rq.channel.bitrate, error))
            return FALSE;
        stream_planner_confirm(&s->planner, &s->cuts.streams[s->plan.cut], &s->plan);
        if (s->plan.reached && rq.counts_frames)
            return use_up_target(s, error);
        if (s->plan.reached || round >= MAX_ENCODINGS || !scale_bitrate(s, SHYNESS * SHYNESS))
            return TRUE;
    }
}
