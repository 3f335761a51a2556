/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/block_history.h"

#include <string.h>

enum {
    /* One block may agree by chance, if its packets differ in only a byte. */
    PROOFS_OF_MATRIX = 3
};

typedef struct mark {
    int64_t arrived_ns;
    bool received, first;
} mark;

static mark *mark_at(const received_block *b, unsigned esi)
{
    return (mark *)b->marks.data + esi;
}

static bool is_received(const received_block *b, unsigned esi)
{
    return esi < b->source.count && mark_at(b, esi)->received;
}

static uint16_t *repair_esis(const received_block *b)
{
    return (uint16_t *)b->repair_esis.data;
}

static bool is_raptor(const block_decoder *dec)
{
    return scheme_is_raptor(dec->code.scheme);
}

/* The text of RFC 5510 gives another matrix than the one deployed. On packets of equal length its
 * repair solves to packets that look right, so only a symbol to spare can tell the two apart. */
static bool matrix_is_on_trial(const block_decoder *dec)
{
    return !is_raptor(dec) && dec->proofs < PROOFS_OF_MATRIX;
}

void received_block_reset(received_block *b, int64_t number, int64_t before_ns, int64_t now_ns)
{
    *b = (received_block){ .number = number,
                           .in_use = true,
                           .first_ns = now_ns,
                           .before_ns = before_ns,
                           .seen_ns = now_ns,
                           .symbol_bytes = b->symbol_bytes,
                           .trusted = b->trusted,
                           .source.bytes = b->source.bytes,
                           .repair.bytes = b->repair.bytes,
                           .marks = b->marks,
                           .repair_esis = b->repair_esis };
}

void received_block_release(received_block *b)
{
    buffer_release(&b->source.bytes);
    buffer_release(&b->repair.bytes);
    buffer_release(&b->marks);
    buffer_release(&b->repair_esis);
    *b = (received_block){ 0 };
}

static bool reserve_source(const block_decoder *dec, received_block *b, unsigned count,
                           size_t symbol_bytes)
{
    const unsigned had = b->source.count;

    if (!buffer_reserve(&b->marks, count * sizeof(mark)) ||
        !store_reserve(&b->source, dec->code.scheme, count, symbol_bytes))
        return false;
    memset(mark_at(b, had), 0, (b->source.count - had) * sizeof(mark));
    return true;
}

static void drop_repair(received_block *b)
{
    b->repair.count = 0;
    b->repair.width = 0;
    b->solved = false;
}

/* Something was wrong, and the repair is all that can be done without. */
static void contradict(block_decoder *dec, received_block *b)
{
    mcfec_receiver *r = dec->receiver;

    drop_repair(b);
    if (restart_detector_is_in_doubt(r->detector, r->now_ns))
        return;
    receiver_contradiction(r, b->symbol_bytes, is_raptor(dec) && !b->trusted);
    if (matrix_is_on_trial(dec)) {
        dec->proofs = dec->proven_bytes = 0;
        dec->refuted = true;
        b->trusted = false;
    } else if (b->trusted) {
        restart_detector_add_contradiction(r->detector, r->now_ns);
    }
}

bool block_conflicts(const received_block *b, block_id id, unsigned count)
{
    for (unsigned esi = id.esi; esi < id.esi + count; esi++)
        if (is_received(b, esi))
            return true;
    return id.k && b->k && id.k != b->k && b->received;
}

/* Whether the block was solved to another packet at this ESI. */
static bool corrects_solution(const received_block *b, const mcfec_packet *packet, unsigned esi,
                              unsigned count)
{
    if (!b->solved || esi + count > b->k)
        return false;

    const uint8_t *adui = store_at(&b->source, esi);
    return ADUI_HEADER_BYTES + packet->bytes > count * b->source.width || adui[0] != packet->flow ||
           adui_packet_bytes(adui) != packet->bytes ||
           memcmp(adui + ADUI_HEADER_BYTES, packet->data, packet->bytes) != 0;
}

/* Returns how many symbols the solved packet or filler at this ESI has, or 0 if it is impossible.
 */
