/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/source.h"

#include "common/cli/interrupt.h"
#include "common/pipeline/codec.h"
#include "common/pipeline/input_source.h"
#include "common/pipeline/launch.h"
#include "common/pipeline/picture.h"
#include "demo/scene.h"

#include <gst/app/app.h>

#define USUAL_SIZE ((PictureSize){ 640, 480 })
#define POLL_NS (50 * GST_MSECOND)
/* A live input whose times stray further than this from the demo's is put right. */
#define MOST_DRIFT_NS (300 * (gint64)GST_MSECOND)
/* Sound may be stored well ahead of its pictures, or behind them. */
#define SOUND_QUEUE "queue max-size-buffers=0 max-size-bytes=0 max-size-time=5000000000"
#define PACKET_SINK "appsink sync=false async=false max-buffers=16"

enum {
    /* A file's sound that keeps the pictures waiting this many polls has paused. */
    SOUND_POLLS = 4,
    KEY_FRAME_DISTANCE = 30,
};

typedef struct Track {
    GstAppSink *sink; /* or NULL */
    GstBuffer *next;  /* with its running time as PTS */
    gboolean has_ended, is_silent;
} Track;

struct Source {
    const DemoOptions *options;
    Input input;
    Clip *capture;
    GstElement *pipeline;
    InputSource feed;
    Track tracks[CLIP_FLOWS];
    gint64 offset_ns;                    /* from the input's running time to the demo's time */
    gint is_paused, longest_encoding_us; /* atomic */
    gint64 encoding_since_us;
};

Source *source_open(const DemoOptions *o, GError **error)
{
    g_autoptr(Source) s = g_new0(Source, 1);

    s->options = o;
    if (o->input && cli_is_capture(o->input)) {
        s->capture = capture_to_clip(o->input, &o->capture, 0, error);
        s->input.video.exists = TRUE;
        s->input.audio.exists = s->capture && codec_sound_decoder(s->capture->caps[CLIP_SOUND]);
        s->input.name = g_strdup(o->input);
    } else if (o->input) {
        input_open(&s->input, o->input, FALSE, error);
    }
    return *error ? NULL : g_steal_pointer(&s);
}

void source_free(Source *s)
{
    g_clear_pointer(&s->pipeline, launch_free);
    for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++)
        gst_clear_buffer(&s->tracks[flow].next);
    g_clear_pointer(&s->capture, clip_free);
    input_clear(&s->input);
    g_free(s);
}

gboolean source_has_sound(const Source *s)
{
    return s->input.audio.exists;
}

gboolean source_is_live(const Source *s)
{
    return s->input.is_live;
}

gboolean source_has_end(const Source *s)
{
    return s->capture ||
           (s->input.uri && !s->input.is_endless && !gst_uri_has_protocol(s->input.uri, "v4l2"));
}

static void describe_origins(const Source *s, GString *video, GString *sound)
{
    if (s->capture) {
        g_string_printf(video, "appsrc name=captured_video ! %s !", s->capture->codec->decoder);
        g_string_printf(sound, "appsrc name=captured_sound ! %s !",
                        s->input.audio.exists ? codec_sound_decoder(s->capture->caps[CLIP_SOUND])
                                              : "");
    } else if (!s->input.video.exists) {
        g_string_assign(video, "appsrc name=scene !");
    } else if (!s->input.uri) {
        g_string_assign(video, "videotestsrc horizontal-speed=4 !");
        g_string_assign(sound, "audiotestsrc volume=0.1 !");
    }
}

