/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecsrc
 * @title: mcfecsrc
 * @short_description: Receive the session of an SDP over UDP
 *
 * Receives the session that an SDP describes: UDP, then FEC, then SRTP, then a jitter buffer as
 * long as the repair window. RTCP sender reports keep the flows in sync. `src_N` gives the RTP of
 * the SDP's Nth source flow, counted from 0. It handles URIs of the form
 * mcfec:///path/to/session.sdp. With `group`, the SDP is a bearer announcement, and it plays that
 * group's calls as maps name them.
 *
 * |[
 * gst-launch-1.0 mcfecsrc location=session.sdp ! decodebin ! videoconvert ! autovideosink
 * gst-play-1.0 mcfec://$PWD/session.sdp
 * ]|
 */
#include "elements.h"
#include "session/bins/receiver_bin.h"
#include "session/bins/socket_settings.h"
#include "session/bins/stats_sum.h"
#include "session/net/net_source.h"
#include "session/net/udp_input.h"
#include "support/rx_socket.h"
#include "support/socket_buffers.h"
#include "support/tx_socket.h"

#include <sys/socket.h>

#define URI_PREFIX "mcfec://"

enum {
    PROP_BIND_ADDRESS = 1,
    PROP_MULTICAST_IFACE,
    PROP_LOCAL_ADDRESSES,
    PROP_QOS_DSCP,
};

typedef struct GstMcfecSrc {
    GstMcfecReceiverBin parent;

    UdpInput *udp;
    atomic_int dscp;
    /* Under the bin's lock */
    gchar *bind_address, *interface;
    gboolean has_warned_of_cap;
} GstMcfecSrc;

typedef GstMcfecReceiverBinClass GstMcfecSrcClass;

static void uri_handler_init(gpointer iface, gpointer data);

G_DEFINE_TYPE_WITH_CODE(GstMcfecSrc, gst_mcfec_src, GST_TYPE_MCFEC_RECEIVER_BIN,
                        G_IMPLEMENT_INTERFACE(GST_TYPE_URI_HANDLER, uri_handler_init))
GST_ELEMENT_REGISTER_DEFINE(mcfecsrc, "mcfecsrc", GST_RANK_PRIMARY, gst_mcfec_src_get_type())

/* A cap is worth a warning now if the SDP's rate needs more. Otherwise this returns the warning for
 * when packets have been lost to it, if there is a cap. */
static gchar *grow_buffer(GstMcfecSrc *self, GSocket *socket, guint64 bitrate)
{
    const guint cap_bytes = socket_grow_buffer(socket, SO_RCVBUF, bitrate);
    g_autofree gchar *advice =
        cap_bytes && !self->has_warned_of_cap ? socket_advice(SO_RCVBUF, cap_bytes, bitrate) : NULL;

    if (!advice || cap_bytes >= socket_bytes_needed(bitrate))
        return g_steal_pointer(&advice);
    self->has_warned_of_cap = TRUE;
    udp_input_keep_quiet(self->udp);
    GST_ELEMENT_WARNING(self, RESOURCE, SETTINGS, ("%s", advice), (NULL));
    return NULL;
}

static void take_packet(gpointer pad, GstBuffer *packet, GstClockTime waited)
{
    net_source_push(pad, packet, waited);
}

static gboolean open_port(GstMcfecBin *bin, PortId id, GstPad *pad, const McfecEndpoint *endpoint,
                          guint64 bitrate, GError **error)
{
    GstMcfecSrc *self = (GstMcfecSrc *)bin;
    const RxSocketOptions options = { .interface = self->interface,
                                      .bind_address = self->bind_address,
                                      .gives_way = port_kind(id) == PORT_RTCP };
    g_autoptr(GPtrArray) sources = NULL;
    g_autoptr(GSocket) socket = rx_socket_open(endpoint, &options, &sources, error);
    g_autofree gchar *advice = socket ? grow_buffer(self, socket, bitrate) : NULL;
    const UdpPortSetup setup = { socket, take_packet, pad, sources, endpoint->excludes, advice };

    return socket && udp_input_add(self->udp, id, &setup, error);
}

static void close_port(GstMcfecBin *bin, PortId id, gboolean drains)
{
    udp_input_remove(((GstMcfecSrc *)bin)->udp, id, drains);
}

/* RFC 5760 clause 10.2: a=rtcp may name another port of the sender's, or another host. */
static GSocketAddress *find_feedback_target(const McfecEndpoint *feedback, GSocketAddress *sender)
{
    if (feedback->address)
        return tx_socket_find_destination(feedback, NULL, NULL);
    if (!G_IS_INET_SOCKET_ADDRESS(sender))
        return NULL;

    GInetSocketAddress *from = G_INET_SOCKET_ADDRESS(sender);
    const gboolean has_scope = g_socket_address_get_family(sender) == G_SOCKET_FAMILY_IPV6;
    return feedback->port
               ? g_object_new(G_TYPE_INET_SOCKET_ADDRESS, "address",
                              g_inet_socket_address_get_address(from), "port", feedback->port,
                              "scope-id", has_scope ? g_inet_socket_address_get_scope_id(from) : 0,
                              NULL)
               : g_object_ref(sender);
}

/* A report leaves by the socket at which the sender's arrive, if that has the right IP version. */
static void answer(GstElement *bin, const McfecSourceFlow *flow, guint index, GstBuffer *report,
                   GSocketAddress *sender)
{
    UdpInput *udp = ((GstMcfecSrc *)bin)->udp;
    g_autoptr(GSocketAddress) to = find_feedback_target(&flow->rtcp.feedback, sender);
    g_autoptr(GSocket) socket = udp_input_get_socket(udp, port_id(PORT_RTCP, index));

    if (!socket)
        socket = udp_input_get_socket(udp, port_id(PORT_SOURCE, index));
    if (to && socket && g_socket_get_family(socket) != g_socket_address_get_family(to)) {
        g_object_unref(socket);
        socket = tx_socket_open(to, NULL, NULL, NULL);
    }
    if (!to || !socket)
        return;
    tx_socket_set_dscp(socket, ((GstMcfecSrc *)bin)->dscp);
    tx_socket_send(socket, to, report);
}

