/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecFlowEncoder
 * @title: GstMcfecFlowEncoder
 * @short_description: What the encoders with a repair pad share
 *
 * The base of rlcfecenc and blockfecenc.
 */
#include "fec/flow_encoder.h"

#include "fec/raptor_caps.h"

G_DEFINE_ABSTRACT_TYPE(GstMcfecFlowEncoder, gst_mcfec_flow_encoder, GST_TYPE_MCFEC_ENCODER)

#define PARENT_CLASS ((GstMcfecElementClass *)gst_mcfec_flow_encoder_parent_class)

static RepairStream *repair_of(gpointer self)
{
    return &((GstMcfecFlowEncoder *)self)->repair;
}

static PadPair *open_repair(GstMcfecEncoder *self, PushList *out)
{
    repair_stream_open(repair_of(self), out);
    return repair_of(self)->pair;
}

static void describe_repair(GstMcfecEncoder *self)
{
    repair_stream_set_caps(repair_of(self),
                           raptor_caps_new(&self->config, mcfec_sender_get_stats(self->sender)));
}

/* Repair ends before the last flow does, so that a decoder has it all by then. */
static void end_repair_if_done(GstMcfecElement *element, PushList *out)
{
    gboolean any_ended = FALSE;

    for (guint i = 0; i < pad_pairs_count(&element->pairs); i++) {
        const PadPair *pair = pad_pairs_at(&element->pairs, i);

        if (!pair->eos && GST_PAD_IS_LINKED(pair->sinkpad))
            return;
        any_ended |= pair->eos;
    }
    if (!any_ended || repair_of(element)->ended)
        return;
    encoder_send_repair((GstMcfecEncoder *)element, MCFEC_NEVER, out);
    repair_stream_end(repair_of(element), out);
}

static void event(GstMcfecElement *element, PadPair *pair, GstEvent *event, PushList *out)
{
    repair_stream_follow(repair_of(element), event);
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
        end_repair_if_done(element, out);
    push_list_add_event(out, pair, event);
}

static void flush(GstMcfecElement *element, PushList *out)
{
    PARENT_CLASS->flush(element, out);
    repair_stream_stop_flush(repair_of(element), element->flush_stop, out);
}

static void flush_started(GstMcfecElement *element, GstEvent *event)
{
    repair_stream_start_flush(repair_of(element), event);
}

/* Flows come from separate sources, so one that is early can simply wait. */
static gint64 lead_ns(G_GNUC_UNUSED GstMcfecElement *element)
{
    return 0;
}

static void stop(GstMcfecElement *element)
{
    PARENT_CLASS->stop(element);
    repair_stream_reset(repair_of(element));
}

static void finalize(GObject *object)
{
    repair_stream_clear(repair_of(object));
    G_OBJECT_CLASS(PARENT_CLASS)->finalize(object);
}

static void gst_mcfec_flow_encoder_class_init(GstMcfecFlowEncoderClass *klass)
{
    GstMcfecElementClass *base = &klass->parent_class;
    mcfec_sender_config defaults;

    mcfec_sender_config_init(&defaults, MCFEC_RLC_GF256);
    G_OBJECT_CLASS(klass)->finalize = finalize;
    encoder_install_properties(klass, &defaults);
    gst_type_mark_as_plugin_api(GST_TYPE_MCFEC_FLOW_ENCODER, 0);
    pad_pairs_add_request_templates(GST_ELEMENT_CLASS(klass));
    repair_stream_add_template(GST_ELEMENT_CLASS(klass));
    base->stop = stop;
    base->flush = flush;
    base->flush_started = flush_started;
    base->event = event;
    base->pairs_changed = end_repair_if_done;
    base->lead_ns = lead_ns;
    klass->open_repair = open_repair;
    klass->describe_repair = describe_repair;
}

static void gst_mcfec_flow_encoder_init(GstMcfecFlowEncoder *self)
{
    repair_stream_init(&self->repair, GST_ELEMENT(self), &self->parent.parent.pairs);
}
