/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecsink
 *
 * Sends the session that an SDP describes: SRTP, then FEC, then UDP, with RTCP sender reports.
 * `sink_N` takes the RTP of the SDP's Nth source flow, counted from 0.
 *
 * |[
 * gst-launch-1.0 videotestsrc is-live=true ! x264enc tune=zerolatency \
 *     ! rtph264pay config-interval=-1 ! mcfecsink location=session.sdp
 * ]|
 */
#include "elements.h"
#include "session/bins/bin.h"
#include "session/bins/stats_sum.h"
#include "session/rtcp/rtcp_sender.h"
#include "session/sdp/crypto.h"
#include "session/sdp/offer.h"
#include "support/tx_socket.h"

#include <gst/base/gstbasesink.h>
#include <mcfec/sender.h>

#define KEYRING_CONTEXT_TYPE "gst.mcsrtp.keyring"

enum {
    /* Ethernet, less IPv6 and UDP */
    REPAIR_MTU_BYTES = 1452
};

enum {
    PROP_CODE_RATE = 1,
    PROP_MAX_BITRATE,
    PROP_ENABLED,
    PROP_PDU_SIZE,
    PROP_CHANNEL,
    PROP_JOURNEY,
    PROP_SEED,
    PROP_COUNT,
    /* Those that are not passed on */
    PROP_TTL = PROP_COUNT,
    PROP_STEERING,
};

typedef struct GstMcfecSink {
    GstMcfecBin parent;

    /* Never linked: they hold the settings that are passed on to the real ones. */
    GstElement *encoder_model, *channel_model;
    GstElement *channel;
    gint channel_flows;
    GHashTable *heads; /* the first element of each source flow that has been built */
    gboolean built;
    guint ttl;
    SteeringSettings steering_settings; /* under the object lock */
    Steering *steering;                 /* or NULL */
    GstEvent *latency;                  /* the latest, under the object lock */
    GPtrArray *udpsinks, *rtcp_senders; /* for stats */
    GstContext *keyring; /* by which every mcsrtpenc that it ever has spends an index only once */
    gboolean keyring_is_used;
} GstMcfecSink;

typedef GstMcfecBinClass GstMcfecSinkClass;

G_DEFINE_TYPE(GstMcfecSink, gst_mcfec_sink, GST_TYPE_MCFEC_BIN)
GST_ELEMENT_REGISTER_DEFINE(mcfecsink, "mcfecsink", GST_RANK_NONE, gst_mcfec_sink_get_type())

static const gchar *const property_names[PROP_COUNT] = { NULL,      "code-rate", "max-bitrate",
                                                         "enabled", "pdu-size",  "channel",
                                                         "journey", "seed" };

static GstElement *model_of(const GstMcfecSink *self, guint id)
{
    return id < PROP_CHANNEL ? self->encoder_model : self->channel_model;
}

static void follow_model(GstMcfecSink *self, GstElement *element, guint first, guint end)
{
    for (guint id = first; element && id < end; id++)
        g_object_bind_property(model_of(self, id), property_names[id], element, property_names[id],
                               G_BINDING_SYNC_CREATE);
}

/* It is there even with no loss, since that may be set later. When one runs out of pads, the next
 * has the same seed and so the same fades. */
static void add_channel(GstMcfecSink *self, Tail *tail)
{
    const gint flow = self->channel_flows++ % (G_MAXUINT8 + 1);

    if (!flow) {
        self->channel = session_bin_add(&self->parent, "mbmslosssim", NULL, NULL);
        stats_sum_enrol(self->channel, "channel-");
        follow_model(self, self->channel, PROP_CHANNEL, PROP_COUNT);
    }
    session_bin_extend(&self->parent, tail, self->channel, flow);
}

