/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecsend
 * @title: mcfecsend
 * @short_description: Send the session of an SDP to pads
 *
 * This is mcfecsink with pads in the place of its sockets. `sink_N` takes the RTP of the SDP's Nth
 * source flow. Its UDP payloads then leave on `src_N`, and those of the Nth repair flow on `fec_N`.
 * Sender reports that have a port of their own leave on the request pad `rtcp_src_N`, and
 * `rtcp_sink_N` takes what receivers answer.
 *
 * |[
 * gst-launch-1.0 videotestsrc is-live=true ! x264enc tune=zerolatency \
 *     ! rtph264pay config-interval=-1 ! mcfecsend name=send location=session.sdp \
 *     send.src_0 ! udpsink host=127.0.0.1 port=5000 \
 *     send.fec_0 ! udpsink host=127.0.0.1 port=5002 async=false
 * ]|
 */
#include "elements.h"
#include "session/bins/flow_pads.h"
#include "session/bins/numbered_pads.h"
#include "session/bins/sender_bin.h"

typedef struct GstMcfecSend {
    GstMcfecSenderBin parent;

    GHashTable *listeners;  /* from a flow's index to its RTCP sender, under the object lock */
    GQueue new_repair_pads; /* during an update */
} GstMcfecSend;

typedef GstMcfecSenderBinClass GstMcfecSendClass;

G_DEFINE_TYPE(GstMcfecSend, gst_mcfec_send, GST_TYPE_MCFEC_SENDER_BIN)
GST_ELEMENT_REGISTER_DEFINE(mcfecsend, "mcfecsend", GST_RANK_NONE, gst_mcfec_send_get_type())

static GstStaticPadTemplate templates[] = {
    GST_STATIC_PAD_TEMPLATE("src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("fec_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("rtcp_src_%u", GST_PAD_SRC, GST_PAD_REQUEST,
                            GST_STATIC_CAPS("application/x-rtcp")),
    GST_STATIC_PAD_TEMPLATE("rtcp_sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY),
};

static gchar *name_of(PortId id)
{
    return g_strdup_printf("%s_%u", port_kind(id) == PORT_REPAIR ? "fec" : "src", port_index(id));
}

/* A flow's reports end with it. */
static GstPadProbeReturn end_reports(GstPad *pad, GstPadProbeInfo *info,
                                     G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GstElement) bin =
        GST_EVENT_TYPE(info->data) == GST_EVENT_EOS ? gst_pad_get_parent_element(pad) : NULL;

    if (bin)
        numbered_pad_push_rtcp(bin, numbered_pad_index(pad), NULL);
    return GST_PAD_PROBE_OK;
}

static void open_output(Parts *parts, PortId id, GstPad *target)
{
    GstElement *bin = GST_ELEMENT(parts->bin);
    const gboolean is_repair = port_kind(id) == PORT_REPAIR;
    g_autofree gchar *name = name_of(id);
    GstPad *pad = pad_of(bin, name);

    if (pad) {
        gst_ghost_pad_set_target(GST_GHOST_PAD(pad), target);
        return;
    }
    pad = gst_ghost_pad_new_from_template(
        name, target, gst_element_get_pad_template(bin, templates[is_repair].name_template));
    if (is_repair) {
        g_queue_push_tail(&((GstMcfecSend *)bin)->new_repair_pads, pad);
        return;
    }
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, end_reports, NULL, NULL);
    gst_element_add_pad(bin, pad);
}

static void close_output(GstMcfecBin *bin, PortId id)
{
    g_autofree gchar *name = name_of(id);

    gst_ghost_pad_set_target(GST_GHOST_PAD(pad_of(GST_ELEMENT(bin), name)), NULL);
    GST_OBJECT_LOCK(bin);
    if (port_kind(id) == PORT_SOURCE)
        g_hash_table_remove(((GstMcfecSend *)bin)->listeners, GUINT_TO_POINTER(port_index(id)));
    GST_OBJECT_UNLOCK(bin);
}

