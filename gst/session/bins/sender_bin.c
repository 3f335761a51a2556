/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecSenderBin
 * @title: GstMcfecSenderBin
 * @short_description: What the sending bins share
 *
 * The base of mcfecsend and mcfecsink.
 */
#include "session/bins/sender_bin.h"

#include "base/packet_tap.h"
#include "elements.h"
#include "session/bins/numbered_pads.h"
#include "session/bins/send_repair.h"
#include "session/bins/session_diff.h"
#include "session/bins/stats_sum.h"

G_DEFINE_ABSTRACT_TYPE(GstMcfecSenderBin, gst_mcfec_sender_bin, GST_TYPE_MCFEC_BIN)

#define PAD_IS_RELEASED GST_PAD_FLAG_LAST
/* Unlike GST_PAD_FLAG_EOS, it is set also if the flow was away when the event came. */
#define PAD_HAS_ENDED (GST_PAD_FLAG_LAST << 1)

/* The properties of each model have one ID, and go by their names. */
enum {
    PROP_OF_ENCODER = 1,
    PROP_OF_BEARER,
    FIRST_ADAPTIVE_PROP,
};

static GstMcfecSenderBinClass *class_of(GstMcfecSenderBin *self)
{
    return (GstMcfecSenderBinClass *)G_OBJECT_GET_CLASS(self);
}

static SendFlow *flow_at(const GstMcfecSenderBin *self, guint index)
{
    return self->flows->pdata[index];
}

static SendRepair *repair_at(const GstMcfecSenderBin *self, guint index)
{
    return self->repairs->pdata[index];
}

/* It stays the bin's. Returns NULL if it has not been requested. */
static GstPad *sink_pad(GstMcfecSenderBin *self, guint index)
{
    g_autofree gchar *name = g_strdup_printf("sink_%u", index);

    return pad_of(GST_ELEMENT(self), name);
}

static void retire_flow(GstMcfecSenderBin *self, guint index)
{
    GstPad *pad = sink_pad(self, index);

    if (pad)
        gst_ghost_pad_set_target(GST_GHOST_PAD(pad), NULL);
    send_flow_retire(g_steal_pointer(&self->flows->pdata[index]));
}

static gboolean flow_stays(const SendFlow *f, const McfecSession *next, guint index)
{
    gboolean stays = next && !f->is_released && source_flow_stays(f->session, next, index);

    for (guint depth = 0; stays && depth < f->flow->repairs->len; depth++)
        stays = repair_ports_stay(f->session, next, repair_index(f->session, f->flow, depth));
    return stays;
}

static gboolean is_repair_in_use(const GstMcfecSenderBin *self, guint index)
{
    for (guint i = 0; i < self->flows->len; i++) {
        const SendFlow *f = flow_at(self, i);

        for (guint depth = 0; f && depth < f->flow->repairs->len; depth++)
            if (repair_index(f->session, f->flow, depth) == index)
                return TRUE;
    }
    return FALSE;
}

/* With no session, nothing stays. */
static void retire_what_changes(GstMcfecSenderBin *self, const McfecSession *next)
{
    gboolean has_flow = FALSE;

    for (guint i = 0; i < self->flows->len; i++) {
        if (flow_at(self, i) && !flow_stays(flow_at(self, i), next, i))
            retire_flow(self, i);
        has_flow |= flow_at(self, i) != NULL;
    }
    for (guint i = 0; i < self->repairs->len; i++) {
        if (!repair_at(self, i) || is_repair_in_use(self, i))
            continue;
        if (self->adaptive)
            adaptive_fec_remove_encoder(self->adaptive, repair_at(self, i)->encoder);
        send_repair_retire(g_steal_pointer(&self->repairs->pdata[i]));
    }
    if (!has_flow)
        g_clear_pointer(&self->adaptive, adaptive_fec_unref);
}

