/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gathers packets into blocks, and numbers them with trailers. No packet is held back. */
#include "frame/send/block_sender.h"

#include "frame/send/block_queue.h"
#include "frame/send/block_sizer.h"
#include "frame/send/frame_rhythm.h"

#include <math.h>

enum {
    /* So many blocks in a row that are full early are more than a key frame makes. */
    CRAMPED_BLOCKS = 8
};

typedef struct block_sender {
    mcfec_sender base;
    block_queue queue;
    block_sizer sizer;
    frame_rhythm rhythm;
    source_block open;   /* if it has a packet */
    int64_t duration_ns; /* of that block, on a known bearer */
    int64_t next_number;
    unsigned early_blocks; /* the latest ones, if they were full in under half their time */
} block_sender;

static bool is_raptor(const mcfec_sender_config *config)
{
    return scheme_is_raptor(config->scheme);
}

static unsigned most_symbols(const mcfec_sender_config *config)
{
    return is_raptor(config) && config->kmax ? config->kmax : RAPTOR_MAX_SENT_K;
}

const char *block_check(const mcfec_sender_config *config)
{
    const unsigned k = config->block_k, n = config->block_n;

    if ((unsigned)config->block_mode > MCFEC_BLOCK_DURING)
        return "the mode is unknown";
    if (!is_raptor(config) && (k >= RS_MAX_SYMBOLS || n > RS_MAX_SYMBOLS))
        return "with Reed-Solomon, k must be at most 254 and n at most 255";
    if (k > RAPTOR_MAX_K || n > UINT16_MAX)
        return "with Raptor, k must be at most 8192 and n at most 65535";
    if (is_raptor(config) && config->framing == MCFEC_FRAMING_TRAILER &&
        (most_symbols(config) < raptor_code_of(config->scheme)->min_k ||
         most_symbols(config) > RAPTOR_MAX_SENT_K))
        return "with trailers, kmax must be at most 8191, and for Raptor at least 4";
    if (n && n < k)
        return "n counts source and repair packets, and must be at least k";
    if (config->msp_ns < 0 || config->msp_ns > config->latency_ns - config->repair_delay_ns)
        return "msp must be at most latency less repair-delay";
    if (BLOCK_HEADER_BYTES +
            (is_raptor(config) ? sizing_first_bytes(config) : MCFEC_MIN_SYMBOL_BYTES) >
        config->mtu_bytes)
        return "a repair packet would not fit: mtu must be at least symbol-size + 6";
    return NULL;
}

static size_t max_protected_bytes(const mcfec_sender *base)
{
    const mcfec_sender_config *config = &base->config;
    const int64_t symbol_bytes = base->sizing.symbol_bytes;
    const int64_t adui_bytes = is_raptor(config)
                                   ? most_symbols(config) * symbol_bytes
                                   : min64(symbol_bytes, config->mtu_bytes - BLOCK_HEADER_BYTES);

    return (size_t)min64(adui_bytes - ADUI_HEADER_BYTES, MCFEC_MAX_PACKET_BYTES);
}

static void write_header(mcfec_sender *base, const source_block *b, unsigned esi, bool is_last,
                         uint8_t *to)
{
    (void)is_last;
    block_write_id(base->config.scheme, true, (block_id){ b->number, esi, b->k }, to);
}

static void init(mcfec_sender *base)
{
    block_queue_init(&((block_sender *)base)->queue, base,
                     (block_format){ BLOCK_HEADER_BYTES, write_header, !is_raptor(&base->config) });
}

static void configured(mcfec_sender *base)
{
    block_queue_configured(&((block_sender *)base)->queue);
}

static void release(mcfec_sender *base)
{
    block_sender *s = (block_sender *)base;

    buffer_release(&s->open.source.bytes);
    block_queue_release(&s->queue);
}

static void flush(mcfec_sender *base)
{
    block_sender *s = (block_sender *)base;

    s->open.times.packets = 0;
    s->sizer.sent = 0;
    s->rhythm = (frame_rhythm){ 0 };
    block_queue_flush(&s->queue);
}

static void note_if_cramped(block_sender *s, const source_block *b)
{
    const mcfec_sender_config *config = &s->base.config;
    const bool is_capped =
        !config->block_k && !config->block_n && b->times.packets > MAX_GUESSED_K / 2;
    const bool early = s->base.now_ns - b->times.opened_ns < block_duration_ns(config) / 2;

    s->early_blocks = is_capped && early ? s->early_blocks + 1 : 0;
    s->base.stats.cramped_blocks += s->early_blocks >= CRAMPED_BLOCKS;
}

static void close_block(block_sender *s, bool protect)
{
    const mcfec_sender_config *config = &s->base.config;
    source_block *b = &s->open;
    const unsigned got = b->source.count;

    b->k = is_raptor(config) ? max64(got, raptor_code_of(config->scheme)->min_k) : b->most_packets;
    if (!is_raptor(config) && protect) {
        sizer_add_block(&s->sizer, b->k, got);
        note_if_cramped(s, b);
    }
    if (protect && block_queue_makes_repair(&s->queue) &&
        store_reserve(&b->source, config->scheme, b->k, MCFEC_MIN_SYMBOL_BYTES)) {
        for (unsigned i = got; i < b->k; i++)
            store_write_filler(&b->source, i);
        b->fillers = b->k - got;
        block_queue_add(&s->queue, b);
    }
    b->times.packets = 0;
}

