/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec demo: the same H.264 packets through the same fades, without FEC and with it.
 *
 * One loop sets the pace. In each frame's time it sends the packets that are due, and shows what
 * was sent a fixed delay before. So a key takes effect at once, and a file that is written with no
 * display has just what a window would have shown. */
#include "commands.h"
#include "common/cli/interrupt.h"
#include "common/pipeline/launch.h"
#include "demo/conclusion.h"
#include "demo/dashboard.h"
#include "demo/output.h"
#include "demo/terminal.h"

#define USUAL_SECONDS 20
/* If more frames than this share are late, the user is told. */
#define MOST_LATE_SHARE 0.05
/* Timestamps are rounded, so a picture may seem to be this much later than its frame. */
#define ROUNDING_NS ((gint64)GST_MSECOND)

enum {
    /* The frames follow an input with a rate between these, and else have the usual one. */
    LEAST_FPS = 20,
    USUAL_FPS = 30,
    MOST_FPS = 60,
};

typedef struct Demo {
    DemoOptions options;
    Source *source;
    RadioLink *link;
    Output *output;
    Dashboard *dashboard;
    Controls controls;
    Playout playout;

    guint64 steps;     /* frames of the input's time, which stands still in a pause */
    guint64 frames;    /* that have been put out, or skipped */
    guint64 lag;       /* steps from sending to showing */
    gint64 end_ns;     /* of the input, once that is known; else 0 */
    gboolean is_paced; /* by the wall clock */
    guint64 beats;     /* frames of that clock, from origin_ns on */
    gint64 origin_ns, worst_lateness_ns;
    guint late_frames;
} Demo;

static void demo_clear(Demo *d)
{
    terminal_restore();
    playout_clear(&d->playout);
    g_clear_pointer(&d->dashboard, dashboard_free);
    g_clear_pointer(&d->output, output_free);
    g_clear_pointer(&d->link, link_free);
    g_clear_pointer(&d->source, source_free);
    demo_options_clear(&d->options);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Demo, demo_clear)

/* When a frame begins, in units of which a second has `rate`. */
static gint64 start_of(const Demo *d, guint64 frame, guint64 rate)
{
    const GstVideoInfo *format = dashboard_format(d->dashboard);

    return (gint64)gst_util_uint64_scale(frame, rate * format->fps_d, format->fps_n);
}

static gint64 time_of(const Demo *d, guint64 frame)
{
    return start_of(d, frame, GST_SECOND);
}

static gint64 limit_ns(const Demo *d)
{
    const double journey = bearer_options_seconds(&d->options.bearer);
    const gboolean is_watched = !output_path(d->output);

    if (d->options.seconds > 0)
        return (gint64)(d->options.seconds * GST_SECOND);
    if (source_has_end(d->source) || d->controls.was_used ||
        (is_watched && source_is_live(d->source)))
        return G_MAXINT64;
    return (gint64)((journey > 0 ? journey : USUAL_SECONDS) * GST_SECOND);
}

static gboolean send_step(Demo *d, GError **error)
{
    const gint64 now_ns = time_of(d, d->steps), next_ns = time_of(d, d->steps + 1);
    const gint64 until_ns = MIN(next_ns, limit_ns(d)) - ROUNDING_NS;
    ClipFlow flow;

    for (GstBuffer *packet; (packet = source_take(d->source, MAX(until_ns, 1), &flow, error));)
        link_send(d->link, flow, packet);
    link_advance(d->link, MAX(until_ns, now_ns));
    if (source_has_ended(d->source) || next_ns >= limit_ns(d) - ROUNDING_NS) {
        link_end(d->link);
        d->end_ns = next_ns;
    }
    return !*error && link_check(d->link, error);
}

static gboolean step(Demo *d, GError **error)
{
    Controls *c = &d->controls;
    const gboolean is_blocked = c->fade_left_ns > 0;

    link_set_blocked(d->link, is_blocked);
    c->fade_left_ns -= is_blocked ? time_of(d, 1) : 0;
    if (!d->end_ns && !send_step(d, error))
        return FALSE;
    if (d->steps >= d->lag)
        playout_advance(&d->playout, d->link, time_of(d, d->steps - d->lag) + ROUNDING_NS);

    const LinkCounts counts = link_count(d->link);
    dashboard_record(d->dashboard, &counts, is_blocked, &d->playout);
    d->steps++;
    return TRUE;
}

static void play_sound(Demo *d)
{
    const guint64 shown = d->steps - 1 - d->lag;
    const gint64 first = start_of(d, shown, LINK_SOUND_RATE);
    const gsize count = start_of(d, shown + 1, LINK_SOUND_RATE) - first;
    gint16 *samples = g_new0(gint16, count);
    GstBuffer *sound = gst_buffer_new_wrapped(samples, count * sizeof(*samples));

    if (!d->controls.is_paused)
        playout_read_sound(&d->playout, d->link, d->controls.heard_side, first, samples, count);
    sound->pts = time_of(d, d->frames);
    sound->duration = time_of(d, 1);
    output_play(d->output, sound);
}

