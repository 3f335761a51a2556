/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecsink
 * @title: mcfecsink
 * @short_description: Send the session of an SDP over UDP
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
#include "session/bins/sender_bin.h"
#include "session/bins/socket_settings.h"
#include "session/net/udp_input.h"
#include "support/endpoint.h"
#include "support/tx_socket.h"

#include <gst/base/gstbasesink.h>

enum {
    PROP_TTL = 1,
    PROP_MULTICAST_IFACE,
    PROP_BIND_ADDRESS,
    PROP_QOS_DSCP,
};

/* A source flow's socket. Its reports leave by it, and receivers answer to it. */
typedef struct FlowSocket {
    GSocket *socket;
    GSocketAddress *reports_to; /* or NULL */
} FlowSocket;

typedef struct GstMcfecSink {
    GstMcfecSenderBin parent;

    /* Under the bin's lock */
    guint ttl;
    gint dscp;
    gchar *interface, *bind_address;

    GHashTable *sockets; /* of FlowSocket, by the flow's index, under the object lock */
    UdpInput *answers;
} GstMcfecSink;

typedef GstMcfecSenderBinClass GstMcfecSinkClass;

G_DEFINE_TYPE(GstMcfecSink, gst_mcfec_sink, GST_TYPE_MCFEC_SENDER_BIN)
GST_ELEMENT_REGISTER_DEFINE(mcfecsink, "mcfecsink", GST_RANK_NONE, gst_mcfec_sink_get_type())

static void flow_socket_free(gpointer data)
{
    FlowSocket *s = data;

    g_object_unref(s->socket);
    g_clear_object(&s->reports_to);
    g_free(s);
}

static void keep_socket(GstMcfecSink *self, guint index, GSocket *socket)
{
    const McfecRtcp *rtcp = &mcfec_session_get_source(self->parent.parent.session, index)->rtcp;
    const FlowSocket s = { g_object_ref(socket),
                           rtcp->path == MCFEC_RTCP_OWN_PORT
                               ? tx_socket_find_destination(&rtcp->endpoint, self->interface, NULL)
                               : NULL };

    GST_OBJECT_LOCK(self);
    g_hash_table_insert(self->sockets, GUINT_TO_POINTER(index), g_memdup2(&s, sizeof(s)));
    GST_OBJECT_UNLOCK(self);
}

/* The network may yet come up, so a lack of it is no error. A wrong address of our own is one. */
static GstElement *make_udpsink(Parts *parts, PortId id, const McfecEndpoint *to)
{
    GstMcfecSink *self = (GstMcfecSink *)parts->bin;
    const gchar *interface = endpoint_interface(to, self->interface);
    g_autoptr(GError) error = NULL;
    g_autoptr(GSocketAddress) name = tx_socket_find_destination(to, interface, &error);
    g_autoptr(GSocket) socket =
        name ? tx_socket_open(name, interface, self->bind_address, &error) : NULL;

    if (name && !socket && self->bind_address && *self->bind_address)
        session_bin_fail(parts->bin, "cannot send from %s: %s", self->bind_address, error->message);
    else if (!socket || !tx_socket_check_route(name, interface, &error))
        session_bin_warn(parts->bin, "nothing can be sent to port %u: %s", to->port,
                         error->message);

    GstElement *sink = socket ? parts_make(parts, "udpsink", NULL) : NULL;
    if (!sink)
        return NULL;

    g_autofree gchar *host =
        g_inet_address_to_string(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(name)));
    g_object_set(sink, "host", host, "port", to->port, "auto-multicast", FALSE,
                 g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV6 ? "socket-v6" : "socket",
                 socket, "close-socket", FALSE, "ttl-mc", self->ttl ? self->ttl : MAX(to->ttl, 1),
                 NULL);
    tx_socket_set_dscp(socket, self->dscp);
    if (port_kind(id) == PORT_SOURCE)
        keep_socket(self, port_index(id), socket);
    return sink;
}

/* No sink waits to preroll: repair comes later than its source, and a flow may be silent. */
static void open_output(Parts *parts, PortId id, GstPad *pad)
{
    const McfecEndpoint *to = port_endpoint(parts->bin->session, id);

    if (to->port && !to->address)
        session_bin_fail(parts->bin, "port %u has no address: add a c= line", to->port);

    GstElement *sink = to->port && to->address ? make_udpsink(parts, id, to) : NULL;
    if (!sink && !(sink = parts_make(parts, "fakesink", NULL)))
        return;
    g_object_set(sink, "async", FALSE, "sync", to->port != 0, "enable-last-sample", FALSE, NULL);
    /* A decoder needs frames from before a segment's start, as in a cut MP4. */
    gst_base_sink_set_drop_out_of_segment(GST_BASE_SINK(sink), FALSE);
    parts_link(parts, pad, sink, 0);
}

