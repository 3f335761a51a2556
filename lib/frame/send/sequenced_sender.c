/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gathers RTP packets for a block's time, and then makes a block of each run of sequence numbers.
 *
 * RFC 6681 would rather have a gap filled with a made-up packet. But if the real one came after
 * all, receivers would solve with it, and get wrong packets. */
#include "frame/send/sequenced_sender.h"

#include "frame/send/block_queue.h"
#include "frame/send/block_sender.h"
#include "frame/wire/sequenced_id.h"
#include "util/random.h"

enum {
    TICKS_PER_MS = MCFEC_REPAIR_CLOCK_RATE / 1000
};

typedef struct gathered {
    uint32_t ssrc;
    uint16_t sequence, bytes;
    size_t offset;
} gathered;

typedef struct sequenced_sender {
    mcfec_sender base;
    block_queue queue;
    source_block closing;
    /* The open block */
    block_times times;
    unsigned most_packets, widest, symbol_bytes;
    buffer packets; /* of gathered, by SSRC and then sequence number */
    buffer data;
    size_t data_bytes;
    /* From the first packet */
    bool has_begun;
    uint8_t flow;
    uint32_t repair_ssrc, first_timestamp;
    uint16_t repair_sequence;
} sequenced_sender;

static unsigned kmax_of(const mcfec_sender_config *config)
{
    return sequenced_kmax(config->scheme, config->kmax);
}

static bool is_allowed_kmax(mcfec_scheme scheme, unsigned k)
{
    static const uint16_t of_raptor[] = { 101, 120, 148, 164, 212,  237,  297, 371,
                                          450, 560, 680, 842, 1031, 1139, 1281 };
    const size_t count =
        scheme == MCFEC_RAPTOR ? sizeof(of_raptor) / sizeof(*of_raptor) : RAPTORQ_SIZES;

    for (size_t i = 0; i < count; i++)
        if (k == (scheme == MCFEC_RAPTOR ? of_raptor[i] : raptorq_sizes[i].k))
            return true;
    return false;
}

static const char *check(const mcfec_sender_config *config)
{
    if (!is_allowed_kmax(config->scheme, kmax_of(config)))
        return config->scheme == MCFEC_RAPTOR
                   ? "with Raptor, kmax must be 101, 120, 148, 164, 212, 237, 297, 371, 450, 560, "
                     "680, 842, 1031, 1139 or 1281"
                   : "with RaptorQ, kmax must be a K' of RFC 6330 clause 5.6, up to 11956";
    if (config->unpadded_blocks && config->scheme != MCFEC_RAPTORQ)
        return "only RaptorQ can leave blocks unpadded";
    if (config->repair_payload_type > RTP_MAX_PAYLOAD_TYPE ||
        (config->repair_payload_type >= 64 && config->repair_payload_type < 96))
        return "pt must be at most 127, and not from 64 to 95, which is RTCP's";
    if (sequenced_header_bytes(config->scheme) + sizing_first_bytes(config) > config->mtu_bytes)
        return "a repair packet would not fit: mtu must be at least symbol-size + 19";
    if ((size_t)kmax_of(config) * sizing_first_bytes(config) > SEQUENCED_MAX_BLOCK_BYTES)
        return "kmax times symbol-size must be at most 18 MiB";
    return block_check(config);
}

static size_t max_protected_bytes(const mcfec_sender *base)
{
    const mcfec_sender_config *config = &base->config;
    const int64_t symbol_bytes = base->sizing.symbol_bytes;
    const int64_t fit =
        (config->mtu_bytes - (int64_t)sequenced_header_bytes(config->scheme)) / symbol_bytes;

    return (size_t)clamp64(min64(fit, kmax_of(config)) * symbol_bytes - ADUI_HEADER_BYTES, 0,
                           MCFEC_MAX_PACKET_BYTES);
}

