/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/block_queue.h"

#include "frame/send/packing.h"

enum {
    PACKETS_PER_BLOCK = 12
};

typedef struct block {
    source_block in;
    unsigned per_packet;    /* repair symbols, of which a packet that fills a PDU may have fewer */
    unsigned planned, sent; /* repair symbols */
    int64_t due_ns;
    bool solved;
    /* Kept from one block to the next */
    buffer ahead; /* the symbols of a batch of repair packets */
    block_solution solution;
} block;

static bool is_raptor(const mcfec_sender_config *config)
{
    return scheme_is_raptor(config->scheme);
}

static block *block_at(const block_queue *q, unsigned index)
{
    return ring_at(&q->blocks, index);
}

void block_queue_init(block_queue *q, mcfec_sender *sender, block_format format)
{
    *q = (block_queue){ .sender = sender, .format = format, .blocks.item_bytes = sizeof(block) };
    block_code_init(&q->code, sender->config.scheme);
    block_queue_flush(q);
    block_queue_configured(q);
}

void block_queue_release(block_queue *q)
{
    for (unsigned i = 0; i < q->blocks.capacity; i++) {
        buffer_release(&block_at(q, i)->in.source.bytes);
        buffer_release(&block_at(q, i)->ahead);
        block_solution_release(&block_at(q, i)->solution);
    }
    ring_release(&q->blocks);
    block_code_release(&q->code);
}

void block_queue_flush(block_queue *q)
{
    q->waiting = 0;
    q->waiting_bytes = 0;
    q->owed = 0;
    q->latest_ns = LONG_AGO_NS;
}

bool block_queue_makes_repair(const block_queue *q)
{
    const mcfec_sender_config *config = &q->sender->config;

    return config->enabled && (config->block_n || rate_is_limited(config) || config->code_rate < 1);
}

void block_queue_note_packet(block_queue *q)
{
    mcfec_sender *sender = q->sender;

    if (sender->now_ns - q->latest_ns > sender->config.latency_ns)
        rate_limit_wake(&sender->limit, sender->now_ns);
    q->latest_ns = sender->now_ns;
}

/* The repair symbols that the rate allows for a block, fillers apart. */
static double repair_share(const mcfec_sender_config *config, const block *b)
{
    const double symbols = b->in.source.count - b->in.fillers;

    if (!rate_is_limited(config))
        return symbols * (1 / config->code_rate - 1);

    const double one_per_block =
        8.0 * (double)b->in.source.width * SECOND_NS / (double)max64(block_duration_ns(config), 1);
    return rate_limit_spare(config, symbols * one_per_block) / one_per_block;
}

static unsigned extra_packets(const block *b)
{
    return b->per_packet ? (b->in.fillers + b->per_packet - 1) / b->per_packet : 0;
}

/* Takes a block off the queue. Its storage goes behind the others, to be used again. */
static void retire(block_queue *q, unsigned index)
{
    const block spare = *block_at(q, index);

    for (q->waiting--; index < q->waiting; index++)
        *block_at(q, index) = *block_at(q, index + 1);
    q->waiting_bytes -= spare.in.source.count * spare.in.source.width;
    *block_at(q, q->waiting) = spare;
}

void block_queue_configured(block_queue *q)
{
    const mcfec_sender_config *config = &q->sender->config;

    /* What builds up while no block is ready is spent once one is. */
    const bool in_bursts = config->block_mode == MCFEC_BLOCK_BEGINNING || config->msp_ns;
    q->sender->limit.saving_ns = block_duration_ns(config) / (in_bursts ? 1 : 4);
    for (unsigned i = q->waiting; i-- > 0;) {
        block *b = block_at(q, i);

        if (!b->due_ns && !rate_is_limited(config)) {
            b->planned = (unsigned)fmin(
                b->planned,
                b->per_packet * (extra_packets(b) + ceil(repair_share(config, b) / b->per_packet)));
            b->due_ns = max64(block_ready_ns(&b->in.times, config), 1);
        }
        if (!config->enabled || b->sent >= b->planned ||
            q->format.header_bytes + b->per_packet * b->in.source.width > config->mtu_bytes)
            retire(q, i);
    }
}

/* When the next packet of a block is due under a code rate. It is never 0. */
static int64_t paced_ns(const mcfec_sender_config *config, const block *b)
{
    if (block_follows_bearer(config))
        return max64(block_paced_ns(&b->in.times, config,
                                    fmin((b->sent + b->per_packet / 2.0) / b->planned, 1)),
                     1);
    return max64(block_repair_ns(&b->in.times, config, b->sent / b->per_packet,
                                 divide_up(b->planned, b->per_packet), extra_packets(b)),
                 1);
}

