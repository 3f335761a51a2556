/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecDecoder
 * @title: GstMcfecDecoder
 * @short_description: What the FEC decoders share
 *
 * The base of mcfecdec, rlcfecdec and blockfecdec.
 */
#include "fec/decoder.h"

#include "base/bytes.h"
#include "fec/decoder_properties.h"
#include "fec/raptor_caps.h"
#include "util/rtp.h"

G_DEFINE_ABSTRACT_TYPE(GstMcfecDecoder, gst_mcfec_decoder, GST_TYPE_MCFEC_FILTER)

/* rtpjitterbuffer ignores packets that come late, but starts over if one is a second out. */
#define MAX_SHOWN_DELAY_NS (900 * MCFEC_MS)
#define MISMATCHES_TO_WARN 3

static GstStaticPadTemplate repair_template =
    GST_STATIC_PAD_TEMPLATE("fec_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY);

static mcfec_receiver_config decoder_settings(const GstMcfecDecoder *self)
{
    mcfec_receiver_config config = self->config, defaults;

    mcfec_receiver_config_init(&defaults, config.scheme);
    if (!config.symbol_bytes)
        config.symbol_bytes =
            self->told_symbol_bytes ? self->told_symbol_bytes : defaults.symbol_bytes;
    return config;
}

static gboolean is_inband(const GstMcfecDecoder *self)
{
    return self->config.framing == MCFEC_FRAMING_INBAND;
}

static gboolean make_receiver(GstMcfecDecoder *self, PushList *out)
{
    const mcfec_receiver_config config = decoder_settings(self);
    const gchar *fault = mcfec_receiver_config_check(&config);

    self->in_use = self->config;
    self->receiver = mcfec_receiver_new(&config);
    if (!self->receiver)
        push_list_report(out, self, GST_MESSAGE_ERROR, GST_LIBRARY_ERROR,
                         GST_LIBRARY_ERROR_SETTINGS, "Cannot start: %s.",
                         fault ? fault : "out of memory");
    return self->receiver != NULL;
}

/* With no jitterbuffer to follow, the frames of a fade would all be shown at its start. RTP's own
 * timestamps say how long before the latest packet each would have come. */
static gint64 infer_arrival_ns(const GstMcfecDecoder *self, const PadPair *pair,
                               const mcfec_packet *p)
{
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pair->srcpad);
    gint rate = 0;

    if (!is_inband(self) || !caps || !rtp_is_packet(p->data, p->bytes) ||
        rtp_ssrc(p->data) != self->latest.ssrc ||
        !gst_structure_get_int(gst_caps_get_structure(caps, 0), "clock-rate", &rate) || rate <= 0)
        return p->time_ns;

    const gint64 ticks = (gint32)(self->latest.timestamp - rtp_timestamp(p->data));
    return clamp64(self->latest.time_ns - ticks * SECOND_NS / rate, p->time_ns,
                   self->parent.time.now_ns);
}

static GstBuffer *wrap_recovered(GstMcfecDecoder *self, const PadPair *pair, const mcfec_packet *p)
{
    GstBuffer *buffer = gst_buffer_new();

    if (p->bytes)
        gst_buffer_append_memory(buffer, memory_pool_copy(&self->pool, p->data, p->bytes));
    if (pair && (pair->timestamped || !pair->has_segment || pair->live))
        pad_pair_stamp(pair, buffer,
                       self->in_use.ordered
                           ? max64(infer_arrival_ns(self, pair, p), self->stamp_ns)
                           : MIN(self->parent.time.now_ns, p->time_ns + MAX_SHOWN_DELAY_NS));
    return buffer;
}

static void route(GstMcfecDecoder *self, const mcfec_packet *p, PushList *out)
{
    PadPair *pair = self->parent.pairs.flows[p->flow];
    OutputQueue *queue = &self->queues[p->flow];
    const gsize header_bytes =
        p->tag && is_inband(self) ? gst_buffer_get_size(p->tag) - p->bytes : 0;

    if (header_bytes)
        gst_buffer_resize(p->tag, (gssize)header_bytes, -1);

    const gboolean routed =
        p->tag ? output_queue_send_received(queue, pair, p->tag, out)
               : output_queue_send_recovered(queue, pair, wrap_recovered(self, pair, p), out);

    if (!routed) {
        GST_DEBUG_OBJECT(self, "dropped a packet of flow %u, which has no pad or no caps", p->flow);
        self->counts.unrouted++;
    }
    self->stamp_ns = MAX(self->stamp_ns, p->time_ns);
}

