/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of all three kinds of element: states, time, and the order of things. A subclass is told
 * of packets, events and the passing of time, always with the lock held.
 *
 * Only a streaming thread, the timer or an alarm may push. The application's thread may be the one
 * that downstream is waiting for. */
#pragma once

#include "base/alarm.h"
#include "base/pad_interleaver.h"
#include "base/properties.h"
#include "base/push_list.h"
#include "base/timeline.h"
#include "base/timer.h"

#include <mcfec/common.h>

/* How long a pad that is not live may keep the others waiting. */
#define STALL_NS GST_SECOND

typedef struct GstMcfecElement {
    GstElement parent;

    GMutex lock;
    gboolean running;
    PadPairs pairs;
    Timeline time;
    Timer timer;
    GstEvent *flush_stop; /* the latest */
    guint senders;        /* threads that are sending a push list */

    PadInterleaver interleaver;
    GCond progress;     /* for threads that are too far ahead */
    guint held_back;    /* how many of them there are */
    Alarm stall;        /* set while anything waits for its turn */
    gboolean has_moved; /* since then */
    Alarm review;       /* set when a pad pair has been released */
} GstMcfecElement;

typedef struct GstMcfecElementClass {
    GstElementClass parent_class;

    GstDebugCategory *category;

    /* Reports an error if the settings cannot work. */
    void (*start)(GstMcfecElement *self, PushList *out);
    void (*stop)(GstMcfecElement *self);
    /* Time starts over, because of flush_stop. */
    void (*flush)(GstMcfecElement *self, PushList *out);
    /* These two take the reference. Events are serialized ones, flushes apart. */
    void (*packet)(GstMcfecElement *self, PadPair *pair, GstBuffer *buffer, PushList *out);
    void (*event)(GstMcfecElement *self, PadPair *pair, GstEvent *event, PushList *out);
    /* Does what is due by now. */
    void (*tick)(GstMcfecElement *self, PushList *out);
    gint64 (*next_ns)(GstMcfecElement *self);
    GstStructure *(*stats)(GstMcfecElement *self);

    /* The rest are optional. */
    /* Without the lock: a flow has begun to flush. */
    void (*flush_started)(GstMcfecElement *self, GstEvent *event);
    /* What is held for a pad pair is to go, since it has been flushed or released. */
    void (*forget_pair)(GstMcfecElement *self, PadPair *pair);
    /* Soon after a pad pair has been released. */
    void (*pairs_changed)(GstMcfecElement *self, PushList *out);
    /* The delay to add in the latency query. */
    GstClockTime (*added_latency)(GstMcfecElement *self);
    /* With this, pads that are not live take turns. It says how far one may run ahead. */
    gint64 (*lead_ns)(GstMcfecElement *self);
} GstMcfecElementClass;

#define GST_TYPE_MCFEC_ELEMENT (gst_mcfec_element_get_type())
GType gst_mcfec_element_get_type(void);

static inline GstMcfecElementClass *element_class_of(gconstpointer self)
{
    return (GstMcfecElementClass *)((const GTypeInstance *)self)->g_class;
}

/* Each element has a category of its own name. */
#define GST_CAT_DEFAULT (element_class_of(self)->category)

void element_lock(gpointer element, PushList *out);

/* Sets the timer for whatever is due next, sends the push list, and unlocks. */
GstFlowReturn element_unlock(gpointer element, PushList *out);

/* The rest want the lock held. */

/* Takes a buffer, list or serialized event, to be handled when its turn comes, and unlocks. */
GstFlowReturn element_take(GstMcfecElement *self, PadPair *pair, gpointer object, PushList *out);

/* Lets go of a pad pair's thread, for a flush or before it is removed. */
void element_interrupt_pair(GstMcfecElement *self, PadPair *pair);
void element_end_flush(GstMcfecElement *self, PadPair *pair, GstEvent *flush_stop, PushList *out);
void element_remove_pair(GstMcfecElement *self, PadPair *pair);
