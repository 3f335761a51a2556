/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/auto_settings.h"

#include "common/cli/channel.h"
#include "common/pipeline/clip.h"
#include "sim/plan/packet_sizes.h"
#include "sim/plan/video_capacity.h"

/* Real pictures are less even than the likely ones. */
#define TARGET 0.8e-3
/* With a buffer of 200 ms, x264 makes at most about this share of its bit rate. */
#define ENCODER_YIELD 0.9

enum {
    /* In a budget. RLC's work for each byte grows with them. */
    MOST_PACKETS = 1500,
    SEED = 1000,
};

static stream likely_video(const AutoSettings *f, guint64 bitrate, guint mtu_bytes)
{
    return stream_like_video(bitrate, f->key_frame_ms * MCFEC_MS, mtu_bytes + f->added_bytes);
}

Sizes auto_settings_sizes(const AutoSettings *f, guint64 bitrate)
{
    size_t mtus[PACKET_SIZES_MAX_MTUS];
    const size_t count = packet_sizes_list_mtus(mtus, AUTO_SETTINGS_PDU_BYTES, f->added_bytes);

    if (!f->channel || g_str_equal(f->channel, "none") ||
        !code_is_same(f->code, (McfecCode){ MCFEC_RLC_GF256, MCFEC_FRAMING_TRAILER }))
        return (Sizes){ 0 };
    for (size_t i = 0; i < count; i++) {
        if (bitrate / 8 * f->latency_ms / 1000 > MOST_PACKETS * mtus[i])
            continue;

        g_auto(stream) video = likely_video(f, bitrate, (guint)mtus[i]);
        unsigned sizes[PACKET_SIZES_MAX_SYMBOLS];
        const size_t found = packet_sizes_list_symbols(sizes, &video, AUTO_SETTINGS_PDU_BYTES,
                                                       f->latency_ms * MCFEC_MS);
        return (Sizes){ (guint)mtus[i], sizes[found - 1] };
    }
    return (Sizes){ 0 };
}

guint64 auto_settings_media_bitrate(const AutoSettings *f, guint64 bearer_bitrate)
{
    const guint64 guess = bearer_bitrate / 2;
    const Sizes sizes = auto_settings_sizes(f, guess);
    stream_request rq = { .latency_ns = f->latency_ms * MCFEC_MS,
                          .target = TARGET,
                          .schemes = 1U << MCFEC_RLC_GF256,
                          .symbol_bytes = sizes.symbol_bytes,
                          .fills = true,
                          .is_quick = true };
    stream_planner p;

    mcfec_channel_config_init(&rq.channel);
    if (!sizes.mtu_bytes || !channel_read(f->channel, &rq.channel.markov, NULL))
        return 0;
    rq.channel.bitrate = bearer_bitrate;
    rq.channel.seed = SEED;

    g_auto(stream) video = likely_video(f, guess, sizes.mtu_bytes);
    const double scale = stream_planner_open(&p, &rq)
                             ? video_capacity_of(&p, &video, sizes.mtu_bytes + f->added_bytes)
                             : 0;
    stream_planner_close(&p);
    /* The model takes SRTP's bytes for payload. */
    return (guint64)(scale / ENCODER_YIELD * (double)guess * sizes.mtu_bytes /
                     (sizes.mtu_bytes + f->added_bytes));
}
