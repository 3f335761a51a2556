/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/misorder.h"

enum {
    USUAL_MS = 2000,
    WIDE_MS = 60000,
    /* What it allows with a time of 0, whatever the rate. */
    FIXED_PACKETS = 100,
};

typedef struct Watch {
    guint window_ms, set_ms;
    gboolean has_begun;
    guint32 ssrc;
    /* The highest sequence number now, and at the last two marks, which are a window apart or more
     */
    guint16 highest, marked[2];
    gint64 marked_us;
    guint16 stray;
} Watch;

static guint allowance_ms(Watch *w, guint32 ssrc, guint16 sequence)
{
    const gint64 now_us = g_get_monotonic_time();
    const guint usual_ms = MAX(USUAL_MS, 2 * w->window_ms);
    const gint behind = (gint16)(w->highest - sequence);
    const gboolean is_same = w->has_begun && ssrc == w->ssrc;

    if (is_same && behind > 0 && behind <= (guint16)(w->highest - w->marked[0]))
        return behind < FIXED_PACKETS ? 0 : WIDE_MS;
    /* One that is further behind is a stray, unless the next follows it. */
    if (is_same && behind > 0 && sequence != (guint16)(w->stray + 1)) {
        w->stray = sequence;
        return usual_ms;
    }
    if (!is_same || behind > 0)
        w->marked[0] = w->marked[1] = w->highest = sequence;
    if (now_us - w->marked_us > 1000 * (gint64)w->window_ms) {
        w->marked[0] = w->marked[1];
        w->marked[1] = w->highest;
        w->marked_us = now_us;
    }
    w->has_begun = TRUE;
    w->ssrc = ssrc;
    w->highest = sequence;
    return usual_ms;
}

static GstPadProbeReturn on_data(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Watch *w = data;
    guint8 header[12] = { 0 };

    /* After a flush the jitterbuffer starts afresh, perhaps from an earlier packet than it had. */
    if (!(info->type & GST_PAD_PROBE_TYPE_BUFFER)) {
        if (GST_EVENT_TYPE(info->data) == GST_EVENT_FLUSH_STOP)
            w->has_begun = FALSE;
        return GST_PAD_PROBE_OK;
    }
    gst_buffer_extract(info->data, 0, header, sizeof(header));

    const guint ms =
        allowance_ms(w, GST_READ_UINT32_BE(header + 8), GST_READ_UINT16_BE(header + 2));
    if (ms != w->set_ms)
        g_object_set(GST_PAD_PARENT(pad), "max-misorder-time", ms, NULL);
    w->set_ms = ms;
    return GST_PAD_PROBE_OK;
}

void misorder_watch(GstElement *jitterbuffer, guint window_ms)
{
    g_autoptr(GstPad) sink = gst_element_get_static_pad(jitterbuffer, "sink");
    const Watch w = { .window_ms = window_ms, .set_ms = G_MAXUINT };

    gst_pad_add_probe(sink,
                      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM |
                          GST_PAD_PROBE_TYPE_EVENT_FLUSH,
                      on_data, g_memdup2(&w, sizeof(w)), g_free);
}
