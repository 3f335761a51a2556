/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecEncoder
 * @title: GstMcfecEncoder
 * @short_description: What the FEC encoders share
 *
 * The base of mcfecenc, rlcfecenc and blockfecenc.
 */
#include "fec/encoder.h"

#include "base/bytes.h"
#include "fec/encoder_properties.h"
#include "frame/wire/block_id.h"
#include "frame/wire/rlc_id.h"
#include "support/sender_advice.h"
#include "util/rtp.h"

G_DEFINE_ABSTRACT_TYPE(GstMcfecEncoder, gst_mcfec_encoder, GST_TYPE_MCFEC_FILTER)

enum {
    NOT_RTP_TO_WARN = 16
};

static mcfec_sender_config encoder_settings(const GstMcfecEncoder *self)
{
    mcfec_sender_config config = self->config;

    config.auto_symbol_size &= !config.symbol_bytes;
    return config;
}

/* The size in use, or else the one that a sender would begin with. */
static guint encoder_symbol_bytes(const GstMcfecEncoder *self)
{
    mcfec_sender_config defaults;

    if (self->config.symbol_bytes)
        return self->config.symbol_bytes;
    mcfec_sender_config_init(&defaults, self->config.scheme);
    return self->sender ? (guint)mcfec_sender_get_stats(self->sender)->symbol_bytes
                        : defaults.symbol_bytes;
}

static const GstMcfecEncoderClass *class_of(const GstMcfecEncoder *self)
{
    return (const GstMcfecEncoderClass *)element_class_of(self);
}

static gboolean is_inband(const GstMcfecEncoder *self)
{
    return self->config.framing == MCFEC_FRAMING_INBAND;
}

static void describe_repair(GstMcfecEncoder *self)
{
    if (self->sender && class_of(self)->describe_repair)
        class_of(self)->describe_repair(self);
}

static gboolean make_sender(GstMcfecEncoder *self, PushList *out)
{
    self->config.repair_ssrc = g_random_int();

    const mcfec_sender_config config = encoder_settings(self);
    const gchar *fault = mcfec_sender_config_check(&config);
    self->sender = mcfec_sender_new(&config);
    if (!self->sender)
        push_list_report(out, self, GST_MESSAGE_ERROR, GST_LIBRARY_ERROR,
                         GST_LIBRARY_ERROR_SETTINGS, "Cannot start: %s.",
                         fault ? fault : "out of memory");
    describe_repair(self);
    return self->sender != NULL;
}

mcfec_sender_config *encoder_begin_change(GstMcfecEncoder *self)
{
    g_mutex_lock(&self->parent.lock);
    return &self->config;
}

