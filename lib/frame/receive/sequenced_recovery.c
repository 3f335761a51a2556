/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the repair of a sequenced flow, and keeps the blocks that may still be of use. */
#include "frame/receive/sequenced_block.h"

enum {
    MAX_BLOCKS = 1024,
    MAX_STORED_BYTES = 32 << 20,
    MAX_REPAIR_PACKETS = 4096, /* of a block */
};

typedef struct sequenced_recovery {
    rtp_recovery base;
    sequenced_decoder decoder;
    ring blocks;
    int64_t first, end; /* in the order that they were heard of */
    size_t stored_bytes;
} sequenced_recovery;

static sequenced_block *block_at(const sequenced_recovery *m, int64_t index)
{
    return ring_at(&m->blocks, index);
}

static bool init(rtp_recovery *base)
{
    sequenced_recovery *m = (sequenced_recovery *)base;
    const mcfec_receiver_config *config = &base->receiver->config;

    m->decoder.recovery = base;
    m->decoder.k = sequenced_kmax(config->scheme, config->kmax);
    block_code_init(&m->decoder.code, config->scheme);
    m->blocks.item_bytes = sizeof(sequenced_block);
    return true;
}

static void release_blocks(sequenced_recovery *m)
{
    for (int64_t i = 0; i < m->blocks.capacity; i++) {
        buffer_release(&block_at(m, i)->repair);
        buffer_release(&block_at(m, i)->esis);
    }
    m->first = m->end;
    m->stored_bytes = 0;
}

static void release(rtp_recovery *base)
{
    sequenced_recovery *m = (sequenced_recovery *)base;

    release_blocks(m);
    ring_release(&m->blocks);
    block_code_release(&m->decoder.code);
    block_solution_release(&m->decoder.solution);
    buffer_release(&m->decoder.aduis);
    buffer_release(&m->decoder.sources);
    buffer_release(&m->decoder.recovered);
}

static void flush(rtp_recovery *base)
{
    sequenced_recovery *m = (sequenced_recovery *)base;

    m->first = m->end;
    m->decoder.reach = (peak){ 0 };
}

static void forget_stale(sequenced_recovery *m)
{
    while (m->first < m->end && receiver_is_stale(m->base.receiver, block_at(m, m->first)->seen_ns))
        m->first++;
}

static sequenced_block *obtain(sequenced_recovery *m, uint32_t repair_ssrc, sequenced_id id,
                               size_t packet_bytes)
{
    const mcfec_receiver *r = m->base.receiver;

    if (m->stored_bytes > memory_cap(&r->config, MAX_STORED_BYTES))
        release_blocks(m);
    forget_stale(m);
    for (int64_t i = m->end; i-- > m->first;) {
        sequenced_block *b = block_at(m, i);

        /* One block's repair comes within a budget. Any later is another sender's. */
        if (b->first == id.first && b->symbols == id.symbols && b->packet_bytes == packet_bytes &&
            b->repair_ssrc == repair_ssrc && r->now_ns - b->seen_ns <= r->config.latency_ns)
            return b;
    }
    m->first = max64(m->first, m->end + 1 - MAX_BLOCKS);
    if (!ring_reserve(&m->blocks, m->end + 1 - m->first, m->end))
        return NULL;

    sequenced_block *b = block_at(m, m->end++);
    *b = (sequenced_block){ .repair_ssrc = repair_ssrc,
                            .first = id.first,
                            .symbols = id.symbols,
                            .packet_bytes = packet_bytes,
                            .seen_ns = r->now_ns,
                            .repair = b->repair,
                            .esis = b->esis,
                            .least_esi = id.esi,
                            .step = common_divisor((unsigned)packet_bytes, id.symbols) };
    return b;
}

static bool store(sequenced_recovery *m, sequenced_block *b, unsigned esi, const uint8_t *symbols)
{
    const size_t had = b->repair.capacity;

    if (b->count == MAX_REPAIR_PACKETS ||
        !buffer_reserve(&b->repair, (b->count + 1) * b->packet_bytes))
        return false;
    m->stored_bytes += b->repair.capacity - had;
    if (!buffer_reserve(&b->esis, (b->count + 1) * sizeof(uint16_t)))
        return false;
    memcpy(b->repair.data + b->count * b->packet_bytes, symbols, b->packet_bytes);
    ((uint16_t *)b->esis.data)[b->count++] = (uint16_t)esi;
    return true;
}

