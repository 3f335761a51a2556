/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:GstMcfecReceiverBin
 * @title: GstMcfecReceiverBin
 * @short_description: What the receiving bins share
 *
 * The base of mcfecrecv and mcfecsrc.
 */
#include "session/bins/receiver_bin.h"

#include "base/compat.h"
#include "session/bins/flow_pads.h"
#include "session/bins/receive_repair.h"
#include "session/bins/session_diff.h"
#include "session/bins/stats_sum.h"
#include "session/net/net_source.h"
#include "session/playout/flow_monitor.h"
#include "support/endpoint.h"
#include "support/session_files.h"

G_DEFINE_ABSTRACT_TYPE(GstMcfecReceiverBin, gst_mcfec_receiver_bin, GST_TYPE_MCFEC_BIN)

#define GST_CAT_DEFAULT (session_bin_class(self)->category)

enum {
    PROP_REPORTS = 1,
    PROP_GROUP,
    PROP_FEC,
    PROP_LATENCY,
    PROP_SILENCE_TIMEOUT,
    PROP_HOLD,
    PROP_COUNT,
};

enum {
    DEFAULT_SILENCE_MS = 2000,
    /* In the time after which a silent call ends */
    CALL_CHECKS = 6,
};

static GstMcfecReceiverBinClass *class_of(GstMcfecReceiverBin *self)
{
    return (GstMcfecReceiverBinClass *)G_OBJECT_GET_CLASS(self);
}

static const gchar *group_of(const GstMcfecReceiverBin *self)
{
    return self->group && *self->group ? self->group : NULL;
}

static ReceiveFlow *flow_at(const GstMcfecReceiverBin *self, guint index)
{
    return self->flows->pdata[index];
}

static void post_call(GstMcfecReceiverBin *self, const GstStructure *news)
{
    GST_INFO_OBJECT(self, "%" GST_PTR_FORMAT, (gpointer)news);
    gst_element_post_message(GST_ELEMENT(self),
                             gst_message_new_element(GST_OBJECT(self), gst_structure_copy(news)));
}

static void end_call(GstMcfecReceiverBin *self)
{
    g_autoptr(GstStructure) news = g_steal_pointer(&self->call);

    alarm_cancel(&self->call_check);
    if (!news)
        return;
    gst_structure_remove_fields(news, "address", "port", NULL);
    gst_structure_set(news, "active", G_TYPE_BOOLEAN, FALSE, NULL);
    post_call(self, news);
}

/* It changes for as long as a call is heard of. */
static guint64 count_signs_of_call(GstMcfecReceiverBin *self)
{
    guint64 count = call_listener_count_maps(&self->calls);

    for (guint i = 0; i < self->flows->len; i++)
        count += flow_at(self, i) ? flow_at(self, i)->past_fec : 0;
    return count;
}

static AlarmFunc check_call;

static void plan_call_check(GstMcfecReceiverBin *self)
{
    const GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));

    if (GST_CLOCK_TIME_IS_VALID(now) && !alarm_is_set(&self->call_check))
        alarm_set_running(&self->call_check, GST_ELEMENT(self),
                          now + MCFEC_CALL_TIMEOUT_MS * GST_MSECOND / CALL_CHECKS, check_call);
}

/* Every unmap may be lost, or the listener may have left the bearer's area. */
static void check_call(GstElement *element, GstClockID id)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)element;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->parent.lock);

    if (!alarm_claim(&self->call_check, id))
        return;

    const guint64 signs = count_signs_of_call(self);
    self->quiet_checks = signs == self->signs_of_call ? self->quiet_checks + 1 : 0;
    self->signs_of_call = signs;
    plan_call_check(self);
    if (self->quiet_checks >= CALL_CHECKS && call_listener_end_call(&self->calls))
        session_bin_update(&self->parent);
}

/* It is named by its video, or else by its sound. */
static void begin_call(GstMcfecReceiverBin *self, const McfecSession *placed)
{
    const McfecEndpoint *first = NULL;

    for (guint i = 0; i < placed->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(placed, i);

        if (flow->endpoint.port &&
            (flow->kind == MCFEC_MEDIA_VIDEO || (flow->kind == MCFEC_MEDIA_AUDIO && !first)))
            first = &flow->endpoint;
    }

    g_autoptr(GstStructure) before = self->call;
    self->call = gst_structure_new("mcfec-call", "group", G_TYPE_STRING, self->group, "active",
                                   G_TYPE_BOOLEAN, TRUE, "address", G_TYPE_STRING,
                                   first ? first->address : NULL, "port", G_TYPE_UINT,
                                   first ? first->port : 0, NULL);
    plan_call_check(self);
    if (!before || !gst_structure_is_equal(before, self->call))
        post_call(self, self->call);
}

