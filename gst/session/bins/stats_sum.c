/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/stats_sum.h"

#include "support/socket_buffers.h"

#include <string.h>

#define PREFIX_KEY "mcfec-stats-prefix"
#define OMITTED_KEY "mcfec-stats-omitted"

void stats_sum_add(GstStructure *sum, const gchar *field, guint64 value)
{
    const gboolean is_maximum = strstr(field, "max-") || g_str_has_suffix(field, "-size");
    guint64 total = 0;

    gst_structure_get_uint64(sum, field, &total);
    gst_structure_set(sum, field, G_TYPE_UINT64, is_maximum ? MAX(total, value) : total + value,
                      NULL);
}

void stats_sum_enrol(GstElement *child, const gchar *prefix)
{
    if (child)
        g_object_set_data(G_OBJECT(child), PREFIX_KEY, (gpointer)prefix);
}

void stats_sum_omit(GstElement *child, const gchar *field)
{
    if (child)
        g_object_set_data(G_OBJECT(child), OMITTED_KEY, (gpointer)field);
}

static void add_counts(GstStructure *sum, GstElement *child, const gchar *prefix)
{
    g_autoptr(GstStructure) stats = NULL;

    g_object_get(child, "stats", &stats, NULL);
    for (gint i = 0; i < gst_structure_n_fields(stats); i++) {
        const gchar *field = gst_structure_nth_field_name(stats, i);
        g_autofree gchar *name = g_strconcat(prefix, field, NULL);
        guint64 value = 0;

        gst_structure_get_uint64(stats, field, &value);
        if (g_strcmp0(field, g_object_get_data(G_OBJECT(child), OMITTED_KEY)) != 0)
            stats_sum_add(sum, name, value);
    }
}

static void add_overflows(GstStructure *sum, GstElement *udpsrc)
{
    g_autoptr(GSocket) socket = NULL;

    g_object_get(udpsrc, "socket", &socket, NULL);
    if (socket)
        stats_sum_add(sum, "overflowed", socket_overflows(socket));
}

void stats_sum_add_children(GstStructure *sum, GstBin *bin)
{
    GST_OBJECT_LOCK(bin);
    GList *children =
        g_list_copy_deep(GST_BIN_CHILDREN(bin), (GCopyFunc)(GCallback)gst_object_ref, NULL);
    GST_OBJECT_UNLOCK(bin);
    for (const GList *child = children; child; child = child->next) {
        const gchar *prefix = g_object_get_data(child->data, PREFIX_KEY);

        if (prefix)
            add_counts(sum, child->data, prefix);
        else if (g_str_equal(G_OBJECT_TYPE_NAME(child->data), "GstUDPSrc"))
            add_overflows(sum, child->data);
    }
    g_list_free_full(children, gst_object_unref);
}
