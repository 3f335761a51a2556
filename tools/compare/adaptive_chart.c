/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/adaptive_chart.h"

#include "common/cli/channel.h"
#include "common/report/chart.h"
#include "common/report/table.h"
#include "sim/adaptive_sim.h"

#include <math.h>

enum {
    BINS = 200,
    /* A shorter bin would show packets that are yet to be recovered, and key frames. */
    LEAST_BIN_STEPS = 8,
    /* A leg is named if it has room for that: this part of the width. */
    MOST_NAMED_LEGS = 13,
};

static double seconds_at(const adaptive_sim_moment *m)
{
    return (double)m->time_ns / (1000 * MCFEC_MS);
}

static double percent(double part, double whole)
{
    return whole > 0 ? fmax(100 * part / whole, 0) : 0;
}

static double ratio_at(const adaptive_sim_moment *m)
{
    return 1 / m->code_rate - 1;
}

static double saving_of(const GArray *moments)
{
    const adaptive_sim_moment *first = &g_array_index(moments, adaptive_sim_moment, 0);
    double repair = 0;

    for (const adaptive_sim_moment *m = first; m + 1 < first + moments->len; m++)
        repair += ratio_at(m) * (m[1].media_bytes - m->media_bytes);
    return 1 - repair / (ratio_at(first) * first[moments->len - 1].media_bytes);
}

static void mark_legs(const Chart *chart, const mcfec_channel_config *channel)
{
    double start_s = 0;

    for (size_t i = 0; channel->journey_legs > 1 && i < BINS && start_s < chart->x.max; i++) {
        const mcfec_leg *leg = &channel->journey[i % channel->journey_legs];
        const double seconds = (double)leg->duration_ns / (1000 * MCFEC_MS);

        if (fmin(seconds, chart->x.max - start_s) >= chart->x.max / MOST_NAMED_LEGS)
            chart_mark(chart, start_s, channel_name(&leg->markov));
        start_s += seconds;
    }
}

static void draw(Chart chart, Point lines[2][BINS], guint count,
                 const mcfec_channel_config *channel)
{
    for (guint i = 0; i < 2 * count; i++)
        chart.y.max = fmax(chart.y.max, lines[i % 2][i / 2].y);
    chart.y.max = chart_round_up(chart.y.max);
    chart_begin(&chart);
    mark_legs(&chart, channel);
    for (guint series = 0; series < 2; series++)
        chart_line(&chart, 2 * series, lines[series], count);
    chart_end(&chart);
}

static void tell_of_repair(GString *out, const GArray *moments)
{
    const double saving = 100 * saving_of(moments);
    g_autofree char *change = fabs(saving) < 0.5
                                  ? g_strdup("as many repair symbols as")
                                  : g_strdup_printf("%.0f%% %s repair symbols than", fabs(saving),
                                                    saving > 0 ? "fewer" : "more");

    page_text(out, "p",
              "By following the channel, rlc-adaptive sends %s it would at the rate at which it "
              "starts. They are plotted without the headers that the table counts.",
              change);
}

static void tell_of_loss(GString *out, const Point *bins, guint count, guint receivers,
                         double shown_loss)
{
    double mean = 0, peak = 0;

    for (guint i = 0; i < count; i++) {
        mean += bins[i].y / count;
        peak = fmax(peak, bins[i].y);
    }

    g_autofree char *mean_text = share_as_percent(mean / 100);
    g_autofree char *peak_text = share_as_percent(peak / 100);
    g_autofree char *shown_text = share_as_percent(shown_loss);
    page_text(
        out, "p",
        "The loss that is plotted is the mean of all receivers, of which there are %u, each in "
        "fades of its own. After FEC it is %s over the journey, and %s at its peak. The tables "
        "and videos are of the first receiver alone, which loses %s.",
        receivers, mean_text, peak_text, shown_text);
}

void adaptive_chart_draw(GString *out, const GArray *moments, const Conditions *c,
                         double shown_loss)
{
    static const char *const losses[] = { "before FEC", NULL, "after FEC" };
    static const char *const rates[] = { "fixed", NULL, "adaptive" };
    const adaptive_sim_moment *first = &g_array_index(moments, adaptive_sim_moment, 0);
    const guint steps = MAX(moments->len / BINS + 1, LEAST_BIN_STEPS),
                count = (moments->len - 1) / steps;
    const Axis time = { "Time (s)", 0, seconds_at(first + moments->len - 1), FALSE };
    Point loss[2][BINS], repair[2][BINS];

    if (!count)
        return;
    for (guint i = 0; i < count; i++) {
        const adaptive_sim_moment *a = first + i * steps, *b = a + steps;
        const double x = seconds_at(a + steps / 2), sent = b->sent - a->sent;

        loss[0][i] = (Point){ x, .y = percent(b->lost_before - a->lost_before, sent) };
        loss[1][i] = (Point){ x, .y = percent(b->lost_after - a->lost_after, sent) };
        repair[0][i] = (Point){ x, .y = 100 * ratio_at(first) };
        repair[1][i] = (Point){ x, .y = 100 * ratio_at(a + steps / 2) };
    }
    page_text(out, "h2", "Repair against the channel");
    tell_of_repair(out, moments);
    tell_of_loss(out, loss[1], count, c->receivers, shown_loss);
    draw((Chart){ out, "The channel", 1100, 220, time, { "Loss (%)", 0, 1, FALSE }, losses, 3 },
         loss, count, &c->channel);
    draw((Chart){ out, "Repair", 1100, 220, time, { "For 100 of media", 0, 1, FALSE }, rates, 3 },
         repair, count, &c->channel);
}
