/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/timeline.h"

/* The pipeline's running time, or -1 if it is not running. */
static gint64 read_clock(const Timeline *t, GstElement *element)
{
    const GstClockTime now =
        t->playing ? gst_element_get_current_running_time(element) : GST_CLOCK_TIME_NONE;

    return GST_CLOCK_TIME_IS_VALID(now) ? (gint64)now : -1;
}

void timeline_advance(Timeline *t, GstElement *element, const PadPairs *pairs, const PadPair *pair,
                      gint64 time_ns)
{
    if (t->clocked != pair->clocked) {
        t->clocked = FALSE;
        for (guint i = 0; i < pad_pairs_count(pairs); i++)
            t->clocked |= pad_pairs_at(pairs, i)->clocked;
    }
    if (pair->clocked) {
        const gint64 clock_ns = read_clock(t, element);

        if (time_ns < 0)
            time_ns = clock_ns - t->lag_ns;
        else if (clock_ns >= 0)
            t->lag_ns = MAX(clock_ns - time_ns, 0);
    }
    t->now_ns = MAX(t->now_ns, time_ns);
}

void timeline_follow_clock(Timeline *t, GstElement *element, gint64 clock_ns)
{
    const gint64 read_ns = read_clock(t, element);

    t->now_ns = MAX(t->now_ns, MAX(read_ns, clock_ns) - t->lag_ns);
}
