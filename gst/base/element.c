/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecElement
 * @title: GstMcfecElement
 * @short_description: What the FEC elements and the simulated bearer share
 *
 * The base of the encoders, the decoders and mbmslosssim.
 */
#include "base/element.h"

#include "base/properties.h"

enum {
    PROP_STATS = 1
};

G_DEFINE_ABSTRACT_TYPE(GstMcfecElement, gst_mcfec_element, GST_TYPE_ELEMENT)

void element_lock(gpointer element, PushList *out)
{
    push_list_init(out);
    g_mutex_lock(&((GstMcfecElement *)element)->lock);
}

static GstFlowReturn send_outbox(GstMcfecElement *self, PushList *out)
{
    self->senders++;

    const GstFlowReturn result = push_list_send(out, &self->lock);
    self->senders--;
    return result;
}

GstFlowReturn element_unlock(gpointer element, PushList *out)
{
    GstMcfecElement *self = element;

    timer_update(&self->timer);

    const GstFlowReturn result = send_outbox(self, out);
    g_mutex_unlock(&self->lock);
    return result;
}

static gint64 timer_due_ns(GstElement *element)
{
    GstMcfecElement *self = (GstMcfecElement *)element;

    if (!self->time.clocked || pad_pairs_all_flows_are_flushing(&self->pairs))
        return TIMER_NEVER;
    return timeline_to_clock(&self->time, element, element_class_of(self)->next_ns(self));
}

static void timer_fire(GstElement *element, gint64 due_ns)
{
    GstMcfecElement *self = (GstMcfecElement *)element;
    PushList out;

    push_list_init(&out);
    timeline_follow_clock(&self->time, element, due_ns);
    element_class_of(self)->tick(self, &out);
    send_outbox(self, &out);
}

static const TimerCallbacks timer_callbacks = { .due_ns = timer_due_ns, .fire = timer_fire };

static void advance_time(GstMcfecElement *self, PadPair *pair, GstClockTime timestamp)
{
    timeline_advance(&self->time, GST_ELEMENT_CAST(self), &self->pairs, pair,
                     pad_pair_take_timestamp(pair, timestamp));
}

typedef struct ListContext {
    GstMcfecElement *self;
    PadPair *pair;
    PushList *out;
} ListContext;

static gboolean handle_packet(GstBuffer **buffer, G_GNUC_UNUSED guint index, gpointer data)
{
    const ListContext *in = data;

    advance_time(in->self, in->pair, GST_BUFFER_DTS_OR_PTS(*buffer));
    element_class_of(in->self)->packet(in->self, in->pair, g_steal_pointer(buffer), in->out);
    return TRUE;
}

/* Buffers are taken out of the list, so that a trailer can be changed without copying each one. */
static void handle_list(ListContext *in, GstBufferList *list)
{
    g_autoptr(GstBufferList) own = gst_buffer_list_make_writable(list);

    push_list_gather(in->out, in->pair);
    gst_buffer_list_foreach(own, handle_packet, in);
    push_list_gather(in->out, NULL);
}

/* When a gap ends, if only timestamps move time on and so nothing else will until then; or -1. */
static gint64 gap_end_ns(const PadPair *pair, GstEvent *gap)
{
    GstClockTime start, duration;

    gst_event_parse_gap(gap, &start, &duration);
    if (pair->live || !GST_CLOCK_TIME_IS_VALID(duration))
        return -1;
    return pad_pair_running_time(pair, start + duration);
}

static GstClockTime timestamp_of(gpointer object)
{
    GstClockTime start = GST_CLOCK_TIME_NONE;

    if (GST_IS_BUFFER(object))
        return GST_BUFFER_DTS_OR_PTS(object);
    if (GST_IS_BUFFER_LIST(object) && gst_buffer_list_length(object))
        return GST_BUFFER_DTS_OR_PTS(gst_buffer_list_get(object, 0));
    if (GST_IS_EVENT(object) && GST_EVENT_TYPE(object) == GST_EVENT_GAP)
        gst_event_parse_gap(object, &start, NULL);
    return start;
}

