/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/scene.h"

#include "demo/scene_figures.h"
#include "util/random.h"

#include <gst/app/app.h>
#include <math.h>

/* The world is in metres: x to the right of the road's middle, y up, and z along the road. The
 * picture is drawn as if it were this high, and scaled. */
#define HEIGHT 480.0
#define FOCAL_LENGTH 560.0
#define EYE_HEIGHT 1.35
#define SPEED 13.0
#define NEAREST 1.0
#define KERB 5.2
#define FRONTAGE 8.5
/* The street is made of blocks of this length, each with houses and traffic by its number. */
#define BLOCK 11.0

enum {
    FPS = 30,
    VISIBLE_BLOCKS = 12,
    SIGN_BLOCKS = 6,
};

typedef struct View {
    cairo_t *cr;
    double seconds;
    double x, z; /* the camera's */
    double bend; /* of the road ahead */
} View;

static const guint32 walls[] = { 0xb5563c, 0xd9c7a0, 0x8d99a6, 0xc98f4f,
                                 0x7d4a3b, 0xe3ded2, 0x6f8f7a };
static const guint32 paints[] = { 0xc0281e, 0x1f5fae, 0xe8e8e8, 0x2a2c30,
                                  0xe0a41c, 0x2e8b57, 0xf06a1d };

/* The same block and purpose always give the same number. */
static guint pick(gint64 block, guint purpose, guint count)
{
    return (guint)(random_bits(purpose, (guint64)block) % count);
}

/* Returns the pixels to a metre at that distance. */
static double project(const View *v, double *x, double *y, double z)
{
    const double ahead = fmax(z - v->z, NEAREST), scale = FOCAL_LENGTH / ahead;

    *x = (*x - v->x + v->bend * ahead * ahead) * scale;
    *y = (EYE_HEIGHT - *y) * scale;
    return scale;
}

/* Adds a flat piece to the path, from one cross-section of the street to another. */
static void add_panel(const View *v, double x0, double y0, double x1, double y1, double z0,
                      double z1)
{
    const double corners[4][3] = { { x0, y0, z0 }, { x1, y1, z0 }, { x1, y1, z1 }, { x0, y0, z1 } };

    cairo_new_sub_path(v->cr);
    for (int i = 0; i < 4; i++) {
        double x = corners[i][0], y = corners[i][1];

        project(v, &x, &y, corners[i][2]);
        cairo_line_to(v->cr, x, y);
    }
}

static void fill(const View *v, guint32 colour, double brightness)
{
    canvas_set_colour(v->cr, colour, brightness);
    cairo_fill(v->cr);
}

/* Sets up the drawing of a figure there. Returns FALSE if it is behind the camera; else it is for
 * the caller to cairo_restore(). */
static gboolean stand_at(const View *v, double x, double z)
{
    double y = 0;
    const double scale = project(v, &x, &y, z);

    if (z - v->z <= NEAREST)
        return FALSE;
    cairo_save(v->cr);
    cairo_translate(v->cr, x, y);
    cairo_scale(v->cr, scale, -scale);
    return TRUE;
}

static void draw_sky(const View *v, double width)
{
    cairo_pattern_t *sky = cairo_pattern_create_linear(0, -HEIGHT / 2, 0, 0);

    cairo_pattern_add_color_stop_rgb(sky, 0, 0.33, 0.56, 0.86);
    cairo_pattern_add_color_stop_rgb(sky, 1, 0.84, 0.9, 0.95);
    cairo_set_source(v->cr, sky);
    cairo_paint(v->cr);
    cairo_pattern_destroy(sky);
    for (int i = -20; i < 20; i++)
        canvas_fill_box(v->cr, i % 2 ? 0xa7b6c6 : 0x98a9bb, 24 * i, 0, 24, -25.0 - pick(i, 0, 50));
    canvas_fill_box(v->cr, 0x55585d, -width, 0, 2 * width, HEIGHT);
}

