/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcSrtp
 * @title: GstMcSrtp
 * @short_description: What the SRTP elements share
 *
 * The base of mcsrtpenc and mcsrtpdec.
 */
#include "base.h"

#include "caps.h"

#include <string.h>

enum {
    PROP_STATS = SRTP_SETTINGS_END
};

static GstElementClass *parent_class;

static const gchar *const plain_types[] = { "application/x-rtp", "application/x-rtcp" };
static const gchar *const secure_types[] = { "application/x-srtp", "application/x-srtcp" };
static const gchar *const sink_names[] = { "sink", "rtcp_sink" };
static const gchar *const src_names[] = { "src", "rtcp_src" };
static const gchar *const verdict_names[VERDICT_COUNT] = {
    [VERDICT_PASSED] = "passed",
    [VERDICT_INVALID] = "invalid",
    [VERDICT_REPLAYED] = "replayed",
    [VERDICT_UNAUTHENTICATED] = "unauthenticated",
};

static gboolean is_rtcp(const GstMcSrtp *self, const GstPad *pad)
{
    return pad == self->sinkpads[1] || pad == self->srcpads[1];
}

static GstPad *other_pad(const GstMcSrtp *self, const GstPad *pad)
{
    return (GST_PAD_IS_SINK(pad) ? self->srcpads : self->sinkpads)[is_rtcp(self, pad)];
}

static Verdict judge(GstMcSrtp *self, GstBuffer *buffer, Packet *p)
{
    if (!packet_has_header(p)) {
        GST_DEBUG_OBJECT(self, "invalid: %" G_GSIZE_FORMAT " bytes that are not RTP or RTCP",
                         p->size);
        return VERDICT_INVALID;
    }

    const Verdict verdict = mc_srtp_class_of(self)->process(self, buffer, p);
    const GstDebugLevel level = verdict == VERDICT_PASSED ? GST_LEVEL_LOG : GST_LEVEL_DEBUG;
    if (p->is_rtcp)
        GST_CAT_LEVEL_LOG(GST_CAT_DEFAULT, level, self, "%s: RTCP of SSRC %08x",
                          verdict_names[verdict], packet_ssrc(p));
    else
        GST_CAT_LEVEL_LOG(GST_CAT_DEFAULT, level, self, "%s: seqnum %u of SSRC %08x",
                          verdict_names[verdict], packet_sequence(p), packet_ssrc(p));
    return verdict;
}

/* Puts the result in the packet's place, or NULL if it is dropped. Returns FALSE on an error. */
static gboolean transform(GstBuffer **in_out, G_GNUC_UNUSED guint index, gpointer pad)
{
    GstMcSrtp *self = (GstMcSrtp *)GST_PAD_PARENT(pad);
    g_autoptr(GstBuffer) buffer = g_steal_pointer(in_out);
    const gsize size = MIN(gst_buffer_get_size(buffer), G_MAXUINT16 + 1);
    Packet p = { g_malloc(size + MAX_GROWTH_BYTES), size, is_rtcp(self, pad) };
    Verdict verdict = VERDICT_INVALID;

    gst_buffer_extract(buffer, 0, p.data, size);
    g_mutex_lock(&self->lock);
    const gchar *fault = self->key_fault;
    if (!fault) {
        verdict = judge(self, buffer, &p);
        self->verdicts[verdict]++;
    }
    const gchar *warning = g_steal_pointer(&self->warning);
    g_mutex_unlock(&self->lock);

    if (warning)
        GST_ELEMENT_WARNING(self, STREAM, DECRYPT, ("%s", warning), (NULL));
    if (fault)
        GST_ELEMENT_ERROR(self, LIBRARY, SETTINGS, ("Cannot use SRTP: %s.", fault), (NULL));
    if (verdict != VERDICT_PASSED) {
        g_free(p.data);
        return !fault;
    }
    *in_out = gst_buffer_new_wrapped(p.data, p.size);
    gst_buffer_copy_into(*in_out, buffer, GST_BUFFER_COPY_METADATA, 0, -1);
    return TRUE;
}

static GstFlowReturn chain(GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    if (!transform(&buffer, 0, pad))
        return GST_FLOW_ERROR;
    return buffer ? gst_pad_push(other_pad((GstMcSrtp *)parent, pad), buffer) : GST_FLOW_OK;
}

static GstFlowReturn chain_list(GstPad *pad, GstObject *parent, GstBufferList *in)
{
    g_autoptr(GstBufferList) list = gst_buffer_list_make_writable(in);

    if (!gst_buffer_list_foreach(list, transform, pad))
        return GST_FLOW_ERROR;
    if (!gst_buffer_list_length(list))
        return GST_FLOW_OK;
    return gst_pad_push_list(other_pad((GstMcSrtp *)parent, pad), g_steal_pointer(&list));
}