static unsigned choose_symbols_per_packet(const block_queue *q, const block *b, double share)
{
    const mcfec_sender_config *config = &q->sender->config;
    const size_t header_bytes = q->format.header_bytes, width = b->in.source.width;
    const int64_t fit = (int64_t)((config->mtu_bytes - header_bytes) / width);
    const int64_t pdu_room =
        (int64_t)config->pdu_bytes - MCFEC_IP_UDP_BYTES - (int64_t)header_bytes;

    if (config->block_n || q->format.is_widest_only)
        return min64(b->in.widest, fit);
    if (block_follows_bearer(config) && config->pdu_bytes)
        return min64(max64(pdu_room / (int64_t)width, 1), fit);
    return (unsigned)fmin(symbols_per_repair_packet(share, PACKETS_PER_BLOCK, header_bytes, width),
                          (double)fit);
}

/* A peer that is set to n may have no room for a higher ESI. Aligned voice is our own, and there a
 * short block keeps all its repair. */
static unsigned count_free_esis(const mcfec_sender_config *config, const block *b)
{
    if (is_raptor(config))
        return UINT16_MAX + 1 - b->in.k;
    return (config->block_n && !config->msp_ns ? max64(config->block_n, b->in.k) : RS_MAX_SYMBOLS) -
           b->in.k;
}

/* A block under a bitrate has no times of its own, and gets what the limit leaves. */
static void plan_repair(block_queue *q, block *b)
{
    const mcfec_sender_config *config = &q->sender->config;
    const double share = repair_share(config, b);
    double wanted = INFINITY;

    b->per_packet = choose_symbols_per_packet(q, b, share);
    b->planned = b->sent = 0;
    if (!b->per_packet)
        return;
    if (config->block_n) {
        wanted = extra_packets(b) + max64((int64_t)config->block_n - b->in.most_packets, 0);
    } else if (!rate_is_limited(config)) {
        /* Each block could be the last before a pause, and can stand the loss of any one packet. */
        const double least =
            b->in.widest + (is_raptor(config) ? q->code.solver.code->spare_symbols : 0);

        q->owed += share;
        wanted = fmax(floor(q->owed / b->per_packet + 1e-6), ceil(least / b->per_packet));
        q->owed = fmax(q->owed - wanted * b->per_packet, -least);
        wanted += extra_packets(b);
    }
    b->planned = b->per_packet *
                 (unsigned)fmin(wanted, floor((double)count_free_esis(config, b) / b->per_packet));
    /* With fewer than its fillers, nothing could be solved. */
    b->planned = b->planned < b->in.fillers ? 0 : b->planned;
    b->due_ns = rate_is_limited(config) || !b->planned ? 0 : paced_ns(config, b);
}

void block_queue_add(block_queue *q, source_block *in)
{
    if (!ring_reserve(&q->blocks, q->waiting + 1, q->blocks.capacity))
        return;

    block *b = block_at(q, q->waiting);
    const buffer spare = b->in.source.bytes;
    *b = (block){ .in = *in, .ahead = b->ahead, .solution = b->solution };
    in->source = (symbol_store){ .bytes = spare };
    b->in.times.closed_ns = q->sender->now_ns;
    plan_repair(q, b);
    if (!b->planned)
        return;
    q->waiting++;
    q->waiting_bytes += b->in.source.count * b->in.source.width;
}

static bool overloaded(const block_queue *q)
{
    return q->waiting > MAX_WAITING_BLOCKS || q->waiting_bytes > MAX_WAITING_BYTES;
}

/* The symbols of a short packet in the rest of a frame's last PDU, which would else go out empty.
 * It is 0 if there is no room for one, or the block or the rate does not allow it by then. */
static unsigned symbols_to_fill_pdu(const block_queue *q, const block *b)
{
    const mcfec_sender *sender = q->sender;
    const mcfec_sender_config *config = &sender->config;

    if (!block_follows_bearer(config))
        return 0;

    const size_t header_bytes = q->format.header_bytes, width = b->in.source.width;
    const int64_t room = rate_limit_rest_of_pdu(&sender->limit, config, sender->now_ns) -
                         MCFEC_IP_UDP_BYTES - (int64_t)header_bytes;
    const unsigned symbols =
        clamp64(room / (int64_t)width, 0, min64(b->per_packet, b->planned - b->sent));
    const int64_t pdu_ns = rate_limit_pdu_ns(&sender->limit, config);
    return symbols && block_ready_ns(&b->in.times, config) <= pdu_ns &&
                   pdu_ns <= block_deadline_ns(&b->in.times, config) &&
                   rate_limit_due_ns(&sender->limit, config, header_bytes + symbols * width,
                                     sender->now_ns) <= pdu_ns
               ? symbols
               : 0;
}

static unsigned next_symbol_count(const block *b, unsigned filling)
{
    return filling ? filling : min64(b->per_packet, b->planned - b->sent);
}

