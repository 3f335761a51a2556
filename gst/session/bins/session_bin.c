/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecBin
 * @title: GstMcfecBin
 * @short_description: What the four session bins share
 *
 * The base of the sending and the receiving bins.
 */
#include "session/bins/session_bin.h"

#include "session/bins/stats_sum.h"
#include "support/secret.h"
#include "support/session_files.h"

#include <string.h>

G_DEFINE_ABSTRACT_TYPE(GstMcfecBin, gst_mcfec_bin, GST_TYPE_BIN)

#define GST_CAT_DEFAULT (session_bin_class(self)->category)

enum {
    PROP_SDP = 1,
    PROP_LOCATION,
    PROP_REPAIR_LOCATION,
    PROP_STATS,
    PROP_FLOW_STATS,
    FIRST_KEYS_PROP,
};

void session_bin_fail(GstMcfecBin *self, const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    if (!self->build_error)
        self->build_error = g_error_new_valist(MCFEC_SESSION_ERROR, 0, format, args);
    va_end(args);
}

void session_bin_warn(GstMcfecBin *self, const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree gchar *text = g_strdup_vprintf(format, args);
    va_end(args);
    GST_ELEMENT_WARNING(self, RESOURCE, SETTINGS, ("In the session, %s.", text), (NULL));
}

gboolean session_bin_set_string(GstMcfecBin *self, gchar **field, const GValue *value)
{
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);
    g_autofree gchar *old = *field;

    *field = g_value_dup_string(value);
    return g_strcmp0(old, *field) != 0;
}

/* Posts the update's error, if any, and returns whether there was none. */
static gboolean report(GstMcfecBin *self)
{
    g_autoptr(GError) error = g_steal_pointer(&self->build_error);

    if (error)
        GST_ELEMENT_ERROR(self, RESOURCE, SETTINGS,
                          ("Cannot open the session: %s.", error->message), (NULL));
    return !error;
}

/* The newest is first in the list, and is furthest downstream. The others are left alone: a thread
 * that is stopping one of them may be waiting for this one. */
static void start_new_children(GstMcfecBin *self)
{
    GST_OBJECT_LOCK(self);
    GList *children = g_list_copy(GST_BIN_CHILDREN(self));
    GST_OBJECT_UNLOCK(self);
    for (const GList *child = children; child; child = child->next)
        if (GST_STATE(child->data) == GST_STATE_NULL)
            gst_element_sync_state_with_parent(child->data);
    g_list_free(children);
}

static void pass_on_warnings(GstMcfecBin *self)
{
    for (guint i = 0; i < self->session->warnings->len; i++)
        session_bin_warn(self, "%s", (gchar *)self->session->warnings->pdata[i]);
}

static McfecParseFlags parse_flags(const GstMcfecBin *self)
{
    return bin_keys_have_gmk(&self->keys) ? MCFEC_PARSE_HAS_GMK : MCFEC_PARSE_DEFAULT;
}

static McfecSession *parse(const GstMcfecBin *self, const gchar *text, GError **error)
{
    McfecSession *session = mcfec_session_parse(text, strlen(text), parse_flags(self), error);

    if (!session && self->location)
        session_blame_files(error, self->location, self->repair_location);
    return session;
}

/* Takes the text and the error. A running bin keeps its session unless the new one can be used. */
static void take_text(GstMcfecBin *self, gchar *text, GError *fault)
{
    if (self->is_updating) {
        secret_free(self->next_text);
        g_clear_error(&self->next_fault);
        self->next_text = text;
        self->next_fault = fault;
        return;
    }

    McfecSession *session = text ? parse(self, text, &fault) : NULL;
    if (self->is_built && session && !session_bin_class(self)->sends &&
        !session_check_ports(session, &fault))
        g_clear_pointer(&session, mcfec_session_unref);
    if (self->is_built && !session) {
        GST_ELEMENT_WARNING(
            self, RESOURCE, SETTINGS,
            ("The session stays as it was: %s.", fault ? fault->message : "no SDP is given"),
            (NULL));
        g_clear_error(&fault);
        secret_free(text);
        return;
    }
    secret_free(self->text);
    g_clear_pointer(&self->session, mcfec_session_unref);
    g_clear_error(&self->fault);
    self->text = text;
    self->session = session;
    self->fault = fault;
    self->is_outdated = TRUE;
    if (self->is_built && session)
        pass_on_warnings(self);
}