static void add_stats(GstMcfecBin *bin, GstStructure *sum, GstStructure *flows)
{
    ((GstMcfecBinClass *)gst_mcfec_src_parent_class)->add_stats(bin, sum, flows);
    stats_sum_add(sum, "overflowed", udp_input_overflows(((GstMcfecSrc *)bin)->udp));
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecSrc *self = (GstMcfecSrc *)element;

    if (transition == GST_STATE_CHANGE_PLAYING_TO_PAUSED)
        udp_input_set_running(self->udp, FALSE);

    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_src_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING && result != GST_STATE_CHANGE_FAILURE)
        udp_input_set_running(self->udp, TRUE);
    if (transition == GST_STATE_CHANGE_READY_TO_NULL) {
        udp_input_reset(self->udp);
        self->has_warned_of_cap = FALSE;
    }
    return result;
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecSrc *self = (GstMcfecSrc *)object;
    GstMcfecBin *bin = (GstMcfecBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&bin->lock);

    if (id == PROP_QOS_DSCP)
        self->dscp = g_value_get_int(value);
    else if (id != PROP_BIND_ADDRESS && id != PROP_MULTICAST_IFACE)
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    else if (session_bin_set_string(
                 bin, id == PROP_BIND_ADDRESS ? &self->bind_address : &self->interface, value))
        self->parent.must_restart = bin->is_outdated = TRUE;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecSrc *self = (GstMcfecSrc *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker =
        g_rec_mutex_locker_new(&self->parent.parent.lock);

    if (id == PROP_BIND_ADDRESS || id == PROP_MULTICAST_IFACE)
        g_value_set_string(value, id == PROP_BIND_ADDRESS ? self->bind_address : self->interface);
    else if (id == PROP_QOS_DSCP)
        g_value_set_int(value, self->dscp);
    else if (id == PROP_LOCAL_ADDRESSES)
        g_value_take_boxed(value, udp_input_list_addresses(self->udp));
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

static void finalize(GObject *object)
{
    GstMcfecSrc *self = (GstMcfecSrc *)object;

    udp_input_free(self->udp);
    g_free(self->bind_address);
    g_free(self->interface);
    G_OBJECT_CLASS(gst_mcfec_src_parent_class)->finalize(object);
}

static GstURIType uri_type(G_GNUC_UNUSED GType type)
{
    return GST_URI_SRC;
}

static const gchar *const *uri_protocols(G_GNUC_UNUSED GType type)
{
    static const gchar *const protocols[] = { "mcfec", NULL };

    return protocols;
}

static gchar *get_uri(GstURIHandler *handler)
{
    g_autofree gchar *location = NULL;

    g_object_get(handler, "location", &location, NULL);
    if (!location)
        return NULL;

    g_autofree gchar *path = g_canonicalize_filename(location, NULL);
    g_autofree gchar *escaped = g_uri_escape_string(path, "/", FALSE);
    return g_strconcat(URI_PREFIX, escaped, NULL);
}

static gboolean set_uri(GstURIHandler *handler, const gchar *uri, GError **error)
{
    const gsize skip = sizeof(URI_PREFIX) - 1;
    g_autofree gchar *path =
        g_ascii_strncasecmp(uri, URI_PREFIX, skip) ? NULL : g_uri_unescape_string(uri + skip, NULL);

    if (path) {
        g_object_set(handler, "location", path, NULL);
        return TRUE;
    }
    g_set_error(error, GST_URI_ERROR, GST_URI_ERROR_BAD_URI,
                "Expected " URI_PREFIX "/path/to/session.sdp");
    return FALSE;
}

static void uri_handler_init(gpointer iface, G_GNUC_UNUSED gpointer data)
{
    GstURIHandlerInterface *handler = iface;

    handler->get_type = uri_type;
    handler->get_protocols = uri_protocols;
    handler->get_uri = get_uri;
    handler->set_uri = set_uri;
}

static void gst_mcfec_src_class_init(GstMcfecSrcClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
    g_object_class_install_property(
        object_class, PROP_BIND_ADDRESS,
        bind_address_spec("The address to listen on for unicast flows (empty = the SDP's if it is "
                          "this machine's, else all)"));
    g_object_class_install_property(object_class, PROP_MULTICAST_IFACE, multicast_iface_spec());
    g_object_class_install_property(
        object_class, PROP_LOCAL_ADDRESSES,
        g_param_spec_boxed("local-addresses", "Local addresses",
                           "The address and port of each socket that it listens on now",
                           G_TYPE_STRV, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
    g_object_class_install_property(object_class, PROP_QOS_DSCP,
                                    qos_dscp_spec("The DSCP of receiver reports (-1 = none)"));
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "mcfecsrc", 0,
                            "Mission-critical session source");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Mission-critical session source", "Source/Network",
        "Receives the session of an SDP, with FEC and SRTP", ELEMENT_AUTHOR);
    klass->parent_class.add_stats = add_stats;
    klass->open_port = open_port;
    klass->close_port = close_port;
    klass->answer = answer;
}

static void gst_mcfec_src_init(GstMcfecSrc *self)
{
    self->dscp = -1;
    self->udp = udp_input_new(GST_ELEMENT(self));
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SOURCE);
}
