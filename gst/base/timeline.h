/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element's time: running time, from timestamps or else from the clock, and never backwards. */
#pragma once

#include "base/pad_pairs.h"

typedef struct Timeline {
    gint64 now_ns;
    gint64 lag_ns;    /* how far the clock was ahead of the latest timestamp */
    gboolean clocked; /* time passes with the clock, and not just with timestamps */
    gboolean playing;
} Timeline;

/* Moves on to a running time that has come on a pad pair, or with -1 to the clock's. */
void timeline_advance(Timeline *t, GstElement *element, const PadPairs *pairs, const PadPair *pair,
                      gint64 time_ns);

/* When the clock will reach this time, or G_MAXINT64 if it will not. */
static inline gint64 timeline_to_clock(const Timeline *t, GstElement *element, gint64 time_ns)
{
    const gboolean runs = t->playing && t->clocked && GST_ELEMENT_CLOCK(element);

    return runs && time_ns != G_MAXINT64 ? time_ns + t->lag_ns : G_MAXINT64;
}

/* Moves on to where the clock is, which is at least here. */
void timeline_follow_clock(Timeline *t, GstElement *element, gint64 clock_ns);