static gboolean carries_maps(const McfecSourceFlow *flow)
{
    return flow->service && flow->endpoint.port != MCFEC_ANY_PORT;
}

/* Those of a flow that has a fixed port go to `faults`, since they cost the flow. */
static void on_port_fault(GstMcfecBin *bin, PortId id, const GError *fault, gpointer faults)
{
    const GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)bin;
    const gboolean is_of_call = group_of(self) != NULL;
    const McfecSourceFlow *flow = port_kind(id) == PORT_SOURCE
                                      ? mcfec_session_get_source(bin->session, port_index(id))
                                      : NULL;

    if (port_kind(id) == PORT_RTCP &&
        !inputs_is_open(&self->inputs, port_id(PORT_SOURCE, port_index(id))))
        return;
    if (flow && (!is_of_call || carries_maps(flow)))
        g_ptr_array_add(faults, g_strdup_printf("line %u: %s", flow->line, fault->message));
    else if (is_of_call && port_kind(id) != PORT_RTCP)
        session_bin_warn(bin, "%s, so a part of the call is missed", fault->message);
    else if (!is_of_call)
        session_bin_warn(bin, "%s, so %s", fault->message,
                         port_kind(id) == PORT_RTCP ? "its flow may be out of sync"
                                                    : "its repair is not used");
}

static void place_ports(GstMcfecReceiverBin *self, GPtrArray *faults)
{
    gboolean is_in_call;
    g_autoptr(McfecSession) placed = call_listener_get_session(&self->calls, &is_in_call);

    inputs_place(&self->inputs, placed ? placed : self->parent.session, on_port_fault, faults);
    for (guint i = 0; placed && i < self->flows->len; i++)
        if (flow_at(self, i) && flow_at(self, i)->monitor &&
            !inputs_is_open(&self->inputs, port_id(PORT_SOURCE, i)))
            flow_monitor_note_end(flow_at(self, i)->monitor);
    if (placed && is_in_call)
        begin_call(self, placed);
    else
        end_call(self);
}

static void follow_call(GstObject *object, G_GNUC_UNUSED gpointer data)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->parent.lock);

    /* A session that has been set, but not yet built, is placed when it is. */
    if (!self->parent.is_outdated)
        session_bin_update(&self->parent);
}

/* The thread that reads packets must not wait for the bin's lock. */
static GstBuffer *take_control(gpointer bin, GstBuffer *packet)
{
    if (call_listener_take(&((GstMcfecReceiverBin *)bin)->calls, bin, packet))
        gst_object_call_async(GST_OBJECT(bin), follow_call, NULL);
    return NULL;
}

static void retire_flow(GstMcfecReceiverBin *self, guint index)
{
    ReceiveFlow *flow = g_steal_pointer(&self->flows->pdata[index]);

    if (!flow)
        return;
    receive_flow_stop(flow);
    flow_pads_disconnect(GST_ELEMENT(self), index, flow);
    inputs_remove(&self->inputs, port_id(PORT_SOURCE, index));
    inputs_remove(&self->inputs, port_id(PORT_RTCP, index));
    receive_flow_retire(flow);
}

static gboolean is_repair_in_use(const GstMcfecReceiverBin *self, guint index)
{
    for (guint i = 0; i < self->flows->len; i++) {
        const ReceiveFlow *f = flow_at(self, i);

        for (guint depth = 0; f && f->is_repaired && depth < f->flow->repairs->len; depth++)
            if (repair_index(f->session, f->flow, depth) == index)
                return TRUE;
    }
    return FALSE;
}

static void retire_unused_repairs(GstMcfecReceiverBin *self)
{
    for (guint i = 0; i < self->repairs->len; i++)
        if (self->repairs->pdata[i] && !is_repair_in_use(self, i))
            receive_repair_retire(g_steal_pointer(&self->repairs->pdata[i]), &self->inputs);
}

