/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecrecv
 * @title: mcfecrecv
 * @short_description: Receive the session of an SDP from pads
 *
 * This is mcfecsrc with pads in the place of its sockets. Each request pad takes the UDP payloads
 * of one port: `sink_N` those of the SDP's Nth source flow, `rtcp_sink_N` those of its RTCP, and
 * `fec_N` those of the Nth repair flow. A packet counts as arriving when it is pushed, by the
 * pipeline's clock. Receiver reports leave on `rtcp_src_N`.
 *
 * |[
 * gst-launch-1.0 mcfecrecv name=recv location=session.sdp \
 *     udpsrc port=5000 ! recv.sink_0  udpsrc port=5002 ! recv.fec_0 \
 *     recv.src_0 ! decodebin ! videoconvert ! autovideosink
 * ]|
 */
#include "elements.h"
#include "session/bins/numbered_pads.h"
#include "session/bins/receiver_bin.h"
#include "session/net/net_source.h"

typedef struct GstMcfecRecv {
    GstMcfecReceiverBin parent;

    GHashTable *open_ports; /* from a PortId to the pad that it feeds, under the object lock */
} GstMcfecRecv;

typedef GstMcfecReceiverBinClass GstMcfecRecvClass;

G_DEFINE_TYPE(GstMcfecRecv, gst_mcfec_recv, GST_TYPE_MCFEC_RECEIVER_BIN)
GST_ELEMENT_REGISTER_DEFINE(mcfecrecv, "mcfecrecv", GST_RANK_NONE, gst_mcfec_recv_get_type())

