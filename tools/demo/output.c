/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/output.h"

#include "common/pipeline/launch.h"
#include "common/pipeline/playback.h"
#include "demo/radio_link.h"

#include <X11/Xlib.h>
#include <gst/app/app.h>
#include <gst/audio/audio.h>
#include <gst/video/navigation.h>

#define LARGEST ((PictureSize){ 1920, 1080 })
/* For a display that does not tell its size. */
#define SMALL_SCREEN ((PictureSize){ 1366, 768 })
#define SOUND_IN                                                                       \
    "appsrc name=sound format=time max-bytes=0 caps=audio/x-raw,format=" GST_AUDIO_NE( \
        S16) ",layout=interleaved,channels=1,rate=" G_STRINGIFY(LINK_SOUND_RATE)

struct Output {
    char *path;
    GstElement *display;
    GstElement *pipeline;
    GstElement *speakers; /* a pipeline of their own, so that their failure stops nothing else */
    GstElement *sound;    /* the appsrc, or NULL */
    GAsyncQueue *keys;
};

Output *output_new(const char *path)
{
    Output *out = g_new0(Output, 1);
    GstElement *display = path ? NULL : launch_find_display();

    if (display)
        out->display = gst_object_ref_sink(display);
    else
        out->path = g_canonicalize_filename(path ? path : DEMO_DEFAULT_OUTPUT, NULL);
    out->keys = g_async_queue_new();
    return out;
}

void output_free(Output *out)
{
    g_clear_pointer(&out->speakers, launch_free);
    g_clear_pointer(&out->pipeline, launch_free);
    g_clear_pointer(&out->display, launch_free);
    g_async_queue_unref(out->keys);
    g_free(out->path);
    g_free(out);
}

const char *output_path(const Output *out)
{
    return out->path;
}

PictureSize output_largest_size(const Output *out)
{
    Display *x11 = out->display ? XOpenDisplay(NULL) : NULL;
    PictureSize screen = SMALL_SCREEN;

    if (!out->display)
        return LARGEST;
    if (x11) {
        screen = (PictureSize){ XDisplayWidth(x11, XDefaultScreen(x11)),
                                XDisplayHeight(x11, XDefaultScreen(x11)) };
        XCloseDisplay(x11);
    }
    /* A title bar and a panel take some of the height. */
    return (PictureSize){ MIN(screen.width, LARGEST.width),
                          MIN(screen.height * 9 / 10, LARGEST.height) };
}

static char key_of(const char *name)
{
    static const struct {
        const char *name;
        char key;
    } named[] = { { "space", ' ' }, { "plus", '+' },        { "equal", '=' }, { "KP_Add", '+' },
                  { "minus", '-' }, { "KP_Subtract", '-' }, { "Escape", 'q' } };

    for (size_t i = 0; i < G_N_ELEMENTS(named); i++)
        if (g_str_equal(name, named[i].name))
            return named[i].key;
    return strlen(name) == 1 ? *name : 0;
}

static GstPadProbeReturn on_navigation(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                       gpointer keys)
{
    const char *name;

    if (GST_EVENT_TYPE(info->data) == GST_EVENT_NAVIGATION &&
        gst_navigation_event_get_type(info->data) == GST_NAVIGATION_EVENT_KEY_PRESS &&
        gst_navigation_event_parse_key_event(info->data, &name) && name && key_of(name))
        g_async_queue_push(keys, GINT_TO_POINTER(key_of(name)));
    return GST_PAD_PROBE_OK;
}

static void open_speakers(Output *out)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GstClock) clock = gst_system_clock_obtain();

    out->speakers = launch(&error, SOUND_IN " is-live=true min-latency=50000000"
                                            " ! audioconvert ! audioresample ! autoaudiosink");
    if (!out->speakers) {
        cli_note("warning: there is no sound: %s", error->message);
        return;
    }
    gst_pipeline_use_clock(GST_PIPELINE(out->speakers), clock);
    gst_element_set_state(out->speakers, GST_STATE_READY);
    out->sound = launch_child(out->speakers, "sound");
}

