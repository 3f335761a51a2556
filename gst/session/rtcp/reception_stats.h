/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a receiver report says of one sender (RFC 3550 clause 6.4.1). Losses are counted behind the
 * jitter buffer, so they are those that repair has left. */
#pragma once

#include "session/rtcp/rtp_header.h"

#include <gst/rtp/gstrtcpbuffer.h>

typedef struct ReceptionStats {
    guint32 ssrc;
    gint64 highest; /* the extended sequence number */
    guint64 played, lost;
    guint64 reported_played, reported_lost;
    gboolean has_transit;
    guint16 newest;                /* the sequence number that gave the transit time */
    guint32 transit, jitter_16ths; /* in RTP time */
} ReceptionStats;

void reception_note_played(ReceptionStats *s, guint16 sequence);

/* For the jitter. A packet that is older than one before it has been recovered, and says nothing.
 */
void reception_note_arrival(ReceptionStats *s, const RtpHeader *header, gint clock_rate,
                            GstClockTime arrival);

/* Adds a block to the report, if a packet has been played since the last. `last_report` and
 * `delay` are its LSR and DLSR. */
void reception_add_block(ReceptionStats *s, GstRTCPPacket *report, guint32 last_report,
                         guint32 delay);
