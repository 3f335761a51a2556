/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecplayout
 * @title: mcfecplayout
 * @short_description: Order RTP, and hold the picture while a gap is repaired
 *
 * A jitter buffer for RTP that has been through rlcfecdec. It waits for a gap in video past the
 * latency, for up to the repair window, while the last good picture stays on the screen. Once the
 * gap is solved, all that has waited goes on with its own timestamps. The decoder catches up, and
 * the sink shows only what is on time. Sound never waits longer than the latency.
 *
 * Set `qos=false` on the decoder, or it skips as many good frames as it has caught up on. This is
 * the playout of mcfecrecv, less the lip sync that needs RTCP.
 *
 * |[
 * gst-launch-1.0 udpsrc port=5000 \
 *     caps="application/x-rtp,encoding-name=H264,clock-rate=90000" \
 *     ! rlcfecdec name=dec repair-window=2000 ! mcfecplayout ! rtph264depay \
 *     ! avdec_h264 qos=false ! videoconvert ! autovideosink   udpsrc port=5002 ! dec.fec_0
 * ]|
 */
#include "base/filter.h"
#include "elements.h"
#include "session/playout/playout_packets.h"
#include "support/picture_profile.h"

enum {
    PROP_LATENCY = 1,
    PROP_REPAIR_WINDOW,
};

typedef struct GstMcfecPlayout {
    GstMcfecElement parent;

    gint64 latency_ns, window_ns;
    GstSegment segment; /* of what has been sent on */
    PlayoutFormats formats;
    ReorderQueue queue;
    gint64 wake_ns;
    guint64 invalid;
} GstMcfecPlayout;

typedef GstMcfecElementClass GstMcfecPlayoutClass;

G_DEFINE_TYPE(GstMcfecPlayout, gst_mcfec_playout, GST_TYPE_MCFEC_FILTER)
GST_ELEMENT_REGISTER_DEFINE(mcfecplayout, "mcfecplayout", GST_RANK_NONE,
                            gst_mcfec_playout_get_type())

static GstClockTime timestamp_of(const GstSegment *segment, gint64 running_ns)
{
    return segment->format == GST_FORMAT_TIME
               ? gst_segment_position_from_running_time(segment, GST_FORMAT_TIME,
                                                        MAX((guint64)running_ns, segment->base))
               : (GstClockTime)running_ns;
}

static void send_due(GstMcfecPlayout *self, gint64 now_ns, PushList *out)
{
    PadPair *pair = self->parent.pairs.flows[0];

    for (Departure next; reorder_queue_pop(&self->queue, now_ns, &next, &self->wake_ns);) {
        const GstClockTime time = timestamp_of(&self->segment, next.packet.time_ns);

        if (next.packet.buffer)
            push_list_add_buffer(out, pair, playout_take_buffer(&next, time));
        else
            push_list_add_event(out, pair, playout_new_gap_event(&next, time));
    }
}

static void tick(GstMcfecElement *element, PushList *out)
{
    send_due((GstMcfecPlayout *)element, element->time.now_ns, out);
}

static gint64 next_ns(GstMcfecElement *element)
{
    return ((GstMcfecPlayout *)element)->wake_ns;
}

/* A live sink blocks until a frame's time. That must not stop the source from reading, so the
 * timer's thread does the pushing whenever it runs. */
static void send_soon(GstMcfecPlayout *self, PushList *out)
{
    const Timeline *time = &self->parent.time;

    if (timeline_to_clock(time, GST_ELEMENT(self), time->now_ns) == TIMER_NEVER)
        send_due(self, time->now_ns, out);
    else
        self->wake_ns = time->now_ns;
}

static void packet(GstMcfecElement *element, G_GNUC_UNUSED PadPair *pair, GstBuffer *buffer,
                   PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    QueuedPacket packet;

    if (playout_read_packet(&self->formats, buffer, element->time.now_ns, &packet)) {
        reorder_queue_push(&self->queue, packet);
        send_soon(self, out);
        return;
    }
    gst_buffer_unref(buffer);
    if (!self->invalid++)
        push_list_report(
            out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
            "Dropping packets that do not fit the caps. Those must be application/x-rtp with a "
            "clock-rate, and with the packets' payload if any.");
}

static void apply_times(GstMcfecPlayout *self)
{
    self->queue.latency_ns = self->latency_ns;
    self->queue.hold_ns = self->queue.is_audio ? 0 : self->window_ns;
}