static gboolean query(GstPad *pad, GstObject *parent, GstQuery *q)
{
    GstCaps *filter;

    if (GST_QUERY_TYPE(q) != GST_QUERY_CAPS)
        return gst_pad_query_default(pad, parent, q);

    g_autoptr(GstCaps) beyond = gst_pad_peer_query_caps(other_pad((GstMcSrtp *)parent, pad), NULL);
    g_autoptr(GstCaps) caps = caps_for_pad(pad, beyond);
    gst_query_parse_caps(q, &filter);
    if (filter)
        gst_caps_take(&caps, gst_caps_intersect_full(filter, caps, GST_CAPS_INTERSECT_FIRST));
    gst_query_set_caps_result(q, caps);
    return TRUE;
}

static gboolean sink_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstMcSrtp *self = (GstMcSrtp *)parent;
    GstCaps *in;

    if (GST_EVENT_TYPE(event) == GST_EVENT_STREAM_START ||
        GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT) {
        g_mutex_lock(&self->lock);
        self->run += !is_rtcp(self, pad);
        g_mutex_unlock(&self->lock);
    }
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS)
        return gst_pad_event_default(pad, parent, event);

    gst_event_parse_caps(event, &in);
    g_autoptr(GstCaps) caps = caps_for_pad(other_pad(self, pad), in);
    gst_event_unref(event);
    return gst_pad_push_event(other_pad(self, pad), gst_event_new_caps(caps));
}

static GstIterator *iterate_internal_links(GstPad *pad, GstObject *parent)
{
    g_auto(GValue) other = G_VALUE_INIT;

    g_value_set_object(g_value_init(&other, GST_TYPE_PAD), other_pad((GstMcSrtp *)parent, pad));
    return gst_iterator_new_single(GST_TYPE_PAD, &other);
}

static void add_template(GstMcSrtpClass *klass, const gchar *name, GstPadDirection direction,
                         const gchar *types)
{
    g_autoptr(GstCaps) caps = gst_caps_from_string(types);

    gst_element_class_add_pad_template(GST_ELEMENT_CLASS(klass),
                                       gst_pad_template_new(name, direction, GST_PAD_ALWAYS, caps));
    GST_MINI_OBJECT_FLAG_SET(caps, GST_MINI_OBJECT_FLAG_MAY_BE_LEAKED);
}

/* A decoder also takes caps that say RTP, as a udpsrc's often do. */
void mc_srtp_class_set_role(GstMcSrtpClass *klass, gboolean encrypts)
{
    const GObjectClass *base = g_type_class_peek(GST_TYPE_MC_SRTP);

    klass->encrypts = encrypts;
    G_OBJECT_CLASS(klass)->set_property = base->set_property;
    G_OBJECT_CLASS(klass)->get_property = base->get_property;
    srtp_settings_install_for_role(G_OBJECT_CLASS(klass), encrypts);
    for (int i = 0; i < 2; i++) {
        g_autofree gchar *either = g_strjoin(";", secure_types[i], plain_types[i], NULL);

        add_template(klass, sink_names[i], GST_PAD_SINK, encrypts ? plain_types[i] : either);
        add_template(klass, src_names[i], GST_PAD_SRC, encrypts ? secure_types[i] : plain_types[i]);
    }
}

static GstPad *add_pad(GstElement *element, GstElementClass *klass, const gchar *name)
{
    GstPad *pad = gst_pad_new_from_template(gst_element_class_get_pad_template(klass, name), name);

    gst_pad_set_query_function(pad, query);
    gst_pad_set_iterate_internal_links_function(pad, iterate_internal_links);
    if (GST_PAD_IS_SINK(pad)) {
        gst_pad_set_chain_function(pad, chain);
        gst_pad_set_chain_list_function(pad, chain_list);
        gst_pad_set_event_function(pad, sink_event);
    }
    gst_element_add_pad(element, pad);
    return pad;
}

static void commit_gmk(GstMcSrtp *self)
{
    const SrtpSettings *s = &self->settings;
    McfecGroupKey gmk;

    self->key_fault = mcfec_group_key_parse(&gmk, s->gmk_id_hex, s->gmk_hex, s->rand_hex);
    if (!self->key_fault && mc_srtp_class_of(self)->encrypts && !(s->user && *s->user))
        self->key_fault = "gmk needs user, the sender's MC service ID";
    if (!self->key_fault) {
        GST_DEBUG_OBJECT(self, "has the GMK %08x", gmk.id);
        mc_srtp_class_of(self)->set_gmk(self, &gmk);
    }
    explicit_bzero(&gmk, sizeof(gmk));
}