static void hear_reports(GstMcfecBin *bin, guint index, GstElement *rtcp_sender)
{
    GST_OBJECT_LOCK(bin);
    g_hash_table_insert(((GstMcfecSend *)bin)->listeners, GUINT_TO_POINTER(index), rtcp_sender);
    GST_OBJECT_UNLOCK(bin);
}

static GstFlowReturn take_report(GstPad *pad, GstObject *bin, GstBuffer *report)
{
    const guint index = numbered_pad_index(pad);

    GST_OBJECT_LOCK(bin);
    g_autoptr(GstElement) sender =
        g_hash_table_lookup(((GstMcfecSend *)bin)->listeners, GUINT_TO_POINTER(index));
    if (sender)
        gst_object_ref(sender);
    GST_OBJECT_UNLOCK(bin);
    if (sender)
        rtcp_sender_take(sender, report);
    else
        gst_buffer_unref(report);
    return GST_FLOW_OK;
}

static gboolean drop_event(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstObject *bin, GstEvent *event)
{
    gst_event_unref(event);
    return TRUE;
}

static GstPad *request_new_pad(GstElement *element, GstPadTemplate *templ, const gchar *asked,
                               const GstCaps *caps)
{
    if (!g_str_has_prefix(templ->name_template, "rtcp"))
        return GST_ELEMENT_CLASS(gst_mcfec_send_parent_class)
            ->request_new_pad(element, templ, asked, caps);

    g_autofree gchar *name = numbered_pad_choose_name(element, templ, asked);
    GstPad *pad = name ? numbered_pad_new(templ, name) : NULL;
    if (pad && GST_PAD_IS_SINK(pad)) {
        gst_pad_set_chain_function(pad, take_report);
        gst_pad_set_event_function(pad, drop_event);
    }
    return pad && gst_element_add_pad(element, pad) ? pad : NULL;
}

static void release_pad(GstElement *element, GstPad *pad)
{
    if (GST_IS_GHOST_PAD(pad)) {
        GST_ELEMENT_CLASS(gst_mcfec_send_parent_class)->release_pad(element, pad);
        return;
    }
    gst_pad_set_active(pad, FALSE);
    gst_element_remove_pad(element, pad);
}

/* gst-launch links the first pad that appears, so repair's come last. */
static void update(GstMcfecBin *bin)
{
    ((GstMcfecBinClass *)gst_mcfec_send_parent_class)->update(bin);
    for (GstPad *pad; (pad = g_queue_pop_head(&((GstMcfecSend *)bin)->new_repair_pads));)
        gst_element_add_pad(GST_ELEMENT(bin), pad);
    flow_pads_remove_unused(GST_ELEMENT(bin));
}

static void clear(GstMcfecBin *bin)
{
    ((GstMcfecBinClass *)gst_mcfec_send_parent_class)->clear(bin);
    flow_pads_remove_unused(GST_ELEMENT(bin));
}

static void finalize(GObject *object)
{
    g_hash_table_unref(((GstMcfecSend *)object)->listeners);
    G_OBJECT_CLASS(gst_mcfec_send_parent_class)->finalize(object);
}

static void gst_mcfec_send_class_init(GstMcfecSendClass *klass)
{
    GstElementClass *element_class = GST_ELEMENT_CLASS(klass);

    G_OBJECT_CLASS(klass)->finalize = finalize;
    element_class->request_new_pad = request_new_pad;
    element_class->release_pad = release_pad;
    for (gsize i = 0; i < G_N_ELEMENTS(templates); i++)
        gst_element_class_add_static_pad_template(element_class, &templates[i]);
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "mcfecsend", 0,
                            "Mission-critical session sender");
    gst_element_class_set_static_metadata(
        element_class, "Mission-critical session sender", "Filter/Network/RTP",
        "Sends the session of an SDP to pads, with SRTP and FEC", ELEMENT_AUTHOR);
    klass->parent_class.update = update;
    klass->parent_class.clear = clear;
    klass->outputs = (OutputOps){ open_output, close_output };
    klass->send_report = numbered_pad_push_rtcp;
    klass->hear_reports = hear_reports;
}

static void gst_mcfec_send_init(GstMcfecSend *self)
{
    self->listeners = g_hash_table_new(NULL, NULL);
}
