/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/network_input.h"

#include "common/cli/cli.h"
#include "common/pipeline/launch.h"

#define PROBE_NS (10 * GST_SECOND)

enum {
    /* rtspsrc's own two seconds are more than a whole session may take. */
    CAMERA_LATENCY_MS = 200,
};

HttpStream network_input_probe(const char *uri)
{
    if (!gst_uri_has_protocol(uri, "http") && !gst_uri_has_protocol(uri, "https"))
        return HTTP_STREAM_NONE;

    g_autoptr(Pipeline) pipeline =
        launch(NULL, "souphttpsrc name=source ! typefind name=type ! fakesink");
    g_autoptr(GstCaps) caps = NULL;
    gint64 bytes = -1;

    if (!pipeline)
        return HTTP_STREAM_NONE;
    g_object_set(launch_child(pipeline, "source"), "location", uri, NULL);
    gst_element_set_state(pipeline, GST_STATE_PAUSED);
    gst_element_get_state(pipeline, NULL, NULL, PROBE_NS);
    g_object_get(launch_child(pipeline, "type"), "caps", &caps, NULL);
    gst_element_query_duration(launch_child(pipeline, "source"), GST_FORMAT_BYTES, &bytes);
    if (!caps || bytes > 0)
        return HTTP_STREAM_NONE;

    const char *type = gst_structure_get_name(gst_caps_get_structure(caps, 0));
    return g_str_has_prefix(type, "multipart/") ? HTTP_STREAM_MULTIPART
           : g_str_equal(type, "video/mpegts")  ? HTTP_STREAM_MPEG_TS
                                                : HTTP_STREAM_NONE;
}

/* A track that nothing decodes, such as ONVIF metadata, would be waited for. */
static gboolean is_wanted(G_GNUC_UNUSED GstElement *source, guint index, const GstCaps *caps)
{
    static guint told; /* a bit for each track, since a camera is opened many times */
    const GstStructure *format = gst_caps_get_structure(caps, 0);
    const char *media = gst_structure_get_string(format, "media"),
               *encoding = gst_structure_get_string(format, "encoding-name");
    const guint bit = 1U << index % 32;

    if (!g_strcmp0(media, "video") || !g_strcmp0(media, "audio") || !g_strcmp0(encoding, "MP2T"))
        return TRUE;
    if (!(g_atomic_int_or(&told, bit) & bit))
        cli_note("The camera's track %u (%.40s) is neither sound nor video, and is left out.",
                 index + 1, encoding ? encoding : "unnamed");
    return FALSE;
}

void network_input_set_up(GstElement *source, HttpStream stream)
{
    if (g_str_equal(G_OBJECT_TYPE_NAME(source), "GstRTSPSrc")) {
        g_object_set(source, "latency", CAMERA_LATENCY_MS, NULL);
        g_signal_connect(source, "select-stream", G_CALLBACK(is_wanted), NULL);
    } else if (stream && g_str_equal(G_OBJECT_TYPE_NAME(source), "GstSoupHTTPSrc")) {
        g_object_set(source, "is-live", TRUE, "retries", 0, NULL);
    }
}
