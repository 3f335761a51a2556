/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/pt_demux.h"

#include "session/rtcp/rtp_header.h"
#include "support/amr_packing.h"
#include "support/rtp_format.h"

struct _GstMcfecPtDemux {
    GstElement parent;

    const McfecSourceFlow *flow;
    GstPad *sinkpad, *srcpad;

    /* For the streaming thread */
    GstPad *pads[RTP_MAX_PAYLOAD_TYPE + 1], *latest;
    gboolean srcpad_is_taken;
};

G_DEFINE_TYPE(GstMcfecPtDemux, gst_mcfec_pt_demux, GST_TYPE_ELEMENT)

static GstPad *new_further_pad(guint type)
{
    g_autofree gchar *name = g_strdup_printf("src_%u", type);
    g_autofree gchar *id = g_uuid_string_random();
    GstPad *pad = gst_pad_new(name, GST_PAD_SRC);

    gst_pad_use_fixed_caps(pad);
    gst_pad_set_active(pad, TRUE);
    gst_pad_push_event(pad, gst_event_new_stream_start(id));
    return pad;
}

static GstPad *open_pad(GstMcfecPtDemux *self, guint type)
{
    g_autoptr(GstCaps) caps = amr_align_caps(mcfec_source_flow_get_caps(self->flow, type));
    const gboolean takes_srcpad =
        !self->srcpad_is_taken && !format_is_auxiliary(gst_caps_get_structure(caps, 0));
    GstPad *pad = self->pads[type] = takes_srcpad ? self->srcpad : new_further_pad(type);
    GstEvent *segment = gst_pad_get_sticky_event(self->sinkpad, GST_EVENT_SEGMENT, 0);

    self->srcpad_is_taken |= takes_srcpad;
    gst_pad_push_event(pad, gst_event_new_caps(caps));
    if (segment)
        gst_pad_push_event(pad, segment);
    if (!takes_srcpad)
        gst_element_add_pad(GST_ELEMENT(self), pad);
    return pad;
}

static GstFlowReturn chain(G_GNUC_UNUSED GstPad *sinkpad, GstObject *parent, GstBuffer *buffer)
{
    GstMcfecPtDemux *self = (GstMcfecPtDemux *)parent;
    RtpHeader header = { 0 };

    rtp_header_read(&header, buffer);
    self->latest = self->pads[header.type] ? self->pads[header.type] : open_pad(self, header.type);

    const GstFlowReturn result = gst_pad_push(self->latest, buffer);
    return result == GST_FLOW_NOT_LINKED && self->latest != self->srcpad ? GST_FLOW_OK : result;
}

/* Only a packet can tell whose caps `src` is to have. */
static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstMcfecPtDemux *self = (GstMcfecPtDemux *)parent;
    const GstEventType type = GST_EVENT_TYPE(event);

    if (gst_event_has_name(event, "GstRTPPacketLost") && self->latest)
        gst_pad_push_event(self->latest, event);
    else if (type == GST_EVENT_CAPS || (type == GST_EVENT_SEGMENT && !self->srcpad_is_taken))
        gst_event_unref(event);
    else
        gst_pad_event_default(pad, parent, event);
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecPtDemux *self = (GstMcfecPtDemux *)element;
    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_pt_demux_parent_class)->change_state(element, transition);

    if (transition != GST_STATE_CHANGE_PAUSED_TO_READY)
        return result;
    for (gsize type = 0; type < G_N_ELEMENTS(self->pads); type++) {
        GstPad *pad = g_steal_pointer(&self->pads[type]);

        if (pad && pad != self->srcpad)
            gst_element_remove_pad(element, pad);
    }
    self->srcpad_is_taken = FALSE;
    self->latest = NULL;
    return result;
}

static void gst_mcfec_pt_demux_class_init(GstMcfecPtDemuxClass *klass)
{
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
}

static void gst_mcfec_pt_demux_init(GstMcfecPtDemux *self)
{
    self->sinkpad = gst_pad_new("sink", GST_PAD_SINK);
    self->srcpad = gst_pad_new("src", GST_PAD_SRC);
    gst_pad_set_chain_function(self->sinkpad, chain);
    gst_pad_set_event_function(self->sinkpad, sink_event);
    gst_pad_use_fixed_caps(self->srcpad);
    gst_element_add_pad(GST_ELEMENT(self), self->sinkpad);
    gst_element_add_pad(GST_ELEMENT(self), self->srcpad);
}

GstElement *pt_demux_new(const McfecSourceFlow *flow)
{
    GstMcfecPtDemux *self = g_object_new(gst_mcfec_pt_demux_get_type(), NULL);

    self->flow = flow;
    return GST_ELEMENT(self);
}
