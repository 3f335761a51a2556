/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Work is done under the element's lock and nothing is pushed there: results join their port's
 * queue, and are noted in the caller's outbox, which it sends as it unlocks. So each pad keeps its
 * order whichever threads feed it, and one blocked pad holds up no other. */
#pragma once

#include "base/pad_pair.h"

typedef struct OutboxEntry {
    Port *port;
    guint64 ticket;
} OutboxEntry;

typedef struct Outbox {
    guint count;
    OutboxEntry first[16];
    GArray *rest;
    GSList *messages;
    /* Buffers for this port are gathered in a list, which is the last thing in its queue. */
    Port *listing;
    GstBufferList *list;
} Outbox;

static inline void outbox_init(Outbox *out)
{
    out->count = 0;
    out->rest = NULL;
    out->messages = NULL;
    out->listing = NULL;
    out->list = NULL;
}

/* From now on gathers this port's buffers in a list, or with NULL none. */
static inline void outbox_gather(Outbox *out, Port *port)
{
    out->listing = port;
    out->list = NULL;
}

/* Each takes the caller's reference. */
void outbox_add_buffer(Outbox *out, Port *port, GstBuffer *buffer);
void outbox_add_event(Outbox *out, Port *port, GstEvent *event);

/* Makes an error or a warning, to be posted once the lock is let go. */
void outbox_report(Outbox *out, gpointer element, GstMessageType type, GQuark domain, gint code,
                   const gchar *format, ...) G_GNUC_PRINTF(6, 7);

/* Pushes it all, letting go of the lock for each push. Returns an error if any pad met one, or else
 * GST_FLOW_OK.
 *
 * This is not GstFlowCombiner's rule, by which one flushing pad stops every flow, and a flow whose
 * sink has had enough goes on for as long as repair is taken. */
GstFlowReturn outbox_send(Outbox *out, GMutex *lock);
