/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/output_queue.h"

#define MAX_EARLY_PACKETS 512

static GQuark events_quark(void)
{
    return g_quark_from_static_string("mcfec-events-before");
}

static void free_events(gpointer events)
{
    g_queue_free_full(events, (GDestroyNotify)gst_mini_object_unref);
}

void outlet_forget(Outlet *o)
{
    g_queue_clear_full(&o->events, (GDestroyNotify)gst_mini_object_unref);
    g_queue_clear_full(&o->early, (GDestroyNotify)gst_mini_object_unref);
    gst_clear_event(&o->eos);
    *o = (Outlet){ .orphans = o->orphans + o->held };
}

void outlet_hold(Outlet *o, GstBuffer *buffer)
{
    o->held++;
    if (g_queue_is_empty(&o->events))
        return;
    gst_mini_object_set_qdata(GST_MINI_OBJECT_CAST(buffer), events_quark(),
                              g_queue_copy(&o->events), free_events);
    g_queue_clear(&o->events);
    o->held_with_events++;
}

static gboolean is_open(const Outlet *o, const Port *port, const Outbox *out)
{
    return out && !port->flushed && (!port->eos || o->eos);
}

static void send_events(GQueue *events, Port *port, Outbox *out)
{
    while (!g_queue_is_empty(events))
        outbox_add_event(out, port, g_queue_pop_head(events));
}

gboolean outlet_send_received(Outlet *o, Port *port, GstBuffer *buffer, Outbox *out)
{
    if (o->orphans) {
        o->orphans--;
        gst_buffer_unref(buffer);
        return port && port->flushed;
    }
    o->held--;
    if (!is_open(o, port, out)) {
        gst_buffer_unref(buffer);
        return TRUE;
    }

    GQueue *before = o->held_with_events
                         ? gst_mini_object_steal_qdata(GST_MINI_OBJECT_CAST(buffer), events_quark())
                         : NULL;
    if (before) {
        o->held_with_events--;
        send_events(before, port, out);
        g_queue_free(before);
    }
    outbox_add_buffer(out, port, buffer);
    if (!o->held)
        send_events(&o->events, port, out);
    return TRUE;
}

/* A source sends its segment with its first packet, which may be the one that was lost. */
static void send_in_segment(Port *port, GstBuffer *buffer, Outbox *out)
{
    if (!port->has_segment)
        outbox_add_event(out, port, gst_event_new_segment(&port->segment));
    outbox_add_buffer(out, port, buffer);
}

gboolean outlet_send_recovered(Outlet *o, Port *port, GstBuffer *buffer, Outbox *out)
{
    if (!port || !is_open(o, port, out)) {
        gst_buffer_unref(buffer);
        return port != NULL;
    }
    if (port->negotiated) {
        send_in_segment(port, buffer, out);
        return TRUE;
    }

    /* Repair has overtaken even the caps, without which the packet would be an error. */
    g_queue_push_tail(&o->early, buffer);
    if (o->early.length <= MAX_EARLY_PACKETS)
        return TRUE;
    gst_buffer_unref(g_queue_pop_head(&o->early));
    return FALSE;
}

void outlet_send_event(Outlet *o, Port *port, GstEvent *event, gint64 now_ns, Outbox *out)
{
    if (GST_EVENT_TYPE(event) == GST_EVENT_STREAM_START)
        gst_clear_event(&o->eos);
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) {
        gst_event_take(&o->eos, event);
        o->eos_ns = now_ns;
    } else if (o->held) {
        g_queue_push_tail(&o->events, event);
    } else {
        outbox_add_event(out, port, event);
    }
    while (port->negotiated && o->early.length)
        send_in_segment(port, g_queue_pop_head(&o->early), out);
}

void outlet_send_eos(Outlet *o, Port *port, Outbox *out)
{
    outbox_add_event(out, port, g_steal_pointer(&o->eos));
}
