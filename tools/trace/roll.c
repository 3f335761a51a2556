/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/roll.h"

#include "base/big_endian.h"
#include "common/cli.h"
#include "frame/adui.h"
#include "frame/block/block_code.h"

#include <math.h>

enum {
    KNOWN_BLOCKS = 256,
    MAX_HELD_REPAIR = 4096,
};

/* RLC has one endless block. */
typedef struct Position {
    guint32 block, esi;
    guint block_symbols; /* or 0 if the trailer does not say */
} Position;

typedef struct Arrival {
    Sighting sighting;
    Position position;
    gint64 time_ms;
} Arrival;

/* What lies between the latest packet that arrived and the next. */
typedef struct Gap {
    Position start;
    guint packets, symbols; /* recovered */
    gboolean was_given_up;
} Gap;

typedef struct Repair {
    gint64 due_ms;
    gsize bytes;
    guint8 data[];
} Repair;

struct Roll {
    Census *census;
    mcfec_receiver *receiver;
    mcfec_scheme scheme;
    FlowName name;
    gint64 now_ms, captured_ms;    /* the first never goes back */
    Position blocks[KNOWN_BLOCKS]; /* from Raptor's repair */
    guint latest_block_symbols;
    /* A packet that its repair overtook would seem lost, so that is held for half a budget. */
    GQueue repair;
    gint64 hold_ms;
    Gap gap;
    guint16 number;
    double packets, symbols; /* that arrived, with older ones counting less */
};

Roll *roll_new(Census *census, guint number, const mcfec_receiver_config *config)
{
    mcfec_receiver_config ordered = *config;

    ordered.ordered = TRUE;
    /* A recovery that is too late to play still shows what was lost. */
    ordered.latency_ns = MIN(2 * config->latency_ns, MCFEC_MAX_LATENCY_NS);

    const Roll roll = { census,
                        mcfec_receiver_new(&ordered),
                        config->scheme,
                        .name.fec_number = number,
                        .captured_ms = G_MAXINT64,
                        .hold_ms = ordered.latency_ns / MCFEC_MS / 4 };
    return roll.receiver ? g_memdup2(&roll, sizeof(roll)) : NULL;
}

void roll_free(Roll *roll)
{
    for (mcfec_packet p; mcfec_receiver_pull(roll->receiver, MCFEC_NEVER, &p);)
        g_free(p.tag);
    mcfec_receiver_free(roll->receiver);
    g_queue_clear_full(&roll->repair, g_free);
    g_free(roll);
}

const mcfec_receiver_stats *roll_stats(const Roll *roll)
{
    return mcfec_receiver_get_stats(roll->receiver);
}

static Position read_position(mcfec_scheme scheme, const guint8 *id)
{
    if (scheme == MCFEC_REED_SOLOMON)
        return (Position){ read_be32(id) >> 8, id[3], read_be16(id + 4) };
    if (scheme_is_raptor(scheme))
        return (Position){ read_be16(id), read_be16(id + 2), 0 };
    return (Position){ .esi = read_be32(id) };
}

static guint symbols_in(const Roll *roll, const mcfec_packet *p)
{
    return roll->scheme == MCFEC_REED_SOLOMON
               ? 1
               : (guint)adui_symbols(p->bytes, roll_stats(roll)->symbol_bytes);
}

static guint block_symbols(const Roll *roll, guint32 block, guint otherwise)
{
    const Position *known = &roll->blocks[block % KNOWN_BLOCKS];

    return known->block == block && known->block_symbols ? known->block_symbols : otherwise;
}

static guint length_at(const Roll *roll, Position p)
{
    return block_symbols(roll, p.block, MAX(p.block_symbols, p.esi));
}

/* Negative if the sender has started over. */
static double symbols_between(const Roll *roll, Position from, Position to)
{
    const guint32 mask = roll->scheme == MCFEC_REED_SOLOMON ? 0xffffff : 0xffff;
    const guint32 blocks = (to.block - from.block) & mask;

    if (!blocks)
        return (gint32)(to.esi - from.esi);
    if (blocks > mask / 2)
        return -1;

    const guint usual = from.block_symbols ? from.block_symbols : roll->latest_block_symbols;
    /* A gap that took whole blocks has most likely taken the end of the first too. */
    const guint length =
        blocks > 1 ? block_symbols(roll, from.block, MAX(usual, from.esi)) : length_at(roll, from);
    double symbols = (double)length - from.esi + to.esi;

    for (guint32 i = 1; i < MIN(blocks, KNOWN_BLOCKS); i++)
        symbols += block_symbols(roll, (from.block + i) & mask, usual);
    return symbols + (double)usual * (MAX(blocks, KNOWN_BLOCKS) - KNOWN_BLOCKS);
}

/* A block's length may be a guess, or have fillers in it. So less than a block is missed only if
 * the decoder misses it too. That does not wait for a long outage to close. */
static guint count_lost(const Roll *roll, Position end)
{
    const Gap *gap = &roll->gap;
    const double missing = symbols_between(roll, gap->start, end) - gap->symbols;
    const guint doubt =
        gap->was_given_up || end.block == gap->start.block ? 0 : length_at(roll, gap->start);
    const double guess =
        missing > doubt ? fmax(round(missing * roll->packets / roll->symbols), 1) : 0;

    /* The census judges whether so long a gap can be loss. */
    return (guint)fmin(gap->packets + guess, G_MAXINT16);
}

