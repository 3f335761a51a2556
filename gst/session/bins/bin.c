/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/bin.h"

#include "session/bins/stats_sum.h"
#include "session/calls/announcement.h"
#include "session/sdp/crypto.h"
#include "support/read_file.h"

#include <string.h>

G_DEFINE_ABSTRACT_TYPE(GstMcfecBin, gst_mcfec_bin, GST_TYPE_BIN)

static GstMcfecBinClass *class_of(GstMcfecBin *self)
{
    return (GstMcfecBinClass *)G_OBJECT_GET_CLASS(self);
}

#define GST_CAT_DEFAULT (class_of(self)->category)

typedef struct Kept {
    gpointer data;
    GDestroyNotify free_data;
} Kept;

enum {
    PROP_SDP = 1,
    PROP_LOCATION,
    PROP_REPAIR_LOCATION,
    PROP_MULTICAST_IFACE,
    PROP_STATS,
    FIRST_KEYS_PROP,
};

GstElement *session_bin_add(GstMcfecBin *self, const gchar *factory, const gchar *first_property,
                            ...)
{
    GstElement *element = self->build_error ? NULL : gst_element_factory_make(factory, NULL);
    va_list args;

    if (!element) {
        if (!self->build_error)
            g_set_error(&self->build_error, GST_CORE_ERROR, GST_CORE_ERROR_MISSING_PLUGIN,
                        "the element %s is not installed", factory);
        return NULL;
    }
    va_start(args, first_property);
    g_object_set_valist(G_OBJECT(element), first_property, args);
    va_end(args);
    gst_bin_add(GST_BIN(self), element);
    return element;
}

GstElement *session_bin_add_codec(GstMcfecBin *self, const McfecRepairFlow *repair,
                                  gboolean encoder)
{
    const gboolean blocks =
        repair->code.scheme == MCFEC_REED_SOLOMON || code_is_raptor(repair->code);
    g_autofree gchar *factory =
        g_strconcat(blocks ? "block" : "rlc", encoder ? "fecenc" : "fecdec", NULL);
    GstElement *codec =
        session_bin_add(self, factory, blocks ? "scheme" : "field", repair->code.scheme, "framing",
                        repair->code.framing, "symbol-size", repair->symbol_bytes, "latency",
                        repair->window_ms, NULL);

    GST_DEBUG_OBJECT(self, "%s serves the repair flow of %s port %u, with a window of %u ms",
                     codec ? GST_ELEMENT_NAME(codec) : "nothing",
                     GST_STR_NULL(repair->endpoint.address), repair->endpoint.port,
                     repair->window_ms);
    stats_sum_enrol(codec, "");
    /* The gaps that are left behind the jitterbuffer include a decoder's, and are exact. */
    stats_sum_omit(codec, "lost");
    g_hash_table_insert(self->codecs, (gpointer)repair, codec);
    return codec;
}

GstElement *session_bin_add_srtp(GstMcfecBin *self, const McfecCrypto *crypto, gboolean encoder)
{
    GstElement *srtp = session_bin_add(self, encoder ? "mcsrtpenc" : "mcsrtpdec", "roc-interval",
                                       crypto->roc_interval, NULL);

    if (!srtp)
        return NULL;
    /* Each call has new SSRCs, and a listener may hear any number of calls. */
    if (!encoder && announcement_subchannel(self->session))
        g_object_set(srtp, "forget-ssrcs", TRUE, NULL);
    GST_DEBUG_OBJECT(self, "%s uses %s", GST_ELEMENT_NAME(srtp), crypto->suite);
    srtp_set_keys(srtp, crypto);
    if (!crypto->key_count)
        bin_keys_add_media(&self->keys, srtp);
    if (encoder && class_of(self)->prepare_encryption)
        class_of(self)->prepare_encryption(self, srtp);
    stats_sum_enrol(srtp, "srtp-");
    return srtp;
}

GstElement *session_bin_add_srtcp(GstMcfecBin *self, const McfecCrypto *crypto, gboolean encoder)
{
    GstElement *srtp = session_bin_add_srtp(self, crypto, encoder);

    stats_sum_enrol(srtp, "srtcp-");
    return srtp;
}

GstElement *session_bin_add_maps_decoder(GstMcfecBin *self, const McfecCrypto *crypto)
{
    GstElement *srtcp = NULL;

    if (crypto->suite)
        srtcp = session_bin_add_srtp(self, crypto, FALSE);
    else if (self->keys.file.msccks.count)
        srtcp = self->keys.maps =
            session_bin_add(self, "mcsrtpdec", "roc-interval", 0, "forget-ssrcs", TRUE, NULL);
    bin_keys_refresh(&self->keys);
    stats_sum_enrol(srtcp, "control-");
    return srtcp;
}

