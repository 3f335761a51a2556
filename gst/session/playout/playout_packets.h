/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Between a reorder queue and GStreamer: what both elements that have one do alike. */
#pragma once

#include "base/properties.h"
#include "session/playout/reorder_queue.h"
#include "session/rtcp/rtp_header.h"

/* The payload types of a flow. */
typedef struct PlayoutFormats {
    gint clock_rates[RTP_MAX_PAYLOAD_TYPE + 1]; /* 0 for a type that it does not have */
    KeyPartsFinder *finders[RTP_MAX_PAYLOAD_TYPE + 1];
} PlayoutFormats;

/* Caps with no payload field stand for any type. Tells the queue whether key frames can be found.
 */
void playout_read_formats(PlayoutFormats *formats, const GstCaps *caps, ReorderQueue *queue);

/* Returns FALSE if it is not RTP of one of the formats. The buffer stays the caller's either way.
 */
gboolean playout_read_packet(const PlayoutFormats *formats, GstBuffer *buffer, gint64 arrival_ns,
                             QueuedPacket *packet);

/* Each makes what is sent on for a departure, with this timestamp. */
GstBuffer *playout_take_buffer(const Departure *next, GstClockTime time);
GstEvent *playout_new_gap_event(const Departure *gap, GstClockTime time);

GstStructure *playout_new_stats(const ReorderCounts *counts);
