/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pad pair is one flow's pair of pads, or a lone repair pad, with what waits to be pushed there.
 *
 * The element's lock guards all of a pad pair, its count of references too: atomic operations are
 * most of what a packet costs. */
#pragma once

#include "base/compat.h"

enum {
    REPAIR_FLOW = -1
};

typedef struct PadPair {
    guint references;
    gint flow;                /* or REPAIR_FLOW */
    GstPad *sinkpad, *srcpad; /* a repair pad pair has only one */

    /* The sink side */
    GstSegment segment;
    gboolean timestamped, clocked, eos, flushing;
    gboolean expects_caps;
    gboolean negotiated; /* its caps have come, or none will */
    gboolean flushed;    /* what the element still holds for it is to be dropped */
    gint live;           /* -1 until upstream has been asked */

    /* Its standing among the other pad pairs, for pad_interleaver.h */
    GThread *thread;
    gint64 position, promised;
    guint waiting;
    gboolean ended, stalled;

    /* The source side */
    gboolean has_stream_start, has_segment;
    /* Optional: sends caps where none come from upstream. It is called without the lock. */
    void (*negotiate)(GstPad *srcpad);
    gpointer *queue;   /* GstVecDeque divides at each step, which shows in a packet's time */
    gsize queue_slots; /* a power of two */
    guint64 queued, taken, sent;
    gboolean pushing;
    GCond idle;
    guint waiters;        /* signalling a GCond is a system call even if there are none */
    GstFlowReturn result; /* of the latest push */

    /* With this, a live pad pair's buffers are pushed by a thread of its own. A sink that waits
     * out our latency then does not keep the source from reading. */
    gboolean wants_thread;
    struct {
        GThread *thread;
        GMutex *lock;
        GCond wake;
        gboolean is_waiting, is_stopping;
    } pusher;
} PadPair;

/* Takes a reference to each pad. */
PadPair *pad_pair_new(gint flow, GstPad *sinkpad, GstPad *srcpad);
PadPair *pad_pair_ref(PadPair *pair);
void pad_pair_unref(PadPair *pair);

/* Back to before the first segment, as after a flush. */
void pad_pair_reset(PadPair *pair);

/* The running time of a timestamp, 0 if it is before the segment, or -1 if there is none. */
gint64 pad_pair_running_time(const PadPair *pair, GstClockTime timestamp);

/* The same for one that has just come, from which the pad pair learns whether it follows the clock.
 */
gint64 pad_pair_take_timestamp(PadPair *pair, GstClockTime timestamp);

/* Stamps a writable buffer as arriving at this running time. */
void pad_pair_stamp(const PadPair *pair, GstBuffer *buffer, gint64 running_ns);

/* Takes a buffer, list or event to be pushed, and returns its ticket. */
guint64 pad_pair_enqueue(PadPair *pair, gpointer object);

/* Returns once that ticket has been pushed, by this thread or by one that got there first. It lets
 * go of the lock for each push. A buffer that is left to the pad pair's own thread counts as
 * pushed. */
void pad_pair_push_through(PadPair *pair, guint64 ticket, GMutex *lock);

/* Ends the pad pair's own thread, once its pads are inactive. It lets go of the lock meanwhile. */
void pad_pair_stop_thread(PadPair *pair);