void session_bin_extend_rtcp(Tail *tail, GstElement *srtp)
{
    if (srtp)
        gst_element_link_pads(tail->element, tail->pad, srtp, "rtcp_sink");
    *tail = (Tail){ srtp, "rtcp_src" };
}

void tail_probe(const Tail *tail, GstPadProbeType type, GstPadProbeCallback callback, gpointer data)
{
    g_autoptr(GstPad) pad = gst_element_get_static_pad(tail->element, tail->pad);

    gst_pad_add_probe(pad, type, callback, data, NULL);
}

void session_bin_extend(GstMcfecBin *self, Tail *tail, GstElement *element, gint flow)
{
    gchar sink[sizeof(tail->pad)];

    g_snprintf(sink, sizeof(sink), flow > 0 ? "sink_%d" : "sink", flow);
    if (!self->build_error && !gst_element_link_pads(tail->element, tail->pad, element, sink))
        g_set_error(&self->build_error, MCFEC_SESSION_ERROR, 0,
                    "flow ID %d is used twice under one repair flow", flow);
    if (!self->build_error)
        GST_DEBUG_OBJECT(self, "%s.%s feeds %s.%s", GST_ELEMENT_NAME(tail->element), tail->pad,
                         GST_ELEMENT_NAME(element), sink);
    tail->element = element;
    g_snprintf(tail->pad, sizeof(tail->pad), flow > 0 ? "src_%d" : "src", flow);
}

gboolean session_bin_report(GstMcfecBin *self)
{
    g_autoptr(GError) error = g_steal_pointer(&self->build_error);

    if (error)
        GST_ELEMENT_ERROR(self, RESOURCE, SETTINGS,
                          ("Cannot open the session: %s.", error->message), (NULL));
    return !error;
}

void session_bin_keep(GstMcfecBin *self, gpointer data, GDestroyNotify free_data)
{
    g_queue_push_head(&self->kept, g_memdup2(&(Kept){ data, free_data }, sizeof(Kept)));
}

static void free_kept(gpointer data)
{
    g_autofree Kept *kept = data;

    kept->free_data(kept->data);
}

void session_bin_warn(GstMcfecBin *self, const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree gchar *text = g_strdup_vprintf(format, args);
    va_end(args);
    GST_ELEMENT_WARNING(self, RESOURCE, SETTINGS, ("In the session, %s.", text), (NULL));
}

static void take_apart(GstMcfecBin *self)
{
    g_rec_mutex_lock(&self->parts_lock);
    class_of(self)->unbuild(self);
    bin_keys_forget_elements(&self->keys);
    self->is_built = FALSE;
    while (GST_BIN_CHILDREN(self)) {
        GstElement *child = GST_BIN_CHILDREN(self)->data;

        gst_element_set_state(child, GST_STATE_NULL);
        gst_bin_remove(GST_BIN(self), child);
    }
    g_hash_table_remove_all(self->codecs);
    g_queue_clear_full(&self->kept, free_kept);
    g_rec_mutex_unlock(&self->parts_lock);
}

static void take_session(GstMcfecBin *self, McfecSession *session, GError *fault)
{
    GST_OBJECT_LOCK(self);
    g_clear_pointer(&self->session, mcfec_session_unref);
    g_clear_error(&self->fault);
    self->session = session;
    self->fault = fault;
    GST_OBJECT_UNLOCK(self);
}

static void parse_text(GstMcfecBin *self)
{
    GError *fault = NULL;
    McfecSession *session = session_parse_bytes(self->text, bin_keys_have_gmk(&self->keys), &fault);

    if (self->location)
        session_blame_files(&fault, self->location, self->repair_location);
    take_session(self, session, fault);
}

/* Keys may have been set after the SDP, and change what it means. */
static gboolean settle_session(GstMcfecBin *self)
{
    if (!bin_keys_check(&self->keys, class_of(self)->sends, &self->build_error))
        return FALSE;
    if (self->text && (!self->session || self->session->has_gmk != bin_keys_have_gmk(&self->keys)))
        parse_text(self);
    if (!self->session)
        self->build_error = self->fault
                                ? g_error_copy(self->fault)
                                : g_error_new(MCFEC_SESSION_ERROR, 0, "set sdp or location");
    return self->session != NULL;
}

