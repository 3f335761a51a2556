/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/launch.h"

#include "common/cli/cli.h"

#include <glib/gstdio.h>

/* y4mdec refuses the headers that ffmpeg writes, and libav's demuxer reads them all. */
static gpointer init_once(G_GNUC_UNUSED gpointer data)
{
    gst_init(NULL, NULL);

    g_autoptr(GstElementFactory) y4m = gst_element_factory_find("avdemux_yuv4mpegpipe");
    if (y4m)
        gst_plugin_feature_set_rank(GST_PLUGIN_FEATURE(y4m), GST_RANK_PRIMARY + 1);
    return NULL;
}

void launch_init(void)
{
    static GOnce once = G_ONCE_INIT;

    g_once(&once, init_once, NULL);
}

GstElement *launch(GError **error, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *description = g_strdup_vprintf(format, args);
    va_end(args);

    launch_init();

    GstElement *pipeline =
        gst_parse_launch_full(description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
    if (!pipeline && g_error_matches(*error, GST_PARSE_ERROR, GST_PARSE_ERROR_NO_SUCH_ELEMENT))
        g_prefix_error(error, "a GStreamer plugin is not installed, or not in GST_PLUGIN_PATH: ");
    return pipeline ? gst_object_ref_sink(pipeline) : NULL;
}

void launch_free(GstElement *pipeline)
{
    gst_element_set_state(pipeline, GST_STATE_NULL);
    gst_object_unref(pipeline);
}

GstElement *launch_child(GstElement *pipeline, const char *name)
{
    GstElement *child = gst_bin_get_by_name(GST_BIN(pipeline), name);

    gst_object_unref(child);
    return child;
}

typedef struct Watch {
    buffer_fn *callback;
    gpointer data;
} Watch;

static gboolean on_list_item(GstBuffer **buffer, G_GNUC_UNUSED guint index, gpointer data)
{
    const Watch *watch = data;

    watch->callback(buffer, watch->data);
    return TRUE;
}

static GstPadProbeReturn on_data(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer watch)
{
    if (info->type & GST_PAD_PROBE_TYPE_BUFFER) {
        on_list_item((GstBuffer **)&info->data, 0, watch);
    } else {
        info->data = gst_buffer_list_make_writable(info->data);
        gst_buffer_list_foreach(info->data, on_list_item, watch);
    }
    return GST_PAD_PROBE_OK;
}

void launch_watch(GstElement *pipeline, const char *name, const char *pad, buffer_fn *callback,
                  gpointer data)
{
    g_autoptr(GstPad) watched = gst_element_get_static_pad(launch_child(pipeline, name), pad);
    const Watch watch = { callback, data };

    gst_pad_add_probe(watched, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, on_data,
                      g_memdup2(&watch, sizeof(watch)), g_free);
}

typedef struct Limit {
    GstClockTime duration, end;
} Limit;

/* A live source begins whenever its thread first gets to run. */
static GstClockTime start_of(GstPad *pad, GstClockTime first_time)
{
    g_autoptr(GstQuery) query = gst_query_new_latency();
    gboolean is_live = FALSE;

    if (gst_pad_query(pad, query))
        gst_query_parse_latency(query, &is_live, NULL, NULL);
    return is_live ? first_time : 0;
}

static GstPadProbeReturn end_when_due(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    g_autoptr(GstEvent) event = gst_pad_get_sticky_event(pad, GST_EVENT_SEGMENT, 0);
    const GstSegment *segment;
    Limit *limit = data;

    gst_event_parse_segment(event, &segment);

    const GstClockTime time =
        gst_segment_to_running_time(segment, GST_FORMAT_TIME, GST_BUFFER_PTS(info->data));
    if (GST_CLOCK_TIME_IS_VALID(time) && !GST_CLOCK_TIME_IS_VALID(limit->end))
        limit->end = start_of(pad, time) + limit->duration;
    if (!GST_CLOCK_TIME_IS_VALID(time) || time < limit->end)
        return GST_PAD_PROBE_OK;
    gst_pad_push_event(pad, gst_event_new_eos());
    return GST_PAD_PROBE_DROP;
}

void launch_limit(GstElement *pipeline, const char *name, GstClockTime duration)
{
    g_autoptr(GstPad) pad = gst_element_get_static_pad(launch_child(pipeline, name), "src");
    const Limit limit = { duration, GST_CLOCK_TIME_NONE };

    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, end_when_due,
                      g_memdup2(&limit, sizeof(limit)), g_free);
}

char *launch_uri(const char *input, GError **error)
{
    if (g_file_test(input, G_FILE_TEST_IS_DIR)) {
        cli_fail(error, "\"%s\" is a folder, not a video", input);
        return NULL;
    }
    if (g_file_test(input, G_FILE_TEST_EXISTS))
        return gst_filename_to_uri(input, error);
    if (gst_uri_is_valid(input))
        return g_strdup(input);
    cli_fail(error, "there is no file \"%s\"", input);
    return NULL;
}

gboolean launch_is_same_file(const char *uri, const char *path)
{
    g_autofree char *other = g_filename_from_uri(uri, NULL, NULL);
    GStatBuf a, b;

    return other && g_stat(other, &a) == 0 && g_stat(path, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static GstElement *open_display(const char *factory, const char *variable)
{
    GstElement *sink = g_getenv(variable) ? gst_element_factory_make(factory, "display") : NULL;

    if (!sink || gst_element_set_state(sink, GST_STATE_READY) == GST_STATE_CHANGE_SUCCESS)
        return sink;
    launch_free(gst_object_ref_sink(sink));
    return NULL;
}

GstElement *launch_find_display(void)
{
    launch_init();

    /* The plain sink stays open while the better is tried: a bare X server restarts when its last
     * client leaves, and refuses the next one meanwhile. */
    GstElement *plain = open_display("ximagesink", "DISPLAY");
    GstElement *sink = open_display("xvimagesink", "DISPLAY");

    if (sink && plain)
        launch_free(gst_object_ref_sink(plain));
    sink = sink ? sink : plain;
    sink = sink ? sink : open_display("glimagesink", "WAYLAND_DISPLAY");
    return sink ? sink : open_display("waylandsink", "WAYLAND_DISPLAY");
}
