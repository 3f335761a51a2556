/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/report.h"

#include "common/report/chart.h"
#include "common/text/output_file.h"
#include "compare/adaptive_chart.h"
#include "compare/overhead_chart.h"
#include "compare/summary.h"
#include "compare/verdict.h"
#include "compare/viewer.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <math.h>

enum {
    BINS = 500
};

static gboolean save(const char *folder, const char *name, gconstpointer data, gsize size,
                     GError **error)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);

    return output_file_write(path, data, size, FALSE, error);
}

static gboolean save_summary(const Experiment *e, GError **error)
{
    g_autoptr(Table) table = summary_tabulate(e, SUMMARY_FIELDS);
    g_autoptr(GString) text = g_string_new("");

    table_write_csv(table, text);
    return save(e->options->output, "summary.csv", text->str, text->len, error);
}

/* Line by line, since a table of them would take far more memory than the scores. */
static gboolean save_frames(const Videos *v, const char *folder, GError **error)
{
    g_autofree char *path = g_build_filename(folder, "frames.csv", NULL);
    FILE *file = g_fopen(path, "w");

    if (file)
        fputs("frame,time,scheme,psnr,ssim,source_psnr,source_ssim,frozen\n", file);
    for (guint frame = 0; file && frame < baseline_frames(v->baseline); frame++) {
        for (const SchemeVideo *s = v->schemes; s < v->schemes + v->count; s++) {
            const FrameScore *f = video_frame(s, frame);

            fprintf(file, "%u,%.3f,%s,%.3f,%.5f,%.3f,%.5f,%d\n", frame, videos_seconds(v, frame),
                    scheme_list_name(s->row->scheme), psnr_of(f->mse), f->ssim, f->source_psnr,
                    f->source_ssim, f->is_frozen);
        }
    }
    return (file && (ferror(file) | fclose(file)) == 0) ||
           cli_fail(error, "cannot write \"%s\": %s", path, g_strerror(errno));
}

static void add_table(GString *out, const Experiment *e, SummaryView view)
{
    g_autoptr(Table) table = summary_tabulate(e, view);

    table_write_html(table, out);
}

static void add_verdict(GString *out, const Experiment *e, guint channel)
{
    g_autofree char *verdict = verdict_of(e, channel);

    page_text(out, "p", "%s", verdict);
}

static void add_notes(GString *out, const GPtrArray *notes)
{
    g_autoptr(GString) list = g_string_new("");

    for (guint i = 0; i < notes->len; i++) {
        g_autofree char *note = g_utf8_make_valid(notes->pdata[i], -1);

        page_text(list, "div", "%s", note);
    }
    if (notes->len)
        g_string_append_printf(out, "<div class=\"warning\">\n%s</div>\n", list->str);
}

static void add_picture_table(GString *out, const Experiment *e)
{
    page_text(out, "h2", "The picture");
    for (guint channel = e->rows->channel + 1; channel < e->options->channels->len; channel++)
        add_verdict(out, e, channel);
    if (compare_options_sweep(e->options))
        overhead_chart_draw(out, e);
    add_table(out, e, SUMMARY_PICTURE);
    page_text(out, "p",
              "PSNR and SSIM are means over the frames, of luma against the source. The worst SSIM "
              "is given by its SSIM. A frame is damaged if loss has changed it at all, and frozen "
              "if it was never decoded.%s%s",
              e->options->seeds > 1 ? " Each +/- gives a 95% interval. The worst frame and the "
                                      "longest freeze are those of all seeds."
                                    : "",
              e->options->copy ? " The source is the input as it decodes with no loss, and a frame "
                                 "that equals it counts as 100 dB."
                               : "");
}

static void add_packet_table(GString *out, const Experiment *e)
{
    gboolean has_stock_scheme = FALSE;

    for (const Row *row = e->rows; row < e->rows + e->count; row++)
        has_stock_scheme |= scheme_list_is_stock(row->scheme);
    page_text(out, "h2", "The packets");
    add_table(out, e, SUMMARY_PACKETS);
    page_text(
        out, "p",
        "Delays are those of recovered packets. PSNR and SSIM are here against the same video "
        "with no loss, so an empty PSNR is a perfect one.%s",
        has_stock_scheme
            ? " ulpfec and smpte-2022-1 are GStreamer's encoders with an ideal decoder."
            : "");
}