/* Sends on the packets that are due by this time. With no push list it drops them. */
static void deliver(GstMcfecDecoder *self, gint64 until_ns, PushList *out)
{
    mcfec_packet p;

    while (self->receiver) {
        const gint64 due_ns = MIN(mcfec_receiver_next_ns(self->receiver), self->parent.time.now_ns);

        if (!mcfec_receiver_pull(self->receiver, until_ns, &p))
            break;
        self->counts.max_delay_ns = MAX(self->counts.max_delay_ns, due_ns - p.time_ns);
        route(self, &p, out);
    }
}

/* Sends on what the receiver holds, and frees it. The next packet makes a new one. */
static void retire(GstMcfecDecoder *self, PushList *out)
{
    deliver(self, MCFEC_NEVER, out);
    decoder_counts_add(&self->counts, self->receiver);
    g_clear_pointer(&self->receiver, mcfec_receiver_free);
    gst_clear_buffer(&self->refused);
    self->detector = (SchemeDetector){ 0 };
}

static gboolean is_outdated(const GstMcfecDecoder *self)
{
    return self->receiver && !decoder_properties_are_equal(&self->config, &self->in_use);
}

static void follow_settings(GstMcfecDecoder *self, PushList *out)
{
    if (!is_outdated(self))
        return;
    GST_DEBUG_OBJECT(self, "restarts with new settings");
    retire(self, out);
    self->warned = FALSE;
}

static gboolean repair_may_come(const PadPairs *pairs)
{
    for (guint i = 0; i < pad_pairs_count(pairs); i++) {
        const PadPair *pair = pad_pairs_at(pairs, i);

        if (pair->flow == REPAIR_FLOW && !pair->eos && GST_PAD_IS_LINKED(pair->sinkpad))
            return TRUE;
    }
    return FALSE;
}

/* A flow's last packets may still be recovered after its EOS. So EOS waits until repair has ended
 * too, or the budget has passed: by the stream's time or, if nothing more comes, by the wall's. */
static void release_eos(GstMcfecDecoder *self, gboolean timed_out, PushList *out)
{
    const PadPairs *pairs = &self->parent.pairs;
    const gboolean all = timed_out || !repair_may_come(pairs);
    gboolean waiting = FALSE;

    for (guint i = 0; i < pad_pairs_count(pairs); i++) {
        PadPair *pair = pad_pairs_at(pairs, i);
        OutputQueue *queue = pair->srcpad ? &self->queues[pair->flow] : NULL;

        if (!queue || !queue->eos)
            continue;
        if (!all && self->parent.time.now_ns <= queue->eos_ns + self->config.latency_ns) {
            waiting = TRUE;
            continue;
        }
        if (queue->held || all)
            deliver(self, MCFEC_NEVER, out);
        output_queue_send_eos(queue, pair, out);
    }
    if (!waiting)
        alarm_cancel(&self->eos_timeout);
}

static void on_eos_timeout(GstElement *element, GstClockID id)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;
    PushList out;

    element_lock(self, &out);
    if (alarm_claim(&self->eos_timeout, id))
        release_eos(self, TRUE, &out);
    element_unlock(self, &out);
}

/* If it is not live, a slow thread must not change the result. */
static GstClockTime eos_patience(const GstMcfecDecoder *self, const PadPair *pair)
{
    return MAX((GstClockTime)self->config.latency_ns, pair->clocked ? 0 : 2 * STALL_NS);
}

static void tick(GstMcfecElement *element, PushList *out)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    follow_settings(self, out);
    deliver(self, element->time.now_ns, out);
    self->delivered_ns = element->time.now_ns;
    if (alarm_is_set(&self->eos_timeout))
        release_eos(self, FALSE, out);
}

static gint64 next_ns(GstMcfecElement *element)
{
    const GstMcfecDecoder *self = (GstMcfecDecoder *)element;
    const gint64 due_ns = self->receiver ? mcfec_receiver_next_ns(self->receiver) : MCFEC_NEVER;

    return due_ns != MCFEC_NEVER && is_outdated(self) ? element->time.now_ns : due_ns;
}

static gsize trailer_bytes_of(const GstMcfecDecoder *self)
{
    return self->config.framing == MCFEC_FRAMING_TRAILER ? mcfec_trailer_bytes(self->config.scheme)
                                                         : 0;
}

static gboolean has_foreign_trailers(const GstMcfecDecoder *self)
{
    return self->detector.trailer_bytes && self->detector.trailer_bytes != trailer_bytes_of(self);
}

