/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the block schemes' payload IDs, and keeps the blocks that may still be of use. */
#include "frame/receive/block_receiver.h"

#include "frame/receive/block_history.h"

enum {
    FIRST_BLOCKS = 4,
    MAX_BLOCKS = 1024,
    MAX_STORED_BYTES = 64 << 20,
    SIZES_PER_PACKET = 3,
};

typedef struct block_receiver {
    receiver_core base;
    block_decoder decoder;
    ring blocks;
    int64_t origin, floor, end; /* block numbers */
    int64_t started_ns, source_ns;
    size_t stored_bytes;
    int64_t guessed_from; /* the block that gave the symbol size for new ones */
    unsigned released_bytes;
} block_receiver;

static received_block *slot_of(const block_receiver *r, int64_t number)
{
    return ring_at(&r->blocks, number);
}

static received_block *find(const block_receiver *r, int64_t number)
{
    received_block *b = slot_of(r, number);

    return b->in_use && b->number == number ? b : NULL;
}

static int64_t number_at(int64_t place)
{
    return (place - (place & (BLOCK_PLACES - 1))) / BLOCK_PLACES;
}

static bool is_raptor(const receiver_core *r)
{
    return scheme_is_raptor(r->config.scheme);
}

static const raptor_code *code_of(const receiver_core *r)
{
    return raptor_code_of(r->config.scheme);
}

static bool init(receiver_core *base)
{
    block_receiver *r = (block_receiver *)base;

    r->decoder.receiver = base;
    block_code_init(&r->decoder.code, base->config.scheme);
    r->blocks.item_bytes = sizeof(received_block);
    return ring_reserve(&r->blocks, FIRST_BLOCKS, 0);
}

static void release(receiver_core *base)
{
    block_receiver *r = (block_receiver *)base;

    for (int64_t i = 0; i < r->blocks.capacity; i++)
        received_block_release(slot_of(r, i));
    ring_release(&r->blocks);
    block_code_release(&r->decoder.code);
    block_solution_release(&r->decoder.solution);
    buffer_release(&r->decoder.scratch);
}

static void reset(receiver_core *base, int64_t place)
{
    block_receiver *r = (block_receiver *)base;

    for (int64_t i = 0; i < r->blocks.capacity; i++)
        slot_of(r, i)->in_use = false;
    r->origin = number_at(place);
    r->end = r->origin + 1;
    r->floor = r->end - MAX_BLOCKS;
    r->started_ns = base->now_ns;
    r->source_ns = 0;
    r->guessed_from = r->floor;
    size_search_settle(&base->search, (unsigned)base->stats.symbol_bytes);
    r->decoder.reach = (peak){ 0 };
    r->decoder.proven_bytes = r->released_bytes = r->decoder.proofs = 0;
    r->decoder.refuted = false;
}

static history_bounds bounds(const receiver_core *base)
{
    const block_receiver *r = (const block_receiver *)base;

    return (history_bounds){ r->origin * BLOCK_PLACES, r->floor * BLOCK_PLACES,
                             r->end * BLOCK_PLACES };
}

static size_t stored_bytes(const received_block *b)
{
    return b->source.bytes.capacity + b->repair.bytes.capacity + b->marks.capacity +
           b->repair_esis.capacity;
}

static void forget(block_receiver *r, received_block *b)
{
    if (b->in_use)
        r->floor = max64(r->floor, b->number + 1);
    b->in_use = false;
}

/* Gives back the oldest blocks' memory, should packets have asked for too much. */
static void trim(block_receiver *r)
{
    for (int64_t n = r->end - r->blocks.capacity; r->stored_bytes > MAX_STORED_BYTES; n++) {
        r->stored_bytes -= stored_bytes(slot_of(r, n));
        forget(r, slot_of(r, n));
        received_block_release(slot_of(r, n));
    }
}