/* The network may yet come up, so a lack of it is no error. */
static GstElement *add_udpsink(GstMcfecSink *self, const McfecEndpoint *to, GSocket **socket)
{
    GstMcfecBin *bin = &self->parent;
    const gchar *interface = endpoint_interface(to, bin->interface);
    g_autoptr(GError) error = NULL;
    g_autoptr(GSocketAddress) name = tx_socket_find_destination(to, interface, &error);

    *socket = name ? tx_socket_open(name, interface, &error) : NULL;
    if (!*socket || !tx_socket_check_route(name, interface, &error))
        session_bin_warn(bin, "nothing can be sent to port %u: %s", to->port, error->message);
    if (!*socket)
        return NULL;

    g_autofree gchar *host =
        g_inet_address_to_string(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(name)));
    GstElement *sink = session_bin_add(
        bin, "udpsink", "host", host, "port", to->port, "auto-multicast", FALSE,
        g_socket_get_family(*socket) == G_SOCKET_FAMILY_IPV6 ? "socket-v6" : "socket", *socket,
        "close-socket", FALSE, "ttl-mc", self->ttl ? self->ttl : MAX(to->ttl, 1), NULL);
    if (sink)
        g_ptr_array_add(self->udpsinks, sink);
    return sink;
}

/* Returns the socket, if there is one. No sink waits to preroll: repair comes later than its
 * source, and a flow may be silent. */
static GSocket *send_to(GstMcfecSink *self, Tail tail, const McfecEndpoint *to)
{
    GstMcfecBin *bin = &self->parent;
    GSocket *socket = NULL;

    if (to->port && !to->address && !bin->build_error)
        g_set_error(&bin->build_error, MCFEC_SESSION_ERROR, 0,
                    "port %u has no address: add a c= line", to->port);

    GstElement *sink = to->port && !bin->build_error ? add_udpsink(self, to, &socket) : NULL;
    if (!sink)
        sink = session_bin_add(bin, "fakesink", "sync", to->port != 0, NULL);
    if (sink) {
        g_object_set(sink, "async", FALSE, NULL);
        /* A decoder needs frames from before a segment's start, as in a cut MP4. */
        gst_base_sink_set_drop_out_of_segment(GST_BASE_SINK(sink), FALSE);
    }
    add_channel(self, &tail);
    session_bin_extend(bin, &tail, sink, 0);
    if (socket)
        session_bin_keep(bin, socket, g_object_unref);
    return socket;
}

/* For an SDP that leaves the size open. Returns 0 if nothing gives the rate. */
static guint choose_symbol_size(GstMcfecSink *self, const McfecRepairFlow *repair)
{
    guint64 bitrate = session_bitrate_under(self->parent.session, repair);
    mcfec_sender_config config;
    guint max_bitrate;

    mcfec_sender_config_init(&config, repair->code.scheme);
    config.framing = repair->code.framing;
    config.kmax = code_is_sequenced(repair->code) ? repair->kmax : 0;
    config.latency_ns = repair->window_ms * MCFEC_MS;
    config.mtu_bytes = REPAIR_MTU_BYTES;
    g_object_get(self, "max-bitrate", &max_bitrate, "code-rate", &config.code_rate, NULL);
    if (!bitrate)
        bitrate = max_bitrate ? (guint64)(max_bitrate * config.code_rate) : repair->bitrate;
    if (!bitrate && repair->code.scheme != MCFEC_REED_SOLOMON)
        return 0;

    const guint symbol_bytes = mcfec_symbol_bytes_for(&config, bitrate, 0);
    GST_OBJECT_LOCK(self);
    for (guint i = 0; i < self->parent.session->repairs->len; i++) {
        const McfecRepairFlow *flow = g_ptr_array_index(self->parent.session->repairs, i);

        if (flow == repair || flow->twin == repair)
            repair_flow_write_size(flow, symbol_bytes);
    }
    GST_OBJECT_UNLOCK(self);
    return symbol_bytes;
}

