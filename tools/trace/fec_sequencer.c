/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/fec_sequencer.h"

#include "trace/gaps.h"

enum {
    MAX_HELD_REPAIR = 4096,
    /* The flow table takes any more for a packet that is late. */
    MAX_GAP = G_MAXUINT16 - FLOW_TABLE_NEAR - 1,
};

typedef struct Arrival {
    CapturedPacket sighting;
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

    const FecSequencer roll = { flow_table,
                                mcfec_receiver_new(&ordered),
                                .gaps.scheme = config->scheme,
                                .name.fec_number = number,
                                .origin_ms = G_MAXINT64 / 2,
                                .hold_ms = ordered.latency_ns / MCFEC_MS / 4 };
    return roll.receiver ? g_memdup2(&roll, sizeof(roll)) : NULL;
}

void fec_sequencer_free(FecSequencer *roll)
{
    for (mcfec_packet p; mcfec_receiver_pull(roll->receiver, MCFEC_NEVER, &p);)
        g_free(p.tag);
    mcfec_receiver_free(roll->receiver);
    g_queue_clear_full(&roll->repair, g_free);
    g_free(roll);
}

FecSequencerCounts fec_sequencer_counts(const FecSequencer *roll)
{
    const mcfec_receiver_stats *s = mcfec_receiver_get_stats(roll->receiver);

    return (FecSequencerCounts){ s->received, s->repair,
                                 s->invalid + s->size_mismatches + s->code_mismatches,
                                 roll->gaps.restarts, roll->gaps.estimated };
}

static guint symbol_bytes(const FecSequencer *roll)
{
    return (guint)mcfec_receiver_get_stats(roll->receiver)->symbol_bytes;
}

static gboolean enter(FecSequencer *roll, const mcfec_packet *p, GError **error)
{
    g_autofree Arrival *a = p->tag;

    if (!a) {
        gaps_note_recovered(&roll->gaps, p->bytes);
        return TRUE;
    }
    if (!roll->name.to.any.sa_family) {
        roll->name.from = a->sighting.flow.from;
        roll->name.to = a->sighting.flow.to;
    }

    const guint lost = gaps_count_before(&roll->gaps, &a->landmark, symbol_bytes(roll));
    a->sighting.flow = roll->name;
    a->sighting.number = roll->number += MIN(lost, MAX_GAP) + 1;
    return flow_table_add(roll->flow_table, &a->sighting, a->time_ms, error);
}

/* What is in order is due at once. So what time alone lets out is behind a gap. */
static gboolean drain(FecSequencer *roll, gint64 until_ns, GError **error)
{
    const gint64 now_ns = roll->now_ms * MCFEC_MS;

    for (gint64 due_ns; (due_ns = mcfec_receiver_next_ns(roll->receiver)) <= until_ns;) {
        mcfec_packet p;

        roll->gaps.was_given_up |= due_ns > now_ns;
        if (mcfec_receiver_pull(roll->receiver, MAX(due_ns, now_ns), &p) && !enter(roll, &p, error))
            return FALSE;
    }
    return TRUE;
}

static void hold_repair(FecSequencer *roll, const McfecDatagram *d)
{
    Repair *r = g_malloc(sizeof(*r) + d->bytes);

    r->due_ms = roll->now_ms + roll->hold_ms;
    r->bytes = d->bytes;
    memcpy(r->data, d->payload, d->bytes);
    g_queue_push_tail(&roll->repair, r);
}

static gboolean move_clock(FecSequencer *roll, gint64 to_ms, GError **error)
{
    const gboolean is_well = drain(roll, to_ms * MCFEC_MS, error);

    roll->now_ms = to_ms;
    return is_well;
}

static gboolean pass_time(FecSequencer *roll, gint64 to_ms, GError **error)
{
    for (Repair *r; (r = g_queue_peek_head(&roll->repair)) &&
                    (r->due_ms <= to_ms || roll->repair.length >= MAX_HELD_REPAIR);) {
        if (!move_clock(roll, MIN(r->due_ms, to_ms), error))
            return FALSE;
        if (mcfec_receiver_push_repair(roll->receiver, r->data, r->bytes,
                                       roll->now_ms * MCFEC_MS) != MCFEC_INVALID)
            gaps_note_repair(&roll->gaps, r->data, r->bytes);
        g_free(g_queue_pop_head(&roll->repair));
    }
    return move_clock(roll, to_ms, error);
}

static void push_source(FecSequencer *roll, guint8 flow_id, const McfecDatagram *d)
{
    Arrival *a = g_new(Arrival, 1);

    if (mcfec_receiver_push_source(roll->receiver, flow_id, d->payload, d->bytes,
                                   roll->now_ms * MCFEC_MS, a) != MCFEC_OK) {
        g_free(a);
        return;
    }

    const gsize bytes = d->bytes - mcfec_trailer_bytes(roll->gaps.scheme);
    *a = (Arrival){ sighting_of(d),
                    { gaps_read_trailer(&roll->gaps, d->payload + bytes), bytes,
                      symbol_bytes(roll) },
                    roll->now_ms };
}

gboolean fec_sequencer_add(FecSequencer *roll, int flow_id, const McfecDatagram *d, gint64 time_ms,
                           GError **error)
{
    if (!pass_time(roll, flow_table_own_time(&roll->origin_ms, roll->now_ms, time_ms), error))
        return FALSE;
    if (flow_id == FEC_SEQUENCER_REPAIR)
        hold_repair(roll, d);
    else
        push_source(roll, (guint8)flow_id, d);
    return TRUE;
}

gboolean fec_sequencer_finish(FecSequencer *roll, GError **error)
{
    return pass_time(roll, roll->now_ms + roll->hold_ms, error) &&
           drain(roll, MCFEC_NEVER - 1, error);
}
