/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/send_flow.h"

#include "base/packet_tap.h"
#include "session/rtcp/rtp_header.h"

/* SRTP has no more indexes than this (RFC 3711 clause 9.2), so such a lifetime never ends. */
#define ALL_INDEXES (G_GUINT64_CONSTANT(1) << 48)

const gchar *send_flow_find_fault(const McfecSourceFlow *flow)
{
    if (flow->fault)
        return flow->fault;
    if (flow->service && flow->crypto.suite)
        return "control messages cannot be sent under a=crypto";
    /* Short tags are only for senders that know no better. */
    if (!g_strcmp0(flow->crypto.suite, MCFEC_CRYPTO_CM_32))
        return MCFEC_CRYPTO_CM_32 " can only be received";
    return flow->tag_bytes ? "a flow has a tag-len, but no repair flow that can be sent" : NULL;
}

static void use_key(GstElement *srtp, const McfecCryptoKey *key)
{
    if (srtp)
        g_object_set(srtp, "key", key->hex, "mki", key->mki_hex, NULL);
}

/* RFC 4568 clause 6.1: a key that has reached its lifetime gives way to the next. */
static GstBuffer *spend_key(gpointer data, GstBuffer *packet)
{
    SendFlow *f = data;
    const McfecCrypto *crypto = &f->flow->crypto;

    for (; f->key_index < crypto->key_count; f->key_index++) {
        const McfecCryptoKey *key = &crypto->keys[f->key_index];

        if (!f->key_uses[f->key_index] ||
            atomic_fetch_add(f->key_uses[f->key_index], 1) < key->lifetime)
            return packet;
        if (f->key_index + 1 < crypto->key_count) {
            use_key(f->srtp, key + 1);
            use_key(f->srtcp, key + 1);
        } else {
            GST_ELEMENT_ERROR(
                f->bin, STREAM, ENCODE,
                ("The last key of line %u has reached its lifetime of %" G_GUINT64_FORMAT
                 " packets. Set an SDP with a new key.",
                 f->flow->line, key->lifetime),
                (NULL));
        }
    }
    gst_buffer_unref(packet);
    return NULL;
}

static atomic_uint_least64_t *find_uses(GHashTable *key_uses, const McfecCryptoKey *key)
{
    if (!key->lifetime || key->lifetime >= ALL_INDEXES)
        return NULL;

    g_autofree gchar *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, key->hex, -1);
    if (!g_hash_table_contains(key_uses, digest))
        g_hash_table_insert(key_uses, g_strdup(digest), g_new0(atomic_uint_least64_t, 1));
    return g_hash_table_lookup(key_uses, digest);
}

/* An encoder cannot see through SRTP, and not every payloader or source flags its key frames. */
static GstBuffer *flag_key_frames(gpointer watch, GstBuffer *packet)
{
    GstMapInfo map;

    if (!gst_buffer_map(packet, &map, GST_MAP_READ))
        return packet;

    const gboolean is_delta = !key_frame_watch_begins(watch, map.data, map.size);
    gst_buffer_unmap(packet, &map);
    packet = gst_buffer_make_writable(packet);
    if (is_delta)
        GST_BUFFER_FLAG_SET(packet, GST_BUFFER_FLAG_DELTA_UNIT);
    else
        GST_BUFFER_FLAG_UNSET(packet, GST_BUFFER_FLAG_DELTA_UNIT);
    return packet;
}

/* What already comes as the SDP has it is left alone. */
static GstBuffer *pack_amr(gpointer data, GstBuffer *packet)
{
    const SendFlow *f = data;
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(f->input);
    RtpHeader header;

    if (!caps || !rtp_header_read(&header, packet) || !f->amr_codecs[header.type] ||
        g_strcmp0(gst_structure_get_string(gst_caps_get_structure(caps, 0), "octet-align"), "1"))
        return packet;
    return amr_pack(packet, f->amr_codecs[header.type]);
}

static GstBuffer *note_protected(gpointer data, GstBuffer *packet)
{
    const SendFlow *f = data;

    adaptive_fec_note_sent(f->adaptive, packet);
    return packet;
}

/* The caps let a payloader take one of the SDP's payload types, the first if it can. */
static GstElement *make_filter(SendFlow *f)
{
    GstElement *filter = parts_make(&f->parts, "capsfilter", NULL);
    g_autoptr(GstCaps) caps = gst_caps_new_empty();

    for (guint i = 0; i < gst_caps_get_size(f->flow->caps); i++) {
        GstStructure *type = gst_structure_new_empty("application/x-rtp");

        gst_structure_set_value(
            type, "payload",
            gst_structure_get_value(gst_caps_get_structure(f->flow->caps, i), "payload"));
        gst_caps_append_structure(caps, type);
    }
    if (filter)
        g_object_set(filter, "caps", caps, NULL);
    return filter;
}