static void draw_ground(const View *v, gint64 block)
{
    const double z = (double)block * BLOCK;

    for (int side = -1; side <= 1; side += 2) {
        for (int slab = 0; slab < 4; slab++) {
            add_panel(v, side * KERB, 0, side * FRONTAGE, 0, z + slab * BLOCK / 4,
                      z + (slab + 1) * BLOCK / 4);
            fill(v, 0xb0aca4, slab % 2 ? 1 : 0.9);
        }
        add_panel(v, side * (KERB - 0.3), 0, side * (KERB - 0.18), 0, z, z + BLOCK);
        fill(v, 0xe8c531, 1);
    }
    add_panel(v, pick(block, 1, 7) - 4.5, 0, pick(block, 1, 7) - 3.0, 0, z + 2, z + 6);
    fill(v, 0x47494e, 1);
    for (int line = -1; line <= 1; line += 2)
        for (int dash = 0; dash < 2; dash++)
            add_panel(v, 1.7 * line - 0.08, 0, 1.7 * line + 0.08, 0, z + dash * BLOCK / 2,
                      z + dash * BLOCK / 2 + 2.5);
    for (int stripe = -4; block % SIGN_BLOCKS == 0 && stripe <= 4; stripe++)
        add_panel(v, stripe - 0.28, 0, stripe + 0.28, 0, z + 7, z + 10);
    fill(v, 0xf2f2f2, 1);
}

static void draw_house(const View *v, gint64 block, int side)
{
    const gint64 house = 2 * block + (side > 0);
    const double z = (double)block * BLOCK, x = side * FRONTAGE;
    const guint floors = 2 + pick(house, 2, 3);
    const guint32 wall = walls[pick(house, 3, G_N_ELEMENTS(walls))];

    if (stand_at(v, x, z)) {
        canvas_set_colour(v->cr, wall, 0.72);
        cairo_rectangle(v->cr, 0, 0, side * 14, 3.0 * floors + 0.6);
        cairo_fill(v->cr);
        cairo_restore(v->cr);
    }
    add_panel(v, x, 0, x, 3.0 * floors + 0.6, z, z + BLOCK);
    fill(v, wall, side < 0 ? 1 : 0.86);
    for (int pane = 0; pane < 2; pane++) {
        const double inset = 0.14 * pane;

        for (guint floor = 0; floor < floors; floor++)
            for (int i = 0; i < 3; i++)
                add_panel(v, x, 3.0 * floor + (floor ? 1 : 0.4) + inset, x,
                          3.0 * floor + 2.6 - inset, z + 3.5 * i + 1 + inset,
                          z + 3.5 * i + 3 - inset);
        fill(v, pane ? 0x2d4256 : 0xf1eee6, 1);
    }
    add_panel(v, x, 3.2, x - side * 0.9, 2.7, z + 0.8, z + 6.6);
    fill(v, paints[pick(house, 4, G_N_ELEMENTS(paints))], 1);
}

static void draw_pavement(const View *v, gint64 block, int side)
{
    const gint64 house = 2 * block + (side > 0);
    const double z = (double)block * BLOCK;

    if (pick(house, 5, 3) == 0 && stand_at(v, side * (KERB + 1.2), z + 8)) {
        figure_tree(v->cr, pick(house, 6, 2) ? 0x4f9a3c : 0x7aa334);
        cairo_restore(v->cr);
    }
    if (pick(house, 7, 3) &&
        stand_at(v, side * (KERB + 1.6 + 0.9 * sin(v->seconds + (double)house)), z + 5)) {
        figure_walker(v->cr, paints[pick(house, 8, G_N_ELEMENTS(paints))],
                      sin(6 * v->seconds + (double)house));
        cairo_restore(v->cr);
    }
    if (side < 0 && pick(house, 9, 3) == 0 && stand_at(v, 1.1 - KERB, z + 2)) {
        figure_car(v->cr, paints[pick(house, 10, G_N_ELEMENTS(paints))], FALSE);
        cairo_restore(v->cr);
    }
}

