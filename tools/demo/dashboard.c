/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/dashboard.h"

#include "demo/canvas.h"

#include <math.h>

/* Heights are in units of the font's size, which follows the frame's width. */
#define LEAST_UNIT 12.0
#define UNITS_ACROSS 72.0
#define LABEL_UNITS 3.2
#define LINE_UNITS 1.5
#define LANE_UNITS 1.1
#define MARGIN_UNITS 0.6
#define LANE_NAME_UNITS 7.2

enum {
    LEAST_HALF_WIDTH = 320,
    LANES = 1 + SIDES,
    LANE_SECONDS = 10,
    COST_SECONDS = 3,
    MOST_MOMENTS = 1024, /* over LANE_SECONDS at 60 frames a second */
};

/* Colours that people with colour blindness can tell apart */
enum {
    BACKGROUND = 0x15181d,
    LANE = 0x2c313a,
    BRIGHT = 0xffffff,
    DIM = 0xb9c0cc,
    INTACT = 0x2fbf9b,
    DAMAGED = 0xff6a3d,
    FADE = 0xffd23f,
};

/* One frame's time. */
typedef struct Moment {
    LinkCounts counts;
    double lost_share; /* of what the radio sent in it */
    gboolean has_picture, is_damaged[SIDES];
} Moment;

struct Dashboard {
    GstVideoInfo format;
    PictureSize picture; /* as it is drawn */
    double unit;
    gboolean shows_keys;
    GstVideoConverter *converter;
    Moment moments[MOST_MOMENTS];
    guint64 count;
};

static int label_height(const Dashboard *d)
{
    return (int)(LABEL_UNITS * d->unit);
}

static int strip_height(const Dashboard *d)
{
    return (int)(((2 + d->shows_keys) * LINE_UNITS + LANES * LANE_UNITS + MARGIN_UNITS) * d->unit);
}

/* A half is as wide as its picture, unless its label needs more. */
static PictureSize lay_out(Dashboard *d, PictureSize true_size, PictureSize largest)
{
    const guint least_half = MIN(LEAST_HALF_WIDTH, largest.width / 2);
    const PictureSize enlarged = picture_fit(true_size, (PictureSize){ least_half, least_half });
    PictureSize box = { MIN(MAX(true_size.width, enlarged.width), largest.width / 2),
                        MAX(true_size.height, enlarged.height) };

    for (;; box.height -= 2) {
        d->picture = picture_fit(true_size, box);

        const guint width = 2 * MAX(d->picture.width, least_half);
        d->unit = MAX(width / UNITS_ACROSS, LEAST_UNIT);

        const guint height = (label_height(d) + d->picture.height + strip_height(d) + 1) / 2 * 2;
        if (height <= largest.height || box.height < LEAST_HALF_WIDTH / 4)
            return (PictureSize){ width, height };
    }
}

Dashboard *dashboard_new(const GstVideoInfo *picture, PictureSize largest, gint fps_n, gint fps_d,
                         gboolean shows_keys)
{
    Dashboard *d = g_new0(Dashboard, 1);

    d->shows_keys = shows_keys;
    d->format = canvas_format(lay_out(d, picture_true_size(picture), largest), fps_n, fps_d);
    return d;
}

void dashboard_free(Dashboard *d)
{
    g_clear_pointer(&d->converter, gst_video_converter_free);
    g_free(d);
}

const GstVideoInfo *dashboard_format(const Dashboard *d)
{
    return &d->format;
}

/* Before the start, all is zero. */
static const Moment *moment_ago(const Dashboard *d, guint frames)
{
    static const Moment nothing;

    return frames < d->count ? &d->moments[(d->count - 1 - frames) % MOST_MOMENTS] : &nothing;
}

static guint frames_in(const Dashboard *d, double seconds)
{
    return (guint)lround(seconds * d->format.fps_n / d->format.fps_d);
}

static double share_of(guint64 part, guint64 whole)
{
    return whole ? (double)part / (double)whole : 0;
}

void dashboard_record(Dashboard *d, const LinkCounts *counts, gboolean is_blocked,
                      const Playout *playout)
{
    const LinkCounts *before = &moment_ago(d, 0)->counts;
    const double lost_share =
        share_of(counts->lost_on_air - before->lost_on_air, counts->on_air - before->on_air);

    d->moments[d->count++ % MOST_MOMENTS] =
        (Moment){ *counts,
                  is_blocked ? 1 : lost_share,
                  playout->frames > 0,
                  { playout->damage[SIDE_BARE].is_damaged,
                    playout->damage[SIDE_PROTECTED].is_damaged } };
}