static gboolean suspects_mismatch(const GstMcfecDecoder *self)
{
    if (self->warned || !self->receiver)
        return FALSE;

    const mcfec_receiver_stats *stats = mcfec_receiver_get_stats(self->receiver);
    return stats->size_mismatches + stats->code_mismatches >= MISMATCHES_TO_WARN ||
           has_foreign_trailers(self);
}

static void warn_of_mismatch(GstMcfecDecoder *self, PushList *out)
{
    const gchar *property = ((GstMcfecDecoderClass *)element_class_of(self))->code_property;
    const gboolean is_bounded =
        self->config.scheme == MCFEC_REED_SOLOMON && self->config.symbol_bytes;
    g_autofree gchar *advice = scheme_detector_advice(&self->detector, self->config.scheme);

    if (is_inband(self))
        advice = g_strdup(
            "Repair does not fit the packets, so something changes them on the way. "
            "Put mcfecenc and mcfecdec on the same side of it, both before or both after.");
    if (!advice && is_bounded && mcfec_receiver_get_stats(self->receiver)->size_mismatches)
        advice =
            g_strdup_printf("Packets do not fit symbol-size=%u. Set it, and %s, as on the encoder.",
                            self->config.symbol_bytes, property);
    if (!advice && self->config.repair_has_format_a)
        advice =
            g_strdup("Repair does not fit the packets. Its caps have no p=(string)B, so it is "
                     "read in format A. Add that if it comes from raptorqenc of gst-plugins-rs.");
    if (!advice)
        advice = g_strdup_printf("Repair does not fit the packets. Use the decoder that goes with "
                                 "the encoder, and set %s and framing as they are there.",
                                 property);
    push_list_report(out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE,
                     "%s", advice);
    self->warned = TRUE;
}

static void strip_trailer(GstBuffer *buffer, gsize size, gsize trailer)
{
    const guint last = gst_buffer_n_memory(buffer) - 1;

    /* Our own encoder gives the trailer a memory to itself, which would be left empty. */
    if (gst_buffer_peek_memory(buffer, last)->size == trailer)
        gst_buffer_remove_memory(buffer, last);
    else
        gst_buffer_set_size(buffer, (gssize)(size - trailer));
}

/* The receiver would refuse it or cut it short, but the media can go on without repair. */
static void pass_foreign(GstMcfecDecoder *self, gint flow, GstBuffer *buffer, PushList *out)
{
    const gsize size = gst_buffer_get_size(buffer);

    if (size < self->detector.trailer_bytes || !self->parent.pairs.flows[flow]) {
        gst_buffer_unref(buffer);
        self->counts.packets.invalid++;
        return;
    }
    deliver(self, MCFEC_NEVER, out);
    strip_trailer(buffer, size, self->detector.trailer_bytes);
    output_queue_hold(&self->queues[flow], buffer);
    route(self, &(mcfec_packet){ .flow = (guint8)flow, .tag = buffer }, out);
    self->counts.packets.received++;
}

/* It takes the buffer, which is writable, and closes its bytes. */
static void take_source(GstMcfecDecoder *self, PadPair *pair, GstBuffer *buffer, Bytes bytes,
                        PushList *out)
{
    g_autoptr(GstBuffer) refused = g_steal_pointer(&self->refused);
    mcfec_status status = MCFEC_INVALID;

    if (trailer_bytes_of(self))
        scheme_detector_add_source(&self->detector, self->config.scheme, bytes.data, bytes.size);

    if (rtp_is_packet(bytes.data, bytes.size))
        self->latest = (RtpArrival){ rtp_ssrc(bytes.data), rtp_timestamp(bytes.data),
                                     self->parent.time.now_ns };

    const gboolean is_foreign = has_foreign_trailers(self);
    if (!is_foreign)
        status = mcfec_receiver_push_source(self->receiver, (guint8)pair->flow, bytes.data,
                                            bytes.size, self->parent.time.now_ns, buffer);
    bytes_close(&bytes);

    if (is_foreign) {
        if (refused)
            pass_foreign(self, self->refused_flow, g_steal_pointer(&refused), out);
        pass_foreign(self, pair->flow, buffer, out);
    } else if (status == MCFEC_OK) {
        if (trailer_bytes_of(self))
            strip_trailer(buffer, bytes.size, trailer_bytes_of(self));
        output_queue_hold(&self->queues[pair->flow], buffer);
    } else if (status == MCFEC_INVALID && !self->detector.trailer_bytes) {
        self->refused = buffer;
        self->refused_flow = pair->flow;
    } else {
        gst_buffer_unref(buffer);
    }
}