static GstElement *obtain_encoder(GstMcfecSenderBin *self, guint index)
{
    if (repair_at(self, index))
        return repair_at(self, index)->encoder;

    SendRepair *r = self->repairs->pdata[index] =
        send_repair_new(&self->parent, index, self->encoder_model, &class_of(self)->outputs);
    if (r->encoder && self->adaptive)
        adaptive_fec_add_encoder(self->adaptive, r->encoder,
                                 mcfec_session_get_repair(r->session, index));
    return r->encoder;
}

static void add_flow(GstMcfecSenderBin *self, guint index, GstPad *pad)
{
    GstMcfecBin *bin = &self->parent;
    const McfecSourceFlow *flow = mcfec_session_get_source(bin->session, index);
    g_autofree GstElement **encoders = g_new(GstElement *, flow->repairs->len);
    const SendFlowSetup setup = {
        index,          encoders,      &class_of(self)->outputs, class_of(self)->send_report,
        self->adaptive, self->key_uses
    };

    if (send_flow_find_fault(flow)) {
        session_bin_fail(bin, "%s", send_flow_find_fault(flow));
        return;
    }
    for (guint depth = 0; depth < flow->repairs->len; depth++)
        encoders[depth] = obtain_encoder(self, repair_index(bin->session, flow, depth));

    const SendFlow *f = self->flows->pdata[index] = send_flow_new(bin, &setup);
    if (bin->build_error)
        return;
    if (f->rtcp && flow->rtcp.asks_receivers)
        class_of(self)->hear_reports(bin, index, f->rtcp);
    gst_ghost_pad_set_target(GST_GHOST_PAD(pad), f->input);
}

/* A running bin may get an SDP that has lost a flow before its pad is released. */
static gboolean connect_pad(GstElement *element, GstPad *pad, G_GNUC_UNUSED gpointer data)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)element;
    const guint index = numbered_pad_index(pad);

    if (!GST_IS_GHOST_PAD(pad))
        return TRUE;
    if (index >= self->flows->len)
        (self->parent.is_built ? session_bin_warn : session_bin_fail)(
            &self->parent, "there is a pad %s, but the SDP has %u source flows", GST_PAD_NAME(pad),
            self->flows->len);
    else if (!flow_at(self, index))
        add_flow(self, index, pad);
    return !self->parent.build_error;
}

static void start_adapting(GstMcfecSenderBin *self)
{
    g_autoptr(GError) fault = NULL;

    self->adaptive = adaptive_fec_new(GST_ELEMENT(self), self->encoder_model, self->parent.session,
                                      self->adaptive_settings, &fault);
    if (fault)
        session_bin_fail(&self->parent, "%s", fault->message);
}

static void cross_bearer(GstMcfecSenderBin *self)
{
    for (guint i = 0; i < self->flows->len; i++)
        if (flow_at(self, i))
            outputs_cross_bearer(&flow_at(self, i)->outputs, &self->bearer);
    for (guint i = 0; i < self->repairs->len; i++)
        if (repair_at(self, i))
            outputs_cross_bearer(&repair_at(self, i)->outputs, &self->bearer);
}

static void update(GstMcfecBin *bin)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)bin;
    gboolean has_flow = FALSE;

    g_atomic_int_add(&self->changes, bin->is_built);
    retire_what_changes(self, bin->session);
    g_ptr_array_set_size(self->flows, (gint)bin->session->sources->len);
    g_ptr_array_set_size(self->repairs, (gint)bin->session->repairs->len);
    for (guint i = 0; i < self->flows->len; i++)
        has_flow |= flow_at(self, i) != NULL;
    if (!has_flow && self->adaptive_settings.is_on)
        start_adapting(self);
    gst_element_foreach_sink_pad(GST_ELEMENT(self), connect_pad, NULL);
    cross_bearer(self);
    for (guint i = 0; i < self->repairs->len; i++)
        if (repair_at(self, i))
            send_repair_publish_size(repair_at(self, i));
}