static unsigned read_solved(const block_decoder *dec, const received_block *b, unsigned esi,
                            mcfec_packet *packet)
{
    const uint8_t *adui = store_at(&b->source, esi);
    const size_t symbol_bytes = b->source.width;
    const unsigned count = is_raptor(dec) ? adui_symbols(adui_packet_bytes(adui), symbol_bytes) : 1;

    packet->data = NULL;
    if (adui_is_filler(adui, symbol_bytes))
        return 1;
    for (unsigned i = esi; i < esi + count; i++)
        if (i >= b->k || is_received(b, i))
            return 0;
    return adui_parse(adui, count * symbol_bytes, packet) ? count : 0;
}

static bool solution_is_possible(const block_decoder *dec, const received_block *b)
{
    mcfec_packet packet;

    for (unsigned esi = 0, count; esi < b->k; esi += count) {
        count = is_received(b, esi) ? 1 : read_solved(dec, b, esi, &packet);
        if (!count)
            return false;
    }
    return true;
}

static int64_t next_arrival_ns(const received_block *b, unsigned esi)
{
    while (esi < b->k && !is_received(b, esi))
        esi++;
    return esi < b->k ? mark_at(b, esi)->arrived_ns : b->seen_ns;
}

static void deliver_solved(block_decoder *dec, received_block *b)
{
    mcfec_receiver *r = dec->receiver;
    const int64_t base = b->number * BLOCK_PLACES;
    int64_t after_ns = b->before_ns;

    for (unsigned esi = 0, count = 1; esi < b->k; esi += count, count = 1) {
        mark *m = mark_at(b, esi);
        mcfec_packet packet;

        if (m->received) {
            after_ns = m->arrived_ns;
            continue;
        }
        count = read_solved(dec, b, esi, &packet);

        const bool last = !is_raptor(dec) && esi + 1 == b->k;
        const extent place = { base + esi, base + (last ? BLOCK_PLACES : esi + count) };
        if (!packet.data) {
            r->framing->skip(r, place);
            continue;
        }
        packet.time_ns =
            receiver_birth_ns(r, b->repair_ns, after_ns, next_arrival_ns(b, esi), &dec->reach);
        r->framing->recover(r, &packet, place);
    }
}

/* Solves from the source symbols that were received, and from repair as far as it is needed. */
static bool solve(block_decoder *dec, const received_block *b)
{
    if (!block_code_begin(&dec->code, b->received + b->repair.count))
        return false;
    for (unsigned esi = 0; esi < b->k; esi++)
        if (is_received(b, esi))
            block_code_add(&dec->code, esi, store_at(&b->source, esi));
    for (unsigned i = 0; i < b->repair.count; i++)
        block_code_add(&dec->code, repair_esis(b)[i], store_at(&b->repair, i));
    return block_code_solve(&dec->code, &dec->solution, b->k, b->source.width);
}

/* Whether the latest solution gives these symbols, side by side, from this ESI on. */
static bool solution_gives(block_decoder *dec, unsigned esi, const uint8_t *symbols, unsigned count,
                           size_t symbol_bytes)
{
    bool same = buffer_reserve(&dec->scratch, dec->solution.symbol_bytes);

    for (unsigned i = 0; same && i < count; i++) {
        block_batch batch = { 0 };

        block_code_make(&dec->code, &dec->solution, &batch, esi + i, dec->scratch.data);
        block_code_finish(&dec->code, &dec->solution, &batch);
        same = !memcmp(dec->scratch.data, symbols + i * symbol_bytes, symbol_bytes);
    }
    return same;
}

/* A solve leaves out the equations that it does not need, which may be the code's own. So this
 * makes the repair anew from the whole block, as its sender did. */
static bool block_gives_its_repair(block_decoder *dec, const received_block *b)
{
    bool same = block_code_begin(&dec->code, b->k);

    for (unsigned esi = 0; same && esi < b->k; esi++)
        block_code_add(&dec->code, esi, store_at(&b->source, esi));
    same = same && block_code_solve(&dec->code, &dec->solution, b->k, b->source.width);
    for (unsigned i = 0; same && i < b->repair.count; i++)
        same = solution_gives(dec, repair_esis(b)[i], store_at(&b->repair, i), 1, b->repair.width);
    return same;
}

