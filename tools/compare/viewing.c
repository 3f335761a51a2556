/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/viewing.h"

#include "common/cli.h"
#include "common/launch.h"
#include "common/progress.h"

#include <gst/app/app.h>

/* One decoder, and the picture that it last gave. */
typedef struct Screen {
    GstElement *pipeline;
    GstSample *shown, *next;
    gboolean ended;
    gint64 frozen_since_ns; /* the first frame that it missed, or -1 */
} Screen;

typedef struct Session {
    Screen screens[LINEUP_SCHEMES + 1]; /* the first has no loss */
    GstElement *video;
} Session;

void viewing_clear(Viewing *v)
{
    for (Contestant *c = v->contestants; c < v->contestants + v->count; c++) {
        outcome_free(c->outcome);
        g_clear_pointer(&c->frames, g_array_unref);
        gst_clear_buffer(&c->worst_mosaic);
    }
    g_clear_pointer(&v->times_ns, g_array_unref);
}

static void session_clear(Session *s)
{
    for (Screen *screen = s->screens; screen <= s->screens + LINEUP_SCHEMES; screen++) {
        g_clear_pointer(&screen->shown, gst_sample_unref);
        g_clear_pointer(&screen->next, gst_sample_unref);
        g_clear_pointer(&screen->pipeline, launch_free);
    }
    g_clear_pointer(&s->video, launch_free);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Session, session_clear)

static gboolean open_screen(Screen *screen, const Clip *clip, const Outcome *d, GError **error)
{
    clip = d && d->recut ? d->recut : clip;
    screen->pipeline = launch(error,
                              "appsrc name=in format=time ! %s max-errors=-1 ! appsink name=out "
                              "sync=false async=false max-buffers=2",
                              clip->codec->decoder);
    screen->frozen_since_ns = -1;
    if (!screen->pipeline)
        return FALSE;
    gst_element_set_state(screen->pipeline, GST_STATE_PLAYING);
    clip_feed(clip, launch_child(screen->pipeline, "in"), clip->packets->len,
              d ? d->delay_ns : NULL);
    return TRUE;
}

static gint64 time_of(GstSample *sample)
{
    return (gint64)GST_BUFFER_PTS(gst_sample_get_buffer(sample));
}

/* Returns whether a new picture came. A decoder that gives up leaves its last one on the screen. */
static gboolean advance(Screen *screen, gint64 time_ns)
{
    for (gboolean fresh = FALSE;; fresh = TRUE) {
        g_autoptr(GError) ignored = NULL;

        if (!screen->next && !screen->ended)
            screen->next = launch_pull(screen->pipeline, "out", &ignored);
        screen->ended = !screen->next;
        if (screen->ended || time_of(screen->next) > time_ns)
            return fresh;
        g_clear_pointer(&screen->shown, gst_sample_unref);
        screen->shown = g_steal_pointer(&screen->next);
    }
}

/* Black stands in for no picture, or one of the wrong size. */
static void map_picture(GstVideoFrame *frame, GstSample *sample, const GstVideoInfo *expected)
{
    GstVideoInfo info;

    if (sample && gst_video_info_from_caps(&info, gst_sample_get_caps(sample)) &&
        info.width == expected->width && info.height == expected->height &&
        gst_video_frame_map(frame, &info, gst_sample_get_buffer(sample), GST_MAP_READ))
        return;

    g_autoptr(GstBuffer) black = mosaic_new_buffer(&(Mosaic){ .info = *expected });
    gst_video_frame_map(frame, expected, black, GST_MAP_READ);
}

static void note_freeze(Contestant *c, Screen *screen, gint64 time_ns, gboolean fresh)
{
    if (screen->frozen_since_ns >= 0)
        c->longest_freeze_ns = MAX(c->longest_freeze_ns, time_ns - screen->frozen_since_ns);
    if (fresh || screen->frozen_since_ns < 0)
        screen->frozen_since_ns = fresh ? -1 : time_ns;
}