static gboolean enter(Roll *roll, const mcfec_packet *p, GError **error)
{
    const double memory = 0.999;
    const guint symbols = symbols_in(roll, p);
    g_autofree Arrival *a = p->tag;

    if (!a) {
        roll->gap.packets++;
        roll->gap.symbols += symbols;
        return TRUE;
    }
    if (roll->packets > 0) {
        roll->number += count_lost(roll, a->position) + 1;
    } else {
        roll->name.from = a->sighting.flow.from;
        roll->name.to = a->sighting.flow.to;
    }
    roll->packets = memory * roll->packets + 1;
    roll->symbols = memory * roll->symbols + symbols;
    roll->gap = (Gap){ .start = a->position };
    roll->gap.start.esi += symbols;
    a->sighting.flow = roll->name;
    a->sighting.number = roll->number;
    return census_add(roll->census, &a->sighting, a->time_ms, error);
}

/* What is in order is due at once. So what time alone lets out is behind a gap. */
static gboolean drain(Roll *roll, gint64 until_ns, GError **error)
{
    const gint64 now_ns = roll->now_ms * MCFEC_MS;

    for (gint64 due_ns; (due_ns = mcfec_receiver_next_ns(roll->receiver)) <= until_ns;) {
        mcfec_packet p;

        roll->gap.was_given_up |= due_ns > now_ns;
        if (mcfec_receiver_pull(roll->receiver, MAX(due_ns, now_ns), &p) && !enter(roll, &p, error))
            return FALSE;
    }
    return TRUE;
}

static void push_repair(Roll *roll, const Repair *r)
{
    const mcfec_status status =
        mcfec_receiver_push_repair(roll->receiver, r->data, r->bytes, roll->now_ms * MCFEC_MS);

    if (status == MCFEC_INVALID || !scheme_is_raptor(roll->scheme) || r->bytes < BLOCK_HEADER_BYTES)
        return;

    Position header = read_position(roll->scheme, r->data);
    header.block_symbols = roll->latest_block_symbols = read_be16(r->data + RAPTOR_TRAILER_BYTES);
    roll->blocks[header.block % KNOWN_BLOCKS] = header;
}

static void hold_repair(Roll *roll, const Datagram *d)
{
    Repair *r = g_malloc(sizeof(*r) + d->bytes);

    r->due_ms = roll->now_ms + roll->hold_ms;
    r->bytes = d->bytes;
    memcpy(r->data, d->payload, d->bytes);
    g_queue_push_tail(&roll->repair, r);
}

static gboolean move_clock(Roll *roll, gint64 to_ms, GError **error)
{
    const gboolean is_well = drain(roll, to_ms * MCFEC_MS, error);

    roll->now_ms = to_ms;
    return is_well;
}

static gboolean pass_time(Roll *roll, gint64 to_ms, GError **error)
{
    for (Repair *r; (r = g_queue_peek_head(&roll->repair)) &&
                    (r->due_ms <= to_ms || roll->repair.length >= MAX_HELD_REPAIR);) {
        if (!move_clock(roll, MIN(r->due_ms, to_ms), error))
            return FALSE;
        push_repair(roll, r);
        g_free(g_queue_pop_head(&roll->repair));
    }
    return move_clock(roll, to_ms, error);
}

static void push_source(Roll *roll, guint8 flow_id, const Datagram *d)
{
    const gsize trailer_bytes = mcfec_trailer_bytes(roll->scheme);
    Arrival *a = g_new(Arrival, 1);

    *a = (Arrival){ sighting_of(d), .time_ms = roll->now_ms };
    if (d->bytes >= trailer_bytes)
        a->position = read_position(roll->scheme, d->payload + d->bytes - trailer_bytes);
    if (mcfec_receiver_push_source(roll->receiver, flow_id, d->payload, d->bytes,
                                   roll->now_ms * MCFEC_MS, a) != MCFEC_OK)
        g_free(a);
}

gboolean roll_add(Roll *roll, int flow_id, const Datagram *d, gint64 time_ms, GError **error)
{
    const gint64 step_ms = time_ms > roll->captured_ms ? time_ms - roll->captured_ms : 0;

    roll->captured_ms = time_ms;
    if (!pass_time(roll, MIN(roll->now_ms + step_ms, G_MAXINT32), error))
        return FALSE;
    if (flow_id == ROLL_REPAIR)
        hold_repair(roll, d);
    else
        push_source(roll, (guint8)flow_id, d);
    return TRUE;
}

gboolean roll_finish(Roll *roll, GError **error)
{
    const gboolean has_blocks =
        roll->scheme == MCFEC_REED_SOLOMON || scheme_is_raptor(roll->scheme);

    if (!pass_time(roll, roll->now_ms + roll->hold_ms, error))
        return FALSE;
    if (has_blocks && roll_stats(roll)->received && !roll_stats(roll)->repair)
        return cli_fail(error, "it has no repair, which is needed to count a block code's losses");
    return drain(roll, MCFEC_NEVER - 1, error);
}
