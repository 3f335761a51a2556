/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/talker_change.h"

#include "session/playout/rtp_header.h"

typedef enum Phase {
    PHASE_OPENING, /* none of the talker's packets has left the jitterbuffer */
    PHASE_EMPTYING,
    PHASE_FLOWING,
} Phase;

typedef struct Watch {
    const McfecSourceFlow *flow;
    gint64 latency_us, heard_us, opened_us;
    guint32 ssrc;
    RtpHeader first;
    GPtrArray *opening; /* all that has gone in during that phase */
    gboolean is_replaying;
    gint phase;       /* atomic */
    GThread *flusher; /* atomic */
} Watch;

static void watch_clear(gpointer watch)
{
    g_ptr_array_unref(((Watch *)watch)->opening);
}

static void watch_release(gpointer watch)
{
    g_atomic_rc_box_release_full(watch, watch_clear);
}

/* A flush discards the events that wait in the jitterbuffer, even sticky ones. */
static void resend_if_lost(GstPad *sink, GstEventType type)
{
    g_autoptr(GstPad) src = gst_element_get_static_pad(GST_PAD_PARENT(sink), "src");
    g_autoptr(GstEvent) came = gst_pad_get_sticky_event(sink, type, 0);
    g_autoptr(GstEvent) left = gst_pad_get_sticky_event(src, type, 0);

    if (came && came != left)
        gst_pad_send_event(sink, g_steal_pointer(&came));
}

static void start_afresh(Watch *w, GstPad *sink)
{
    GstEvent *segment = gst_pad_get_sticky_event(sink, GST_EVENT_SEGMENT, 0);

    if (segment) {
        g_atomic_pointer_set(&w->flusher, g_thread_self());
        gst_pad_send_event(sink, gst_event_new_flush_start());
        gst_pad_send_event(sink, gst_event_new_flush_stop(FALSE));
        g_atomic_pointer_set(&w->flusher, NULL);
        resend_if_lost(sink, GST_EVENT_STREAM_START);
        resend_if_lost(sink, GST_EVENT_CAPS);
        gst_pad_send_event(sink, segment);
    }
    g_atomic_int_set(&w->phase, PHASE_OPENING);
}

static gboolean precedes_opening(const Watch *w, const RtpHeader *header, gint64 now_us)
{
    return now_us - w->opened_us < 2 * w->latency_us && header->ssrc == w->first.ssrc &&
           (gint16)(header->sequence - w->first.sequence) < 0;
}

/* When such a packet would have come, or NONE if it is too late to play. */
static GstClockTime time_before_opening(const Watch *w, const RtpHeader *header, GstClockTime now)
{
    g_autoptr(GstCaps) caps = mcfec_source_flow_get_caps(w->flow, header->type);
    const GstClockTime start =
        w->opening->len ? GST_BUFFER_DTS_OR_PTS(w->opening->pdata[0]) : GST_CLOCK_TIME_NONE;
    gint clock_rate = 0;

    if (caps)
        gst_structure_get_int(gst_caps_get_structure(caps, 0), "clock-rate", &clock_rate);
    if (clock_rate <= 0 || !GST_CLOCK_TIME_IS_VALID(start))
        return GST_CLOCK_TIME_NONE;

    const GstClockTime lead = gst_util_uint64_scale_int(
        MAX((gint32)(w->first.time - header->time), 0), GST_SECOND, clock_rate);
    return lead <= start && start - lead + w->latency_us * GST_USECOND > now ? start - lead
                                                                             : GST_CLOCK_TIME_NONE;
}

/* One that cannot be played is kept out, or the jitterbuffer would take its time for a jump. */
static void open_with(Watch *w, GstPad *sink, GstBuffer *packet, const RtpHeader *header)
{
    const GstClockTime time = time_before_opening(w, header, GST_BUFFER_DTS_OR_PTS(packet));

    if (!GST_CLOCK_TIME_IS_VALID(time) ||
        !g_atomic_int_compare_and_exchange(&w->phase, PHASE_OPENING, PHASE_EMPTYING))
        return;
    packet = gst_buffer_copy(packet);
    GST_BUFFER_DTS(packet) = GST_BUFFER_PTS(packet) = time;
    g_ptr_array_insert(w->opening, 0, packet);
    w->first = *header;
    start_afresh(w, sink);
    w->is_replaying = TRUE;
    for (guint i = 0; i < w->opening->len; i++)
        gst_pad_chain(sink, gst_buffer_ref(w->opening->pdata[i]));
    w->is_replaying = FALSE;
}

static GstPadProbeReturn on_arrival(GstPad *sink, GstPadProbeInfo *info, gpointer data)
{
    Watch *w = data;
    const gint64 now_us = g_get_monotonic_time();
    RtpHeader header = { 0 };

    if (w->is_replaying)
        return GST_PAD_PROBE_OK;
    rtp_header_read(&header, info->data);
    /* After so long, nothing is in the jitterbuffer. */
    if (!w->heard_us || (header.ssrc != w->ssrc && now_us - w->heard_us > w->latency_us)) {
        if (w->heard_us)
            start_afresh(w, sink);
        g_ptr_array_set_size(w->opening, 0);
        w->first = header;
        w->opened_us = now_us;
    }
    w->ssrc = header.ssrc;
    w->heard_us = now_us;
    if (precedes_opening(w, &header, now_us)) {
        open_with(w, sink, info->data, &header);
        return GST_PAD_PROBE_DROP;
    }
    if (g_atomic_int_get(&w->phase) == PHASE_OPENING)
        g_ptr_array_add(w->opening, gst_buffer_ref(info->data));
    else if (w->opening->len)
        g_ptr_array_set_size(w->opening, 0);
    return GST_PAD_PROBE_OK;
}

/* A packet that leaves as the jitterbuffer is emptied will go in again. */
static GstPadProbeReturn on_departure(G_GNUC_UNUSED GstPad *src, GstPadProbeInfo *info,
                                      gpointer data)
{
    Watch *w = data;

    if (!(info->type & GST_PAD_PROBE_TYPE_BUFFER))
        return g_atomic_pointer_get(&w->flusher) == g_thread_self() ? GST_PAD_PROBE_DROP
                                                                    : GST_PAD_PROBE_OK;
    g_atomic_int_compare_and_exchange(&w->phase, PHASE_OPENING, PHASE_FLOWING);
    return g_atomic_int_get(&w->phase) == PHASE_EMPTYING ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

void handover_watch(GstElement *jitterbuffer, const McfecSourceFlow *flow, guint latency_ms)
{
    g_autoptr(GstPad) sink = gst_element_get_static_pad(jitterbuffer, "sink");
    g_autoptr(GstPad) src = gst_element_get_static_pad(jitterbuffer, "src");
    Watch *w = g_atomic_rc_box_new0(Watch);

    w->flow = flow;
    w->latency_us = 1000 * (gint64)latency_ms;
    w->opening = g_ptr_array_new_with_free_func((GDestroyNotify)gst_mini_object_unref);
    gst_pad_add_probe(sink, GST_PAD_PROBE_TYPE_BUFFER, on_arrival, w, watch_release);
    gst_pad_add_probe(src, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_FLUSH, on_departure,
                      g_atomic_rc_box_acquire(w), watch_release);
}