static gboolean resend_event(G_GNUC_UNUSED GstPad *pad, GstEvent **event, gpointer target)
{
    gst_pad_send_event(target, gst_event_ref(*event));
    return TRUE;
}

/* No packet will come to carry the end to a flow that was built anew after it. */
static gboolean repeat_end(G_GNUC_UNUSED GstElement *bin, GstPad *pad, G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GstPad) target = GST_OBJECT_FLAG_IS_SET(pad, PAD_HAS_ENDED)
                                   ? gst_ghost_pad_get_target(GST_GHOST_PAD(pad))
                                   : NULL;

    if (target && !GST_PAD_IS_EOS(target) && !GST_PAD_IS_FLUSHING(pad)) {
        gst_pad_sticky_events_foreach(pad, resend_event, target);
        gst_pad_send_event(target, gst_event_new_eos());
    }
    return TRUE;
}

/* A new flow's reports are false until it is told the latency, and its sinks send too early. */
static void updated(GstMcfecBin *bin)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)bin;

    g_atomic_int_inc(&self->changes);
    GST_OBJECT_LOCK(self);
    GstEvent *latency = self->latency ? gst_event_ref(self->latency) : NULL;
    GST_OBJECT_UNLOCK(self);
    if (latency)
        GST_ELEMENT_CLASS(gst_mcfec_sender_bin_parent_class)
            ->send_event(GST_ELEMENT(self), latency);
    gst_element_foreach_sink_pad(GST_ELEMENT(self), repeat_end, NULL);
    gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
}

static void clear(GstMcfecBin *bin)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)bin;

    retire_what_changes(self, NULL);
    simulated_bearer_clear(&self->bearer);
}

static void add_stats(GstMcfecBin *bin, GstStructure *sum, GstStructure *flows)
{
    const GstMcfecSenderBin *self = (GstMcfecSenderBin *)bin;

    for (guint i = 0; i < self->flows->len; i++) {
        const SendFlow *f = flow_at(self, i);

        if (!f)
            continue;

        GstStructure *own = gst_structure_new_empty("application/x-mcfec-flow-stats");
        stats_sum_add(own, "packets", packet_tap_packets(f->counter));
        stats_sum_add(own, "bytes", packet_tap_bytes(f->counter));
        send_flow_add_stats(f, own);
        send_flow_add_stats(f, sum);
        stats_sum_set_flow(flows, i, own);
    }
    for (guint i = 0; i < self->repairs->len; i++)
        if (repair_at(self, i))
            send_repair_add_stats(repair_at(self, i), sum);
    simulated_bearer_add_stats(&self->bearer, sum);
    if (self->adaptive)
        adaptive_fec_add_stats(self->adaptive, sum);
}

/* Upstream must go on although the children were changed under its packet, or its flow is gone. */
static GstFlowReturn excuse(GstPad *pad, GstObject *bin, gint changes, GstFlowReturn result)
{
    if (result == GST_FLOW_OK || GST_PAD_IS_FLUSHING(pad))
        return result;

    g_autoptr(GstPad) target = gst_ghost_pad_get_target(GST_GHOST_PAD(pad));
    return !target || changes % 2 ||
                   changes != g_atomic_int_get(&((GstMcfecSenderBin *)bin)->changes)
               ? GST_FLOW_OK
               : result;
}

static GstFlowReturn chain(GstPad *pad, GstObject *bin, GstBuffer *buffer)
{
    const gint changes = g_atomic_int_get(&((GstMcfecSenderBin *)bin)->changes);

    return excuse(pad, bin, changes, gst_proxy_pad_chain_default(pad, bin, buffer));
}

static GstFlowReturn chain_list(GstPad *pad, GstObject *bin, GstBufferList *list)
{
    const gint changes = g_atomic_int_get(&((GstMcfecSenderBin *)bin)->changes);

    return excuse(pad, bin, changes, gst_proxy_pad_chain_list_default(pad, bin, list));
}