/* Sleeps until the next frame is due, and returns whether there is still time to draw it. */
static gboolean await_frame(Demo *d)
{
    const gint64 now_ns = 1000 * g_get_monotonic_time();

    if (!d->beats)
        d->origin_ns = now_ns;

    const gint64 lateness_ns = now_ns - d->origin_ns - time_of(d, d->beats++);
    if (lateness_ns < 0)
        g_usleep(-lateness_ns / 1000);
    /* It cannot catch up, or was suspended. */
    if (lateness_ns > (gint64)GST_SECOND / 4)
        d->origin_ns += lateness_ns;
    else
        d->worst_lateness_ns = MAX(d->worst_lateness_ns, MIN(lateness_ns, time_of(d, 1)));
    d->late_frames += lateness_ns > time_of(d, 1);
    return lateness_ns <= time_of(d, 1) || d->beats % 2;
}

static gboolean put_out(Demo *d, gboolean has_time, GError **error)
{
    if (source_has_sound(d->source))
        play_sound(d);
    d->frames++;
    return (!has_time && !output_path(d->output)) ||
           output_show(d->output,
                       dashboard_draw(d->dashboard, &d->controls, &d->playout,
                                      time_of(d, d->steps - 1), d->frames - 1),
                       error);
}

static gboolean is_over(const Demo *d)
{
    return d->controls.wants_to_quit || interrupt_has_come() ||
           (d->end_ns && d->steps > d->lag && time_of(d, d->steps - d->lag) >= d->end_ns);
}

static gboolean play(Demo *d, GError **error)
{
    while (!is_over(d)) {
        const gboolean has_time = !d->is_paced || await_frame(d);

        for (char key; (key = output_read_key(d->output)) || (key = terminal_read_key());)
            controls_press(&d->controls, key);
        if ((!d->controls.is_paused && !step(d, error)) ||
            (d->steps > d->lag && !put_out(d, has_time, error)))
            return FALSE;
    }
    terminal_restore();
    link_end(d->link);
    if (d->steps > d->lag)
        playout_advance(&d->playout, d->link, time_of(d, d->steps - d->lag) - ROUNDING_NS);
    return output_finish(d->output, error);
}

static gboolean check_not_input(const Demo *d, GError **error)
{
    const char *path = output_path(d->output), *input = d->options.input;
    g_autofree char *uri = path && input ? launch_uri(input, NULL) : NULL;

    return !uri || !launch_is_same_file(uri, path) ||
           cli_misuse(error, "\"%s\" is the input: name another file with --output", path);
}

static void print_keys(const Controls *controls)
{
    g_print("Keys, in the window or here:");
    for (const char *const *key = controls_list_keys(controls); *key; key += 2)
        g_print("  [%s] %s", key[0], key[1]);
    g_print("\n");
}

static gboolean start(Demo *d, GError **error)
{
    const gboolean has_sound = source_has_sound(d->source), is_watched = !output_path(d->output);
    GstVideoInfo picture;

    demo_options_plan(&d->options, has_sound);
    d->link = link_new(&d->options, has_sound, error);
    if (!d->link || !source_start(d->source, &picture, error))
        return FALSE;

    const double fps = (double)picture.fps_n / picture.fps_d;
    const gboolean follows_input = fps >= LEAST_FPS && fps <= MOST_FPS;
    d->dashboard = dashboard_new(&picture, output_largest_size(d->output),
                                 follows_input ? picture.fps_n : USUAL_FPS,
                                 follows_input ? picture.fps_d : 1, is_watched);
    while (time_of(d, d->lag) < link_delay_ns(d->link))
        d->lag++;
    d->controls = controls_new(&d->options, d->source, d->link);
    d->is_paced = is_watched || source_is_live(d->source);
    interrupt_defer();
    if (is_watched) {
        print_keys(&d->controls);
        terminal_take_keys();
    }
    return output_start(d->output, dashboard_format(d->dashboard), has_sound, error);
}

static void conclude(const Demo *d)
{
    const char *path = output_path(d->output);

    if (!path && d->late_frames > MOST_LATE_SHARE * (double)d->beats)
        cli_note("warning: this machine could not keep real time, and %.0f%% of the frames were "
                 "late. Try a smaller --size.",
                 100.0 * d->late_frames / (double)d->beats);
    conclusion_print(
        &d->controls, &d->playout,
        path ? 0 : source_encoding_ns(d->source) + time_of(d, d->lag) + d->worst_lateness_ns);
    if (path)
        g_print("The video is in %s\n", path);
}

gboolean demo_command(int argc, char **argv, GError **error)
{
    g_auto(Demo) d = { 0 };

    if (!demo_options_read(&d.options, argc, argv, error) ||
        !(d.source = source_open(&d.options, error)))
        return FALSE;
    d.output = output_new(d.options.output);
    if (!check_not_input(&d, error) || !start(&d, error) || !play(&d, error))
        return FALSE;
    conclude(&d);
    return TRUE;
}