void block_trust(block_decoder *dec, received_block *b)
{
    const bool withheld = b->solved && !b->trusted;

    b->trusted = true;
    if (withheld && solution_is_possible(dec, b))
        deliver_solved(dec, b);
}

/* Whether a block that is whole, or solved, has the same in these bytes of every symbol. */
static bool symbols_are_alike(const received_block *b, size_t first, size_t end)
{
    for (unsigned esi = 1; esi < b->k; esi++)
        if (memcmp(store_at(&b->source, 0) + first, store_at(&b->source, esi) + first,
                   end - first) != 0)
            return false;
    return true;
}

/* Every matrix gives the same for equal symbols, and a wrong one garbles lengths that differ. */
static bool needs_no_proof(const block_decoder *dec, const received_block *b)
{
    return symbols_are_alike(b, 0, b->source.width) ||
           (!dec->refuted && !symbols_are_alike(b, 1, ADUI_HEADER_BYTES));
}

/* Some streams never have a symbol to spare, so it is awaited only while there is time. */
static void await_proof(block_decoder *dec, received_block *b)
{
    mcfec_receiver *r = dec->receiver;
    unsigned lost = 0;

    if (needs_no_proof(dec, b)) {
        block_trust(dec, b);
        return;
    }
    while (is_received(b, lost))
        lost++;

    const int64_t after_ns = lost ? mark_at(b, lost - 1)->arrived_ns : b->before_ns;
    const int64_t born_ns =
        receiver_birth_ns(r, b->repair_ns, after_ns, next_arrival_ns(b, lost), &dec->reach);
    RECEIVER_LOG(
        r, "block %u: solved, but kept back for a symbol to spare, to check the sender's matrix",
        (unsigned)b->number);
    if (!dec->refuted)
        r->withheld_until_ns = min64(r->withheld_until_ns, born_ns + r->config.latency_ns / 4 * 3);
}

/* A symbol that was not needed has borne the others out. */
static void prove(block_decoder *dec, received_block *b)
{
    if (matrix_is_on_trial(dec)) {
        if (symbols_are_alike(b, 0, b->source.width))
            return;
        dec->proofs += !dec->proofs || dec->proof_block != b->number;
        dec->proof_block = b->number;
        /* Where packets differ in few bytes, one block may agree by chance. */
        if (dec->refuted && matrix_is_on_trial(dec))
            return;
    }
    b->trusted &= receiver_trusts_repair(dec->receiver);
    dec->receiver->faults = 0;
    dec->proven_bytes = b->symbol_bytes;
    size_search_settle(&dec->receiver->search, b->symbol_bytes);
    block_trust(dec, b);
}

static void try_to_recover(block_decoder *dec, received_block *b)
{
    if (b->solved || !b->repair.count || b->received == b->k ||
        b->received + b->repair.count < b->k)
        return;
    if (b->source.width > b->repair.width) {
        contradict(dec, b);
        return;
    }
    if (!reserve_source(dec, b, b->k, b->repair.width) || !solve(dec, b))
        return;

    block_batch batch = { 0 };
    for (unsigned esi = 0; esi < b->k; esi++)
        if (!is_received(b, esi))
            block_code_make(&dec->code, &dec->solution, &batch, esi, store_at(&b->source, esi));
    block_code_finish(&dec->code, &dec->solution, &batch);
    b->solved = true;

    const bool can_prove = !b->trusted && b->received + b->repair.count > b->k;
    if (!solution_is_possible(dec, b) || (can_prove && !block_gives_its_repair(dec, b)))
        contradict(dec, b);
    else if (can_prove)
        prove(dec, b);
    else if (b->trusted)
        deliver_solved(dec, b);
    if (b->solved && !b->trusted && !is_raptor(dec))
        await_proof(dec, b);
}

