/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/receive_flow.h"

#include "session/bins/stats_sum.h"
#include "session/playout/flow_monitor.h"
#include "session/playout/jitter_buffer.h"
#include "session/playout/pt_demux.h"
#include "util/rtcp.h"

#include <gst/rtp/rtp.h>

#define SUSPECT_KEY "mcfec-fec-order-line"

enum {
    UNPROTECTED_LATENCY_MS = 200,
    /* A scheduling period and a packet. MCPTT gives a listener 150 ms to join. */
    UNPROTECTED_VOICE_LATENCY_MS = 60,
    /* What a flow that is not RTP may have waiting for its sink */
    MAX_QUEUED_BYTES = 16 << 20,
    QUEUE_LEAKS_NEWEST = 1,
};

static GstBuffer *drop(GstBuffer *packet)
{
    gst_buffer_unref(packet);
    return NULL;
}

static GstBuffer *strip_trailers(gpointer bytes, GstBuffer *packet)
{
    const gssize size = (gssize)gst_buffer_get_size(packet) - GPOINTER_TO_INT(bytes);

    if (size < 0)
        return drop(packet);
    packet = gst_buffer_make_writable(packet);
    gst_buffer_set_size(packet, size);
    return packet;
}

static GstBuffer *note_unrepaired(gpointer data, GstBuffer *packet)
{
    const ReceiveFlow *f = data;

    rtcp_receiver_note_unrepaired(f->rtcp, packet);
    return packet;
}

static GstBuffer *note_played(gpointer data, GstBuffer *packet)
{
    const ReceiveFlow *f = data;

    rtcp_receiver_note_played(f->rtcp, packet);
    return packet;
}

static GstBuffer *take_rtcp(gpointer data, GstBuffer *packet)
{
    ReceiveFlow *f = data;
    g_autoptr(GstElement) carried = f->flow->copy_of ? g_weak_ref_get(&f->carried) : NULL;

    atomic_fetch_add(&f->wire_bytes, gst_buffer_get_size(packet));
    if (!carried && !f->rtcp)
        return drop(packet);
    rtcp_receiver_take(carried ? carried : f->rtcp, packet);
    return NULL;
}

static GstBuffer *take_maps(gpointer data, GstBuffer *packet)
{
    ReceiveFlow *f = data;

    atomic_fetch_add(&f->wire_bytes, gst_buffer_get_size(packet));
    return f->take_control(f->bin, packet);
}

/* RFC 5761 clause 4. Returns 0 for any other packet. */
static guint8 muxed_rtcp_type(const ReceiveFlow *f, GstBuffer *packet)
{
    guint8 start[2] = { 0 };

    gst_buffer_extract(packet, 0, start, sizeof(start));
    if (!rtcp_has_header(start))
        return 0;

    /* With its marker set, RTP of a type from 64 to 95 looks the same. */
    g_autoptr(GstCaps) format = mcfec_source_flow_get_caps(f->flow, rtp_payload_type(start));
    return format ? 0 : start[1];
}

static GstBuffer *join_original(gpointer data, GstBuffer *packet)
{
    g_autoptr(GstElement) sorter = g_weak_ref_get(&((ReceiveFlow *)data)->original);

    if (!sorter)
        return drop(packet);
    packet = gst_buffer_make_writable(packet);
    GST_BUFFER_FLAG_SET(packet, GST_RTP_BUFFER_FLAG_REDUNDANT);
    packet_tap_divert(sorter, packet);
    return NULL;
}

/* Under SRTP a packet cannot take another SSRC. */
static GstBuffer *merge_paths(ReceiveFlow *f, GstBuffer *packet)
{
    const gboolean is_copy = GST_BUFFER_FLAG_IS_SET(packet, GST_RTP_BUFFER_FLAG_REDUNDANT);
    guint8 header[RTP_HEADER_BYTES];

    f->copied += is_copy;
    if (f->flow->crypto.suite || !(is_copy || f->has_copy) ||
        !rtp_is_packet(header, gst_buffer_extract(packet, 0, header, sizeof(header))))
        return packet;
    path_merger_take(&f->paths, is_copy, header);
    packet = gst_buffer_make_writable(packet);
    gst_buffer_fill(packet, 0, header, sizeof(header));
    return packet;
}

