/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The last element of each RTP flow in mcfecsrc, behind its jitterbuffer. It delays packets to keep
 * them in sync, counts the gaps that are left, and gives each payload type a pad with its own caps.
 *
 * `src` gets the first type to come that is media. Each other gets a `src_TYPE` when it comes. */
#pragma once

#include "session/playout/lip_sync.h"
#include "session/sdp/flows.h"

G_DECLARE_FINAL_TYPE(GstMcfecOutflow, gst_mcfec_outflow, GST, MCFEC_OUTFLOW, GstElement)

/* Both must outlast it. */
GstElement *outflow_new(const McfecSourceFlow *flow, Lane *lane);

/* For a packet that is about to enter the jitterbuffer. Returns FALSE, and counts it, if it is not
 * RTP of one of the flow's types. */
gboolean outflow_admit(GstElement *outflow, GstBuffer *packet);
