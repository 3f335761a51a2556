/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The element at the end of each RTP flow. Its thread sends packets on in order, with the times at
 * which they are to be played, and announces each gap with a GstRTPPacketLost event. */
#pragma once

#include "session/playout/lip_sync.h"

#include <mcfec/session.h>

G_DECLARE_FINAL_TYPE(GstMcfecJitterBuffer, gst_mcfec_jitter_buffer, GST, MCFEC_JITTER_BUFFER,
                     GstElement)

/* `flow` and `sync` must last until it has gone to NULL. With `starts_fast`, a talker's first
 * packet leaves at once. */
GstElement *jitter_buffer_new(const McfecSourceFlow *flow, LipSyncFlow *sync, gboolean starts_fast);

/* A gap is waited for until `hold` after its time, if that is longer than the latency. */
void jitter_buffer_set_times(GstElement *jitter_buffer, GstClockTime latency, GstClockTime hold);

/* The clock rate of a payload type, or 0 if the flow has no such type. */
gint jitter_buffer_clock_rate(GstElement *jitter_buffer, guint payload_type);

/* Nothing more leaves it, and it reports no error. This does not wait for its thread. */
void jitter_buffer_halt(GstElement *jitter_buffer);