static void resized(mcfec_sender *base)
{
    block_sender *s = (block_sender *)base;

    if (s->open.times.packets)
        close_block(s, true);
}

unsigned block_set_length(const mcfec_sender_config *config, unsigned most)
{
    if (config->block_k)
        return config->block_k;
    return config->block_n
               ? (unsigned)clamp64(llround(config->block_n * config->code_rate), 1, most)
               : most;
}

static unsigned choose_k(const block_sender *s)
{
    const mcfec_sender_config *config = &s->base.config;

    if (config->block_k || config->block_n || is_raptor(config))
        return block_set_length(config, is_raptor(config) ? RAPTOR_MAX_K : RS_MAX_SYMBOLS - 1);
    /* With no repair to fill it, a short block would leave a gap for receivers to wait at. */
    if (!block_queue_makes_repair(&s->queue))
        return 1;

    const unsigned guess = sizer_guess(&s->sizer, s->base.now_ns, block_duration_ns(config));
    return rate_is_limited(config) ? guess
                                   : min64(guess, (int64_t)(RS_MAX_SYMBOLS * config->code_rate));
}

static int64_t closes_ns(const block_sender *s)
{
    const source_block *b = &s->open;
    const mcfec_sender_config *config = &s->base.config;

    if (!b->times.packets)
        return MCFEC_NEVER;
    return block_follows_bearer(config)
               ? block_closes_with_frame_ns(&b->times, s->duration_ns, s->rhythm.interval_ns)
               : block_closes_ns(&b->times, config, b->most_packets);
}

/* A receiver that joins can then repair the first picture that it can show (TS 26.346 annex D). */
static void key_frame(mcfec_sender *base, int64_t time_ns)
{
    block_sender *s = (block_sender *)base;

    rhythm_add_key_frame(&s->rhythm, time_ns);
    if (block_follows_bearer(&base->config) && s->open.times.packets &&
        block_can_end_at_key_frame(&base->config, time_ns - s->open.times.opened_ns,
                                   s->rhythm.key_interval_ns) &&
        time_ns - s->open.times.latest_ns > BLOCK_FRAME_GAP_NS)
        close_block(s, true);
}

static int push(mcfec_sender *base, const mcfec_packet *packet, uint8_t *trailer)
{
    block_sender *s = (block_sender *)base;
    const mcfec_sender_config *config = &base->config;
    const bool raptor = is_raptor(config), protect = packet->bytes <= max_protected_bytes(base);
    const unsigned count = raptor ? adui_symbols(packet->bytes, base->sizing.symbol_bytes) : 1;
    const size_t symbol_bytes =
        raptor ? base->sizing.symbol_bytes : ADUI_HEADER_BYTES + packet->bytes;
    source_block *b = &s->open;

    block_queue_note_packet(&s->queue);
    if (b->times.packets && (!protect || b->source.count + count > most_symbols(config) ||
                             (b->source.count + count) * symbol_bytes > MAX_WAITING_BYTES ||
                             base->now_ns >= closes_ns(s)))
        close_block(s, true);
    rhythm_add_packet(&s->rhythm, config, base->now_ns);
    if (!b->times.packets) {
        s->duration_ns = rhythm_block_ns(&s->rhythm, config, base->now_ns);
        *b = (source_block){ .number = s->next_number++,
                             .most_packets = protect ? choose_k(s) : 1,
                             .source.bytes = b->source.bytes };
    }

    const block_id id = { b->number, b->source.count, b->most_packets };
    if (!store_reserve(&b->source, config->scheme, id.esi + count, symbol_bytes))
        return MCFEC_NO_MEMORY;
    store_write_adui(&b->source, id.esi, count, packet);
    b->widest = max64(b->widest, count);
    block_times_add(&b->times, config, base->now_ns);
    sizer_add_packet(&s->sizer, base->now_ns);
    if (b->times.packets == b->most_packets)
        close_block(s, protect);
    return (int)block_write_id(config->scheme, false, id, trailer);
}

static int64_t next_ns(const mcfec_sender *base)
{
    const block_sender *s = (const block_sender *)base;

    return min64(block_queue_next_ns(&s->queue), closes_ns(s));
}

static size_t step(mcfec_sender *base)
{
    block_sender *s = (block_sender *)base;

    if (block_queue_next_ns(&s->queue) <= base->now_ns)
        return block_queue_step(&s->queue);
    close_block(s, true);
    return 0;
}

const sender_ops block_sender_ops = {
    .instance_bytes = sizeof(block_sender),
    .check = block_check,
    .max_protected_bytes = max_protected_bytes,
    .init = init,
    .release = release,
    .configured = configured,
    .resized = resized,
    .push = push,
    .key_frame = key_frame,
    .next_ns = next_ns,
    .step = step,
    .flush = flush,
};
