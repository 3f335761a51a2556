/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An mcfecsend or mcfecrecv on a test clock, with each of its ports in the test's hands. */
#pragma once

#include "rig.h"

#include <gst/check/gsttestclock.h>
#include <mcfec/session.h>

#define GROUP "sip:g1@example"
#define PATIENCE (10 * GST_SECOND)

/* Packets of the tests' streams are PCMU, and this far apart. */
#define PACKET_TIME (20 * MS)

typedef struct Bin {
    GstElement *pipeline, *element;
    GstTestClock *clock;
    GMutex lock;
    GHashTable *outputs; /* from a pad's name to a queue of what has left it */
    GPtrArray *peers;
    GstClockTime lost_time; /* of the last gap that was announced */
} Bin;

/* `description` is the element with its properties. `sections` is an SDP without its first lines.
 * The bin plays, at a running time of 1 s. */
Bin *bin_start(const char *description, const char *sections);
void bin_free(Bin *b);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Bin, bin_free)

void set_sections(GstElement *bin, const char *sections);

/* Requests the pad if the bin does not have it. */
GstPad *bin_pad(Bin *b, const char *name);
void bin_push(Bin *b, const char *pad, GstBuffer *packet);

/* Moves the clock on, and fires each timer on the way at its own time. */
void bin_advance(Bin *b, GstClockTime duration);

/* The next packet to leave the pad. It must come with no further move of the clock. */
GstBuffer *bin_pull(Bin *b, const char *pad);

/* The next packet if it has left already, or NULL. */
GstBuffer *bin_try_pull(Bin *b, const char *pad);

/* That the RTP packets [first, end) leave next, and that nothing does. */
void bin_expect(Bin *b, const char *pad, guint first, guint end);
void bin_expect_nothing(Bin *b, const char *pad);

/* The next element message with this name. */
GstStructure *bin_next_message(Bin *b, const char *name);

void assert_posts(GstElement *pipeline, GstMessageType type, const char *words);

GstBuffer *rtp_at(guint8 ssrc, guint16 sequence, guint32 rtp_time);

/* Its RTP time follows from its number. */
GstBuffer *rtp_numbered(guint8 ssrc, guint16 sequence);

/* RTP time 0 was captured at this second. */
GstBuffer *sender_report_new(guint32 ssrc, guint32 ntp_seconds);

/* For an MCPTT call on loopback, in the announcement's first section. */
McfecMapMessage map_of(const char *group, guint32 ssrc, guint port);
GstBuffer *map_packet_new(McfecMapMessage message);

guint32 buffer_read(GstBuffer *buffer, gsize offset, gsize bytes);
