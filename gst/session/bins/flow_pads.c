/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/flow_pads.h"

#include <string.h>

#define FORMAT_KEY "mcfec-format"

static GstStaticPadTemplate templates[] = {
    GST_STATIC_PAD_TEMPLATE("src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("src_%u_%u", GST_PAD_SRC, GST_PAD_SOMETIMES,
                            GST_STATIC_CAPS("application/x-rtp")),
};

void flow_pads_add_templates(GstElementClass *klass)
{
    for (gsize i = 0; i < G_N_ELEMENTS(templates); i++)
        gst_element_class_add_static_pad_template(klass, &templates[i]);
}

static gboolean has_linked_pad(GstElement *bin)
{
    gboolean found = FALSE;

    GST_OBJECT_LOCK(bin);
    for (const GList *pad = bin->srcpads; pad && !found; pad = pad->next)
        found = GST_IS_GHOST_PAD(pad->data) && gst_pad_is_linked(pad->data);
    GST_OBJECT_UNLOCK(bin);
    return found;
}

/* As with a demuxer, it is an error only if no flow at all is wanted. */
static GstFlowReturn chain(GstPad *inner, GstObject *ghost, GstBuffer *buffer)
{
    const GstFlowReturn result = gst_proxy_pad_chain_default(inner, ghost, buffer);
    g_autoptr(GstObject) bin = result == GST_FLOW_NOT_LINKED ? gst_object_get_parent(ghost) : NULL;

    return bin && has_linked_pad(GST_ELEMENT(bin)) ? GST_FLOW_OK : result;
}

static gboolean copy_event(G_GNUC_UNUSED GstPad *pad, GstEvent **event, gpointer ghost)
{
    gst_pad_store_sticky_event(ghost, *event);
    return TRUE;
}

static GstPad *new_pad(GstElement *bin, const gchar *template, const gchar *name, GstPad *target)
{
    GstPad *pad =
        gst_ghost_pad_new_from_template(name, target, gst_element_get_pad_template(bin, template));
    g_autoptr(GstPad) inner = GST_PAD(gst_proxy_pad_get_internal(GST_PROXY_PAD(pad)));

    gst_pad_set_chain_function(inner, chain);
    gst_pad_set_chain_list_function(inner, NULL);
    if (gst_pad_is_active(target)) {
        gst_pad_set_active(pad, TRUE);
        gst_pad_sticky_events_foreach(target, copy_event, pad);
    }
    return pad;
}

static gchar *further_pad_name(gpointer index, GstPad *target)
{
    return g_strdup_printf("src_%u%s", GPOINTER_TO_UINT(index),
                           GST_PAD_NAME(target) + strlen("src"));
}

static void on_type_added(GstElement *demux, GstPad *target, gpointer index)
{
    g_autoptr(GstElement) bin = GST_ELEMENT(gst_object_get_parent(GST_OBJECT(demux)));
    g_autofree gchar *name = further_pad_name(index, target);

    if (bin)
        gst_element_add_pad(bin, new_pad(bin, "src_%u_%u", name, target));
}

static gboolean remove_further_pad(GstElement *demux, GstPad *target, gpointer index)
{
    g_autoptr(GstElement) bin = GST_ELEMENT(gst_object_get_parent(GST_OBJECT(demux)));
    g_autofree gchar *name = further_pad_name(index, target);
    GstPad *pad = bin && !g_str_equal(GST_PAD_NAME(target), "src") ? pad_of(bin, name) : NULL;

    if (pad)
        gst_element_remove_pad(bin, pad);
    return TRUE;
}

static void on_type_removed(GstElement *demux, GstPad *target, gpointer index)
{
    if (GST_PAD_IS_SRC(target))
        remove_further_pad(demux, target, index);
}

/* What a depayloader is chosen by. */
static gchar *format_of(const McfecSourceFlow *flow)
{
    GString *text = g_string_new(flow->is_mpeg_ts ? "MP2T" : "");

    for (guint i = 0; flow->caps && i < gst_caps_get_size(flow->caps); i++) {
        const GstStructure *format = gst_caps_get_structure(flow->caps, i);
        const gchar *name = gst_structure_get_string(format, "encoding-name");
        gint type = 0;

        gst_structure_get_int(format, "payload", &type);
        g_string_append_printf(text, " %s/%d", GST_STR_NULL(name), name ? 0 : type);
    }
    return g_string_free(text, FALSE);
}

gboolean flow_pads_connect(GstElement *bin, guint index, const ReceiveFlow *flow)
{
    g_autofree gchar *name = g_strdup_printf("src_%u", index);
    g_autofree gchar *format = format_of(flow->flow);
    GstPad *pad = pad_of(bin, name);

    if (flow->pt_demux) {
        g_signal_connect(flow->pt_demux, "pad-added", G_CALLBACK(on_type_added),
                         GUINT_TO_POINTER(index));
        g_signal_connect(flow->pt_demux, "pad-removed", G_CALLBACK(on_type_removed),
                         GUINT_TO_POINTER(index));
    }
    if (pad && g_str_equal(format, g_object_get_data(G_OBJECT(pad), FORMAT_KEY))) {
        gst_ghost_pad_set_target(GST_GHOST_PAD(pad), flow->output);
        return FALSE;
    }
    if (pad)
        gst_element_remove_pad(bin, pad);
    pad = new_pad(bin, "src_%u", name, flow->output);
    g_object_set_data_full(G_OBJECT(pad), FORMAT_KEY, g_steal_pointer(&format), g_free);
    return gst_element_add_pad(bin, pad);
}

void flow_pads_disconnect(GstElement *bin, guint index, const ReceiveFlow *flow)
{
    g_autofree gchar *name = g_strdup_printf("src_%u", index);
    GstPad *pad = pad_of(bin, name);

    if (flow->pt_demux)
        gst_element_foreach_src_pad(flow->pt_demux, remove_further_pad, GUINT_TO_POINTER(index));
    if (pad)
        gst_ghost_pad_set_target(GST_GHOST_PAD(pad), NULL);
}

static gboolean remove_if_unused(GstElement *bin, GstPad *pad, G_GNUC_UNUSED gpointer data)
{
    if (!GST_IS_GHOST_PAD(pad))
        return TRUE;

    g_autoptr(GstPad) target = gst_ghost_pad_get_target(GST_GHOST_PAD(pad));
    if (!target)
        gst_element_remove_pad(bin, pad);
    return TRUE;
}

void flow_pads_remove_unused(GstElement *bin)
{
    gst_element_foreach_src_pad(bin, remove_if_unused, NULL);
}
