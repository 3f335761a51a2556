/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/rtcp_receiver.h"

#include "session/rtcp/loss_reports.h"
#include "session/rtcp/rtcp.h"
#include "session/sdp/crypto.h"
#include "support/tx_socket.h"
#include "util/rtcp.h"

#include <gst/net/gstnetaddressmeta.h>

struct RtcpReceiver {
    Lane *lane;
    GstPad *rtcp_sink, *rtp_sink; /* the second only if it answers */
    GSocket *socket;
    Reporting *reporting; /* if the SDP asks for losses */

    GMutex lock;
    GSocketAddress *destination;
    gboolean destination_is_fixed;
};

static void rtcp_receiver_free(gpointer data)
{
    RtcpReceiver *r = data;

    gst_clear_object(&r->rtcp_sink);
    gst_clear_object(&r->rtp_sink);
    g_clear_object(&r->socket);
    g_clear_object(&r->destination);
    g_mutex_clear(&r->lock);
    g_free(r);
}

static void on_report(GstElement *session, guint ssrc, RtcpReceiver *r)
{
    g_autoptr(GstStructure) stats = rtcp_ask_source(session, ssrc, "stats");
    g_autoptr(GstStructure) sdes = rtcp_ask_source(session, ssrc, "sdes");
    gboolean has_report = FALSE;
    guint64 ntp_time;
    guint rtp_time;

    if (stats &&
        gst_structure_get(stats, "have-sr", G_TYPE_BOOLEAN, &has_report, "sr-ntptime",
                          G_TYPE_UINT64, &ntp_time, "sr-rtptime", G_TYPE_UINT, &rtp_time, NULL) &&
        has_report)
        lane_note_report(r->lane, ssrc, ntp_time, rtp_time,
                         sdes ? gst_structure_get_string(sdes, "cname") : NULL);
}

/* Behind SRTCP, so that only a holder of the key can turn the answers elsewhere. rtpsession would
 * take a sender that comes back from another port for a collision, so it is not told. */
static GstPadProbeReturn learn_sender(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                      gpointer data)
{
    RtcpReceiver *r = data;
    GstBuffer *packet = info->data = gst_buffer_make_writable(info->data);
    GstNetAddressMeta *from = gst_buffer_get_net_address_meta(packet);

    if (!from)
        return GST_PAD_PROBE_OK;
    g_mutex_lock(&r->lock);
    if (!r->destination_is_fixed &&
        !gst_buffer_memcmp(packet, 1, &(guint8){ RTCP_SENDER_REPORT }, 1))
        g_set_object(&r->destination, from->addr);
    g_mutex_unlock(&r->lock);
    gst_buffer_remove_meta(packet, &from->meta);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn send_answer(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                     gpointer data)
{
    RtcpReceiver *r = data;

    g_mutex_lock(&r->lock);
    if (r->socket && r->destination)
        tx_socket_send(r->socket, r->destination, info->data);
    g_mutex_unlock(&r->lock);
    return GST_PAD_PROBE_DROP;
}

static void prepare_answers(RtcpReceiver *r, GstMcfecBin *bin, const McfecSourceFlow *flow,
                            GstElement *session)
{
    Tail tail = { session, "send_rtcp_src" };

    gst_object_unref(gst_element_request_pad_simple(session, tail.pad));
    r->rtp_sink = gst_element_request_pad_simple(session, "recv_rtp_sink");
    if (flow->rtcp.receivers_bitrate)
        g_object_set(session, "rtcp-rr-bandwidth", (gint)((flow->rtcp.receivers_bitrate + 7) / 8),
                     NULL);
    if (flow->rtcp.xr_block_bytes)
        r->reporting = reporting_new(bin, flow, session);
    if (flow->rtcp.feedback.address)
        r->destination = tx_socket_find_destination(&flow->rtcp.feedback, NULL, NULL);
    r->destination_is_fixed = r->destination != NULL;
    if (flow->crypto.suite)
        session_bin_extend_rtcp(&tail, session_bin_add_srtcp(bin, &flow->crypto, TRUE));
    if (tail.element)
        tail_probe(&tail, GST_PAD_PROBE_TYPE_BUFFER, send_answer, r);
}

RtcpReceiver *rtcp_receiver_new(GstMcfecBin *bin, const McfecSourceFlow *flow, Lane *lane,
                                gboolean answers)
{
    GstElement *srtcp =
        flow->crypto.suite ? session_bin_add_srtcp(bin, &flow->crypto, FALSE) : NULL;
    GstElement *session = session_bin_add(bin, "rtpsession", NULL, NULL);

    if (!session)
        return NULL;

    RtcpReceiver *r = g_new0(RtcpReceiver, 1);
    g_mutex_init(&r->lock);
    r->lane = lane;
    session_bin_keep(bin, r, rtcp_receiver_free);
    rtcp_prepare_session(session, flow, bin->cname);
    /* A compound packet has its report first, and its CNAME after. */
    g_signal_connect(session, "on-ssrc-active", G_CALLBACK(on_report), r);
    g_signal_connect(session, "on-ssrc-sdes", G_CALLBACK(on_report), r);

    g_autoptr(GstPad) plain = rtcp_open_intake(session);
    gst_pad_add_probe(plain, GST_PAD_PROBE_TYPE_BUFFER, learn_sender, r, NULL);
    if (srtcp)
        gst_element_link_pads(srtcp, "rtcp_src", session, "recv_rtcp_sink");
    r->rtcp_sink = srtcp ? gst_element_get_static_pad(srtcp, "rtcp_sink") : gst_object_ref(plain);
    if (answers && flow->crypto.suite && !flow->crypto.key_count)
        session_bin_warn(bin, "line %u: there are no receiver reports under a group's keys",
                         flow->line);
    else if (answers && !crypto_can_send(&flow->crypto))
        session_bin_warn(bin,
                         "line %u: " MCFEC_CRYPTO_CM_32
                         " can only be received, so there are no receiver reports",
                         flow->line);
    else if (answers)
        prepare_answers(r, bin, flow, session);
    return r;
}

static GstPadProbeReturn on_packet(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer r)
{
    rtcp_receiver_take(r, info->data);
    return GST_PAD_PROBE_DROP;
}

void rtcp_receiver_listen(RtcpReceiver *r, GstElement *udpsrc)
{
    tail_probe(&(Tail){ udpsrc, "src" }, GST_PAD_PROBE_TYPE_BUFFER, on_packet, r);
}

void rtcp_receiver_take(RtcpReceiver *r, GstBuffer *rtcp)
{
    rtcp_feed(r->rtcp_sink, FEED_RTCP, gst_buffer_ref(rtcp));
}

void rtcp_receiver_observe(RtcpReceiver *r, GstBuffer *rtp)
{
    if (r->rtp_sink)
        rtcp_feed(r->rtp_sink, FEED_RTP, gst_buffer_ref(rtp));
}

void rtcp_receiver_watch_losses(RtcpReceiver *r, const Tail *arrivals, const Tail *played)
{
    if (r->reporting)
        reporting_watch(r->reporting, arrivals, played);
}

void rtcp_receiver_answer_from(RtcpReceiver *r, GSocket *socket)
{
    const gboolean suits =
        !r->destination_is_fixed ||
        g_socket_address_get_family(r->destination) == g_socket_get_family(socket);

    g_clear_object(&r->socket);
    r->socket = suits ? g_object_ref(socket) : tx_socket_open(r->destination, NULL, NULL);
}