static GstElement *launch_encoders(const Source *s, GError **error)
{
    const DemoOptions *o = s->options;
    g_autoptr(GString) video = g_string_new("");
    g_autoptr(GString) sound = g_string_new("");
    g_autofree char *encoder =
        codec_find(NULL, NULL)
            ->describe_encoder(&(EncoderSettings){ (guint)o->video_bitrate, KEY_FRAME_DISTANCE,
                                                   profile_buffer_ms(o->profile, o->latency_ms),
                                                   .has_no_delimiters = TRUE,
                                                   .is_sharper = o->profile->buffer_ms > 0 });

    describe_origins(s, video, sound);
    g_string_append_printf(
        video,
        " " PICTURE_SHAPER " ! %s queue max-size-buffers=2"
        " ! %s name=encoder"
        " ! rtph264pay mtu=%u config-interval=-1 ssrc=1 ! " PACKET_SINK " name=video_out ",
        source_is_live(s) ? "" : PICTURE_PACER " !", encoder, o->sizes.mtu_bytes);
    g_string_append(sound, " " SOUND_QUEUE " name=audio_in ! " INPUT_TO_OPUS
                           " ssrc=2 pt=97 ! " PACKET_SINK " name=audio_out");
    return launch(error, "%s%s", video->str, source_has_sound(s) ? sound->str : "");
}