static GstStaticPadTemplate templates[] = {
    [PORT_SOURCE] =
        GST_STATIC_PAD_TEMPLATE("sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY),
    [PORT_RTCP] =
        GST_STATIC_PAD_TEMPLATE("rtcp_sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY),
    [PORT_REPAIR] =
        GST_STATIC_PAD_TEMPLATE("fec_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("rtcp_src_%u", GST_PAD_SRC, GST_PAD_REQUEST,
                            GST_STATIC_CAPS("application/x-rtcp")),
};

static gboolean open_port(GstMcfecBin *bin, PortId id, GstPad *pad,
                          G_GNUC_UNUSED const McfecEndpoint *endpoint,
                          G_GNUC_UNUSED guint64 bitrate, G_GNUC_UNUSED GError **error)
{
    GST_OBJECT_LOCK(bin);
    g_hash_table_insert(((GstMcfecRecv *)bin)->open_ports, GUINT_TO_POINTER(id), pad);
    GST_OBJECT_UNLOCK(bin);
    return TRUE;
}

static void close_port(GstMcfecBin *bin, PortId id, G_GNUC_UNUSED gboolean drains)
{
    GST_OBJECT_LOCK(bin);
    g_hash_table_remove(((GstMcfecRecv *)bin)->open_ports, GUINT_TO_POINTER(id));
    GST_OBJECT_UNLOCK(bin);
}

static void answer(GstElement *bin, G_GNUC_UNUSED const McfecSourceFlow *flow, guint index,
                   GstBuffer *report, G_GNUC_UNUSED GSocketAddress *sender)
{
    numbered_pad_push_rtcp(bin, index, report);
}

/* Where a sink pad's packets go, or NULL if the session does not listen to its port now. */
static GstPad *get_input(GstObject *bin, GstPad *sink)
{
    GST_OBJECT_LOCK(bin);
    GstPad *input =
        g_hash_table_lookup(((GstMcfecRecv *)bin)->open_ports, gst_pad_get_element_private(sink));
    if (input)
        gst_object_ref(input);
    GST_OBJECT_UNLOCK(bin);
    return input;
}

static GstFlowReturn chain(GstPad *pad, GstObject *bin, GstBuffer *packet)
{
    g_autoptr(GstPad) input = get_input(bin, pad);

    if (input)
        net_source_push(input, packet, 0);
    else
        gst_buffer_unref(packet);
    return GST_FLOW_OK;
}

/* Packets are taken as a socket would give them, so of the events only the end matters. */
static gboolean sink_event(GstPad *pad, GstObject *bin, GstEvent *event)
{
    const PortId id = GPOINTER_TO_UINT(gst_pad_get_element_private(pad));
    const gboolean is_end = GST_EVENT_TYPE(event) == GST_EVENT_EOS;
    g_autoptr(GstPad) input = is_end ? get_input(bin, pad) : NULL;

    gst_event_unref(event);
    if (input)
        net_source_end_stream(input);
    if (is_end && port_kind(id) == PORT_SOURCE)
        numbered_pad_push_rtcp(GST_ELEMENT(bin), port_index(id), NULL);
    return TRUE;
}

static GstPad *request_new_pad(GstElement *element, GstPadTemplate *templ, const gchar *asked,
                               G_GNUC_UNUSED const GstCaps *caps)
{
    g_autofree gchar *name = numbered_pad_choose_name(element, templ, asked);
    GstPad *pad = name ? numbered_pad_new(templ, name) : NULL;

    for (PortKind kind = 0; pad && kind < PORT_KINDS; kind++) {
        if (!g_str_equal(templ->name_template, templates[kind].name_template))
            continue;
        gst_pad_set_element_private(pad, GUINT_TO_POINTER(port_id(kind, numbered_pad_index(pad))));
        gst_pad_set_chain_function(pad, chain);
        gst_pad_set_event_function(pad, sink_event);
    }
    return pad && gst_element_add_pad(element, pad) ? pad : NULL;
}

static void release_pad(GstElement *element, GstPad *pad)
{
    gst_pad_set_active(pad, FALSE);
    gst_element_remove_pad(element, pad);
}

static gboolean check_pad(GstElement *element, GstPad *pad, G_GNUC_UNUSED gpointer data)
{
    GstMcfecBin *bin = (GstMcfecBin *)element;
    const PortId id = GPOINTER_TO_UINT(gst_pad_get_element_private(pad));
    const gboolean is_repair = port_kind(id) == PORT_REPAIR;
    const guint count = (is_repair ? bin->session->repairs : bin->session->sources)->len;

    if (port_index(id) >= count)
        session_bin_warn(bin, "there is a pad %s, but the SDP has %u %s flows, which count from 0",
                         GST_PAD_NAME(pad), count, is_repair ? "repair" : "source");
    return TRUE;
}

/* Only at the start, since a later SDP may well leave a pad idle. */
static void update(GstMcfecBin *bin)
{
    if (!bin->is_built)
        gst_element_foreach_sink_pad(GST_ELEMENT(bin), check_pad, NULL);
    ((GstMcfecBinClass *)gst_mcfec_recv_parent_class)->update(bin);
}

static void finalize(GObject *object)
{
    g_hash_table_unref(((GstMcfecRecv *)object)->open_ports);
    G_OBJECT_CLASS(gst_mcfec_recv_parent_class)->finalize(object);
}

static void gst_mcfec_recv_class_init(GstMcfecRecvClass *klass)
{
    GstElementClass *element_class = GST_ELEMENT_CLASS(klass);

    G_OBJECT_CLASS(klass)->finalize = finalize;
    element_class->request_new_pad = request_new_pad;
    element_class->release_pad = release_pad;
    for (gsize i = 0; i < G_N_ELEMENTS(templates); i++)
        gst_element_class_add_static_pad_template(element_class, &templates[i]);
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "mcfecrecv", 0,
                            "Mission-critical session receiver");
    gst_element_class_set_static_metadata(
        element_class, "Mission-critical session receiver", "Filter/Network/RTP",
        "Receives the session of an SDP from pads, with FEC and SRTP", ELEMENT_AUTHOR);
    klass->parent_class.update = update;
    klass->open_port = open_port;
    klass->close_port = close_port;
    klass->answer = answer;
}

static void gst_mcfec_recv_init(GstMcfecRecv *self)
{
    self->open_ports = g_hash_table_new(NULL, NULL);
}
