/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/receiving.h"

#include "session/bins/stats_sum.h"
#include "session/calls/announcement.h"
#include "session/playout/misorder.h"
#include "session/playout/pt_demux.h"
#include "session/playout/talker_change.h"
#include "session/rtcp/rtcp.h"
#include "session/rtcp/rtcp_receiver.h"
#include "session/sdp/repair_section.h"

enum {
    UNPROTECTED_LATENCY_MS = 200,
    /* A scheduling period and a packet. MCPTT gives a listener 150 ms to join. */
    UNPROTECTED_VOICE_LATENCY_MS = 60,
};

/* What the probes on one flow need. */
typedef struct Chain {
    McfecSourceFlow *flow;
    GstElement *udpsrc, *outflow;
    Lane *lane;
    RtcpReceiver *rtcp;    /* its own */
    RtcpReceiver *carried; /* that of the flow whose RTCP port it has */
    Tuner *tuner;
} Chain;

typedef struct Builder {
    Receiving *receiving;
    GstMcfecBin *bin;
    Chain *chains; /* one for each source flow */
} Builder;

static GstElement *listen_or_warn(const Builder *b, const IntakeRequest *request,
                                  const gchar *outcome)
{
    g_autoptr(GError) error = NULL;
    GstElement *udpsrc = intake_add(b->bin, &b->receiving->intakes, request, &error);

    if (error)
        session_bin_warn(b->bin, "%s, so %s", error->message, outcome);
    return udpsrc;
}

/* A flow that cannot be played is still heard if it is under FEC. Else its packets would be taken
 * for losses, and use up the repair of the others. */
static void open_flows(const Builder *b)
{
    const McfecSession *session = b->bin->session;
    g_autoptr(GPtrArray) faults = g_ptr_array_new_with_free_func((GDestroyNotify)g_error_free);
    gboolean any_plays = FALSE;

    for (guint i = 0; i < session->sources->len; i++) {
        McfecSourceFlow *flow = b->chains[i].flow = mcfec_session_get_source(session, i);
        g_autoptr(GstCaps) caps = flow->caps
                                      ? gst_caps_copy_nth(flow->caps, 0)
                                      : gst_caps_new_empty_simple("application/octet-stream");
        const IntakeRequest request = { .endpoint = &flow->endpoint,
                                        .caps = caps,
                                        .bitrate =
                                            flow->bitrate ? flow->bitrate : session->bitrate };
        GError *error = NULL;

        if (flow->service && b->receiving->tuner)
            continue;
        if (flow->endpoint.port && (!flow->fault || flow->repairs->len))
            b->chains[i].udpsrc = intake_add(b->bin, &b->receiving->intakes, &request, &error);
        any_plays |= b->chains[i].udpsrc && !flow->fault;
        g_prefix_error(&error, "line %u: ", flow->line);
        if (error)
            g_ptr_array_add(faults, error);
    }
    if (!any_plays && !b->bin->build_error)
        b->bin->build_error = faults->len ? g_ptr_array_steal_index(faults, 0)
                                          : g_error_new(MCFEC_SESSION_ERROR, 0,
                                                        "it announces no media that can be played");
    for (guint i = 0; any_plays && i < faults->len; i++)
        session_bin_warn(b->bin, "%s, so its section is left out",
                         ((GError *)faults->pdata[i])->message);
}

static Chain *chain_of(const Builder *b, const McfecSourceFlow *flow)
{
    guint index = 0;

    g_ptr_array_find(b->bin->session->sources, flow, &index);
    return &b->chains[index];
}

static void open_rtcp(const Builder *b, Chain *chain)
{
    McfecRtcp *rtcp = &chain->flow->rtcp;

    if (rtcp->path != MCFEC_RTCP_NONE)
        chain->rtcp = rtcp_receiver_new(b->bin, chain->flow, chain->lane,
                                        !b->receiving->tuner &&
                                            (rtcp->asks_receivers || b->receiving->reports));
    if (!chain->rtcp)
        return;

    GstElement *udpsrc =
        rtcp->path == MCFEC_RTCP_OWN_PORT
            ? listen_or_warn(b, &(IntakeRequest){ .endpoint = &rtcp->endpoint, .gives_way = TRUE },
                             "its flow may be out of sync")
            : NULL;
    if (udpsrc)
        rtcp_receiver_listen(chain->rtcp, udpsrc);
    rtcp_receiver_answer_from(chain->rtcp, intake_socket(udpsrc ? udpsrc : chain->udpsrc));
}

/* A decoder learns the form of a sequenced flow's repair from its caps. */
static GstCaps *caps_of_repair(const McfecRepairFlow *repair)
{
    if (!code_is_sequenced(repair->code))
        return NULL;
    return gst_caps_new_simple(
        repair->payload_type < 0 ? "application/x-fec-repair" : "application/x-rtp",
        "raptor-scheme-id", G_TYPE_INT, code_encoding_id(repair->code), "kmax", G_TYPE_INT,
        repair->kmax, "p", G_TYPE_STRING, repair->has_format_b ? "B" : "A", NULL);
}

