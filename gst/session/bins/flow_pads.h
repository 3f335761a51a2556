/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The source pads of a receiving bin: `src_N` for flow N, and `src_N_TYPE` for each further payload
 * type in it. */
#pragma once

#include "session/bins/receive_flow.h"

void flow_pads_add_templates(GstElementClass *klass);

/* Has `src_N` carry the flow. A pad that is there already stays if its format is the same, so that
 * what is linked to it goes on. Returns whether a pad was added. */
gboolean flow_pads_connect(GstElement *bin, guint index, const ReceiveFlow *flow);

/* For a flow that is about to retire. Its further pads go, and `src_N` is left with no target. */
void flow_pads_disconnect(GstElement *bin, guint index, const ReceiveFlow *flow);

/* Removes the pads that no flow has taken over. */
void flow_pads_remove_unused(GstElement *bin);