static GstPadProbeReturn drop_if_paused(G_GNUC_UNUSED GstPad *pad,
                                        G_GNUC_UNUSED GstPadProbeInfo *info, gpointer source)
{
    return g_atomic_int_get(&((Source *)source)->is_paused) ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static void note_picture(G_GNUC_UNUSED GstBuffer **buffer, gpointer source)
{
    ((Source *)source)->encoding_since_us = g_get_monotonic_time();
}

static void note_encoded(G_GNUC_UNUSED GstBuffer **buffer, gpointer source)
{
    Source *s = source;
    const gint took_us = (gint)(g_get_monotonic_time() - s->encoding_since_us);

    if (took_us > g_atomic_int_get(&s->longest_encoding_us))
        g_atomic_int_set(&s->longest_encoding_us, took_us);
}

static void set_up(Source *s)
{
    static const char *const names[CLIP_FLOWS][3] = {
        { "video_in", "video_out", "captured_video" }, { "audio_in", "audio_out", "captured_sound" }
    };
    const gboolean is_made_up = !s->capture && !(s->input.uri && s->input.video.exists);
    const PictureSize size = is_made_up && !s->options->size.width ? USUAL_SIZE : s->options->size;

    picture_shape(s->pipeline,
                  (PictureShape){ size, USUAL_SIZE, .is_constant = TRUE, .uri = s->input.uri });
    /* It would hold a camera's picture back until the next one. */
    if (!source_is_live(s))
        picture_pace(s->pipeline);
    if (!s->input.video.exists)
        scene_play(launch_child(s->pipeline, "scene"), size);
    for (ClipFlow flow = 0; flow <= (source_has_sound(s) ? CLIP_SOUND : CLIP_VIDEO); flow++) {
        s->tracks[flow].sink = GST_APP_SINK(launch_child(s->pipeline, names[flow][1]));
        if (s->capture)
            clip_play(s->capture, flow, NULL, launch_child(s->pipeline, names[flow][2]));
        if (source_is_live(s))
            gst_pad_add_probe(launch_child(s->pipeline, names[flow][0])->sinkpads->data,
                              GST_PAD_PROBE_TYPE_BUFFER, drop_if_paused, s, NULL);
    }
    launch_watch(s->pipeline, "encoder", "sink", note_picture, s);
    launch_watch(s->pipeline, "encoder", "src", note_encoded, s);
}

static gboolean check_health(Source *s, GError **error)
{
    input_source_watch(&s->feed);
    for (;;) {
        g_autoptr(GstMessage) message = gst_bus_pop_filtered(s->pipeline->bus, GST_MESSAGE_ERROR);

        if (!message)
            return TRUE;
        if (!input_source_bear_error(&s->feed, message)) {
            gst_message_parse_error(message, error, NULL);
            return FALSE;
        }
    }
}

/* Returns whether the track now has a next packet, or never will. */
static gboolean poll_track(Track *t, GstClockTime wait_ns)
{
    if (t->next || !t->sink || t->has_ended)
        return TRUE;

    g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(t->sink, wait_ns);
    if (!sample)
        return t->has_ended = gst_app_sink_is_eos(t->sink);

    const GstClockTime time_ns = gst_segment_to_running_time(
        gst_sample_get_segment(sample), GST_FORMAT_TIME, gst_sample_get_buffer(sample)->pts);
    t->next = gst_buffer_copy(gst_sample_get_buffer(sample));
    t->next->pts = GST_CLOCK_TIME_IS_VALID(time_ns) ? time_ns : 0;
    t->is_silent = FALSE;
    return TRUE;
}

static gboolean await_video(Source *s, GError **error)
{
    while (!poll_track(&s->tracks[CLIP_VIDEO], POLL_NS) && !interrupt_has_come())
        if (!check_health(s, error))
            return FALSE;
    return TRUE;
}

static void await_sound(Track *t)
{
    t->is_silent = !poll_track(t, t->is_silent ? 0 : SOUND_POLLS * POLL_NS);
}

gboolean source_start(Source *s, GstVideoInfo *info, GError **error)
{
    const Track *video = &s->tracks[CLIP_VIDEO];

    s->pipeline = launch_encoders(s, error);
    if (!s->pipeline || !input_source_start(&s->feed, s->pipeline, &s->input, error))
        return FALSE;
    set_up(s);
    gst_element_set_state(s->pipeline, GST_STATE_PLAYING);
    if (await_video(s, error) && !video->next)
        cli_fail(error, "it has no picture");
    if (!video->next) {
        if (s->input.name)
            g_prefix_error(error, "cannot read video from \"%s\": ", s->input.name);
        return FALSE;
    }
    s->offset_ns = -(gint64)video->next->pts;

    g_autoptr(GstCaps) caps =
        gst_pad_get_current_caps(launch_child(s->pipeline, "encoder")->sinkpads->data);
    return gst_video_info_from_caps(info, caps);
}

static gint64 due_ns(const Source *s, ClipFlow flow)
{
    const GstBuffer *next = s->tracks[flow].next;

    return next ? (gint64)next->pts + s->offset_ns : G_MAXINT64;
}

/* After a pause or a new connection, a live input's times have moved on. Its pictures set them
 * right, and sound that then has no place is dropped. */
static void follow_live_input(Source *s, gint64 now_ns)
{
    Track *sound = &s->tracks[CLIP_SOUND];

    poll_track(&s->tracks[CLIP_VIDEO], 0);
    if (s->tracks[CLIP_VIDEO].next && ABS(due_ns(s, CLIP_VIDEO) - now_ns) > MOST_DRIFT_NS)
        s->offset_ns += now_ns - due_ns(s, CLIP_VIDEO);
    while (poll_track(sound, 0) && sound->next &&
           ABS(due_ns(s, CLIP_SOUND) - now_ns) > 4 * MOST_DRIFT_NS)
        gst_clear_buffer(&sound->next);
}

GstBuffer *source_take(Source *s, gint64 until_ns, ClipFlow *flow, GError **error)
{
    if (source_is_live(s))
        follow_live_input(s, until_ns);
    else if (await_video(s, error))
        await_sound(&s->tracks[CLIP_SOUND]);
    else
        return NULL;
    *flow = due_ns(s, CLIP_SOUND) < due_ns(s, CLIP_VIDEO) ? CLIP_SOUND : CLIP_VIDEO;

    const gint64 time_ns = due_ns(s, *flow);
    if (time_ns >= until_ns) {
        check_health(s, error);
        return NULL;
    }

    GstBuffer *packet = g_steal_pointer(&s->tracks[*flow].next);
    packet->pts = packet->dts = MAX(time_ns, 0);
    return packet;
}

/* The street scene goes with a file that has only sound, and has no end of its own. */
gboolean source_has_ended(const Source *s)
{
    return s->tracks[s->input.uri && !s->input.video.exists ? CLIP_SOUND : CLIP_VIDEO].has_ended;
}

void source_set_bitrate(Source *s, guint64 bitrate)
{
    g_object_set(launch_child(s->pipeline, "encoder"), "bitrate", (guint)(bitrate / 1000), NULL);
}

void source_set_paused(Source *s, gboolean is_paused)
{
    g_atomic_int_set(&s->is_paused, is_paused);
}

gint64 source_encoding_ns(const Source *s)
{
    return g_atomic_int_get(&s->longest_encoding_us) * (gint64)GST_USECOND;
}