static GstElement *obtain_decoder(const Builder *b, const McfecRepairFlow *repair)
{
    const McfecSession *session = b->bin->session;
    GstElement *decoder = g_hash_table_lookup(b->bin->codecs, repair);

    if (decoder)
        return decoder;
    decoder = session_bin_add_codec(b->bin, repair, FALSE);
    if (decoder)
        g_object_set(decoder, "pass-doubtful", TRUE, NULL);
    for (guint i = 0; i < session->repairs->len; i++) {
        McfecRepairFlow *flow = g_ptr_array_index(session->repairs, i);

        if (!flow->endpoint.port || (flow != repair && flow->twin != repair))
            continue;

        g_autoptr(GstCaps) caps = caps_of_repair(flow);
        const IntakeRequest request = { .endpoint = &flow->endpoint,
                                        .caps = caps,
                                        .bitrate = MAX(flow->bitrate,
                                                       session_bitrate_under(session, flow)) };
        GstElement *udpsrc = listen_or_warn(b, &request, "its repair is not used");
        if (udpsrc)
            gst_element_link_pads(udpsrc, "src", decoder, "fec_%u");
    }
    return decoder;
}

static GstPadProbeReturn strip_tag(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer bytes)
{
    const gssize size = (gssize)gst_buffer_get_size(info->data) - GPOINTER_TO_INT(bytes);

    if (size < 0)
        return GST_PAD_PROBE_DROP;
    info->data = gst_buffer_make_writable(info->data);
    gst_buffer_set_size(info->data, size);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn count_unprotected(G_GNUC_UNUSED GstPad *pad,
                                           G_GNUC_UNUSED GstPadProbeInfo *info, gpointer receiving)
{
    g_atomic_pointer_add(&((Receiving *)receiving)->unprotected, 1);
    return GST_PAD_PROBE_OK;
}

static gboolean is_repaired(const Builder *b, const McfecSourceFlow *flow)
{
    return flow->repairs->len && b->receiving->uses_fec;
}

static void go_without_repair(const Builder *b, const McfecSourceFlow *flow, const Tail *tail)
{
    guint bytes = flow->tag_bytes;

    for (guint i = 0; i < flow->repairs->len; i++)
        bytes += ((McfecRepairFlow *)g_ptr_array_index(flow->repairs, i))->trailer_bytes;
    tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER, count_unprotected, b->receiving);
    if (bytes)
        tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER, strip_tag, GUINT_TO_POINTER(bytes));
}

static void add_decoders(const Builder *b, McfecSourceFlow *flow, Tail *tail)
{
    /* Only RTP can go through a jitterbuffer. */
    const gboolean needs_order = !flow->caps && !flow->fault && !flow->is_only_rtcp;

    for (guint depth = flow->repairs->len; !b->bin->build_error; depth--) {
        if (flow->tag_bytes && depth == flow->tag_depth)
            tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER, strip_tag,
                       GUINT_TO_POINTER(flow->tag_bytes));
        if (!depth)
            break;
        session_bin_extend(
            b->bin, tail, obtain_decoder(b, g_ptr_array_index(flow->repairs, depth - 1)), flow->id);
    }
    if (needs_order && tail->element)
        g_object_set(tail->element, "ordered", TRUE, "pass-doubtful", FALSE, NULL);
}

/* A section that is not RTP may hold more than RTCP, so its pad gets everything too. */
static GstPadProbeReturn sort_out_rtcp(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                       gpointer data)
{
    const Chain *chain = data;
    RtcpReceiver *reader = chain->carried ? chain->carried : chain->rtcp;
    const gboolean is_rtcp = rtcp_is_muxed_packet(info->data, chain->flow);

    if (is_rtcp && chain->tuner && !gst_buffer_memcmp(info->data, 1, &(guint8){ RTCP_TYPE_APP }, 1))
        tuner_take(chain->tuner, info->data);
    else if (is_rtcp && reader)
        rtcp_receiver_take(reader, info->data);
    return chain->flow->fault || (is_rtcp && chain->flow->caps) ? GST_PAD_PROBE_DROP
                                                                : GST_PAD_PROBE_OK;
}

static GstPadProbeReturn admit(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    const Chain *chain = data;

    if (!outflow_admit(chain->outflow, info->data))
        return GST_PAD_PROBE_DROP;
    if (chain->rtcp)
        rtcp_receiver_observe(chain->rtcp, info->data);
    return GST_PAD_PROBE_OK;
}

static gboolean is_voice_call(const Builder *b)
{
    return b->receiving->tuner && session_service(b->bin->session) == MCFEC_SERVICE_MCPTT;
}

