/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/sdp_demux.h"

#include "common/cli/cli.h"
#include "trace/fec_sequencer.h"

#include <arpa/inet.h>

enum {
    /* With more cut packets or misfits in a hundred, a trace would mislead. */
    TOLERATED_PERCENT = 1,
    TOLERATED_PACKETS = 4,
};

typedef struct Instance {
    FecSequencer *sequencer;
    McfecSockAddr sender; /* the first to be heard */
    guint64 cut, foreign;
} Instance;

typedef struct DemuxEntry {
    guint port;
    McfecSockAddr group; /* or of no family: a host's own address may be another behind NAT */
    int flow_id;
    Instance *instance;
    gboolean is_heard;
} DemuxEntry;

struct SdpDemux {
    GPtrArray *instances;
    GArray *entries;
};

static void instance_free(gpointer instance)
{
    fec_sequencer_free(((Instance *)instance)->sequencer);
    g_free(instance);
}

void sdp_demux_free(SdpDemux *demux)
{
    g_ptr_array_unref(demux->instances);
    g_array_unref(demux->entries);
    g_free(demux);
}

static McfecSockAddr group_of(const McfecEndpoint *e)
{
    guint8 host[sizeof(struct in6_addr)];

    if (e->address && inet_pton(AF_INET, e->address, host) == 1 && host[0] >> 4 == 0xe)
        return sock_addr_of(FALSE, host);
    if (e->address && inet_pton(AF_INET6, e->address, host) == 1 && host[0] == 0xff)
        return sock_addr_of(TRUE, host);
    return (McfecSockAddr){ 0 };
}

static void add_entry(SdpDemux *demux, const McfecEndpoint *e, int flow_id, Instance *instance)
{
    if (e->port)
        g_array_append_vals(demux->entries,
                            &(DemuxEntry){ e->port, group_of(e), flow_id, instance, FALSE }, 1);
}

/* Whether some packets end with its trailer, and none has another behind it. */
static gboolean can_be_read(const McfecSession *session, const McfecRepairFlow *repair)
{
    gboolean has_source = FALSE;

    for (guint i = 0, depth; i < session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        if (!g_ptr_array_find(flow->repairs, repair, &depth))
            continue;
        if (depth + 1 < flow->repairs->len || (flow->tag_bytes && depth < flow->tag_depth))
            return FALSE;
        has_source = TRUE;
    }
    return has_source && repair->trailer_bytes && repair->symbol_bytes;
}

static void add_code(SdpDemux *demux, const McfecSession *session, const McfecRepairFlow *repair,
                     FlowTable *flow_table)
{
    mcfec_receiver_config config;

    mcfec_repair_flow_get_receiver_config(repair, &config);

    FecSequencer *sequencer = fec_sequencer_new(flow_table, demux->instances->len + 1, &config);
    if (!sequencer)
        return;

    Instance *instance = g_memdup2(&(Instance){ .sequencer = sequencer }, sizeof(Instance));
    g_ptr_array_add(demux->instances, instance);
    for (guint i = 0; i < session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        if (g_ptr_array_find(flow->repairs, repair, NULL))
            add_entry(demux, &flow->endpoint, flow->id, instance);
    }
    for (guint i = 0; i < session->repairs->len; i++) {
        const McfecRepairFlow *flow = mcfec_session_get_repair(session, i);

        if (flow == repair || flow->twin == repair)
            add_entry(demux, &flow->endpoint, FEC_SEQUENCER_REPAIR, instance);
    }
}

static const char *find_hint(const McfecSession *session)
{
    for (guint i = 0; i < session->sources->len; i++)
        if (mcfec_session_get_source(session, i)->fault)
            return mcfec_session_get_source(session, i)->fault;
    return session->warnings->len ? session->warnings->pdata[0] : "RTP needs no --sdp";
}

SdpDemux *sdp_demux_new(const McfecSession *session, FlowTable *flow_table, GError **error)
{
    g_autoptr(SdpDemux) demux = g_new0(SdpDemux, 1);

    demux->instances = g_ptr_array_new_with_free_func(instance_free);
    demux->entries = g_array_new(FALSE, FALSE, sizeof(DemuxEntry));
    for (guint i = 0; i < session->repairs->len; i++)
        if (can_be_read(session, mcfec_session_get_repair(session, i)))
            add_code(demux, session, mcfec_session_get_repair(session, i), flow_table);
    if (demux->instances->len)
        return g_steal_pointer(&demux);
    cli_fail(error, "it has no flow with FEC trailers that can be read: %s", find_hint(session));
    return NULL;
}

