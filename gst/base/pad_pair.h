/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A port is one flow's pair of pads, or a lone repair pad, with what waits to be pushed there.
 *
 * The element's lock guards all of a port, its count of references too: atomic operations are most
 * of what a packet costs. */
#pragma once

#include "base/compat.h"

enum {
    PORT_REPAIR = -1
};

typedef struct Port {
    guint references;
    gint flow;                /* or PORT_REPAIR */
    GstPad *sinkpad, *srcpad; /* a repair port has only one */

    /* The sink side */
    GstSegment segment;
    gboolean timestamped, clocked, eos, flushing;
    gboolean expects_caps;
    gboolean negotiated; /* its caps have come, or none will */
    gboolean flushed;    /* what the element still holds for it is to be dropped */
    gint live;           /* -1 until upstream has been asked */

    /* Its standing among the other ports, for turns.h */
    GThread *thread;
    gint64 position, promised;
    guint waiting;
    gboolean ended, stalled;

    /* The source side */
    gboolean has_stream_start, has_segment;
    /* Optional: sends the caps of a pad that proxies none. It is called without the lock. */
    void (*negotiate)(GstPad *srcpad);
    GstVecDeque *queue;
    guint64 queued, sent;
    gboolean pushing;
    GCond idle;
    guint waiters;        /* signalling a GCond is a system call even if there are none */
    GstFlowReturn result; /* of the latest push */
} Port;

/* Takes a reference to each pad. */
Port *port_new(gint flow, GstPad *sinkpad, GstPad *srcpad);
Port *port_ref(Port *port);
void port_unref(Port *port);

/* Back to before the first segment, as after a flush. */
void port_reset(Port *port);

/* The running time of a timestamp, 0 if it is before the segment, or -1 if there is none. */
gint64 port_running_time(const Port *port, GstClockTime timestamp);

/* The same for one that has just come, from which the port learns whether it follows the clock. */
gint64 port_take_timestamp(Port *port, GstClockTime timestamp);

/* Stamps a writable buffer as arriving at this running time. */
void port_stamp(const Port *port, GstBuffer *buffer, gint64 running_ns);

/* Takes a buffer, list or event to be pushed, and returns its ticket. */
guint64 port_enqueue(Port *port, gpointer object);

/* Returns once that ticket has been pushed, by this thread or by one that got there first. It lets
 * go of the lock for each push. */
void port_push_through(Port *port, guint64 ticket, GMutex *lock);
