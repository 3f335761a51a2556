/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The packet loss that mcfec compare would report, as a mean of three seeds and without decoding.
 *
 * Usage: rivals VIDEO plain|intra-refresh all|SCHEME OVERHEAD-PERCENT... */
#include "common/pipeline/clip_encoder.h"
#include "compare/scheme_list.h"

#define SEEDS 3

static void measure(const Clip *clip, size_t scheme, const char *channel, double percent)
{
    Conditions c = { .latency_ns = 480 * MCFEC_MS, .overhead = percent / 100 };
    double overhead = 0, loss = 0;

    mcfec_channel_config_init(&c.channel);
    c.channel.markov = *mcfec_markov_preset(channel);
    c.channel.bitrate = 796800;
    for (c.channel.seed = 1; c.channel.seed <= SEEDS; c.channel.seed++) {
        g_autoptr(GError) error = NULL;
        g_auto(Protection) p = { 0 };
        g_autoptr(Outcome) d = scheme_list_prepare(&p, scheme, clip, &c, &error)
                                   ? scheme_list_send(&p, scheme, &c, &error)
                                   : NULL;

        if (!d)
            g_error("%s", error->message);
        overhead += protection_overhead(&p) / SEEDS;
        loss += outcome_loss(d, p.clip, CLIP_VIDEO) / SEEDS;
    }
    g_print("  %3.0f%%  %-12s  %-12s  overhead %5.1f%%  loss %6.3f%%\n", percent, channel,
            scheme_list_name(scheme), 100 * overhead, 100 * loss);
}

int main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;

    gst_init(NULL, NULL);
    if (argc < 5)
        g_error("usage: rivals VIDEO plain|intra-refresh all|SCHEME OVERHEAD-PERCENT...");

    g_autofree char *uri = gst_filename_to_uri(argv[1], NULL);
    const ClipRecipe recipe = { { uri, .seconds = 636 },
                                codec_find("h264", NULL),
                                370000,
                                950,
                                .intra_refresh = g_str_equal(argv[2], "intra-refresh") };
    g_autoptr(Clip) clip = clip_encode(&recipe, &error);
    if (!clip)
        g_error("%s", error->message);
    g_print("%s, %s, %u packets, seeds 1 to %d\n", argv[1], argv[2], clip->packets->len, SEEDS);
    for (int i = 4; i < argc; i++) {
        for (size_t scheme = 0; scheme < SCHEME_LIST_SCHEMES; scheme++) {
            if (g_str_equal(argv[3], "all") ? !scheme_list_is_usual(scheme, &(Conditions){ 0 })
                                            : !g_str_equal(argv[3], scheme_list_name(scheme)))
                continue;
            measure(clip, scheme, "pedestrian-5", g_ascii_strtod(argv[i], NULL));
            measure(clip, scheme, "vehicular-5", g_ascii_strtod(argv[i], NULL));
        }
    }
    return 0;
}
