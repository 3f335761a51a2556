/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/auto_settings.h"

#include "common/cli/channel.h"
#include "common/pipeline/video_search.h"
#include "sim/plan/packet_sizes.h"
#include "sim/plan/video_capacity.h"

/* Real pictures are less even than the likely ones. */
#define TARGET 0.8e-3
/* With a buffer of 200 ms, x264 makes at most about this share of its bit rate. With a longer one
 * it makes all. */
#define ENCODER_YIELD 0.9
/* A key frame takes about this much of a longer buffer. */
#define KEY_FRAME_SHARE 0.8
/* For a bearer that is not known, in times the stream's rate */
#define ROOM 2.25

enum {
    /* In a budget. RLC's work for each byte grows with them. */
    MOST_PACKETS = 1500,
    /* In a long window. With more, its symbols would be too long for short packets. */
    EASY_PACKETS = 450,
    /* A fade takes the same share of any bearer, so the profile scales its plan from this one. */
    MOST_PLANNED_BITRATE = 3984000,
    SEED = 1000,
};

static stream likely_video(const AutoSettings *f, guint64 bitrate, guint mtu_bytes)
{
    const guint buffer_ms =
        f->profile->buffer_ms
            ? (guint)(KEY_FRAME_SHARE * profile_buffer_ms(f->profile, f->latency_ms))
            : CODEC_X264_BUFFER_MS;

    return stream_like_video(bitrate, f->key_frame_ms * MCFEC_MS, buffer_ms * MCFEC_MS,
                             mtu_bytes + f->added_bytes);
}

gboolean auto_settings_can_plan(McfecCode code, const Profile *profile)
{
    return (code.scheme == MCFEC_RLC_GF256 || code.scheme == MCFEC_RAPTOR) &&
           (code.framing == MCFEC_FRAMING_TRAILER || profile->window_ms);
}

Sizes auto_settings_sizes(const AutoSettings *f, guint64 bitrate)
{
    const mcfec_sender_config tx = { .scheme = f->code.scheme,
                                     .latency_ns = f->latency_ms * MCFEC_MS,
                                     .pdu_bytes = AUTO_SETTINGS_PDU_BYTES,
                                     .framing = f->code.framing,
                                     .repair_window_ns = f->profile->window_ms * MCFEC_MS };
    size_t mtus[PACKET_SIZES_MAX_MTUS];
    const size_t count =
        packet_sizes_list_mtus(mtus, AUTO_SETTINGS_PDU_BYTES, f->code.framing, f->added_bytes);

    if (!f->channel || g_str_equal(f->channel, "none") ||
        !auto_settings_can_plan(f->code, f->profile))
        return (Sizes){ 0 };
    for (size_t i = 0; i < count; i++) {
        if (f->profile->window_ms ? i + 1 < count && bitrate / 8 * f->profile->window_ms / 1000 >
                                                         EASY_PACKETS * mtus[i]
                                  : bitrate / 8 * f->latency_ms / 1000 > MOST_PACKETS * mtus[i])
            continue;

        g_auto(stream) video = likely_video(f, bitrate, (guint)mtus[i]);
        unsigned sizes[PACKET_SIZES_MAX_SYMBOLS];
        const size_t found = packet_sizes_list_symbols(sizes, &video, &tx);
        return (Sizes){ (guint)mtus[i], sizes[found - 1] };
    }
    return (Sizes){ 0 };
}

/* Returns FALSE if there is nothing to plan with. Close the planner either way. */
static gboolean open_planner(stream_planner *p, const AutoSettings *f, Sizes sizes,
                             guint64 bearer_bitrate)
{
    stream_request rq = { .latency_ns = f->latency_ms * MCFEC_MS,
                          .repair_window_ns =
                              profile_window_ms(f->profile, f->latency_ms) * MCFEC_MS,
                          .framing = f->code.framing,
                          .target = TARGET,
                          .schemes = 1U << f->code.scheme,
                          .counts_frames = f->profile->is_for_picture,
                          .symbol_bytes = sizes.symbol_bytes,
                          .is_quick = true };

    *p = (stream_planner){ 0 };
    mcfec_channel_config_init(&rq.channel);
    rq.channel.bitrate = bearer_bitrate;
    rq.channel.seed = SEED;
    return sizes.mtu_bytes && channel_read(f->channel, &rq.channel.markov, NULL) &&
           stream_planner_open(p, &rq);
}

double auto_settings_code_rate(const AutoSettings *f, guint64 bitrate)
{
    bitrate = MIN(bitrate, MOST_PLANNED_BITRATE / 2);

    const Sizes sizes = auto_settings_sizes(f, bitrate);
    g_auto(stream_planner) p;

    if (!open_planner(&p, f, sizes, (guint64)(ROOM * (double)bitrate)))
        return 0;

    g_auto(stream) video = likely_video(f, bitrate, sizes.mtu_bytes);
    const stream_plan plan = stream_planner_choose(&p, &video, 1);
    return plan.reached ? plan.permille / 1000.0 : 0;
}

guint64 auto_settings_media_bitrate(const AutoSettings *f, guint64 bearer_bitrate)
{
    const guint64 planned =
        f->profile->is_for_picture ? MIN(bearer_bitrate, MOST_PLANNED_BITRATE) : bearer_bitrate;
    const guint64 guess = planned / 2;
    const Sizes sizes = auto_settings_sizes(f, guess);
    g_auto(stream_planner) p;

    if (!open_planner(&p, f, sizes, planned))
        return 0;
    p.request.fills = true;

    g_auto(stream) video = likely_video(f, guess, sizes.mtu_bytes);
    const double scale = video_capacity_of(&p, &video, sizes.mtu_bytes + f->added_bytes) *
                         (double)bearer_bitrate / (double)planned;
    /* The model takes SRTP's bytes for payload. */
    return (guint64)(scale / (f->profile->buffer_ms ? 1 : ENCODER_YIELD) * (double)guess *
                     sizes.mtu_bytes / (sizes.mtu_bytes + f->added_bytes));
}
