/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/report.h"

#include "common/chart.h"
#include "compare/following.h"
#include "compare/verdict.h"

#include <math.h>

enum {
    BINS = 500
};

Table *report_summary(const Viewing *v)
{
    static const Column columns[] = {
        { "scheme", UNIT_TEXT, NULL },
        { "overhead", UNIT_SHARE, NULL },
        { "residual_loss", UNIT_SHARE, "loss left" },
        { "delay_median_ms", UNIT_MS, "median delay" },
        { "delay_p99_ms", UNIT_MS, "99% within" },
        { "delay_max_ms", UNIT_MS, "at most" },
        { "psnr", UNIT_DB, "PSNR" },
        { "ssim", UNIT_NONE, "SSIM" },
        { "damaged_frames", UNIT_SHARE, "damaged frames" },
        { "longest_freeze_ms", UNIT_MS, "longest freeze" },
        { "settings", UNIT_TEXT, NULL },
    };
    static const double quantiles[] = { 0.5, 0.99, 1 };
    Table *table = table_new(columns, G_N_ELEMENTS(columns));

    for (const Contestant *c = v->contestants; c < v->contestants + v->count; c++) {
        table_add(table, c->name);
        table_add_number(table, TRUE, "%.3f", outcome_overhead(c->outcome));
        table_add_number(table, TRUE, "%.6f", outcome_loss(c->outcome));
        for (size_t i = 0; i < G_N_ELEMENTS(quantiles); i++)
            table_add_number(table, TRUE, "%.0f",
                             (double)outcome_delay_quantile(c->outcome, quantiles[i]) /
                                 GST_MSECOND);
        table_add_number(table, c->mean.mse > 0, "%.2f", psnr_of(c->mean.mse));
        table_add_number(table, TRUE, "%.5f", c->mean.ssim);
        table_add_number(table, TRUE, "%.4f", c->damaged);
        table_add_number(table, TRUE, "%.0f", (double)c->longest_freeze_ns / GST_MSECOND);
        table_add(table, c->outcome->settings);
    }
    return table;
}

static gboolean save(const char *folder, const char *name, gconstpointer data, gsize size,
                     GError **error)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);

    return g_file_set_contents(path, data, (gssize)size, error);
}

static gboolean save_csv(const Table *table, const char *folder, const char *name, GError **error)
{
    g_autoptr(GString) text = g_string_new("");

    table_write_csv(table, text);
    return save(folder, name, text->str, text->len, error);
}

static Table *tabulate_frames(const Viewing *v)
{
    static const Column columns[] = {
        { "frame", UNIT_NONE, NULL }, { "time", UNIT_NONE, NULL }, { "scheme", UNIT_TEXT, NULL },
        { "psnr", UNIT_DB, NULL },    { "ssim", UNIT_NONE, NULL },
    };
    Table *table = table_new(columns, G_N_ELEMENTS(columns));

    for (guint frame = 0; frame < v->times_ns->len; frame++) {
        for (const Contestant *c = v->contestants; c < v->contestants + v->count; c++) {
            table_add_number(table, TRUE, "%.0f", frame);
            table_add_number(table, TRUE, "%.3f", viewing_seconds(v, frame));
            table_add(table, c->name);
            table_add_number(table, TRUE, "%.3f", psnr_of(contestant_frame(c, frame).mse));
            table_add_number(table, TRUE, "%.5f", contestant_frame(c, frame).ssim);
        }
    }
    return table;
}

