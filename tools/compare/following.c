/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/following.h"

#include "common/chart.h"
#include "plan/tour.h"

#include <math.h>

enum {
    BINS = 200,
    /* A shorter bin would show packets that are yet to be recovered, and key frames. */
    LEAST_BIN_STEPS = 8,
};

static double seconds_at(const tour_moment *m)
{
    return (double)m->time_ns / (1000 * MCFEC_MS);
}

static double percent(double part, double whole)
{
    return whole > 0 ? fmax(100 * part / whole, 0) : 0;
}

static double ratio_at(const tour_moment *m)
{
    return 1 / m->code_rate - 1;
}

static double saving_of(const GArray *moments)
{
    const tour_moment *first = &g_array_index(moments, tour_moment, 0);
    double repair = 0;

    for (const tour_moment *m = first; m + 1 < first + moments->len; m++)
        repair += ratio_at(m) * (m[1].media_bytes - m->media_bytes);
    return 1 - repair / (ratio_at(first) * first[moments->len - 1].media_bytes);
}

static void draw(Chart chart, Point lines[2][BINS], guint count)
{
    for (guint i = 0; i < 2 * count; i++)
        chart.y.max = fmax(chart.y.max, lines[i % 2][i / 2].y);
    chart.y.max = chart_round_up(chart.y.max);
    chart_begin(&chart);
    for (guint series = 0; series < 2; series++)
        chart_line(&chart, 2 * series, lines[series], count);
    chart_end(&chart);
}

void following_draw(GString *out, const GArray *moments)
{
    static const char *const losses[] = { "before FEC", NULL, "after FEC" };
    static const char *const rates[] = { "fixed", NULL, "adaptive" };
    const tour_moment *first = &g_array_index(moments, tour_moment, 0);
    const guint steps = MAX(moments->len / BINS + 1, LEAST_BIN_STEPS),
                count = (moments->len - 1) / steps;
    const Axis time = { "Time (s)", 0, seconds_at(first + moments->len - 1), FALSE };
    Point loss[2][BINS], repair[2][BINS];

    if (!count)
        return;
    for (guint i = 0; i < count; i++) {
        const tour_moment *a = first + i * steps, *b = a + steps;
        const double x = seconds_at(a + steps / 2), sent = b->sent - a->sent;

        loss[0][i] = (Point){ x, .y = percent(b->lost_before - a->lost_before, sent) };
        loss[1][i] = (Point){ x, .y = percent(b->lost_after - a->lost_after, sent) };
        repair[0][i] = (Point){ x, .y = 100 * ratio_at(first) };
        repair[1][i] = (Point){ x, .y = 100 * ratio_at(a + steps / 2) };
    }
    page_text(out, "h2", "Repair against the channel");
    page_text(out, "p",
              "Loss is the mean of all receivers of rlc-adaptive, each in fades of its own. The "
              "table and the pictures are of the first. Repair is plotted in symbols, without the "
              "headers that the table counts. "
              "Following the channel saves %.0f%% of them.",
              100 * saving_of(moments));
    draw((Chart){ out, "The channel", 1100, 220, time, { "Loss (%)", 0, 1, FALSE }, losses, 3 },
         loss, count);
    draw((Chart){ out, "Repair", 1100, 220, time, { "For 100 of media", 0, 1, FALSE }, rates, 3 },
         repair, count);
}
