/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the block schemes' payload IDs, and keeps the blocks that may still be of use. */
#include "frame/receive/block_history.h"
#include "frame/receive/trailer_recovery.h"

enum {
    FIRST_BLOCKS = 4,
    MAX_BLOCKS = 1024,
    MAX_STORED_BYTES = 64 << 20,
    SIZES_PER_PACKET = 3,
    MIN_JUMP = 128,
};

typedef struct block_recovery {
    trailer_recovery base;
    block_decoder decoder;
    ring blocks;
    int64_t floor, end; /* block numbers */
    int64_t source_ns;  /* when the latest packet of the newest block came */
    size_t stored_bytes;
    int64_t guessed_from; /* the block that gave the symbol size for new ones */
    unsigned released_bytes;
} block_recovery;

static received_block *slot_of(const block_recovery *r, int64_t number)
{
    return ring_at(&r->blocks, number);
}

static received_block *find(const block_recovery *r, int64_t number)
{
    received_block *b = slot_of(r, number);

    return b->in_use && b->number == number ? b : NULL;
}

static int64_t number_at(int64_t place)
{
    return (place - (place & (BLOCK_PLACES - 1))) / BLOCK_PLACES;
}

static bool is_raptor(const mcfec_receiver *r)
{
    return scheme_is_raptor(r->config.scheme);
}

static const raptor_code *code_of(const mcfec_receiver *r)
{
    return raptor_code_of(r->config.scheme);
}

static bool init(trailer_recovery *t)
{
    block_recovery *r = (block_recovery *)t;
    mcfec_receiver *base = t->receiver;

    r->decoder.receiver = base;
    block_code_init(&r->decoder.code, base->config.scheme);
    r->blocks.item_bytes = sizeof(received_block);
    return ring_reserve(&r->blocks, FIRST_BLOCKS, 0);
}

static void release(trailer_recovery *t)
{
    block_recovery *r = (block_recovery *)t;

    for (int64_t i = 0; i < r->blocks.capacity; i++)
        received_block_release(slot_of(r, i));
    ring_release(&r->blocks);
    block_code_release(&r->decoder.code);
    block_solution_release(&r->decoder.solution);
    buffer_release(&r->decoder.scratch);
}

static void reset(trailer_recovery *t, int64_t place)
{
    block_recovery *r = (block_recovery *)t;
    mcfec_receiver *base = t->receiver;

    for (int64_t i = 0; i < r->blocks.capacity; i++)
        slot_of(r, i)->in_use = false;
    r->end = number_at(place) + 1;
    r->floor = r->end - MAX_BLOCKS;
    r->source_ns = 0;
    r->guessed_from = r->floor;
    size_search_settle(&base->search, (unsigned)base->stats.symbol_bytes);
    r->decoder.reach = (peak){ 0 };
    r->decoder.proven_bytes = r->released_bytes = r->decoder.proofs = 0;
    r->decoder.refuted = false;
}

static void forget_before(trailer_recovery *t, int64_t before_ns)
{
    const block_recovery *r = (block_recovery *)t;

    for (int64_t i = 0; i < r->blocks.capacity; i++)
        slot_of(r, i)->in_use &= slot_of(r, i)->first_ns >= before_ns;
}

static size_t stored_bytes(const received_block *b)
{
    return b->source.bytes.capacity + b->repair.bytes.capacity + b->marks.capacity +
           b->repair_esis.capacity;
}

static void forget(block_recovery *r, received_block *b)
{
    if (b->in_use)
        r->floor = max64(r->floor, b->number + 1);
    b->in_use = false;
}

/* Gives back the oldest blocks' memory, should packets have asked for too much. */
static void trim(block_recovery *r)
{
    for (int64_t n = r->end - r->blocks.capacity;
         r->stored_bytes > memory_cap(&r->base.receiver->config, MAX_STORED_BYTES); n++) {
        r->stored_bytes -= stored_bytes(slot_of(r, n));
        forget(r, slot_of(r, n));
        received_block_release(slot_of(r, n));
    }
}