/* Forgets the received packets that overlap these symbols. */
static void evict(received_block *b, unsigned first, unsigned end)
{
    while (is_received(b, first) && !mark_at(b, first)->first)
        first--;
    while (is_received(b, end) && !mark_at(b, end)->first)
        end++;
    for (unsigned esi = first; esi < end; esi++) {
        b->received -= is_received(b, esi);
        mark_at(b, esi)->received = mark_at(b, esi)->first = false;
    }
}

void block_add_source(block_decoder *dec, received_block *b, const mcfec_packet *packet,
                      block_id id, unsigned count)
{
    const size_t symbol_bytes =
        is_raptor(dec) ? b->symbol_bytes : ADUI_HEADER_BYTES + packet->bytes;
    const int64_t now_ns = packet->time_ns;

    if (id.k && b->k && id.k != b->k)
        received_block_reset(b, b->number, b->before_ns, now_ns);

    const bool conflicts = block_conflicts(b, id, count);
    if (conflicts || corrects_solution(b, packet, id.esi, count) ||
        (b->k && id.esi + count > b->k)) {
        contradict(dec, b);
        b->k = 0;
    }
    b->k = id.k ? id.k : b->k;
    b->seen_ns = now_ns;
    if (!reserve_source(dec, b, id.esi + count, symbol_bytes))
        return;
    if (conflicts)
        evict(b, id.esi, id.esi + count);
    store_write_adui(&b->source, id.esi, count, packet);
    for (unsigned esi = id.esi; esi < id.esi + count; esi++)
        *mark_at(b, esi) = (mark){ .arrived_ns = now_ns, .received = true, .first = esi == id.esi };
    b->received += count;
    try_to_recover(dec, b);
}

/* The first received packet that begins at or after this ESI, or the count of symbols. */
static unsigned next_packet(const received_block *b, unsigned esi)
{
    while (esi < b->source.count && !mark_at(b, esi)->first)
        esi++;
    return esi;
}

static size_clue clue_at(const received_block *b, unsigned esi, unsigned next)
{
    return (size_clue){ adui_packet_bytes(store_at(&b->source, esi)), next - esi };
}

static bool has_just_had(const block_decoder *dec, const received_block *b, unsigned esi)
{
    return receiver_has_just_had(dec->receiver, b->number * BLOCK_PLACES + esi,
                                 mark_at(b, esi)->arrived_ns);
}

bool block_find_overlap(const block_decoder *dec, const received_block *b, size_t packet_bytes,
                        unsigned esi, size_clue *clue)
{
    const int64_t end = min64(b->source.count, esi + adui_symbols(packet_bytes, b->symbol_bytes));
    unsigned other = esi;

    while (is_received(b, other) && !mark_at(b, other)->first)
        other--;
    /* One that comes out of order may be long after the packet before it, but not the next. */
    if (other < esi && !has_just_had(dec, b, other))
        other = esi;
    while (other < end && !mark_at(b, other)->first)
        other++;
    if (other == esi || other >= end || !has_just_had(dec, b, other))
        return false;
    *clue = other < esi ? clue_at(b, other, esi) : (size_clue){ packet_bytes, other - esi };
    return true;
}

bool block_gather_clues(const received_block *b, unsigned k, size_search *search)
{
    if (next_packet(b, k) < b->source.count)
        return false;
    for (unsigned esi = next_packet(b, 0), next; esi < b->source.count; esi = next) {
        next = next_packet(b, esi + 1);
        size_search_add_clue(search, clue_at(b, esi, next < b->source.count ? next : k));
    }
    return true;
}