static guint latency_ms_of(const Builder *b, const McfecSourceFlow *flow)
{
    guint latency_ms = 0;

    if (!is_repaired(b, flow))
        return is_voice_call(b) ? UNPROTECTED_VOICE_LATENCY_MS : UNPROTECTED_LATENCY_MS;
    for (guint i = 0; i < flow->repairs->len; i++)
        latency_ms =
            MAX(latency_ms, ((McfecRepairFlow *)g_ptr_array_index(flow->repairs, i))->window_ms);
    return latency_ms;
}

static void add_playout(const Builder *b, Chain *chain, Tail *tail)
{
    GstMcfecBin *bin = b->bin;
    const guint latency_ms = latency_ms_of(b, chain->flow);

    if (chain->flow->crypto.suite)
        session_bin_extend(bin, tail, session_bin_add_srtp(bin, &chain->flow->crypto, FALSE), 0);

    GstElement *jitterbuffer =
        session_bin_add(bin, "rtpjitterbuffer", "latency", latency_ms, "do-lost", TRUE, NULL);
    if (!jitterbuffer)
        return;
    /* So that a player finds its decoder and opens its sound card while the first packet waits. */
    if (is_voice_call(b))
        g_object_set(jitterbuffer, "faststart-min-packets", 1, NULL);
    g_signal_connect(jitterbuffer, "request-pt-map", G_CALLBACK(rtcp_map_payload_type),
                     chain->flow);
    handover_watch(jitterbuffer, chain->flow, latency_ms);
    misorder_watch(jitterbuffer, latency_ms);
    tail_probe(tail, GST_PAD_PROBE_TYPE_BUFFER, admit, chain);
    session_bin_extend(bin, tail, jitterbuffer, 0);
    if (chain->rtcp && !bin->build_error)
        rtcp_receiver_watch_losses(chain->rtcp, &(Tail){ chain->udpsrc, "src" }, tail);
    chain->outflow = outflow_new(chain->flow, chain->lane);
    gst_bin_add(GST_BIN(bin), chain->outflow);
    stats_sum_enrol(chain->outflow, "");
    session_bin_extend(bin, tail, chain->outflow, 0);
}

static Tail build_chain(const Builder *b, Chain *chain)
{
    Tail tail = { chain->udpsrc, "src" };

    if (is_repaired(b, chain->flow))
        add_decoders(b, chain->flow, &tail);
    else
        go_without_repair(b, chain->flow, &tail);
    chain->tuner = b->receiving->tuner;
    if (b->bin->build_error)
        return tail;
    if (chain->flow->rtcp_of)
        chain->carried = chain_of(b, chain->flow->rtcp_of)->rtcp;
    tail_probe(&tail, GST_PAD_PROBE_TYPE_BUFFER, sort_out_rtcp, chain);
    if (chain->flow->fault)
        return (Tail){ 0 };
    if (chain->flow->caps)
        add_playout(b, chain, &tail);
    return tail;
}

Tail *receiving_build(Receiving *receiving, GstMcfecBin *bin)
{
    const guint count = bin->session->sources->len;
    const Builder b = { receiving, bin, g_new0(Chain, count) };
    Aligner *aligner = aligner_new();
    Tail *tails = g_new0(Tail, count);

    receiving->intakes.warned_of_cap = FALSE;
    g_atomic_pointer_set(&receiving->intakes.bytes, 0);
    g_atomic_pointer_set(&receiving->unprotected, 0);
    session_bin_keep(bin, b.chains, g_free);
    session_bin_keep(bin, aligner, (GDestroyNotify)aligner_free);
    if (!session_check_ports(bin->session, &bin->build_error))
        return tails;
    if (receiving->group && *receiving->group) {
        intakes_make_movable(bin, &receiving->intakes);
        tuner_start(&receiving->tuner, bin, &receiving->intakes, receiving->group);
    } else if (announcement_needs_map(bin->session)) {
        session_bin_warn(bin, "ports are left to maps, so nothing comes unless group is set");
    }
    open_flows(&b);
    for (Chain *chain = b.chains; chain < b.chains + count; chain++) {
        if (!chain->udpsrc || chain->flow->fault || !chain->flow->caps)
            continue;
        chain->lane = aligner_add_lane(aligner);
        open_rtcp(&b, chain);
    }
    for (guint i = 0; i < count; i++)
        if (b.chains[i].udpsrc && !bin->build_error)
            tails[i] = build_chain(&b, &b.chains[i]);
    return tails;
}

void receiving_add_stats(Receiving *receiving, GstStructure *sum)
{
    stats_sum_add(sum, "received", (gsize)g_atomic_pointer_get(&receiving->unprotected));
    stats_sum_add(sum, "wire-bytes", (gsize)g_atomic_pointer_get(&receiving->intakes.bytes));
    if (receiving->tuner)
        tuner_add_stats(receiving->tuner, sum);
}
