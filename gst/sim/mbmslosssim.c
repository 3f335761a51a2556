/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mbmslosssim
 * @title: mbmslosssim
 * @short_description: Lose packets as an MBMS bearer does
 *
 * Loses packets as an LTE broadcast bearer does, by the two-state Markov model of 3GPP TR 26.881
 * clause 8.2 or from a trace. All pads share the one bearer, so source and repair fade together.
 * Fades depend on the seed and on running time alone: two elements with one seed put different
 * traffic through the same fades.
 *
 * |[
 * gst-launch-1.0 videotestsrc ! x264enc tune=zerolatency ! rtph264pay ! rlcfecenc name=enc \
 *     ! mbmslosssim name=air channel=pedestrian-5 ! rlcfecdec name=dec ordered=true \
 *     ! rtph264depay ! avdec_h264 ! videoconvert ! autovideosink \
 *     enc.fec_0 ! air.sink_1   air.src_1 ! dec.fec_0
 * ]|
 */
#include "base/filter.h"
#include "elements.h"
#include "sim/channel_settings.h"

typedef struct GstMbmsLossSim {
    GstMcfecElement parent;

    ChannelSettings settings;
    mcfec_channel *channel; /* made anew after any change */
    GstVecDeque *in_flight; /* when live: what has not arrived yet */
    guint64 passed, dropped, overflowed;
    gboolean has_warned;
} GstMbmsLossSim;

typedef GstMcfecElementClass GstMbmsLossSimClass;

G_DEFINE_TYPE(GstMbmsLossSim, gst_mbms_loss_sim, GST_TYPE_MCFEC_FILTER)
GST_ELEMENT_REGISTER_DEFINE(mbmslosssim, "mbmslosssim", GST_RANK_NONE, gst_mbms_loss_sim_get_type())

typedef struct InFlight {
    PadPair *pair;
    GstMiniObject *object;
    gint64 arrival_ns;
} InFlight;

static const gchar *const fate_names[] = {
    [MCFEC_PASSED] = "passed",
    [MCFEC_LOST] = "were lost",
    [MCFEC_OVERFLOWED] = "overflowed the bearer's queue",
};

static gboolean make_channel(GstMbmsLossSim *self, PushList *out)
{
    g_autoptr(GError) error = NULL;

    self->channel = channel_settings_open(&self->settings, &error);
    if (!self->channel)
        push_list_report(out, self, GST_MESSAGE_ERROR, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_READ,
                         "%s", error ? error->message : "Out of memory.");
    if (!self->has_warned && (self->has_warned = channel_settings_ignore_model(&self->settings)))
        push_list_report(
            out, self, GST_MESSAGE_WARNING, GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_SETTINGS,
            "p, q, loss-good and loss-bad have no effect. Set channel=custom to use them.");
    return self->channel != NULL;
}

static gint64 next_ns(GstMcfecElement *element)
{
    const InFlight *first = gst_vec_deque_peek_head_struct(((GstMbmsLossSim *)element)->in_flight);

    return first ? first->arrival_ns : MCFEC_NEVER;
}

static void land(GstMbmsLossSim *self, gint64 until_ns, PushList *out)
{
    while (next_ns(&self->parent) <= until_ns) {
        const InFlight item = *(InFlight *)gst_vec_deque_pop_head_struct(self->in_flight);

        if (!out || item.pair->flushed)
            gst_mini_object_unref(item.object);
        else if (GST_IS_BUFFER(item.object))
            push_list_add_buffer(out, item.pair, GST_BUFFER_CAST(item.object));
        else
            push_list_add_event(out, item.pair, GST_EVENT_CAST(item.object));
        pad_pair_unref(item.pair);
    }
}

/* With no clock to wait for, a packet's timestamp alone says when it arrives. */
static void tick(GstMcfecElement *element, PushList *out)
{
    const gboolean waits = element->time.clocked && GST_ELEMENT_CLOCK(element);

    land((GstMbmsLossSim *)element, waits ? element->time.now_ns : MCFEC_MAX_TIME_NS, out);
}

static void launch(GstMbmsLossSim *self, PadPair *pair, gpointer object, gint64 arrival_ns,
                   PushList *out)
{
    InFlight item = { pad_pair_ref(pair), object, MIN(arrival_ns, MCFEC_MAX_TIME_NS) };

    gst_vec_deque_push_tail_struct(self->in_flight, &item);
    tick(&self->parent, out);
}

