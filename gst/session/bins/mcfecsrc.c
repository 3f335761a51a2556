/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-mcfecsrc
 *
 * Receives the session that an SDP describes: UDP, then FEC, then SRTP, then a jitterbuffer as long
 * as the repair window. RTCP sender reports keep the flows in sync. `src_N` gives the RTP of the
 * SDP's Nth source flow, counted from 0. It handles URIs of the form mcfec:///path/to/session.sdp.
 * With `group`, the SDP is a bearer announcement, and it plays that group's calls as maps name
 * them.
 *
 * |[
 * gst-launch-1.0 mcfecsrc location=session.sdp ! decodebin ! videoconvert ! autovideosink
 * gst-play-1.0 mcfec://$PWD/session.sdp
 * ]|
 */
#include "elements.h"
#include "session/bins/receiving.h"
#include "session/playout/pt_demux.h"

#include <string.h>

#define URI_PREFIX "mcfec://"

enum {
    PROP_BIND_ADDRESS = 1,
    PROP_REPORTS,
    PROP_GROUP,
    PROP_FEC,
};

typedef struct GstMcfecSrc {
    GstMcfecBin parent;

    Receiving receiving;
} GstMcfecSrc;

typedef GstMcfecBinClass GstMcfecSrcClass;

static void uri_handler_init(gpointer iface, gpointer data);

G_DEFINE_TYPE_WITH_CODE(GstMcfecSrc, gst_mcfec_src, GST_TYPE_MCFEC_BIN,
                        G_IMPLEMENT_INTERFACE(GST_TYPE_URI_HANDLER, uri_handler_init))
GST_ELEMENT_REGISTER_DEFINE(mcfecsrc, "mcfecsrc", GST_RANK_PRIMARY, gst_mcfec_src_get_type())

static GstStaticPadTemplate templates[] = {
    GST_STATIC_PAD_TEMPLATE("src_%u", GST_PAD_SRC, GST_PAD_SOMETIMES, GST_STATIC_CAPS_ANY),
    GST_STATIC_PAD_TEMPLATE("src_%u_%u", GST_PAD_SRC, GST_PAD_SOMETIMES,
                            GST_STATIC_CAPS("application/x-rtp")),
};

static gboolean has_linked_pad(GstElement *element)
{
    gboolean found = FALSE;

    GST_OBJECT_LOCK(element);
    for (const GList *pad = element->srcpads; pad && !found; pad = pad->next)
        found = gst_pad_is_linked(pad->data);
    GST_OBJECT_UNLOCK(element);
    return found;
}

/* As with a demuxer, it is an error only if no flow at all is wanted. */
static GstPadProbeReturn drop_if_unwanted(GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                          gpointer self)
{
    return !gst_pad_is_linked(pad) && has_linked_pad(self) ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static gboolean copy_event(G_GNUC_UNUSED GstPad *pad, GstEvent **event, gpointer ghost)
{
    gst_pad_store_sticky_event(ghost, *event);
    return TRUE;
}

static void expose(GstElement *self, const gchar *template, const gchar *name, GstPad *target)
{
    GstPad *pad =
        gst_ghost_pad_new_from_template(name, target, gst_element_get_pad_template(self, template));

    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST,
                      drop_if_unwanted, self, NULL);
    if (gst_pad_is_active(target)) {
        gst_pad_set_active(pad, TRUE);
        gst_pad_sticky_events_foreach(target, copy_event, pad);
    }
    gst_element_add_pad(self, pad);
}

static gchar *further_pad_name(gpointer index, GstPad *target)
{
    return g_strdup_printf("src_%u%s", GPOINTER_TO_UINT(index),
                           GST_PAD_NAME(target) + strlen("src"));
}

static void on_further_type(GstElement *outflow, GstPad *target, gpointer index)
{
    g_autofree gchar *name = further_pad_name(index, target);

    expose(GST_ELEMENT_PARENT(outflow), "src_%u_%u", name, target);
}

static void on_type_gone(GstElement *outflow, GstPad *target, gpointer index)
{
    GstElement *self = GST_ELEMENT_PARENT(outflow);
    g_autofree gchar *name =
        self && GST_PAD_IS_SRC(target) ? further_pad_name(index, target) : NULL;
    g_autoptr(GstPad) pad = name ? gst_element_get_static_pad(self, name) : NULL;

    if (pad)
        gst_element_remove_pad(self, pad);
}

