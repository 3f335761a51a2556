/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/net/net_source.h"

#include "base/stream_start.h"

struct _GstMcfecNetSource {
    GstElement parent;
};

G_DEFINE_TYPE(GstMcfecNetSource, gst_mcfec_net_source, GST_TYPE_ELEMENT)

static GQuark caps_quark(void)
{
    return g_quark_from_static_string("mcfec-caps");
}

static gboolean query(GstPad *pad, GstObject *parent, GstQuery *q)
{
    if (GST_QUERY_TYPE(q) != GST_QUERY_LATENCY)
        return gst_pad_query_default(pad, parent, q);
    gst_query_set_latency(q, TRUE, 0, GST_CLOCK_TIME_NONE);
    return TRUE;
}

static gboolean event(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstObject *parent, GstEvent *e)
{
    const gboolean is_taken = GST_EVENT_TYPE(e) == GST_EVENT_LATENCY;

    gst_event_unref(e);
    return is_taken;
}

GstPad *net_source_add_pad(GstElement *source, GstCaps *caps)
{
    GstPad *pad = gst_pad_new(NULL, GST_PAD_SRC);

    g_object_set_qdata_full(G_OBJECT(pad), caps_quark(), gst_caps_ref(caps),
                            (GDestroyNotify)gst_mini_object_unref);
    gst_pad_set_query_function(pad, query);
    gst_pad_set_event_function(pad, event);
    gst_element_add_pad(source, pad);
    return pad;
}

/* The caller has the pad's stream lock. */
static void begin_if_needed(GstPad *pad)
{
    if (!gst_pad_has_current_caps(pad))
        pad_begin_stream(pad, g_object_get_qdata(G_OBJECT(pad), caps_quark()));
}

static gboolean begin_stream(G_GNUC_UNUSED GstElement *source, GstPad *pad,
                             G_GNUC_UNUSED gpointer data)
{
    if (GST_PAD_STREAM_TRYLOCK(pad)) {
        begin_if_needed(pad);
        GST_PAD_STREAM_UNLOCK(pad);
    }
    return TRUE;
}

void net_source_begin_streams(GstElement *source)
{
    gst_element_foreach_src_pad(source, begin_stream, NULL);
}

void net_source_push(GstPad *pad, GstBuffer *packet, GstClockTime waited)
{
    g_autoptr(GstElement) source = gst_pad_get_parent_element(pad);
    const GstClockTime now =
        source ? gst_element_get_current_running_time(source) : GST_CLOCK_TIME_NONE;

    if (!GST_CLOCK_TIME_IS_VALID(now)) {
        gst_buffer_unref(packet);
        return;
    }
    packet = gst_buffer_make_writable(packet);
    GST_BUFFER_PTS(packet) = GST_BUFFER_DTS(packet) = now - MIN(now, waited);
    GST_PAD_STREAM_LOCK(pad);
    begin_if_needed(pad);
    if (gst_pad_push(pad, packet) == GST_FLOW_EOS && !GST_PAD_IS_EOS(pad))
        gst_pad_push_event(pad, gst_event_new_eos());
    GST_PAD_STREAM_UNLOCK(pad);
}

void net_source_end_stream(GstPad *pad)
{
    GST_PAD_STREAM_LOCK(pad);
    begin_if_needed(pad);
    gst_pad_push_event(pad, gst_event_new_eos());
    GST_PAD_STREAM_UNLOCK(pad);
}

static gboolean end_stream(G_GNUC_UNUSED GstElement *source, GstPad *pad,
                           G_GNUC_UNUSED gpointer data)
{
    net_source_end_stream(pad);
    return TRUE;
}

static gboolean send_event(GstElement *element, GstEvent *e)
{
    const gboolean is_end = GST_EVENT_TYPE(e) == GST_EVENT_EOS;

    gst_event_unref(e);
    if (is_end)
        gst_element_foreach_src_pad(element, end_stream, NULL);
    return is_end;
}

/* A sound card's clock stands still while nothing is played, and arrivals need one that runs. */
static GstClock *provide_clock(G_GNUC_UNUSED GstElement *element)
{
    return gst_system_clock_obtain();
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_net_source_parent_class)->change_state(element, transition);

    return result == GST_STATE_CHANGE_SUCCESS &&
                   GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PAUSED
               ? GST_STATE_CHANGE_NO_PREROLL
               : result;
}

static void gst_mcfec_net_source_class_init(GstMcfecNetSourceClass *klass)
{
    GST_ELEMENT_CLASS(klass)->send_event = send_event;
    GST_ELEMENT_CLASS(klass)->provide_clock = provide_clock;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
}

static void gst_mcfec_net_source_init(GstMcfecNetSource *self)
{
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SOURCE | GST_ELEMENT_FLAG_PROVIDE_CLOCK);
}

GstElement *net_source_new(void)
{
    return g_object_new(gst_mcfec_net_source_get_type(), NULL);
}