static void close_output(GstMcfecBin *bin, PortId id)
{
    GstMcfecSink *self = (GstMcfecSink *)bin;

    if (port_kind(id) != PORT_SOURCE)
        return;
    udp_input_remove(self->answers, port_index(id), FALSE);
    GST_OBJECT_LOCK(self);
    g_hash_table_remove(self->sockets, GUINT_TO_POINTER(port_index(id)));
    GST_OBJECT_UNLOCK(self);
}

/* It does not block, so the lock can be kept meanwhile. */
static void send_report(GstElement *bin, guint index, GstBuffer *report)
{
    GST_OBJECT_LOCK(bin);
    const FlowSocket *s =
        g_hash_table_lookup(((GstMcfecSink *)bin)->sockets, GUINT_TO_POINTER(index));
    if (s && s->reports_to)
        tx_socket_send(s->socket, s->reports_to, report);
    GST_OBJECT_UNLOCK(bin);
}

static void take_answer(gpointer rtcp_sender, GstBuffer *packet, G_GNUC_UNUSED GstClockTime waited)
{
    rtcp_sender_take(rtcp_sender, packet);
}

static void hear_reports(GstMcfecBin *bin, guint index, GstElement *rtcp_sender)
{
    GstMcfecSink *self = (GstMcfecSink *)bin;
    const FlowSocket *s = g_hash_table_lookup(self->sockets, GUINT_TO_POINTER(index));
    g_autoptr(GError) error = NULL;

    if (s &&
        !udp_input_add(self->answers, index,
                       &(UdpPortSetup){ s->socket, take_answer, .target = rtcp_sender }, &error))
        session_bin_warn(bin, "%s, so no reports are read", error->message);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    UdpInput *answers = ((GstMcfecSink *)element)->answers;

    udp_input_set_running(answers, GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PLAYING);

    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_sink_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_READY_TO_NULL)
        udp_input_reset(answers);
    return result;
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecSink *self = (GstMcfecSink *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker =
        g_rec_mutex_locker_new(&self->parent.parent.lock);

    if (id == PROP_TTL)
        self->ttl = g_value_get_uint(value);
    else if (id == PROP_QOS_DSCP)
        self->dscp = g_value_get_int(value);
    else if (id == PROP_BIND_ADDRESS || id == PROP_MULTICAST_IFACE)
        session_bin_set_string((GstMcfecBin *)self,
                               id == PROP_BIND_ADDRESS ? &self->bind_address : &self->interface,
                               value);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecSink *self = (GstMcfecSink *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker =
        g_rec_mutex_locker_new(&self->parent.parent.lock);

    if (id == PROP_TTL)
        g_value_set_uint(value, self->ttl);
    else if (id == PROP_QOS_DSCP)
        g_value_set_int(value, self->dscp);
    else if (id == PROP_BIND_ADDRESS || id == PROP_MULTICAST_IFACE)
        g_value_set_string(value, id == PROP_BIND_ADDRESS ? self->bind_address : self->interface);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

static void finalize(GObject *object)
{
    GstMcfecSink *self = (GstMcfecSink *)object;

    udp_input_free(self->answers);
    g_hash_table_unref(self->sockets);
    g_free(self->interface);
    g_free(self->bind_address);
    G_OBJECT_CLASS(gst_mcfec_sink_parent_class)->finalize(object);
}

static void gst_mcfec_sink_class_init(GstMcfecSinkClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
    g_object_class_install_property(
        object_class, PROP_TTL,
        g_param_spec_uint("ttl", "TTL",
                          "The TTL or hop limit for multicast (0 = the SDP's, or else 1)", 0, 255,
                          0, G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS));
    g_object_class_install_property(object_class, PROP_MULTICAST_IFACE, multicast_iface_spec());
    g_object_class_install_property(
        object_class, PROP_BIND_ADDRESS,
        bind_address_spec("The address of this machine to send from (empty = by route)"));
    g_object_class_install_property(
        object_class, PROP_QOS_DSCP,
        qos_dscp_spec("The DSCP of media, repair and RTCP (-1 = none)"));
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "mcfecsink", 0,
                            "Mission-critical session sink");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Mission-critical session sink", "Sink/Network",
        "Sends the session of an SDP, with SRTP and FEC", ELEMENT_AUTHOR);
    klass->outputs = (OutputOps){ open_output, close_output };
    klass->send_report = send_report;
    klass->hear_reports = hear_reports;
}

static void gst_mcfec_sink_init(GstMcfecSink *self)
{
    self->dscp = -1;
    self->sockets = g_hash_table_new_full(NULL, NULL, NULL, flow_socket_free);
    self->answers = udp_input_new(GST_ELEMENT(self));
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SINK);
}
