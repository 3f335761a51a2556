/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where one flow leaves a decoder. It keeps each event behind the packets that came before it, and
 * recovered packets behind the caps. */
#pragma once

#include "base/push_list.h"

typedef struct Outlet {
    guint held;             /* received packets that the receiver has yet to give back, */
    guint held_with_events; /* those of them that have events before them, */
    guint orphans;          /* and those of a pad that has been flushed or released */
    GQueue events;          /* that came after the last of them */
    GQueue early;           /* recovered before the caps */
    GstEvent *eos;          /* until no more can be recovered, */
    gint64 eos_ns;          /* and when it came */
} Outlet;

/* Drops what waits here, and what the receiver will yet give back. */
void outlet_forget(Outlet *o);

/* Notes that a packet has gone to the receiver. */
void outlet_hold(Outlet *o, GstBuffer *buffer);

/* Each takes the reference. A port that is NULL, or an outbox, drops the packet. They return FALSE
 * if a packet has been dropped for want of a pad or of caps. */
gboolean outlet_send_received(Outlet *o, Port *port, GstBuffer *buffer, Outbox *out);
gboolean outlet_send_recovered(Outlet *o, Port *port, GstBuffer *buffer, Outbox *out);
void outlet_send_event(Outlet *o, Port *port, GstEvent *event, gint64 now_ns, Outbox *out);

void outlet_send_eos(Outlet *o, Port *port, Outbox *out);
