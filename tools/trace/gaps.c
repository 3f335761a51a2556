/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/gaps.h"

#include "frame/wire/adui.h"
#include "frame/wire/block_id.h"
#include "frame/wire/rlc_id.h"

#include <math.h>

#define PACKET_MEMORY 0.999
#define BLOCK_MEMORY 0.9
#define MOSTLY_FULL 0.9

static Position read_block_position(const Gaps *gaps, gboolean is_repair, const guint8 *from)
{
    const block_id id = block_read_id(gaps->scheme, is_repair, from, 0);

    return (Position){ (guint32)id.number & G_MAXUINT32 >> block_esi_bits(gaps->scheme), id.esi,
                       id.k };
}

Position gaps_read_trailer(const Gaps *gaps, const guint8 *trailer)
{
    return scheme_is_sliding(gaps->scheme)
               ? (Position){ .esi = (guint32)rlc_read_trailer(trailer, 0) }
               : read_block_position(gaps, FALSE, trailer);
}

/* Only repair tells how long a Raptor block is. */
void gaps_note_repair(Gaps *gaps, const guint8 *packet, gsize bytes)
{
    if (!scheme_is_raptor(gaps->scheme) || bytes < BLOCK_HEADER_BYTES)
        return;

    const Position header = read_block_position(gaps, TRUE, packet);
    gaps->blocks[header.block % GAPS_KNOWN_BLOCKS] = header;
}

static guint symbols_in(const Gaps *gaps, gsize bytes, guint symbol_bytes)
{
    return gaps->scheme == MCFEC_REED_SOLOMON ? 1 : (guint)adui_symbols(bytes, symbol_bytes);
}

void gaps_note_recovered(Gaps *gaps, gsize bytes)
{
    if (gaps->packets == 0)
        return;
    gaps->recovered++;
    gaps->recovered_symbols += symbols_in(gaps, bytes, gaps->latest.symbol_bytes);
}

static guint32 block_mask(const Gaps *gaps)
{
    return gaps->scheme == MCFEC_REED_SOLOMON ? 0xffffff : 0xffff;
}

static guint32 blocks_until(const Gaps *gaps, Position p)
{
    return (p.block - gaps->latest.position.block) & block_mask(gaps);
}

static gboolean is_ahead(const Gaps *gaps, Position p)
{
    const guint32 blocks = blocks_until(gaps, p);

    return blocks ? blocks <= block_mask(gaps) / 2
                  : (gint32)(p.esi - gaps->latest.position.esi) > 0;
}

static guint32 latest_end(const Gaps *gaps)
{
    const KnownPacket *l = &gaps->latest;

    return l->position.esi + symbols_in(gaps, l->bytes, l->symbol_bytes);
}

/* Of the block that is so many after the latest packet's. */
static double block_length(const Gaps *gaps, guint32 blocks, double otherwise)
{
    const guint32 block = (gaps->latest.position.block + blocks) & block_mask(gaps);
    const Position *known = &gaps->blocks[block % GAPS_KNOWN_BLOCKS];

    return known->block == block && known->block_symbols ? known->block_symbols : otherwise;
}

/* Reed-Solomon's k counts fillers too, so it is a block's length only where those are few. */
static gboolean blocks_reach_k(const Gaps *gaps)
{
    return gaps->latest.position.block_symbols && gaps->lengths >= MOSTLY_FULL * gaps->promised;
}

static double usual_block(const Gaps *gaps)
{
    if (blocks_reach_k(gaps))
        return gaps->latest.position.block_symbols;
    return gaps->ended > 0 ? gaps->lengths / gaps->ended : latest_end(gaps);
}

/* What was sent of the latest packet's block after it. Where blocks often fall short, a fade is
 * taken to reach only as far before the block's end as past it. */
static double symbols_in_tail(const Gaps *gaps, double past_it)
{
    const double end = latest_end(gaps), k = gaps->latest.position.block_symbols;
    const double likely = past_it > 0 && blocks_reach_k(gaps)
                              ? k
                              : fmin(end + past_it, k > 0 ? k : usual_block(gaps));

    return fmax(block_length(gaps, 0, likely) - end, 0);
}

static double symbols_past_tail(const Gaps *gaps, Position p)
{
    const guint32 blocks = blocks_until(gaps, p), listed = MIN(blocks, GAPS_KNOWN_BLOCKS);
    const double usual = usual_block(gaps);
    double symbols = p.esi + usual * (blocks - listed);

    for (guint32 i = 1; i < listed; i++)
        symbols += block_length(gaps, i, usual);
    return symbols;
}

/* If the decoder found nothing amiss, what seems to be missing may only be a wrong guess at a
 * block's length or at the symbol size. But it also passes over a long outage without waiting. */
static double count_missing_symbols(const Gaps *gaps, const KnownPacket *next, guint symbol_bytes)
{
    if (!gaps->was_given_up &&
        (gaps->latest.symbol_bytes != symbol_bytes || next->symbol_bytes != symbol_bytes))
        return 0;
    if (!blocks_until(gaps, next->position))
        return (double)(gint32)(next->position.esi - latest_end(gaps)) - gaps->recovered_symbols;

    const double past = symbols_past_tail(gaps, next->position);
    const double missing = symbols_in_tail(gaps, past) + past - gaps->recovered_symbols;
    return gaps->was_given_up || missing > fmax(usual_block(gaps), latest_end(gaps)) ? missing : 0;
}

static guint estimate_packets(const Gaps *gaps, double symbols)
{
    return symbols >= 0.5
               ? (guint)CLAMP(round(symbols * gaps->packets / gaps->symbols), 1, G_MAXINT)
               : 0;
}

static void note_block_end(Gaps *gaps)
{
    gaps->ended = BLOCK_MEMORY * gaps->ended + 1;
    gaps->lengths = BLOCK_MEMORY * gaps->lengths + latest_end(gaps) + gaps->recovered_symbols;
    gaps->promised = BLOCK_MEMORY * gaps->promised + gaps->latest.position.block_symbols;
}

static void move_to(Gaps *gaps, const KnownPacket *next)
{
    if (gaps->packets > 0 && blocks_until(gaps, next->position) == 1 && !next->position.esi)
        note_block_end(gaps);
    gaps->packets = PACKET_MEMORY * gaps->packets + 1;
    gaps->symbols =
        PACKET_MEMORY * gaps->symbols + symbols_in(gaps, next->bytes, next->symbol_bytes);
    gaps->latest = *next;
    gaps->recovered = gaps->recovered_symbols = 0;
    gaps->was_given_up = gaps->has_stray = FALSE;
}

guint gaps_count_before(Gaps *gaps, const KnownPacket *next, guint symbol_bytes)
{
    guint lost = 0;

    if (gaps->packets > 0 && is_ahead(gaps, next->position)) {
        const guint estimate =
            estimate_packets(gaps, count_missing_symbols(gaps, next, symbol_bytes));

        gaps->estimated += estimate < G_MAXUINT16 ? estimate : 0;
        lost = gaps->recovered + estimate;
    } else if (gaps->packets > 0 && !gaps->has_stray) {
        /* It takes two to show that the sender has started over. */
        gaps->has_stray = TRUE;
        return 0;
    } else {
        gaps->restarts += gaps->has_stray;
    }
    move_to(gaps, next);
    return lost;
}