static gboolean sink_event(GstPad *pad, GstObject *bin, GstEvent *event)
{
    const GstEventType type = GST_EVENT_TYPE(event);

    GST_OBJECT_LOCK(pad);
    if (type == GST_EVENT_EOS)
        GST_OBJECT_FLAG_SET(pad, PAD_HAS_ENDED);
    else if (type == GST_EVENT_FLUSH_STOP || type == GST_EVENT_STREAM_START)
        GST_OBJECT_FLAG_UNSET(pad, PAD_HAS_ENDED);
    GST_OBJECT_UNLOCK(pad);
    return gst_pad_event_default(pad, bin, event);
}

static GstPad *request_new_pad(GstElement *element, GstPadTemplate *templ, const gchar *asked,
                               G_GNUC_UNUSED const GstCaps *caps)
{
    g_autofree gchar *name = numbered_pad_choose_name(element, templ, asked);
    GstPad *pad = name ? gst_ghost_pad_new_no_target_from_template(name, templ) : NULL;

    if (!pad)
        return NULL;
    gst_pad_set_event_function(pad, sink_event);
    gst_pad_set_chain_function(pad, chain);
    gst_pad_set_chain_list_function(pad, chain_list);
    if (!gst_element_add_pad(element, pad))
        return NULL;
    session_bin_update((GstMcfecBin *)element);
    return pad;
}

/* While playing, the flow's end sends its last repair and its BYE, and counts towards the bin's
 * own. So its children stay until the bin next changes. A paused sink would hold the EOS up. */
static void release_pad(GstElement *element, GstPad *pad)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)element;
    const guint index = numbered_pad_index(pad);
    const GstState state = GST_STATE(self);

    GST_OBJECT_FLAG_SET(pad, PAD_IS_RELEASED);
    if (state == GST_STATE_PAUSED) {
        gst_pad_send_event(pad, gst_event_new_flush_start());
        gst_pad_send_event(pad, gst_event_new_flush_stop(FALSE));
    } else {
        gst_pad_send_event(pad, gst_event_new_eos());
    }
    gst_pad_set_active(pad, FALSE);
    g_rec_mutex_lock(&self->parent.lock);
    if (index < self->flows->len && flow_at(self, index))
        flow_at(self, index)->is_released = self->parent.is_outdated = TRUE;
    gst_ghost_pad_set_target(GST_GHOST_PAD(pad), NULL);
    gst_element_remove_pad(element, pad);
    if (state == GST_STATE_READY)
        session_bin_update(&self->parent);
    g_rec_mutex_unlock(&self->parent.lock);
}

/* A sender whose flows have all been released has not ended: others may come. */
static gboolean post_message(GstElement *element, GstMessage *message)
{
    gboolean has_flow = GST_MESSAGE_TYPE(message) != GST_MESSAGE_EOS;

    GST_OBJECT_LOCK(element);
    for (const GList *pad = element->sinkpads; pad && !has_flow; pad = pad->next)
        has_flow = !GST_OBJECT_FLAG_IS_SET(pad->data, PAD_IS_RELEASED);
    GST_OBJECT_UNLOCK(element);
    if (has_flow)
        return GST_ELEMENT_CLASS(gst_mcfec_sender_bin_parent_class)->post_message(element, message);
    gst_message_unref(message);
    return TRUE;
}

static gboolean forget_end(G_GNUC_UNUSED GstElement *bin, GstPad *pad, G_GNUC_UNUSED gpointer data)
{
    GST_OBJECT_FLAG_UNSET(pad, PAD_HAS_ENDED);
    return TRUE;
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    if (transition == GST_STATE_CHANGE_READY_TO_PAUSED)
        gst_element_foreach_sink_pad(element, forget_end, NULL);
    return GST_ELEMENT_CLASS(gst_mcfec_sender_bin_parent_class)->change_state(element, transition);
}

