/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/pt_demux.h"

#include "base/properties.h"
#include "session/playout/rtp_header.h"
#include "session/sdp/formats.h"

enum {
    TYPES = 128,
    PROP_STATS = 1,
};

struct _GstMcfecOutflow {
    GstElement parent;

    const McfecSourceFlow *flow;
    Lane *lane;
    gint clock_rates[TYPES]; /* 0 for a type that the SDP does not have */
    GstPad *sinkpad, *srcpad;

    /* For the streaming thread */
    GstPad *pads[TYPES];
    gboolean srcpad_is_taken, has_previous;
    RtpHeader previous;

    /* Under the object lock */
    guint64 delivered, lost, unlisted;
};

G_DEFINE_TYPE(GstMcfecOutflow, gst_mcfec_outflow, GST_TYPE_ELEMENT)

static GstStaticPadTemplate templates[] = {
    GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY),
};

static gboolean has_one_type(const GstMcfecOutflow *self)
{
    return gst_caps_get_size(self->flow->caps) == 1;
}

static void push_segment(GstMcfecOutflow *self, GstPad *pad)
{
    GstEvent *segment = gst_pad_get_sticky_event(self->sinkpad, GST_EVENT_SEGMENT, 0);

    if (segment)
        gst_pad_push_event(pad, segment);
}

static GstPad *new_further_pad(guint type)
{
    g_autofree gchar *name = g_strdup_printf("src_%u", type);
    GstPad *pad = gst_pad_new_from_static_template(&templates[2], name);
    g_autofree gchar *id = g_strdup_printf("%08x/%u", g_random_int(), type);

    gst_pad_use_fixed_caps(pad);
    gst_pad_set_active(pad, TRUE);
    gst_pad_push_event(pad, gst_event_new_stream_start(id));
    return pad;
}

static GstPad *open_pad(GstMcfecOutflow *self, guint type)
{
    g_autoptr(GstCaps) caps = mcfec_source_flow_get_caps(self->flow, type);
    const gboolean takes_srcpad =
        !self->srcpad_is_taken && !format_is_auxiliary(gst_caps_get_structure(caps, 0));
    GstPad *pad = self->pads[type] = takes_srcpad ? self->srcpad : new_further_pad(type);

    self->srcpad_is_taken |= takes_srcpad;
    gst_pad_push_event(pad, gst_event_new_caps(caps));
    push_segment(self, pad);
    if (!takes_srcpad)
        gst_element_add_pad(GST_ELEMENT(self), pad);
    return pad;
}

static void count(GstMcfecOutflow *self, const RtpHeader *header)
{
    const gint16 step = (gint16)(header->sequence - self->previous.sequence);

    GST_OBJECT_LOCK(self);
    self->delivered++;
    if (self->has_previous && header->ssrc == self->previous.ssrc && step > 1)
        self->lost += step - 1;
    GST_OBJECT_UNLOCK(self);
    self->previous = *header;
    self->has_previous = TRUE;
}

static Anchor anchor_of(const GstMcfecOutflow *self, const RtpHeader *header, GstClockTime time)
{
    return (Anchor){ .ssrc = header->ssrc,
                     .rtp_time = header->time,
                     .clock_rate = self->clock_rates[header->type],
                     .time = time };
}

static GstFlowReturn chain(G_GNUC_UNUSED GstPad *sinkpad, GstObject *parent, GstBuffer *buffer)
{
    GstMcfecOutflow *self = (GstMcfecOutflow *)parent;
    RtpHeader header = { 0 };

    rtp_header_read(&header, buffer);
    count(self, &header);

    GstPad *pad = self->pads[header.type];
    if (!pad)
        pad = has_one_type(self) ? self->srcpad : open_pad(self, header.type);
    if (GST_BUFFER_PTS_IS_VALID(buffer)) {
        const Anchor anchor = anchor_of(self, &header, GST_BUFFER_PTS(buffer));
        const GstClockTime delay =
            pad == self->srcpad ? lane_note_departure(self->lane, &anchor) : lane_delay(self->lane);

        buffer = gst_buffer_make_writable(buffer);
        GST_BUFFER_PTS(buffer) += delay;
        if (GST_BUFFER_DTS_IS_VALID(buffer))
            GST_BUFFER_DTS(buffer) += delay;
    }

    const GstFlowReturn result = gst_pad_push(pad, buffer);
    return result == GST_FLOW_NOT_LINKED && pad != self->srcpad ? GST_FLOW_OK : result;
}

static GstEvent *delay_loss(GstMcfecOutflow *self, GstEvent *event)
{
    GstClockTime time;

    if (!gst_structure_get_clock_time(gst_event_get_structure(event), "timestamp", &time) ||
        !GST_CLOCK_TIME_IS_VALID(time))
        return event;
    event = gst_event_make_writable(event);
    gst_structure_set(gst_event_writable_structure(event), "timestamp", G_TYPE_UINT64,
                      time + lane_delay(self->lane), NULL);
    return event;
}