static void handle_event(GstMcfecElement *self, PadPair *pair, GstEvent *event, PushList *out)
{
    const GstEventType type = GST_EVENT_TYPE(event);

    pair->negotiated |= type != GST_EVENT_STREAM_START || !pair->expects_caps;
    if (type == GST_EVENT_SEGMENT)
        gst_event_copy_segment(event, &pair->segment);
    if (type == GST_EVENT_EOS || type == GST_EVENT_STREAM_START)
        pair->eos = type == GST_EVENT_EOS;
    if (!pair->waiting)
        pair->ended = pair->eos;
    if (type == GST_EVENT_GAP) {
        advance_time(self, pair, timestamp_of(event));
        if (pad_pairs_count(&self->pairs) == 1)
            self->time.now_ns = MAX(self->time.now_ns, gap_end_ns(pair, event));
        element_class_of(self)->tick(self, out);
    }
    element_class_of(self)->event(self, pair, event, out);
}

static void handle(GstMcfecElement *self, PadPair *pair, gpointer object, PushList *out)
{
    ListContext in = { self, pair, out };

    if (GST_IS_BUFFER(object))
        handle_packet(&(GstBuffer *){ object }, 0, &in);
    else if (GST_IS_BUFFER_LIST(object))
        handle_list(&in, object);
    else
        handle_event(self, pair, object, out);
}

static AlarmFunc on_stall;

static void wake_held_back(GstMcfecElement *self)
{
    if (self->held_back)
        g_cond_broadcast(&self->progress);
}

static void handle_waiting(GstMcfecElement *self, PushList *out)
{
    PadPair *pair;

    if (!self->running)
        return;
    for (gpointer object; (object = pad_interleaver_next(&self->interleaver, &pair));) {
        handle(self, pair, object, out);
        self->has_moved = TRUE;
        wake_held_back(self);
    }
    if (!pad_interleaver_is_idle(&self->interleaver) && !alarm_is_set(&self->stall)) {
        self->has_moved = FALSE;
        alarm_set(&self->stall, GST_ELEMENT(self), STALL_NS, on_stall);
    }
}

/* A pad whose thread is held up downstream of us is not silent. */
static void on_stall(GstElement *element, GstClockID id)
{
    GstMcfecElement *self = (GstMcfecElement *)element;
    PushList out;

    element_lock(self, &out);
    if (alarm_claim(&self->stall, id)) {
        for (PadPair *pair; !self->has_moved && !self->senders &&
                            (pair = pad_interleaver_find_laggard(&self->interleaver));) {
            GST_DEBUG_OBJECT(self, "no longer waits for %s", GST_PAD_NAME(pair->sinkpad));
            pair->stalled = TRUE;
        }
        handle_waiting(self, &out);
    }
    element_unlock(self, &out);
}

static gboolean takes_turns(GstMcfecElement *self)
{
    return element_class_of(self)->lead_ns &&
           (pad_pairs_count(&self->pairs) > 1 || !pad_interleaver_is_idle(&self->interleaver));
}

/* What follows a segment cannot be timed until that has been handled. */
static gboolean must_wait(GstMcfecElement *self, const PadPair *pair, gboolean after_segment)
{
    if (!pair->waiting || !self->running || pair->flushing)
        return FALSE;
    return after_segment || pad_interleaver_is_ahead(&self->interleaver, pair,
                                                     element_class_of(self)->lead_ns(self));
}

static void restart_time(GstMcfecElement *self, PushList *out)
{
    GST_DEBUG_OBJECT(self, "flushed: time starts over");
    self->time.now_ns = self->time.lag_ns = 0;
    element_class_of(self)->flush(self, out);
    for (guint i = 0; i < pad_pairs_count(&self->pairs); i++)
        pad_pairs_at(&self->pairs, i)->flushed = FALSE;
}

