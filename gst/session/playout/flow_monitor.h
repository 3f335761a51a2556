/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells the application when a flow starts, falls silent and ends, by `mcfec-flow` messages from
 * its bin. It is an element only so as to have the pipeline's clock and state. */
#pragma once

#include <gst/gst.h>

G_DECLARE_FINAL_TYPE(GstMcfecFlowMonitor, gst_mcfec_flow_monitor, GST, MCFEC_FLOW_MONITOR,
                     GstElement)

GstElement *flow_monitor_new(guint flow_index);

/* `silence` is how long no packet must come, or 0 to report no silence. `latency` is for how long
 * after its end a flow's packets may still be recovered. */
void flow_monitor_set_times(GstElement *monitor, GstClockTime silence, GstClockTime latency);

/* For each packet that will be played. One that is not RTP has an SSRC of 0. */
void flow_monitor_note_packet(GstElement *monitor, guint32 ssrc, GstClockTime arrival);

/* The flow ends once the latency has passed. */
void flow_monitor_note_end(GstElement *monitor);

/* As flow_monitor_note_end(), if this is the SSRC that was heard last. */
void flow_monitor_note_bye(GstElement *monitor, guint32 ssrc);

/* The flow ends now. The message is posted before this returns. */
void flow_monitor_end_now(GstElement *monitor);