/* Of several types, only a packet can tell whose caps `src` is to have. */
static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstMcfecOutflow *self = (GstMcfecOutflow *)parent;
    const GstEventType type = GST_EVENT_TYPE(event);

    if (gst_event_has_name(event, "GstRTPPacketLost")) {
        GstPad *latest = self->pads[self->previous.type];

        gst_pad_push_event(latest ? latest : self->srcpad, delay_loss(self, event));
        return TRUE;
    }
    if (!has_one_type(self) &&
        (type == GST_EVENT_CAPS || (type == GST_EVENT_SEGMENT && !self->srcpad_is_taken))) {
        gst_event_unref(event);
        return TRUE;
    }
    gst_pad_event_default(pad, parent, event);
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecOutflow *self = (GstMcfecOutflow *)element;
    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_outflow_parent_class)->change_state(element, transition);

    if (transition != GST_STATE_CHANGE_PAUSED_TO_READY)
        return result;
    for (guint type = 0; type < TYPES; type++) {
        GstPad *pad = g_steal_pointer(&self->pads[type]);

        if (pad && pad != self->srcpad)
            gst_element_remove_pad(element, pad);
    }
    self->srcpad_is_taken = self->has_previous = FALSE;
    lane_reset(self->lane);
    return result;
}

static void get_property(GObject *object, G_GNUC_UNUSED guint id, GValue *value,
                         G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecOutflow *self = (GstMcfecOutflow *)object;
    const GstClockTime delay = lane_delay(self->lane);

    GST_OBJECT_LOCK(self);
    const Count counts[] = { { "delivered", self->delivered },
                             { "lost", self->lost },
                             { "unlisted", self->unlisted },
                             { "max-sync-delay", delay } };
    GST_OBJECT_UNLOCK(self);
    g_value_take_boxed(
        value, stats_new("application/x-mcfec-outflow-stats", counts, G_N_ELEMENTS(counts)));
}

static void gst_mcfec_outflow_class_init(GstMcfecOutflowClass *klass)
{
    G_OBJECT_CLASS(klass)->get_property = get_property;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    for (gsize i = 0; i < G_N_ELEMENTS(templates); i++)
        gst_element_class_add_static_pad_template(GST_ELEMENT_CLASS(klass), &templates[i]);
    g_object_class_install_property(G_OBJECT_CLASS(klass), PROP_STATS,
                                    g_param_spec_boxed("stats", "Statistics", "Counts of packets",
                                                       GST_TYPE_STRUCTURE,
                                                       G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

static void gst_mcfec_outflow_init(GstMcfecOutflow *self)
{
    self->sinkpad = gst_pad_new_from_static_template(&templates[0], "sink");
    self->srcpad = gst_pad_new_from_static_template(&templates[1], "src");
    gst_pad_set_chain_function(self->sinkpad, chain);
    gst_pad_set_event_function(self->sinkpad, sink_event);
    gst_element_add_pad(GST_ELEMENT(self), self->sinkpad);
    gst_element_add_pad(GST_ELEMENT(self), self->srcpad);
}

GstElement *outflow_new(const McfecSourceFlow *flow, Lane *lane)
{
    GstMcfecOutflow *self = g_object_new(gst_mcfec_outflow_get_type(), NULL);

    self->flow = flow;
    self->lane = lane;
    for (guint i = 0; i < gst_caps_get_size(flow->caps); i++) {
        const GstStructure *format = gst_caps_get_structure(flow->caps, i);
        gint type = 0, rate = 0;

        gst_structure_get(format, "payload", G_TYPE_INT, &type, "clock-rate", G_TYPE_INT, &rate,
                          NULL);
        self->clock_rates[type] = MAX(rate, 0);
    }
    if (has_one_type(self)) {
        GST_PAD_SET_PROXY_CAPS(self->sinkpad);
        GST_PAD_SET_PROXY_CAPS(self->srcpad);
    } else {
        gst_pad_use_fixed_caps(self->srcpad);
    }
    return GST_ELEMENT(self);
}

gboolean outflow_admit(GstElement *outflow, GstBuffer *packet)
{
    GstMcfecOutflow *self = (GstMcfecOutflow *)outflow;
    RtpHeader header;
    const gboolean is_rtp = rtp_header_read(&header, packet);

    if (is_rtp && self->clock_rates[header.type]) {
        const Anchor anchor = anchor_of(self, &header, GST_BUFFER_DTS_OR_PTS(packet));

        if (GST_CLOCK_TIME_IS_VALID(anchor.time))
            lane_note_arrival(self->lane, &anchor);
        return TRUE;
    }
    GST_OBJECT_LOCK(self);
    const gboolean is_first = !self->unlisted++;
    GST_OBJECT_UNLOCK(self);
    if (is_first && is_rtp)
        GST_ELEMENT_WARNING(
            self, STREAM, FORMAT,
            ("Dropping packets of payload type %u, which line %u of the SDP does not list.",
             header.type, self->flow->line),
            (NULL));
    return FALSE;
}