/* Told of PDUs, RLC makes its repair packets as long as it may. */
static guint usual_mtu_bytes(GstMcfecSink *self, McfecCode code)
{
    guint pdu_bytes;

    g_object_get(self, "pdu-size", &pdu_bytes, NULL);
    if (code.scheme == MCFEC_REED_SOLOMON)
        return 0;
    return pdu_bytes > MCFEC_IP_UDP_BYTES && !code_is_raptor(code)
               ? MIN(pdu_bytes - MCFEC_IP_UDP_BYTES, REPAIR_MTU_BYTES)
               : REPAIR_MTU_BYTES;
}

static void configure_encoder(GstMcfecSink *self, GstElement *encoder,
                              const McfecRepairFlow *repair)
{
    const guint symbol_bytes =
        repair->size_is_open ? choose_symbol_size(self, repair) : repair->symbol_bytes;
    const guint least_mtu =
        code_least_mtu(repair->code, symbol_bytes ? symbol_bytes : repair->symbol_bytes);
    const guint mtu_bytes = MAX(least_mtu, usual_mtu_bytes(self, repair->code));

    if (code_is_raptor(repair->code))
        g_object_set(encoder, "kmax", repair->kmax, "pt", MAX(repair->payload_type, 0), NULL);
    g_object_set(encoder, "symbol-size", symbol_bytes, "auto-symbol-size", !symbol_bytes,
                 "repair-bitrate", repair->bitrate, "repair-bitrate-is-net", repair->bitrate_is_net,
                 "mtu", MIN(mtu_bytes, 65507), NULL);
}

static GstElement *obtain_encoder(GstMcfecSink *self, const McfecRepairFlow *repair)
{
    GstMcfecBin *bin = &self->parent;
    GstElement *encoder = g_hash_table_lookup(bin->codecs, repair);
    Tail tail = { NULL, "fec_0" };

    if (encoder)
        return encoder;
    if (repair->unsendable && !bin->build_error)
        g_set_error_literal(&bin->build_error, MCFEC_SESSION_ERROR, 0, repair->unsendable);
    tail.element = encoder = session_bin_add_codec(bin, repair, TRUE);
    if (encoder)
        configure_encoder(self, encoder, repair);
    follow_model(self, encoder, PROP_CODE_RATE, PROP_CHANNEL);
    if (encoder && self->steering)
        steering_add_encoder(self->steering, encoder, repair);
    session_bin_extend(bin, &tail, session_bin_add(bin, "tee", NULL, NULL), 0);
    for (guint i = 0; i < bin->session->repairs->len; i++) {
        const McfecRepairFlow *flow = g_ptr_array_index(bin->session->repairs, i);

        if (flow == repair || flow->twin == repair)
            send_to(self, (Tail){ tail.element, "src_%u" }, &flow->endpoint);
    }
    return encoder;
}

static void prepare_encryption(GstMcfecBin *bin, GstElement *encoder)
{
    GstMcfecSink *self = (GstMcfecSink *)bin;

    GST_OBJECT_LOCK(self);
    self->keyring_is_used = TRUE;
    GST_OBJECT_UNLOCK(self);
    gst_element_set_context(encoder, self->keyring);
}

/* The caps let a payloader take one of the SDP's payload types, the first if it can. */
static GstElement *add_head(GstMcfecBin *bin, const McfecSourceFlow *flow)
{
    g_autoptr(GstCaps) caps = gst_caps_new_empty();

    if (!flow->caps)
        return session_bin_add(bin, "identity", NULL, NULL);
    for (guint i = 0; i < gst_caps_get_size(flow->caps); i++) {
        GstStructure *type = gst_structure_new_empty("application/x-rtp");

        gst_structure_set_value(
            type, "payload",
            gst_structure_get_value(gst_caps_get_structure(flow->caps, i), "payload"));
        gst_caps_append_structure(caps, type);
    }
    return session_bin_add(bin, "capsfilter", "caps", caps, NULL);
}

