/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An hour through six presets with 50 receivers: adaptive repair, against the highest fixed code
 * rate that loses 0.1% on the worst stretch. That rate is found on the very same fades and with
 * ideal receivers, which favours it.
 *
 * Usage: journey LIST SYMBOL-SIZE SEED */
#include "common/pipeline/clip.h"
#include "common/text/packet_list.h"
#include "sim/adaptive_sim.h"

#define LEG_NS (600000 * MCFEC_MS)
#define TARGET 1e-3

static const char *const presets[] = { "none",        "pedestrian-1", "vehicular-1",
                                       "vehicular-5", "pedestrian-5", "pedestrian-1" };

enum {
    LEGS = G_N_ELEMENTS(presets)
};

static void keep_ends(void *ends, const adaptive_sim_moment *m)
{
    ((adaptive_sim_moment *)ends)[MIN((m->time_ns + LEG_NS - 1) / LEG_NS, LEGS)] = *m;
}

static double loss_between(const adaptive_sim_moment *a, const adaptive_sim_moment *b)
{
    return MAX(b->lost_after - a->lost_after, 0) / (b->sent - a->sent);
}

/* Returns the loss on the worst stretch. */
static double travel(adaptive_sim *t, adaptive_sim_moment ends[LEGS + 1])
{
    double worst = 0;

    t->cookie = ends;

    const char *fault = adaptive_sim_run(t);
    if (fault)
        g_error("%s", fault);
    for (int i = 0; i < LEGS; i++)
        worst = MAX(worst, loss_between(&ends[i], &ends[i + 1]));
    return worst;
}

static void print_row(const char *name, const adaptive_sim_moment *fixed,
                      const adaptive_sim_moment *adaptive, int from, int to)
{
    const double media_bytes = fixed[to].media_bytes - fixed[from].media_bytes;

    g_print("  %-13s fixed: repair %5.1f%%, loss %.3f%%   adaptive: repair %5.1f%%, loss %.3f%%\n",
            name, 100 * (fixed[to].repair_bytes - fixed[from].repair_bytes) / media_bytes,
            100 * loss_between(&fixed[from], &fixed[to]),
            100 * (adaptive[to].repair_bytes - adaptive[from].repair_bytes) / media_bytes,
            100 * loss_between(&adaptive[from], &adaptive[to]));
}

int main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;
    g_auto(stream) video = { 0 };
    adaptive_sim_moment fixed[LEGS + 1] = { 0 }, adaptive[LEGS + 1] = { 0 };
    mcfec_controller_config controller;
    mcfec_leg legs[LEGS];

    if (argc != 4 || !list_load(&video, argv[1], &error))
        g_error("%s", error ? error->message : "usage: journey LIST SYMBOL-SIZE SEED");

    adaptive_sim t = { &video, video.count * LEGS * LEG_NS / video.loop_ns, .receivers = 50,
                       .watch = keep_ends };
    for (int i = 0; i < LEGS; i++)
        legs[i] = (mcfec_leg){ *mcfec_markov_preset(presets[i]), LEG_NS };
    mcfec_channel_config_init(&t.channel);
    t.channel.journey = legs;
    t.channel.journey_legs = LEGS;
    t.channel.seed = g_ascii_strtoull(argv[3], NULL, 10);
    mcfec_sender_config_init(&t.sender, MCFEC_RLC_GF256);
    t.sender.symbol_bytes = (unsigned)g_ascii_strtoull(argv[2], NULL, 10);
    t.sender.bearer_bitrate = t.channel.bitrate = 796800;
    t.sender.pdu_bytes = t.channel.pdu_bytes;
    t.sender.code_rate = 0.66;
    while (travel(&t, fixed) > TARGET)
        t.sender.code_rate -= 0.005;
    mcfec_controller_config_init(&controller);
    t.controller = &controller;
    t.decodes = true;
    travel(&t, adaptive);

    const double saving = 1 - adaptive[LEGS].repair_bytes / fixed[LEGS].repair_bytes;
    g_print("%s, seed %s, from a code rate of %.3f\n", argv[1], argv[3], t.sender.code_rate);
    for (int i = 0; i < LEGS; i++)
        print_row(presets[i], fixed, adaptive, i, i + 1);
    print_row("the hour", fixed, adaptive, 0, LEGS);
    g_print("  %.1f%% fewer repair bytes, for %.1f kbit/s of reports\n", 100 * saving,
            adaptive[LEGS].report_bytes * 8 / 3600 / 1000);
    return saving < 1.0 / 3 || loss_between(adaptive, adaptive + LEGS) > TARGET;
}