static void packet(GstMcfecElement *element, PadPair *pair, GstBuffer *buffer, PushList *out)
{
    GstMbmsLossSim *self = (GstMbmsLossSim *)element;
    gint64 arrival_ns;

    if (!self->channel && !make_channel(self, out)) {
        gst_buffer_unref(buffer);
        return;
    }

    const mcfec_fate fate = mcfec_channel_send(self->channel, gst_buffer_get_size(buffer),
                                               element->time.now_ns, &arrival_ns);
    GST_CAT_LEVEL_LOG(GST_CAT_DEFAULT, fate == MCFEC_PASSED ? GST_LEVEL_LOG : GST_LEVEL_DEBUG, self,
                      "flow %d: %" G_GSIZE_FORMAT " bytes at %" GST_TIME_FORMAT " %s", pair->flow,
                      gst_buffer_get_size(buffer), GST_TIME_ARGS(element->time.now_ns),
                      fate_names[fate]);
    self->passed += fate == MCFEC_PASSED;
    self->dropped += fate == MCFEC_LOST;
    self->overflowed += fate == MCFEC_OVERFLOWED;
    if (fate != MCFEC_PASSED) {
        gst_buffer_unref(buffer);
        tick(element, out);
        return;
    }
    if (channel_settings_limit_rate(&self->settings)) {
        buffer = gst_buffer_make_writable(buffer);
        pad_pair_stamp(pair, buffer, arrival_ns);
        /* Each has a time of its own now, and a sink would send a list at the first. */
        push_list_gather(out, NULL);
    } else if (gst_vec_deque_is_empty(self->in_flight)) {
        push_list_add_buffer(out, pair, buffer);
        return;
    }
    launch(self, pair, buffer, arrival_ns, out);
}

static void event(GstMcfecElement *element, PadPair *pair, GstEvent *event, PushList *out)
{
    launch((GstMbmsLossSim *)element, pair, event, 0, out);
}

static void flush(GstMcfecElement *element, PushList *out)
{
    GstMbmsLossSim *self = (GstMbmsLossSim *)element;

    land(self, MCFEC_MAX_TIME_NS, out);
    g_clear_pointer(&self->channel, mcfec_channel_free);
}

static void start(GstMcfecElement *element, PushList *out)
{
    GstMbmsLossSim *self = (GstMbmsLossSim *)element;

    self->passed = self->dropped = self->overflowed = 0;
    make_channel(self, out);
}

static void stop(GstMcfecElement *element)
{
    flush(element, NULL);
    channel_settings_unload(&((GstMbmsLossSim *)element)->settings);
}

static GstStructure *stats(GstMcfecElement *element)
{
    const GstMbmsLossSim *self = (GstMbmsLossSim *)element;
    const Count counts[] = {
        { "passed", self->passed },
        { "dropped", self->dropped },
        { "overflowed", self->overflowed },
    };

    return stats_new("application/x-mbms-loss-sim-stats", counts, G_N_ELEMENTS(counts));
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMbmsLossSim *self = (GstMbmsLossSim *)object;

    g_mutex_lock(&self->parent.lock);
    g_clear_pointer(&self->channel, mcfec_channel_free);
    if (!channel_settings_set(&self->settings, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    g_mutex_unlock(&self->parent.lock);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMbmsLossSim *self = (GstMbmsLossSim *)object;

    g_mutex_lock(&self->parent.lock);
    if (!channel_settings_get(&self->settings, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    g_mutex_unlock(&self->parent.lock);
}

static void finalize(GObject *object)
{
    GstMbmsLossSim *self = (GstMbmsLossSim *)object;

    gst_vec_deque_free(self->in_flight);
    channel_settings_clear(&self->settings);
    G_OBJECT_CLASS(gst_mbms_loss_sim_parent_class)->finalize(object);
}

static void gst_mbms_loss_sim_class_init(GstMbmsLossSimClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
    G_OBJECT_CLASS(klass)->set_property = set_property;
    G_OBJECT_CLASS(klass)->get_property = get_property;
    pad_pairs_add_request_templates(GST_ELEMENT_CLASS(klass));
    channel_settings_install(G_OBJECT_CLASS(klass));
    GST_DEBUG_CATEGORY_INIT(klass->category, "mbmslosssim", 0, "MBMS bearer simulator");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "MBMS bearer simulator", "Filter/Network",
        "Loses and delays packets as an LTE broadcast bearer does", ELEMENT_AUTHOR);
    klass->start = start;
    klass->stop = stop;
    klass->flush = flush;
    klass->packet = packet;
    klass->event = event;
    klass->tick = tick;
    klass->next_ns = next_ns;
    klass->stats = stats;
}

static void gst_mbms_loss_sim_init(GstMbmsLossSim *self)
{
    channel_settings_init(&self->settings);
    self->in_flight = gst_vec_deque_new_for_struct(sizeof(InFlight), 16);
}
