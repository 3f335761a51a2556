/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/report/chart.h"

#include "common/text/output_file.h"

#include <math.h>

enum {
    LEFT = 58,
    RIGHT = 14,
    BOTTOM = 42,
};

/* Okabe and Ito's colours, which people with colour blindness can tell apart, and two more. */
static const char *colour(guint series)
{
    static const char *const colours[] = { "#56b4e9", "#0072b2", "#e69f00", "#d55e00", "#cc79a7",
                                           "#009e73", "#555555", "#c9b800", "#7b3294", "#8c510a" };

    return colours[series % G_N_ELEMENTS(colours)];
}

/* Where a series's name stands in the legend, which wraps. Past the last, it is where that ends. */
static Point legend_place(const Chart *chart, guint series)
{
    Point at = { LEFT, .y = 36 };

    for (guint i = 0; i <= series && i < chart->series; i++) {
        const double width =
            chart->legend[i] ? 30 + 6.2 * (double)g_utf8_strlen(chart->legend[i], -1) : 0;

        if (at.x > LEFT && width > 0 && at.x + width - 16 > chart->width)
            at = (Point){ LEFT, .y = at.y + 15 };
        at.x += i < series ? width : 0;
    }
    return at;
}

static int top_of(const Chart *chart)
{
    return chart->legend ? (int)legend_place(chart, chart->series).y + 18 : 30;
}

static double share_of(const Axis *axis, double value)
{
    value = CLAMP(value, axis->min, axis->max);
    return axis->logarithmic ? log(value / axis->min) / log(axis->max / axis->min)
                             : (value - axis->min) / (axis->max - axis->min);
}

static double x_of(const Chart *chart, double x)
{
    return LEFT + share_of(&chart->x, x) * (chart->width - LEFT - RIGHT);
}

static double y_of(const Chart *chart, double y)
{
    return chart->height - BOTTOM -
           share_of(&chart->y, y) * (chart->height - BOTTOM - top_of(chart));
}

static void text_at(const Chart *chart, double x, double y, const char *attributes,
                    const char *text)
{
    g_autofree char *escaped = g_markup_escape_text(text, -1);

    g_string_append_printf(chart->out, "<text x=\"%.0f\" y=\"%.0f\"%s>%s</text>\n", x, y,
                           attributes, escaped);
}

static void stroke(const Chart *chart, double x0, double y0, double x1, double y1,
                   const char *paint)
{
    g_string_append_printf(chart->out, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\"/>\n", x0, y0,
                           x1, y1, paint);
}

double chart_round_up(double value)
{
    const double power = pow(10, floor(log10(value)));

    return power * (value <= power ? 1 : value <= 2 * power ? 2 : value <= 5 * power ? 5 : 10);
}

static void draw_ticks(const Chart *chart, const Axis *axis)
{
    const double step = chart_round_up((axis->max - axis->min) / 6);

    for (int i = 0;; i++) {
        const double value =
            axis->logarithmic ? axis->min * pow(10, i) : (ceil(axis->min / step) + i) * step;
        g_autofree char *label = g_strdup_printf("%g", value);

        if (value > axis->max * 1.0001)
            break;
        if (axis == &chart->y) {
            stroke(chart, LEFT, y_of(chart, value), chart->width - RIGHT, y_of(chart, value),
                   "#ddd");
            text_at(chart, LEFT - 5, y_of(chart, value) + 4, " text-anchor=\"end\"", label);
        } else {
            chart_group_label(chart, value, 0, label);
        }
    }
}

static void draw_legend(const Chart *chart)
{
    for (guint i = 0; i < chart->series; i++) {
        const Point at = legend_place(chart, i);

        if (!chart->legend[i])
            continue;
        g_string_append_printf(
            chart->out, "<rect x=\"%.0f\" y=\"%.0f\" width=\"10\" height=\"10\" fill=\"%s\"/>\n",
            at.x, at.y - 9, colour(i));
        text_at(chart, at.x + 14, at.y, "", chart->legend[i]);
    }
}

void chart_begin(const Chart *chart)
{
    g_string_append_printf(chart->out,
                           "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" "
                           "viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" font-size=\"11\">\n"
                           "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
                           chart->width, chart->height, chart->width, chart->height);
    text_at(chart, LEFT, 17, " font-size=\"12\" font-weight=\"bold\"", chart->title);
    if (!chart->y.label)
        return;
    text_at(chart, -(chart->height - BOTTOM + top_of(chart)) / 2.0, 12,
            " transform=\"rotate(-90)\" text-anchor=\"middle\"", chart->y.label);
    draw_ticks(chart, &chart->y);
    if (chart->x.label) {
        draw_ticks(chart, &chart->x);
        chart_group_label(chart, (chart->x.min + chart->x.max) / 2, 1, chart->x.label);
    }
}

void chart_end(const Chart *chart)
{
    if (chart->legend)
        draw_legend(chart);
    g_string_append(chart->out, "</svg>\n");
}

void chart_group_label(const Chart *chart, double x, guint row, const char *text)
{
    text_at(chart, x_of(chart, x), chart->height - BOTTOM + 15 + 16 * row,
            " text-anchor=\"middle\"", text);
}

