/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/filter.h"

#define MAX_LIST_SPAN (40 * GST_MSECOND)

static gboolean upstream_is_live(GstPad *pad)
{
    g_autoptr(GstQuery) query = gst_query_new_latency();
    gboolean live = FALSE;

    if (gst_pad_peer_query(pad, query))
        gst_query_parse_latency(query, &live, NULL, NULL);
    return live;
}

static void note_if_caps_will_come(GstMcfecElement *self, GstPad *pad)
{
    g_autoptr(GstCaps) caps = gst_pad_peer_query_caps(pad, NULL);
    PadPair *pair = gst_pad_get_element_private(pad);

    g_mutex_lock(&self->lock);
    pair->expects_caps = !gst_caps_is_any(caps);
    g_mutex_unlock(&self->lock);
}

static GstFlowReturn take(GstObject *parent, GstPad *pad, gpointer object, gboolean has_time)
{
    GstMcfecElement *self = (GstMcfecElement *)parent;
    PadPair *pair = gst_pad_get_element_private(pad);
    PushList out;

    element_lock(self, &out);
    if (has_time && pair->live < 0) {
        g_mutex_unlock(&self->lock);

        const gboolean live = upstream_is_live(pad);
        g_mutex_lock(&self->lock);
        pair->live = live;
    }
    return element_take(self, pair, object, &out);
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    return take(parent, pad, buffer, TRUE);
}

static gboolean spans_frames(GstBufferList *list)
{
    GstClockTime first = GST_CLOCK_TIME_NONE;

    for (guint i = 0; i < gst_buffer_list_length(list); i++) {
        const GstClockTime time = GST_BUFFER_DTS_OR_PTS(gst_buffer_list_get(list, i));

        first = MIN(first, time);
        if (GST_CLOCK_TIME_IS_VALID(time) && time - first > MAX_LIST_SPAN)
            return TRUE;
    }
    return FALSE;
}

/* A list leaves in one piece, ahead of all that falls due on other pads during it. So one that
 * spans more than a frame, as pcapparse makes them, is taken a buffer at a time. */
static GstFlowReturn chain_list(GstPad *pad, GstObject *parent, GstBufferList *list)
{
    GstFlowReturn result = GST_FLOW_OK;

    if (!spans_frames(list))
        return take(parent, pad, list, TRUE);
    for (guint i = 0; i < gst_buffer_list_length(list) && result == GST_FLOW_OK; i++)
        result = chain(pad, parent, gst_buffer_ref(gst_buffer_list_get(list, i)));
    gst_buffer_list_unref(list);
    return result;
}

static gboolean flush_start(GstMcfecElement *self, GstPad *pad, GstEvent *event)
{
    g_mutex_lock(&self->lock);
    PadPair *pair = gst_pad_get_element_private(pad);
    const gboolean forwards = pair && pair->srcpad;
    if (pair)
        element_interrupt_pair(self, pair);
    g_mutex_unlock(&self->lock);

    if (element_class_of(self)->flush_started)
        element_class_of(self)->flush_started(self, event);
    if (forwards)
        return gst_pad_event_default(pad, GST_OBJECT(self), event);
    gst_event_unref(event);
    return TRUE;
}

static GstFlowReturn flush_stop(GstMcfecElement *self, GstPad *pad, GstEvent *event)
{
    PadPair *pair = gst_pad_get_element_private(pad);
    PushList out;

    element_lock(self, &out);
    element_end_flush(self, pair, event, &out);
    if (pair->srcpad)
        push_list_add_event(&out, pair, event);
    else
        gst_event_unref(event);
    element_unlock(self, &out);
    return GST_FLOW_OK;
}

static GstFlowReturn sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstMcfecElement *self = (GstMcfecElement *)parent;
    const GstEventType type = GST_EVENT_TYPE(event);

    if (type == GST_EVENT_FLUSH_START)
        return flush_start(self, pad, event) ? GST_FLOW_OK : GST_FLOW_ERROR;
    if (type == GST_EVENT_FLUSH_STOP)
        return flush_stop(self, pad, event);
    if (!GST_EVENT_IS_SERIALIZED(event))
        return gst_pad_event_default(pad, parent, event) ? GST_FLOW_OK : GST_FLOW_ERROR;

    if (type == GST_EVENT_STREAM_START)
        note_if_caps_will_come(self, pad);
    return take(parent, pad, event, type == GST_EVENT_GAP);
}