/* Goes on until no handler has asked for more. */
static void update_children(GstMcfecBin *self)
{
    do {
        self->is_outdated = FALSE;
        self->is_updating = TRUE;
        self->keys.service_in_use =
            self->keys.service ? self->keys.service : self->session->service;
        session_bin_class(self)->update(self);
        if (self->is_built) {
            start_new_children(self);
            session_bin_class(self)->updated(self);
        }
        self->is_updating = FALSE;
        if (self->next_text || self->next_fault)
            take_text(self, g_steal_pointer(&self->next_text), g_steal_pointer(&self->next_fault));
        if (!self->session)
            session_bin_fail(self, "%s", self->fault->message);
    } while (self->session && self->is_outdated && !self->build_error);
}

void session_bin_update(GstMcfecBin *self)
{
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);

    self->is_outdated = TRUE;
    if (!self->is_built || self->is_updating)
        return;
    update_children(self);
    report(self);
}

/* While a sender is paused its sinks hold the threads that send, so no flow can be taken away. */
static void update_if_due(GstMcfecBin *self, GstState state)
{
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);

    if (self->is_outdated && !(session_bin_class(self)->sends && state == GST_STATE_PAUSED))
        session_bin_update(self);
}

static void read_files(GstMcfecBin *self)
{
    GError *fault = NULL;
    gchar *text =
        self->location ? session_read_sdp(self->location, self->repair_location, &fault) : NULL;

    take_text(self, text, fault);
}

static void clear(GstMcfecBin *self)
{
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);

    self->is_built = FALSE;
    session_bin_class(self)->clear(self);
    gst_structure_remove_all_fields(self->retired);
}

/* Keys may have been set after the SDP, and change what it means. */
static gboolean build(GstMcfecBin *self)
{
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);

    if (self->text && (!self->session || self->session->flags != parse_flags(self)))
        take_text(self, g_strdup(self->text), NULL);
    if (bin_keys_check(&self->keys, session_bin_class(self)->sends, &self->build_error) &&
        !self->session)
        session_bin_fail(self, "%s", self->fault ? self->fault->message : "set sdp or location");
    if (self->session && !self->build_error) {
        pass_on_warnings(self);
        update_children(self);
    }
    return self->is_built = report(self);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecBin *self = (GstMcfecBin *)element;
    GstStateChangeReturn result = GST_STATE_CHANGE_FAILURE;

    if (transition != GST_STATE_CHANGE_NULL_TO_READY || build(self))
        result = GST_ELEMENT_CLASS(gst_mcfec_bin_parent_class)->change_state(element, transition);
    if (transition == GST_STATE_CHANGE_READY_TO_NULL ||
        (transition == GST_STATE_CHANGE_NULL_TO_READY && result == GST_STATE_CHANGE_FAILURE))
        clear(self);
    if (result != GST_STATE_CHANGE_FAILURE &&
        GST_STATE_TRANSITION_CURRENT(transition) == GST_STATE_PAUSED)
        update_if_due(self, GST_STATE_TRANSITION_NEXT(transition));
    return result;
}

static void follow_keys(GstMcfecBin *self)
{
    g_autoptr(GError) fault = NULL;
    const gchar *cause = NULL;

    if (!bin_keys_check(&self->keys, session_bin_class(self)->sends, &fault))
        cause = fault->message;
    else if (parse_flags(self) & ~self->session->flags)
        cause = "a group's first key must be there from the start";
    else if (self->keys.has_plain_maps && bin_keys_have_mscck(&self->keys))
        cause = "the first mscck must be there from the start, so maps are still plain";
    if (!fault)
        bin_keys_refresh(&self->keys);
    if (cause)
        GST_ELEMENT_WARNING(self, RESOURCE, SETTINGS, ("The keys stay as they were: %s.", cause),
                            (NULL));
}