/* With no session, nothing stays. */
static void retire_what_changes(GstMcfecReceiverBin *self, const McfecSession *next)
{
    for (guint i = 0; i < self->flows->len; i++)
        if (flow_at(self, i) && !(next && source_flow_stays(flow_at(self, i)->session, next, i)))
            retire_flow(self, i);
    retire_unused_repairs(self);
    for (guint i = 0; i < self->repairs->len; i++)
        if (self->repairs->pdata[i])
            receive_repair_leave_old_ports(self->repairs->pdata[i], &self->inputs);
    if (!next)
        end_call(self);
}

/* Sections of one kind in an announcement may have one flow ID under one repair flow. A call uses
 * only one of them, and only one can be linked to the decoder. Returns the other that is, or -1. */
static gint find_rival(const GstMcfecReceiverBin *self, guint index)
{
    const McfecSession *session = self->parent.session;
    const McfecSourceFlow *flow = mcfec_session_get_source(session, index);

    for (guint i = 0; flow->repairs->len && i < self->flows->len; i++) {
        const ReceiveFlow *f = flow_at(self, i);

        if (f && i != index && f->is_repaired && f->flow->id == flow->id &&
            repair_index(f->session, f->flow, 0) == repair_index(session, flow, 0))
            return (gint)i;
    }
    return -1;
}

static gboolean is_wanted(const GstMcfecReceiverBin *self, guint index)
{
    const McfecSession *session = self->parent.session;
    const McfecSourceFlow *flow = mcfec_session_get_source(session, index);

    if (find_rival(self, index) >= 0)
        return FALSE;
    for (guint i = 0; group_of(self) && carries_maps(flow) && i < index; i++)
        if (flow_at(self, i) && flow_at(self, i)->flow->service &&
            endpoint_is_same(&flow_at(self, i)->flow->endpoint, &flow->endpoint))
            return FALSE;
    return flow->endpoint.port && (!flow->fault || flow->repairs->len);
}

static GstElement *obtain_decoder(GstMcfecReceiverBin *self, guint index)
{
    if (!self->repairs->pdata[index])
        self->repairs->pdata[index] = receive_repair_new(&self->parent, &self->inputs, index);
    return ((ReceiveRepair *)self->repairs->pdata[index])->decoder;
}

static ReceiveFlow *add_flow(GstMcfecReceiverBin *self, guint index)
{
    McfecSession *session = self->parent.session;
    const McfecSourceFlow *flow = mcfec_session_get_source(session, index);
    const gboolean answers = !group_of(self) && (flow->rtcp.asks_receivers || self->reports);
    g_autofree GstElement **decoders = g_new(GstElement *, flow->repairs->len);
    g_autoptr(GstCaps) rtcp = gst_caps_new_empty_simple("application/x-rtcp");
    g_autoptr(GstCaps) caps = flow->caps ? gst_caps_copy_nth(flow->caps, 0)
                                         : gst_caps_new_empty_simple("application/octet-stream");
    const ReceiveFlowSetup setup = {
        .session = session,
        .index = index,
        .input = inputs_add(&self->inputs, port_id(PORT_SOURCE, index), caps,
                            flow->bitrate ? flow->bitrate : session->bitrate),
        .rtcp_input = flow->rtcp.path == MCFEC_RTCP_OWN_PORT && flow->caps && !flow->fault
                          ? inputs_add(&self->inputs, port_id(PORT_RTCP, index), rtcp, 0)
                          : NULL,
        .decoders = self->uses_fec ? decoders : NULL,
        .lip_sync = self->lip_sync,
        .answer = answers ? class_of(self)->answer : NULL,
        .take_control = group_of(self) ? take_control : NULL,
    };

    for (guint depth = 0; self->uses_fec && depth < flow->repairs->len; depth++)
        decoders[depth] = obtain_decoder(self, repair_index(session, flow, depth));
    return receive_flow_new(&self->parent, &setup);
}

static void add_flows_of_call(GstMcfecReceiverBin *self)
{
    gboolean is_in_call;
    g_autoptr(McfecSession) placed = call_listener_get_session(&self->calls, &is_in_call);

    for (guint i = 0; is_in_call && i < self->flows->len; i++) {
        const gint rival = flow_at(self, i) ? -1 : find_rival(self, i);

        if (rival < 0 || !mcfec_session_get_source(placed, i)->endpoint.port)
            continue;
        retire_flow(self, rival);
        self->flows->pdata[i] = add_flow(self, i);
    }
}

