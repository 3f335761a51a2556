/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The page that mcfec eval writes. */
#include "eval/report.h"
#include "common/report/chart.h"

#define MAX_OVERHEAD_PERCENT 400

enum {
    MODES = 3
};

static guint count_schemes(const Evaluation *eval)
{
    guint count = 0;

    for (case_scheme s = 0; s < CASE_SCHEMES; s++)
        count += eval->scheme_names[s] != NULL;
    return count;
}

static double percent_of(double code_rate)
{
    return code_rate > 0 ? 100 * overhead_of(code_rate) : NAN;
}

static void draw_group(const Chart *chart, const Evaluation *eval, int index, guint group)
{
    const tr_case tr = tr_case_of(index + 1);
    const double width = 0.84 / count_schemes(eval);
    g_autofree char *latency = g_strdup_printf("%d ms", tr.latency_ms);
    double x = group + 0.08;

    for (case_scheme s = 0; s < CASE_SCHEMES; s++) {
        if (!eval->scheme_names[s])
            continue;

        const double percent = percent_of(eval->results[index][s].code_rate);
        g_autofree char *tip =
            g_strdup_printf("VID%02d %s: %.0f%%", tr.number, eval->scheme_names[s], percent);
        chart_bar(chart, s, x, x + width, percent, tip);
        x += width;
    }
    chart_group_label(chart, group + 0.5, 0, latency);
}

static void draw_mode(GString *out, const Evaluation *eval, int mode)
{
    const tr_case model = tr_case_of(mode);
    g_autofree char *title = g_strdup_printf("Mode %d: packets of %d bytes at %.1f kbit/s", mode,
                                             model.packet_bytes, model.bitrate / 1000.0);
    Chart chart = {
        out,         title, 1100, 320, { 0 }, { "Overhead (%)", 0, 10, FALSE }, eval->scheme_names,
        CASE_SCHEMES
    };
    int shown[CASE_COUNT / MODES];
    guint groups = 0;

    for (int i = mode - 1; i < CASE_COUNT; i += MODES) {
        for (case_scheme s = 0; s < CASE_SCHEMES; s++)
            chart.y.max = fmax(chart.y.max, 1.05 * percent_of(eval->results[i][s].code_rate));
        if (eval->has_case[i])
            shown[groups++] = i;
    }
    if (!groups)
        return;
    chart.x.max = MAX(groups, 6);
    chart.y.max = fmin(chart.y.max, MAX_OVERHEAD_PERCENT);
    chart_begin(&chart);
    for (guint g = 0, first = 0; g < groups; g++) {
        const char *channel = tr_case_of(shown[g] + 1).channel;

        draw_group(&chart, eval, shown[g], g);
        if (g + 1 == groups || tr_case_of(shown[g + 1] + 1).channel != channel) {
            chart_group_label(&chart, (first + g + 1) / 2.0, 1, channel);
            first = g + 1;
        }
    }
    chart_end(&chart);
}

static void draw_curves(GString *out, const Evaluation *eval, int index)
{
    const tr_case tr = tr_case_of(index + 1);
    g_autofree char *title = g_strdup_printf("VID%02d: %s, %d ms, mode %d", tr.number, tr.channel,
                                             tr.latency_ms, tr.mode);
    Chart chart = {
        out,  title, 362, 250, { "Overhead (%)", 0, 1, FALSE }, { "Loss left (%)", 1e-3, 10, TRUE },
        NULL, 0
    };
    Point points[CASE_SCHEMES][CASE_MAX_CURVE_POINTS];
    guint counts[CASE_SCHEMES] = { 0 };

    for (case_scheme s = 0; s < CASE_SCHEMES; s++) {
        const case_result *r = &eval->results[index][s];

        for (const curve_point *p = r->curve; p < r->curve + r->curve_points; p++) {
            const double x = percent_of(p->code_rate);

            if (x > 2 * MAX_OVERHEAD_PERCENT || 100 * p->loss.mean < chart.y.min)
                continue;
            points[s][counts[s]++] =
                (Point){ x, 100 * p->loss.mean, 100 * p->loss.low, 100 * p->loss.high };
            chart.x.max = fmax(chart.x.max, 1.03 * x);
        }
    }
    chart_begin(&chart);
    chart_rule(&chart, 100 * CASE_TARGET_LOSS);
    for (case_scheme s = 0; s < CASE_SCHEMES; s++)
        if (counts[s])
            chart_line(&chart, s, points[s], counts[s]);
    chart_end(&chart);
}

gboolean eval_write_report(const Evaluation *eval, const Table *table, const char *folder,
                           GError **error)
{
    g_autoptr(GString) out = g_string_new("");
    const Chart key = { .out = out,
                        .title = "",
                        .width = 1100,
                        .height = 44,
                        .legend = eval->scheme_names,
                        .series = CASE_SCHEMES };

    page_begin(out, "FEC for MCVideo: the cases of TR 26.881");
    page_text(
        out, "p",
        "The least repair at which at most 1 packet in 1,000 is lost or late, over %g simulated "
        "hours with seed %d. Settings were searched for on other fades, then run through the "
        "real codecs on full-size packets. Overhead is 1 / code rate − 1.",
        eval->hours, eval->seed);
    page_text(out, "h2", "Overhead by mode");
    page_text(out, "p",
              "Lower is better. A cross means that the target is out of reach, and an arrow that "
              "the bar is cut.");
    for (int mode = 1; mode <= MODES; mode++)
        draw_mode(out, eval, mode);
    page_text(out, "h2", "Loss against overhead");
    page_text(out, "p",
              "From the counting model that the search uses, on the reported fades. Bars are 95%% "
              "confidence intervals from %d batches, and the black line is the target.",
              LOSS_COUNTER_BATCHES);
    chart_begin(&key);
    chart_end(&key);
    for (int i = 0; i < CASE_COUNT; i++)
        if (eval->has_case[i])
            draw_curves(out, eval, i);
    page_text(out, "h2", "All results");
    page_text(
        out, "p",
        "T is the symbol size, G the symbols in a packet, K and N those in a block, and M its "
        "mode: beginning or during. The last two columns are the loss's 95%% confidence "
        "interval.");
    table_write_html(table, out);
    return page_save(out, folder, error);
}
