/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/sequenced_block.h"

#include "frame/receive/memory_cap.h"
#include "util/random.h"

#include <limits.h>

enum {
    /* With fewer repair packets, their ESIs may not yet show how many symbols each has. */
    PACKETS_TO_BLAME = 3,
    /* Whose numbers are near a block's. Its repair does not say which it is for. */
    MAX_RIVAL_STREAMS = 3,
    BITS_AGAINST_RIVAL = 24,
    /* How far to look for a packet whose arrival says when a lost one was due. */
    MAX_NEIGHBOUR_DISTANCE = 1024,
};

typedef struct reading {
    unsigned k, per_packet;
    const stream *stream; /* or NULL if none is near */
    bool is_trusted;
    bool has_rival; /* another stream may have the same numbers */
} reading;

typedef struct attempt {
    sequenced_decoder *dec;
    sequenced_block *b;
    reading reading;
    unsigned packets;
    size_t symbol_bytes;
} attempt;

static const stored_packet *source_at(const attempt *a, unsigned index)
{
    return ((const stored_packet **)a->dec->sources.data)[index];
}

static const stored_packet *find_source(const attempt *a, const stream *s, unsigned index)
{
    const rtp_packet_store *store = a->dec->recovery->store;
    const stored_packet *p =
        s ? rtp_packet_store_find(store, s, (uint16_t)(a->b->first + index)) : NULL;

    return p && p->copy.data && rtp_packet_store_may_use(store, s, p) &&
                   (size_t)ADUI_HEADER_BYTES + p->bytes <= a->b->packet_bytes
               ? p
               : NULL;
}

static bool gather_sources(const attempt *a)
{
    if (!buffer_reserve(&a->dec->sources, a->packets * sizeof(stored_packet *)))
        return false;
    for (unsigned i = 0; i < a->packets; i++)
        ((const stored_packet **)a->dec->sources.data)[i] = find_source(a, a->reading.stream, i);
    return true;
}

static unsigned count_sources(const attempt *a)
{
    unsigned count = 0;

    for (unsigned i = 0; i < a->packets; i++)
        count += source_at(a, i) != NULL;
    return count;
}

/* There is one more than the block has, to work in. */
static uint8_t *adui_at(const attempt *a, unsigned index)
{
    return a->dec->aduis.data + index * a->b->packet_bytes;
}

static unsigned repair_esi(const sequenced_block *b, unsigned index)
{
    return ((const uint16_t *)b->esis.data)[index];
}

static const uint8_t *repair_at(const sequenced_block *b, unsigned index)
{
    return b->repair.data + index * b->packet_bytes;
}

static void list_symbols(const attempt *a, unsigned esi, const uint8_t *symbols)
{
    for (unsigned n = 0; n < a->reading.per_packet && esi + n <= UINT16_MAX; n++)
        block_code_add(&a->dec->code, esi + n, symbols + n * a->symbol_bytes);
}

static bool solve(const attempt *a)
{
    sequenced_decoder *dec = a->dec;
    const sequenced_block *b = a->b;

    if (!buffer_reserve(&dec->aduis, (a->packets + 1) * b->packet_bytes) ||
        !block_code_begin(&dec->code, a->reading.k + b->count * a->reading.per_packet))
        return false;
    for (unsigned i = 0; i < a->packets; i++) {
        if (!source_at(a, i))
            continue;

        const mcfec_packet packet = stored_packet_view(source_at(a, i));
        sequenced_write_adui(adui_at(a, i), b->packet_bytes, &packet);
        list_symbols(a, i * a->reading.per_packet, adui_at(a, i));
    }
    for (unsigned esi = b->symbols; esi < a->reading.k; esi++)
        block_code_add(&dec->code, esi, NULL);
    for (unsigned i = 0; i < b->count; i++)
        list_symbols(a, repair_esi(b, i), repair_at(b, i));
    return block_code_solve(&dec->code, &dec->solution, a->reading.k, a->symbol_bytes);
}

static uint8_t *make_packet(const attempt *a, unsigned esi, uint8_t *to)
{
    for (unsigned n = 0; n < a->reading.per_packet; n++)
        raptor_make_symbol(&a->dec->code.solver.field, &a->dec->solution.raptor, esi + n,
                           to + n * a->symbol_bytes);
    return to;
}

static bool makes_missing_packets(const attempt *a)
{
    const stream *s = a->reading.stream;
    const bool rests_on_stream = count_sources(a) > 0;
    mcfec_packet p;

    for (unsigned i = 0; i < a->packets; i++) {
        if (source_at(a, i))
            continue;
        if (!sequenced_parse_adui(make_packet(a, i * a->reading.per_packet, adui_at(a, i)),
                                  a->b->packet_bytes, &p) ||
            rtp_sequence(p.data) != (uint16_t)(a->b->first + i) || (s && p.flow != s->flow) ||
            (s && rests_on_stream && rtp_ssrc(p.data) != s->ssrc))
            return false;
    }
    return true;
}

/* A solve leaves out the equations that it does not need, which may be the code's own. So this
 * makes the repair anew from the whole block, as its sender did. */
