/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/packet_tap.h"

#include <stdatomic.h>

struct _GstMcfecPacketTap {
    GstElement parent;

    GstPad *sinkpad, *srcpad;
    PacketFunc *func;
    gpointer data;
    GstClockTime latest; /* under the sink pad's stream lock */
    atomic_uint_least64_t packets, bytes;
};

G_DEFINE_TYPE(GstMcfecPacketTap, gst_mcfec_packet_tap, GST_TYPE_ELEMENT)

static gboolean show(GstBuffer **packet, guint index, gpointer tap)
{
    GstMcfecPacketTap *self = tap;

    if (self->func && !(*packet = self->func(self->data, *packet)))
        return TRUE;
    if (!index)
        self->latest = GST_BUFFER_DTS_OR_PTS(*packet);
    atomic_fetch_add_explicit(&self->packets, 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&self->bytes, gst_buffer_get_size(*packet), memory_order_relaxed);
    return TRUE;
}

static GstFlowReturn chain(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBuffer *packet)
{
    show(&packet, 0, parent);
    return packet ? gst_pad_push(((GstMcfecPacketTap *)parent)->srcpad, packet) : GST_FLOW_OK;
}

static GstFlowReturn chain_list(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBufferList *in)
{
    GstMcfecPacketTap *self = (GstMcfecPacketTap *)parent;
    g_autoptr(GstBufferList) list = self->func ? gst_buffer_list_make_writable(in) : in;

    gst_buffer_list_foreach(list, show, self);
    return gst_buffer_list_length(list) ? gst_pad_push_list(self->srcpad, g_steal_pointer(&list))
                                        : GST_FLOW_OK;
}

static void gst_mcfec_packet_tap_class_init(G_GNUC_UNUSED GstMcfecPacketTapClass *klass)
{
}

static void gst_mcfec_packet_tap_init(GstMcfecPacketTap *self)
{
    self->latest = GST_CLOCK_TIME_NONE;
    self->sinkpad = gst_pad_new("sink", GST_PAD_SINK);
    self->srcpad = gst_pad_new("src", GST_PAD_SRC);
    gst_pad_set_chain_function(self->sinkpad, chain);
    gst_pad_set_chain_list_function(self->sinkpad, chain_list);
    GST_PAD_SET_PROXY_CAPS(self->sinkpad);
    GST_PAD_SET_PROXY_CAPS(self->srcpad);
    gst_element_add_pad(GST_ELEMENT(self), self->sinkpad);
    gst_element_add_pad(GST_ELEMENT(self), self->srcpad);
}

GstElement *packet_tap_new(PacketFunc *func, gpointer data)
{
    GstMcfecPacketTap *self = g_object_new(gst_mcfec_packet_tap_get_type(), NULL);

    self->func = func;
    self->data = data;
    return GST_ELEMENT(self);
}

void packet_tap_insert(GstElement *tap, GstBuffer *packet)
{
    GstMcfecPacketTap *self = (GstMcfecPacketTap *)tap;
    g_autoptr(GstBuffer) own = gst_buffer_make_writable(packet);

    GST_PAD_STREAM_LOCK(self->sinkpad);
    g_autoptr(GstEvent) segment = gst_pad_get_sticky_event(self->srcpad, GST_EVENT_SEGMENT, 0);
    GST_BUFFER_PTS(own) = self->latest;
    if (segment)
        gst_pad_push(self->srcpad, g_steal_pointer(&own));
    GST_PAD_STREAM_UNLOCK(self->sinkpad);
}

void packet_tap_divert(GstElement *tap, GstBuffer *packet)
{
    g_autoptr(GstPad) sink = gst_element_get_static_pad(tap, "sink");
    g_autoptr(GstEvent) segment = gst_pad_get_sticky_event(sink, GST_EVENT_SEGMENT, 0);

    if (segment)
        gst_pad_chain(sink, packet);
    else
        gst_buffer_unref(packet);
}

guint64 packet_tap_packets(GstElement *tap)
{
    return atomic_load_explicit(&((GstMcfecPacketTap *)tap)->packets, memory_order_relaxed);
}

guint64 packet_tap_bytes(GstElement *tap)
{
    return atomic_load_explicit(&((GstMcfecPacketTap *)tap)->bytes, memory_order_relaxed);
}
