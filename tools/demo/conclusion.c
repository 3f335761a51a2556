/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/conclusion.h"

static double percent(guint64 part, guint64 whole)
{
    return whole ? 100 * (double)part / (double)whole : 0;
}

static double seconds_of(gint64 time_ns)
{
    return (double)time_ns / GST_SECOND;
}

static void print_figures(const Controls *controls, const LinkCounts *c, const Playout *playout,
                          gint64 glass_to_glass_ns)
{
    const DemoOptions *o = controls->options;
    g_autofree char *own = bearer_options_name(&o->bearer);

    g_print("Sent %" G_GUINT64_FORMAT " SRTP packets over %s, with %s and a budget of %d ms.\n",
            c->packets,
            controls->preset ? "several channels"
            : own            ? own
            : o->channel     ? o->channel
                             : BEARER_DEFAULT_CHANNEL,
            o->scheme->title, o->latency_ms);
    if (o->scheme->code != MCFEC_REED_SOLOMON)
        g_print("  Symbols             %4u bytes\n", (guint)c->symbol_bytes);
    g_print("  Overhead            %6.1f%%   %" G_GUINT64_FORMAT " bytes on %" G_GUINT64_FORMAT
            ", with IP and UDP headers\n",
            percent(c->fec_bytes, c->media_bytes), c->fec_bytes, c->media_bytes);
    g_print("  Loss before FEC     %6.2f%%   %" G_GUINT64_FORMAT " packets\n",
            percent(c->lost_before_fec, c->packets), c->lost_before_fec);
    g_print("  Loss after FEC      %6.2f%%   %" G_GUINT64_FORMAT " packets\n",
            percent(c->lost[SIDE_PROTECTED], c->packets), c->lost[SIDE_PROTECTED]);
    g_print("  Damaged frames      %4u without FEC and %u with it, of %u\n",
            playout->damage[SIDE_BARE].frames, playout->damage[SIDE_PROTECTED].frames,
            playout->frames);
    g_print("  %s   %4.0f ms\n", o->profile->window_ms ? "Slowest recovery " : "Worst added delay",
            1000 * seconds_of(c->longest_recovery_ns));
    if (glass_to_glass_ns)
        g_print("  Glass to glass      %4.0f ms   at worst, from capture to the screen\n",
                1000 * seconds_of(glass_to_glass_ns));
}

static void print_damage(const char *side, const Damage *damage, gint64 duration_ns)
{
    if (!damage->frames)
        g_print("  %s, the picture was clear all the time.\n", side);
    else
        g_print("  %s, the picture was damaged or frozen for %.1f seconds, or %.0f%% of the time.\n"
                "    At worst that went on for %.1f seconds.\n",
                side, seconds_of(damage->total_ns), percent(damage->total_ns, duration_ns),
                seconds_of(damage->longest_ns));
}

void conclusion_print(const Controls *controls, const Playout *playout, gint64 glass_to_glass_ns)
{
    const DemoOptions *o = controls->options;
    const LinkCounts c = link_count(controls->link);

    print_figures(controls, &c, playout, glass_to_glass_ns);
    g_print("\nIn %.1f seconds, the radio lost %.1f%% of what the camera sent.\n",
            seconds_of(playout->time_ns), percent(c.lost_before_fec, c.packets));
    print_damage("Without error correction", &playout->damage[SIDE_BARE], playout->time_ns);
    print_damage("With error correction", &playout->damage[SIDE_PROTECTED], playout->time_ns);
    g_print("  Error correction took %.1f times the radio capacity, and showed the picture %.2g "
            "seconds later.\n",
            1 + percent(c.fec_bytes, c.media_bytes) / 100, o->latency_ms / 1000.0);
    if (controls->has_changed_conditions)
        g_print("These totals cover all the settings that you tried, and any time with FEC off.\n");
    else if (!c.lost[SIDE_BARE] && channel_can_lose(&o->radio))
        g_print(
            "No fade came in so short a time. Try another --seed, or --channel pedestrian-20.\n");
}