static void resume(GstMcfecElement *self, PadPair *pair, PushList *out)
{
    pair->thread = g_thread_self();
    if (pair->flushed && self->running)
        restart_time(self, out);
}

static void admit(GstMcfecElement *self, PadPair *pair, gpointer object, PushList *out)
{
    const GstEventType type = GST_IS_EVENT(object) ? GST_EVENT_TYPE(object) : GST_EVENT_UNKNOWN;
    const GstClockTime timestamp = timestamp_of(object);
    const gint64 time_ns =
        type ? pad_pair_running_time(pair, timestamp) : pad_pair_take_timestamp(pair, timestamp);

    if (type == GST_EVENT_EOS || type == GST_EVENT_STREAM_START)
        pair->ended = type == GST_EVENT_EOS;
    if (type == GST_EVENT_GAP)
        pad_interleaver_skip_to(pair, gap_end_ns(pair, object));
    if (pad_interleaver_admit(&self->interleaver, pair, object, time_ns))
        handle(self, pair, object, out);
}

GstFlowReturn element_take(GstMcfecElement *self, PadPair *pair, gpointer object, PushList *out)
{
    const gboolean is_event = GST_IS_EVENT(object);
    const gboolean is_segment = is_event && GST_EVENT_TYPE(object) == GST_EVENT_SEGMENT;
    GstFlowReturn result = GST_FLOW_OK;

    /* Its pad may be released from downstream, in this very thread. */
    pad_pair_ref(pair);
    resume(self, pair, out);
    if (!self->running)
        gst_mini_object_unref(object);
    else if (takes_turns(self))
        admit(self, pair, object, out);
    else
        handle(self, pair, object, out);
    for (;;) {
        if (!pad_interleaver_is_idle(&self->interleaver))
            handle_waiting(self, out);
        timer_update(&self->timer);

        const GstFlowReturn sent = send_outbox(self, out);
        result = MIN(result, sent);
        if (!must_wait(self, pair, is_segment))
            break;
        self->held_back++;
        g_cond_wait(&self->progress, &self->lock);
        self->held_back--;
    }
    if (!self->running)
        result = GST_FLOW_FLUSHING;
    else if (is_event)
        result = GST_FLOW_OK;
    else if (result == GST_FLOW_OK)
        result = pair->result;
    pad_pair_unref(pair);
    g_mutex_unlock(&self->lock);
    return result;
}

static void forget_pair(GstMcfecElement *self, PadPair *pair)
{
    pad_interleaver_forget(&self->interleaver, pair);
    if (element_class_of(self)->forget_pair)
        element_class_of(self)->forget_pair(self, pair);
}

void element_interrupt_pair(GstMcfecElement *self, PadPair *pair)
{
    pair->flushing = TRUE;
    timer_interrupt(&self->timer);
    wake_held_back(self);
}

/* A seek flushes each pad in turn. Time starts over once: with the last of them, or as soon as a
 * flushed one goes on. */
void element_end_flush(GstMcfecElement *self, PadPair *pair, GstEvent *flush_stop, PushList *out)
{
    resume(self, pair, out);
    forget_pair(self, pair);
    pad_pair_reset(pair);
    pair->flushed = TRUE;
    gst_event_replace(&self->flush_stop, flush_stop);
    if (self->running && !pad_pairs_any_is_flushing(&self->pairs))
        restart_time(self, out);
}

static void on_review(GstElement *element, GstClockID id)
{
    GstMcfecElement *self = (GstMcfecElement *)element;
    PushList out;

    element_lock(self, &out);
    if (alarm_claim(&self->review, id)) {
        handle_waiting(self, &out);
        if (element_class_of(self)->pairs_changed)
            element_class_of(self)->pairs_changed(self, &out);
    }
    element_unlock(self, &out);
}

void element_remove_pair(GstMcfecElement *self, PadPair *pair)
{
    forget_pair(self, pair);
    pad_pairs_remove(&self->pairs, pair);
    if (self->running)
        alarm_set(&self->review, GST_ELEMENT(self), 0, on_review);
}

