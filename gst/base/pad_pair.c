/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/pad_pair.h"

enum {
    /* Past so many, whoever adds one must wait. It is what a receiver may hold. */
    MOST_WAITING_BUFFERS = 32768
};

static gpointer *slot_of(const PadPair *pair, guint64 index)
{
    return &pair->queue[index & (pair->queue_slots - 1)];
}

PadPair *pad_pair_new(gint flow, GstPad *sinkpad, GstPad *srcpad)
{
    PadPair *pair = g_new0(PadPair, 1);

    pair->references = 1;
    pair->flow = flow;
    pair->sinkpad = sinkpad ? gst_object_ref_sink(sinkpad) : NULL;
    pair->srcpad = srcpad ? gst_object_ref_sink(srcpad) : NULL;
    g_cond_init(&pair->idle);
    g_cond_init(&pair->pusher.wake);
    pad_pair_reset(pair);
    return pair;
}

PadPair *pad_pair_ref(PadPair *pair)
{
    pair->references++;
    return pair;
}

void pad_pair_unref(PadPair *pair)
{
    if (--pair->references)
        return;
    pad_pair_reset(pair);
    gst_clear_object(&pair->sinkpad);
    gst_clear_object(&pair->srcpad);
    g_free(pair->queue);
    g_cond_clear(&pair->idle);
    g_cond_clear(&pair->pusher.wake);
    g_free(pair);
}

void pad_pair_reset(PadPair *pair)
{
    gst_segment_init(&pair->segment, GST_FORMAT_TIME);
    pair->timestamped = pair->clocked = pair->eos = pair->flushing = pair->has_segment = FALSE;
    pair->live = -1;
    pair->position = pair->promised = -1;
    pair->ended = pair->stalled = FALSE;
    for (; pair->taken < pair->queued; pair->sent++)
        gst_mini_object_unref(*slot_of(pair, pair->taken++));
    pair->result = GST_FLOW_OK;
}

gint64 pad_pair_running_time(const PadPair *pair, GstClockTime timestamp)
{
    guint64 running = timestamp;

    if (!GST_CLOCK_TIME_IS_VALID(timestamp))
        return -1;
    if (pair->segment.format == GST_FORMAT_TIME &&
        gst_segment_to_running_time_full(&pair->segment, GST_FORMAT_TIME, timestamp, &running) <= 0)
        return 0;
    return (gint64)MIN(running, G_MAXINT64 / 2);
}

gint64 pad_pair_take_timestamp(PadPair *pair, GstClockTime timestamp)
{
    const gint64 time_ns = pad_pair_running_time(pair, timestamp);

    /* A source of bytes stamps its first buffer 0, and no other. */
    pair->timestamped |= time_ns > 0 || (time_ns == 0 && pair->segment.format == GST_FORMAT_TIME);
    pair->clocked = pair->live || !pair->timestamped;
    return time_ns;
}

void pad_pair_stamp(const PadPair *pair, GstBuffer *buffer, gint64 running_ns)
{
    guint64 position = running_ns;

    if (pair->segment.format == GST_FORMAT_TIME &&
        gst_segment_position_from_running_time_full(&pair->segment, GST_FORMAT_TIME, running_ns,
                                                    &position) <= 0)
        position = pair->segment.start;
    GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer) = position;
}

/* With the old slots twice over, each object is where its index now leads. */
static void grow_queue(PadPair *pair)
{
    const gsize had = pair->queue_slots;

    pair->queue_slots = had ? 2 * had : 1;
    pair->queue = g_renew(gpointer, pair->queue, pair->queue_slots);
    memcpy(pair->queue + had, pair->queue, had * sizeof(gpointer));
}

guint64 pad_pair_enqueue(PadPair *pair, gpointer object)
{
    if (pair->queued - pair->taken == pair->queue_slots)
        grow_queue(pair);
    *slot_of(pair, pair->queued) = object;
    return ++pair->queued;
}

static gboolean needs_caps(GstPad *pad, GstMiniObject *object)
{
    if (GST_IS_EVENT(object))
        return GST_EVENT_TYPE(object) == GST_EVENT_SEGMENT;
    return GST_PAD_NEEDS_RECONFIGURE(pad);
}

static void push_next(PadPair *pair, GMutex *lock)
{
    GstMiniObject *object = *slot_of(pair, pair->taken++);
    const gboolean is_event = GST_IS_EVENT(object);
    /* A push that the flush cut short may have ended only after the pad pair was reset. */
    const gboolean ends_flush = is_event && GST_EVENT_TYPE(object) == GST_EVENT_FLUSH_STOP;
    GstFlowReturn result = GST_FLOW_OK;

    pair->pushing = TRUE;
    g_mutex_unlock(lock);
    if (pair->negotiate && needs_caps(pair->srcpad, object))
        pair->negotiate(pair->srcpad);
    if (is_event)
        gst_pad_push_event(pair->srcpad, GST_EVENT_CAST(object));
    else if (GST_IS_BUFFER(object))
        result = gst_pad_push(pair->srcpad, GST_BUFFER_CAST(object));
    else
        result = gst_pad_push_list(pair->srcpad, GST_BUFFER_LIST_CAST(object));
    g_mutex_lock(lock);
    if (!is_event || ends_flush)
        pair->result = result;
    pair->pushing = FALSE;
    pair->sent++;
    if (pair->waiters)
        g_cond_broadcast(&pair->idle);
}

static void push_through(PadPair *pair, guint64 ticket, GMutex *lock)
{
    while (pair->sent < ticket) {
        if (!pair->pushing) {
            push_next(pair, lock);
            continue;
        }
        pair->waiters++;
        g_cond_wait(&pair->idle, lock);
        pair->waiters--;
    }
}

static gpointer push_what_comes(gpointer data)
{
    PadPair *pair = data;

    g_mutex_lock(pair->pusher.lock);
    while (!pair->pusher.is_stopping) {
        pair->pusher.is_waiting = pair->sent == pair->queued;
        if (pair->pusher.is_waiting)
            g_cond_wait(&pair->pusher.wake, pair->pusher.lock);
        else
            push_through(pair, pair->queued, pair->pusher.lock);
    }
    g_mutex_unlock(pair->pusher.lock);
    return NULL;
}

void pad_pair_push_through(PadPair *pair, guint64 ticket, GMutex *lock)
{
    if (!pair->wants_thread || pair->live <= 0 ||
        pair->queued - pair->sent > MOST_WAITING_BUFFERS ||
        (ticket > pair->taken && GST_IS_EVENT(*slot_of(pair, ticket - 1)))) {
        push_through(pair, ticket, lock);
    } else if (!pair->pusher.thread) {
        pair->pusher.lock = lock;
        pair->pusher.thread = g_thread_new("mcfecdec:src", push_what_comes, pair);
    } else if (pair->pusher.is_waiting) {
        pair->pusher.is_waiting = FALSE;
        g_cond_signal(&pair->pusher.wake);
    }
}

void pad_pair_stop_thread(PadPair *pair)
{
    if (!pair->pusher.thread)
        return;
    pair->pusher.is_stopping = TRUE;
    g_cond_signal(&pair->pusher.wake);
    g_mutex_unlock(pair->pusher.lock);
    g_thread_join(pair->pusher.thread);
    g_mutex_lock(pair->pusher.lock);
    pair->pusher.thread = NULL;
    pair->pusher.is_stopping = FALSE;
}
