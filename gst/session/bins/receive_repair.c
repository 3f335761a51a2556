/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/receive_repair.h"

#include "base/packet_tap.h"
#include "session/bins/session_diff.h"
#include "session/bins/stats_sum.h"
#include "support/fec_code.h"

/* A decoder learns the form of a sequenced flow's repair from its caps. */
static GstCaps *caps_of(const McfecRepairFlow *repair)
{
    mcfec_receiver_config config;

    if (!code_is_sequenced(repair->code))
        return gst_caps_new_empty_simple("application/x-fec-repair");
    mcfec_repair_flow_get_receiver_config(repair, &config);
    return gst_caps_new_simple(
        config.repair_is_bare ? "application/x-fec-repair" : "application/x-rtp",
        "raptor-scheme-id", G_TYPE_INT, repair->encoding_id, "kmax", G_TYPE_INT, config.kmax, "p",
        G_TYPE_STRING, repair->has_format_b ? "B" : "A", NULL);
}

void receive_repair_take_new_ports(ReceiveRepair *r, Inputs *inputs)
{
    GstMcfecBin *bin = r->parts.bin;

    if (r->session)
        return;
    r->session = mcfec_session_ref(bin->session);
    parts_init(&r->feeds, bin);
    for (guint i = 0; r->decoder && i < r->session->repairs->len; i++) {
        const McfecRepairFlow *repair = mcfec_session_get_repair(r->session, i);

        if (!repair->endpoint.port || primary_repair_index(r->session, i) != r->index)
            continue;

        g_autoptr(GstCaps) caps = caps_of(repair);
        GstPad *pad = inputs_add(inputs, port_id(PORT_REPAIR, i), caps,
                                 MAX(repair->bitrate, repair->media_bitrate));
        pad = parts_link(&r->feeds, pad, parts_add(&r->feeds, packet_tap_new(NULL, NULL), NULL), 0);
        gst_pad_link_full(pad, parts_borrow_pad(&r->feeds, r->decoder, "fec_%u"),
                          GST_PAD_LINK_CHECK_NOTHING);
    }
}

ReceiveRepair *receive_repair_new(GstMcfecBin *bin, Inputs *inputs, guint index)
{
    const McfecRepairFlow *repair = mcfec_session_get_repair(bin->session, index);
    ReceiveRepair *r = g_new0(ReceiveRepair, 1);
    mcfec_receiver_config config;

    mcfec_repair_flow_get_receiver_config(repair, &config);
    parts_init(&r->parts, bin);
    r->index = index;
    r->decoder = parts_make_codec(&r->parts, repair);
    /* The jitter buffer knows better than the decoder which packets are late. */
    if (r->decoder)
        g_object_set(r->decoder, "symbol-size", config.symbol_bytes, "latency",
                     (guint)(config.latency_ns / MCFEC_MS), "pass-doubtful", TRUE, NULL);
    if (r->decoder && repair->long_window_ms)
        g_object_set(r->decoder, "repair-window", repair->long_window_ms, NULL);
    receive_repair_take_new_ports(r, inputs);
    return r;
}

static void add_wire_bytes(const ReceiveRepair *r, GstStructure *sum)
{
    for (guint i = 0; i < r->feeds.elements->len; i++)
        stats_sum_add(sum, "wire-bytes", packet_tap_bytes(r->feeds.elements->pdata[i]));
}

static void leave_ports(ReceiveRepair *r, Inputs *inputs)
{
    for (guint i = 0; i < r->session->repairs->len; i++)
        if (primary_repair_index(r->session, i) == r->index)
            inputs_remove(inputs, port_id(PORT_REPAIR, i));
    add_wire_bytes(r, r->parts.bin->retired);
    parts_retire(&r->feeds, NULL, NULL);
    g_clear_pointer(&r->session, mcfec_session_unref);
}

void receive_repair_leave_old_ports(ReceiveRepair *r, Inputs *inputs)
{
    if (!repair_ports_stay(r->session, r->parts.bin->session, r->index))
        leave_ports(r, inputs);
}

void receive_repair_retire(ReceiveRepair *r, Inputs *inputs)
{
    if (r->session)
        leave_ports(r, inputs);
    parts_retire(&r->parts, r, g_free);
}

void receive_repair_add_stats(const ReceiveRepair *r, GstStructure *sum)
{
    parts_add_stats(&r->parts, sum);
    if (r->session)
        add_wire_bytes(r, sum);
}