static void take_repair(GstMcfecDecoder *self, GstBuffer *buffer, Bytes bytes)
{
    if (!is_inband(self) && suspects_mismatch(self))
        scheme_detector_add_repair(&self->detector, bytes.data, bytes.size);
    if (has_foreign_trailers(self))
        self->counts.packets.repair++;
    else
        mcfec_receiver_push_repair(self->receiver, bytes.data, bytes.size,
                                   self->parent.time.now_ns);
    bytes_close(&bytes);
    gst_buffer_unref(buffer);
}

static void log_line(gpointer self, const gchar *line)
{
    GST_DEBUG_OBJECT(self, "%s", line);
}

static void follow_log_level(GstMcfecDecoder *self)
{
    const gboolean logs = gst_debug_category_get_threshold(GST_CAT_DEFAULT) >= GST_LEVEL_DEBUG;

    mcfec_receiver_set_logger(self->receiver, logs ? log_line : NULL, self);
}

static void packet(GstMcfecElement *element, PadPair *pair, GstBuffer *buffer, PushList *out)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    GST_LOG_OBJECT(self, "%s: %" G_GSIZE_FORMAT " bytes at %" GST_TIME_FORMAT,
                   GST_PAD_NAME(pair->sinkpad), gst_buffer_get_size(buffer),
                   GST_TIME_ARGS(element->time.now_ns));
    follow_settings(self, out);
    if (!self->receiver && !make_receiver(self, out)) {
        gst_buffer_unref(buffer);
        return;
    }
    follow_log_level(self);
    if (self->config.ordered && self->delivered_ns < element->time.now_ns)
        deliver(self, element->time.now_ns - 1, out);
    if (pair->flow != REPAIR_FLOW)
        buffer = gst_buffer_make_writable(buffer);

    const Bytes bytes = bytes_open(buffer, self->scratch);
    if (is_inband(self) ? mcfec_inband_is_repair(bytes.data, bytes.size)
                        : pair->flow == REPAIR_FLOW)
        take_repair(self, buffer, bytes);
    else
        take_source(self, pair, buffer, bytes, out);
    tick(element, out);
    if (suspects_mismatch(self) &&
        (!trailer_bytes_of(self) || scheme_detector_has_seen_enough(&self->detector)))
        warn_of_mismatch(self, out);
}

/* The symbol size and Kmax are only first guesses, for which a receiver at work need not restart.
 */
static void follow_repair_caps(GstMcfecDecoder *self, GstEvent *event, PushList *out)
{
    GstCaps *caps;

    gst_event_parse_caps(event, &caps);

    const gchar *scheme = raptor_caps_other_scheme(caps, self->config.scheme);
    if (scheme && !self->warned)
        push_list_report(out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_DECODE,
                         "The repair is of another code: use blockfecdec scheme=%s framing=rtp.",
                         scheme);
    self->warned |= scheme != NULL;
    if (!raptor_caps_read(caps, &self->config, &self->told_symbol_bytes) || !self->receiver)
        return;

    const mcfec_receiver_stats *stats = mcfec_receiver_get_stats(self->receiver);
    if (!stats->received && !stats->repair)
        retire(self, out);
}

/* gst-launch links "enc.fec_0 ! dec." to a pad for source packets. Where there is other repair,
 * this one may be a source flow of an outer code. */
static void warn_if_repair(GstMcfecDecoder *self, const PadPair *pair, GstEvent *event,
                           PushList *out)
{
    GstCaps *caps;

    gst_event_parse_caps(event, &caps);

    const GstStructure *format = gst_caps_get_size(caps) ? gst_caps_get_structure(caps, 0) : NULL;
    if (self->warned || !format || repair_may_come(&self->parent.pairs) ||
        !(gst_structure_has_name(format, "application/x-fec-repair") ||
          gst_structure_has_field(format, "raptor-scheme-id")))
        return;
    self->warned = TRUE;
    push_list_report(out, self, GST_MESSAGE_WARNING, GST_LIBRARY_ERROR, GST_LIBRARY_ERROR_SETTINGS,
                     "Repair is linked to %s, which takes source packets. Link it to fec_0.",
                     GST_PAD_NAME(pair->sinkpad));
}

static void event(GstMcfecElement *element, PadPair *pair, GstEvent *event, PushList *out)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    if (GST_EVENT_TYPE(event) == GST_EVENT_EOS && suspects_mismatch(self))
        warn_of_mismatch(self, out);
    if (pair->flow == REPAIR_FLOW) {
        if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS)
            follow_repair_caps(self, event, out);
        gst_event_unref(event);
    } else {
        if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS)
            warn_if_repair(self, pair, event, out);
        if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
            alarm_set(&self->eos_timeout, GST_ELEMENT(self), eos_patience(self, pair),
                      on_eos_timeout);
        output_queue_send_event(&self->queues[pair->flow], pair, event, element->time.now_ns, out);
    }
    if (alarm_is_set(&self->eos_timeout))
        release_eos(self, FALSE, out);
}

