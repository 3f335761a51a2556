/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecenc
 * @title: mcfecenc
 * @short_description: Add FEC to any stream of packets
 *
 * Adds repair packets to a stream, on the same pad and so on the same port. RTP passes untouched,
 * and any other packet gets a header of 16 bytes. At the other end, mcfecdec needs no setting.
 *
 * |[
 * gst-launch-1.0 videotestsrc is-live=true ! x264enc tune=zerolatency ! rtph264pay \
 *     ! mcfecenc ! udpsink host=127.0.0.1 port=5000
 * ]|
 */
#include "elements.h"
#include "fec/encoder.h"
#include "util/util.h"

typedef GstMcfecEncoder GstMcfecEnc;
typedef GstMcfecEncoderClass GstMcfecEncClass;

G_DEFINE_TYPE(GstMcfecEnc, gst_mcfec_enc, GST_TYPE_MCFEC_ENCODER)
GST_ELEMENT_REGISTER_DEFINE(mcfecenc, "mcfecenc", GST_RANK_NONE, gst_mcfec_enc_get_type())

#define PARENT_CLASS ((GstMcfecElementClass *)gst_mcfec_enc_parent_class)

static PadPair *open_repair(GstMcfecEncoder *self, G_GNUC_UNUSED PushList *out)
{
    return self->parent.pairs.flows[0];
}

static gint64 next_ns(GstMcfecElement *element)
{
    const gint64 due_ns = PARENT_CLASS->next_ns(element);

    return due_ns == MCFEC_NEVER
               ? due_ns
               : due_ns + ((GstMcfecEnc *)element)->config.latency_ns / BUDGET_PER_SLACK;
}

static void event(GstMcfecElement *element, PadPair *pair, GstEvent *event, PushList *out)
{
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
        encoder_send_repair((GstMcfecEnc *)element, MCFEC_NEVER, out);
    push_list_add_event(out, pair, event);
}

static void gst_mcfec_enc_class_init(GstMcfecEncClass *klass)
{
    mcfec_sender_config defaults;

    mcfec_sender_config_init_inband(&defaults, 0);
    encoder_install_properties(klass, &defaults);
    klass->open_repair = open_repair;
    klass->parent_class.next_ns = next_ns;
    klass->parent_class.event = event;
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "mcfecenc", 0, "FEC encoder");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "FEC encoder", "Filter/Network",
        "Adds repair packets for mcfecdec to the same stream, as in: "
        "... ! rtph264pay ! mcfecenc ! udpsink",
        ELEMENT_AUTHOR);
}

static void gst_mcfec_enc_init(GstMcfecEnc *self)
{
    mcfec_sender_config_init_inband(&self->config, 0);
    self->config.symbol_bytes = 0;
}