static GstBuffer *view_frame(Viewing *v, Session *s, GstSample *sample, const GstVideoInfo *info)
{
    const gint64 time_ns = time_of(sample);
    GstBuffer *mosaic = mosaic_new_buffer(&v->mosaic);
    GstVideoFrame reference, picture;

    map_picture(&reference, sample, info);
    mosaic_draw(&v->mosaic, mosaic, 0, &reference);
    for (guint i = 0; i < v->count; i++) {
        Screen *screen = &s->screens[i + 1];

        note_freeze(&v->contestants[i], screen, time_ns, advance(screen, time_ns));
        map_picture(&picture, screen->shown, info);

        const Likeness likeness = likeness_of(&reference, &picture);
        g_array_append_val(v->contestants[i].frames, likeness);
        mosaic_draw(&v->mosaic, mosaic, (int)i + 1, &picture);
        gst_video_frame_unmap(&picture);
    }
    gst_video_frame_unmap(&reference);
    mosaic->pts = time_ns;
    /* The muxer would leave out a last frame that has no duration. */
    if (v->times_ns->len)
        mosaic->duration = time_ns - g_array_index(v->times_ns, gint64, v->times_ns->len - 1);
    g_array_append_val(v->times_ns, time_ns);
    return mosaic;
}

static void add_to_totals(Contestant *c, GstBuffer *mosaic)
{
    const guint frame = c->frames->len - 1;
    const Likeness now = contestant_frame(c, frame);

    c->mean.mse += (now.mse - c->mean.mse) / c->frames->len;
    c->mean.ssim += (now.ssim - c->mean.ssim) / c->frames->len;
    c->damaged += ((now.mse > 0) - c->damaged) / c->frames->len;
    if (now.mse > 0 && (!c->worst_mosaic || now.ssim < contestant_frame(c, c->worst_frame).ssim)) {
        c->worst_frame = frame;
        gst_buffer_replace(&c->worst_mosaic, mosaic);
    }
}

static gboolean open_video(Viewing *v, Session *s, const char *path, GError **error)
{
    s->video = mosaic_launch(
        &v->mosaic,
        "x264enc speed-preset=superfast pass=qual quantizer=26 tune=zerolatency threads=1"
        " ! mp4mux ! filesink name=file async=false",
        error);
    if (!s->video)
        return FALSE;
    g_object_set(launch_child(s->video, "file"), "location", path, NULL);
    gst_element_set_state(s->video, GST_STATE_PLAYING);
    return TRUE;
}

static gboolean view_all(Viewing *v, Session *s, const char *video_path, Progress *progress,
                         GError **error)
{
    GstVideoInfo info = { 0 };

    for (double done_s = 0;;) {
        g_autoptr(GstSample) sample = launch_pull(s->screens[0].pipeline, "out", error);

        if (!sample)
            return !*error &&
                   (v->times_ns->len || cli_fail(error, "the encoded video did not decode"));
        if (!v->times_ns->len) {
            gst_video_info_from_caps(&info, gst_sample_get_caps(sample));
            mosaic_init(&v->mosaic, &info, v->labels, (int)v->count + 1);
            if (video_path && !open_video(v, s, video_path, error))
                return FALSE;
        }

        g_autoptr(GstBuffer) mosaic = view_frame(v, s, sample, &info);
        for (guint i = 0; i < v->count; i++)
            add_to_totals(&v->contestants[i], mosaic);
        if (s->video && !launch_push(s->video, "in", gst_buffer_ref(mosaic), error))
            return FALSE;
        progress_advance(progress, viewing_seconds(v, v->times_ns->len - 1) - done_s);
        done_s = viewing_seconds(v, v->times_ns->len - 1);
    }
}

gboolean viewing_run(Viewing *v, const Clip *clip, const char *video_path, GError **error)
{
    g_auto(Session) s = { 0 };
    Progress progress;

    v->times_ns = g_array_new(FALSE, FALSE, sizeof(gint64));
    v->labels[0] = "no loss";
    for (guint i = 0; i < v->count; i++) {
        v->labels[i + 1] = v->contestants[i].name;
        v->contestants[i].frames = g_array_new(FALSE, FALSE, sizeof(Likeness));
    }
    for (guint i = 0; i <= v->count; i++)
        if (!open_screen(&s.screens[i], clip, i ? v->contestants[i - 1].outcome : NULL, error))
            return FALSE;
    progress_start(&progress,
                   1e-3 + (double)clip_packet(clip, clip->packets->len - 1)->time_ns / GST_SECOND);

    const gboolean viewed = view_all(v, &s, video_path, &progress, error);
    progress_end(&progress);
    if (viewed && s.video)
        gst_app_src_end_of_stream(GST_APP_SRC(launch_child(s.video, "in")));
    return viewed && (!s.video || launch_finish(s.video, error));
}