/* This runs once for each g_object_set(), so what is set together changes together. */
static void dispatch_properties_changed(GObject *object, guint count, GParamSpec **pspecs)
{
    GstMcfecBin *self = (GstMcfecBin *)object;

    g_rec_mutex_lock(&self->lock);
    /* A new session may come with its first keys. */
    if (self->is_built && self->is_outdated && !self->is_updating &&
        self->session->flags != parse_flags(self))
        take_text(self, g_strdup(self->text), NULL);
    if (self->is_built && self->keys.have_changed)
        follow_keys(self);
    self->keys.have_changed = FALSE;
    update_if_due(self, GST_STATE(self));
    g_rec_mutex_unlock(&self->lock);
    G_OBJECT_CLASS(gst_mcfec_bin_parent_class)->dispatch_properties_changed(object, count, pspecs);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecBin *self = (GstMcfecBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);

    if (id == PROP_SDP) {
        g_clear_pointer(&self->location, g_free);
        take_text(self, g_value_dup_string(value), NULL);
    } else if (id == PROP_LOCATION) {
        session_bin_set_string(self, &self->location, value);
        read_files(self);
    } else if (id == PROP_REPAIR_LOCATION) {
        session_bin_set_string(self, &self->repair_location, value);
        if (self->location)
            read_files(self);
    } else if (id >= FIRST_KEYS_PROP && id < FIRST_KEYS_PROP + KEYS_PROPS) {
        bin_keys_set(&self->keys, id - FIRST_KEYS_PROP, value);
    } else {
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    }
    /* A property that cannot be read gives no notice of its own. */
    if (id == FIRST_KEYS_PROP + KEYS_PROP_GMK)
        g_object_notify(object, "gmk-id");
}

static void get_stats(GstMcfecBin *self, gboolean of_flows, GValue *value)
{
    g_autoptr(GstStructure) sum = gst_structure_copy(self->retired);
    g_autoptr(GstStructure) flows = gst_structure_new_empty("application/x-mcfec-flows");

    session_bin_class(self)->add_stats(self, sum, flows);
    g_value_take_boxed(value, of_flows ? g_steal_pointer(&flows) : g_steal_pointer(&sum));
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecBin *self = (GstMcfecBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->lock);

    if (id == PROP_SDP)
        g_value_take_string(value, self->session ? mcfec_session_to_text(self->session) : NULL);
    else if (id == PROP_LOCATION || id == PROP_REPAIR_LOCATION)
        g_value_set_string(value, id == PROP_LOCATION ? self->location : self->repair_location);
    else if (id == PROP_STATS || id == PROP_FLOW_STATS)
        get_stats(self, id == PROP_FLOW_STATS, value);
    else if (id >= FIRST_KEYS_PROP && id < FIRST_KEYS_PROP + KEYS_PROPS)
        bin_keys_get(&self->keys, id - FIRST_KEYS_PROP, value);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

static void finalize(GObject *object)
{
    GstMcfecBin *self = (GstMcfecBin *)object;

    g_clear_pointer(&self->session, mcfec_session_unref);
    g_clear_error(&self->fault);
    secret_free(self->text);
    bin_keys_clear(&self->keys);
    g_free(self->location);
    g_free(self->repair_location);
    gst_structure_free(self->retired);
    g_rec_mutex_clear(&self->lock);
    g_free(self->cname);
    G_OBJECT_CLASS(gst_mcfec_bin_parent_class)->finalize(object);
}

static void gst_mcfec_bin_class_init(GstMcfecBinClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);
    GParamSpec *specs[FIRST_KEYS_PROP] = {
        [PROP_SDP] = g_param_spec_string(
            "sdp", "SDP", "The session's description; it reads back without its keys", NULL,
            PARAM_PLAYING),
        [PROP_LOCATION] = g_param_spec_string("location", "Location",
                                              "An SDP file, in place of sdp", NULL, PARAM_PLAYING),
        [PROP_REPAIR_LOCATION] = g_param_spec_string(
            "repair-location", "Repair location",
            "A second SDP file, if the repair flow has one of its own", NULL, PARAM_PLAYING),
        [PROP_STATS] = stats_spec(),
        [PROP_FLOW_STATS] = g_param_spec_boxed(
            "flow-stats", "Flow statistics", "The counts of each flow, as flow-0, flow-1 and so on",
            GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS),
    };

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->dispatch_properties_changed = dispatch_properties_changed;
    object_class->finalize = finalize;
    for (guint id = 1; id < FIRST_KEYS_PROP; id++)
        g_object_class_install_property(object_class, id, specs[id]);
    bin_keys_install(object_class, FIRST_KEYS_PROP);
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
}

static void gst_mcfec_bin_init(GstMcfecBin *self)
{
    g_rec_mutex_init(&self->lock);
    g_mutex_init(&self->keys.keyring_lock);
    self->retired = gst_structure_new_empty("application/x-mcfec-session-stats");
    self->cname = g_uuid_string_random();
    gst_bin_set_suppressed_flags(GST_BIN(self), GST_ELEMENT_FLAG_SOURCE | GST_ELEMENT_FLAG_SINK);
}
