/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/flow_table.h"

#include "common/cli/cli.h"

enum {
    /* A quarter of all random datagrams look like RTP, each with an SSRC of its own. */
    IN_ORDER_TO_BELIEVE = 4,
    MAX_CANDIDATES = 10 * FLOW_TABLE_MAX_FLOWS,
    MAX_CLOCK_SLIP_MS = 1000,
};

struct FlowTable {
    GHashTable *flows; /* by name */
    guint64 seen_flows;
    guint packets, believed_flows;
};

static guint hash_name(gconstpointer name)
{
    const FlowName *n = name;

    return (n->ssrc * 31 + sock_addr_port(&n->to)) * 31 + sock_addr_port(&n->from) +
           sock_addr_host(&n->to)[sock_addr_host_bytes(&n->to) - 1];
}

gboolean flow_name_equal(gconstpointer one, gconstpointer other)
{
    const FlowName *a = one, *b = other;

    return a->ssrc == b->ssrc && a->fec_number == b->fec_number &&
           sock_addr_equal(&a->to, &b->to) && sock_addr_equal(&a->from, &b->from);
}

static void flow_free(gpointer flow)
{
    g_array_unref(((Flow *)flow)->times);
    g_array_unref(((Flow *)flow)->lengths);
    g_free(flow);
}

FlowTable *flow_table_new(void)
{
    FlowTable *flow_table = g_new0(FlowTable, 1);

    flow_table->flows = g_hash_table_new_full(hash_name, flow_name_equal, NULL, flow_free);
    return flow_table;
}

void flow_table_free(FlowTable *flow_table)
{
    g_hash_table_unref(flow_table->flows);
    g_free(flow_table);
}

static gboolean is_believed(const Flow *flow)
{
    return flow->in_order >= IN_ORDER_TO_BELIEVE;
}

static gint32 *time_at(const Flow *flow, guint index)
{
    return &g_array_index(flow->times, gint32, index);
}

guint flow_duration_ms(const Flow *flow)
{
    return (guint)*time_at(flow, flow->times->len - 1);
}

static gboolean drop_if_doubtful(G_GNUC_UNUSED gpointer name, gpointer value, gpointer flow_table)
{
    const Flow *flow = value;

    if (!is_believed(flow))
        ((FlowTable *)flow_table)->packets -= flow->times->len;
    return !is_believed(flow);
}

static void add_flow(FlowTable *flow_table, const CapturedPacket *first, gint64 time_ms)
{
    Flow *flow = g_new(Flow, 1);

    if (g_hash_table_size(flow_table->flows) == MAX_CANDIDATES)
        g_hash_table_foreach_remove(flow_table->flows, drop_if_doubtful, flow_table);
    *flow = (Flow){ .name = first->flow,
                    .payload_type = first->payload_type,
                    .largest_ip_bytes = first->ip_bytes,
                    .times = g_array_new(FALSE, FALSE, sizeof(gint32)),
                    .lengths = g_array_new(FALSE, FALSE, sizeof(guint16)),
                    .rank = flow_table->seen_flows++,
                    .first_ms = time_ms,
                    .highest = first->number };
    g_array_append_vals(flow->times, &(gint32){ 0 }, 1);
    g_array_append_val(flow->lengths, first->udp_payload_bytes);
    g_hash_table_insert(flow_table->flows, &flow->name, flow);
    flow_table->packets++;
}

/* It takes the time of the packet that overtook it, so that times stay in order. */
static void add_straggler(Flow *flow, guint behind, guint16 bytes)
{
    if (behind >= flow->times->len - flow->run_start)
        return;

    gint32 *own = time_at(flow, flow->times->len - 1 - behind), *next = own;
    while (*next == FLOW_TABLE_LOST)
        next++;
    flow->lost -= next != own;
    *own = *next;
    g_array_index(flow->lengths, guint16, flow->times->len - 1 - behind) = bytes;
}

/* A long gap is a loss only if the flow could have sent about that much meanwhile. */
static gboolean is_jump(const Flow *flow, guint ahead, gint32 now_ms)
{
    const double so_far_ms = flow_duration_ms(flow);

    return ahead > FLOW_TABLE_NEAR &&
           ahead * MAX(so_far_ms, 1000) > 2 * (now_ms - so_far_ms) * flow->times->len;
}

