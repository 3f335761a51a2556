/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecdec
 * @title: mcfecdec
 * @short_description: Repair a stream from mcfecenc
 *
 * Recovers what was lost of a stream from mcfecenc or `mcfec protect`, takes the repair packets
 * out, and puts the rest in order. It learns all settings from the stream. A packet behind a gap
 * waits for up to the sender's latency, so no jitterbuffer is needed.
 *
 * |[
 * gst-launch-1.0 udpsrc port=5000 ! mcfecdec ! rtph264depay ! avdec_h264 ! videoconvert \
 *     ! autovideosink
 * ]|
 */
#include "elements.h"
#include "fec/decoder.h"

typedef GstMcfecDecoder GstMcfecDec;
typedef GstMcfecDecoderClass GstMcfecDecClass;

G_DEFINE_TYPE(GstMcfecDec, gst_mcfec_dec, GST_TYPE_MCFEC_DECODER)
GST_ELEMENT_REGISTER_DEFINE(mcfecdec, "mcfecdec", GST_RANK_NONE, gst_mcfec_dec_get_type())

#define PARENT_CLASS ((GstMcfecElementClass *)gst_mcfec_dec_parent_class)

/* udpsrc has no caps unless it is given some, and a depayloader refuses buffers without. Most take
 * only one encoding and clock rate, which must then be the stream's. */
static void take_caps_from_depayloader(GstPad *pad)
{
    gst_pad_check_reconfigure(pad);
    if (gst_pad_has_current_caps(pad))
        return;

    g_autoptr(GstCaps) wanted = gst_pad_peer_query_caps(pad, NULL);
    const GstStructure *first =
        gst_caps_get_size(wanted) ? gst_caps_get_structure(wanted, 0) : NULL;
    if (!first || !gst_structure_has_name(first, "application/x-rtp") ||
        !gst_structure_has_field_typed(first, "clock-rate", G_TYPE_INT))
        return;

    g_autoptr(GstCaps) caps = gst_caps_fixate(gst_caps_copy_nth(wanted, 0));
    gst_pad_push_event(pad, gst_event_new_caps(caps));
}

static void packet(GstMcfecElement *element, PadPair *pair, GstBuffer *buffer, PushList *out)
{
    GstMcfecDec *self = (GstMcfecDec *)element;

    PARENT_CLASS->packet(element, pair, buffer, out);
    if (!self->receiver)
        return;

    const gint64 latency_ns = mcfec_receiver_get_stats(self->receiver)->latency_ns;
    if (latency_ns == self->config.latency_ns)
        return;
    self->config.latency_ns = self->in_use.latency_ns = latency_ns;
    push_list_post(out, gst_message_new_latency(GST_OBJECT(self)));
}

static void gst_mcfec_dec_class_init(GstMcfecDecClass *klass)
{
    klass->parent_class.packet = packet;
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "mcfecdec", 0, "FEC decoder");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "FEC decoder", "Filter/Network",
        "Repairs and orders a stream from mcfecenc, with no setting, as in: "
        "udpsrc ! mcfecdec ! rtph264depay ! ... (GST_DEBUG=mcfecdec:4 prints its stats as it "
        "stops)",
        ELEMENT_AUTHOR);
}

static void gst_mcfec_dec_init(GstMcfecDec *self)
{
    mcfec_receiver_config_init_inband(&self->config);
    self->parent.pairs.flows[0]->negotiate = take_caps_from_depayloader;
    self->parent.pairs.flows[0]->wants_thread = TRUE;
}