static const gchar *why_unsendable(const McfecSourceFlow *flow)
{
    if (flow->fault)
        return flow->fault;
    if (flow->service && flow->crypto.suite)
        return "control messages cannot be sent under a=crypto";
    if (!crypto_can_send(&flow->crypto))
        return MCFEC_CRYPTO_CM_32 " can only be received";
    return flow->tag_bytes ? "a flow has a tag-len, but no repair flow that can be sent" : NULL;
}

static GstElement *build_flow(GstMcfecSink *self, const McfecSourceFlow *flow)
{
    GstMcfecBin *bin = &self->parent;
    const gchar *fault = why_unsendable(flow);

    if (fault && !bin->build_error)
        g_set_error_literal(&bin->build_error, MCFEC_SESSION_ERROR, 0, fault);

    GstElement *head = add_head(bin, flow);
    Tail tail = { head, "src" };
    const gboolean has_rtcp =
        flow->rtcp.path == MCFEC_RTCP_OWN_PORT || flow->rtcp.path == MCFEC_RTCP_MUXED;
    RtcpSender *rtcp = has_rtcp ? rtcp_sender_new(bin, flow, self->steering, &tail) : NULL;
    if (flow->crypto.suite)
        session_bin_extend(bin, &tail, session_bin_add_srtp(bin, &flow->crypto, TRUE), 0);

    const Tail before_fec = tail;
    if (self->steering && flow->repairs->len && !bin->build_error)
        steering_watch_media(self->steering, &tail);
    for (guint i = 0; i < flow->repairs->len; i++)
        session_bin_extend(bin, &tail, obtain_encoder(self, g_ptr_array_index(flow->repairs, i)),
                           flow->id);

    GSocket *socket = send_to(self, tail, &flow->endpoint);
    if (!rtcp || !socket || bin->build_error)
        return head;
    if (flow->rtcp.path == MCFEC_RTCP_MUXED)
        rtcp_sender_mux(rtcp, &before_fec);
    rtcp_sender_use_socket(rtcp, bin, flow, socket);
    g_ptr_array_add(self->rtcp_senders, rtcp);
    return head;
}

static guint index_of(const gchar *pad_name)
{
    return (guint)MIN(g_ascii_strtoull(pad_name + sizeof("sink"), NULL, 10), G_MAXUINT);
}

static gboolean connect_pad(GstElement *element, GstPad *pad, G_GNUC_UNUSED gpointer data)
{
    GstMcfecSink *self = (GstMcfecSink *)element;
    GstMcfecBin *bin = &self->parent;
    const guint index = index_of(GST_PAD_NAME(pad));

    if (index >= bin->session->sources->len) {
        g_set_error(&bin->build_error, MCFEC_SESSION_ERROR, 0,
                    "there is a pad %s, but the SDP has %u source flows", GST_PAD_NAME(pad),
                    bin->session->sources->len);
        return FALSE;
    }

    GstElement *head = g_hash_table_lookup(self->heads, GUINT_TO_POINTER(index));
    if (!head)
        head = build_flow(self, mcfec_session_get_source(bin->session, index));
    if (bin->build_error)
        return FALSE;

    g_autoptr(GstPad) target = gst_element_get_static_pad(head, "sink");
    g_hash_table_insert(self->heads, GUINT_TO_POINTER(index), head);
    return gst_ghost_pad_set_target(GST_GHOST_PAD(pad), target);
}

static void build(GstMcfecBin *bin)
{
    GstMcfecSink *self = (GstMcfecSink *)bin;

    GST_OBJECT_LOCK(self);
    const SteeringSettings settings = self->steering_settings;
    GST_OBJECT_UNLOCK(self);
    self->steering = steering_new(bin, settings);
    gst_element_foreach_sink_pad(GST_ELEMENT(self), connect_pad, NULL);
    self->built = TRUE;
}

static void unbuild(GstMcfecBin *bin)
{
    GstMcfecSink *self = (GstMcfecSink *)bin;

    g_hash_table_remove_all(self->heads);
    g_ptr_array_set_size(self->udpsinks, 0);
    g_ptr_array_set_size(self->rtcp_senders, 0);
    self->steering = NULL;
    self->channel_flows = 0;
    self->built = FALSE;
}

