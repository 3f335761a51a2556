/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Charts as SVG, and the page that holds them. Neither needs a script or another file. */
#pragma once

#include <glib.h>

typedef struct Axis {
    const char *label;
    double min, max;
    gboolean logarithmic; /* then both ends are powers of ten */
} Axis;

/* Draw into `out` between chart_begin() and chart_end(). All text is escaped. */
typedef struct Chart {
    GString *out;
    const char *title;
    int width, height;
    Axis x, y; /* an x axis with no label has no numbers either, and is for groups of bars */
    const char *const *legend; /* a name for each series, or NULL to leave one out */
    guint series;
} Chart;

typedef struct Point {
    double x, y;
    double low, high; /* an interval to draw around y, if they differ */
} Point;

void chart_begin(const Chart *chart);
void chart_end(const Chart *chart);

/* A bar over the top is cut and shows its value; one that is NAN is marked as missing. */
void chart_bar(const Chart *chart, guint series, double x0, double x1, double value,
               const char *tip);
void chart_line(const Chart *chart, guint series, const Point *points, guint count);
void chart_cross(const Chart *chart, guint series, double x, double y);
void chart_dot(const Chart *chart, guint series, double x, double y);
/* A ring round a point, with a text above it. */
void chart_callout(const Chart *chart, double x, double y, const char *text);
void chart_shade(const Chart *chart, double x0, double x1, double strength);
void chart_rule(const Chart *chart, double y);
/* An upright line, and a name for what follows it. */
void chart_mark(const Chart *chart, double x, const char *text);
void chart_group_label(const Chart *chart, double x, guint row, const char *text);

/* The least round number that is at least this. */
double chart_round_up(double value);

void page_begin(GString *out, const char *title);
void page_text(GString *out, const char *tag, const char *format, ...) G_GNUC_PRINTF(3, 4);
/* Ends the page, and writes it as index.html in the folder. */
gboolean page_save(GString *out, const char *folder, GError **error);
