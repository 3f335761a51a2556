/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/pad_pair.h"

Port *port_new(gint flow, GstPad *sinkpad, GstPad *srcpad)
{
    Port *port = g_new0(Port, 1);

    port->references = 1;
    port->flow = flow;
    port->sinkpad = sinkpad ? gst_object_ref_sink(sinkpad) : NULL;
    port->srcpad = srcpad ? gst_object_ref_sink(srcpad) : NULL;
    g_cond_init(&port->idle);
    port->queue = gst_vec_deque_new(16);
    port_reset(port);
    return port;
}

Port *port_ref(Port *port)
{
    port->references++;
    return port;
}

void port_unref(Port *port)
{
    if (--port->references)
        return;
    port_reset(port);
    gst_clear_object(&port->sinkpad);
    gst_clear_object(&port->srcpad);
    gst_vec_deque_free(port->queue);
    g_cond_clear(&port->idle);
    g_free(port);
}

void port_reset(Port *port)
{
    gst_segment_init(&port->segment, GST_FORMAT_TIME);
    port->timestamped = port->clocked = port->eos = port->flushing = port->has_segment = FALSE;
    port->live = -1;
    port->position = port->promised = -1;
    port->ended = port->stalled = FALSE;
    for (; !gst_vec_deque_is_empty(port->queue); port->sent++)
        gst_mini_object_unref(gst_vec_deque_pop_head(port->queue));
    port->result = GST_FLOW_OK;
}

gint64 port_running_time(const Port *port, GstClockTime timestamp)
{
    guint64 running = timestamp;

    if (!GST_CLOCK_TIME_IS_VALID(timestamp))
        return -1;
    if (port->segment.format == GST_FORMAT_TIME &&
        gst_segment_to_running_time_full(&port->segment, GST_FORMAT_TIME, timestamp, &running) <= 0)
        return 0;
    return (gint64)MIN(running, G_MAXINT64 / 2);
}

gint64 port_take_timestamp(Port *port, GstClockTime timestamp)
{
    const gint64 time_ns = port_running_time(port, timestamp);

    /* A source of bytes stamps its first buffer 0, and no other. */
    port->timestamped |= time_ns > 0 || (time_ns == 0 && port->segment.format == GST_FORMAT_TIME);
    port->clocked = port->live || !port->timestamped;
    return time_ns;
}

void port_stamp(const Port *port, GstBuffer *buffer, gint64 running_ns)
{
    guint64 position = running_ns;

    if (port->segment.format == GST_FORMAT_TIME &&
        gst_segment_position_from_running_time_full(&port->segment, GST_FORMAT_TIME, running_ns,
                                                    &position) <= 0)
        position = port->segment.start;
    GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer) = position;
}

guint64 port_enqueue(Port *port, gpointer object)
{
    gst_vec_deque_push_tail(port->queue, object);
    return ++port->queued;
}

static gboolean needs_caps(GstPad *pad, GstMiniObject *object)
{
    if (GST_IS_EVENT(object))
        return GST_EVENT_TYPE(object) == GST_EVENT_SEGMENT;
    return GST_PAD_NEEDS_RECONFIGURE(pad);
}

static void push_next(Port *port, GMutex *lock)
{
    GstMiniObject *object = gst_vec_deque_pop_head(port->queue);
    const gboolean is_event = GST_IS_EVENT(object);
    /* A push that the flush cut short may have ended only after the port was reset. */
    const gboolean ends_flush = is_event && GST_EVENT_TYPE(object) == GST_EVENT_FLUSH_STOP;
    GstFlowReturn result = GST_FLOW_OK;

    port->pushing = TRUE;
    g_mutex_unlock(lock);
    if (port->negotiate && needs_caps(port->srcpad, object))
        port->negotiate(port->srcpad);
    if (is_event)
        gst_pad_push_event(port->srcpad, GST_EVENT_CAST(object));
    else if (GST_IS_BUFFER(object))
        result = gst_pad_push(port->srcpad, GST_BUFFER_CAST(object));
    else
        result = gst_pad_push_list(port->srcpad, GST_BUFFER_LIST_CAST(object));
    g_mutex_lock(lock);
    if (!is_event || ends_flush)
        port->result = result;
    port->pushing = FALSE;
    port->sent++;
    if (port->waiters)
        g_cond_broadcast(&port->idle);
}

void port_push_through(Port *port, guint64 ticket, GMutex *lock)
{
    while (port->sent < ticket) {
        if (!port->pushing) {
            push_next(port, lock);
            continue;
        }
        port->waiters++;
        g_cond_wait(&port->idle, lock);
        port->waiters--;
    }
}