static gboolean start(GstMcfecElement *self)
{
    PushList out;

    element_lock(self, &out);
    self->time = (Timeline){ 0 };
    for (guint i = 0; i < pad_pairs_count(&self->pairs); i++)
        pad_pairs_at(&self->pairs, i)->result = GST_FLOW_OK;
    element_class_of(self)->start(self, &out);
    return element_unlock(self, &out) == GST_FLOW_OK;
}

static void stop(GstMcfecElement *self)
{
    timer_stop(&self->timer);
    g_mutex_lock(&self->lock);
    alarm_cancel(&self->stall);
    alarm_cancel(&self->review);
    element_class_of(self)->stop(self);
    for (guint i = 0; i < pad_pairs_count(&self->pairs); i++) {
        PadPair *pair = pad_pairs_at(&self->pairs, i);

        pad_pair_stop_thread(pair);
        forget_pair(self, pair);
        pad_pair_reset(pair);
        pair->has_stream_start = pair->flushed = pair->negotiated = FALSE;
        pair->thread = NULL;
    }
    g_mutex_unlock(&self->lock);
}

static void set_phase(GstMcfecElement *self, gboolean running, gboolean playing)
{
    g_mutex_lock(&self->lock);
    self->running = running;
    self->time.playing = playing;
    timer_interrupt(&self->timer);
    timer_update(&self->timer);
    wake_held_back(self);
    g_mutex_unlock(&self->lock);
}

/* gst-launch-1.0 has no other way to show them. */
static void log_stats(GstMcfecElement *self)
{
    g_autoptr(GstStructure) stats = NULL;
    g_autoptr(GString) line = g_string_new("stats:");

    g_object_get(self, "stats", &stats, NULL);
    for (gint i = 0; i < gst_structure_n_fields(stats); i++) {
        const gchar *name = gst_structure_nth_field_name(stats, i);
        g_autofree gchar *value = gst_value_serialize(gst_structure_get_value(stats, name));

        g_string_append_printf(line, " %s=%s", name, value);
    }
    GST_INFO_OBJECT(self, "%s", line->str);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecElement *self = (GstMcfecElement *)element;
    const gboolean starts = transition == GST_STATE_CHANGE_READY_TO_PAUSED;

    if (starts && !start(self)) {
        stop(self);
        return GST_STATE_CHANGE_FAILURE;
    }
    if (!starts)
        set_phase(self, GST_STATE_TRANSITION_NEXT(transition) >= GST_STATE_PAUSED,
                  GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PLAYING);

    /* It runs only while all pads are active. One requested meanwhile can be so before the rest. */
    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_element_parent_class)->change_state(element, transition);
    if (starts)
        set_phase(self, TRUE, FALSE);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
        log_stats(self);
        stop(self);
    }
    return result;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecElement *self = (GstMcfecElement *)object;

    if (id != PROP_STATS) {
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
        return;
    }
    g_mutex_lock(&self->lock);
    g_value_take_boxed(value, element_class_of(self)->stats(self));
    g_mutex_unlock(&self->lock);
}

static void finalize(GObject *object)
{
    GstMcfecElement *self = (GstMcfecElement *)object;

    pad_pairs_clear(&self->pairs);
    gst_clear_event(&self->flush_stop);
    timer_clear(&self->timer);
    g_cond_clear(&self->progress);
    g_mutex_clear(&self->lock);
    G_OBJECT_CLASS(gst_mcfec_element_parent_class)->finalize(object);
}

static void gst_mcfec_element_class_init(GstMcfecElementClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->get_property = get_property;
    object_class->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
    g_object_class_install_property(object_class, PROP_STATS, stats_spec());
}

static void gst_mcfec_element_init(GstMcfecElement *self)
{
    g_mutex_init(&self->lock);
    g_cond_init(&self->progress);
    timer_init(&self->timer, GST_ELEMENT_CAST(self), &self->lock, &timer_callbacks);
    pad_pairs_init(&self->pairs);
    self->interleaver.pairs = &self->pairs;
}
