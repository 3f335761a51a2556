/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where one flow leaves a decoder. It keeps each event behind the packets that came before it, and
 * recovered packets behind the caps. */
#pragma once

#include "base/push_list.h"

typedef struct OutputQueue {
    guint held;             /* received packets that the receiver has yet to give back, */
    guint held_with_events; /* those of them that have events before them, */
    guint orphans;          /* and those of a pad that has been flushed or released */
    GQueue events;          /* that came after the last of them */
    GQueue early;           /* recovered before the caps */
    GstEvent *eos;          /* until no more can be recovered, */
    gint64 eos_ns;          /* and when it came */
} OutputQueue;

/* Drops what waits here, and what the receiver will yet give back. */
void output_queue_forget(OutputQueue *o);

/* Notes that a packet has gone to the receiver. */
void output_queue_hold(OutputQueue *o, GstBuffer *buffer);

/* Each takes the reference. A pad pair that is NULL, or a push list, drops the packet. They return
 * FALSE if a packet has been dropped for want of a pad or of caps. */
gboolean output_queue_send_received(OutputQueue *o, PadPair *pair, GstBuffer *buffer,
                                    PushList *out);
gboolean output_queue_send_recovered(OutputQueue *o, PadPair *pair, GstBuffer *buffer,
                                     PushList *out);
void output_queue_send_event(OutputQueue *o, PadPair *pair, GstEvent *event, gint64 now_ns,
                             PushList *out);

void output_queue_send_eos(OutputQueue *o, PadPair *pair, PushList *out);
