/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/jitter_buffer.h"

#include "base/stream_start.h"
#include "session/playout/playout_packets.h"
#include "support/amr_packing.h"

enum {
    PROP_STATS = 1
};

struct _GstMcfecJitterBuffer {
    GstElement parent;

    GstPad *sinkpad, *srcpad;
    GstCaps *caps;
    LipSyncFlow *sync;
    PlayoutFormats formats;
    gboolean has_begun; /* the stream's first events have gone; for the thread */

    GMutex lock;
    GCond wake;
    GstClockID wait; /* or NULL unless the thread waits for the clock */
    ReorderQueue queue;
    GstEvent *eos; /* that follows what is queued */
    gboolean is_playing, is_flushing, is_halted;
};

G_DEFINE_TYPE(GstMcfecJitterBuffer, gst_mcfec_jitter_buffer, GST_TYPE_ELEMENT)

static void wake_thread(GstMcfecJitterBuffer *self)
{
    if (self->wait)
        gst_clock_id_unschedule(self->wait);
    else
        g_cond_signal(&self->wake);
}

static void set_flag(GstMcfecJitterBuffer *self, gboolean *flag, gboolean value)
{
    g_mutex_lock(&self->lock);
    *flag = value;
    wake_thread(self);
    g_mutex_unlock(&self->lock);
}

/* Returns the running time that it has reached. The lock is let go of meanwhile. */
static gint64 wait_until(GstMcfecJitterBuffer *self, gint64 until_ns)
{
    g_autoptr(GstClock) clock =
        until_ns == G_MAXINT64 ? NULL : gst_element_get_clock(GST_ELEMENT(self));

    if (!clock) {
        g_cond_wait(&self->wake, &self->lock);
        return G_MININT64;
    }

    const GstClockTime base = gst_element_get_base_time(GST_ELEMENT(self));
    const gint64 now_ns = GST_CLOCK_DIFF(base, gst_clock_get_time(clock));
    if (now_ns >= until_ns)
        return now_ns;

    GstClockID wait = self->wait = gst_clock_new_single_shot_id(clock, base + until_ns);
    g_mutex_unlock(&self->lock);
    gst_clock_id_wait(wait, NULL);
    g_mutex_lock(&self->lock);
    g_clear_pointer(&self->wait, gst_clock_id_unref);
    return G_MININT64;
}

/* Waits for a departure or the EOS. Returns FALSE if the thread is to pause. */
static gboolean take_next(GstMcfecJitterBuffer *self, Departure *next, GstEvent **eos)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&self->lock);

    /* A packet that is in order needs no look at the clock. */
    for (gint64 now_ns = G_MININT64; !self->is_flushing && !self->is_halted;) {
        gint64 wake_ns = G_MAXINT64;

        if (self->is_playing &&
            (reorder_queue_pop(&self->queue, self->eos ? MCFEC_MAX_TIME_NS : now_ns, next,
                               &wake_ns) ||
             (*eos = g_steal_pointer(&self->eos))))
            return TRUE;
        now_ns = wait_until(self, wake_ns);
    }
    return FALSE;
}

static void announce_gap(GstMcfecJitterBuffer *self, const Departure *gap)
{
    gst_pad_push_event(
        self->srcpad, playout_new_gap_event(gap, gap->packet.time_ns + lip_sync_delay(self->sync)));
}

static LipSyncPoint point_of(const QueuedPacket *p, gint64 time_ns)
{
    return (LipSyncPoint){ p->ssrc, p->rtp_time, p->clock_rate, (GstClockTime)time_ns };
}

static GstFlowReturn send_packet(GstMcfecJitterBuffer *self, const Departure *next)
{
    const LipSyncPoint point = point_of(&next->packet, next->packet.time_ns);

    return gst_pad_push(
        self->srcpad,
        playout_take_buffer(next, point.time + lip_sync_note_departure(self->sync, &point)));
}

/* The network goes on through a flush downstream, so that does not stop the thread. */
static void send_next(gpointer data)
{
    GstMcfecJitterBuffer *self = data;
    GstFlowReturn result = GST_FLOW_OK;
    GstEvent *eos = NULL;
    Departure next;

    if (!self->has_begun)
        pad_begin_stream(self->srcpad, self->caps);
    self->has_begun = TRUE;
    if (!take_next(self, &next, &eos))
        gst_pad_pause_task(self->srcpad);
    else if (eos)
        gst_pad_push_event(self->srcpad, eos);
    else if (next.packet.buffer)
        result = send_packet(self, &next);
    else
        announce_gap(self, &next);
    if (result >= GST_FLOW_OK || result == GST_FLOW_FLUSHING)
        return;
    g_mutex_lock(&self->lock);
    const gboolean was_halted = self->is_halted;
    self->is_halted = TRUE;
    g_mutex_unlock(&self->lock);
    if (!was_halted && result != GST_FLOW_EOS)
        GST_ELEMENT_FLOW_ERROR(self, result);
    if (!was_halted)
        gst_pad_push_event(self->srcpad, gst_event_new_eos());
}

static GstFlowReturn chain(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)parent;
    const GstClockTime arrival = GST_BUFFER_DTS_OR_PTS(buffer);
    QueuedPacket packet;

    if (!GST_CLOCK_TIME_IS_VALID(arrival) ||
        !playout_read_packet(&self->formats, buffer, (gint64)arrival, &packet)) {
        gst_buffer_unref(buffer);
        return GST_FLOW_OK;
    }
    g_mutex_lock(&self->lock);
    const gboolean is_news = reorder_queue_push(&self->queue, packet);
    const QueuedPacket *opening = reorder_queue_peek_opening(&self->queue);
    if (opening)
        lip_sync_note_waiting(self->sync, (LipSyncPoint[]){ point_of(opening, opening->time_ns) });
    if (is_news && self->wait)
        gst_clock_id_unschedule(self->wait);
    g_mutex_unlock(&self->lock);
    /* Outside the lock, or the thread would wake only to wait for that. */
    if (is_news)
        g_cond_signal(&self->wake);
    return GST_FLOW_OK;
}

