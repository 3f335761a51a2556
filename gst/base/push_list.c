/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/push_list.h"

static void outbox_add(Outbox *out, Port *port, gpointer object)
{
    const OutboxEntry entry = { port_ref(port), port_enqueue(port, object) };

    if (out->count < G_N_ELEMENTS(out->first)) {
        out->first[out->count++] = entry;
        return;
    }
    if (!out->rest)
        out->rest = g_array_new(FALSE, FALSE, sizeof(entry));
    g_array_append_val(out->rest, entry);
}

void outbox_add_buffer(Outbox *out, Port *port, GstBuffer *buffer)
{
    if (port != out->listing) {
        outbox_add(out, port, buffer);
        return;
    }
    if (!out->list)
        outbox_add(out, port, out->list = gst_buffer_list_new());
    gst_buffer_list_add(out->list, buffer);
}

void outbox_add_event(Outbox *out, Port *port, GstEvent *event)
{
    port->has_stream_start |= GST_EVENT_TYPE(event) == GST_EVENT_STREAM_START;
    port->has_segment |= GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT;
    if (port == out->listing)
        out->list = NULL;
    outbox_add(out, port, event);
}

void outbox_report(Outbox *out, gpointer element, GstMessageType type, GQuark domain, gint code,
                   const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autoptr(GError) error = g_error_new_valist(domain, code, format, args);
    va_end(args);
    out->messages = g_slist_append(
        out->messages, type == GST_MESSAGE_ERROR ? gst_message_new_error(element, error, NULL)
                                                 : gst_message_new_warning(element, error, NULL));
}

static GstFlowReturn send_entry(OutboxEntry entry, GMutex *lock)
{
    Port *port = entry.port;

    port_push_through(port, entry.ticket, lock);

    const GstFlowReturn result = port->result;
    port_unref(port);
    return result < GST_FLOW_EOS ? result : GST_FLOW_OK;
}

static GstFlowReturn post_messages(GSList *messages, GMutex *lock)
{
    GstFlowReturn result = GST_FLOW_OK;

    g_mutex_unlock(lock);
    for (GSList *link = messages; link; link = link->next) {
        if (GST_MESSAGE_TYPE(link->data) == GST_MESSAGE_ERROR)
            result = GST_FLOW_ERROR;
        gst_element_post_message(GST_ELEMENT(GST_MESSAGE_SRC(link->data)), link->data);
    }
    g_slist_free(messages);
    g_mutex_lock(lock);
    return result;
}

GstFlowReturn outbox_send(Outbox *out, GMutex *lock)
{
    const guint count = out->count + (out->rest ? out->rest->len : 0);
    GstFlowReturn worst = out->messages ? post_messages(out->messages, lock) : GST_FLOW_OK;

    for (guint i = 0; i < count; i++) {
        const GstFlowReturn result = send_entry(
            i < out->count ? out->first[i] : g_array_index(out->rest, OutboxEntry, i - out->count),
            lock);

        worst = MIN(worst, result);
    }
    g_clear_pointer(&out->rest, g_array_unref);
    outbox_init(out);
    return worst;
}