/* Each point is the worst frame of its stretch, so that no damage is averaged away. */
static void draw_quality(GString *out, const Viewing *v, guint index, const Outcome *bare,
                         double lowest)
{
    const Contestant *c = &v->contestants[index];
    const guint frames = v->times_ns->len, bins = MIN(frames, BINS);
    const double seconds = MAX(viewing_seconds(v, frames - 1), 0.1);
    const Chart chart = {
        out,  c->name, 1100, 170, { "Time (s)", 0, seconds, FALSE }, { "SSIM", lowest, 1, FALSE },
        NULL, 0
    };
    guint lost[BINS + 1] = { 0 }, sent[BINS + 1] = { 0 };
    Point points[BINS];

    for (guint i = 0; i < bare->count; i++) {
        const guint bin = (guint)MIN((double)bare->due_ns[i] / GST_SECOND / seconds * bins, bins);

        sent[bin]++;
        lost[bin] += bare->delay_ns[i] < 0;
    }
    chart_begin(&chart);
    for (guint bin = 0; bin < bins; bin++) {
        const guint first = (guint)((guint64)bin * frames / bins);

        if (lost[bin])
            chart_shade(&chart, bin * seconds / bins, (bin + 1) * seconds / bins,
                        (double)lost[bin] / sent[bin]);
        points[bin] = (Point){ .x = viewing_seconds(v, first), .y = 1 };
        for (guint frame = first; frame < (guint64)(bin + 1) * frames / bins; frame++)
            points[bin].y = MIN(points[bin].y, contestant_frame(c, frame).ssim);
    }
    chart_line(&chart, 1, points, bins);
    chart_end(&chart);
}

static gboolean add_worst(GString *out, const Viewing *v, const Contestant *c, const char *folder,
                          GError **error)
{
    g_autoptr(GBytes) jpeg = mosaic_to_jpeg(&v->mosaic, c->worst_mosaic, error);

    if (!jpeg)
        return FALSE;

    g_autofree char *name = g_strdup_printf("worst-%s.jpg", c->name);
    g_autofree char *base64 = g_base64_encode(g_bytes_get_data(jpeg, NULL), g_bytes_get_size(jpeg));
    page_text(out, "h3", "%s, at %.1f s: SSIM %.3f", c->name, viewing_seconds(v, c->worst_frame),
              contestant_frame(c, c->worst_frame).ssim);
    g_string_append_printf(
        out, "<img alt=\"Every scheme at that moment\" src=\"data:image/jpeg;base64,%s\">\n",
        base64);
    return save(folder, name, g_bytes_get_data(jpeg, NULL), g_bytes_get_size(jpeg), error);
}

static gboolean has_stock_scheme(const Viewing *v)
{
    for (const Contestant *c = v->contestants; c < v->contestants + v->count; c++)
        if (g_str_equal(c->name, "ulpfec") || g_str_equal(c->name, "smpte-2022-1"))
            return TRUE;
    return FALSE;
}

gboolean report_write(const Viewing *v, const Outcome *bare, const mcfec_channel_config *channel,
                      const char *about, const char *folder, GError **error)
{
    g_autoptr(Table) summary = report_summary(v);
    g_autoptr(Table) frames = tabulate_frames(v);
    g_autoptr(GString) out = g_string_new("");
    g_autofree char *verdict = verdict_of(v, bare);
    double lowest = 0.9;

    for (const Contestant *c = v->contestants; c < v->contestants + v->count; c++)
        lowest = MIN(lowest, floor(10 * contestant_frame(c, c->worst_frame).ssim) / 10);
    page_begin(out, "What the viewer sees");
    page_text(out, "p", "<strong>%s</strong>", verdict);
    page_text(out, "p", "%s", about);
    table_write_html(summary, out);
    page_text(
        out, "p",
        "Delays are those of recovered packets. "
        "Quality is against the same video with no loss, so an empty PSNR is a perfect one.%s",
        has_stock_scheme(v)
            ? " ulpfec and smpte-2022-1 are GStreamer's encoders with an ideal decoder."
            : "");
    for (const Contestant *c = v->contestants; c < v->contestants + v->count; c++)
        if (c->outcome->moments)
            following_draw(out, c->outcome->moments, channel);
    page_text(out, "h2", "Quality over time");
    page_text(out, "p", "Red marks the fades: the darker, the more packets the bearer lost.");
    for (guint i = 0; i < v->count; i++)
        draw_quality(out, v, i, bare, lowest);
    page_text(out, "h2", "Each scheme's worst frame, beside the others");
    for (const Contestant *c = v->contestants; c < v->contestants + v->count; c++)
        if (c->worst_mosaic && !add_worst(out, v, c, folder, error))
            return FALSE;
    return save_csv(summary, folder, "summary.csv", error) &&
           save_csv(frames, folder, "frames.csv", error) && page_save(out, folder, error);
}