/* The ring holds the numbers just before the end. It grows rather than forget a recent block. */
static received_block *obtain(block_recovery *r, int64_t number)
{
    trim(r);
    if (number < r->floor || !ring_reserve(&r->blocks, r->end - number, r->end))
        return NULL;
    for (int64_t steps = 0; r->end <= number && steps < 2 * MAX_BLOCKS; steps++, r->end++) {
        const received_block *leaving = slot_of(r, r->end);

        if (leaving->in_use && !receiver_is_stale(r->base.receiver, leaving->seen_ns) &&
            r->blocks.capacity < MAX_BLOCKS)
            ring_reserve(&r->blocks, 2 * r->blocks.capacity, r->end);
        forget(r, slot_of(r, r->end));
        /* Even a block that is lost whole has a time before which it was not sent. */
        slot_of(r, r->end)->number = r->end;
        slot_of(r, r->end)->before_ns = r->source_ns;
    }
    r->end = max64(r->end, number + 1);
    r->floor = max64(r->floor, r->end - MAX_BLOCKS);

    received_block *b = slot_of(r, number);
    if (!find(r, number)) {
        received_block_reset(b, number, b->number == number ? b->before_ns : 0,
                             r->base.receiver->now_ns);
        b->symbol_bytes = (unsigned)r->base.receiver->stats.symbol_bytes;
        b->trusted = !is_raptor(r->base.receiver) && r->decoder.proven_bytes;
    }
    return b;
}

static block_id source_id(const mcfec_receiver *r, const mcfec_packet *packet, int64_t near)
{
    return block_read_id(r->config.scheme, false, packet->data + packet->bytes, number_at(near));
}

static unsigned source_symbols(const block_recovery *r, const mcfec_packet *packet, block_id id)
{
    const mcfec_receiver *receiver = r->base.receiver;
    const received_block *b = find(r, id.number);

    return is_raptor(receiver)
               ? adui_symbols(packet->bytes, b ? b->symbol_bytes : receiver->stats.symbol_bytes)
               : 1;
}

static bool place_source(trailer_recovery *t, const mcfec_packet *packet, int64_t near,
                         extent *place)
{
    mcfec_receiver *r = t->receiver;
    const block_id id = source_id(r, packet, near);
    const unsigned end = id.esi + source_symbols((block_recovery *)t, packet, id);
    const int64_t base = id.number * BLOCK_PLACES;

    *place = (extent){ base + id.esi, base + (end == id.k ? BLOCK_PLACES : end) };
    if (is_raptor(r) ? id.esi < code_of(r)->max_k : id.esi < id.k && id.k <= RS_MAX_SYMBOLS)
        return true;
    receiver_code_mismatch(r);
    return false;
}

static bool place_repair(trailer_recovery *t, const mcfec_packet *packet, int64_t near,
                         extent *place)
{
    mcfec_receiver *r = t->receiver;

    if (packet->bytes < BLOCK_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES)
        return false;
    if (!is_raptor(r) && packet->bytes - BLOCK_HEADER_BYTES > r->config.symbol_bytes) {
        receiver_size_mismatch(r);
        return false;
    }

    const block_id id = block_read_id(r->config.scheme, true, packet->data, number_at(near));
    *place = (extent){ id.number * BLOCK_PLACES, (id.number + 1) * BLOCK_PLACES };
    if (id.esi >= id.k && (is_raptor(r) ? id.k >= code_of(r)->min_k && id.k <= code_of(r)->max_k
                                        : id.k && id.esi < RS_MAX_SYMBOLS))
        return true;
    receiver_code_mismatch(r);
    return false;
}

static bool conflicts(trailer_recovery *t, const mcfec_packet *packet, extent place)
{
    const block_recovery *r = (block_recovery *)t;
    const block_id id = source_id(t->receiver, packet, place.first);
    const received_block *b = find(r, id.number);

    return b && block_conflicts(b, id, source_symbols(r, packet, id));
}

