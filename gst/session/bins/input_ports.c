/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/input_ports.h"

#include "session/bins/session_diff.h"
#include "session/net/net_source.h"

typedef struct Input {
    GstPad *pad;
    guint64 bitrate;
    McfecSession *placed_by; /* or NULL if it has yet to be placed */
    gboolean is_open;
} Input;

typedef struct Placing {
    Inputs *inputs;
    McfecSession *session;
    PortFaultFunc *on_fault;
    gpointer data;
} Placing;

static gint by_id(gconstpointer a, gconstpointer b)
{
    return GPOINTER_TO_INT(a) - GPOINTER_TO_INT(b);
}

void inputs_init(Inputs *inputs, GstMcfecBin *bin, PortOpenFunc *open, PortCloseFunc *close)
{
    *inputs = (Inputs){ .open = open, .close = close, .ports = g_tree_new(by_id) };
    parts_init(&inputs->parts, bin);
    inputs->source = parts_add(&inputs->parts, net_source_new(), NULL);
}

void inputs_clear(Inputs *inputs)
{
    parts_retire(&inputs->parts, NULL, NULL);
    g_tree_unref(inputs->ports);
    *inputs = (Inputs){ 0 };
}

GstPad *inputs_add(Inputs *inputs, PortId id, GstCaps *caps, guint64 bitrate)
{
    const Input input = { net_source_add_pad(inputs->source, caps), .bitrate = bitrate };

    g_tree_insert(inputs->ports, GUINT_TO_POINTER(id), g_memdup2(&input, sizeof(input)));
    return input.pad;
}

void inputs_remove(Inputs *inputs, PortId id)
{
    g_autofree Input *input = g_tree_lookup(inputs->ports, GUINT_TO_POINTER(id));

    if (!input)
        return;
    g_tree_remove(inputs->ports, GUINT_TO_POINTER(id));
    if (input->is_open)
        inputs->close(inputs->parts.bin, id, FALSE);
    g_clear_pointer(&input->placed_by, mcfec_session_unref);
    gst_element_remove_pad(inputs->source, input->pad);
}

/* A call's last packets may have come just before its end did, so they are drained. */
static gboolean leave_if_moved(gpointer key, gpointer value, gpointer data)
{
    const PortId id = GPOINTER_TO_UINT(key);
    const Placing *p = data;
    Input *input = value;

    if (!input->placed_by ||
        endpoints_are_alike(port_endpoint(input->placed_by, id), port_endpoint(p->session, id)))
        return FALSE;
    if (input->is_open)
        p->inputs->close(p->inputs->parts.bin, id, TRUE);
    input->is_open = FALSE;
    g_clear_pointer(&input->placed_by, mcfec_session_unref);
    return FALSE;
}

static gboolean arrive(gpointer key, gpointer value, gpointer data)
{
    const PortId id = GPOINTER_TO_UINT(key);
    const Placing *p = data;
    const McfecEndpoint *endpoint = port_endpoint(p->session, id);
    GstMcfecBin *bin = p->inputs->parts.bin;
    g_autoptr(GError) fault = NULL;
    Input *input = value;

    if (input->placed_by)
        return FALSE;
    input->placed_by = mcfec_session_ref(p->session);
    input->is_open =
        endpoint->port && p->inputs->open(bin, id, input->pad, endpoint, input->bitrate, &fault);
    if (fault)
        p->on_fault(bin, id, fault, p->data);
    return FALSE;
}

/* All leave before any arrives, since one may take another's port. */
void inputs_place(Inputs *inputs, McfecSession *session, PortFaultFunc *on_fault, gpointer data)
{
    Placing p = { inputs, session, on_fault, data };

    g_tree_foreach(inputs->ports, leave_if_moved, &p);
    g_tree_foreach(inputs->ports, arrive, &p);
}

gboolean inputs_is_open(const Inputs *inputs, PortId id)
{
    const Input *input = g_tree_lookup(inputs->ports, GUINT_TO_POINTER(id));

    return input && input->is_open;
}