void chart_bar(const Chart *chart, guint series, double x0, double x1, double value,
               const char *tip)
{
    const double left = x_of(chart, x0), right = x_of(chart, x1),
                 floor_y = y_of(chart, chart->y.min);
    g_autofree char *escaped = g_markup_escape_text(tip, -1);
    g_autofree char *style = g_strdup_printf(" text-anchor=\"middle\" fill=\"%s\"", colour(series));

    if (isnan(value)) {
        text_at(chart, (left + right) / 2, floor_y - 2, style, "×");
        return;
    }
    g_string_append_printf(chart->out,
                           "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" "
                           "fill=\"%s\"><title>%s</title></rect>\n",
                           left, y_of(chart, value), right - left, floor_y - y_of(chart, value),
                           colour(series), escaped);
    if (value > chart->y.max)
        text_at(chart, (left + right) / 2, top_of(chart) - 2, style, "↑");
}

void chart_line(const Chart *chart, guint series, const Point *points, guint count)
{
    g_string_append_printf(chart->out,
                           "<polyline fill=\"none\" stroke-width=\"1.5\" stroke=\"%s\" points=\"",
                           colour(series));
    for (guint i = 0; i < count; i++)
        g_string_append_printf(chart->out, "%.1f,%.1f ", x_of(chart, points[i].x),
                               y_of(chart, points[i].y));
    g_string_append(chart->out, "\"/>\n");
    for (const Point *p = points; p < points + count; p++) {
        const double x = x_of(chart, p->x), low = y_of(chart, p->low), high = y_of(chart, p->high);

        if (p->low < p->high)
            g_string_append_printf(
                chart->out, "<path d=\"M%.1f %.1fh6h-3V%.1fh-3h6\" fill=\"none\" stroke=\"%s\"/>\n",
                x - 3, low, high, colour(series));
    }
}

void chart_dot(const Chart *chart, guint series, double x, double y)
{
    g_string_append_printf(chart->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" fill=\"%s\"/>\n",
                           x_of(chart, x), y_of(chart, y), colour(series));
}

void chart_cross(const Chart *chart, guint series, double x, double y)
{
    for (int slant = -4; slant <= 4; slant += 8)
        stroke(chart, x_of(chart, x) - 4, y_of(chart, y) - slant, x_of(chart, x) + 4,
               y_of(chart, y) + slant, colour(series));
}

void chart_callout(const Chart *chart, double x, double y, const char *text)
{
    const double half_width = 3.6 * (double)g_utf8_strlen(text, -1);

    g_string_append_printf(chart->out,
                           "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"8\" fill=\"none\" stroke=\"#000\" "
                           "stroke-width=\"2\"/>\n",
                           x_of(chart, x), y_of(chart, y));
    text_at(chart, CLAMP(x_of(chart, x), LEFT + half_width, chart->width - half_width),
            y_of(chart, y) - 13, " font-weight=\"bold\" text-anchor=\"middle\"", text);
}

void chart_shade(const Chart *chart, double x0, double x1, double strength)
{
    g_string_append_printf(
        chart->out,
        "<rect x=\"%.1f\" y=\"%d\" width=\"%.1f\" height=\"%d\" fill=\"#d00\" opacity=\"%.2f\"/>\n",
        x_of(chart, x0), top_of(chart), x_of(chart, x1) - x_of(chart, x0),
        chart->height - BOTTOM - top_of(chart), 0.05 + 0.45 * strength);
}

void chart_rule(const Chart *chart, double y)
{
    stroke(chart, LEFT, y_of(chart, y), chart->width - RIGHT, y_of(chart, y), "#000");
}

void chart_mark(const Chart *chart, double x, const char *text)
{
    stroke(chart, x_of(chart, x), top_of(chart) - 12, x_of(chart, x), chart->height - BOTTOM,
           "#999");
    text_at(chart, x_of(chart, x) + 4, top_of(chart) - 3, " fill=\"#555\"", text);
}

void page_text(GString *out, const char *tag, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *text = g_markup_vprintf_escaped(format, args);
    va_end(args);
    g_string_append_printf(out, "<%s>%s</%s>\n", tag, text, tag);
}

void page_begin(GString *out, const char *title)
{
    g_string_append(
        out,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
        "<meta name=\"viewport\" content=\"width=device-width\">\n<style>\n"
        "body { font: 15px/1.45 sans-serif; max-width: 1110px; margin: 2em auto; padding: 0 1em }\n"
        "svg, img { max-width: 100%; height: auto }\n"
        "h1, p, li, pre { overflow-wrap: anywhere }\n"
        ".wide { overflow-x: auto }\n"
        "table { border-collapse: collapse; font-size: 13px }\n"
        "td, th { padding: 2px 8px; text-align: right; border-bottom: 1px solid #ddd }\n"
        "td { white-space: nowrap }\n"
        ".text { text-align: left }\n"
        ".text:last-child { white-space: normal }\n"
        "</style>\n");
    page_text(out, "title", "%s", title);
    page_text(out, "h1", "%s", title);
}

gboolean page_save(GString *out, const char *folder, GError **error)
{
    g_autofree char *path = g_build_filename(folder, "index.html", NULL);

    g_string_append(out, "</html>\n");
    if (!output_file_write(path, out->str, out->len, FALSE, error))
        return FALSE;
    g_printerr("The report is in %s\n", path);
    return TRUE;
}
