/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Work is done under the element's lock and nothing is pushed there: results join their pad pair's
 * queue, and are noted in the caller's push list, which it sends as it unlocks. So each pad keeps
 * its order whichever threads feed it, and one blocked pad holds up no other. */
#pragma once

#include "base/pad_pair.h"

typedef struct PushListEntry {
    PadPair *pair;
    guint64 ticket;
} PushListEntry;

typedef struct PushList {
    guint count;
    PushListEntry first[16];
    GArray *rest;
    GSList *messages;
    /* Buffers for this pad pair are gathered in a list, which is the last thing in its queue. */
    PadPair *listing;
    GstBufferList *list;
} PushList;

static inline void push_list_init(PushList *out)
{
    out->count = 0;
    out->rest = NULL;
    out->messages = NULL;
    out->listing = NULL;
    out->list = NULL;
}

/* From now on gathers this pad pair's buffers in a list, or with NULL none. */
static inline void push_list_gather(PushList *out, PadPair *pair)
{
    out->listing = pair;
    out->list = NULL;
}

/* Each takes the caller's reference. */
void push_list_add_buffer(PushList *out, PadPair *pair, GstBuffer *buffer);
void push_list_add_event(PushList *out, PadPair *pair, GstEvent *event);

/* Takes a message, to be posted once the lock is let go. */
static inline void push_list_post(PushList *out, GstMessage *message)
{
    out->messages = g_slist_append(out->messages, message);
}

/* Makes an error or a warning, and posts it likewise. */
void push_list_report(PushList *out, gpointer element, GstMessageType type, GQuark domain,
                      gint code, const gchar *format, ...) G_GNUC_PRINTF(6, 7);

/* Pushes it all, letting go of the lock for each push. Returns an error if any pad met one, or else
 * GST_FLOW_OK.
 *
 * This is not GstFlowCombiner's rule, by which one flushing pad stops every flow, and a flow whose
 * sink has had enough goes on for as long as repair is taken. */
GstFlowReturn push_list_send(PushList *out, GMutex *lock);
