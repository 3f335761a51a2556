/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/send_repair.h"

#include "support/fec_code.h"

const gchar *const send_repair_properties[] = { "code-rate", "max-bitrate", "enabled", "pdu-size",
                                                NULL };

/* For an SDP that leaves the size open. Returns 0 if nothing gives the rate. */
static guint choose_symbol_size(const McfecRepairFlow *repair, mcfec_sender_config config,
                                GstElement *model)
{
    guint64 bitrate = repair->media_bitrate;
    guint max_bitrate;

    g_object_get(model, "max-bitrate", &max_bitrate, "code-rate", &config.code_rate, NULL);
    if (!bitrate)
        bitrate = max_bitrate ? (guint64)(max_bitrate * config.code_rate) : repair->bitrate;
    config.repair_bitrate = 0;
    config.mtu_bytes = REPAIR_MTU_BYTES;
    config.kmax = code_is_sequenced(repair->code) ? config.kmax : 0;
    return bitrate || config.scheme == MCFEC_REED_SOLOMON
               ? mcfec_symbol_bytes_for(&config, bitrate, 0)
               : 0;
}

/* Told of PDUs, RLC makes its repair packets as long as it may. */
static guint choose_mtu(McfecCode code, guint symbol_bytes, GstElement *model)
{
    const guint usual_bytes = code_usual_mtu(code, symbol_bytes);
    guint pdu_bytes;

    g_object_get(model, "pdu-size", &pdu_bytes, NULL);
    if (pdu_bytes <= MCFEC_IP_UDP_BYTES || code.scheme == MCFEC_REED_SOLOMON ||
        code_is_raptor(code))
        return usual_bytes;
    return MIN(MAX(pdu_bytes - MCFEC_IP_UDP_BYTES, code_least_mtu(code, symbol_bytes)),
               usual_bytes);
}

static void configure(SendRepair *r, const McfecRepairFlow *repair, GstElement *model)
{
    mcfec_sender_config config;

    mcfec_repair_flow_get_sender_config(repair, &config);

    const guint symbol_bytes =
        repair->size_is_open ? choose_symbol_size(repair, config, model) : config.symbol_bytes;
    r->chosen_bytes = repair->size_is_open ? symbol_bytes : 0;
    if (code_is_raptor(repair->code))
        g_object_set(r->encoder, "kmax", config.kmax, "pt", config.repair_payload_type, NULL);
    if (repair->long_window_ms)
        g_object_set(r->encoder, "repair-window", repair->long_window_ms, NULL);
    g_object_set(
        r->encoder, "latency", (guint)(config.latency_ns / MCFEC_MS), "symbol-size", symbol_bytes,
        "auto-symbol-size", !symbol_bytes, "repair-bitrate", (guint)config.repair_bitrate,
        "repair-bitrate-is-net", config.repair_bitrate_is_net, "mtu",
        choose_mtu(repair->code, symbol_bytes ? symbol_bytes : config.symbol_bytes, model), NULL);
    for (const gchar *const *name = send_repair_properties; *name; name++)
        g_object_bind_property(model, *name, r->encoder, *name, G_BINDING_SYNC_CREATE);
}

static void add_outputs(SendRepair *r)
{
    GstPad *pad = pad_of(r->encoder, "fec_0");
    GstElement *tee = NULL;

    for (guint i = 0; !tee && i < r->session->repairs->len; i++)
        if (i != r->index && primary_repair_index(r->session, i) == r->index)
            parts_link(&r->parts, pad, tee = parts_make(&r->parts, "tee", NULL), 0);
    for (guint i = 0; i < r->session->repairs->len; i++) {
        if (primary_repair_index(r->session, i) != r->index)
            continue;

        g_autoptr(GstPad) branch = tee ? gst_element_request_pad_simple(tee, "src_%u") : NULL;
        outputs_add(&r->outputs, port_id(PORT_REPAIR, i), tee ? branch : pad);
    }
}

SendRepair *send_repair_new(GstMcfecBin *bin, guint index, GstElement *model, const OutputOps *ops)
{
    const McfecRepairFlow *repair = mcfec_session_get_repair(bin->session, index);
    SendRepair *r = g_new0(SendRepair, 1);

    parts_init(&r->parts, bin);
    outputs_init(&r->outputs, bin, ops);
    r->session = mcfec_session_ref(bin->session);
    r->index = index;
    if (repair->unsendable)
        session_bin_fail(bin, "%s", repair->unsendable);
    if ((r->encoder = parts_make_codec(&r->parts, repair))) {
        configure(r, repair, model);
        add_outputs(r);
    }
    return r;
}

void send_repair_publish_size(const SendRepair *r)
{
    const McfecSession *session = r->parts.bin->session;

    for (guint i = 0; r->chosen_bytes && i < session->repairs->len; i++)
        if (primary_repair_index(session, i) == r->index)
            mcfec_repair_flow_write_symbol_size(mcfec_session_get_repair(session, i),
                                                r->chosen_bytes);
}

void send_repair_retire(SendRepair *r)
{
    outputs_retire(&r->outputs);
    mcfec_session_unref(r->session);
    parts_retire(&r->parts, r, g_free);
}

void send_repair_add_stats(const SendRepair *r, GstStructure *sum)
{
    parts_add_stats(&r->parts, sum);
    outputs_add_stats(&r->outputs, sum);
}