typedef struct Text {
    guint32 colour;
    double size;
    gboolean is_bold, ends_at_x;
} Text;

/* Returns its width. `y` is its middle. */
static double draw_text(cairo_t *cr, Text style, double x, double y, const char *text)
{
    cairo_text_extents_t extents;

    cairo_select_font_face(cr, CANVAS_FONT, CAIRO_FONT_SLANT_NORMAL,
                           style.is_bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cr, style.size);
    cairo_text_extents(cr, text, &extents);
    canvas_set_colour(cr, style.colour, 1);
    cairo_move_to(cr, round(x - (style.ends_at_x ? extents.x_advance : 0)),
                  round(y + 0.36 * style.size));
    cairo_show_text(cr, text);
    return extents.x_advance;
}

static void draw_picture(Dashboard *d, const Canvas *canvas, Side side, GstSample *sample)
{
    const int half = d->format.width / 2, left = side * half + (half - (int)d->picture.width) / 2;
    GstVideoFrame from, to = { .info = d->format };
    GstVideoInfo info;

    if (!sample || !gst_video_info_from_caps(&info, gst_sample_get_caps(sample)) ||
        !gst_video_frame_map(&from, &info, gst_sample_get_buffer(sample), GST_MAP_READ))
        return;
    /* The converter can change neither the rate nor the interlacing. */
    from.info.fps_n = d->format.fps_n;
    from.info.fps_d = d->format.fps_d;
    from.info.interlace_mode = GST_VIDEO_INTERLACE_MODE_PROGRESSIVE;
    from.flags = GST_VIDEO_FRAME_FLAG_NONE;
    /* It gets only its own part of the canvas, since it may clear whole lines of what it gets. */
    to.info.width = (int)d->picture.width;
    to.info.height = (int)d->picture.height;
    to.data[0] = canvas->map.data + label_height(d) * d->format.stride[0] +
                 left * GST_VIDEO_INFO_COMP_PSTRIDE(&d->format, 0);
    if (!d->converter)
        d->converter = gst_video_converter_new(
            &from.info, &to.info,
            gst_structure_new("options", GST_VIDEO_CONVERTER_OPT_RESAMPLER_METHOD,
                              GST_TYPE_VIDEO_RESAMPLER_METHOD, GST_VIDEO_RESAMPLER_METHOD_LINEAR,
                              NULL));
    cairo_surface_flush(cairo_get_target(canvas->cr));
    gst_video_converter_frame(d->converter, &from, &to);
    cairo_surface_mark_dirty(cairo_get_target(canvas->cr));
    gst_video_frame_unmap(&from);
}

static void draw_label(const Dashboard *d, cairo_t *cr, Side side, const Controls *controls,
                       const Playout *playout)
{
    const double u = d->unit, half = d->format.width / 2.0, left = side * half + MARGIN_UNITS * u;
    const LinkCounts *counts = &moment_ago(d, 0)->counts;
    const Damage *damage = &playout->damage[side];
    const gboolean is_heard = side == controls->heard_side && source_has_sound(controls->source);
    g_autofree char *title = g_strconcat(side == SIDE_BARE      ? "Without FEC"
                                         : controls->fec_is_off ? "FEC is off"
                                                                : "With FEC",
                                         is_heard ? "  ♪" : "", NULL);
    g_autofree char *figures =
        g_strdup_printf("%.1f%% of packets lost, %.0f%% of frames damaged",
                        100 * share_of(counts->lost[side], counts->expected[side]),
                        ceil(100 * share_of(damage->frames, playout->frames)));

    draw_text(cr, (Text){ BRIGHT, 1.25 * u, .is_bold = TRUE }, left, 1.0 * u, title);
    draw_text(cr, (Text){ DIM, .size = u }, left, 2.35 * u, figures);
    draw_text(cr, (Text){ damage->is_damaged ? DAMAGED : INTACT, u, TRUE, TRUE },
              (side + 1) * half - MARGIN_UNITS * u, 1.0 * u,
              damage->is_damaged ? "DAMAGED" : "CLEAR");
}

/* A picture stands under the fades that its packets met, so the pictures' lanes end early by the
 * delay. */
