/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/rtcp_sender.h"

#include "session/bins/stats_sum.h"
#include "session/rtcp/rtcp.h"
#include "support/ntp.h"
#include "support/tx_socket.h"
#include "util/rtcp.h"

#include <gst/rtp/gstrtcpbuffer.h>

/* A receiver that joins is out of sync until a report comes, and on a broadcast that is often. */
#define REPORT_INTERVAL GST_SECOND
/* Receivers report every 2 to 7 s. */
#define WORST_LIFE_US (15 * G_USEC_PER_SEC)

typedef struct Worst {
    guint64 value;
    gint64 when_us;
} Worst;

struct RtcpSender {
    GstElement *session;
    Steering *steering; /* or NULL */
    GSocket *socket;
    GSocketAddress *destination;
    GstPad *muxed_sink;
    GstClockTime muxed_time; /* under that pad's stream lock */

    GMutex lock;
    guint64 reports;
    Worst loss_ppm, round_trip_ns;
};

static void rtcp_sender_free(gpointer data)
{
    RtcpSender *s = data;

    g_clear_object(&s->socket);
    g_clear_object(&s->destination);
    gst_clear_object(&s->muxed_sink);
    g_mutex_clear(&s->lock);
    g_free(s);
}

/* It takes the time of the packet before it, so that it moves no element's time on. */
static void send_muxed(RtcpSender *s, GstBuffer *report)
{
    GST_PAD_STREAM_LOCK(s->muxed_sink);
    g_autoptr(GstEvent) segment = gst_pad_get_sticky_event(s->muxed_sink, GST_EVENT_SEGMENT, 0);
    if (segment) {
        GstBuffer *copy = gst_buffer_copy(report);

        GST_BUFFER_PTS(copy) = s->muxed_time;
        gst_pad_chain(s->muxed_sink, copy);
    }
    GST_PAD_STREAM_UNLOCK(s->muxed_sink);
}

static GstPadProbeReturn send_report(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                     gpointer data)
{
    RtcpSender *s = data;

    if (s->muxed_sink)
        send_muxed(s, info->data);
    else if (s->destination)
        tx_socket_send(s->socket, s->destination, info->data);
    return GST_PAD_PROBE_DROP;
}

/* rtpsession ends its reports with the stream, and does not begin them again after a seek. */
static GstPadProbeReturn revive(GstPad *pad, GstPadProbeInfo *info, G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GstPad) reports = gst_element_get_static_pad(GST_PAD_PARENT(pad), "send_rtcp_src");
    GstSegment segment;

    if (GST_EVENT_TYPE(info->data) != GST_EVENT_SEGMENT || !reports || !GST_PAD_IS_EOS(reports))
        return GST_PAD_PROBE_OK;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(reports, gst_event_new_flush_start());
    gst_pad_push_event(reports, gst_event_new_flush_stop(FALSE));
    gst_pad_push_event(reports, gst_event_new_segment(&segment));
    return GST_PAD_PROBE_OK;
}

RtcpSender *rtcp_sender_new(GstMcfecBin *bin, const McfecSourceFlow *flow, Steering *steering,
                            Tail *tail)
{
    GstElement *session =
        session_bin_add(bin, "rtpsession", "rtcp-min-interval", REPORT_INTERVAL, NULL);
    Tail reports = { session, "send_rtcp_src" };

    if (!session)
        return NULL;

    RtcpSender *s = g_new0(RtcpSender, 1);
    g_mutex_init(&s->lock);
    s->session = session;
    s->steering = flow->rtcp.xr_block_bytes ? steering : NULL;
    s->muxed_time = GST_CLOCK_TIME_NONE;
    session_bin_keep(bin, s, rtcp_sender_free);
    rtcp_prepare_session(session, flow, bin->cname);
    gst_element_link_pads(tail->element, tail->pad, session, "send_rtp_sink");
    *tail = (Tail){ session, "send_rtp_src" };
    tail_probe(tail, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, revive, NULL);
    gst_object_unref(gst_element_request_pad_simple(session, reports.pad));
    if (s->steering)
        steering_watch_own_reports(steering, &reports);
    if (flow->crypto.suite)
        session_bin_extend_rtcp(&reports, session_bin_add_srtcp(bin, &flow->crypto, TRUE));
    if (reports.element)
        tail_probe(&reports, GST_PAD_PROBE_TYPE_BUFFER, send_report, s);
    return s;
}

static GstPadProbeReturn note_time(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    GstBuffer *packet = info->data;

    if (info->type & GST_PAD_PROBE_TYPE_BUFFER_LIST)
        packet = gst_buffer_list_length(info->data) ? gst_buffer_list_get(info->data, 0) : NULL;
    if (packet)
        ((RtcpSender *)data)->muxed_time = GST_BUFFER_DTS_OR_PTS(packet);
    return GST_PAD_PROBE_OK;
}