static gboolean open_window(Output *out, gboolean has_sound, GError **error)
{
    out->pipeline = launch(error, "appsrc name=in format=time max-bytes=0 max-buffers=2 "
                                  "leaky-type=downstream ! videoconvert ! videoscale name=picture");
    if (!out->pipeline)
        return FALSE;

    GstElement *picture = launch_child(out->pipeline, "picture");
    g_object_set(out->display, "sync", FALSE, "async", FALSE, NULL);
    gst_bin_add(GST_BIN(out->pipeline), out->display);
    gst_element_link(picture, out->display);
    gst_pad_add_probe(picture->srcpads->data, GST_PAD_PROBE_TYPE_EVENT_UPSTREAM, on_navigation,
                      out->keys, NULL);
    if (has_sound)
        open_speakers(out);
    return TRUE;
}

static gboolean open_file(Output *out, gboolean has_sound, GError **error)
{
    out->pipeline =
        launch(error,
               "appsrc name=in format=time max-bytes=0 ! videoconvert ! video/x-raw,format=I420"
               " ! x264enc speed-preset=superfast tune=zerolatency pass=qual vbv-buf-capacity=0"
               " ! queue ! mp4mux name=mux ! filesink name=file async=false %s",
               has_sound ? SOUND_IN " ! audioconvert ! avenc_aac ! mux." : "");
    if (!out->pipeline)
        return FALSE;
    g_object_set(launch_child(out->pipeline, "file"), "location", out->path, NULL);
    out->sound = has_sound ? launch_child(out->pipeline, "sound") : NULL;
    return TRUE;
}

/* Returns FALSE for an error, but for the window's closing. */
static gboolean check_health(Output *out, GError **error)
{
    g_autoptr(GstMessage) message = gst_bus_pop_filtered(out->pipeline->bus, GST_MESSAGE_ERROR);

    if (message && playback_is_window_closed(message))
        g_async_queue_push(out->keys, GINT_TO_POINTER('q'));
    else if (message)
        gst_message_parse_error(message, error, NULL);
    return !*error;
}

gboolean output_start(Output *out, const GstVideoInfo *frames, gboolean has_sound, GError **error)
{
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(frames);

    if (!(out->display ? open_window : open_file)(out, has_sound, error))
        return FALSE;
    gst_app_src_set_caps(GST_APP_SRC(launch_child(out->pipeline, "in")), caps);
    gst_element_set_state(out->pipeline, GST_STATE_PLAYING);
    return check_health(out, error);
}

gboolean output_show(Output *out, GstBuffer *frame, GError **error)
{
    return launch_push(out->pipeline, "in", frame, error) && check_health(out, error);
}

void output_play(Output *out, GstBuffer *sound)
{
    if (out->speakers) {
        g_autoptr(GstMessage) trouble =
            gst_bus_pop_filtered(out->speakers->bus, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);

        if (trouble && (trouble->type == GST_MESSAGE_ERROR || !sound->pts)) {
            cli_note("warning: there is no sound, since no sound device can be used");
            g_clear_pointer(&out->speakers, launch_free);
            out->sound = NULL;
        } else if (!sound->pts) {
            gst_element_set_state(out->speakers, GST_STATE_PLAYING);
        }
    }
    if (out->sound)
        gst_app_src_push_buffer(GST_APP_SRC(out->sound), sound);
    else
        gst_buffer_unref(sound);
}

char output_read_key(Output *out)
{
    return (char)GPOINTER_TO_INT(g_async_queue_try_pop(out->keys));
}

gboolean output_finish(Output *out, GError **error)
{
    if (out->display)
        return TRUE;
    gst_app_src_end_of_stream(GST_APP_SRC(launch_child(out->pipeline, "in")));
    if (out->sound)
        gst_app_src_end_of_stream(GST_APP_SRC(out->sound));
    return launch_finish(out->pipeline, error);
}
