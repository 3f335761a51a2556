/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a session's flows in sync. A sender report says when a packet was captured, and the
 * jitter buffer when it is to be played. The difference is the flow's transit time, and each flow
 * is delayed to have the longest of them.
 *
 * rtpbin can do this too, but only for reports with a CNAME, which ffmpeg's lack. It also goes by
 * each flow's first packet, and so is out for good by however late that was recovered. */
#pragma once

#include <gst/gst.h>

typedef struct LipSync LipSync;
typedef struct LipSyncFlow LipSyncFlow;

/* A packet's place on its sender's clock and on ours. */
typedef struct LipSyncPoint {
    guint32 ssrc, rtp_time;
    gint clock_rate;
    GstClockTime time;
} LipSyncPoint;

LipSync *lip_sync_new(void);
void lip_sync_unref(LipSync *sync);

/* The others allow for a flow until its last reference goes. All that follows is for any thread. */
LipSyncFlow *lip_sync_add_flow(LipSync *sync);
LipSyncFlow *lip_sync_flow_ref(LipSyncFlow *flow);
void lip_sync_flow_unref(LipSyncFlow *flow);

/* `cname` may be NULL. Flows with different ones are of different clocks, and are left alone. */
void lip_sync_note_report(LipSyncFlow *flow, guint32 ssrc, guint64 ntp_time, guint32 rtp_time,
                          const gchar *cname);

/* Lets other flows allow for this one before its jitter buffer has let anything out. */
void lip_sync_note_waiting(LipSyncFlow *flow, const LipSyncPoint *packet);

/* Returns the delay for a packet that leaves the jitter buffer. */
GstClockTime lip_sync_note_departure(LipSyncFlow *flow, const LipSyncPoint *packet);

GstClockTime lip_sync_delay(LipSyncFlow *flow);

/* Lets time start over. */
void lip_sync_reset(LipSyncFlow *flow);