static void add_stats(GstMcfecBin *bin, GstStructure *sum)
{
    const GstMcfecSink *self = (GstMcfecSink *)bin;

    for (guint i = 0; i < self->udpsinks->len; i++) {
        guint64 bytes;

        g_object_get(g_ptr_array_index(self->udpsinks, i), "bytes-served", &bytes, NULL);
        stats_sum_add(sum, "wire-bytes", bytes);
    }
    for (guint i = 0; i < self->rtcp_senders->len; i++)
        rtcp_sender_add_stats(g_ptr_array_index(self->rtcp_senders, i), sum);
    if (self->steering)
        steering_add_stats(self->steering, sum);
}

static gboolean send_event(GstElement *element, GstEvent *event)
{
    if (GST_EVENT_TYPE(event) == GST_EVENT_LATENCY) {
        GST_OBJECT_LOCK(element);
        gst_event_replace(&((GstMcfecSink *)element)->latency, event);
        GST_OBJECT_UNLOCK(element);
    }
    return GST_ELEMENT_CLASS(gst_mcfec_sink_parent_class)->send_event(element, event);
}

/* Until it is told the latency, rtpsession's reports are false. */
static void start_late_flow(GstMcfecSink *self)
{
    gst_bin_sync_children_states(GST_BIN(self));
    GST_OBJECT_LOCK(self);
    GstEvent *latency = self->latency ? gst_event_ref(self->latency) : NULL;
    GST_OBJECT_UNLOCK(self);
    if (latency)
        GST_ELEMENT_CLASS(gst_mcfec_sink_parent_class)->send_event(GST_ELEMENT(self), latency);
}

static GstPad *request_new_pad(GstElement *element, GstPadTemplate *templ, const gchar *name,
                               G_GNUC_UNUSED const GstCaps *caps)
{
    GstMcfecSink *self = (GstMcfecSink *)element;
    const gboolean named = name && g_ascii_isdigit(name[sizeof("sink")]);
    GstPad *pad = NULL;

    for (guint index = named ? index_of(name) : 0; !pad; index++) {
        g_autofree gchar *own = g_strdup_printf("sink_%u", index);
        g_autoptr(GstPad) taken = gst_element_get_static_pad(element, own);

        if (taken && named)
            return NULL;
        pad = taken ? NULL : gst_ghost_pad_new_no_target_from_template(own, templ);
    }
    gst_element_add_pad(element, pad);
    g_rec_mutex_lock(&self->parent.parts_lock);
    const gboolean connected = self->built && connect_pad(element, pad, NULL);
    g_rec_mutex_unlock(&self->parent.parts_lock);
    if (connected)
        start_late_flow(self);
    session_bin_report(&self->parent);
    return pad;
}

static void release_pad(GstElement *element, GstPad *pad)
{
    gst_pad_send_event(pad, gst_event_new_eos());
    gst_pad_set_active(pad, FALSE);
    gst_element_remove_pad(element, pad);
}

/* An application may share a keyring among sinks. To change it later would forget what is spent. */
static void set_context(GstElement *element, GstContext *context)
{
    GstMcfecSink *self = (GstMcfecSink *)element;

    if (!gst_context_has_context_type(context, KEYRING_CONTEXT_TYPE)) {
        GST_ELEMENT_CLASS(gst_mcfec_sink_parent_class)->set_context(element, context);
        return;
    }
    GST_OBJECT_LOCK(self);
    if (!self->keyring_is_used)
        gst_context_replace(&self->keyring, context);
    GST_OBJECT_UNLOCK(self);
}