static GstIterator *iterate_internal_links(GstPad *pad, GstObject *parent)
{
    GstMcfecElement *self = (GstMcfecElement *)parent;
    g_auto(GValue) other = G_VALUE_INIT;

    g_value_init(&other, GST_TYPE_PAD);
    g_mutex_lock(&self->lock);
    const PadPair *pair = gst_pad_get_element_private(pad);
    if (pair)
        g_value_set_object(&other, pad == pair->sinkpad ? pair->srcpad : pair->sinkpad);
    g_mutex_unlock(&self->lock);
    return gst_iterator_new_single(GST_TYPE_PAD, g_value_get_object(&other) ? &other : NULL);
}

static gboolean src_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstMcfecElement *self = (GstMcfecElement *)parent;
    const gboolean answered = gst_pad_query_default(pad, parent, query);

    if (answered && GST_QUERY_TYPE(query) == GST_QUERY_LATENCY &&
        element_class_of(self)->added_latency) {
        GstClockTime min, max;
        gboolean live;

        g_mutex_lock(&self->lock);
        const GstClockTime added = element_class_of(self)->added_latency(self);
        g_mutex_unlock(&self->lock);
        gst_query_parse_latency(query, &live, &min, &max);
        gst_query_set_latency(query, live, min + added,
                              GST_CLOCK_TIME_IS_VALID(max) ? max + added : max);
    }
    return answered;
}

static GstPad *expose_pair(GstMcfecElement *self, const PadPair *pair)
{
    if (pair->srcpad) {
        gst_pad_set_iterate_internal_links_function(pair->srcpad, iterate_internal_links);
        gst_pad_set_query_function(pair->srcpad, src_query);
        gst_element_add_pad(GST_ELEMENT(self), pair->srcpad);
    }
    gst_pad_set_iterate_internal_links_function(pair->sinkpad, iterate_internal_links);
    gst_pad_set_chain_function(pair->sinkpad, chain);
    gst_pad_set_chain_list_function(pair->sinkpad, chain_list);
    gst_pad_set_event_full_function(pair->sinkpad, sink_event);
    gst_element_add_pad(GST_ELEMENT(self), pair->sinkpad);
    return pair->sinkpad;
}

static GstPad *request_new_pad(GstElement *element, GstPadTemplate *templ, const gchar *name,
                               G_GNUC_UNUSED const GstCaps *caps)
{
    GstMcfecElement *self = (GstMcfecElement *)element;

    g_mutex_lock(&self->lock);
    const PadPair *pair = g_str_has_prefix(GST_PAD_TEMPLATE_NAME_TEMPLATE(templ), "fec")
                              ? pad_pairs_add_repair(&self->pairs, templ, name)
                              : pad_pairs_add_flow(&self->pairs, GST_ELEMENT_GET_CLASS(self), name);
    g_mutex_unlock(&self->lock);

    if (pair)
        return expose_pair(self, pair);
    GST_WARNING_OBJECT(self, "the pad %s is taken, or is not a flow from 1 to 255",
                       GST_STR_NULL(name));
    return NULL;
}

static void release_pad(GstElement *element, GstPad *pad)
{
    GstMcfecElement *self = (GstMcfecElement *)element;

    g_mutex_lock(&self->lock);
    PadPair *pair = pad_pair_ref(gst_pad_get_element_private(pad));
    element_interrupt_pair(self, pair);
    g_mutex_unlock(&self->lock);

    if (pair->srcpad)
        gst_pad_set_active(pair->srcpad, FALSE);
    gst_pad_set_active(pad, FALSE);

    g_mutex_lock(&self->lock);
    element_remove_pair(self, pair);
    g_mutex_unlock(&self->lock);

    if (pair->srcpad && GST_PAD_PARENT(pair->srcpad))
        gst_element_remove_pad(element, pair->srcpad);
    gst_element_remove_pad(element, pad);
    g_mutex_lock(&self->lock);
    pad_pair_unref(pair);
    g_mutex_unlock(&self->lock);
}

static void class_init(gpointer klass, G_GNUC_UNUSED gpointer data)
{
    GST_ELEMENT_CLASS(klass)->request_new_pad = request_new_pad;
    GST_ELEMENT_CLASS(klass)->release_pad = release_pad;
    pad_pairs_add_first_templates(klass);
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
}

/* G_DEFINE_TYPE would not pass the class, which has the templates. */
static void instance_init(GTypeInstance *instance, gpointer klass)
{
    GstMcfecElement *self = (GstMcfecElement *)instance;

    expose_pair(self, pad_pairs_add_flow(&self->pairs, klass, NULL));
}

GType gst_mcfec_filter_get_type(void)
{
    static gsize type;

    if (g_once_init_enter(&type))
        g_once_init_leave(&type, g_type_register_static_simple(
                                     GST_TYPE_MCFEC_ELEMENT, "GstMcfecFilter",
                                     sizeof(GstMcfecElementClass), class_init,
                                     sizeof(GstMcfecElement), instance_init, G_TYPE_FLAG_ABSTRACT));
    return type;
}