/* Each point is the worst frame of its stretch, so that no damage is averaged away. */
static void draw_quality(GString *out, const Videos *v, const SchemeVideo *s, const char *title,
                         double lowest)
{
    const guint frames = baseline_frames(v->baseline), bins = MIN(frames, BINS);
    const Chart chart = { out,
                          title,
                          1100,
                          170,
                          { "Time (s)", 0, videos_seconds(v, frames), FALSE },
                          .y = { "Source SSIM", lowest, 1, FALSE } };
    Point points[BINS];

    chart_begin(&chart);
    for (guint bin = 0; bin < bins; bin++) {
        const guint first = (guint)((guint64)bin * frames / bins);
        const guint end = (guint)((guint64)(bin + 1) * frames / bins);
        double lost = 0;

        points[bin] = (Point){ .x = videos_seconds(v, first), .y = 1 };
        for (guint frame = first; frame < end; frame++) {
            points[bin].y = MIN(points[bin].y, video_frame(s, frame)->source_ssim);
            lost += v->fades[frame] / (end - first);
        }
        if (lost > 0)
            chart_shade(&chart, points[bin].x, videos_seconds(v, end), lost);
    }
    chart_line(&chart, 1, points, bins);
    chart_end(&chart);
}

static void add_quality_over_time(GString *out, const Experiment *e, const Videos *v)
{
    double lowest = 0.9;

    for (const SchemeVideo *s = v->schemes; s < v->schemes + v->count; s++)
        for (guint frame = 0; frame < s->frames->len; frame++)
            lowest = MIN(lowest, floor(10 * (double)video_frame(s, frame)->source_ssim) / 10);
    page_text(out, "h2", "Quality over time");
    page_text(
        out, "p",
        "These are the viewer's videos. Red marks the fades: the darker, the more packets the "
        "bearer lost.");
    for (const SchemeVideo *s = v->schemes; s < v->schemes + v->count; s++) {
        g_autofree char *title = experiment_name_row(e, s->row);

        draw_quality(out, v, s, title, lowest);
    }
}

static gboolean add_worst_frames(GString *out, const Videos *v, const char *folder, GError **error)
{
    gboolean has_heading = FALSE;

    for (const SchemeVideo *s = v->schemes; s < v->schemes + v->count; s++) {
        if (!s->worst_mosaic)
            continue;

        g_autoptr(GBytes) jpeg = mosaic_to_jpeg(&v->mosaic, s->worst_mosaic, error);
        g_autofree char *name = g_strdup_printf("worst-%s.jpg", scheme_list_name(s->row->scheme));
        if (!jpeg ||
            !save(folder, name, g_bytes_get_data(jpeg, NULL), g_bytes_get_size(jpeg), error))
            return FALSE;

        g_autofree char *base64 =
            g_base64_encode(g_bytes_get_data(jpeg, NULL), g_bytes_get_size(jpeg));
        if (!has_heading)
            page_text(out, "h2", "Each scheme's worst damaged frame, beside the others");
        has_heading = TRUE;
        page_text(out, "h3", "%s, frame %u at %.1f s: SSIM %.3f", scheme_list_name(s->row->scheme),
                  s->worst_frame, videos_seconds(v, s->worst_frame),
                  video_frame(s, s->worst_frame)->source_ssim);
        g_string_append_printf(
            out, "<img alt=\"Every scheme at that moment\" src=\"data:image/jpeg;base64,%s\">\n",
            base64);
    }
    return TRUE;
}

static void add_record(GString *out, const Experiment *e)
{
    g_autofree char *about = summary_describe(e);
    g_autofree char *command = g_utf8_make_valid(e->options->command, -1);
    g_autofree char *gstreamer = gst_version_string();

    page_text(out, "h2", "How this was made");
    page_text(out, "p", "%s It ran on %s, and this repeats it:", about, gstreamer);
    page_text(out, "pre", "%s", command);
}

gboolean report_write(const Experiment *e, const GPtrArray *notes, GError **error)
{
    const char *folder = e->options->output;
    g_autoptr(GString) out = g_string_new("");
    g_autofree char *input = summary_name_input(e);
    g_autofree char *title = g_strconcat("Quality test of ", input, NULL);
    g_auto(Videos) v = { 0 };

    if (!videos_write(&v, e, error))
        return FALSE;
    page_begin(out, title);
    add_verdict(out, e, e->rows->channel);
    add_notes(out, notes);
    viewer_write(out, e, &v);
    add_picture_table(out, e);
    add_packet_table(out, e);
    for (const SchemeVideo *s = v.schemes; s < v.schemes + v.count; s++)
        if (s->outcome->moments)
            adaptive_chart_draw(out, s->outcome->moments, &s->row->conditions,
                                row_values(s->row, MEASURE_LOSS)[0]);
    add_quality_over_time(out, e, &v);
    if (!add_worst_frames(out, &v, folder, error))
        return FALSE;
    add_record(out, e);
    return save_summary(e, error) && save_frames(&v, folder, error) &&
           page_save(out, folder, error);
}