static void share_ports(const GstMcfecReceiverBin *self, const ReceiveFlow *video)
{
    for (guint i = self->flows->len; i-- > 0;) {
        const ReceiveFlow *f = flow_at(self, i);

        if (f && f->flow->kind == MCFEC_MEDIA_AUDIO && f->jitter_buffer)
            shared_port_add_sound(video->shared_port, f->flow->caps, f->sorter);
    }
}

/* Points a flow at the one whose RTCP it carries, or of which it is a copy. */
static void link_to_owner(const GstMcfecReceiverBin *self, guint index)
{
    const McfecSession *session = self->parent.session;
    const McfecSourceFlow *flow = mcfec_session_get_source(session, index);
    const McfecSourceFlow *named = flow->copy_of ? flow->copy_of : flow->rtcp_of;
    ReceiveFlow *f = flow_at(self, index),
                *owner = named ? flow_at(self, source_index(session, named)) : NULL;

    g_weak_ref_set(&f->carried, owner ? owner->rtcp : NULL);
    g_weak_ref_set(&f->original, owner && flow->copy_of ? owner->sorter : NULL);
    if (!owner || !flow->copy_of)
        return;
    path_merger_match_types(&owner->paths, flow);
    owner->has_copy = TRUE;
}

static gboolean has_open_copy(const GstMcfecReceiverBin *self, guint index)
{
    const McfecSession *session = self->parent.session;

    for (guint i = 0; i < self->flows->len; i++)
        if (mcfec_session_get_source(session, i)->copy_of ==
                mcfec_session_get_source(session, index) &&
            inputs_is_open(&self->inputs, port_id(PORT_SOURCE, i)))
            return TRUE;
    return FALSE;
}

static void add_flows(GstMcfecReceiverBin *self)
{
    const McfecSession *session = self->parent.session;

    g_ptr_array_set_size(self->flows, (gint)session->sources->len);
    g_ptr_array_set_size(self->repairs, (gint)session->repairs->len);
    for (guint i = 0; i < self->repairs->len; i++)
        if (self->repairs->pdata[i])
            receive_repair_take_new_ports(self->repairs->pdata[i], &self->inputs);
    for (guint i = 0; i < self->flows->len && !self->parent.build_error; i++)
        if (!flow_at(self, i) && is_wanted(self, i))
            self->flows->pdata[i] = add_flow(self, i);
    add_flows_of_call(self);
    for (guint i = 0; i < self->flows->len; i++) {
        if (flow_at(self, i))
            link_to_owner(self, i);
        if (flow_at(self, i) && flow_at(self, i)->shared_port)
            share_ports(self, flow_at(self, i));
    }
}

/* It is an error only if a bin that is starting is left with nothing to play. */
static void leave_out_unopened(GstMcfecReceiverBin *self, const GPtrArray *faults)
{
    GstMcfecBin *bin = &self->parent;
    gboolean has_media = FALSE, hears_maps = !group_of(self);

    for (guint i = 0; i < self->flows->len; i++) {
        const ReceiveFlow *f = flow_at(self, i);

        if (f && (!group_of(self) || carries_maps(f->flow)) && !has_open_copy(self, i) &&
            !inputs_is_open(&self->inputs, port_id(PORT_SOURCE, i))) {
            retire_flow(self, i);
        } else if (f) {
            has_media |= f->output != NULL;
            hears_maps |= carries_maps(f->flow);
        }
    }
    retire_unused_repairs(self);
    if (!bin->is_built && !(has_media && hears_maps))
        session_bin_fail(bin, "%s",
                         faults->len ? (gchar *)faults->pdata[0]
                                     : "it announces no media that can be played");
    for (guint i = 0; !bin->build_error && i < faults->len; i++)
        session_bin_warn(bin, "%s, so %s", (gchar *)faults->pdata[i],
                         group_of(self) ? "some maps will be missed" : "its section is left out");
}

static void connect_pads(GstMcfecReceiverBin *self)
{
    gboolean has_new_pad = FALSE;

    for (guint i = 0; i < self->flows->len; i++) {
        const ReceiveFlow *f = flow_at(self, i);

        if (f && f->output && !gst_pad_is_linked(f->output))
            has_new_pad |= flow_pads_connect(GST_ELEMENT(self), i, f);
    }
    flow_pads_remove_unused(GST_ELEMENT(self));
    if (has_new_pad)
        gst_element_no_more_pads(GST_ELEMENT(self));
}

