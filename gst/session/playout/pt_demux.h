/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gives each payload type of a flow that has several a pad with its own caps.
 *
 * `src` gets the first type to come that is media. Each other gets a `src_TYPE` when it comes. */
#pragma once

#include <mcfec/session.h>

G_DECLARE_FINAL_TYPE(GstMcfecPtDemux, gst_mcfec_pt_demux, GST, MCFEC_PT_DEMUX, GstElement)

/* `flow` must last until it has gone to NULL. Only packets of the flow's types may come. */
GstElement *pt_demux_new(const McfecSourceFlow *flow);