static void take_caps(GstMcfecPlayout *self, GstEvent *event)
{
    GstCaps *caps;

    gst_event_parse_caps(event, &caps);
    playout_read_formats(&self->formats, caps, &self->queue);
    self->queue.is_audio =
        gst_caps_get_size(caps) &&
        !g_strcmp0(gst_structure_get_string(gst_caps_get_structure(caps, 0), "media"), "audio");
    apply_times(self);
}

static void event(GstMcfecElement *element, PadPair *pair, GstEvent *event, PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    const GstEventType type = GST_EVENT_TYPE(event);

    /* A gap event only moves time on. It would overtake packets that wait. */
    if (type == GST_EVENT_GAP) {
        gst_event_unref(event);
        return;
    }
    /* What waits belongs to the stream as it was. */
    if (type == GST_EVENT_STREAM_START || type == GST_EVENT_CAPS || type == GST_EVENT_SEGMENT ||
        type == GST_EVENT_EOS)
        send_due(self, MCFEC_MAX_TIME_NS, out);
    if (type == GST_EVENT_SEGMENT)
        gst_event_copy_segment(event, &self->segment);
    if (type == GST_EVENT_CAPS)
        take_caps(self, event);
    push_list_add_event(out, pair, event);
}

/* Caps last through a flush. */
static void flush(GstMcfecElement *element, G_GNUC_UNUSED PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;

    reorder_queue_clear(&self->queue);
    self->wake_ns = MCFEC_NEVER;
}

static void start(GstMcfecElement *element, G_GNUC_UNUSED PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;

    self->queue.counts = (ReorderCounts){ 0 };
    self->invalid = 0;
}

static void stop(GstMcfecElement *element)
{
    flush(element, NULL);
    ((GstMcfecPlayout *)element)->formats = (PlayoutFormats){ 0 };
}

static GstClockTime added_latency(GstMcfecElement *element)
{
    return ((GstMcfecPlayout *)element)->latency_ns;
}

static GstStructure *stats(GstMcfecElement *element)
{
    const GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    GstStructure *all = playout_new_stats(&self->queue.counts);

    gst_structure_set(all, "invalid", G_TYPE_UINT64, self->invalid, NULL);
    return all;
}

static gint64 *time_of(GstMcfecPlayout *self, guint id)
{
    return id == PROP_LATENCY ? &self->latency_ns : &self->window_ns;
}

static void set_property(GObject *object, guint id, const GValue *value,
                         G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)object;

    g_mutex_lock(&self->parent.lock);
    *time_of(self, id) = g_value_get_uint(value) * MCFEC_MS;
    apply_times(self);
    self->wake_ns = MIN(self->wake_ns, self->parent.time.now_ns);
    timer_update(&self->parent.timer);
    g_mutex_unlock(&self->parent.lock);
    if (id == PROP_LATENCY)
        gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

static void get_property(GObject *object, guint id, GValue *value, G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)object;

    g_mutex_lock(&self->parent.lock);
    g_value_set_uint(value, *time_of(self, id) / MCFEC_MS);
    g_mutex_unlock(&self->parent.lock);
}

static void gst_mcfec_playout_class_init(GstMcfecPlayoutClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    g_object_class_install_property(
        object_class, PROP_LATENCY,
        g_param_spec_uint("latency", "Latency", "The playout delay, in ms", 1,
                          MCFEC_MAX_LATENCY_NS / MCFEC_MS, PICTURE_LATENCY_MS, PARAM_PLAYING));
    g_object_class_install_property(
        object_class, PROP_REPAIR_WINDOW,
        g_param_spec_uint("repair-window", "Repair window",
                          "Wait this long for a gap in video, in ms, and then catch up (0 = only "
                          "for the latency)",
                          0, MCFEC_MAX_LATENCY_NS / MCFEC_MS, PICTURE_WINDOW_MS, PARAM_PLAYING));
    GST_DEBUG_CATEGORY_INIT(klass->category, "mcfecplayout", 0, "RTP playout");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "RTP playout", "Filter/Network/RTP",
        "Puts RTP in order, and holds the picture while FEC repairs a gap", ELEMENT_AUTHOR);
    klass->start = start;
    klass->stop = stop;
    klass->flush = flush;
    klass->packet = packet;
    klass->event = event;
    klass->tick = tick;
    klass->next_ns = next_ns;
    klass->stats = stats;
    klass->added_latency = added_latency;
}

static void gst_mcfec_playout_init(GstMcfecPlayout *self)
{
    self->latency_ns = PICTURE_LATENCY_MS * MCFEC_MS;
    self->window_ns = PICTURE_WINDOW_MS * MCFEC_MS;
    self->wake_ns = MCFEC_NEVER;
    apply_times(self);
}