/* It makes a stream of its own, so of the input's events only the end matters. */
static gboolean sink_event(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)parent;

    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) {
        g_mutex_lock(&self->lock);
        gst_event_replace(&self->eos, event);
        wake_thread(self);
        g_mutex_unlock(&self->lock);
    }
    gst_event_unref(event);
    return TRUE;
}

static gboolean src_query(GstPad *pad, GstObject *parent, GstQuery *query)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)parent;
    GstClockTime upstream = 0;

    if (GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
        GstCaps *filter;

        gst_query_parse_caps(query, &filter);

        g_autoptr(GstCaps) caps =
            filter ? gst_caps_intersect(filter, self->caps) : gst_caps_ref(self->caps);
        gst_query_set_caps_result(query, caps);
        return TRUE;
    }
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
        return gst_pad_query_default(pad, parent, query);
    if (gst_pad_peer_query(self->sinkpad, query))
        gst_query_parse_latency(query, NULL, &upstream, NULL);
    g_mutex_lock(&self->lock);
    gst_query_set_latency(query, TRUE, upstream + self->queue.latency_ns, GST_CLOCK_TIME_NONE);
    g_mutex_unlock(&self->lock);
    return TRUE;
}

static gboolean src_activate(GstPad *pad, GstObject *parent, GstPadMode mode, gboolean active)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)parent;

    set_flag(self, &self->is_flushing, !active);
    return mode == GST_PAD_MODE_PUSH && (active || gst_pad_stop_task(pad));
}

static void forget_all(GstMcfecJitterBuffer *self)
{
    g_mutex_lock(&self->lock);
    reorder_queue_clear(&self->queue);
    gst_clear_event(&self->eos);
    self->has_begun = self->is_halted = FALSE;
    g_mutex_unlock(&self->lock);
    lip_sync_reset(self->sync);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)element;

    set_flag(self, &self->is_playing, GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PLAYING);

    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_jitter_buffer_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
        gst_pad_start_task(self->srcpad, send_next, self, NULL);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
        forget_all(self);
    return result;
}

static void get_property(GObject *object, G_GNUC_UNUSED guint id, GValue *value,
                         G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)object;

    g_mutex_lock(&self->lock);
    const ReorderCounts c = self->queue.counts;
    g_mutex_unlock(&self->lock);

    GstStructure *stats = playout_new_stats(&c);
    gst_structure_set(stats, "max-sync-delay", G_TYPE_UINT64, lip_sync_delay(self->sync), NULL);
    g_value_take_boxed(value, stats);
}

static void finalize(GObject *object)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)object;

    gst_caps_unref(self->caps);
    g_mutex_clear(&self->lock);
    g_cond_clear(&self->wake);
    G_OBJECT_CLASS(gst_mcfec_jitter_buffer_parent_class)->finalize(object);
}

static void gst_mcfec_jitter_buffer_class_init(GstMcfecJitterBufferClass *klass)
{
    G_OBJECT_CLASS(klass)->get_property = get_property;
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    g_object_class_install_property(G_OBJECT_CLASS(klass), PROP_STATS, stats_spec());
}

static void gst_mcfec_jitter_buffer_init(GstMcfecJitterBuffer *self)
{
    g_mutex_init(&self->lock);
    g_cond_init(&self->wake);
    self->sinkpad = gst_pad_new("sink", GST_PAD_SINK);
    self->srcpad = gst_pad_new("src", GST_PAD_SRC);
    gst_pad_set_chain_function(self->sinkpad, chain);
    gst_pad_set_event_function(self->sinkpad, sink_event);
    gst_pad_set_query_function(self->srcpad, src_query);
    gst_pad_set_activatemode_function(self->srcpad, src_activate);
    gst_element_add_pad(GST_ELEMENT(self), self->sinkpad);
    gst_element_add_pad(GST_ELEMENT(self), self->srcpad);
}

GstElement *jitter_buffer_new(const McfecSourceFlow *flow, LipSyncFlow *sync, gboolean starts_fast)
{
    GstMcfecJitterBuffer *self = g_object_new(gst_mcfec_jitter_buffer_get_type(), NULL);

    self->caps = amr_align_caps(gst_caps_copy_nth(flow->caps, 0));
    self->sync = sync;
    self->queue.starts_fast = starts_fast;
    self->queue.is_audio = flow->kind == MCFEC_MEDIA_AUDIO;
    playout_read_formats(&self->formats, flow->caps, &self->queue);
    return GST_ELEMENT(self);
}

void jitter_buffer_set_times(GstElement *jitter_buffer, GstClockTime latency, GstClockTime hold)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)jitter_buffer;

    g_mutex_lock(&self->lock);
    self->queue.latency_ns = (gint64)latency;
    self->queue.hold_ns = (gint64)hold;
    wake_thread(self);
    g_mutex_unlock(&self->lock);
}

gint jitter_buffer_clock_rate(GstElement *jitter_buffer, guint payload_type)
{
    return ((GstMcfecJitterBuffer *)jitter_buffer)->formats.clock_rates[payload_type];
}

void jitter_buffer_halt(GstElement *jitter_buffer)
{
    GstMcfecJitterBuffer *self = (GstMcfecJitterBuffer *)jitter_buffer;

    set_flag(self, &self->is_halted, TRUE);
}
