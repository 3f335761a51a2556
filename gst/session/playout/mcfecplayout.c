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

typedef struct Flow {
    PadPair *pair;
    PlayoutFormats formats;
    ReorderQueue queue;
    gint64 wake_ns;
} Flow;

typedef struct GstMcfecPlayout {
    GstMcfecElement parent;

    gint64 latency_ns, window_ns;
    GPtrArray *flows;     /* that have caps */
    ReorderCounts counts; /* of flows that have gone */
    guint64 invalid;
} GstMcfecPlayout;

typedef GstMcfecElementClass GstMcfecPlayoutClass;

G_DEFINE_TYPE(GstMcfecPlayout, gst_mcfec_playout, GST_TYPE_MCFEC_FILTER)
GST_ELEMENT_REGISTER_DEFINE(mcfecplayout, "mcfecplayout", GST_RANK_NONE,
                            gst_mcfec_playout_get_type())

static Flow *flow_at(const GstMcfecPlayout *self, guint index)
{
    return self->flows->pdata[index];
}

static Flow *find_flow(const GstMcfecPlayout *self, const PadPair *pair)
{
    for (guint i = 0; i < self->flows->len; i++)
        if (flow_at(self, i)->pair == pair)
            return flow_at(self, i);
    return NULL;
}

static GstClockTime timestamp_of(const PadPair *pair, gint64 running_ns)
{
    return pair->segment.format == GST_FORMAT_TIME
               ? gst_segment_position_from_running_time(
                     &pair->segment, GST_FORMAT_TIME, MAX((guint64)running_ns, pair->segment.base))
               : (GstClockTime)running_ns;
}

static void send_due(const GstMcfecPlayout *self, Flow *f, gint64 now_ns, PushList *out)
{
    f->queue.latency_ns = self->latency_ns;
    f->queue.hold_ns = f->queue.is_audio ? 0 : self->window_ns;
    for (Departure next; reorder_queue_pop(&f->queue, now_ns, &next, &f->wake_ns);) {
        const GstClockTime time = timestamp_of(f->pair, next.packet.time_ns);

        if (next.packet.buffer)
            push_list_add_buffer(out, f->pair, playout_take_buffer(&next, time));
        else
            push_list_add_event(out, f->pair, playout_new_gap_event(&next, time));
    }
}

static void tick(GstMcfecElement *element, PushList *out)
{
    const GstMcfecPlayout *self = (GstMcfecPlayout *)element;

    for (guint i = 0; i < self->flows->len; i++)
        send_due(self, flow_at(self, i), element->time.now_ns, out);
}

static gint64 next_ns(GstMcfecElement *element)
{
    const GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    gint64 wake_ns = MCFEC_NEVER;

    for (guint i = 0; i < self->flows->len; i++)
        wake_ns = MIN(wake_ns, flow_at(self, i)->wake_ns);
    return wake_ns;
}

static void packet(GstMcfecElement *element, PadPair *pair, GstBuffer *buffer, PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    Flow *f = find_flow(self, pair);
    QueuedPacket packet;

    if (f && playout_read_packet(&f->formats, buffer, element->time.now_ns, &packet)) {
        reorder_queue_push(&f->queue, packet);
        tick(element, out);
        return;
    }
    gst_buffer_unref(buffer);
    if (!self->invalid++)
        push_list_report(
            out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_FORMAT,
            "Dropping packets that do not fit the caps of %s. Those must be "
            "application/x-rtp with a clock-rate, and with the packets' payload if any.",
            GST_PAD_NAME(pair->sinkpad));
}

static void take_caps(GstMcfecPlayout *self, PadPair *pair, GstEvent *event)
{
    Flow *f = find_flow(self, pair);
    GstCaps *caps;

    gst_event_parse_caps(event, &caps);
    if (!f) {
        f = g_new0(Flow, 1);
        f->pair = pair;
        f->wake_ns = MCFEC_NEVER;
        g_ptr_array_add(self->flows, f);
    }
    playout_read_formats(&f->formats, caps, &f->queue);
    f->queue.latency_ns = self->latency_ns;
    f->queue.is_audio =
        gst_caps_get_size(caps) &&
        !g_strcmp0(gst_structure_get_string(gst_caps_get_structure(caps, 0), "media"), "audio");
}

/* A gap event only moves time on. It would overtake packets that wait. */
static void event(GstMcfecElement *element, PadPair *pair, GstEvent *event, PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    Flow *f = find_flow(self, pair);

    if (GST_EVENT_TYPE(event) == GST_EVENT_GAP) {
        gst_event_unref(event);
        return;
    }
    if (f && GST_EVENT_TYPE(event) == GST_EVENT_EOS)
        send_due(self, f, MCFEC_MAX_TIME_NS, out);
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS)
        take_caps(self, pair, event);
    push_list_add_event(out, pair, event);
}

static void add_counts(ReorderCounts *sum, const ReorderCounts *more)
{
    sum->delivered += more->delivered;
    sum->lost += more->lost;
    sum->late += more->late;
    sum->stray += more->stray;
    sum->holds += more->holds;
}

static void flush(GstMcfecElement *element, G_GNUC_UNUSED PushList *out)
{
    const GstMcfecPlayout *self = (GstMcfecPlayout *)element;

    for (guint i = 0; i < self->flows->len; i++) {
        reorder_queue_clear(&flow_at(self, i)->queue);
        flow_at(self, i)->wake_ns = MCFEC_NEVER;
    }
}

static void remove_flow(GstMcfecPlayout *self, Flow *f)
{
    reorder_queue_clear(&f->queue);
    add_counts(&self->counts, &f->queue.counts);
    g_ptr_array_remove(self->flows, f);
}

/* Caps last through a flush. */
static void forget_pair(GstMcfecElement *element, PadPair *pair)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    Flow *f = find_flow(self, pair);

    if (f && gst_pad_is_active(pair->sinkpad))
        reorder_queue_clear(&f->queue);
    else if (f)
        remove_flow(self, f);
}

static void start(GstMcfecElement *element, G_GNUC_UNUSED PushList *out)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;

    self->counts = (ReorderCounts){ 0 };
    self->invalid = 0;
}

static void stop(GstMcfecElement *element)
{
    GstMcfecPlayout *self = (GstMcfecPlayout *)element;

    while (self->flows->len)
        remove_flow(self, flow_at(self, 0));
}

static GstClockTime added_latency(GstMcfecElement *element)
{
    return ((GstMcfecPlayout *)element)->latency_ns;
}

static GstStructure *stats(GstMcfecElement *element)
{
    const GstMcfecPlayout *self = (GstMcfecPlayout *)element;
    ReorderCounts counts = self->counts;

    for (guint i = 0; i < self->flows->len; i++)
        add_counts(&counts, &flow_at(self, i)->queue.counts);

    GstStructure *all = playout_new_stats(&counts);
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

static void finalize(GObject *object)
{
    g_ptr_array_unref(((GstMcfecPlayout *)object)->flows);
    G_OBJECT_CLASS(gst_mcfec_playout_parent_class)->finalize(object);
}

static void gst_mcfec_playout_class_init(GstMcfecPlayoutClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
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
    klass->forget_pair = forget_pair;
    klass->added_latency = added_latency;
}

static void gst_mcfec_playout_init(GstMcfecPlayout *self)
{
    self->latency_ns = PICTURE_LATENCY_MS * MCFEC_MS;
    self->window_ns = PICTURE_WINDOW_MS * MCFEC_MS;
    self->flows = g_ptr_array_new_with_free_func(g_free);
}