static void write_header(mcfec_sender *base, const source_block *b, unsigned esi, bool is_last,
                         uint8_t *to)
{
    sequenced_sender *s = (sequenced_sender *)base;

    to[0] = RTP_VERSION_BITS;
    to[1] = (uint8_t)((is_last ? RTP_MARKER : 0) | base->config.repair_payload_type);
    write_be(to + 2, 2, s->repair_sequence++);
    write_be(to + 4, 4, s->first_timestamp + (uint32_t)(base->now_ns / 1000 * TICKS_PER_MS / 1000));
    write_be(to + 8, 4, s->repair_ssrc);
    sequenced_write_id(to + RTP_HEADER_BYTES, sequenced_id_bytes(base->config.scheme),
                       (sequenced_id){ (uint16_t)b->number, b->source.count, esi });
}

static void init(mcfec_sender *base)
{
    block_queue_init(
        &((sequenced_sender *)base)->queue, base,
        (block_format){ sequenced_header_bytes(base->config.scheme), write_header, true });
}

static void release(mcfec_sender *base)
{
    sequenced_sender *s = (sequenced_sender *)base;

    block_queue_release(&s->queue);
    buffer_release(&s->closing.source.bytes);
    buffer_release(&s->packets);
    buffer_release(&s->data);
}

static void configured(mcfec_sender *base)
{
    block_queue_configured(&((sequenced_sender *)base)->queue);
}

static void flush(mcfec_sender *base)
{
    sequenced_sender *s = (sequenced_sender *)base;

    s->times.packets = 0;
    block_queue_flush(&s->queue);
}

static gathered *gathered_at(const sequenced_sender *s, unsigned index)
{
    return (gathered *)s->packets.data + index;
}

static mcfec_packet packet_of(const sequenced_sender *s, const gathered *g)
{
    return (mcfec_packet){ .data = s->data.data + g->offset, .bytes = g->bytes, .flow = s->flow };
}

static void close_run(sequenced_sender *s, const gathered *run, unsigned count)
{
    const mcfec_sender_config *config = &s->base.config;
    source_block *b = &s->closing;

    *b = (source_block){ .number = run->sequence,
                         .times = s->times,
                         .most_packets = s->most_packets,
                         .source.bytes = b->source.bytes };
    for (unsigned i = 0; i < count; i++)
        b->widest = max64(b->widest, adui_symbols(run[i].bytes, s->symbol_bytes));
    if (!store_reserve(&b->source, config->scheme, count * b->widest, s->symbol_bytes))
        return;
    for (unsigned i = 0; i < count; i++) {
        const mcfec_packet packet = packet_of(s, run + i);

        sequenced_write_adui(store_at(&b->source, i * b->widest),
                             (size_t)b->widest * s->symbol_bytes, &packet);
    }
    b->k = config->unpadded_blocks ? b->source.count : kmax_of(config);
    block_queue_add(&s->queue, b);
}

static int64_t distance(const gathered *from, const gathered *to)
{
    return from->ssrc != to->ssrc ? ((int64_t)to->ssrc - from->ssrc) * 65536
                                  : (int16_t)(to->sequence - from->sequence);
}

static void close_block(mcfec_sender *base)
{
    sequenced_sender *s = (sequenced_sender *)base;
    const unsigned count = block_queue_makes_repair(&s->queue) ? s->times.packets : 0;

    for (unsigned first = 0, end = 1; first < count; end++) {
        if (end < count && distance(gathered_at(s, end - 1), gathered_at(s, end)) == 1)
            continue;
        close_run(s, gathered_at(s, first), end - first);
        first = end;
    }
    s->times.packets = 0;
}

static int64_t closes_ns(const sequenced_sender *s)
{
    return s->times.packets ? block_closes_ns(&s->times, &s->base.config, s->most_packets)
                            : MCFEC_NEVER;
}