/* A section that is not RTP may hold more than RTCP, so its pad gets everything too. */
static GstBuffer *sort_out_rtcp(gpointer data, GstBuffer *packet)
{
    ReceiveFlow *f = data;

    atomic_fetch_add(&f->past_fec, 1);
    packet = merge_paths(f, packet);
    if (f->shared_port && shared_port_divert(f->shared_port, packet))
        return NULL;

    const guint8 type = muxed_rtcp_type(f, packet);
    if (type == RTCP_APP && f->take_control) {
        f->take_control(f->bin, gst_buffer_ref(packet));
    } else if (type) {
        g_autoptr(GstElement) carried = g_weak_ref_get(&f->carried);

        if (carried || f->rtcp)
            rtcp_receiver_take(carried ? carried : f->rtcp, gst_buffer_ref(packet));
    }
    return f->flow->fault || (type && f->flow->caps) ? drop(packet) : packet;
}

static GstBuffer *admit_data(gpointer data, GstBuffer *packet)
{
    flow_monitor_note_packet(((ReceiveFlow *)data)->monitor, 0, GST_BUFFER_DTS_OR_PTS(packet));
    return packet;
}

static GstBuffer *admit_rtp(gpointer data, GstBuffer *packet)
{
    ReceiveFlow *f = data;
    const GstClockTime arrival = GST_BUFFER_DTS_OR_PTS(packet);
    RtpHeader header;
    const gboolean is_rtp = rtp_header_read(&header, packet);
    const gint clock_rate = is_rtp ? jitter_buffer_clock_rate(f->jitter_buffer, header.type) : 0;

    if (!clock_rate) {
        if (!atomic_fetch_add(&f->unlisted, 1) && is_rtp)
            GST_ELEMENT_WARNING(
                f->bin, STREAM, FORMAT,
                ("Dropping packets of payload type %u, which line %u of the SDP does not list.",
                 header.type, f->flow->line),
                (NULL));
        return drop(packet);
    }
    if (f->amr_codecs[header.type] && !(packet = amr_align(packet, f->amr_codecs[header.type]))) {
        if (!atomic_fetch_add(&f->misframed, 1))
            GST_ELEMENT_WARNING(
                f->bin, STREAM, FORMAT,
                ("Dropping AMR packets that are not bandwidth-efficient, as line %u "
                 "of the SDP says. If they are octet-aligned, its a=fmtp needs "
                 "octet-align=1.",
                 f->flow->line),
                (NULL));
        return NULL;
    }
    flow_monitor_note_packet(f->monitor, header.ssrc, arrival);
    if (f->answers)
        rtcp_receiver_note_repaired(f->rtcp, &header, clock_rate, arrival);
    return packet;
}

static GstPadProbeReturn note_eos(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                  gpointer monitor)
{
    if (GST_EVENT_TYPE(info->data) == GST_EVENT_EOS)
        flow_monitor_end_now(monitor);
    return GST_PAD_PROBE_OK;
}

static GstPad *add_tap(ReceiveFlow *f, GstPad *from, PacketFunc *func, gpointer data)
{
    return parts_link(&f->parts, from, parts_add(&f->parts, packet_tap_new(func, data), NULL), 0);
}

static gboolean can_answer(const ReceiveFlow *f)
{
    const McfecCrypto *crypto = &f->flow->crypto;

    if (crypto->suite && !crypto->key_count)
        session_bin_warn(f->bin, "line %u: there are no receiver reports under a group's keys",
                         f->flow->line);
    else if (!g_strcmp0(crypto->suite, MCFEC_CRYPTO_CM_32))
        session_bin_warn(f->bin,
                         "line %u: " MCFEC_CRYPTO_CM_32
                         " can only be received, so there are no receiver reports",
                         f->flow->line);
    else
        return TRUE;
    return FALSE;
}

