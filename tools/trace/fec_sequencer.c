/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/fec_sequencer.h"

#include "trace/gaps.h"

enum {
    MAX_HELD_REPAIR = 4096,
    /* The flow table takes any more for a packet that is late. */
    MAX_GAP = G_MAXUINT16 - FLOW_TABLE_NEAR - 1,
};

typedef struct Arrival {
    CapturedPacket captured;
    KnownPacket landmark;
    gint64 time_ms;
} Arrival;

typedef struct Repair {
    gint64 due_ms;
    gsize bytes;
    guint8 data[];
} Repair;

struct FecSequencer {
    FlowTable *flow_table;
    mcfec_receiver *receiver;
    FlowName name;
    gint64 now_ms, origin_ms; /* the first never goes back */
    /* A packet that its repair overtook would seem lost, so that is held for half a budget. */
    GQueue repair;
    gint64 hold_ms;
    Gaps gaps;
    guint16 number;
};

FecSequencer *fec_sequencer_new(FlowTable *flow_table, guint number,
                                const mcfec_receiver_config *config)
{
    mcfec_receiver_config ordered = *config;

    ordered.ordered = TRUE;
    /* A recovery that is too late to play still shows what was lost. */
    ordered.latency_ns = MIN(2 * config->latency_ns, MCFEC_MAX_LATENCY_NS);

    const FecSequencer sequencer = { flow_table,
                                     mcfec_receiver_new(&ordered),
                                     .gaps.scheme = config->scheme,
                                     .name.fec_number = number,
                                     .origin_ms = G_MAXINT64 / 2,
                                     .hold_ms = ordered.latency_ns / MCFEC_MS / 4 };
    return sequencer.receiver ? g_memdup2(&sequencer, sizeof(sequencer)) : NULL;
}

void fec_sequencer_free(FecSequencer *sequencer)
{
    for (mcfec_packet p; mcfec_receiver_pull(sequencer->receiver, MCFEC_NEVER, &p);)
        g_free(p.tag);
    mcfec_receiver_free(sequencer->receiver);
    g_queue_clear_full(&sequencer->repair, g_free);
    g_free(sequencer);
}

FecSequencerCounts fec_sequencer_counts(const FecSequencer *sequencer)
{
    const mcfec_receiver_stats *s = mcfec_receiver_get_stats(sequencer->receiver);

    return (FecSequencerCounts){ s->received, s->repair,
                                 s->invalid + s->size_mismatches + s->code_mismatches,
                                 sequencer->gaps.restarts, sequencer->gaps.estimated };
}

static guint symbol_bytes(const FecSequencer *sequencer)
{
    return (guint)mcfec_receiver_get_stats(sequencer->receiver)->symbol_bytes;
}

static gboolean enter(FecSequencer *sequencer, const mcfec_packet *p, GError **error)
{
    g_autofree Arrival *a = p->tag;

    if (!a) {
        gaps_note_recovered(&sequencer->gaps, p->bytes);
        return TRUE;
    }
    if (!sequencer->name.to.any.sa_family) {
        sequencer->name.from = a->captured.flow.from;
        sequencer->name.to = a->captured.flow.to;
    }

    const guint lost = gaps_count_before(&sequencer->gaps, &a->landmark, symbol_bytes(sequencer));
    a->captured.flow = sequencer->name;
    a->captured.number = sequencer->number += MIN(lost, MAX_GAP) + 1;
    return flow_table_add(sequencer->flow_table, &a->captured, a->time_ms, error);
}

/* What is in order is due at once. So what time alone lets out is behind a gap. */
static gboolean drain(FecSequencer *sequencer, gint64 until_ns, GError **error)
{
    const gint64 now_ns = sequencer->now_ms * MCFEC_MS;

    for (gint64 due_ns; (due_ns = mcfec_receiver_next_ns(sequencer->receiver)) <= until_ns;) {
        mcfec_packet p;

        sequencer->gaps.was_given_up |= due_ns > now_ns;
        if (mcfec_receiver_pull(sequencer->receiver, MAX(due_ns, now_ns), &p) &&
            !enter(sequencer, &p, error))
            return FALSE;
    }
    return TRUE;
}

static void hold_repair(FecSequencer *sequencer, const McfecDatagram *d)
{
    Repair *r = g_malloc(sizeof(*r) + d->bytes);

    r->due_ms = sequencer->now_ms + sequencer->hold_ms;
    r->bytes = d->bytes;
    memcpy(r->data, d->payload, d->bytes);
    g_queue_push_tail(&sequencer->repair, r);
}

static gboolean move_clock(FecSequencer *sequencer, gint64 to_ms, GError **error)
{
    const gboolean is_well = drain(sequencer, to_ms * MCFEC_MS, error);

    sequencer->now_ms = to_ms;
    return is_well;
}

static gboolean pass_time(FecSequencer *sequencer, gint64 to_ms, GError **error)
{
    for (Repair *r; (r = g_queue_peek_head(&sequencer->repair)) &&
                    (r->due_ms <= to_ms || sequencer->repair.length >= MAX_HELD_REPAIR);) {
        if (!move_clock(sequencer, MIN(r->due_ms, to_ms), error))
            return FALSE;
        if (mcfec_receiver_push_repair(sequencer->receiver, r->data, r->bytes,
                                       sequencer->now_ms * MCFEC_MS) != MCFEC_INVALID)
            gaps_note_repair(&sequencer->gaps, r->data, r->bytes);
        g_free(g_queue_pop_head(&sequencer->repair));
    }
    return move_clock(sequencer, to_ms, error);
}

static void push_source(FecSequencer *sequencer, guint8 flow_id, const McfecDatagram *d)
{
    Arrival *a = g_new(Arrival, 1);

    if (mcfec_receiver_push_source(sequencer->receiver, flow_id, d->payload, d->bytes,
                                   sequencer->now_ms * MCFEC_MS, a) != MCFEC_OK) {
        g_free(a);
        return;
    }

    const gsize bytes = d->bytes - mcfec_trailer_bytes(sequencer->gaps.scheme);
    *a = (Arrival){ captured_packet_of(d),
                    { gaps_read_trailer(&sequencer->gaps, d->payload + bytes), bytes,
                      symbol_bytes(sequencer) },
                    sequencer->now_ms };
}

gboolean fec_sequencer_add(FecSequencer *sequencer, int flow_id, const McfecDatagram *d,
                           gint64 time_ms, GError **error)
{
    if (!pass_time(sequencer,
                   flow_table_own_time(&sequencer->origin_ms, sequencer->now_ms, time_ms), error))
        return FALSE;
    if (flow_id == FEC_SEQUENCER_REPAIR)
        hold_repair(sequencer, d);
    else
        push_source(sequencer, (guint8)flow_id, d);
    return TRUE;
}

gboolean fec_sequencer_finish(FecSequencer *sequencer, GError **error)
{
    return pass_time(sequencer, sequencer->now_ms + sequencer->hold_ms, error) &&
           drain(sequencer, MCFEC_NEVER - 1, error);
}