static void expose_flow(GstElement *self, guint index, const Tail *tail)
{
    g_autofree gchar *name = g_strdup_printf("src_%u", index);
    g_autoptr(GstPad) target = gst_element_get_static_pad(tail->element, tail->pad);

    if (GST_IS_MCFEC_OUTFLOW(tail->element)) {
        g_signal_connect(tail->element, "pad-added", G_CALLBACK(on_further_type),
                         GUINT_TO_POINTER(index));
        g_signal_connect(tail->element, "pad-removed", G_CALLBACK(on_type_gone),
                         GUINT_TO_POINTER(index));
    }
    expose(self, "src_%u", name, target);
}

static void build(GstMcfecBin *bin)
{
    GstMcfecSrc *self = (GstMcfecSrc *)bin;
    g_autofree Tail *tails = receiving_build(&self->receiving, bin);

    if (bin->build_error)
        return;
    for (guint i = 0; i < bin->session->sources->len; i++)
        if (tails[i].element)
            expose_flow(GST_ELEMENT(self), i, &tails[i]);
    gst_element_no_more_pads(GST_ELEMENT(self));
}

static void unbuild(GstMcfecBin *self)
{
    while (GST_ELEMENT(self)->srcpads)
        gst_element_remove_pad(GST_ELEMENT(self), GST_ELEMENT(self)->srcpads->data);
}

static void add_stats(GstMcfecBin *bin, GstStructure *sum)
{
    receiving_add_stats(&((GstMcfecSrc *)bin)->receiving, sum);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    Receiving *receiving = &((GstMcfecSrc *)object)->receiving;

    GST_OBJECT_LOCK(object);
    if (id == PROP_BIND_ADDRESS) {
        g_free(receiving->intakes.bind_address);
        receiving->intakes.bind_address = g_value_dup_string(value);
    } else if (id == PROP_REPORTS) {
        receiving->reports = g_value_get_boolean(value);
    } else if (id == PROP_GROUP) {
        g_free(receiving->group);
        receiving->group = g_value_dup_string(value);
    } else if (id == PROP_FEC) {
        receiving->uses_fec = g_value_get_boolean(value);
    } else {
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    }
    GST_OBJECT_UNLOCK(object);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    const Receiving *receiving = &((GstMcfecSrc *)object)->receiving;

    GST_OBJECT_LOCK(object);
    if (id == PROP_BIND_ADDRESS)
        g_value_set_string(value, receiving->intakes.bind_address);
    else if (id == PROP_REPORTS)
        g_value_set_boolean(value, receiving->reports);
    else if (id == PROP_GROUP)
        g_value_set_string(value, receiving->group);
    else if (id == PROP_FEC)
        g_value_set_boolean(value, receiving->uses_fec);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    GST_OBJECT_UNLOCK(object);
}

static void finalize(GObject *object)
{
    g_free(((GstMcfecSrc *)object)->receiving.intakes.bind_address);
    g_free(((GstMcfecSrc *)object)->receiving.group);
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

    if (path && session_bin_set_location((GstMcfecBin *)handler, path))
        return TRUE;
    g_set_error(error, GST_URI_ERROR, GST_URI_ERROR_BAD_URI,
                "Expected " URI_PREFIX "/path/to/session.sdp, in the NULL state");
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
    const GParamFlags flags = G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS;

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
    g_object_class_install_property(
        object_class, PROP_BIND_ADDRESS,
        g_param_spec_string("bind-address", "Bind address",
                            "The address to listen on for unicast flows (empty = the SDP's if it "
                            "is this machine's, else all)",
                            NULL, flags));
    g_object_class_install_property(
        object_class, PROP_REPORTS,
        g_param_spec_boolean("reports", "Reports",
                             "Send RTCP receiver reports even if the SDP does not ask for them",
                             FALSE, flags));
    g_object_class_install_property(
        object_class, PROP_GROUP,
        g_param_spec_string(
            "group", "Group",
            "With a bearer announcement: the URI of the group whose calls to follow", NULL, flags));
    g_object_class_install_property(
        object_class, PROP_FEC,
        g_param_spec_boolean("fec", "FEC", "Use the repair flows, and wait for them", TRUE, flags));
    for (gsize i = 0; i < G_N_ELEMENTS(templates); i++)
        gst_element_class_add_static_pad_template(GST_ELEMENT_CLASS(klass), &templates[i]);
    GST_DEBUG_CATEGORY_INIT(klass->category, "mcfecsrc", 0, "Mission-critical session source");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Mission-critical session source", "Source/Network",
        "Receives the session of an SDP, with FEC and SRTP", ELEMENT_AUTHOR);
    klass->build = build;
    klass->unbuild = unbuild;
    klass->add_stats = add_stats;
}

static void gst_mcfec_src_init(GstMcfecSrc *self)
{
    self->receiving.uses_fec = TRUE;
    GST_OBJECT_FLAG_SET(self, GST_ELEMENT_FLAG_SOURCE);
}