static GstElement *new_rtcp(SendFlow *f, const SendFlowSetup *setup, GstElement *before_fec)
{
    const McfecSourceFlow *flow = f->flow;
    RtcpSenderSetup rtcp = { .index = setup->index,
                             .cname = f->bin->cname,
                             .adaptive = flow->rtcp.xr_block_bytes ? setup->adaptive : NULL,
                             .mux = flow->rtcp.path == MCFEC_RTCP_MUXED ? before_fec : NULL,
                             .send = setup->send_report };

    if (flow->crypto.suite)
        rtcp.encrypter = f->srtcp =
            parts_make_srtp(&f->parts, &flow->crypto, TRUE, MCFEC_KEY_FOR_REPORTS);
    if (flow->crypto.suite && flow->rtcp.asks_receivers)
        rtcp.decrypter = parts_make_srtp(&f->parts, &flow->crypto, FALSE, MCFEC_KEY_FOR_REPORTS);
    /* Reports that were not heard could not be counted, and so not slowed down. */
    if (rtcp.decrypter && rtcp.adaptive)
        g_object_set(rtcp.decrypter, "forget-ssrcs", TRUE, NULL);
    return rtcp_sender_new(flow->caps, &rtcp);
}

static GstPad *add_srtp(SendFlow *f, GstPad *pad, GHashTable *key_uses)
{
    const McfecCrypto *crypto = &f->flow->crypto;

    for (guint i = 0; i < crypto->key_count; i++)
        f->key_uses[i] = find_uses(key_uses, &crypto->keys[i]);
    if (f->key_uses[0]) {
        GstElement *tap = parts_add(&f->parts, packet_tap_new(spend_key, f), NULL);

        /* A list would be encrypted whole, under the key of its last packet. */
        gst_pad_set_chain_list_function(pad_of(tap, "sink"), NULL);
        pad = parts_link(&f->parts, pad, tap, 0);
    }
    f->srtp = parts_make_srtp(&f->parts, crypto, TRUE, MCFEC_KEY_FOR_MEDIA);
    return parts_link(&f->parts, pad, f->srtp, 0);
}

SendFlow *send_flow_new(GstMcfecBin *bin, const SendFlowSetup *setup)
{
    const McfecSourceFlow *flow = mcfec_session_get_source(bin->session, setup->index);
    SendFlow *f = g_new(SendFlow, 1);

    *f = (SendFlow){ .bin = bin,
                     .session = mcfec_session_ref(bin->session),
                     .flow = flow,
                     .adaptive = setup->adaptive && flow->repairs->len
                                     ? adaptive_fec_ref(setup->adaptive)
                                     : NULL };
    parts_init(&f->parts, bin);
    outputs_init(&f->outputs, bin, setup->ops);
    if (flow->caps && flow->repairs->len)
        f->key_frames = key_frame_watch_for(flow->caps);
    f->counter = parts_add(
        &f->parts, packet_tap_new(f->key_frames.finder ? flag_key_frames : NULL, &f->key_frames),
        NULL);
    f->input = pad_of(f->counter, "sink");

    GstElement *before_fec = packet_tap_new(f->adaptive ? note_protected : NULL, f);
    GstPad *pad = pad_of(f->counter, "src");
    if (flow->caps)
        pad = parts_link(&f->parts, pad, make_filter(f), 0);
    if (flow->caps && amr_list_packed_codecs(flow->caps, f->amr_codecs))
        pad =
            parts_link(&f->parts, pad, parts_add(&f->parts, packet_tap_new(pack_amr, f), NULL), 0);
    if (flow->rtcp.path == MCFEC_RTCP_OWN_PORT || flow->rtcp.path == MCFEC_RTCP_MUXED) {
        f->rtcp = parts_add(&f->parts, new_rtcp(f, setup, before_fec), "");
        pad = parts_link(&f->parts, pad, f->rtcp, 0);
    }
    if (flow->crypto.suite)
        pad = add_srtp(f, pad, setup->key_uses);
    pad = parts_link(&f->parts, pad, parts_add(&f->parts, before_fec, NULL), 0);
    for (guint depth = 0; depth < flow->repairs->len; depth++)
        pad = parts_link(&f->parts, pad, setup->encoders[depth], flow->id);
    outputs_add(&f->outputs, port_id(PORT_SOURCE, setup->index), pad);
    return f;
}

static void flow_free(gpointer data)
{
    SendFlow *f = data;

    g_clear_pointer(&f->adaptive, adaptive_fec_unref);
    mcfec_session_unref(f->session);
    g_free(f);
}

/* Among the flow's packets, a BYE would have to wait for the thread that sends them. */
void send_flow_retire(SendFlow *f)
{
    if (f->rtcp && f->flow->rtcp.path == MCFEC_RTCP_OWN_PORT)
        rtcp_sender_leave(f->rtcp);
    outputs_retire(&f->outputs);
    parts_retire(&f->parts, f, flow_free);
}

void send_flow_add_stats(const SendFlow *f, GstStructure *sum)
{
    parts_add_stats(&f->parts, sum);
    outputs_add_stats(&f->outputs, sum);
}
