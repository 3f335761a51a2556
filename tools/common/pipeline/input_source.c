/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/input_source.h"

#include "common/cli/cli.h"
#include "common/pipeline/launch.h"

#define SILENCE_US (5 * G_USEC_PER_SEC)
/* rtspsrc waits 5 s for UDP before it tries TCP, and a camera may then be slow to begin. */
#define FIRST_SILENCE_US (20 * G_USEC_PER_SEC)
#define RETRY_US G_USEC_PER_SEC

static GstPad *find_head(const InputSource *feed, const char *name)
{
    g_autoptr(GstElement) head = gst_bin_get_by_name(GST_BIN(feed->pipeline), name);

    return head ? gst_element_get_static_pad(head, "sink") : NULL;
}

/* Receivers are to see one stream, however often the input starts over. */
static GstPadProbeReturn hide_the_end(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                      gpointer feed)
{
    const GstEventType type = GST_EVENT_TYPE(info->data);

    if (type == GST_EVENT_EOS)
        g_atomic_int_set(&((InputSource *)feed)->has_ended, TRUE);
    return type == GST_EVENT_EOS || type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP
               ? GST_PAD_PROBE_DROP
               : GST_PAD_PROBE_OK;
}

/* Motion JPEG has no times, so each picture gets that of its decoding. */
static GstPadProbeReturn stamp_picture(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                       gpointer data)
{
    InputSource *feed = data;

    if (GST_IS_BUFFER(info->data)) {
        const GstClockTime now = gst_element_get_current_running_time(feed->pipeline);
        GstBuffer *picture = info->data = gst_buffer_make_writable(info->data);

        feed->stamp = MAX(GST_CLOCK_TIME_IS_VALID(now) ? now : 0, feed->stamp + GST_MSECOND);
        GST_BUFFER_PTS(picture) = feed->stamp;
        GST_BUFFER_DTS(picture) = GST_BUFFER_DURATION(picture) = GST_CLOCK_TIME_NONE;
    } else if (GST_EVENT_TYPE(info->data) == GST_EVENT_SEGMENT) {
        GstSegment whole;

        gst_segment_init(&whole, GST_FORMAT_TIME);
        gst_event_unref(info->data);
        info->data = gst_event_new_segment(&whole);
    }
    return GST_PAD_PROBE_OK;
}

static void on_stream(G_GNUC_UNUSED GstElement *decoder, GstPad *pad, InputSource *feed)
{
    g_autoptr(GstCaps) caps = gst_pad_query_caps(pad, NULL);
    const char *type =
        gst_caps_get_size(caps) ? gst_structure_get_name(gst_caps_get_structure(caps, 0)) : "";
    g_autoptr(GstPad) head = g_str_has_prefix(type, "video/")   ? find_head(feed, "video_in")
                             : g_str_has_prefix(type, "audio/") ? find_head(feed, "audio_in")
                                                                : NULL;

    if (feed->input->is_endless)
        gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH,
                          hide_the_end, feed, NULL);
    if (feed->input->http_stream == HTTP_STREAM_MULTIPART)
        gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM,
                          stamp_picture, feed, NULL);
    /* Each time that it is opened, it starts from time 0. */
    if (feed->input->http_stream == HTTP_STREAM_MPEG_TS) {
        const GstClockTime now = gst_element_get_current_running_time(feed->pipeline);

        if (feed->offset_ns < 0)
            feed->offset_ns = GST_CLOCK_TIME_IS_VALID(now) ? (gint64)now : 0;
        gst_pad_set_offset(pad, feed->offset_ns);
    }
    if (head && !gst_pad_is_linked(head))
        gst_pad_link(pad, head);
}

static void on_last_stream(GstElement *decoder, InputSource *feed)
{
    static const char *const names[] = { "video_in", "audio_in" };

    for (gsize i = 0; i < G_N_ELEMENTS(names) && !feed->input->is_endless; i++) {
        g_autoptr(GstPad) head = find_head(feed, names[i]);

        if (head && !gst_pad_is_linked(head))
            GST_ELEMENT_ERROR(decoder, STREAM, FAILED,
                              ("the input lacks a stream that it announced"), (NULL));
    }
}

static GstPadProbeReturn count_packet(G_GNUC_UNUSED GstPad *pad,
                                      G_GNUC_UNUSED GstPadProbeInfo *info, gpointer feed)
{
    g_atomic_int_inc(&((InputSource *)feed)->packets);
    return GST_PAD_PROBE_OK;
}

static gboolean listen_to_pad(G_GNUC_UNUSED GstElement *source, GstPad *pad, gpointer feed)
{
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, count_packet,
                      feed, NULL);
    return TRUE;
}

static void on_source_pad(GstElement *source, GstPad *pad, gpointer feed)
{
    listen_to_pad(source, pad, feed);
}

