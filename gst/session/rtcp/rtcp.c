/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/rtcp.h"

#include "util/rtcp.h"

enum {
    MAX_SOURCES = 4096
};

gboolean rtcp_is_muxed_packet(GstBuffer *packet, const McfecSourceFlow *flow)
{
    guint8 header[2] = { 0 };

    gst_buffer_extract(packet, 0, header, sizeof(header));
    if (header[0] >> 6 != 2 || !is_rtcp_type(header[1]))
        return FALSE;

    /* With its marker set, RTP of a type from 64 to 95 looks the same. */
    g_autoptr(GstCaps) format =
        flow->caps ? mcfec_source_flow_get_caps(flow, header[1] & 0x7f) : NULL;
    return !format;
}

gboolean rtcp_has_bye(GstBuffer *compound)
{
    guint8 header[4];

    for (gsize at = 0; gst_buffer_extract(compound, at, header, 4) == 4;
         at += 4 + 4 * GST_READ_UINT16_BE(header + 2))
        if (header[1] == RTCP_BYE)
            return TRUE;
    return FALSE;
}

void rtcp_append(GstPadProbeInfo *info, const guint8 *packet, gsize size)
{
    info->data = gst_buffer_append(info->data, gst_buffer_new_memdup(packet, size));
}

static void begin_stream(GstPad *sink, RtcpFeed kind)
{
    g_autoptr(GstCaps) caps =
        gst_caps_new_empty_simple(kind == FEED_RTP ? "application/x-rtp" : "application/x-rtcp");
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(sink, gst_event_new_stream_start(GST_PAD_NAME(sink)));
    gst_pad_send_event(sink, gst_event_new_caps(caps));
    gst_pad_send_event(sink, gst_event_new_segment(&segment));
}

void rtcp_feed(GstPad *sink, RtcpFeed kind, GstBuffer *packet)
{
    GST_PAD_STREAM_LOCK(sink);
    g_autoptr(GstEvent) segment = gst_pad_get_sticky_event(sink, GST_EVENT_SEGMENT, 0);
    if (!segment)
        begin_stream(sink, kind);
    gst_pad_chain(sink, packet);
    GST_PAD_STREAM_UNLOCK(sink);
}

GstCaps *rtcp_map_payload_type(G_GNUC_UNUSED GstElement *element, guint type, gpointer flow)
{
    return mcfec_source_flow_get_caps(flow, type);
}

void rtcp_prepare_session(GstElement *session, const McfecSourceFlow *flow, const gchar *cname)
{
    g_autoptr(GstStructure) sdes =
        gst_structure_new("application/x-rtp-source-sdes", "cname", G_TYPE_STRING, cname, NULL);

    g_object_set(session, "sdes", sdes, "probation", 0, NULL);
    g_signal_connect(session, "request-pt-map", G_CALLBACK(rtcp_map_payload_type), (gpointer)flow);
}

static GstPadProbeReturn admit(GstPad *pad, GstPadProbeInfo *info, G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GObject) manager = NULL;
    g_autoptr(GObject) source = NULL;
    guint8 header[RTCP_LEAST_BYTES];
    guint sources;

    if (gst_buffer_extract(info->data, 0, header, sizeof(header)) < sizeof(header))
        return GST_PAD_PROBE_DROP;
    g_object_get(GST_PAD_PARENT(pad), "internal-session", &manager, NULL);
    g_object_get(manager, "num-sources", &sources, NULL);
    g_signal_emit_by_name(manager, "get-source-by-ssrc", GST_READ_UINT32_BE(header + 4), &source);
    return source || sources < MAX_SOURCES ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
}

GstPad *rtcp_open_intake(GstElement *session)
{
    GstPad *sink = gst_element_request_pad_simple(session, "recv_rtcp_sink");

    gst_pad_add_probe(sink, GST_PAD_PROBE_TYPE_BUFFER, admit, NULL, NULL);
    return sink;
}

GstStructure *rtcp_ask_source(GstElement *session, guint ssrc, const gchar *property)
{
    g_autoptr(GObject) manager = NULL;
    g_autoptr(GObject) source = NULL;
    GstStructure *answer = NULL;

    g_object_get(session, "internal-session", &manager, NULL);
    g_signal_emit_by_name(manager, "get-source-by-ssrc", ssrc, &source);
    if (source)
        g_object_get(source, property, &answer, NULL);
    return answer;
}