static void advance(FlowTable *flow_table, Flow *flow, guint ahead, gint32 now_ms)
{
    for (guint i = 1; i < ahead; i++)
        g_array_append_vals(flow->times, &(gint32){ FLOW_TABLE_LOST }, 1);
    g_array_append_val(flow->times, now_ms);
    flow->highest += ahead;
    flow->lost += ahead - 1;
    flow->outages += ahead > FLOW_TABLE_NEAR;
    flow_table->packets += ahead;
    if (ahead == 1 && ++flow->in_order == IN_ORDER_TO_BELIEVE)
        flow_table->believed_flows++;
}

/* With two packets in sequence, as in RFC 3550 appendix A.1. */
static void restart(FlowTable *flow_table, Flow *flow, guint16 second, gint32 now_ms)
{
    flow->restarts++;
    flow->run_start = flow->times->len;
    flow->highest = second - 2;
    advance(flow_table, flow, 1, now_ms);
    advance(flow_table, flow, 1, now_ms);
}

gint32 flow_table_own_time(gint64 *origin_ms, gint64 so_far_ms, gint64 time_ms)
{
    if (time_ms - *origin_ms < so_far_ms - MAX_CLOCK_SLIP_MS)
        *origin_ms = time_ms - so_far_ms;
    return (gint32)CLAMP(time_ms - *origin_ms, so_far_ms, G_MAXINT32);
}

static void add_packet(FlowTable *flow_table, Flow *flow, const CapturedPacket *s, gint32 now_ms)
{
    const guint16 ahead = s->number - flow->highest, behind = -ahead;
    const gboolean follows_stray = flow->has_stray && s->number == (guint16)(flow->stray + 1);

    flow->largest_ip_bytes = MAX(flow->largest_ip_bytes, s->ip_bytes);
    flow->has_stray = FALSE;
    if (behind <= FLOW_TABLE_NEAR) {
        add_straggler(flow, behind, s->udp_payload_bytes);
    } else if (!is_jump(flow, ahead, now_ms)) {
        advance(flow_table, flow, ahead, now_ms);
    } else if (follows_stray) {
        restart(flow_table, flow, s->number, now_ms);
    } else {
        flow->has_stray = TRUE;
        flow->stray = s->number;
    }
    while (flow->lengths->len < flow->times->len)
        g_array_append_val(flow->lengths, s->udp_payload_bytes);
}

gboolean flow_table_add(FlowTable *flow_table, const CapturedPacket *captured, gint64 time_ms,
                        GError **error)
{
    Flow *flow = g_hash_table_lookup(flow_table->flows, &captured->flow);

    if (flow)
        add_packet(flow_table, flow, captured,
                   flow_table_own_time(&flow->first_ms, flow_duration_ms(flow), time_ms));
    else
        add_flow(flow_table, captured, time_ms);
    if (flow_table->believed_flows > FLOW_TABLE_MAX_FLOWS)
        return cli_fail(error, "it has over %d flows", FLOW_TABLE_MAX_FLOWS);
    return flow_table->packets <= FLOW_TABLE_MAX_PACKETS ||
           cli_fail(error, "it has over %d packets, with the lost ones", FLOW_TABLE_MAX_PACKETS);
}

static gint by_rank(gconstpointer one, gconstpointer other)
{
    const Flow *a = *(Flow *const *)one, *b = *(Flow *const *)other;

    return (a->rank > b->rank) - (a->rank < b->rank);
}

GPtrArray *flow_table_flows(const FlowTable *flow_table)
{
    GPtrArray *flows = g_ptr_array_new();
    GHashTableIter each;
    gpointer flow;

    g_hash_table_iter_init(&each, flow_table->flows);
    while (g_hash_table_iter_next(&each, NULL, &flow))
        if (is_believed(flow))
            g_ptr_array_add(flows, flow);
    g_ptr_array_sort(flows, by_rank);
    return flows;
}
