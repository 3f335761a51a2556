/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/playout.h"

#include "common/pipeline/metrics.h"

#include <string.h>

void playout_clear(Playout *p)
{
    for (Side side = 0; side <= LINK_INTACT; side++) {
        g_clear_pointer(&p->shown[side], gst_sample_unref);
        g_clear_pointer(&p->next[side], gst_sample_unref);
    }
    for (Side side = 0; side < SIDES; side++)
        g_clear_pointer(&p->next_sound[side], gst_sample_unref);
}

static gint64 time_of(GstSample *sample)
{
    return (gint64)gst_sample_get_buffer(sample)->pts;
}

static gboolean is_due(Playout *p, RadioLink *link, Side side, gint64 time_ns)
{
    if (!p->next[side])
        p->next[side] = link_take_picture(link, side);
    return p->next[side] && time_of(p->next[side]) <= time_ns;
}

/* Returns whether one was due. */
static gboolean show_next(Playout *p, RadioLink *link, Side side, gint64 time_ns)
{
    if (!is_due(p, link, side, time_ns))
        return FALSE;
    g_clear_pointer(&p->shown[side], gst_sample_unref);
    p->shown[side] = g_steal_pointer(&p->next[side]);
    return TRUE;
}

static gboolean differs(GstSample *picture, GstSample *intact)
{
    GstVideoInfo info;

    return !picture || !gst_video_info_from_caps(&info, gst_sample_get_caps(intact)) ||
           pictures_differ(&info, gst_sample_get_buffer(picture), gst_sample_get_buffer(intact));
}

void playout_advance(Playout *p, RadioLink *link, gint64 time_ns)
{
    for (Damage *d = p->damage; d < p->damage + SIDES; d++) {
        d->present_ns = d->is_damaged ? d->present_ns + time_ns - p->time_ns : 0;
        d->total_ns += d->is_damaged ? time_ns - p->time_ns : 0;
        d->longest_ns = MAX(d->longest_ns, d->present_ns);
    }
    p->time_ns = time_ns;
    while (show_next(p, link, LINK_INTACT, time_ns)) {
        /* Of pictures with one time, only the last is seen. */
        if (is_due(p, link, LINK_INTACT, time_of(p->shown[LINK_INTACT])))
            continue;
        p->frames++;
        for (Side side = 0; side < SIDES; side++) {
            while (show_next(p, link, side, time_of(p->shown[LINK_INTACT])))
                continue;
            p->damage[side].is_damaged = differs(p->shown[side], p->shown[LINK_INTACT]);
            p->damage[side].frames += p->damage[side].is_damaged;
        }
    }
}

/* `samples` may be NULL, to drop what is due. */
static void read_side(GstSample **next, RadioLink *link, Side side, gint64 first, gint16 *samples,
                      gint64 end)
{
    while (*next || (*next = link_take_sound(link, side))) {
        GstBuffer *buffer = gst_sample_get_buffer(*next);
        const gint64 start =
            (gint64)gst_util_uint64_scale_round(buffer->pts, LINK_SOUND_RATE, GST_SECOND);
        const gint64 stop = start + (gint64)(gst_buffer_get_size(buffer) / sizeof(*samples));
        const gint64 from = MAX(start, first), until = MIN(stop, end);

        if (samples && from < until)
            gst_buffer_extract(buffer, (from - start) * sizeof(*samples), samples + (from - first),
                               (until - from) * sizeof(*samples));
        if (stop > end)
            return;
        g_clear_pointer(next, gst_sample_unref);
    }
}

void playout_read_sound(Playout *p, RadioLink *link, Side heard, gint64 first, gint16 *samples,
                        gsize count)
{
    memset(samples, 0, count * sizeof(*samples));
    for (Side side = 0; side < SIDES; side++)
        read_side(&p->next_sound[side], link, side, first, side == heard ? samples : NULL,
                  first + (gint64)count);
}