/* Returns whether a flow's latency has changed. */
static gboolean set_times(GstMcfecReceiverBin *self)
{
    gboolean has_changed = FALSE;

    for (guint i = 0; i < self->flows->len; i++)
        if (flow_at(self, i))
            has_changed |= receive_flow_set_times(flow_at(self, i), self->latency_ms,
                                                  self->silence_ms, self->holds);
    return has_changed;
}

static void update(GstMcfecBin *bin)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)bin;
    g_autoptr(GPtrArray) faults = g_ptr_array_new_with_free_func(g_free);
    /* The application may be about to set the announcement or the group. Until then its pads stay.
     */
    const gboolean waits =
        bin->is_built && (group_of(self) ? !bin->session->subchannel : bin->session->needs_map);
    const gboolean restarts = self->must_restart || waits;

    if (!self->inputs.source)
        inputs_init(&self->inputs, bin, class_of(self)->open_port, class_of(self)->close_port);
    self->must_restart = FALSE;
    retire_what_changes(self, restarts ? NULL : bin->session);
    call_listener_update(&self->calls, bin, waits ? NULL : group_of(self));
    if (waits && group_of(self))
        session_bin_warn(bin, "a group needs a bearer announcement, so nothing is played");
    else if (!group_of(self) && bin->session->needs_map)
        session_bin_warn(bin, "ports are left to maps, so nothing comes unless group is set");
    if (waits || bin->build_error || !session_check_ports(bin->session, &bin->build_error))
        return;
    add_flows(self);
    self->latency_has_changed |= set_times(self);
    if (!bin->build_error)
        place_ports(self, faults);
    leave_out_unopened(self, faults);
    if (!bin->build_error)
        connect_pads(self);
}

static void updated(GstMcfecBin *bin)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)bin;

    if (GST_STATE(self) == GST_STATE_PLAYING)
        net_source_begin_streams(self->inputs.source);
    if (self->latency_has_changed)
        gst_element_post_message(GST_ELEMENT(self), gst_message_new_latency(GST_OBJECT(self)));
    self->latency_has_changed = FALSE;
}

static void clear(GstMcfecBin *bin)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)bin;

    if (!self->inputs.source)
        return;
    retire_what_changes(self, NULL);
    call_listener_update(&self->calls, bin, NULL);
    flow_pads_remove_unused(GST_ELEMENT(self));
    inputs_clear(&self->inputs);
}

static void add_stats(GstMcfecBin *bin, GstStructure *sum, GstStructure *flows)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)bin;

    stats_sum_add(sum, "received", 0);
    stats_sum_add(sum, "wire-bytes", 0);
    for (guint i = 0; i < self->flows->len; i++) {
        ReceiveFlow *f = flow_at(self, i);

        if (f)
            receive_flow_add_stats(f, sum);
        if (!f || !f->output)
            continue;

        GstStructure *own = gst_structure_new_empty("application/x-mcfec-flow-stats");
        receive_flow_add_stats(f, own);
        gst_structure_set(own, "received", G_TYPE_UINT64, packet_tap_packets(f->first_tap), NULL);
        stats_sum_add(own, "recovered", receive_flow_count_recovered(f));
        stats_sum_set_flow(flows, i, own);
    }
    for (guint i = 0; i < self->repairs->len; i++)
        if (self->repairs->pdata[i])
            receive_repair_add_stats(self->repairs->pdata[i], sum);
    call_listener_add_stats(&self->calls, sum);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)element;
    const GstStateChangeReturn result =
        GST_ELEMENT_CLASS(gst_mcfec_receiver_bin_parent_class)->change_state(element, transition);

    if (transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
        net_source_begin_streams(self->inputs.source);
    return result;
}

static void handle_message(GstBin *bin, GstMessage *message)
{
    const guint line = GST_MESSAGE_TYPE(message) == GST_MESSAGE_WARNING
                           ? receive_flow_take_suspect_line(GST_MESSAGE_SRC(message))
                           : 0;

    GST_BIN_CLASS(gst_mcfec_receiver_bin_parent_class)->handle_message(bin, message);
    if (line)
        session_bin_warn((GstMcfecBin *)bin,
                         "line %u: a=crypto has no FEC_ORDER, and FEC is taken to come after SRTP. "
                         "If the sender puts FEC first, have it use FEC_ORDER=SRTP_FEC",
                         line);
}