void encoder_end_change(GstMcfecEncoder *self)
{
    const mcfec_sender_config config = encoder_settings(self);
    const gchar *fault = self->sender && self->packets ? mcfec_sender_config_check(&config) : NULL;

    if (self->sender && !fault && mcfec_sender_configure(self->sender, &config) != MCFEC_OK) {
        GST_DEBUG_OBJECT(self, "restarts: these settings make another code");
        g_clear_pointer(&self->sender, mcfec_sender_free);
        /* At once, so that there are settings to keep if the next ones cannot work. */
        self->sender = self->packets ? mcfec_sender_new(&config) : NULL;
    }
    if (!fault)
        describe_repair(self);
    timer_update(&self->parent.timer);
    g_mutex_unlock(&self->parent.lock);
    if (fault)
        GST_ELEMENT_WARNING(self, LIBRARY, SETTINGS, ("Keeping the previous settings: %s.", fault),
                            (NULL));
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)object;

    if (!encoder_properties_set(encoder_begin_change(self), id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    encoder_end_change(self);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)object;

    g_mutex_lock(&self->parent.lock);
    mcfec_sender_config config = self->config;
    config.symbol_bytes = encoder_symbol_bytes(self);
    g_mutex_unlock(&self->parent.lock);
    if (!encoder_properties_get(&config, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

void encoder_install_properties(GstMcfecEncoderClass *klass, const mcfec_sender_config *defaults)
{
    G_OBJECT_CLASS(klass)->set_property = set_property;
    G_OBJECT_CLASS(klass)->get_property = get_property;
    encoder_properties_install(G_OBJECT_CLASS(klass), defaults);
}

/* A sink sends a whole list at its first packet's time, so a list spans little. */
static void gather_repair(GstMcfecEncoder *self, PadPair *pair, gint64 time_ns, gint64 until_ns,
                          gint64 *list_end_ns, PushList *out)
{
    if (time_ns <= *list_end_ns)
        return;
    *list_end_ns = time_ns + self->config.latency_ns / BUDGET_PER_SLACK;
    push_list_gather(out, mcfec_sender_next_ns(self->sender) <= MIN(*list_end_ns, until_ns) ? pair
                                                                                            : NULL);
}

void encoder_send_repair(GstMcfecEncoder *self, gint64 until_ns, PushList *out)
{
    const gboolean gathers = is_inband(self) && !out->listing;
    gint64 list_end_ns = -1;

    for (mcfec_packet p; self->sender && mcfec_sender_pull(self->sender, until_ns, &p);) {
        PadPair *pair = class_of(self)->open_repair(self, out);
        GstBuffer *buffer = gst_buffer_new();

        gst_buffer_append_memory(buffer, memory_pool_copy(&self->repairs, p.data, p.bytes));
        if (!pair->sinkpad || pair->timestamped)
            pad_pair_stamp(pair, buffer, p.time_ns);
        if (pair->sinkpad)
            GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
        self->repair_packets++;
        self->repair_bytes += p.bytes;
        GST_LOG_OBJECT(self, "repair of %" G_GSIZE_FORMAT " bytes at %" GST_TIME_FORMAT, p.bytes,
                       GST_TIME_ARGS(p.time_ns));
        if (gathers)
            gather_repair(self, pair, p.time_ns, until_ns, &list_end_ns, out);
        push_list_add_buffer(out, pair, buffer);
    }
    if (gathers)
        push_list_gather(out, NULL);
}

static void tick(GstMcfecElement *element, PushList *out)
{
    encoder_send_repair((GstMcfecEncoder *)element, element->time.now_ns, out);
}

static gint64 next_ns(GstMcfecElement *element)
{
    const GstMcfecEncoder *self = (GstMcfecEncoder *)element;

    return self->sender ? mcfec_sender_next_ns(self->sender) : MCFEC_NEVER;
}

static void refuse(GstMcfecEncoder *self, GstBuffer *buffer, gint status, PushList *out)
{
    GST_DEBUG_OBJECT(self, "dropped a packet of %" G_GSIZE_FORMAT " bytes",
                     gst_buffer_get_size(buffer));
    if (status == MCFEC_NO_MEMORY)
        push_list_report(out, self, GST_MESSAGE_ERROR, GST_RESOURCE_ERROR,
                         GST_RESOURCE_ERROR_FAILED, "Out of memory.");
    else if (!self->oversized++)
        push_list_report(out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE,
                         "Dropped a packet of %" G_GSIZE_FORMAT " bytes, over the limit of %d. "
                         "Lower the payloader's mtu.",
                         gst_buffer_get_size(buffer),
                         MCFEC_MAX_PACKET_BYTES -
                             (is_inband(self) ? MCFEC_INBAND_HEADER_BYTES : 0));
    gst_buffer_unref(buffer);
}

/* RTCP is expected among RTP, so what is not RTP is warned of only if nothing else comes. */
static void note_unprotected(GstMcfecEncoder *self, gint flow, gsize size, PushList *out)
{
    const gsize most = mcfec_sender_max_protected_bytes(self->sender);
    g_autofree gchar *cause = NULL;

    GST_DEBUG_OBJECT(self, "a packet of %" G_GSIZE_FORMAT " bytes goes unprotected", size);
    self->unprotected++;
    if (self->said_unprotected)
        return;
    if (size > most)
        cause = g_strdup_printf(
            "A packet of %" G_GSIZE_FORMAT
            " bytes goes unprotected: this symbol-size and mtu allow %" G_GSIZE_FORMAT
            ". Raise them, or lower the payloader's mtu.",
            size, most);
    else if (self->unprotected == NOT_RTP_TO_WARN && self->packets < NOT_RTP_TO_WARN)
        cause = g_strdup("The packets are not RTP, so they go unprotected. Use framing=trailer.");
    else if (self->config.scheme >= MCFEC_RAPTOR && flow != self->first_flow)
        cause = g_strdup("With framing=rtp a Raptor code protects only the flow that began first. "
                         "Give each flow an encoder, or use rlcfecenc.");
    self->said_unprotected = cause != NULL;
    if (cause)
        push_list_report(out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE,
                         "%s", cause);
}

static void note_resize(GstMcfecEncoder *self, guint was_bytes, PushList *out)
{
    const guint bytes = encoder_symbol_bytes(self);

    self->resizes++;
    describe_repair(self);
    GST_DEBUG_OBJECT(self, "symbols go from %u to %u bytes", was_bytes, bytes);
    if (self->config.auto_symbol_size || self->said_grown)
        return;
    self->said_grown = TRUE;
    push_list_report(
        out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE,
        "Symbols of %u bytes cannot cover the latency at this bit rate, and have grown to "
        "%u. For a receiver that cannot follow that, set symbol-size at both ends. "
        "Otherwise set auto-symbol-size=true.",
        was_bytes, bytes);
}

static void note_if_cramped(GstMcfecEncoder *self, PushList *out)
{
    if (self->said_cramped || !mcfec_sender_get_stats(self->sender)->cramped_blocks)
        return;
    self->said_cramped = TRUE;
    push_list_report(out, self, GST_MESSAGE_WARNING, GST_STREAM_ERROR, GST_STREAM_ERROR_ENCODE,
                     ADVICE_ON_CRAMPED_BLOCKS " Use scheme=raptor, or rlcfecenc.");
}

static void note_if_unrepaired(GstMcfecEncoder *self, gsize size, PushList *out)
{
    const PadPair *repair = class_of(self)->open_repair(self, out);
    g_autofree gchar *advice = repair_watch_check(
        &self->watch, &self->config, size, self->parent.time.now_ns, self->repair_packets,
        repair->sinkpad || GST_PAD_IS_LINKED(repair->srcpad));

    if (advice)
        push_list_report(out, self, GST_MESSAGE_WARNING, GST_LIBRARY_ERROR,
                         GST_LIBRARY_ERROR_SETTINGS, "%s", advice);
}

/* It names the packet as a decoder's log does. */
static gchar *name_packet(const GstMcfecEncoder *self, GstBuffer *buffer, const guint8 *trailer)
{
    const mcfec_scheme scheme = self->config.scheme;
    guint8 header[RTP_HEADER_BYTES] = { 0 };

    if (self->config.framing != MCFEC_FRAMING_TRAILER) {
        gst_buffer_extract(buffer, 0, header, sizeof(header));
        return g_strdup_printf("SSRC %08x packet %u", rtp_ssrc(header), rtp_sequence(header));
    }
    if (scheme_is_sliding(scheme))
        return g_strdup_printf("ESI %u", (guint32)rlc_read_trailer(trailer, 0));

    const block_id id = block_read_id(scheme, FALSE, trailer, 0);
    return g_strdup_printf("block %u ESI %u",
                           (guint32)id.number & G_MAXUINT32 >> block_esi_bits(scheme), id.esi);
}

static void log_packet(GstMcfecEncoder *self, const PadPair *pair, GstBuffer *buffer,
                       const guint8 *trailer)
{
    g_autofree gchar *place = name_packet(self, buffer, trailer);

    GST_LOG_OBJECT(self, "flow %d: %" G_GSIZE_FORMAT " bytes at %" GST_TIME_FORMAT ", as %s",
                   pair->flow, gst_buffer_get_size(buffer), GST_TIME_ARGS(self->parent.time.now_ns),
                   place);
}

/* A video payloader clears DELTA_UNIT on a key frame's first packet, or on its first after the
 * parameter sets. Other flows never set it. */
static void note_if_key_frame(GstMcfecEncoder *self, const PadPair *pair, GstBuffer *buffer)
{
    const gboolean is_delta = GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);

    if (self->was_delta[pair->flow] && !is_delta) {
        const gint64 time_ns = pad_pair_running_time(pair, GST_BUFFER_DTS_OR_PTS(buffer));

        GST_DEBUG_OBJECT(self, "flow %d has a key frame", pair->flow);
        mcfec_sender_note_key_frame(self->sender, time_ns < 0 ? self->parent.time.now_ns : time_ns);
    }
    self->was_delta[pair->flow] = is_delta;
}

static void packet(GstMcfecElement *element, PadPair *pair, GstBuffer *buffer, PushList *out)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)element;
    guint8 added[MAX(MCFEC_MAX_TRAILER_BYTES, MCFEC_INBAND_HEADER_BYTES)];
    const gsize size = gst_buffer_get_size(buffer);
    gint result = MCFEC_INVALID;

    if (!self->sender && !make_sender(self, out)) {
        gst_buffer_unref(buffer);
        return;
    }
    tick(element, out);
    note_if_key_frame(self, pair, buffer);

    const mcfec_sender_stats *sizes = mcfec_sender_get_stats(self->sender);
    const guint64 was_bytes = sizes->symbol_bytes, was_unprotected = sizes->unprotected;
    if (size <= MCFEC_MAX_PACKET_BYTES) {
        Bytes bytes = bytes_open(buffer, self->scratch);

        result = is_inband(self) ? mcfec_sender_push_inband(self->sender, bytes.data, bytes.size,
                                                            element->time.now_ns, added)
                                 : mcfec_sender_push(self->sender, (guint8)pair->flow, bytes.data,
                                                     bytes.size, element->time.now_ns, added);
        bytes_close(&bytes);
    }
    if (result < 0) {
        refuse(self, buffer, result, out);
        return;
    }
    if (sizes->symbol_bytes != was_bytes)
        note_resize(self, (guint)was_bytes, out);
    note_if_cramped(self, out);
    note_if_unrepaired(self, size, out);
    if (!self->packets)
        self->first_flow = pair->flow;
    if (sizes->unprotected != was_unprotected ||
        size > mcfec_sender_max_protected_bytes(self->sender))
        note_unprotected(self, pair->flow, size, out);
    if (gst_debug_category_get_threshold(GST_CAT_DEFAULT) >= GST_LEVEL_LOG)
        log_packet(self, pair, buffer, added);
    self->packets++;
    self->bytes += size;
    if (result) {
        buffer = gst_buffer_make_writable(buffer);
        gst_buffer_insert_memory(buffer, is_inband(self) ? 0 : -1,
                                 memory_pool_copy(&self->trailers, added, result));
    }
    push_list_add_buffer(out, pair, buffer);
    tick(element, out);
}

