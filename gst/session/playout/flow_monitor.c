/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/flow_monitor.h"

#include "base/alarm.h"
#include "base/compat.h"

typedef enum FlowState {
    FLOW_ENDED,
    FLOW_STARTED,
    FLOW_SILENT,
} FlowState;

struct _GstMcfecFlowMonitor {
    GstElement parent;

    guint flow_index;
    GRecMutex posting; /* keeps messages in order; it comes before the other lock */

    GMutex lock;
    GstClockTime silence, latency;
    FlowState state;
    gboolean has_news; /* a packet has come that starts the flow */
    guint32 ssrc;
    GstClockTime heard, ends; /* running times; the second is NONE unless the end is known */
    Alarm alarm;
};

G_DEFINE_TYPE(GstMcfecFlowMonitor, gst_mcfec_flow_monitor, GST_TYPE_ELEMENT)

static void post(GstMcfecFlowMonitor *self, FlowState state, guint32 ssrc)
{
    static const gchar *const names[] = { "ended", "started", "silent" };
    g_autoptr(GstObject) bin = gst_object_get_parent(GST_OBJECT(self));

    if (bin)
        gst_element_post_message(
            GST_ELEMENT(bin),
            gst_message_new_element(bin, gst_structure_new("mcfec-flow", "flow", G_TYPE_UINT,
                                                           self->flow_index, "state", G_TYPE_STRING,
                                                           names[state], "ssrc", G_TYPE_UINT, ssrc,
                                                           NULL)));
}

static void on_alarm(GstElement *monitor, GstClockID id);

/* Returns the state that follows the present one by now, and sets the alarm if that is the same. */
static FlowState next_state(GstMcfecFlowMonitor *self)
{
    const GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));
    const GstClockTime falls_silent = self->state == FLOW_STARTED && self->silence
                                          ? self->heard + self->silence
                                          : GST_CLOCK_TIME_NONE;
    const GstClockTime due = MIN(falls_silent, self->ends);

    alarm_cancel(&self->alarm);
    if (self->has_news) {
        self->has_news = FALSE;
        return FLOW_STARTED;
    }
    if (self->state == FLOW_ENDED)
        return FLOW_ENDED;
    if (!GST_CLOCK_TIME_IS_VALID(now) || !GST_CLOCK_TIME_IS_VALID(due))
        return self->state;
    if (now >= due)
        return due == self->ends ? FLOW_ENDED : FLOW_SILENT;
    alarm_set_running(&self->alarm, GST_ELEMENT(self), due, on_alarm);
    return self->state;
}

static void review(GstObject *monitor, G_GNUC_UNUSED gpointer data)
{
    GstMcfecFlowMonitor *self = (GstMcfecFlowMonitor *)monitor;

    g_rec_mutex_lock(&self->posting);
    for (gboolean has_changed = TRUE; has_changed;) {
        g_mutex_lock(&self->lock);
        const FlowState state = next_state(self);
        const guint32 ssrc = self->ssrc;
        has_changed = state != self->state;
        self->state = state;
        g_mutex_unlock(&self->lock);
        if (has_changed)
            post(self, state, ssrc);
    }
    g_rec_mutex_unlock(&self->posting);
}

static void on_alarm(GstElement *monitor, G_GNUC_UNUSED GstClockID id)
{
    review(GST_OBJECT(monitor), NULL);
}

void flow_monitor_set_times(GstElement *monitor, GstClockTime silence, GstClockTime latency)
{
    GstMcfecFlowMonitor *self = (GstMcfecFlowMonitor *)monitor;

    g_mutex_lock(&self->lock);
    const gboolean is_waiting = self->state == FLOW_STARTED;
    self->silence = silence;
    self->latency = latency;
    g_mutex_unlock(&self->lock);
    if (is_waiting)
        gst_object_call_async(GST_OBJECT(self), review, NULL);
}

/* An application's handler may take long, or change the bin, so it is not run in this thread. */
void flow_monitor_note_packet(GstElement *monitor, guint32 ssrc, GstClockTime arrival)
{
    GstMcfecFlowMonitor *self = (GstMcfecFlowMonitor *)monitor;

    g_mutex_lock(&self->lock);
    if (ssrc != self->ssrc || arrival >= self->ends)
        self->ends = GST_CLOCK_TIME_NONE;
    self->ssrc = ssrc;
    self->heard = MAX(self->heard, arrival);

    const gboolean is_news = self->state != FLOW_STARTED && !self->has_news;
    self->has_news |= is_news;
    g_mutex_unlock(&self->lock);
    if (is_news)
        gst_object_call_async(GST_OBJECT(self), review, NULL);
}

static void note_end(GstMcfecFlowMonitor *self, const guint32 *ssrc)
{
    const GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));

    g_mutex_lock(&self->lock);
    const gboolean is_news = (!ssrc || *ssrc == self->ssrc) && GST_CLOCK_TIME_IS_VALID(now) &&
                             !GST_CLOCK_TIME_IS_VALID(self->ends);
    if (is_news)
        self->ends = now + self->latency;
    g_mutex_unlock(&self->lock);
    if (is_news)
        gst_object_call_async(GST_OBJECT(self), review, NULL);
}

void flow_monitor_note_end(GstElement *monitor)
{
    note_end((GstMcfecFlowMonitor *)monitor, NULL);
}

void flow_monitor_note_bye(GstElement *monitor, guint32 ssrc)
{
    note_end((GstMcfecFlowMonitor *)monitor, &ssrc);
}

/* It does not wait for a message that is being posted, whose handler may be waiting for the bin. */
void flow_monitor_end_now(GstElement *monitor)
{
    GstMcfecFlowMonitor *self = (GstMcfecFlowMonitor *)monitor;

    g_mutex_lock(&self->lock);
    const gboolean was_on = self->state != FLOW_ENDED;
    const guint32 ssrc = self->ssrc;
    self->state = FLOW_ENDED;
    self->has_news = FALSE;
    self->heard = 0;
    self->ends = GST_CLOCK_TIME_NONE;
    alarm_cancel(&self->alarm);
    g_mutex_unlock(&self->lock);
    if (was_on)
        post(self, FLOW_ENDED, ssrc);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    if (transition == GST_STATE_CHANGE_PAUSED_TO_READY)
        flow_monitor_end_now(element);
    return GST_ELEMENT_CLASS(gst_mcfec_flow_monitor_parent_class)
        ->change_state(element, transition);
}

static void finalize(GObject *object)
{
    GstMcfecFlowMonitor *self = (GstMcfecFlowMonitor *)object;

    alarm_cancel(&self->alarm);
    g_mutex_clear(&self->lock);
    g_rec_mutex_clear(&self->posting);
    G_OBJECT_CLASS(gst_mcfec_flow_monitor_parent_class)->finalize(object);
}

static void gst_mcfec_flow_monitor_class_init(GstMcfecFlowMonitorClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
}

static void gst_mcfec_flow_monitor_init(GstMcfecFlowMonitor *self)
{
    g_mutex_init(&self->lock);
    g_rec_mutex_init(&self->posting);
    self->ends = GST_CLOCK_TIME_NONE;
}

GstElement *flow_monitor_new(guint flow_index)
{
    GstMcfecFlowMonitor *self = g_object_new(gst_mcfec_flow_monitor_get_type(), NULL);

    self->flow_index = flow_index;
    return GST_ELEMENT(self);
}