static void add_rtcp(ReceiveFlow *f, const ReceiveFlowSetup *setup)
{
    const McfecCrypto *crypto = &f->flow->crypto;
    RtcpReceiverSetup rtcp = { f->session, setup->index, f->bin->cname, f->sync,
                               .monitor = f->monitor };

    f->answers = setup->answer && can_answer(f);
    rtcp.answer = f->answers ? setup->answer : NULL;
    if (crypto->suite)
        rtcp.decrypter = parts_make_srtp(&f->parts, crypto, FALSE, MCFEC_KEY_FOR_REPORTS);
    if (crypto->suite && f->answers)
        rtcp.encrypter = parts_make_srtp(&f->parts, crypto, TRUE, MCFEC_KEY_FOR_REPORTS);
    f->rtcp = parts_add(&f->parts, rtcp_receiver_new(&rtcp), NULL);
    if (setup->rtcp_input)
        add_tap(f, setup->rtcp_input, take_rtcp, f);
}

/* RFC 4568 clause 6.3.4 has FEC inside SRTP unless the SDP says otherwise. The SDP files of our
 * first release do not say so, and have it outside. */
static void mark_if_suspect(const ReceiveFlow *f, GstElement *element)
{
    if (element && f->flow->repairs->len && f->flow->crypto.key_count &&
        !f->flow->crypto.has_fec_order)
        g_object_set_data(G_OBJECT(element), SUSPECT_KEY, GUINT_TO_POINTER(f->flow->line));
}

guint receive_flow_take_suspect_line(GstObject *child)
{
    return GPOINTER_TO_UINT(g_object_steal_data(G_OBJECT(child), SUSPECT_KEY));
}

static GstPad *skip_fec(ReceiveFlow *f, GstPad *pad)
{
    guint bytes = f->flow->tag_bytes;

    for (guint i = 0; i < f->flow->repairs->len; i++)
        bytes += ((McfecRepairFlow *)f->flow->repairs->pdata[i])->trailer_bytes;
    return bytes ? add_tap(f, pad, strip_trailers, GUINT_TO_POINTER(bytes)) : pad;
}

static GstPad *add_fec(ReceiveFlow *f, GstPad *pad, GstElement **decoders)
{
    const McfecSourceFlow *flow = f->flow;

    for (guint depth = flow->repairs->len;; depth--) {
        if (flow->tag_bytes && depth == flow->tag_depth)
            pad = add_tap(f, pad, strip_trailers, GUINT_TO_POINTER(flow->tag_bytes));
        if (!depth)
            break;
        mark_if_suspect(f, decoders[depth - 1]);
        pad = parts_link(&f->parts, pad, decoders[depth - 1], flow->id);
    }
    /* Only RTP can go through a jitter buffer. */
    if (!flow->caps && !flow->fault && !flow->is_only_rtcp && decoders[0])
        g_object_set(decoders[0], "ordered", TRUE, "pass-doubtful", FALSE, NULL);
    return pad;
}

static gboolean is_voice_call(const ReceiveFlow *f)
{
    return f->take_control && f->session->service == MCFEC_SERVICE_MCPTT;
}