static bool block_gives_its_repair(const attempt *a)
{
    sequenced_decoder *dec = a->dec;
    const sequenced_block *b = a->b;
    bool same = block_code_begin(&dec->code, a->reading.k);

    for (unsigned esi = 0; same && esi < a->reading.k; esi++)
        block_code_add(&dec->code, esi,
                       esi < b->symbols ? dec->aduis.data + esi * a->symbol_bytes : NULL);
    same = same && block_code_solve(&dec->code, &dec->solution, a->reading.k, a->symbol_bytes);
    for (unsigned i = 0; same && i < b->count; i++)
        same = !memcmp(make_packet(a, repair_esi(b, i), adui_at(a, a->packets)), repair_at(b, i),
                       b->packet_bytes);
    return same;
}

/* When the nearest packet on one side of this one came, or else `otherwise_ns`. */
static int64_t neighbour_ns(const attempt *a, uint16_t sequence, int direction,
                            int64_t otherwise_ns)
{
    const stream *s = a->reading.stream;

    for (int distance = 1; s && distance <= MAX_NEIGHBOUR_DISTANCE; distance++) {
        const stored_packet *p = rtp_packet_store_find(a->dec->recovery->store, s,
                                                       (uint16_t)(sequence + direction * distance));

        if (p && p->time_ns >= s->detector.usable_from_ns)
            return p->time_ns;
    }
    return otherwise_ns;
}

/* For a stream's first packets: when another stream ceased, if one did before this time. */
static int64_t ceased_ns(const rtp_streams *all, int64_t before_ns)
{
    for (size_t i = 0; i < all->count; i++)
        if (rtp_streams_at(all, i)->detector.heard_ns < before_ns)
            return rtp_streams_at(all, i)->detector.heard_ns;
    return 0;
}

static int64_t birth_ns(const attempt *a, uint16_t sequence)
{
    const rtp_recovery *m = a->dec->recovery;
    const int64_t seen_ns = neighbour_ns(a, sequence, 1, a->b->seen_ns);
    const stream *s = a->reading.stream;
    /* With none of the stream's packets in it, the block may be the last sender's, and far older.
     */
    const bool may_be_older =
        s &&
        !receiver_is_stale(m->receiver, s->detector.changed_ns + m->receiver->duplicates.lag_ns) &&
        !count_sources(a);
    const int64_t after_ns =
        may_be_older ? 0
                     : neighbour_ns(a, sequence, -1,
                                    ceased_ns(m->streams,
                                              s ? min64(s->detector.began_ns, seen_ns) : seen_ns));

    return receiver_birth_ns(m->receiver, a->b->repair_ns, after_ns, seen_ns, &a->dec->reach);
}

/* Delivering may replace a stream, so which packets to deliver, and their times, come first. */
static void deliver(const attempt *a)
{
    sequenced_decoder *dec = a->dec;
    mcfec_receiver *r = dec->recovery->receiver;

    if (!buffer_reserve(&dec->recovered, a->packets * sizeof(mcfec_packet)))
        return;

    mcfec_packet *const first = (mcfec_packet *)dec->recovered.data, *end = first;
    for (unsigned i = 0, gap_end = 0; i < a->packets; i++) {
        const uint16_t sequence = (uint16_t)(a->b->first + i);

        if (source_at(a, i))
            continue;
        sequenced_parse_adui(adui_at(a, i), a->b->packet_bytes, end);
        end->time_ns = end > first && i == gap_end ? end[-1].time_ns : birth_ns(a, sequence);
        end++;
        gap_end = i + 1;
    }
    for (const mcfec_packet *p = first; p < end; p++)
        r->framing->recover(r, p, (extent){ 0 });
}

static void prove(const attempt *a)
{
    sequenced_decoder *dec = a->dec;
    mcfec_receiver *r = dec->recovery->receiver;

    if (a->reading.k != dec->k)
        dec->k =
            a->reading.k == a->b->symbols && r->config.scheme == MCFEC_RAPTORQ ? 0 : a->reading.k;
    dec->is_proven = true;
    r->faults = 0;
    receiver_assume_size(r, (unsigned)a->symbol_bytes);
}

static uint64_t name_of(const reading *r)
{
    return random_bits(r->stream ? (uint64_t)r->stream->ssrc << 8 | r->stream->flow : 0,
                       r->k << 16 | r->per_packet);
}

static bool is_refuted(const attempt *a)
{
    bool found = a->b->refuted_count == MAX_REFUTED;

    for (unsigned i = 0; i < a->b->refuted_count; i++)
        found |= a->b->refuted[i] == name_of(&a->reading);
    return found;
}

/* A packet of the wrong stream goes unseen if none of its symbols is in any spare one, and each is
 * in about half. */
static unsigned spare_packets_for(const reading *r)
{
    return r->has_rival ? divide_up(BITS_AGAINST_RIVAL, r->per_packet * r->per_packet) : 1;
}