/* The library has no randomness of its own, but a stream's first header has. */
static void begin(sequenced_sender *s, const mcfec_packet *packet)
{
    const uint32_t ssrc = rtp_ssrc(packet->data);
    const uint64_t bits = random_bits(ssrc, (uint64_t)read_be(packet->data + 4, 4) << 16 |
                                                rtp_sequence(packet->data));

    s->has_begun = true;
    s->flow = packet->flow;
    s->repair_ssrc = ssrc ^ ((uint32_t)bits | 1);
    s->first_timestamp = (uint32_t)(bits >> 24);
    s->repair_sequence = (uint16_t)(bits >> 49);
}

static unsigned place_of(const sequenced_sender *s, const gathered *added)
{
    unsigned at = s->times.packets;

    while (at && distance(gathered_at(s, at - 1), added) < 0)
        at--;
    return at;
}

static bool gather(sequenced_sender *s, const mcfec_packet *packet, gathered added,
                   unsigned symbols)
{
    if (!s->times.packets) {
        s->times = (block_times){ 0 };
        s->most_packets = block_set_length(&s->base.config, kmax_of(&s->base.config));
        s->symbol_bytes = s->base.sizing.symbol_bytes;
        s->data_bytes = s->widest = 0;
    }
    if (!buffer_reserve(&s->packets, (s->times.packets + 1) * sizeof(gathered)) ||
        !buffer_reserve(&s->data, s->data_bytes + packet->bytes))
        return false;

    const unsigned at = place_of(s, &added);
    added.offset = s->data_bytes;
    memmove(gathered_at(s, at + 1), gathered_at(s, at), (s->times.packets - at) * sizeof(gathered));
    *gathered_at(s, at) = added;
    memcpy(s->data.data + s->data_bytes, packet->data, packet->bytes);
    s->data_bytes += packet->bytes;
    s->widest = max64(s->widest, symbols);
    block_times_add(&s->times, &s->base.config, s->base.now_ns);
    return true;
}

static int push(mcfec_sender *base, const mcfec_packet *packet, uint8_t *trailer)
{
    sequenced_sender *s = (sequenced_sender *)base;
    const gathered added = { rtp_ssrc(packet->data), rtp_sequence(packet->data),
                             (uint16_t)packet->bytes, 0 };
    const unsigned symbols = adui_symbols(packet->bytes, base->sizing.symbol_bytes),
                   at = place_of(s, &added);
    const gathered *twin =
        at && !distance(gathered_at(s, at - 1), &added) ? gathered_at(s, at - 1) : NULL;
    const int64_t with_it = (s->times.packets + 1) * max64(s->widest, symbols);

    (void)trailer;
    if (!s->has_begun)
        begin(s, packet);
    if (packet->flow != s->flow || packet->bytes > max_protected_bytes(base)) {
        base->stats.unprotected++;
        return 0;
    }
    if (twin && twin->bytes == packet->bytes &&
        !memcmp(packet_of(s, twin).data, packet->data, packet->bytes))
        return 0;
    block_queue_note_packet(&s->queue);
    if (twin || with_it > kmax_of(&base->config) || with_it * s->symbol_bytes > MAX_WAITING_BYTES ||
        base->now_ns >= closes_ns(s))
        close_block(base);
    if (!gather(s, packet, added, symbols))
        return MCFEC_NO_MEMORY;
    if (s->times.packets == s->most_packets)
        close_block(base);
    return 0;
}

static int64_t next_ns(const mcfec_sender *base)
{
    const sequenced_sender *s = (const sequenced_sender *)base;

    return min64(block_queue_next_ns(&s->queue), closes_ns(s));
}

static size_t step(mcfec_sender *base)
{
    sequenced_sender *s = (sequenced_sender *)base;

    if (block_queue_next_ns(&s->queue) <= base->now_ns)
        return block_queue_step(&s->queue);
    close_block(base);
    return 0;
}

const sender_ops sequenced_sender_ops = {
    .instance_bytes = sizeof(sequenced_sender),
    .check = check,
    .max_protected_bytes = max_protected_bytes,
    .init = init,
    .release = release,
    .configured = configured,
    .resized = close_block,
    .push = push,
    .next_ns = next_ns,
    .step = step,
    .flush = flush,
};