static gboolean send_event(GstElement *element, GstEvent *event)
{
    if (GST_EVENT_TYPE(event) == GST_EVENT_LATENCY) {
        GST_OBJECT_LOCK(element);
        gst_event_replace(&((GstMcfecSenderBin *)element)->latency, event);
        GST_OBJECT_UNLOCK(element);
    }
    return GST_ELEMENT_CLASS(gst_mcfec_sender_bin_parent_class)->send_event(element, event);
}

static void set_context(GstElement *element, GstContext *context)
{
    if (!bin_keys_take_context(&((GstMcfecBin *)element)->keys, context))
        GST_ELEMENT_CLASS(gst_mcfec_sender_bin_parent_class)->set_context(element, context);
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->parent.lock);

    if (id == PROP_OF_ENCODER) {
        g_object_set_property(G_OBJECT(self->encoder_model), pspec->name, value);
    } else if (id == PROP_OF_BEARER) {
        g_object_set_property(G_OBJECT(self->bearer.model), pspec->name, value);
        self->parent.is_outdated |=
            !self->bearer.parts.bin && simulated_bearer_is_set(&self->bearer);
    } else {
        adaptive_fec_settings_set(&self->adaptive_settings, id - FIRST_ADAPTIVE_PROP, value);
    }
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->parent.lock);

    if (id >= FIRST_ADAPTIVE_PROP)
        adaptive_fec_settings_get(&self->adaptive_settings, id - FIRST_ADAPTIVE_PROP, value);
    else
        g_object_get_property(
            G_OBJECT(id == PROP_OF_ENCODER ? self->encoder_model : self->bearer.model), pspec->name,
            value);
}

static void finalize(GObject *object)
{
    GstMcfecSenderBin *self = (GstMcfecSenderBin *)object;

    gst_object_unref(self->encoder_model);
    gst_object_unref(self->bearer.model);
    g_hash_table_unref(self->key_uses);
    g_ptr_array_unref(self->flows);
    g_ptr_array_unref(self->repairs);
    gst_clear_event(&self->latency);
    G_OBJECT_CLASS(gst_mcfec_sender_bin_parent_class)->finalize(object);
}

static void gst_mcfec_sender_bin_class_init(GstMcfecSenderBinClass *klass)
{
    static GstStaticPadTemplate sink_template =
        GST_STATIC_PAD_TEMPLATE("sink_%u", GST_PAD_SINK, GST_PAD_REQUEST, GST_STATIC_CAPS_ANY);
    GObjectClass *object_class = G_OBJECT_CLASS(klass);
    GstElementClass *element_class = GST_ELEMENT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
    install_copies(object_class, PROP_OF_ENCODER, gst_rlc_fec_enc_get_type(),
                   send_repair_properties);
    install_copies(object_class, PROP_OF_BEARER, gst_mbms_loss_sim_get_type(),
                   simulated_bearer_properties);
    adaptive_fec_settings_install(object_class, FIRST_ADAPTIVE_PROP);
    element_class->request_new_pad = request_new_pad;
    element_class->release_pad = release_pad;
    element_class->change_state = change_state;
    element_class->post_message = post_message;
    element_class->send_event = send_event;
    element_class->set_context = set_context;
    gst_element_class_add_static_pad_template(element_class, &sink_template);
    klass->parent_class.sends = TRUE;
    klass->parent_class.update = update;
    klass->parent_class.updated = updated;
    klass->parent_class.clear = clear;
    klass->parent_class.add_stats = add_stats;
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
}

static void gst_mcfec_sender_bin_init(GstMcfecSenderBin *self)
{
    self->encoder_model = gst_object_ref_sink(g_object_new(gst_rlc_fec_enc_get_type(), NULL));
    self->bearer.model = gst_object_ref_sink(g_object_new(gst_mbms_loss_sim_get_type(), NULL));
    adaptive_fec_settings_init(&self->adaptive_settings);
    self->key_uses = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    self->flows = g_ptr_array_new();
    self->repairs = g_ptr_array_new();
}