void block_resize(block_decoder *dec, received_block *b, unsigned symbol_bytes)
{
    received_block old = *b;

    *b = (received_block){ .symbol_bytes = symbol_bytes };
    received_block_reset(b, old.number, old.before_ns, old.seen_ns);
    for (unsigned esi = 0; (esi = next_packet(&old, esi)) < old.source.count; esi++) {
        const uint8_t *adui = store_at(&old.source, esi);
        const mcfec_packet packet = { .data = adui + ADUI_HEADER_BYTES,
                                      .bytes = adui_packet_bytes(adui),
                                      .time_ns = mark_at(&old, esi)->arrived_ns,
                                      .flow = adui[0] };

        block_add_source(dec, b, &packet, (block_id){ b->number, esi, 0 },
                         adui_symbols(packet.bytes, symbol_bytes));
    }
    b->first_ns = old.first_ns;
    b->seen_ns = old.seen_ns;
    received_block_release(&old);
}

/* Checks repair against a block that is whole, to learn whether it can be trusted. */
static void verify(block_decoder *dec, received_block *b, unsigned esi, const uint8_t *symbols,
                   unsigned count, size_t symbol_bytes)
{
    if (!reserve_source(dec, b, b->k, symbol_bytes) || !solve(dec, b))
        return;
    if (solution_gives(dec, esi, symbols, count, symbol_bytes))
        prove(dec, b);
    else
        contradict(dec, b);
}

static bool has_repair(const received_block *b, unsigned esi)
{
    for (unsigned i = 0; i < b->repair.count; i++)
        if (repair_esis(b)[i] == esi)
            return true;
    return false;
}

static void learn_k(block_decoder *dec, received_block *b, unsigned k)
{
    if (b->k) {
        restart_detector_add_contradiction(dec->receiver->detector, dec->receiver->now_ns);
        drop_repair(b);
    }
    b->k = k;
    if (b->source.count > k)
        evict(b, k, b->source.count);
}

/* The last packet of a Reed-Solomon block says that it is the last, unless it is lost. Its k counts
 * fillers too, and so does not say how many packets were sent. */
static void announce_end(block_decoder *dec, const received_block *b, unsigned k)
{
    const extent rest = { b->number * BLOCK_PLACES + k, (b->number + 1) * BLOCK_PLACES };

    if (is_raptor(dec))
        dec->receiver->framing->skip(dec->receiver, rest);
    else if (b->received && b->received < b->k)
        delivery_skip(&dec->receiver->queue, rest);
}

void block_add_repair(block_decoder *dec, received_block *b, block_id id, const uint8_t *symbols,
                      unsigned count, size_t symbol_bytes)
{
    mcfec_receiver *r = dec->receiver;
    const unsigned had = b->repair.count;

    /* Source packets outrank repair. */
    if (b->received && (is_raptor(dec) ? b->source.count > id.k && !b->k : b->k != id.k)) {
        restart_detector_add_contradiction(r->detector, r->now_ns);
        receiver_size_mismatch(r);
        r->stats.invalid++;
        return;
    }
    if (b->k != id.k)
        learn_k(dec, b, id.k);
    if (b->announced_k != id.k)
        announce_end(dec, b, id.k);
    b->announced_k = id.k;
    b->repair_ns = r->now_ns;
    receiver_advance_reach(r, &dec->reach);
    if (is_received(b, 0))
        peak_observe(&dec->reach, r->now_ns - mark_at(b, 0)->arrived_ns);

    const bool is_surplus = b->received == b->k || (b->solved && symbol_bytes == b->repair.width &&
                                                    !has_repair(b, id.esi));
    if (is_surplus && (r->faults || !b->trusted || matrix_is_on_trial(dec)))
        verify(dec, b, id.esi, symbols, count, symbol_bytes);
    if (b->received == b->k || b->solved || has_repair(b, id.esi) || had > RAPTOR_MAX_EXTRA)
        return;
    if (b->repair.count && b->repair.width != symbol_bytes)
        contradict(dec, b);

    const unsigned first = b->repair.count;
    if (!buffer_reserve(&b->repair_esis, (first + count) * sizeof(uint16_t)) ||
        !store_reserve(&b->repair, dec->code.scheme, first + count, symbol_bytes))
        return;
    memcpy(store_at(&b->repair, first), symbols, count * symbol_bytes);
    for (unsigned i = 0; i < count; i++)
        repair_esis(b)[first + i] = (uint16_t)(id.esi + i);
    try_to_recover(dec, b);
}
