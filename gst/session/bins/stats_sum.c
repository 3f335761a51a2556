/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/stats_sum.h"

#include <string.h>

static gboolean is_level(const gchar *field)
{
    return strstr(field, "max-") || g_str_has_suffix(field, "-size");
}

static guint64 value_of(const GstStructure *counts, const gchar *field)
{
    guint64 value = 0;

    gst_structure_get_uint64(counts, field, &value);
    return value;
}

void stats_sum_add(GstStructure *sum, const gchar *field, guint64 value)
{
    const guint64 total = value_of(sum, field);

    gst_structure_set(sum, field, G_TYPE_UINT64,
                      is_level(field) ? MAX(total, value) : total + value, NULL);
}

void stats_sum_add_element(GstStructure *sum, GstElement *element, const gchar *prefix,
                           const gchar *omitted)
{
    g_autoptr(GstStructure) stats = NULL;

    g_object_get(element, "stats", &stats, NULL);
    for (gint i = 0; i < gst_structure_n_fields(stats); i++) {
        const gchar *field = gst_structure_nth_field_name(stats, i);
        g_autofree gchar *name = g_strconcat(prefix, field, NULL);

        if (g_strcmp0(field, omitted) != 0)
            stats_sum_add(sum, name, value_of(stats, field));
    }
}

void stats_sum_add_counts(GstStructure *sum, const GstStructure *more)
{
    for (gint i = 0; i < gst_structure_n_fields(more); i++) {
        const gchar *field = gst_structure_nth_field_name(more, i);

        if (!is_level(field))
            stats_sum_add(sum, field, value_of(more, field));
    }
}

void stats_sum_set_flow(GstStructure *flows, guint index, GstStructure *counts)
{
    g_autofree gchar *name = g_strdup_printf("flow-%u", index);
    GValue value = G_VALUE_INIT;

    g_value_take_boxed(g_value_init(&value, GST_TYPE_STRUCTURE), counts);
    gst_structure_take_value(flows, name, &value);
}
