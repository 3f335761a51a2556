/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element's ports that have a sink pad, and their numbers. */
#pragma once

#include "base/pad_pair.h"

enum {
    FLOW_COUNT = 256
};

typedef struct Ports {
    GPtrArray *all;
    Port *flows[FLOW_COUNT];
} Ports;

void ports_init(Ports *ports);
void ports_clear(Ports *ports);

/* The templates of flows. Repair's differ between encoders and decoders. */
void ports_add_templates(GstElementClass *klass);

/* Each makes a port and its pads, for a request such as sink_3 or fec_%u, or returns NULL if the
 * number is not to be had. A pad's private data is its port. */
Port *ports_add_flow(Ports *ports, GstElementClass *klass, const gchar *name);
Port *ports_add_repair(Ports *ports, GstPadTemplate *templ, const gchar *name);

void ports_remove(Ports *ports, Port *port);

gboolean ports_any_is_flushing(const Ports *ports);
gboolean ports_all_flows_are_flushing(const Ports *ports);

static inline guint ports_count(const Ports *ports)
{
    return ports->all->len;
}

static inline Port *ports_at(const Ports *ports, guint index)
{
    return g_ptr_array_index(ports->all, index);
}