static void build(GstMcfecBin *self)
{
    g_rec_mutex_lock(&self->parts_lock);
    if (settle_session(self)) {
        for (guint i = 0; i < self->session->warnings->len; i++)
            session_bin_warn(self, "%s", (gchar *)g_ptr_array_index(self->session->warnings, i));
        self->keys.service_in_use =
            self->keys.service ? self->keys.service : session_service(self->session);
        class_of(self)->build(self);
        self->is_built = TRUE;
    }
    g_rec_mutex_unlock(&self->parts_lock);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecBin *self = (GstMcfecBin *)element;
    GstStateChangeReturn result = GST_STATE_CHANGE_FAILURE;

    if (transition == GST_STATE_CHANGE_NULL_TO_READY)
        build(self);
    if (session_bin_report(self))
        result = GST_ELEMENT_CLASS(gst_mcfec_bin_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_READY_TO_NULL ||
        (transition == GST_STATE_CHANGE_NULL_TO_READY && result == GST_STATE_CHANGE_FAILURE))
        take_apart(self);
    return result;
}

static gboolean may_change_session(GstMcfecBin *self)
{
    if (GST_STATE(self) != GST_STATE_NULL)
        GST_ELEMENT_WARNING(self, RESOURCE, BUSY,
                            ("The session can be changed only in the NULL state."), (NULL));
    return GST_STATE(self) == GST_STATE_NULL;
}

static void set_string(GstMcfecBin *self, gchar **field, const gchar *value)
{
    gchar *copy = g_strdup(value);

    GST_OBJECT_LOCK(self);
    g_free(*field);
    *field = copy;
    GST_OBJECT_UNLOCK(self);
}

/* From the text, or else from the files. */
static void read_session(GstMcfecBin *self, const gchar *text)
{
    GError *fault = NULL;

    g_rec_mutex_lock(&self->parts_lock);
    g_clear_pointer(&self->text, g_bytes_unref);
    if (text)
        self->text = g_bytes_new(text, strlen(text));
    else if (self->location)
        self->text = session_read_files(self->location, self->repair_location, &fault);
    if (self->text)
        parse_text(self);
    else
        take_session(self, NULL, fault);
    g_rec_mutex_unlock(&self->parts_lock);
}

static gboolean set_session(GstMcfecBin *self, const gchar *location, const gchar *text)
{
    if (!may_change_session(self))
        return FALSE;
    set_string(self, &self->location, location);
    read_session(self, text);
    return TRUE;
}

gboolean session_bin_set_location(GstMcfecBin *self, const gchar *location)
{
    return set_session(self, location, NULL);
}

static void set_repair_location(GstMcfecBin *self, const gchar *location)
{
    if (!may_change_session(self))
        return;
    set_string(self, &self->repair_location, location);
    if (self->location)
        read_session(self, NULL);
}

static GstStructure *sum_stats(GstMcfecBin *self)
{
    GstStructure *sum = gst_structure_new_empty("application/x-mcfec-session-stats");

    g_rec_mutex_lock(&self->parts_lock);
    stats_sum_add_children(sum, GST_BIN(self));
    class_of(self)->add_stats(self, sum);
    g_rec_mutex_unlock(&self->parts_lock);
    return sum;
}

static void set_key_property(GstMcfecBin *self, guint id, const GValue *value)
{
    g_rec_mutex_lock(&self->parts_lock);
    bin_keys_set(&self->keys, id, value);
    g_rec_mutex_unlock(&self->parts_lock);
    /* A property that cannot be read gives no notice of its own. */
    if (id == KEYS_PROP_GMK)
        g_object_notify(G_OBJECT(self), "gmk-id");
}