/* Whether the symbols of a packet, or that a packet speaks of, may be stored at all. */
static bool fits_memory(const mcfec_receiver *r, int64_t symbols, unsigned symbol_bytes)
{
    return (!is_raptor(r) || symbols <= code_of(r)->max_k) &&
           symbols * symbol_bytes <= (int64_t)memory_cap(&r->config, MAX_STORED_BYTES / 4);
}

static bool resize(block_recovery *r, received_block *b, unsigned symbol_bytes)
{
    const int64_t base = b->number * BLOCK_PLACES;

    if (!fits_memory(r->base.receiver, min64(b->source.count, code_of(r->base.receiver)->max_k),
                     symbol_bytes))
        return false;
    r->stored_bytes -= stored_bytes(b);
    block_resize(&r->decoder, b, symbol_bytes);
    r->stored_bytes += stored_bytes(b);
    r->base.receiver->framing->resize(r->base.receiver, (extent){ base, base + BLOCK_PLACES },
                                      symbol_bytes);
    return true;
}

static void guess_from(block_recovery *r, const received_block *b)
{
    if (b->number < r->guessed_from)
        return;
    r->guessed_from = b->number;
    receiver_assume_size(r->base.receiver, b->symbol_bytes);
}

static void fit_source(trailer_recovery *t, const mcfec_packet *packet, extent *place)
{
    block_recovery *r = (block_recovery *)t;
    mcfec_receiver *base = t->receiver;
    received_block *b = find(r, number_at(place->first));
    size_clue clue;

    /* One that comes out of order may overlap the packets on both sides. */
    for (int side = 0; side < 2 && is_raptor(base) && b && !b->trusted; side++) {
        if (!block_find_overlap(&r->decoder, b, packet->bytes, place->first & (BLOCK_PLACES - 1),
                                &clue) ||
            !resize(r, b, size_to_fit(clue)))
            return;
        guess_from(r, b);
        place_source(t, packet, place->first, place);
    }
}

/* The size of the blocks before is trusted while nothing speaks against it. */
static bool find_size(block_recovery *r, received_block *b, unsigned k, const uint8_t *symbols,
                      size_t bytes)
{
    size_search *search = &r->base.receiver->search;
    unsigned size = b->symbol_bytes;

    if (!block_gather_clues(b, k, search))
        return false;
    if (size != r->decoder.proven_bytes)
        size_search_add_padding(search, symbols, bytes);

    const size_standing standing = size_search_pick(search, bytes, r->base.receiver->now_ns, &size);
    if (standing == SIZE_IMPOSSIBLE || (standing == SIZE_OTHER && !resize(r, b, size)))
        return false;
    guess_from(r, b);
    if (standing == SIZE_ALONE)
        r->decoder.proven_bytes = size;
    if (size == r->decoder.proven_bytes)
        block_trust(&r->decoder, b);
    return true;
}

static void add_source(trailer_recovery *t, const mcfec_packet *packet, extent place)
{
    block_recovery *r = (block_recovery *)t;
    mcfec_receiver *base = t->receiver;
    const block_id id = source_id(base, packet, place.first);
    const unsigned count = source_symbols(r, packet, id);
    received_block *b = obtain(r, id.number);

    if (id.number + 1 == r->end)
        r->source_ns = base->now_ns;
    if (!b || !fits_memory(base, id.esi + count, b->symbol_bytes))
        return;
    r->stored_bytes -= stored_bytes(b);
    block_add_source(&r->decoder, b, packet, id, count);
    r->stored_bytes += stored_bytes(b);
}