/* Returns whether the block is settled. */
static bool try_attempt(const attempt *a)
{
    sequenced_block *b = a->b;
    const unsigned missing = a->packets - count_sources(a);
    const bool has_spare = b->count > missing;
    const bool is_on_trial = !a->reading.is_trusted || (has_spare && !a->dec->is_proven);

    b->most_packets = (unsigned)max64(b->most_packets, a->packets);
    if (!missing && !is_on_trial)
        return true;

    const unsigned needed = missing + (is_on_trial ? spare_packets_for(&a->reading) : 0);
    if (b->count < needed || !solve(a)) {
        b->needed = (unsigned)min64(b->needed, max64(needed, b->count + 1));
        return false;
    }
    if (!makes_missing_packets(a) || (is_on_trial && !block_gives_its_repair(a))) {
        b->refuted[b->refuted_count++] = name_of(&a->reading);
        return false;
    }
    if (is_on_trial)
        prove(a);
    deliver(a);
    b->is_solved = true;
    return true;
}

/* Whether the block may be of this stream, going by where that is or by the packets that it has. */
static bool may_be_of(const attempt *a, const stream *s)
{
    const mcfec_receiver *r = s->receiver;

    if (receiver_is_stale(r, s->used_ns +
                                 (receiver_evidence(r).may_be_belated ? r->duplicates.lag_ns : 0)))
        return false;
    if (restart_detector_is_near(&s->detector, rtp_stream_place(s, a->b->first).first))
        return true;
    for (unsigned i = 0; i < a->packets; i++)
        if (find_source(a, s, i))
            return true;
    return false;
}

/* Whether the block's repair may be that of another sender with this stream's numbers. */
static bool is_in_doubt(const attempt *a, const stream *s)
{
    return s && (a->b->seen_ns < s->detector.usable_from_ns ||
                 restart_detector_is_in_doubt(&s->detector, s->receiver->now_ns));
}

static bool try_reading(sequenced_decoder *dec, sequenced_block *b, unsigned k, unsigned per_packet,
                        bool is_trusted)
{
    const rtp_streams *all = dec->recovery->streams;
    attempt a = { dec,
                  b,
                  { k, per_packet, NULL, false, false },
                  b->symbols / per_packet,
                  b->packet_bytes / per_packet };
    const stream *streams[MAX_RIVAL_STREAMS] = { NULL };
    size_t count = 0;

    if (a.symbol_bytes < MCFEC_MIN_SYMBOL_BYTES ||
        k * a.symbol_bytes >
            memory_cap(&dec->recovery->receiver->config, SEQUENCED_MAX_BLOCK_BYTES))
        return false;
    for (size_t i = 0; i < all->count && count < MAX_RIVAL_STREAMS; i++)
        if (may_be_of(&a, rtp_streams_at(all, i)))
            streams[count++] = rtp_streams_at(all, i);
    a.reading.has_rival = count > 1;
    a.reading.is_trusted = is_trusted && count <= 1;
    for (size_t i = 0; i < (count ? count : 1); i++) {
        a.reading.stream = streams[i];
        if (is_in_doubt(&a, streams[i]))
            b->needed = (unsigned)min64(b->needed, b->count + 1);
        else if (!is_refuted(&a) && gather_sources(&a) && try_attempt(&a))
            return true;
    }
    return false;
}

static bool try_k(sequenced_decoder *dec, sequenced_block *b, unsigned k, bool is_expected)
{
    const mcfec_receiver *r = dec->recovery->receiver;
    const raptor_code *code = dec->code.solver.code;

    if (k < b->symbols || k > b->least_esi || k < code->min_k || k > code->max_k)
        return false;

    const unsigned expected = b->packet_bytes % r->stats.symbol_bytes
                                  ? 0
                                  : (unsigned)(b->packet_bytes / r->stats.symbol_bytes);
    const unsigned found = common_divisor(b->step, b->least_esi - k);
    return (expected && b->step % expected == 0 &&
            try_reading(dec, b, k, expected, is_expected && receiver_trusts_repair(r))) ||
           (found != expected && try_reading(dec, b, k, found, false));
}

void sequenced_block_solve(sequenced_decoder *dec, sequenced_block *b)
{
    mcfec_receiver *r = dec->recovery->receiver;
    const unsigned expected = dec->k ? dec->k : b->symbols;

    b->needed = UINT_MAX;
    /* A block's first repair has the ESI Kmax, or with gst-plugins-rs the block's own length. */
    b->is_settled = try_k(dec, b, expected, true) ||
                    (b->least_esi != expected && try_k(dec, b, b->least_esi, false)) ||
                    (r->config.scheme == MCFEC_RAPTORQ && b->symbols != expected &&
                     b->symbols != b->least_esi && try_k(dec, b, b->symbols, false));
    if (b->is_settled || b->needed < UINT_MAX || b->is_counted_wrong)
        return;
    b->needed = PACKETS_TO_BLAME;
    /* Old repair fails with the packets of a later sender, which is no fault of the settings. */
    if (b->count >= PACKETS_TO_BLAME && b->repair_ns == r->now_ns) {
        b->is_counted_wrong = true;
        RECEIVER_LOG(r, "repair does not add up for the block from packet %u", b->first);
        receiver_code_mismatch(r);
        r->stats.invalid++;
    }
}