static void learn_reach(sequenced_recovery *m, uint16_t first)
{
    const rtp_streams *all = m->base.streams;
    const mcfec_receiver *r = m->base.receiver;
    const stream *s = all->count ? rtp_streams_at(all, 0) : NULL;
    const stored_packet *p = s ? rtp_packet_store_find(m->base.store, s, first) : NULL;

    receiver_advance_reach(r, &m->decoder.reach);
    if (p && rtp_packet_store_may_use(m->base.store, s, p))
        peak_observe(&m->decoder.reach, r->now_ns - p->time_ns);
}

/* Finds the payload ID and the symbols after it. */
static bool read_repair(const mcfec_receiver *r, const mcfec_packet *packet, sequenced_id *id,
                        mcfec_packet *symbols)
{
    const size_t id_bytes =
        r->config.repair_has_format_a ? SEQUENCED_ID_A_BYTES : sequenced_id_bytes(r->config.scheme);

    *symbols = *packet;
    if ((!r->config.repair_is_bare &&
         !(rtp_is_packet(packet->data, packet->bytes) && rtp_payload(packet, symbols))) ||
        symbols->bytes < id_bytes + ADUI_HEADER_BYTES + RTP_HEADER_BYTES)
        return false;
    *id = sequenced_read_id(symbols->data, id_bytes);
    symbols->data += id_bytes;
    symbols->bytes -= id_bytes;
    return id->symbols && id->symbols <= raptor_code_of(r->config.scheme)->max_k &&
           id->esi >= id->symbols && id->esi <= UINT16_MAX;
}

static mcfec_status add_repair(rtp_recovery *base, const mcfec_packet *packet)
{
    sequenced_recovery *m = (sequenced_recovery *)base;
    mcfec_packet symbols;
    sequenced_id id;

    if (!read_repair(base->receiver, packet, &id, &symbols)) {
        base->receiver->stats.code_mismatches++;
        return MCFEC_INVALID;
    }
    if (receiver_repeats(base->receiver, packet))
        return MCFEC_DUPLICATE;

    const uint32_t repair_ssrc = base->receiver->config.repair_is_bare ? 0 : rtp_ssrc(packet->data);
    sequenced_block *b = obtain(m, repair_ssrc, id, symbols.bytes);
    if (!b)
        return MCFEC_NO_MEMORY;
    b->repair_ns = base->receiver->now_ns;
    learn_reach(m, id.first);

    const unsigned step = common_divisor(b->step, (unsigned)distance64(id.esi, b->least_esi));
    if (step != b->step || id.esi < b->least_esi) {
        b->step = step;
        b->least_esi = (unsigned)min64(b->least_esi, id.esi);
        b->needed = 0;
        b->is_settled = b->is_solved;
    }
    if (!b->is_settled && store(m, b, id.esi, symbols.data) && b->count >= b->needed)
        sequenced_block_solve(&m->decoder, b);
    return MCFEC_OK;
}

/* A packet that comes after its block's repair may be the one that was lacking. */
static void add_source(rtp_recovery *base, const mcfec_packet *packet)
{
    sequenced_recovery *m = (sequenced_recovery *)base;

    forget_stale(m);
    for (int64_t i = m->first; i < m->end; i++) {
        sequenced_block *b = block_at(m, i);
        const uint16_t index = (uint16_t)(rtp_sequence(packet->data) - b->first);

        if (b->is_settled || index >= b->most_packets)
            continue;
        b->needed -= b->needed > 0;
        if (b->count >= b->needed)
            sequenced_block_solve(&m->decoder, b);
    }
}

const rtp_recovery_ops sequenced_recovery_ops = {
    .instance_bytes = sizeof(sequenced_recovery),
    .init = init,
    .release = release,
    .flush = flush,
    .add_source = add_source,
    .add_repair = add_repair,
};