void rtcp_sender_mux(RtcpSender *s, const Tail *tail)
{
    g_autoptr(GstPad) src = gst_element_get_static_pad(tail->element, tail->pad);

    s->muxed_sink = gst_pad_get_peer(src);
    gst_pad_add_probe(s->muxed_sink, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST,
                      note_time, s, NULL);
}

static guint64 worst_now(const Worst *worst)
{
    return g_get_monotonic_time() - worst->when_us < WORST_LIFE_US ? worst->value : 0;
}

static void worst_note(Worst *worst, guint64 value)
{
    if (value >= worst_now(worst))
        *worst = (Worst){ value, g_get_monotonic_time() };
}

/* RFC 3550 clause 6.4.1: the loss is in 256ths, and times are in 65,536ths of a second. */
static void read_block(RtcpSender *s, GstRTCPPacket *report, guint index)
{
    guint32 ssrc = 0, sent = 0, held = 0;
    guint8 loss = 0;

    gst_rtcp_packet_get_rb(report, index, &ssrc, &loss, NULL, NULL, NULL, &sent, &held);

    g_autoptr(GstStructure) own = rtcp_ask_source(s->session, ssrc, "sdes");
    const gint32 round_trip = sent ? (gint32)((guint32)(ntp_now() >> 16) - sent - held) : 0;
    if (!own)
        return;
    g_mutex_lock(&s->lock);
    s->reports++;
    worst_note(&s->loss_ppm, loss * 1000000 / 256);
    worst_note(&s->round_trip_ns, gst_util_uint64_scale(MAX(round_trip, 0), GST_SECOND, 65536));
    g_mutex_unlock(&s->lock);
}

/* rtpsession is not told. Any receiver could make it give up its SSRC, which RFC 5760 clause 7.5
 * advises against, or pose as many senders and so make its reports scarce. */
static GstPadProbeReturn on_answer(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer s)
{
    GstRTCPBuffer compound = GST_RTCP_BUFFER_INIT;
    GstRTCPPacket packet;

    if (gst_buffer_get_size(info->data) < RTCP_LEAST_BYTES ||
        !gst_rtcp_buffer_validate_reduced(info->data) ||
        !gst_rtcp_buffer_map(info->data, GST_MAP_READ, &compound))
        return GST_PAD_PROBE_DROP;
    for (gboolean has_more = gst_rtcp_buffer_get_first_packet(&compound, &packet); has_more;
         has_more = gst_rtcp_packet_move_to_next(&packet)) {
        const GstRTCPType type = gst_rtcp_packet_get_type(&packet);
        const gboolean is_report = type == GST_RTCP_TYPE_RR || type == GST_RTCP_TYPE_SR;

        for (guint i = 0; is_report && i < gst_rtcp_packet_get_rb_count(&packet); i++)
            read_block(s, &packet, i);
    }
    gst_rtcp_buffer_unmap(&compound);
    return GST_PAD_PROBE_DROP;
}

static void hear_answers(RtcpSender *s, GstMcfecBin *bin, const McfecSourceFlow *flow)
{
    g_autoptr(GstCaps) caps = gst_caps_new_empty_simple("application/x-rtcp");
    Tail tail = { session_bin_add(bin, "udpsrc", "socket", s->socket, "close-socket", FALSE,
                                  "auto-multicast", FALSE, "caps", caps, NULL),
                  "src" };

    if (flow->crypto.suite)
        session_bin_extend_rtcp(&tail, session_bin_add_srtcp(bin, &flow->crypto, FALSE));
    if (bin->build_error)
        return;
    /* Reports that were not heard could not be counted, and so not slowed down. */
    if (s->steering && flow->crypto.suite)
        g_object_set(tail.element, "forget-ssrcs", TRUE, NULL);
    if (s->steering)
        steering_watch_answers(s->steering, &tail);
    tail_probe(&tail, GST_PAD_PROBE_TYPE_BUFFER, on_answer, s);
}

void rtcp_sender_use_socket(RtcpSender *s, GstMcfecBin *bin, const McfecSourceFlow *flow,
                            GSocket *socket)
{
    s->socket = g_object_ref(socket);
    if (flow->rtcp.path == MCFEC_RTCP_OWN_PORT)
        s->destination = tx_socket_find_destination(&flow->rtcp.endpoint, bin->interface, NULL);
    if (flow->rtcp.asks_receivers)
        hear_answers(s, bin, flow);
}

void rtcp_sender_add_stats(RtcpSender *s, GstStructure *sum)
{
    g_mutex_lock(&s->lock);
    stats_sum_add(sum, "reports", s->reports);
    stats_sum_add(sum, "max-reported-loss", worst_now(&s->loss_ppm));
    stats_sum_add(sum, "max-round-trip", worst_now(&s->round_trip_ns));
    g_mutex_unlock(&s->lock);
}