/* A voice starts fast so that a player opens its sound card while the first packet waits there. */
static GstPad *add_playout(ReceiveFlow *f, GstPad *pad)
{
    if (f->flow->crypto.suite) {
        GstElement *srtp = parts_make_srtp(&f->parts, &f->flow->crypto, FALSE, MCFEC_KEY_FOR_MEDIA);

        mark_if_suspect(f, srtp);
        pad = parts_link(&f->parts, pad, srtp, 0);
    }
    amr_list_packed_codecs(f->flow->caps, f->amr_codecs);
    pad = add_tap(f, pad, admit_rtp, f);
    f->jitter_buffer =
        parts_add(&f->parts, jitter_buffer_new(f->flow, f->sync, is_voice_call(f)), "");
    pad = parts_link(&f->parts, pad, f->jitter_buffer, 0);
    if (f->answers)
        pad = add_tap(f, pad, note_played, f);
    if (gst_caps_get_size(f->flow->caps) == 1)
        return pad;
    f->pt_demux = parts_add(&f->parts, pt_demux_new(f->flow), NULL);
    return parts_link(&f->parts, pad, f->pt_demux, 0);
}

/* The thread that reads all the sockets must not wait for one flow's sink. */
static GstPad *add_queue(ReceiveFlow *f, GstPad *pad)
{
    pad = add_tap(f, pad, admit_data, f);

    GstElement *queue = parts_make(&f->parts, "queue", NULL);
    if (queue)
        g_object_set(queue, "max-size-buffers", 0, "max-size-time", (guint64)0, "max-size-bytes",
                     MAX_QUEUED_BYTES, "leaky", QUEUE_LEAKS_NEWEST, "silent", TRUE, NULL);
    return parts_link(&f->parts, pad, queue, 0);
}

/* A flow that cannot be played still goes to its decoder. Else its packets would be taken for
 * losses, and use up the repair of the others. */
static void add_media(ReceiveFlow *f, const ReceiveFlowSetup *setup)
{
    const McfecSourceFlow *flow = f->flow;

    if (!flow->fault)
        f->monitor = parts_add(&f->parts, flow_monitor_new(setup->index), NULL);
    if (!flow->fault && flow->caps)
        f->sync = lip_sync_add_flow(setup->lip_sync);
    if (f->sync && flow->rtcp.path != MCFEC_RTCP_NONE)
        add_rtcp(f, setup);
    f->first_tap = parts_add(
        &f->parts,
        packet_tap_new(f->answers && flow->rtcp.xr_block_bytes ? note_unrepaired : NULL, f), NULL);

    GstPad *pad = parts_link(&f->parts, setup->input, f->first_tap, 0);
    pad = setup->decoders && f->is_repaired ? add_fec(f, pad, setup->decoders) : skip_fec(f, pad);
    f->sorter = parts_add(&f->parts, packet_tap_new(sort_out_rtcp, f), NULL);
    pad = parts_link(&f->parts, pad, f->sorter, 0);
    if (f->take_control && flow->kind == MCFEC_MEDIA_VIDEO && flow->caps)
        f->shared_port = shared_port_new(flow->caps);
    if (!flow->fault)
        f->output = flow->caps ? add_playout(f, pad) : add_queue(f, pad);
    if (f->output)
        gst_pad_add_probe(f->output, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, note_eos,
                          gst_object_ref(f->monitor), gst_object_unref);
}

static void add_copy(ReceiveFlow *f, const ReceiveFlowSetup *setup)
{
    f->first_tap = parts_add(&f->parts, packet_tap_new(NULL, NULL), NULL);

    GstPad *pad = parts_link(&f->parts, setup->input, f->first_tap, 0);
    pad = setup->decoders && f->is_repaired ? add_fec(f, pad, setup->decoders) : skip_fec(f, pad);
    add_tap(f, pad, join_original, f);
    if (setup->rtcp_input)
        add_tap(f, setup->rtcp_input, take_rtcp, f);
}

ReceiveFlow *receive_flow_new(GstMcfecBin *bin, const ReceiveFlowSetup *setup)
{
    ReceiveFlow *f = g_new0(ReceiveFlow, 1);

    parts_init(&f->parts, bin);
    f->bin = bin;
    f->session = mcfec_session_ref(setup->session);
    f->flow = mcfec_session_get_source(setup->session, setup->index);
    f->take_control = setup->take_control;
    f->is_repaired = setup->decoders && f->flow->repairs->len;
    if (f->flow->service && f->take_control)
        add_tap(f, setup->input, take_maps, f);
    else if (f->flow->copy_of)
        add_copy(f, setup);
    else
        add_media(f, setup);
    return f;
}