static void draw_lane(const Dashboard *d, cairo_t *cr, guint lane, double top, gint64 delay_ns)
{
    static const char *const names[LANES] = { "Fades", "Without FEC", "With FEC" };
    const double u = d->unit, left = (MARGIN_UNITS + LANE_NAME_UNITS) * u;
    const double right = d->format.width - MARGIN_UNITS * u, height = round(0.8 * LANE_UNITS * u);
    const guint frames = frames_in(d, LANE_SECONDS);
    const guint lag = lane ? frames_in(d, (double)delay_ns / GST_SECOND) : 0;

    draw_text(cr, (Text){ DIM, .size = MAX(0.85 * u, LEAST_UNIT - 1) }, MARGIN_UNITS * u,
              top + height / 2, names[lane]);
    canvas_fill_box(cr, LANE, round(left), round(top), round(right) - round(left), height);
    for (guint ago = 0; ago + lag < frames; ago++) {
        const Moment *m = moment_ago(d, ago);
        const double end = round(right - (right - left) * (ago + lag) / frames);
        const double start = round(right - (right - left) * (ago + lag + 1) / frames);
        const double filled = lane ? height : round(height * (0.35 + 0.65 * m->lost_share));

        if (lane ? m->has_picture : m->lost_share > 0)
            canvas_fill_box(cr,
                            !lane                     ? FADE
                            : m->is_damaged[lane - 1] ? DAMAGED
                                                      : INTACT,
                            start, round(top) + height - filled, end - start, filled);
    }
}

static char *describe_cost(const Dashboard *d, const Controls *controls)
{
    const guint frames = (guint)MIN(frames_in(d, COST_SECONDS), d->count);
    const LinkCounts *now = &moment_ago(d, 0)->counts, *then = &moment_ago(d, frames)->counts;
    const double to_kbit = 8e-3 * d->format.fps_n / d->format.fps_d / MAX(frames, 1);
    const guint64 media = now->media_bytes - then->media_bytes,
                  fec = now->fec_bytes - then->fec_bytes;

    if (controls->fec_is_off)
        return g_strdup("FEC is off, so no repair is sent");
    return g_strdup_printf(
        "Error correction (FEC) costs %.0f%% more bits (+%.0f kbit/s) and %d ms of delay",
        100 * share_of(fec, media), to_kbit * (double)fec, controls->options->latency_ms);
}

static void draw_keys(const Dashboard *d, cairo_t *cr, const Controls *controls, double y)
{
    const double u = d->unit;
    double x = MARGIN_UNITS * u;

    for (const char *const *key = controls_list_keys(controls); *key; key += 2) {
        x += draw_text(cr, (Text){ FADE, u, .is_bold = TRUE }, x, y, key[0]) + 0.35 * u;
        x += draw_text(cr, (Text){ DIM, .size = u }, x, y, key[1]) + 1.1 * u;
    }
}

static void draw_strip(const Dashboard *d, cairo_t *cr, const Controls *controls, gint64 now_ns,
                       gint64 delay_ns)
{
    const double u = d->unit, left = MARGIN_UNITS * u, line = LINE_UNITS * u;
    g_autofree char *channel = controls_describe_channel(controls, now_ns);
    g_autofree char *radio =
        g_strconcat(controls->is_paused ? "PAUSED.  " : "", "Radio: ", channel, NULL);
    g_autofree char *cost = describe_cost(d, controls);
    double y = label_height(d) + d->picture.height + left / 2;

    draw_text(cr, (Text){ BRIGHT, .size = u }, left, y + line / 2, radio);
    y += line;
    for (guint lane = 0; lane < LANES; lane++)
        draw_lane(d, cr, lane, y + lane * LANE_UNITS * u, delay_ns);
    y += LANES * LANE_UNITS * u;
    draw_text(cr, (Text){ BRIGHT, .size = u }, left, y + line / 2, cost);
    if (d->shows_keys)
        draw_keys(d, cr, controls, y + 1.5 * line);
}

GstBuffer *dashboard_draw(Dashboard *d, const Controls *controls, const Playout *playout,
                          gint64 now_ns, guint64 frame)
{
    const double divider = 2 * round(d->unit / 6);
    Canvas canvas = canvas_begin(&d->format);

    canvas_fill_box(canvas.cr, BACKGROUND, 0, 0, d->format.width, d->format.height);
    for (Side side = 0; side < SIDES; side++) {
        draw_picture(d, &canvas, side, playout->shown[side]);
        draw_label(d, canvas.cr, side, controls, playout);
    }
    canvas_fill_box(canvas.cr, BRIGHT, (d->format.width - divider) / 2, 0, divider,
                    label_height(d) + d->picture.height);
    draw_strip(d, canvas.cr, controls, now_ns, now_ns - playout->time_ns);
    return canvas_end(&canvas, &d->format, frame);
}