static DemuxEntry *slot_at(const SdpDemux *demux, guint index)
{
    return &g_array_index(demux->entries, DemuxEntry, index);
}

static DemuxEntry *find_slot(const SdpDemux *demux, const McfecSockAddr *to)
{
    for (guint i = 0; i < demux->entries->len; i++) {
        DemuxEntry *slot = slot_at(demux, i);

        if (slot->port == sock_addr_port(to) &&
            (!slot->group.any.sa_family || sock_addr_has_same_host(&slot->group, to)))
            return slot;
    }
    return NULL;
}

gboolean sdp_demux_add(SdpDemux *demux, const McfecDatagram *d, gsize present, gint64 time_ms,
                       GError **error)
{
    DemuxEntry *slot = find_slot(demux, &d->to);
    Instance *instance = slot ? slot->instance : NULL;

    if (!slot)
        return TRUE;
    if (!instance->sender.any.sa_family)
        instance->sender = d->from;
    if (!sock_addr_has_same_host(&instance->sender, &d->from)) {
        instance->foreign++;
        return TRUE;
    }
    slot->is_heard = TRUE;
    instance->cut += present < d->bytes;
    return present < d->bytes ||
           fec_sequencer_add(instance->sequencer, slot->flow_id, d, time_ms, error);
}

static char *name_slot(const DemuxEntry *slot)
{
    McfecSockAddr p = slot->group;

    sock_addr_set_port(&p, (guint16)slot->port);
    return p.any.sa_family ? name_place(&p) : g_strdup_printf("port %u", slot->port);
}

static gboolean is_too_many(guint64 count, const FecSequencerCounts *c)
{
    return count > TOLERATED_PACKETS && 100 * count > TOLERATED_PERCENT * (c->received + c->repair);
}

static void warn_of(guint64 count, const char *what)
{
    if (count)
        cli_note("warning: %s (%" G_GUINT64_FORMAT " in all)", what, count);
}

static gboolean judge(const Instance *instance, GError **error)
{
    const FecSequencerCounts c = fec_sequencer_counts(instance->sequencer);

    if (is_too_many(instance->cut, &c))
        return cli_fail(
            error,
            "%" G_GUINT64_FORMAT
            " packets are cut off or fragmented, and FEC can only be read in whole ones",
            instance->cut);
    if (is_too_many(c.misfits + c.restarts, &c))
        return cli_fail(error,
                        "its packets do not fit the SDP's code. Is it that of this session?");
    if (c.received && !c.repair)
        return cli_fail(error,
                        "it has no repair, which is needed to tell how many packets a gap held");
    warn_of(instance->cut, "a packet that is cut off or fragmented counts as lost");
    warn_of(instance->foreign, "a packet from another host than the first is left out");
    warn_of(c.restarts, "a step back in the trailers is taken for a restart, with no loss");
    warn_of(c.estimated, "losses that cannot be recovered are an estimate");
    return TRUE;
}

gboolean sdp_demux_finish(SdpDemux *demux, GError **error)
{
    guint64 received = 0;

    for (guint i = 0; i < demux->instances->len; i++) {
        const Instance *instance = demux->instances->pdata[i];

        if (!fec_sequencer_finish(instance->sequencer, error) || !judge(instance, error))
            return FALSE;
        received += fec_sequencer_counts(instance->sequencer).received;
    }
    for (guint i = 0; i < demux->entries->len; i++) {
        const DemuxEntry *slot = slot_at(demux, i);
        g_autofree char *name = name_slot(slot);

        if (slot->is_heard || slot->flow_id == FEC_SEQUENCER_REPAIR)
            continue;
        if (!received)
            return cli_fail(error, "it has no packet to %s, as the SDP has it", name);
        if (fec_sequencer_counts(slot->instance->sequencer).received)
            cli_note(
                "warning: the capture has no packet to %s, so any that were sent count as lost",
                name);
    }
    return TRUE;
}