/* This runs once for each g_object_set(), so a key, its ID and its RAND change together. */
static void dispatch_properties_changed(GObject *object, guint count, GParamSpec **pspecs)
{
    GstMcfecBin *self = (GstMcfecBin *)object;
    g_autoptr(GError) fault = NULL;

    g_rec_mutex_lock(&self->parts_lock);
    if (self->keys.have_changed && self->is_built &&
        bin_keys_check(&self->keys, class_of(self)->sends, &fault)) {
        if (bin_keys_have_gmk(&self->keys) && !self->session->has_gmk)
            g_set_error(&fault, MCFEC_SESSION_ERROR, 0,
                        "a group's first key must be there from the start");
        else if (self->keys.file.msccks.count && self->keys.has_plain_maps)
            g_set_error(&fault, MCFEC_SESSION_ERROR, 0,
                        "the first mscck must be there from the start, so maps are still plain");
        bin_keys_refresh(&self->keys);
    }
    self->keys.have_changed = FALSE;
    g_rec_mutex_unlock(&self->parts_lock);
    if (fault)
        GST_ELEMENT_WARNING(self, RESOURCE, SETTINGS,
                            ("The keys stay as they were: %s.", fault->message), (NULL));
    G_OBJECT_CLASS(gst_mcfec_bin_parent_class)->dispatch_properties_changed(object, count, pspecs);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecBin *self = (GstMcfecBin *)object;

    switch (id) {
    case PROP_SDP:
        set_session(self, NULL, g_value_get_string(value));
        break;
    case PROP_LOCATION:
        set_session(self, g_value_get_string(value), NULL);
        break;
    case PROP_REPAIR_LOCATION:
        set_repair_location(self, g_value_get_string(value));
        break;
    case PROP_MULTICAST_IFACE:
        set_string(self, &self->interface, g_value_get_string(value));
        break;
    default:
        if (id >= FIRST_KEYS_PROP && id < FIRST_KEYS_PROP + KEYS_PROPS)
            set_key_property(self, id - FIRST_KEYS_PROP, value);
        else
            G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    }
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecBin *self = (GstMcfecBin *)object;

    if (id == PROP_STATS) {
        g_value_take_boxed(value, sum_stats(self));
        return;
    }
    if (id >= FIRST_KEYS_PROP && id < FIRST_KEYS_PROP + KEYS_PROPS) {
        g_rec_mutex_lock(&self->parts_lock);
        bin_keys_get(&self->keys, id - FIRST_KEYS_PROP, value);
        g_rec_mutex_unlock(&self->parts_lock);
        return;
    }
    GST_OBJECT_LOCK(self);
    if (id == PROP_SDP)
        g_value_take_string(value, self->session ? mcfec_session_to_text(self->session) : NULL);
    else if (id == PROP_REPAIR_LOCATION)
        g_value_set_string(value, self->repair_location);
    else if (id == PROP_LOCATION || id == PROP_MULTICAST_IFACE)
        g_value_set_string(value, id == PROP_LOCATION ? self->location : self->interface);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    GST_OBJECT_UNLOCK(self);
}

static void finalize(GObject *object)
{
    GstMcfecBin *self = (GstMcfecBin *)object;

    g_clear_pointer(&self->session, mcfec_session_unref);
    g_clear_error(&self->fault);
    g_clear_pointer(&self->text, g_bytes_unref);
    bin_keys_clear(&self->keys);
    g_free(self->location);
    g_free(self->repair_location);
    g_free(self->interface);
    g_hash_table_unref(self->codecs);
    g_queue_clear_full(&self->kept, free_kept);
    g_rec_mutex_clear(&self->parts_lock);
    g_free(self->cname);
    G_OBJECT_CLASS(gst_mcfec_bin_parent_class)->finalize(object);
}

static void gst_mcfec_bin_class_init(GstMcfecBinClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);
    const GParamFlags flags = G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS;

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->dispatch_properties_changed = dispatch_properties_changed;
    object_class->finalize = finalize;
    bin_keys_install(object_class, FIRST_KEYS_PROP);
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
    g_object_class_install_property(
        object_class, PROP_SDP,
        g_param_spec_string("sdp", "SDP",
                            "The session's description; it reads back without its keys", NULL,
                            flags));
    g_object_class_install_property(
        object_class, PROP_LOCATION,
        g_param_spec_string("location", "Location", "An SDP file, in place of sdp", NULL, flags));
    g_object_class_install_property(
        object_class, PROP_REPAIR_LOCATION,
        g_param_spec_string("repair-location", "Repair location",
                            "A second SDP file, if the repair flow has one of its own", NULL,
                            flags));
    g_object_class_install_property(
        object_class, PROP_MULTICAST_IFACE,
        g_param_spec_string(
            "multicast-iface", "Multicast interface",
            "The network interface for multicast and link-local addresses (empty = by route)", NULL,
            flags));
    g_object_class_install_property(
        object_class, PROP_STATS,
        g_param_spec_boxed("stats", "Statistics", "The sums of the parts' counts",
                           GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
}

static void gst_mcfec_bin_init(GstMcfecBin *self)
{
    self->codecs = g_hash_table_new(NULL, NULL);
    g_rec_mutex_init(&self->parts_lock);
    self->cname = g_uuid_string_random();
    gst_bin_set_suppressed_flags(GST_BIN(self), GST_ELEMENT_FLAG_SOURCE | GST_ELEMENT_FLAG_SINK);
}