static void flush(GstMcfecElement *element, G_GNUC_UNUSED PushList *out)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)element;

    if (self->sender)
        mcfec_sender_flush(self->sender);
}

static void start(GstMcfecElement *element, PushList *out)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)element;

    self->packets = self->bytes = self->repair_packets = self->repair_bytes = 0;
    self->oversized = self->unprotected = self->resizes = 0;
    self->said_grown = self->said_cramped = self->said_unprotected = FALSE;
    self->watch = (RepairWatch){ 0 };
    make_sender(self, out);
}

static void stop(GstMcfecElement *element)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)element;

    g_clear_pointer(&self->sender, mcfec_sender_free);
    memory_pool_clear(&self->trailers);
    memory_pool_clear(&self->repairs);
}

static GstStructure *stats(GstMcfecElement *element)
{
    const GstMcfecEncoder *self = (GstMcfecEncoder *)element;
    const Count counts[] = {
        { "packets", self->packets },
        { "bytes", self->bytes },
        { "repair-packets", self->repair_packets },
        { "repair-bytes", self->repair_bytes },
        { "oversized", self->oversized },
        { "unprotected", self->unprotected },
        { "symbol-size", encoder_symbol_bytes(self) },
        { "resizes", self->resizes },
    };

    return stats_new("application/x-mcfec-encoder-stats", counts, G_N_ELEMENTS(counts));
}

static void finalize(GObject *object)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)object;

    g_byte_array_unref(self->scratch);
    G_OBJECT_CLASS(gst_mcfec_encoder_parent_class)->finalize(object);
}

static void gst_mcfec_encoder_class_init(GstMcfecEncoderClass *klass)
{
    GstMcfecElementClass *base = &klass->parent_class;

    G_OBJECT_CLASS(klass)->finalize = finalize;
    gst_type_mark_as_plugin_api(GST_TYPE_MCFEC_ENCODER, 0);
    base->start = start;
    base->stop = stop;
    base->flush = flush;
    base->packet = packet;
    base->tick = tick;
    base->next_ns = next_ns;
    base->stats = stats;
}

static void gst_mcfec_encoder_init(GstMcfecEncoder *self)
{
    self->scratch = g_byte_array_new();
    mcfec_sender_config_init(&self->config, MCFEC_RLC_GF256);
    self->config.symbol_bytes = 0;
    self->config.auto_density = TRUE;
}
