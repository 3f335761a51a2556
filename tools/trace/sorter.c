/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/sorter.h"

#include "common/cli.h"
#include "trace/roll.h"

#include <arpa/inet.h>

typedef struct Slot {
    guint port;
    Place group; /* or of no family: a host's own address may be another behind NAT */
    int flow_id;
    Roll *roll;
} Slot;

struct Sorter {
    GPtrArray *rolls;
    GArray *slots;
    guint64 partial;
};

void sorter_free(Sorter *sorter)
{
    g_ptr_array_unref(sorter->rolls);
    g_array_unref(sorter->slots);
    g_free(sorter);
}

static Place group_of(const Endpoint *e)
{
    guint8 host[sizeof(struct in6_addr)];

    if (e->address && inet_pton(AF_INET, e->address, host) == 1 && host[0] >> 4 == 0xe)
        return place_of(FALSE, host);
    if (e->address && inet_pton(AF_INET6, e->address, host) == 1 && host[0] == 0xff)
        return place_of(TRUE, host);
    return (Place){ 0 };
}

static void add_slot(Sorter *sorter, const Endpoint *e, int flow_id, Roll *roll)
{
    if (e->port)
        g_array_append_vals(sorter->slots, &(Slot){ e->port, group_of(e), flow_id, roll }, 1);
}

/* Whether some packets end with its trailer, and none has another behind it. */
static gboolean can_be_read(const Session *session, const RepairFlow *repair)
{
    gboolean has_source = FALSE;

    for (guint i = 0, depth; i < session->sources->len; i++) {
        const SourceFlow *flow = session_source(session, i);

        if (!g_ptr_array_find(flow->repairs, repair, &depth))
            continue;
        if (depth + 1 < flow->repairs->len || (flow->tag_bytes && depth < flow->tag_depth))
            return FALSE;
        has_source = TRUE;
    }
    return has_source && repair->trailer_bytes && repair->symbol_bytes;
}

static void add_code(Sorter *sorter, const Session *session, const RepairFlow *repair,
                     Census *census)
{
    mcfec_receiver_config config;

    mcfec_receiver_config_init(&config, repair->code.scheme);
    config.symbol_bytes = repair->symbol_bytes;
    config.latency_ns = repair->window_ms * MCFEC_MS;

    Roll *roll = roll_new(census, sorter->rolls->len + 1, &config);
    if (!roll)
        return;
    g_ptr_array_add(sorter->rolls, roll);
    for (guint i = 0; i < session->sources->len; i++) {
        const SourceFlow *flow = session_source(session, i);

        if (g_ptr_array_find(flow->repairs, repair, NULL))
            add_slot(sorter, &flow->endpoint, flow->id, roll);
    }
    for (guint i = 0; i < session->repairs->len; i++) {
        const RepairFlow *flow = session_repair(session, i);

        if (flow == repair || flow->twin == repair)
            add_slot(sorter, &flow->endpoint, ROLL_REPAIR, roll);
    }
}

Sorter *sorter_new(const Session *session, Census *census, GError **error)
{
    g_autoptr(Sorter) sorter = g_new0(Sorter, 1);

    sorter->rolls = g_ptr_array_new_with_free_func((GDestroyNotify)roll_free);
    sorter->slots = g_array_new(FALSE, FALSE, sizeof(Slot));
    for (guint i = 0; i < session->repairs->len; i++)
        if (can_be_read(session, session_repair(session, i)))
            add_code(sorter, session, session_repair(session, i), census);
    if (sorter->rolls->len)
        return g_steal_pointer(&sorter);
    cli_fail(error, "it has no flow with FEC trailers that can be read. RTP needs no --sdp");
    return NULL;
}

static const Slot *find_slot(const Sorter *sorter, const Place *to)
{
    for (guint i = 0; i < sorter->slots->len; i++) {
        const Slot *slot = &g_array_index(sorter->slots, Slot, i);

        if (slot->port == place_port(to) &&
            (!slot->group.any.sa_family || place_has_same_host(&slot->group, to)))
            return slot;
    }
    return NULL;
}

gboolean sorter_add(Sorter *sorter, const Datagram *d, gsize present, gint64 time_ms,
                    GError **error)
{
    const Slot *slot = find_slot(sorter, &d->to);

    if (slot && present == d->bytes)
        return roll_add(slot->roll, slot->flow_id, d, time_ms, error);
    sorter->partial += slot != NULL;
    return TRUE;
}

gboolean sorter_finish(Sorter *sorter, GError **error)
{
    guint64 received = 0, invalid = 0;
    gboolean lacks_repair = FALSE;

    for (guint i = 0; i < sorter->rolls->len; i++) {
        const mcfec_receiver_stats *stats = roll_stats(sorter->rolls->pdata[i]);

        if (!roll_finish(sorter->rolls->pdata[i], error))
            return FALSE;
        received += stats->received;
        invalid += stats->invalid;
        lacks_repair |= stats->received && !stats->repair;
    }
    if (!received)
        return cli_fail(error, sorter->partial
                                   ? "its packets are cut off or fragmented, so it has no trailers"
                                   : "it has no source packet to the SDP's ports");
    if (sorter->partial)
        cli_note("warning: %" G_GUINT64_FORMAT
                 " packets are cut off or fragmented, and count as lost",
                 sorter->partial);
    if (invalid)
        cli_note("warning: %" G_GUINT64_FORMAT " packets do not fit the SDP's code", invalid);
    if (lacks_repair)
        cli_note("warning: no repair was captured, so the packets in each gap are an estimate");
    return TRUE;
}