static gboolean set_flag(gboolean *flag, const GValue *value)
{
    const gboolean before = *flag;

    *flag = g_value_get_boolean(value);
    return !before != !*flag;
}

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->parent.lock);

    if (id == PROP_GROUP)
        self->must_restart |= session_bin_set_string(&self->parent, &self->group, value);
    else if (id == PROP_REPORTS || id == PROP_FEC)
        self->must_restart |= set_flag(id == PROP_FEC ? &self->uses_fec : &self->reports, value);
    else if (id == PROP_LATENCY)
        self->latency_ms = g_value_get_uint(value);
    else if (id == PROP_SILENCE_TIMEOUT)
        self->silence_ms = g_value_get_uint(value);
    else if (id == PROP_HOLD)
        self->holds = g_value_get_boolean(value);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    self->parent.is_outdated |=
        self->must_restart || id == PROP_HOLD || id == PROP_LATENCY || id == PROP_SILENCE_TIMEOUT;
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)object;
    G_GNUC_UNUSED g_autoptr(GRecMutexLocker) locker = g_rec_mutex_locker_new(&self->parent.lock);

    if (id == PROP_GROUP)
        g_value_set_string(value, self->group);
    else if (id == PROP_REPORTS || id == PROP_FEC)
        g_value_set_boolean(value, id == PROP_FEC ? self->uses_fec : self->reports);
    else if (id == PROP_LATENCY || id == PROP_SILENCE_TIMEOUT)
        g_value_set_uint(value, id == PROP_LATENCY ? self->latency_ms : self->silence_ms);
    else if (id == PROP_HOLD)
        g_value_set_boolean(value, self->holds);
    else
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
}

static void finalize(GObject *object)
{
    GstMcfecReceiverBin *self = (GstMcfecReceiverBin *)object;

    g_free(self->group);
    lip_sync_unref(self->lip_sync);
    g_ptr_array_unref(self->flows);
    g_ptr_array_unref(self->repairs);
    g_mutex_clear(&self->calls.lock);
    G_OBJECT_CLASS(gst_mcfec_receiver_bin_parent_class)->finalize(object);
}

static void gst_mcfec_receiver_bin_class_init(GstMcfecReceiverBinClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);
    GParamSpec *specs[PROP_COUNT] = {
        [PROP_REPORTS] =
            g_param_spec_boolean("reports", "Reports",
                                 "Send RTCP receiver reports even if the SDP does not ask for them",
                                 FALSE, PARAM_PLAYING),
        [PROP_GROUP] = g_param_spec_string(
            "group", "Group",
            "With a bearer announcement: the URI of the group whose calls to follow", NULL,
            PARAM_PLAYING),
        [PROP_FEC] = g_param_spec_boolean("fec", "FEC", "Use the repair flows, and wait for them",
                                          TRUE, PARAM_PLAYING),
        [PROP_LATENCY] = g_param_spec_uint(
            "latency", "Latency", "The playout delay, in ms (0 = each flow's repair window)", 0,
            MCFEC_MAX_LATENCY_NS / MCFEC_MS, 0, PARAM_PLAYING),
        [PROP_SILENCE_TIMEOUT] = g_param_spec_uint(
            "silence-timeout", "Silence timeout",
            "Post a message when a flow has had no packet for this long, in ms (0 = never)", 0,
            G_MAXUINT, DEFAULT_SILENCE_MS, PARAM_PLAYING),
        [PROP_HOLD] = g_param_spec_boolean("hold", "Hold",
                                           "If the SDP has a long window, hold the picture at a "
                                           "gap and catch up once that is repaired",
                                           TRUE, PARAM_PLAYING),
    };

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    object_class->finalize = finalize;
    g_object_class_install_properties(object_class, PROP_COUNT, specs);
    flow_pads_add_templates(GST_ELEMENT_CLASS(klass));
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    GST_BIN_CLASS(klass)->handle_message = handle_message;
    klass->parent_class.update = update;
    klass->parent_class.updated = updated;
    klass->parent_class.clear = clear;
    klass->parent_class.add_stats = add_stats;
    gst_type_mark_as_plugin_api(G_TYPE_FROM_CLASS(klass), 0);
}

static void gst_mcfec_receiver_bin_init(GstMcfecReceiverBin *self)
{
    self->uses_fec = self->holds = TRUE;
    self->silence_ms = DEFAULT_SILENCE_MS;
    self->lip_sync = lip_sync_new();
    self->flows = g_ptr_array_new();
    self->repairs = g_ptr_array_new();
    g_mutex_init(&self->calls.lock);
}
