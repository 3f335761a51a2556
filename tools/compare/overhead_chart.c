/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/overhead_chart.h"

#include "common/report/chart.h"

#include <math.h>

/* Each chart is drawn in both, and the page shows the one that suits the screen. */
static const struct Size {
    const char *class_name;
    int width, height;
} sizes[] = { { "on-desk", 1100, 340 }, { "on-phone", 360, 380 } };

typedef struct Plot {
    Measure measure;
    const char *label;
    double scale, ceiling;
} Plot;

static Point point_of(const Row *row, const Plot *plot)
{
    const Estimate e = row_estimate(row, plot->measure);
    const double margin = isnan(e.margin) ? 0 : e.margin;

    return (Point){ 100 * row_mean(row, MEASURE_OVERHEAD), plot->scale * e.mean,
                    plot->scale * (e.mean - margin), plot->scale * (e.mean + margin) };
}

static gint by_x(gconstpointer one, gconstpointer other)
{
    const Point *a = one, *b = other;

    return (a->x > b->x) - (a->x < b->x);
}

static void fit_axes(Chart *chart, const Experiment *e, guint channel, const Plot *plot)
{
    Axis *y = &chart->y;

    *y = (Axis){ plot->label, INFINITY, -INFINITY, FALSE };
    for (const Row *row = e->rows; row < e->rows + e->count; row++) {
        const Point p = point_of(row, plot);

        chart->x.max = fmax(chart->x.max, 1.03 * p.x);
        if (row->channel != channel)
            continue;
        y->min = fmin(y->min, p.low);
        y->max = fmax(y->max, p.high);
    }

    /* With room above for the best one's name */
    const double span = fmax(y->max - y->min, plot->ceiling / 500);
    y->min = fmax(y->min - span / 20, 0);
    y->max = fmin(y->max + span / 8, plot->ceiling);
}

static void draw_scheme(const Chart *chart, const Experiment *e, guint channel, size_t scheme,
                        const Plot *plot)
{
    g_autoptr(GArray) points = g_array_new(FALSE, FALSE, sizeof(Point));

    for (const Row *row = e->rows; row < e->rows + e->count; row++) {
        const Point p = point_of(row, plot);

        if (row->channel != channel || row->scheme != scheme)
            continue;
        g_array_append_val(points, p);
        if (row_overfills(row))
            chart_cross(chart, scheme, p.x, p.y);
        else
            chart_dot(chart, scheme, p.x, p.y);
        /* No FEC is the level to beat at any overhead. */
        if (scheme == SCHEME_LIST_NO_FEC)
            g_array_append_vals(points, &(Point){ chart->x.max, .y = p.y }, 1);
    }
    g_array_sort(points, by_x);
    if (points->len)
        chart_line(chart, scheme, (Point *)points->data, points->len);
}

static void draw(GString *out, const Experiment *e, const Row *best, const Plot *plot,
                 const struct Size *size)
{
    const char *legend[SCHEME_LIST_SCHEMES] = { 0 };
    g_autofree char *name = experiment_name_row(e, best);
    g_autofree char *callout =
        g_strconcat(plot->measure == MEASURE_SOURCE_PSNR ? "best: " : "highest PSNR: ", name, NULL);
    g_autofree char *title = g_strdup_printf("%s on %s", plot->label,
                                             (char *)e->options->channels->pdata[best->channel]);
    Chart chart = { out,
                    title,
                    size->width,
                    size->height,
                    { "Overhead (%)", 0, 1, FALSE },
                    .legend = legend,
                    .series = SCHEME_LIST_SCHEMES };

    for (const Row *row = e->rows; row < e->rows + e->count; row++)
        legend[row->scheme] = scheme_list_name(row->scheme);
    fit_axes(&chart, e, best->channel, plot);
    g_string_append_printf(out, "<div class=\"%s\">\n", size->class_name);
    chart_begin(&chart);
    for (size_t scheme = 0; scheme < SCHEME_LIST_SCHEMES; scheme++)
        draw_scheme(&chart, e, best->channel, scheme, plot);
    if (!row_overfills(best))
        chart_callout(&chart, point_of(best, plot).x, point_of(best, plot).y, callout);
    chart_end(&chart);
    g_string_append(out, "</div>\n");
}

void overhead_chart_draw(GString *out, const Experiment *e)
{
    static const Plot plots[] = {
        { MEASURE_SOURCE_PSNR, "Source PSNR (dB)", 1, PERFECT_PSNR },
        { MEASURE_SOURCE_SSIM, "Source SSIM", 1, 1 },
        { MEASURE_DAMAGED, "Damaged frames (%)", 100, 100 },
    };

    page_text(out, "p",
              "These are curves of quality against overhead. The ring marks the highest mean PSNR, "
              "and a cross a run that overfills the bearer.%s",
              e->options->seeds > 1 ? " The bars are 95% intervals." : "");
    for (guint channel = 0; channel < e->options->channels->len; channel++) {
        const Row *best = experiment_find_best(e, channel, SCHEME_LIST_SCHEMES);

        for (size_t i = 0; best && i < G_N_ELEMENTS(plots); i++)
            for (size_t size = 0; size < G_N_ELEMENTS(sizes); size++)
                draw(out, e, best, &plots[i], &sizes[size]);
    }
}