static void flow_free(gpointer data)
{
    ReceiveFlow *f = data;

    g_weak_ref_clear(&f->carried);
    g_weak_ref_clear(&f->original);
    g_clear_pointer(&f->shared_port, shared_port_free);
    g_clear_pointer(&f->sync, lip_sync_flow_unref);
    mcfec_session_unref(f->session);
    g_free(f);
}

static void add_own_counts(ReceiveFlow *f, GstStructure *sum)
{
    stats_sum_add(sum, "wire-bytes",
                  f->wire_bytes + (f->first_tap ? packet_tap_bytes(f->first_tap) : 0));
    /* A decoder counts what it receives. */
    stats_sum_add(sum, "received",
                  f->first_tap && !f->is_repaired && !f->flow->copy_of
                      ? packet_tap_packets(f->first_tap)
                      : 0);
    if (f->jitter_buffer)
        stats_sum_add(sum, "unlisted", f->unlisted + f->misframed);
    if (f->has_copy)
        stats_sum_add(sum, "copied", f->copied);
}

void receive_flow_stop(ReceiveFlow *f)
{
    if (f->jitter_buffer)
        jitter_buffer_halt(f->jitter_buffer);
    if (f->rtcp)
        rtcp_receiver_leave(f->rtcp);
    if (f->monitor)
        flow_monitor_end_now(f->monitor);
}

void receive_flow_retire(ReceiveFlow *f)
{
    add_own_counts(f, f->bin->retired);
    parts_retire(&f->parts, f, flow_free);
}

static guint usual_latency_ms(const ReceiveFlow *f)
{
    guint latency_ms = 0;

    if (!f->is_repaired)
        latency_ms = is_voice_call(f) ? UNPROTECTED_VOICE_LATENCY_MS : UNPROTECTED_LATENCY_MS;
    for (guint i = 0; f->is_repaired && i < f->flow->repairs->len; i++)
        latency_ms = MAX(latency_ms, ((McfecRepairFlow *)f->flow->repairs->pdata[i])->window_ms);
    return latency_ms + f->flow->copy_delay_ms;
}

/* Sound must not wait. */
static guint hold_ms(const ReceiveFlow *f)
{
    guint ms = 0;

    for (guint i = 0;
         f->is_repaired && f->flow->kind == MCFEC_MEDIA_VIDEO && i < f->flow->repairs->len; i++)
        ms = MAX(ms, ((McfecRepairFlow *)f->flow->repairs->pdata[i])->long_window_ms);
    return ms;
}

gboolean receive_flow_set_times(ReceiveFlow *f, guint latency_ms, guint silence_ms, gboolean holds)
{
    const guint before_ms = f->latency_ms;

    f->latency_ms = latency_ms ? latency_ms : usual_latency_ms(f);
    if (f->jitter_buffer)
        jitter_buffer_set_times(f->jitter_buffer, f->latency_ms * GST_MSECOND,
                                holds ? hold_ms(f) * GST_MSECOND : 0);
    if (f->monitor)
        flow_monitor_set_times(f->monitor, silence_ms * GST_MSECOND, f->latency_ms * GST_MSECOND);
    return f->latency_ms != before_ms;
}

void receive_flow_add_stats(ReceiveFlow *f, GstStructure *sum)
{
    parts_add_stats(&f->parts, sum);
    add_own_counts(f, sum);
}

guint64 receive_flow_count_recovered(const ReceiveFlow *f)
{
    const guint64 given = f->past_fec - f->copied, came = packet_tap_packets(f->first_tap);

    return given - MIN(given, came);
}