static void forget_pair(GstMcfecElement *element, PadPair *pair)
{
    if (pair->flow != REPAIR_FLOW)
        output_queue_forget(&((GstMcfecDecoder *)element)->queues[pair->flow]);
}

static void flush(GstMcfecElement *element, PushList *out)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    if (self->receiver)
        mcfec_receiver_flush(self->receiver);
    deliver(self, MCFEC_NEVER, out);
    gst_clear_buffer(&self->refused);
    self->stamp_ns = self->delivered_ns = 0;
}

static void start(GstMcfecElement *element, PushList *out)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    self->counts = (DecoderCounts){ 0 };
    self->stamp_ns = self->delivered_ns = 0;
    self->warned = FALSE;
    make_receiver(self, out);
}

static void stop(GstMcfecElement *element)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    alarm_cancel(&self->eos_timeout);
    retire(self, NULL);
    self->told_symbol_bytes = self->config.kmax = 0;
    self->config.repair_is_bare = self->config.repair_has_format_a = FALSE;
    memory_pool_clear(&self->pool);
}

static GstClockTime added_latency(GstMcfecElement *element)
{
    const GstMcfecDecoder *self = (GstMcfecDecoder *)element;

    return self->config.ordered ? self->config.latency_ns : 0;
}

/* Repair is sparse: none may come for a budget, and a bearer may delay it by as much again. */
static gint64 lead_ns(GstMcfecElement *element)
{
    return 2 * ((GstMcfecDecoder *)element)->config.latency_ns + (gint64)GST_SECOND;
}

static GstStructure *stats(GstMcfecElement *element)
{
    const GstMcfecDecoder *self = (GstMcfecDecoder *)element;
    DecoderCounts counts = self->counts;

    decoder_counts_add(&counts, self->receiver);
    if (!self->receiver || is_outdated(self))
        counts.packets.symbol_bytes = decoder_settings(self).symbol_bytes;
    return decoder_counts_to_stats(&counts);
}

/* The next packet, or the timer, sends on what is held and makes a new receiver. */
static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)object;
    GstMcfecElement *element = &self->parent;

    g_mutex_lock(&element->lock);
    const GstClockTime added = added_latency(element);
    if (!decoder_properties_set(&self->config, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    timer_update(&element->timer);

    const gboolean latency_changed = element->running && added != added_latency(element);
    g_mutex_unlock(&element->lock);
    if (latency_changed)
        gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecDecoder *self = (GstMcfecDecoder *)object;

    g_mutex_lock(&self->parent.lock);
    const mcfec_receiver_config config = decoder_settings(self);
    g_mutex_unlock(&self->parent.lock);
    if (!decoder_properties_get(&config, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

void decoder_class_add_flows(GstMcfecDecoderClass *klass, GParamSpec *code_spec)
{
    klass->code_property = g_param_spec_get_name(code_spec);
    G_OBJECT_CLASS(klass)->set_property = set_property;
    G_OBJECT_CLASS(klass)->get_property = get_property;
    decoder_properties_install(G_OBJECT_CLASS(klass), code_spec);
    pad_pairs_add_request_templates(GST_ELEMENT_CLASS(klass));
    gst_element_class_add_static_pad_template(GST_ELEMENT_CLASS(klass), &repair_template);
}

static void finalize(GObject *object)
{
    g_byte_array_unref(((GstMcfecDecoder *)object)->scratch);
    G_OBJECT_CLASS(gst_mcfec_decoder_parent_class)->finalize(object);
}

static void gst_mcfec_decoder_class_init(GstMcfecDecoderClass *klass)
{
    GstMcfecElementClass *base = &klass->parent_class;

    G_OBJECT_CLASS(klass)->finalize = finalize;
    gst_type_mark_as_plugin_api(GST_TYPE_MCFEC_DECODER, 0);
    base->start = start;
    base->stop = stop;
    base->flush = flush;
    base->packet = packet;
    base->event = event;
    base->tick = tick;
    base->next_ns = next_ns;
    base->stats = stats;
    base->forget_pair = forget_pair;
    base->pairs_changed = tick;
    base->lead_ns = lead_ns;
    base->added_latency = added_latency;
}

static void gst_mcfec_decoder_init(GstMcfecDecoder *self)
{
    self->scratch = g_byte_array_new();
    mcfec_receiver_config_init(&self->config, MCFEC_RLC_GF256);
    self->config.symbol_bytes = 0;
}