static void commit_key(GstMcSrtp *self)
{
    const SrtpSettings *s = &self->settings;
    MasterKey key;

    self->key_fault = master_key_parse(&key, s->cipher, s->key_hex, s->mki_hex);
    /* It has the keystream of the long tag, but would not know which indexes that has spent. */
    if (s->cipher == CIPHER_CM_SHA1_32 && mc_srtp_class_of(self)->encrypts)
        self->key_fault = "a tag of 32 bits can be received, but not sent";
    if (!self->key_fault) {
        GST_DEBUG_OBJECT(self, "has a key, with an MKI of %" G_GSIZE_FORMAT " bytes", key.mki_size);
        mc_srtp_class_of(self)->set_key(self, &key);
    }
    explicit_bzero(&key, sizeof(key));
}

/* This runs once for each g_object_set(), so a key and its MKI change together. */
static void dispatch_properties_changed(GObject *object, guint count, GParamSpec **pspecs)
{
    GstMcSrtp *self = (GstMcSrtp *)object;

    g_mutex_lock(&self->lock);
    if (!self->key_is_removed)
        (srtp_settings_have_gmk(&self->settings) ? commit_gmk : commit_key)(self);
    g_mutex_unlock(&self->lock);
    G_OBJECT_CLASS(parent_class)->dispatch_properties_changed(object, count, pspecs);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcSrtp *self = (GstMcSrtp *)object;

    g_mutex_lock(&self->lock);
    self->key_is_removed &= id != PROP_KEY && id != PROP_GMK;
    if (!srtp_settings_set(&self->settings, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    g_mutex_unlock(&self->lock);
    /* A property that cannot be read gives no notice of its own. */
    if (id == PROP_KEY || id == PROP_GMK)
        g_object_notify(object, id == PROP_KEY ? "mki" : "gmk-id");
}

static GstStructure *stats(const GstMcSrtp *self)
{
    GstStructure *s = gst_structure_new_empty("application/x-mcsrtp-stats");

    for (int i = 0; i < VERDICT_COUNT; i++)
        gst_structure_set(s, verdict_names[i], G_TYPE_UINT64, self->verdicts[i], NULL);
    gst_structure_set(s, "renumbered", G_TYPE_UINT64, self->renumbered, NULL);
    return s;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcSrtp *self = (GstMcSrtp *)object;

    g_mutex_lock(&self->lock);
    if (id == PROP_STATS)
        g_value_take_boxed(value, stats(self));
    else if (!srtp_settings_get(&self->settings, id, value))
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    g_mutex_unlock(&self->lock);
}

static void instance_init(GTypeInstance *instance, gpointer klass)
{
    GstMcSrtp *self = (GstMcSrtp *)instance;

    g_mutex_init(&self->lock);
    commit_key(self);
    for (int i = 0; i < 2; i++) {
        self->sinkpads[i] = add_pad(GST_ELEMENT(self), klass, sink_names[i]);
        self->srcpads[i] = add_pad(GST_ELEMENT(self), klass, src_names[i]);
    }
}

static void finalize(GObject *object)
{
    GstMcSrtp *self = (GstMcSrtp *)object;

    srtp_settings_clear(&self->settings);
    g_mutex_clear(&self->lock);
    G_OBJECT_CLASS(parent_class)->finalize(object);
}

static void class_init(gpointer klass, G_GNUC_UNUSED gpointer data)
{
    GObjectClass *object_class = klass;

    parent_class = g_type_class_peek_parent(klass);
    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->dispatch_properties_changed = dispatch_properties_changed;
    object_class->finalize = finalize;
    srtp_settings_install(object_class);
    g_object_class_install_property(object_class, PROP_STATS,
                                    g_param_spec_boxed("stats", "Statistics", "Counts of packets",
                                                       GST_TYPE_STRUCTURE,
                                                       G_PARAM_READABLE | G_PARAM_STATIC_STRINGS));
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
}

GType gst_mc_srtp_get_type(void)
{
    const GType type = g_type_from_name("GstMcSrtp");

    return type ? type
                : g_type_register_static_simple(
                      GST_TYPE_ELEMENT, "GstMcSrtp", sizeof(GstMcSrtpClass), class_init,
                      sizeof(GstMcSrtp), instance_init, G_TYPE_FLAG_ABSTRACT);
}
