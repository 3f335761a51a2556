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

void output_queue_forget(OutputQueue *o)
{
    g_queue_clear_full(&o->events, (GDestroyNotify)gst_mini_object_unref);
    g_queue_clear_full(&o->early, (GDestroyNotify)gst_mini_object_unref);
    gst_clear_event(&o->eos);
    *o = (OutputQueue){ .orphans = o->orphans + o->held };
}

void output_queue_hold(OutputQueue *o, GstBuffer *buffer)
{
    o->held++;
    if (g_queue_is_empty(&o->events))
        return;
    gst_mini_object_set_qdata(GST_MINI_OBJECT_CAST(buffer), events_quark(),
                              g_queue_copy(&o->events), free_events);
    g_queue_clear(&o->events);
    o->held_with_events++;
}

static gboolean is_open(const OutputQueue *o, const PadPair *pair, const PushList *out)
{
    return out && !pair->flushed && (!pair->eos || o->eos);
}

static void send_events(GQueue *events, PadPair *pair, PushList *out)
{
    while (!g_queue_is_empty(events))
        push_list_add_event(out, pair, g_queue_pop_head(events));
}

gboolean output_queue_send_received(OutputQueue *o, PadPair *pair, GstBuffer *buffer, PushList *out)
{
    if (o->orphans) {
        o->orphans--;
        gst_buffer_unref(buffer);
        return pair && pair->flushed;
    }
    o->held--;
    if (!is_open(o, pair, out)) {
        gst_buffer_unref(buffer);
        return TRUE;
    }

    GQueue *before = o->held_with_events
                         ? gst_mini_object_steal_qdata(GST_MINI_OBJECT_CAST(buffer), events_quark())
                         : NULL;
    if (before) {
        o->held_with_events--;
        send_events(before, pair, out);
        g_queue_free(before);
    }
    push_list_add_buffer(out, pair, buffer);
    if (!o->held)
        send_events(&o->events, pair, out);
    return TRUE;
}

/* A source sends its segment with its first packet, which may be the one that was lost. */
static void send_in_segment(PadPair *pair, GstBuffer *buffer, PushList *out)
{
    if (!pair->has_segment)
        push_list_add_event(out, pair, gst_event_new_segment(&pair->segment));
    push_list_add_buffer(out, pair, buffer);
}

gboolean output_queue_send_recovered(OutputQueue *o, PadPair *pair, GstBuffer *buffer,
                                     PushList *out)
{
    if (!pair || !is_open(o, pair, out)) {
        gst_buffer_unref(buffer);
        return pair != NULL;
    }
    if (pair->negotiated) {
        send_in_segment(pair, buffer, out);
        return TRUE;
    }

    /* Repair has overtaken even the caps, without which the packet would be an error. */
    g_queue_push_tail(&o->early, buffer);
    if (o->early.length <= MAX_EARLY_PACKETS)
        return TRUE;
    gst_buffer_unref(g_queue_pop_head(&o->early));
    return FALSE;
}

void output_queue_send_event(OutputQueue *o, PadPair *pair, GstEvent *event, gint64 now_ns,
                             PushList *out)
{
    if (GST_EVENT_TYPE(event) == GST_EVENT_STREAM_START)
        gst_clear_event(&o->eos);
    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) {
        gst_event_take(&o->eos, event);
        o->eos_ns = now_ns;
    } else if (o->held) {
        g_queue_push_tail(&o->events, event);
    } else {
        push_list_add_event(out, pair, event);
    }
    while (pair->negotiated && o->early.length)
        send_in_segment(pair, g_queue_pop_head(&o->early), out);
}

void output_queue_send_eos(OutputQueue *o, PadPair *pair, PushList *out)
{
    push_list_add_event(out, pair, g_steal_pointer(&o->eos));
}