/* When a block's next repair packet is due or, if that is too late, when it is to be retired. */
static int64_t step_ns(const block_queue *q, const block *b, bool *sends)
{
    const mcfec_sender_config *config = &q->sender->config;
    const int64_t deadline_ns = block_deadline_ns(&b->in.times, config);
    const bool forced = b == block_at(q, 0) && overloaded(q);
    int64_t due_ns = max64(forced ? 0 : b->due_ns, q->sender->now_ns);
    const unsigned filling = symbols_to_fill_pdu(q, b);
    const size_t bytes =
        q->format.header_bytes + next_symbol_count(b, filling) * b->in.source.width;

    if (filling)
        due_ns = rate_limit_pdu_ns(&q->sender->limit, config);
    else if (rate_is_limited(config))
        due_ns =
            max64(q->sender->now_ns,
                  max64(block_ready_ns(&b->in.times, config),
                        rate_limit_due_ns(&q->sender->limit, config, bytes, q->sender->now_ns)));
    else if (block_follows_bearer(config))
        due_ns = min64(rate_limit_due_ns(&q->sender->limit, config, bytes, due_ns),
                       max64(deadline_ns, due_ns));
    *sends = due_ns <= (forced ? q->sender->now_ns : deadline_ns);
    return *sends ? due_ns : forced ? q->sender->now_ns : max64(deadline_ns, q->sender->now_ns);
}

/* How much of its share a block has had. Under a bitrate, the neediest goes first. */
static double served(const block *b)
{
    return ((double)b->sent - b->in.fillers) / (b->in.source.count - b->in.fillers);
}

static int64_t next_block(const block_queue *q, unsigned *index, bool *sends)
{
    int64_t best_ns = MCFEC_NEVER;

    for (unsigned i = 0; i < q->waiting; i++) {
        const block *b = block_at(q, i);
        bool its_sends;
        const int64_t its_ns = step_ns(q, b, &its_sends);
        /* Short packets would always be due before long ones, so need decides among the ready. */
        const bool rivals = i && *sends && its_sends && !b->due_ns &&
                            block_ready_ns(&b->in.times, &q->sender->config) <= best_ns;

        if (rivals ? served(b) < served(block_at(q, *index)) : its_ns < best_ns) {
            best_ns = its_ns;
            *index = i;
            *sends = its_sends;
        }
    }
    return best_ns;
}

int64_t block_queue_next_ns(const block_queue *q)
{
    unsigned index = 0;
    bool sends = false;

    return next_block(q, &index, &sends);
}

static bool solve(block_queue *q, block *b)
{
    const symbol_store *source = &b->in.source;

    if (!block_code_begin(&q->code, b->in.k))
        return false;
    for (unsigned esi = 0; esi < b->in.k; esi++)
        block_code_add(&q->code, esi, esi < source->count ? store_at(source, esi) : NULL);
    return block_code_solve(&q->code, &b->solution, b->in.k, source->width);
}

/* Reed-Solomon's symbols are quicker to make several at a time. */
static const uint8_t *next_symbols(block_queue *q, block *b, unsigned esi, unsigned symbols)
{
    const unsigned batch_packets = is_raptor(&q->sender->config) ? 1 : GF_BATCH_ROWS;
    const unsigned index = b->sent / b->per_packet % batch_packets;

    if (!index) {
        const unsigned count = min64(batch_packets * symbols, b->planned - b->sent);
        block_batch batch = { 0 };

        if (!buffer_reserve(&b->ahead, count * b->in.source.width))
            return NULL;
        for (unsigned i = 0; i < count; i++)
            block_code_make(&q->code, &b->solution, &batch, esi + i,
                            b->ahead.data + i * b->in.source.width);
        block_code_finish(&q->code, &b->solution, &batch);
    }
    return b->ahead.data + index * b->per_packet * b->in.source.width;
}

static size_t make_repair(block_queue *q, block *b)
{
    const unsigned esi = b->in.k + b->sent, count = next_symbol_count(b, symbols_to_fill_pdu(q, b));
    const size_t bytes = count * b->in.source.width;
    const uint8_t *symbols = next_symbols(q, b, esi, count);
    uint8_t *out = q->sender->repair.data;

    if (!symbols)
        return 0;
    b->sent += count;
    q->format.write_header(q->sender, &b->in, esi, b->sent == b->planned, out);
    memcpy(out + q->format.header_bytes, symbols, bytes);
    if (b->due_ns && b->sent < b->planned)
        b->due_ns = paced_ns(&q->sender->config, b);
    return q->format.header_bytes + bytes;
}

size_t block_queue_step(block_queue *q)
{
    unsigned index = 0;
    bool sends = false;

    next_block(q, &index, &sends);

    block *b = block_at(q, index);
    b->solved = sends && (b->solved || solve(q, b));

    const size_t bytes = b->solved ? make_repair(q, b) : 0;
    if (!bytes || b->sent == b->planned)
        retire(q, index);
    return bytes;
}
