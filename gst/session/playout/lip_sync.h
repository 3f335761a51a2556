/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a session's flows in sync. A sender report says when a packet was captured, and the
 * jitterbuffer when it is to be played. The difference is the flow's transit time, and each flow is
 * delayed to have the longest of them.
 *
 * rtpbin can do this too, but only for reports with a CNAME, which ffmpeg's lack. It also goes by
 * each flow's first packet, and so is out for good by however late that was recovered. */
#pragma once

#include <gst/gst.h>

typedef struct Aligner Aligner;
typedef struct Lane Lane;

/* A packet's place on its sender's clock and on ours. */
typedef struct Anchor {
    guint32 ssrc, rtp_time;
    gint clock_rate;
    GstClockTime time;
} Anchor;

Aligner *aligner_new(void);
void aligner_free(Aligner *aligner);

/* One for each flow. It lasts as long as the aligner. All that follows is for any thread. */
Lane *aligner_add_lane(Aligner *aligner);

/* `cname` may be NULL. Flows with different ones are of different clocks, and are left alone. */
void lane_note_report(Lane *lane, guint32 ssrc, guint64 ntp_time, guint32 rtp_time,
                      const gchar *cname);

/* Lets other flows allow for this one before its jitterbuffer has let anything out. */
void lane_note_arrival(Lane *lane, const Anchor *packet);

/* Returns the delay for a packet that leaves the jitterbuffer. */
GstClockTime lane_note_departure(Lane *lane, const Anchor *packet);

GstClockTime lane_delay(Lane *lane);

/* Lets time start over. */
void lane_reset(Lane *lane);
