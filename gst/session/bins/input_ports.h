/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ports that a receiving bin listens to, each with the pad by which its packets enter. A pad
 * stays while its port is moved about by a group's calls. The bin's lock guards them. */
#pragma once

#include "session/bins/flow_parts.h"
#include "session/bins/port_id.h"

/* Begins to give the packets of a port to net_source_push(). `bitrate` is its flow's, or 0. */
typedef gboolean PortOpenFunc(GstMcfecBin *bin, PortId id, GstPad *pad,
                              const McfecEndpoint *endpoint, guint64 bitrate, GError **error);

/* With `drains`, the packets that have come already are still passed on. */
typedef void PortCloseFunc(GstMcfecBin *bin, PortId id, gboolean drains);

/* Hears of a port that cannot be had. */
typedef void PortFaultFunc(GstMcfecBin *bin, PortId id, const GError *fault, gpointer data);

typedef struct Inputs {
    Parts parts;
    GstElement *source;
    PortOpenFunc *open;
    PortCloseFunc *close;
    GTree *ports; /* by PortId */
} Inputs;

void inputs_init(Inputs *inputs, GstMcfecBin *bin, PortOpenFunc *open, PortCloseFunc *close);

/* Every port must have been removed. */
void inputs_clear(Inputs *inputs);

/* Returns the pad, which stays theirs. Nothing comes until inputs_place(). */
GstPad *inputs_add(Inputs *inputs, PortId id, GstCaps *caps, guint64 bitrate);

/* The ID need not be in use. */
void inputs_remove(Inputs *inputs, PortId id);

/* Moves each port to where this session has it, and closes those that it gives a port of 0. */
void inputs_place(Inputs *inputs, McfecSession *session, PortFaultFunc *on_fault, gpointer data);

gboolean inputs_is_open(const Inputs *inputs, PortId id);
