/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/push_list.h"

static void push_list_add(PushList *out, PadPair *pair, gpointer object)
{
    const PushListEntry entry = { pad_pair_ref(pair), pad_pair_enqueue(pair, object) };

    if (out->count < G_N_ELEMENTS(out->first)) {
        out->first[out->count++] = entry;
        return;
    }
    if (!out->rest)
        out->rest = g_array_new(FALSE, FALSE, sizeof(entry));
    g_array_append_val(out->rest, entry);
}

void push_list_add_buffer(PushList *out, PadPair *pair, GstBuffer *buffer)
{
    if (pair != out->listing) {
        push_list_add(out, pair, buffer);
        return;
    }
    if (!out->list)
        push_list_add(out, pair, out->list = gst_buffer_list_new());
    gst_buffer_list_add(out->list, buffer);
}

void push_list_add_event(PushList *out, PadPair *pair, GstEvent *event)
{
    pair->has_stream_start |= GST_EVENT_TYPE(event) == GST_EVENT_STREAM_START;
    pair->has_segment |= GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT;
    if (pair == out->listing)
        out->list = NULL;
    push_list_add(out, pair, event);
}

void push_list_report(PushList *out, gpointer element, GstMessageType type, GQuark domain,
                      gint code, const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autoptr(GError) error = g_error_new_valist(domain, code, format, args);
    va_end(args);
    push_list_post(out, type == GST_MESSAGE_ERROR ? gst_message_new_error(element, error, NULL)
                                                  : gst_message_new_warning(element, error, NULL));
}

static GstFlowReturn send_entry(PushListEntry entry, GMutex *lock)
{
    PadPair *pair = entry.pair;

    pad_pair_push_through(pair, entry.ticket, lock);

    const GstFlowReturn result = pair->result;
    pad_pair_unref(pair);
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

GstFlowReturn push_list_send(PushList *out, GMutex *lock)
{
    const guint count = out->count + (out->rest ? out->rest->len : 0);
    GstFlowReturn worst = out->messages ? post_messages(out->messages, lock) : GST_FLOW_OK;

    for (guint i = 0; i < count; i++) {
        const GstFlowReturn result =
            send_entry(i < out->count ? out->first[i]
                                      : g_array_index(out->rest, PushListEntry, i - out->count),
                       lock);

        worst = MIN(worst, result);
    }
    g_clear_pointer(&out->rest, g_array_unref);
    push_list_init(out);
    return worst;
}
