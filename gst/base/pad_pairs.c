/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/pad_pairs.h"

#include <string.h>

void pad_pairs_init(PadPairs *pairs)
{
    *pairs = (PadPairs){ .all = g_ptr_array_new_with_free_func((GDestroyNotify)pad_pair_unref) };
}

void pad_pairs_clear(PadPairs *pairs)
{
    g_ptr_array_unref(pairs->all);
}

static void add_template(GstElementClass *klass, const gchar *name, GstPadDirection direction,
                         GstPadPresence presence)
{
    gst_element_class_add_pad_template(
        klass, gst_pad_template_new(name, direction, presence, GST_CAPS_ANY));
}

void pad_pairs_add_first_templates(GstElementClass *klass)
{
    add_template(klass, "sink", GST_PAD_SINK, GST_PAD_ALWAYS);
    add_template(klass, "src", GST_PAD_SRC, GST_PAD_ALWAYS);
}

void pad_pairs_add_request_templates(GstElementClass *klass)
{
    add_template(klass, "sink_%u", GST_PAD_SINK, GST_PAD_REQUEST);
    add_template(klass, "src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES);
}

/* The number in a name such as sink_3, or -1 if any will do. */
static gint64 number_in(const gchar *name)
{
    const gchar *digits = name ? strchr(name, '_') : NULL;

    return digits && g_ascii_isdigit(digits[1]) ? g_ascii_strtoll(digits + 1, NULL, 10) : -1;
}

static PadPair *add(PadPairs *pairs, PadPair *pair)
{
    g_ptr_array_add(pairs->all, pair);
    gst_pad_set_element_private(pair->sinkpad, pair);
    if (pair->flow != REPAIR_FLOW) {
        gst_pad_set_element_private(pair->srcpad, pair);
        pairs->flows[pair->flow] = pair;
    }
    return pair;
}

static GstPad *new_flow_pad(GstElementClass *klass, const gchar *side, guint flow)
{
    g_autofree gchar *numbered = g_strconcat(side, "_%u", NULL);
    g_autofree gchar *name = flow ? g_strdup_printf("%s_%u", side, flow) : g_strdup(side);
    GstPad *pad = gst_pad_new_from_template(
        gst_element_class_get_pad_template(klass, flow ? numbered : side), name);

    GST_PAD_SET_PROXY_CAPS(pad);
    return pad;
}

PadPair *pad_pairs_add_flow(PadPairs *pairs, GstElementClass *klass, const gchar *name)
{
    gint64 flow = number_in(name);

    if (flow < 0)
        for (flow = 0; flow < FLOW_COUNT && pairs->flows[flow];)
            flow++;
    if (flow >= FLOW_COUNT || pairs->flows[flow])
        return NULL;
    return add(pairs, pad_pair_new((gint)flow, new_flow_pad(klass, "sink", (guint)flow),
                                   new_flow_pad(klass, "src", (guint)flow)));
}

static gboolean has_pad(const PadPairs *pairs, const gchar *name)
{
    for (guint i = 0; i < pad_pairs_count(pairs); i++)
        if (g_str_equal(GST_PAD_NAME(pad_pairs_at(pairs, i)->sinkpad), name))
            return TRUE;
    return FALSE;
}

PadPair *pad_pairs_add_repair(PadPairs *pairs, GstPadTemplate *templ, const gchar *name)
{
    const gint64 asked = number_in(name);

    for (gint64 number = MAX(asked, 0); asked < 0 || number == asked; number++) {
        g_autofree gchar *own = g_strdup_printf("fec_%" G_GINT64_FORMAT, number);

        if (!has_pad(pairs, own))
            return add(pairs,
                       pad_pair_new(REPAIR_FLOW, gst_pad_new_from_template(templ, own), NULL));
    }
    return NULL;
}

void pad_pairs_remove(PadPairs *pairs, PadPair *pair)
{
    gst_pad_set_element_private(pair->sinkpad, NULL);
    if (pair->flow != REPAIR_FLOW) {
        gst_pad_set_element_private(pair->srcpad, NULL);
        pairs->flows[pair->flow] = NULL;
    }
    g_ptr_array_remove(pairs->all, pair);
}

gboolean pad_pairs_any_is_flushing(const PadPairs *pairs)
{
    for (guint i = 0; i < pad_pairs_count(pairs); i++)
        if (pad_pairs_at(pairs, i)->flushing)
            return TRUE;
    return FALSE;
}

gboolean pad_pairs_all_flows_are_flushing(const PadPairs *pairs)
{
    for (guint i = 0; i < pad_pairs_count(pairs); i++)
        if (pad_pairs_at(pairs, i)->srcpad && !pad_pairs_at(pairs, i)->flushing)
            return FALSE;
    return TRUE;
}
