/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/cli.h"
#include "common/pipeline/launch.h"

#include <gst/app/app.h>

enum {
    QUEUED_BUFFERS = 8
};

/* Returns FALSE if the message is of a failure. */
static gboolean is_harmless(GstMessage *message, GError **error)
{
    g_autoptr(GError) warning = NULL;

    if (message->type == GST_MESSAGE_ERROR)
        gst_message_parse_error(message, error, NULL);
    if (message->type == GST_MESSAGE_WARNING)
        gst_message_parse_warning(message, &warning, NULL);
    if (g_error_matches(warning, GST_PARSE_ERROR, GST_PARSE_ERROR_DELAYED_LINK))
        return cli_fail(error, "the input has no video");
    return message->type != GST_MESSAGE_ERROR;
}

static gboolean is_healthy(GstElement *pipeline, GstClockTime wait, GError **error)
{
    g_autoptr(GstMessage) message =
        gst_bus_timed_pop_filtered(pipeline->bus, wait, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);

    return !message || is_harmless(message, error);
}

GstPad *launch_begin_stream(GstElement *pipeline, const char *name, const char *pad, GstCaps *caps)
{
    g_autoptr(GstPad) sink = gst_element_get_static_pad(launch_child(pipeline, name), pad);
    GstPad *source = gst_object_ref_sink(gst_pad_new(name, GST_PAD_SRC));
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_set_active(source, TRUE);
    gst_pad_link_full(source, sink, GST_PAD_LINK_CHECK_NOTHING);
    gst_pad_push_event(source, gst_event_new_stream_start(name));
    gst_pad_push_event(source, gst_event_new_caps(caps));
    gst_pad_push_event(source, gst_event_new_segment(&segment));
    return source;
}

gboolean launch_push(GstElement *pipeline, const char *name, GstBuffer *buffer, GError **error)
{
    GstAppSrc *source = GST_APP_SRC(launch_child(pipeline, name));

    gst_app_src_push_buffer(source, buffer);
    while (gst_app_src_get_current_level_buffers(source) > QUEUED_BUFFERS)
        if (!is_healthy(pipeline, GST_MSECOND, error))
            return FALSE;
    return TRUE;
}

GstSample *launch_pull(GstElement *appsink, GError **error)
{
    GstAppSink *sink = GST_APP_SINK(appsink);

    for (;;) {
        GstSample *sample = gst_app_sink_try_pull_sample(sink, 50 * GST_MSECOND);

        if (sample || !is_healthy(GST_ELEMENT_PARENT(appsink), 0, error) ||
            gst_app_sink_is_eos(sink))
            return sample;
    }
}

gboolean launch_finish(GstElement *pipeline, GError **error)
{
    g_autoptr(GstMessage) message = gst_bus_timed_pop_filtered(pipeline->bus, GST_CLOCK_TIME_NONE,
                                                               GST_MESSAGE_ERROR | GST_MESSAGE_EOS);

    gst_element_set_state(pipeline, GST_STATE_NULL);
    return is_harmless(message, error);
}

GBytes *launch_bytes_of(GstBuffer *buffer)
{
    gpointer data;
    gsize size;

    gst_buffer_extract_dup(buffer, 0, gst_buffer_get_size(buffer), &data, &size);
    return g_bytes_new_take(data, size);
}