static void set_property(GObject *object, guint id, const GValue *value,
                         G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecSink *self = (GstMcfecSink *)object;

    if (id < PROP_COUNT) {
        g_object_set_property(G_OBJECT(model_of(self, id)), property_names[id], value);
    } else if (id == PROP_TTL) {
        g_atomic_int_set(&self->ttl, g_value_get_uint(value));
    } else {
        GST_OBJECT_LOCK(self);
        steering_settings_set(&self->steering_settings, id - PROP_STEERING, value);
        GST_OBJECT_UNLOCK(self);
    }
}

static void get_property(GObject *object, guint id, GValue *value, G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecSink *self = (GstMcfecSink *)object;

    if (id < PROP_COUNT) {
        g_object_get_property(G_OBJECT(model_of(self, id)), property_names[id], value);
    } else if (id == PROP_TTL) {
        g_value_set_uint(value, g_atomic_int_get(&self->ttl));
    } else {
        GST_OBJECT_LOCK(self);
        steering_settings_get(&self->steering_settings, id - PROP_STEERING, value);
        GST_OBJECT_UNLOCK(self);
    }
}

static void finalize(GObject *object)
{
    GstMcfecSink *self = (GstMcfecSink *)object;

    gst_object_unref(self->encoder_model);
    gst_object_unref(self->channel_model);
    g_hash_table_unref(self->heads);
    g_ptr_array_unref(self->udpsinks);
    g_ptr_array_unref(self->rtcp_senders);
    gst_context_unref(self->keyring);
    gst_clear_event(&self->latency);
    G_OBJECT_CLASS(gst_mcfec_sink_parent_class)->finalize(object);
}

static void gst_mcfec_sink_class_init(GstMcfecSinkClass *klass)
{
    static GstStaticPadTemplate sink_template =
        GST_STATIC_PAD_TEMPLATE("sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY);
    GObjectClass *object_class = G_OBJECT_CLASS(klass);
    GstElementClass *element_class = GST_ELEMENT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
    for (guint id = 1; id < PROP_COUNT; id++) {
        GObjectClass *model = g_type_class_ref(id < PROP_CHANNEL ? gst_rlc_fec_enc_get_type()
                                                                 : gst_mbms_loss_sim_get_type());

        g_object_class_install_property(
            object_class, id,
            g_param_spec_override(property_names[id],
                                  g_object_class_find_property(model, property_names[id])));
        g_type_class_unref(model);
    }
    g_object_class_install_property(
        object_class, PROP_TTL,
        g_param_spec_uint("ttl", "TTL",
                          "The TTL or hop limit for multicast (0 = the SDP's, or else 1)", 0, 255,
                          0, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));
    steering_settings_install(object_class, PROP_STEERING);
    element_class->request_new_pad = request_new_pad;
    element_class->set_context = set_context;
    element_class->send_event = send_event;
    element_class->release_pad = release_pad;
    gst_element_class_add_static_pad_template(element_class, &sink_template);
    GST_DEBUG_CATEGORY_INIT(klass->category, "mcfecsink", 0, "Mission-critical session sink");
    gst_element_class_set_static_metadata(
        element_class, "Mission-critical session sink", "Sink/Network",
        "Sends the session of an SDP, with SRTP and FEC", ELEMENT_AUTHOR);
    klass->sends = TRUE;
    klass->build = build;
    klass->unbuild = unbuild;
    klass->add_stats = add_stats;
    klass->prepare_encryption = prepare_encryption;
}

static void gst_mcfec_sink_init(GstMcfecSink *self)
{
    self->encoder_model = gst_object_ref_sink(g_object_new(gst_rlc_fec_enc_get_type(), NULL));
    self->channel_model = gst_object_ref_sink(g_object_new(gst_mbms_loss_sim_get_type(), NULL));
    steering_settings_init(&self->steering_settings);
    self->heads = g_hash_table_new(NULL, NULL);
    self->udpsinks = g_ptr_array_new();
    self->rtcp_senders = g_ptr_array_new();
    self->keyring = gst_context_new(KEYRING_CONTEXT_TYPE, TRUE);
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SINK);
}