/* The ring holds the numbers just before the end. It grows rather than forget a recent block. */
static received_block *obtain(block_receiver *r, int64_t number)
{
    trim(r);
    if (number < r->floor || !ring_reserve(&r->blocks, r->end - number, r->end))
        return NULL;
    for (int64_t steps = 0; r->end <= number && steps < 2 * MAX_BLOCKS; steps++, r->end++) {
        const received_block *leaving = slot_of(r, r->end);

        if (leaving->in_use && !receiver_is_stale(&r->base, leaving->seen_ns) &&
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
        received_block_reset(b, number, b->number == number ? b->before_ns : 0, r->base.now_ns);
        b->symbol_bytes = (unsigned)r->base.stats.symbol_bytes;
        b->trusted = !is_raptor(&r->base) && r->decoder.proven_bytes;
    }
    return b;
}

static block_id source_id(const receiver_core *r, const mcfec_packet *packet, int64_t near)
{
    return block_read_id(r->config.scheme, false, packet->data + packet->bytes, number_at(near));
}

static unsigned source_symbols(const receiver_core *r, const mcfec_packet *packet, block_id id)
{
    const received_block *b = r->started ? find((const block_receiver *)r, id.number) : NULL;

    return is_raptor(r) ? adui_symbols(packet->bytes, b ? b->symbol_bytes : r->stats.symbol_bytes)
                        : 1;
}

static bool place_source(receiver_core *r, const mcfec_packet *packet, int64_t near, extent *place)
{
    const block_id id = source_id(r, packet, near);
    const unsigned end = id.esi + source_symbols(r, packet, id);
    const int64_t base = id.number * BLOCK_PLACES;

    *place = (extent){ base + id.esi, base + (end == id.k ? BLOCK_PLACES : end) };
    if (is_raptor(r) ? id.esi < code_of(r)->max_k : id.esi < id.k && id.k <= RS_MAX_SYMBOLS)
        return true;
    receiver_code_mismatch(r);
    return false;
}

static bool place_repair(receiver_core *r, const mcfec_packet *packet, int64_t near, extent *place)
{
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

static packet_match match(receiver_core *base, const mcfec_packet *packet, extent place)
{
    const block_receiver *r = (block_receiver *)base;
    const block_id id = source_id(base, packet, place.first);

    if (id.number < r->floor)
        return MATCH_FORGOTTEN;
    return find(r, id.number)
               ? block_match(find(r, id.number), packet, id, source_symbols(base, packet, id))
               : MATCH_NEW;
}

static int64_t seen_ns(const receiver_core *base, int64_t place)
{
    const block_receiver *r = (const block_receiver *)base;
    const int64_t number = number_at(place);

    if (number < r->floor)
        return LONG_AGO_NS;
    if (find(r, number))
        return find(r, number)->seen_ns;
    return number < r->origin ? r->started_ns : base->now_ns;
}

static bool has_received(const receiver_core *base, int64_t place)
{
    const received_block *b = find((const block_receiver *)base, number_at(place));

    return b && b->received;
}

/* Whether the symbols of a packet, or that a packet speaks of, may be stored at all. */
static bool fits_memory(const receiver_core *r, int64_t symbols, unsigned symbol_bytes)
{
    return !is_raptor(r) ||
           (symbols <= code_of(r)->max_k && symbols * symbol_bytes <= MAX_STORED_BYTES / 4);
}

static bool resize(block_receiver *r, received_block *b, unsigned symbol_bytes)
{
    const int64_t base = b->number * BLOCK_PLACES;

    if (!fits_memory(&r->base, min64(b->source.count, code_of(&r->base)->max_k), symbol_bytes))
        return false;
    r->stored_bytes -= stored_bytes(b);
    block_resize(&r->decoder, b, symbol_bytes);
    r->stored_bytes += stored_bytes(b);
    receiver_resize(&r->base, (extent){ base, base + BLOCK_PLACES }, symbol_bytes);
    return true;
}

static void guess_from(block_receiver *r, const received_block *b)
{
    if (b->number < r->guessed_from)
        return;
    r->guessed_from = b->number;
    receiver_assume_size(&r->base, b->symbol_bytes);
}

static void fit_source(receiver_core *base, const mcfec_packet *packet, extent *place)
{
    block_receiver *r = (block_receiver *)base;
    received_block *b = find(r, number_at(place->first));
    size_clue clue;

    if (is_raptor(base) && b && !b->trusted &&
        block_find_overlap(&r->decoder, b, packet->bytes, place->first & (BLOCK_PLACES - 1),
                           &clue) &&
        resize(r, b, size_to_fit(clue))) {
        guess_from(r, b);
        place_source(base, packet, place->first, place);
    }
}

/* The size of the blocks before is trusted while nothing speaks against it. */
static bool find_size(block_receiver *r, received_block *b, unsigned k, const uint8_t *symbols,
                      size_t bytes)
{
    size_search *search = &r->base.search;
    unsigned size = b->symbol_bytes;

    if (!block_gather_clues(b, k, search))
        return false;
    if (size != r->decoder.proven_bytes)
        size_search_add_padding(search, symbols, bytes);

    const size_standing standing = size_search_pick(search, bytes, r->base.now_ns, &size);
    if (standing == SIZE_IMPOSSIBLE || (standing == SIZE_OTHER && !resize(r, b, size)))
        return false;
    guess_from(r, b);
    if (standing == SIZE_ALONE)
        r->decoder.proven_bytes = size;
    if (size == r->decoder.proven_bytes)
        block_trust(&r->decoder, b);
    return true;
}

static void add_source(receiver_core *base, const mcfec_packet *packet, extent place)
{
    block_receiver *r = (block_receiver *)base;
    const block_id id = source_id(base, packet, place.first);
    const unsigned count = source_symbols(base, packet, id);
    received_block *b = obtain(r, id.number);

    if (id.number + 1 == r->end)
        r->source_ns = base->now_ns;
    if (!b)
        return;
    if (!fits_memory(base, id.esi + count, b->symbol_bytes)) {
        b->has_unstored = true;
        return;
    }
    r->stored_bytes -= stored_bytes(b);
    block_add_source(&r->decoder, b, packet, id, count);
    r->stored_bytes += stored_bytes(b);
}

/* Blocks that were solved before their size or matrix was proved need wait no longer. */
static void release_withheld(block_receiver *r)
{
    if (r->released_bytes == r->decoder.proven_bytes)
        return;
    r->released_bytes = r->decoder.proven_bytes;
    for (int64_t number = r->end - r->blocks.capacity; number < r->end; number++) {
        received_block *b = find(r, number);

        if (b && (b->solved || !is_raptor(&r->base)) && b->symbol_bytes == r->released_bytes)
            block_trust(&r->decoder, b);
    }
}

static void stop_withholding(receiver_core *base)
{
    block_receiver *r = (block_receiver *)base;

    for (int64_t number = r->end - r->blocks.capacity; number < r->end; number++) {
        received_block *b = find(r, number);

        if (!b || !b->solved || b->trusted || r->decoder.refuted)
            continue;
        JOURNAL(&base->log, &(int64_t){ number * BLOCK_PLACES },
                "no symbol to spare came, so the sender's matrix is taken on trust");
        block_trust(&r->decoder, b);
    }
}

/* Returns false if the symbols fit no size. */
static bool add_symbols(block_receiver *r, received_block *b, block_id id, const uint8_t *symbols,
                        size_t bytes)
{
    if (is_raptor(&r->base) && !b->trusted && !find_size(r, b, id.k, symbols, bytes))
        return false;

    const size_t symbol_bytes = is_raptor(&r->base) ? b->symbol_bytes : bytes;
    if (bytes % symbol_bytes || id.esi + bytes / symbol_bytes > UINT16_MAX + 1)
        return false;
    if (fits_memory(&r->base, max64(id.k, b->repair.count), b->symbol_bytes)) {
        r->stored_bytes -= stored_bytes(b);
        block_add_repair(&r->decoder, b, id, symbols, bytes / symbol_bytes, symbol_bytes);
        r->stored_bytes += stored_bytes(b);
    }
    return true;
}

static mcfec_status add_repair(receiver_core *base, const mcfec_packet *packet, extent place)
{
    block_receiver *r = (block_receiver *)base;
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
        size_search_strike(&base->search, b->symbol_bytes, base->now_ns + base->config.latency_ns);
    }
    release_withheld(r);
    return receiver_repeats(base, packet->data, BLOCK_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES)
               ? MCFEC_DUPLICATE
               : MCFEC_OK;
}

#define BLOCK_OPS                                                                                  \
    .instance_bytes = sizeof(block_receiver), .unit = BLOCK_PLACES, .min_jump = 128, .init = init, \
    .release = release, .reset = reset, .bounds = bounds, .place_source = place_source,            \
    .place_repair = place_repair, .fit_source = fit_source, .match = match, .seen_ns = seen_ns,    \
    .has_received = has_received, .add_source = add_source, .add_repair = add_repair

const receiver_ops rs_receiver_ops = { BLOCK_OPS, .trailer_bytes = RS_TRAILER_BYTES,
                                       .number_bits = 24, .stop_withholding = stop_withholding };
const receiver_ops raptor_receiver_ops = { BLOCK_OPS, .trailer_bytes = RAPTOR_TRAILER_BYTES,
                                           .number_bits = 16 };