/* Blocks that were solved before their size or matrix was proved need wait no longer. */
static void release_withheld(block_recovery *r)
{
    if (r->released_bytes == r->decoder.proven_bytes)
        return;
    r->released_bytes = r->decoder.proven_bytes;
    for (int64_t number = r->end - r->blocks.capacity; number < r->end; number++) {
        received_block *b = find(r, number);

        if (b && (b->solved || !is_raptor(r->base.receiver)) &&
            b->symbol_bytes == r->released_bytes)
            block_trust(&r->decoder, b);
    }
}

static void stop_withholding(trailer_recovery *t)
{
    block_recovery *r = (block_recovery *)t;
    mcfec_receiver *base = t->receiver;

    for (int64_t number = r->end - r->blocks.capacity; number < r->end; number++) {
        received_block *b = find(r, number);

        if (!b || !b->solved || b->trusted || r->decoder.refuted)
            continue;
        RECEIVER_LOG(base,
                     "block %u: no symbol to spare came, so the sender's matrix is taken on trust",
                     (unsigned)number);
        block_trust(&r->decoder, b);
    }
}

/* Returns false if the symbols fit no size. */
static bool add_symbols(block_recovery *r, received_block *b, block_id id, const uint8_t *symbols,
                        size_t bytes)
{
    if (is_raptor(r->base.receiver) && !b->trusted && !find_size(r, b, id.k, symbols, bytes))
        return false;

    const size_t symbol_bytes = is_raptor(r->base.receiver) ? b->symbol_bytes : bytes;
    if (bytes % symbol_bytes || id.esi + bytes / symbol_bytes > UINT16_MAX + 1)
        return false;
    if (fits_memory(r->base.receiver, max64(id.k, b->repair.count), b->symbol_bytes)) {
        r->stored_bytes -= stored_bytes(b);
        block_add_repair(&r->decoder, b, id, symbols, bytes / symbol_bytes, symbol_bytes);
        r->stored_bytes += stored_bytes(b);
    }
    return true;
}

static mcfec_status add_repair(trailer_recovery *t, const mcfec_packet *packet, extent place)
{
    block_recovery *r = (block_recovery *)t;
    mcfec_receiver *base = t->receiver;
    const block_id id =
        block_read_id(base->config.scheme, true, packet->data, number_at(place.first));
    const uint8_t *symbols = packet->data + BLOCK_HEADER_BYTES;
    const size_t bytes = packet->bytes - BLOCK_HEADER_BYTES;
    received_block *b = obtain(r, id.number);

    if (!b)
        return MCFEC_OK;
    if (!receiver_trusts_repair(base))
        r->decoder.proven_bytes = 0;

    /* A packet that refutes the size which it suggested may yet serve at another. */
    for (int tries = 0; tries < SIZES_PER_PACKET; tries++) {
        const unsigned guess = b->symbol_bytes;

        if (!add_symbols(r, b, id, symbols, bytes)) {
            receiver_size_mismatch(base);
            return MCFEC_INVALID;
        }
        if (b->symbol_bytes == guess || b->trusted || b->repair.count)
            break;
        size_search_strike(&base->search, b->symbol_bytes, base->now_ns);
    }
    release_withheld(r);
    return MCFEC_OK;
}

#define BLOCK_OPS                                                                               \
    .instance_bytes = sizeof(block_recovery), .init = init, .release = release, .reset = reset, \
    .forget = forget_before, .place_source = place_source, .place_repair = place_repair,        \
    .fit_source = fit_source, .conflicts = conflicts, .add_source = add_source,                 \
    .add_repair = add_repair

const trailer_recovery_ops rs_recovery_ops = {
    BLOCK_OPS,
    .trailer_bytes = RS_TRAILER_BYTES,
    .numbering = { .bits = 24, .unit = BLOCK_PLACES, .min_jump = MIN_JUMP },
    .stop_withholding = stop_withholding,
};
const trailer_recovery_ops raptor_recovery_ops = {
    BLOCK_OPS,
    .trailer_bytes = RAPTOR_TRAILER_BYTES,
    .numbering = { .bits = 16, .unit = BLOCK_PLACES, .min_jump = MIN_JUMP },
};