/* Oncoming cars are three blocks apart, and go as fast as the camera. */
static void draw_traffic(const View *v, gint64 block)
{
    static const char *const signs[][2] = { { "HOSPITAL", "400 m ↑" },
                                            { "FIRE STATION", "Gate 2 →" },
                                            { "TOWN HALL", "← Ring road" } };
    const double driven = SPEED * v->seconds;
    const gint64 car = block + (gint64)ceil(driven / BLOCK);

    if (car % 3 == 0 && stand_at(v, 3.5, (double)car * BLOCK - driven)) {
        figure_car(v->cr, paints[pick(car, 11, G_N_ELEMENTS(paints))], TRUE);
        cairo_restore(v->cr);
    }
    if (block % SIGN_BLOCKS == SIGN_BLOCKS / 2 && stand_at(v, -2.2, (double)block * BLOCK)) {
        const char *const *sign = signs[block / SIGN_BLOCKS % G_N_ELEMENTS(signs)];

        figure_sign(v->cr, sign[0], sign[1]);
        cairo_restore(v->cr);
    }
}

static double weave(double seconds)
{
    return 0.9 * sin(1.1 * seconds) + 0.35 * sin(2.3 * seconds) - 0.3;
}

static void draw_van(const View *v)
{
    const double t = v->seconds;

    if (!stand_at(v, weave(t), v->z + 6.2 + 1.5 * sin(0.8 * t)))
        return;
    cairo_rotate(v->cr, 0.02 * sin(1.1 * t + 0.6));
    cairo_translate(v->cr, 0, 0.015 * sin(9 * t));
    figure_van(v->cr, cos(0.8 * t) < -0.3);
    cairo_restore(v->cr);
}

/* The camera follows the van's line a little late, and shakes with the road. */
static void draw_street(cairo_t *cr, double width, double t)
{
    const View v = { cr, t, 0.7 * weave(t - 0.9), SPEED * t, 0.0016 * sin(0.45 * t) };
    const gint64 nearest = (gint64)(v.z / BLOCK);

    cairo_translate(cr, width / 2 + 42 * sin(1.3 * t) + 9 * sin(4.7 * t),
                    0.52 * HEIGHT + 7 * sin(3.1 * t) + 3 * sin(8.3 * t));
    cairo_rotate(cr, 0.025 * sin(1.7 * t));
    draw_sky(&v, width);
    for (gint64 block = nearest + VISIBLE_BLOCKS; block >= nearest; block--)
        draw_ground(&v, block);
    for (gint64 block = nearest + VISIBLE_BLOCKS; block >= nearest; block--) {
        for (int side = -1; side <= 1; side += 2) {
            draw_house(&v, block, side);
            draw_pavement(&v, block, side);
        }
        draw_traffic(&v, block);
    }
    draw_van(&v);
}

typedef struct Scene {
    GstVideoInfo format;
    guint64 frame;
} Scene;

static void draw_next(GstAppSrc *appsrc, G_GNUC_UNUSED guint bytes, gpointer scene)
{
    Scene *s = scene;
    Canvas canvas = canvas_begin(&s->format);
    const double scale = s->format.height / HEIGHT;
    cairo_font_options_t *unhinted = cairo_font_options_create();

    cairo_font_options_set_hint_style(unhinted, CAIRO_HINT_STYLE_NONE);
    cairo_font_options_set_hint_metrics(unhinted, CAIRO_HINT_METRICS_OFF);
    cairo_set_font_options(canvas.cr, unhinted);
    cairo_font_options_destroy(unhinted);
    cairo_set_antialias(canvas.cr, CAIRO_ANTIALIAS_FAST);
    cairo_scale(canvas.cr, scale, scale);
    draw_street(canvas.cr, s->format.width / scale, (double)s->frame / FPS);
    gst_app_src_push_buffer(appsrc, canvas_end(&canvas, &s->format, s->frame++));
}

void scene_play(GstElement *appsrc, PictureSize size)
{
    const Scene scene = { .format = canvas_format(size, FPS, 1) };
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&scene.format);

    g_object_set(appsrc, "caps", caps, "format", GST_FORMAT_TIME, NULL);
    gst_app_src_set_callbacks(GST_APP_SRC(appsrc), &(GstAppSrcCallbacks){ .need_data = draw_next },
                              g_memdup2(&scene, sizeof(scene)), g_free);
}
