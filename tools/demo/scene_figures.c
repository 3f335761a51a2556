/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/scene_figures.h"

#include <math.h>

enum {
    TYRE = 0x141414,
    GLASS = 0x22303c,
    STEEL = 0x6d737a,
    SKIN = 0xd9a37e,
    INK = 0x111111,
    WHITE = 0xffffff,
};

/* `x` is its middle and `y` its bottom. */
static void block(cairo_t *cr, guint32 colour, double x, double y, double width, double height)
{
    canvas_fill_box(cr, colour, x - width / 2, y, width, height);
}

static void pair(cairo_t *cr, guint32 colour, double x, double y, double width, double height)
{
    block(cr, colour, -x, y, width, height);
    block(cr, colour, x, y, width, height);
}

static void trapezoid(cairo_t *cr, guint32 colour, double y, double width, double top,
                      double top_width)
{
    canvas_set_colour(cr, colour, 1);
    cairo_move_to(cr, -width / 2, y);
    cairo_line_to(cr, width / 2, y);
    cairo_line_to(cr, top_width / 2, top);
    cairo_line_to(cr, -top_width / 2, top);
    cairo_fill(cr);
}

static void disc(cairo_t *cr, guint32 colour, double brightness, double x, double y, double radius)
{
    canvas_set_colour(cr, colour, brightness);
    cairo_arc(cr, x, y, radius, 0, 2 * G_PI);
    cairo_fill(cr);
}

/* As outlines, since glyphs would snap to whole pixels and so tremble. */
static void lettering(cairo_t *cr, guint32 colour, double x, double y, double width, double size,
                      const char *text)
{
    cairo_text_extents_t extents;

    cairo_save(cr);
    cairo_select_font_face(cr, CANVAS_FONT, CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_BOLD);
    cairo_set_font_size(cr, size);
    cairo_text_extents(cr, text, &extents);
    cairo_translate(cr, x - width / 2, y);
    cairo_scale(cr, width / MAX(extents.x_advance, size), -1);
    cairo_move_to(cr, 0, 0);
    cairo_text_path(cr, text);
    canvas_set_colour(cr, colour, 1);
    cairo_fill(cr);
    cairo_restore(cr);
}

static void shadow(cairo_t *cr, double width)
{
    cairo_set_source_rgba(cr, 0, 0, 0, 0.45);
    cairo_rectangle(cr, -width / 2, -0.06, width, 0.3);
    cairo_fill(cr);
}

void figure_van(cairo_t *cr, gboolean is_braking)
{
    shadow(cr, 2.1);
    pair(cr, TYRE, 0.76, 0, 0.3, 0.5);
    pair(cr, INK, 1.08, 1.35, 0.16, 0.26);
    block(cr, 0xe9ebee, 0, 0.42, 1.94, 0.95);
    trapezoid(cr, 0xf5f6f8, 1.35, 1.94, 2.2, 1.7);
    pair(cr, GLASS, 0.4, 1.5, 0.68, 0.52);
    pair(cr, 0x55708a, 0.4, 1.88, 0.68, 0.14);
    block(cr, STEEL, 0, 0.45, 0.02, 1.72);
    block(cr, 0x2b2d31, 0, 0.3, 2.0, 0.2);
    pair(cr, is_braking ? 0xff3524 : 0x9c1710, 0.88, 0.72, 0.15, 0.42);
    pair(cr, 0xffa31a, 0.88, 0.6, 0.15, 0.11);
    lettering(cr, 0x14508f, 0, 1.17, 1.4, 0.24, "CITY COURIER");
    lettering(cr, 0x14508f, 0, 0.98, 1.1, 0.14, "SAME DAY, ANY DAY");
    block(cr, INK, 0, 0.56, 1.18, 0.32);
    block(cr, 0xffd91f, 0, 0.58, 1.14, 0.28);
    lettering(cr, INK, 0, 0.63, 1.04, 0.25, "MC26 FEC");
}

void figure_car(cairo_t *cr, guint32 colour, gboolean is_oncoming)
{
    shadow(cr, 1.9);
    pair(cr, TYRE, 0.68, 0, 0.26, 0.4);
    block(cr, colour, 0, 0.25, 1.76, 0.65);
    trapezoid(cr, colour, 0.88, 1.7, 1.45, 1.25);
    trapezoid(cr, GLASS, 0.94, 1.48, 1.38, 1.16);
    pair(cr, is_oncoming ? 0xfffbe0 : 0xb3180f, 0.66, 0.62, 0.34, 0.16);
    block(cr, 0x2b2d31, 0, 0.22, 1.8, 0.16);
    block(cr, is_oncoming ? WHITE : 0xffd91f, 0, 0.44, 0.52, 0.12);
}

static void limb(cairo_t *cr, guint32 colour, double top, double x, double y, double width)
{
    canvas_set_colour(cr, colour, 1);
    cairo_set_line_width(cr, width);
    cairo_move_to(cr, 0, top);
    cairo_line_to(cr, x, y);
    cairo_stroke(cr);
}

void figure_walker(cairo_t *cr, guint32 coat, double stride)
{
    limb(cr, 0x232a38, 0.95, 0.28 * stride, 0, 0.17);
    limb(cr, 0x303a4d, 0.95, -0.28 * stride, 0, 0.17);
    block(cr, coat, 0, 0.85, 0.42, 0.66);
    limb(cr, coat, 1.45, 0.4 * stride, 0.85, 0.11);
    limb(cr, coat, 1.45, -0.4 * stride, 0.85, 0.11);
    disc(cr, SKIN, 1, 0, 1.65, 0.13);
}

void figure_tree(cairo_t *cr, guint32 leaves)
{
    block(cr, 0x5a4130, 0, 0, 0.28, 3.2);
    for (int i = 0; i < 7; i++)
        disc(cr, leaves, 0.7 + 0.08 * i, 0.9 * sin(2.4 * i), 3.3 + 0.25 * i, 1.0 - 0.05 * i);
}

void figure_sign(cairo_t *cr, const char *upper, const char *lower)
{
    block(cr, STEEL, -3.4, 0, 0.2, 5.2);
    block(cr, STEEL, -1.5, 4.6, 4.0, 0.16);
    block(cr, WHITE, 0, 3.7, 4.8, 2.0);
    block(cr, 0x0b5cad, 0, 3.78, 4.64, 1.84);
    lettering(cr, WHITE, 0, 4.8, 4.1, 0.8, upper);
    lettering(cr, WHITE, 0, 4.0, 3.0, 0.7, lower);
}
