/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/pad_pairs.h"

#include <string.h>

void ports_init(Ports *ports)
{
    *ports = (Ports){ .all = g_ptr_array_new_with_free_func((GDestroyNotify)port_unref) };
}

void ports_clear(Ports *ports)
{
    g_ptr_array_unref(ports->all);
}

void ports_add_templates(GstElementClass *klass)
{
    static GstStaticPadTemplate templates[] = {
        GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY),
        GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY),
        GST_STATIC_PAD_TEMPLATE("sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY),
        GST_STATIC_PAD_TEMPLATE("src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY),
    };

    for (gsize i = 0; i < G_N_ELEMENTS(templates); i++)
        gst_element_class_add_static_pad_template(klass, &templates[i]);
}

/* The number in a name such as sink_3, or -1 if any will do. */
static gint64 number_in(const gchar *name)
{
    const gchar *digits = name ? strchr(name, '_') : NULL;

    return digits && g_ascii_isdigit(digits[1]) ? g_ascii_strtoll(digits + 1, NULL, 10) : -1;
}

static Port *add(Ports *ports, Port *port)
{
    g_ptr_array_add(ports->all, port);
    gst_pad_set_element_private(port->sinkpad, port);
    if (port->flow != PORT_REPAIR) {
        gst_pad_set_element_private(port->srcpad, port);
        ports->flows[port->flow] = port;
    }
    return port;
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

Port *ports_add_flow(Ports *ports, GstElementClass *klass, const gchar *name)
{
    gint64 flow = number_in(name);

    if (flow < 0)
        for (flow = 0; flow < FLOW_COUNT && ports->flows[flow];)
            flow++;
    if (flow >= FLOW_COUNT || ports->flows[flow])
        return NULL;
    return add(ports, port_new((gint)flow, new_flow_pad(klass, "sink", (guint)flow),
                               new_flow_pad(klass, "src", (guint)flow)));
}

static gboolean has_pad(const Ports *ports, const gchar *name)
{
    for (guint i = 0; i < ports_count(ports); i++)
        if (g_str_equal(GST_PAD_NAME(ports_at(ports, i)->sinkpad), name))
            return TRUE;
    return FALSE;
}

Port *ports_add_repair(Ports *ports, GstPadTemplate *templ, const gchar *name)
{
    const gint64 asked = number_in(name);

    for (gint64 number = MAX(asked, 0); asked < 0 || number == asked; number++) {
        g_autofree gchar *own = g_strdup_printf("fec_%" G_GINT64_FORMAT, number);

        if (!has_pad(ports, own))
            return add(ports, port_new(PORT_REPAIR, gst_pad_new_from_template(templ, own), NULL));
    }
    return NULL;
}

void ports_remove(Ports *ports, Port *port)
{
    gst_pad_set_element_private(port->sinkpad, NULL);
    if (port->flow != PORT_REPAIR) {
        gst_pad_set_element_private(port->srcpad, NULL);
        ports->flows[port->flow] = NULL;
    }
    g_ptr_array_remove(ports->all, port);
}

gboolean ports_any_is_flushing(const Ports *ports)
{
    for (guint i = 0; i < ports_count(ports); i++)
        if (ports_at(ports, i)->flushing)
            return TRUE;
    return FALSE;
}

gboolean ports_all_flows_are_flushing(const Ports *ports)
{
    for (guint i = 0; i < ports_count(ports); i++)
        if (ports_at(ports, i)->srcpad && !ports_at(ports, i)->flushing)
            return FALSE;
    return TRUE;
}