/* Packets are counted at the source, since a decoder is silent until a key frame. */
static void on_source(G_GNUC_UNUSED GstElement *decoder, GstElement *source, InputSource *feed)
{
    network_input_set_up(source, feed->input->http_stream);
    gst_element_foreach_src_pad(source, listen_to_pad, feed);
    g_signal_connect(source, "pad-added", G_CALLBACK(on_source_pad), feed);
}

/* Or the decoder would hold pictures back, while it waits for further streams. */
static void on_element(G_GNUC_UNUSED GstBin *decoder, G_GNUC_UNUSED GstBin *parent,
                       GstElement *element)
{
    if (g_str_equal(G_OBJECT_TYPE_NAME(element), "GstMultipartDemux"))
        g_object_set(element, "single-stream", TRUE, NULL);
}

static gboolean open_input(InputSource *feed, GError **error)
{
    const char *video = feed->input->video.copy.caps, *audio = feed->input->audio.copy.caps;
    g_autofree char *text = g_strdup_printf("%s; %s", video ? video : "video/x-raw(ANY)",
                                            audio ? audio : "audio/x-raw(ANY)");
    g_autoptr(GstCaps) caps = gst_caps_from_string(text);
    g_autoptr(GstElement) decoder =
        launch(error, "uridecodebin async-handling=%d", feed->input->is_endless);

    if (!decoder)
        return FALSE;
    g_object_set(decoder, "uri", feed->input->uri, "caps", caps, NULL);
    g_signal_connect(decoder, "source-setup", G_CALLBACK(on_source), feed);
    if (feed->input->http_stream == HTTP_STREAM_MULTIPART)
        g_signal_connect(decoder, "deep-element-added", G_CALLBACK(on_element), NULL);
    g_signal_connect(decoder, "pad-added", G_CALLBACK(on_stream), feed);
    g_signal_connect(decoder, "no-more-pads", G_CALLBACK(on_last_stream), feed);
    gst_bin_add(GST_BIN(feed->pipeline), decoder);
    feed->decoder = decoder;
    feed->packets_at_opening = feed->packets;
    feed->offset_ns = -1;
    feed->changed_us = g_get_monotonic_time();
    return TRUE;
}

static void close_input(InputSource *feed, const char *cause)
{
    if (!feed->is_lost)
        cli_note("warning: lost \"%s\" (%s), and will keep trying to reconnect", feed->input->name,
                 cause);
    gst_element_set_locked_state(feed->decoder, TRUE);
    gst_element_set_state(feed->decoder, GST_STATE_NULL);
    gst_bin_remove(GST_BIN(feed->pipeline), g_steal_pointer(&feed->decoder));
    feed->is_lost = TRUE;
    feed->has_ended = FALSE;
    feed->packets_seen = feed->packets;
    feed->changed_us = g_get_monotonic_time();
}

gboolean input_source_start(InputSource *feed, GstElement *pipeline, const Input *input,
                            GError **error)
{
    g_autoptr(GstClock) clock = gst_system_clock_obtain();

    /* An input's own clock would go with it. */
    if (input->is_endless)
        gst_pipeline_use_clock(GST_PIPELINE(pipeline), clock);
    *feed = (InputSource){ .input = input, .pipeline = pipeline };
    return !input->uri || open_input(feed, error);
}

void input_source_watch(InputSource *feed)
{
    const gint64 now_us = g_get_monotonic_time();
    const gint packets = g_atomic_int_get(&feed->packets);

    if (!feed->input->is_endless)
        return;
    if (packets != feed->packets_seen) {
        if (feed->is_lost)
            cli_note("\"%s\" is back.", feed->input->name);
        feed->is_lost = FALSE;
        feed->packets_seen = packets;
        feed->changed_us = now_us;
    }
    if (!feed->decoder) {
        if (now_us - feed->changed_us >= RETRY_US && open_input(feed, NULL))
            gst_element_set_state(feed->decoder, GST_STATE_PLAYING);
    } else if (g_atomic_int_get(&feed->has_ended)) {
        close_input(feed, "its stream has ended");
    } else if (packets != feed->packets_at_opening && now_us - feed->changed_us >= SILENCE_US) {
        close_input(feed, "nothing has come for 5 s");
    } else if (now_us - feed->changed_us >= FIRST_SILENCE_US) {
        close_input(feed, "nothing has come for 20 s");
    }
}

/* What has been taken out of the pipeline may still have errors on their way. */
gboolean input_source_bear_error(InputSource *feed, GstMessage *message)
{
    g_autoptr(GError) error = NULL;

    if (!feed->input->is_endless)
        return FALSE;
    if (!feed->decoder || !gst_object_has_as_ancestor(message->src, GST_OBJECT(feed->decoder)))
        return !gst_object_has_as_ancestor(message->src, GST_OBJECT(feed->pipeline));
    gst_message_parse_error(message, &error, NULL);
    close_input(feed, error->message);
    return TRUE;
}
