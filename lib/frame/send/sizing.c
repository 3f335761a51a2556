/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/sizing.h"

#include "frame/block_code.h"
#include "frame/defaults.h"
#include "frame/send/packing.h"
#include "frame/wire/adui.h"
#include "frame/wire/rlc_id.h"
#include "frame/wire/sequenced_id.h"

enum {
    FIRST_PATIENCE = 8,
    MAX_PATIENCE = 512,
    /* One packet in so many may be longer than a full one. */
    OUTLIER_SHARE = 32,
    /* In an RLC window. With half as many, in-band repair takes a tenth less time. */
    RLC_TARGET_SYMBOLS = 768,
    INBAND_TARGET_SYMBOLS = 384,
};

#define MIN_REVIEW_NS (250 * MCFEC_MS)
/* Less padding than this is not worth a change. */
#define WASTE_TO_MEND 1.04

/* What a scheme can do with the symbols of one span. */
typedef struct capacity {
    int64_t span_ns;
    int64_t target, most; /* symbols */
    unsigned largest_bytes;
    unsigned longest_adui_bytes; /* to expect, with nothing known */
} capacity;

static capacity capacity_of(const mcfec_sender_config *config)
{
    const int64_t usable_ns = config->latency_ns - config->repair_delay_ns;
    const unsigned mtu_bytes = (unsigned)min64(config->mtu_bytes, MCFEC_MAX_SYMBOL_BYTES);

    const unsigned ethernet_bytes = ADUI_HEADER_BYTES + ETHERNET_UDP_BYTES;

    if (scheme_is_sliding(config->scheme))
        return (capacity){ rlc_span_ns(config->framing, usable_ns),
                           config->framing == MCFEC_FRAMING_INBAND ? INBAND_TARGET_SYMBOLS
                                                                   : RLC_TARGET_SYMBOLS,
                           MCFEC_MAX_WINDOW_SYMBOLS,
                           mtu_bytes - rlc_overhead_bytes(config->framing), ethernet_bytes };
    /* A budget has two blocks. */
    if (config->framing == MCFEC_FRAMING_TRAILER)
        return (capacity){ usable_ns, 2048, 2 * RAPTOR_MAX_SENT_K, mtu_bytes - BLOCK_HEADER_BYTES,
                           ethernet_bytes };

    /* Short packets are padded to the longest, which a repair packet must hold whole. */
    const unsigned kmax = sequenced_kmax(config->scheme, config->kmax);
    const unsigned largest_bytes =
        (unsigned)min64(mtu_bytes - (unsigned)sequenced_header_bytes(config->scheme),
                        SEQUENCED_MAX_BLOCK_BYTES / kmax);
    return (capacity){ usable_ns, kmax * 3 / 4, kmax * 3 / 2, largest_bytes,
                       (unsigned)min64(largest_bytes, ethernet_bytes) / 24 * 24 };
}

unsigned sizing_first_bytes(const mcfec_sender_config *config)
{
    return config->symbol_bytes ? config->symbol_bytes : default_symbol_bytes(config->scheme);
}

/* At the rates where a packet is several symbols, a repair packet takes two PDUs. */
static size_t filling_of(unsigned symbol_bytes)
{
    return symbols_in_pdus(2, RLC_HEADER_BYTES, symbol_bytes) * symbol_bytes;
}

static unsigned size_for(capacity c, unsigned least_bytes, int64_t span_bytes, unsigned adui_bytes)
{
    if (span_bytes <= c.target * least_bytes)
        return least_bytes;

    const int64_t fewest = divide_up(adui_bytes, c.largest_bytes);
    const int64_t most = max64(c.target * adui_bytes / span_bytes, fewest);
    unsigned best = 0;

    for (int64_t pieces = max64(most / 2 + 1, fewest); pieces <= most; pieces++) {
        const unsigned size = (unsigned)max64(divide_up(adui_bytes, (uint64_t)pieces),
                                              max64(least_bytes, MCFEC_MIN_SYMBOL_BYTES));

        if (!best || filling_of(size) > filling_of(best) + USUAL_PDU_BYTES / 16)
            best = size;
    }
    return best;
}

/* Any length may come, so symbols stay as small as the code can well bear. These divide the longest
 * packet on Ethernet, and suit those of 1,200 and 1,400 bytes too. */
static unsigned size_for_any_packets(capacity c, unsigned least_bytes, int64_t span_bytes)
{
    static const unsigned pieces[] = { 24, 12, 6, 3, 2, 1 };
    unsigned best = least_bytes;

    if (span_bytes <= c.target * least_bytes)
        return best;
    for (size_t i = 0; i < sizeof(pieces) / sizeof(*pieces); i++) {
        const unsigned size = divide_up(c.longest_adui_bytes, pieces[i]);

        if (size < least_bytes * 3 / 2 || size > c.largest_bytes)
            continue;
        best = size;
        if (span_bytes <= c.most / 2 * size)
            break;
    }
    return best;
}

unsigned sizing_for_stream(const mcfec_sender_config *plain, uint64_t bitrate, unsigned adui_bytes)
{
    const capacity c = capacity_of(plain);
    const int64_t span_bytes =
        (int64_t)((bitrate < MCFEC_MAX_BITRATE ? bitrate : MCFEC_MAX_BITRATE) / 8 *
                  (uint64_t)(c.span_ns / 1000) / 1000000);
    return adui_bytes ? size_for(c, plain->symbol_bytes, span_bytes, adui_bytes)
                      : size_for_any_packets(c, plain->symbol_bytes, span_bytes);
}

void sizing_init(sizing *s, const mcfec_sender_config *config)
{
    *s = (sizing){ .config = config,
                   .symbol_bytes = sizing_first_bytes(config),
                   .patience = FIRST_PATIENCE };
}

void sizing_flush(sizing *s)
{
    *s = (sizing){ .config = s->config, .symbol_bytes = s->symbol_bytes, .patience = s->patience };
}

static int64_t *slice_at(sizing *s, int64_t age)
{
    return &s->slices[(uint64_t)(s->slice - age) % SIZING_SLICES];
}

static void count_packet(sizing *s, capacity c, size_t packet_bytes, int64_t now_ns)
{
    const unsigned first_bytes = sizing_first_bytes(s->config);
    const int64_t bytes = adui_symbols(packet_bytes, first_bytes) * first_bytes;
    const int64_t slice_ns = c.span_ns / SIZING_SPAN_SLICES + 1;

    for (int n = 0; now_ns >= s->slice_end_ns; n++) {
        s->slice++;
        s->slice_end_ns = (n < SIZING_SLICES ? s->slice_end_ns : now_ns) + slice_ns;
        s->span_bytes -= *slice_at(s, SIZING_SPAN_SLICES);
        *slice_at(s, 0) = 0;
    }
    *slice_at(s, 0) += bytes;
    s->span_bytes += bytes;
    s->peak_bytes = max64(s->peak_bytes, s->span_bytes);
    s->sample[s->packets++ % SIZING_SAMPLE] = (uint16_t)(ADUI_HEADER_BYTES + packet_bytes);
}

static size_t sample_length(const sizing *s)
{
    return s->packets < SIZING_SAMPLE ? s->packets : SIZING_SAMPLE;
}

static unsigned full_adui_bytes(const sizing *s)
{
    unsigned full = 0;

    for (unsigned bit = 1U << 15; bit; bit >>= 1) {
        size_t as_long = 0;

        for (size_t i = 0; i < sample_length(s); i++)
            as_long += s->sample[i] >= (full | bit);
        if (as_long > sample_length(s) / OUTLIER_SHARE)
            full |= bit;
    }
    return full;
}

static double padded_sample(const sizing *s, unsigned symbol_bytes)
{
    double bytes = 0;

    for (size_t i = 0; i < sample_length(s); i++)
        bytes += divide_up(s->sample[i], symbol_bytes) * symbol_bytes;
    return bytes;
}

/* Whether a repair packet of one size could be taken for one of the other. Sizes with no common
 * factor are as far from that as any. */
static bool are_confusable(unsigned a, unsigned b, unsigned largest_bytes)
{
    unsigned common = a;

    for (unsigned rest = b; rest;) {
        const unsigned next = common % rest;

        common = rest;
        rest = next;
    }
    return common > 1 && (uint64_t)a / common * b <= largest_bytes;
}

/* A receiver that loses all packets around a change must see it from the length of repair alone,
 * unless that is in band and gives the size. */
static unsigned tell_apart(const sizing *s, capacity c, unsigned size)
{
    const unsigned first_bytes = sizing_first_bytes(s->config);

    if (size == first_bytes || size == s->symbol_bytes ||
        s->config->framing == MCFEC_FRAMING_INBAND)
        return size;
    while (size < c.largest_bytes && (are_confusable(size, s->symbol_bytes, c.largest_bytes) ||
                                      are_confusable(size, first_bytes, c.largest_bytes)))
        size++;
    return size;
}

static unsigned best_for(const sizing *s, capacity c, int64_t span_bytes)
{
    return size_for(c, sizing_first_bytes(s->config), span_bytes, full_adui_bytes(s));
}

static void change(sizing *s, capacity c, unsigned size, int64_t now_ns)
{
    s->symbol_bytes = tell_apart(s, c, size);
    s->rest_until_ns = now_ns + s->config->latency_ns;
    s->patience = (unsigned)min64(2 * s->patience, MAX_PATIENCE);
    s->poor_reviews = 0;
    s->peak_bytes = s->span_bytes;
}

/* What a span has at the pace of the slices since traffic began, less the fullest of them, which
 * may be a key frame's. The newest slice counts as whole. */
static int64_t usual_span_bytes(const sizing *s)
{
    int64_t total = 0, fullest = 0, oldest = 0;

    for (int64_t age = 0; age < SIZING_SLICES; age++) {
        const int64_t bytes = s->slices[(uint64_t)(s->slice - age) % SIZING_SLICES];

        total += bytes;
        fullest = max64(fullest, bytes);
        oldest = bytes ? age : oldest;
    }
    return (total - fullest) * SIZING_SPAN_SLICES / (oldest + 1);
}

/* Receivers that cannot find a size expect the default. So unless asked, a sender leaves it only
 * for an overflow that the rate brings, and not one frame. */
static bool is_outgrown(const sizing *s, capacity c)
{
    const int64_t most_bytes = c.most * s->symbol_bytes;

    if (s->config->auto_symbol_size || s->symbol_bytes != sizing_first_bytes(s->config))
        return s->span_bytes > c.target * s->symbol_bytes * 5 / 4;
    return s->span_bytes > most_bytes && usual_span_bytes(s) > most_bytes * 4 / 5;
}

/* A burst may be far from over, so it is taken to go on for the whole span. */
static void grow(sizing *s, capacity c, int64_t now_ns)
{
    const unsigned best =
        best_for(s, c, max64(s->span_bytes, *slice_at(s, 0) * SIZING_SPAN_SLICES));

    if (best > s->symbol_bytes + s->symbol_bytes / 4)
        change(s, c, best, now_ns);
    else
        s->rest_until_ns = now_ns + c.span_ns / 2;
}

static void review(sizing *s, capacity c, int64_t now_ns)
{
    const unsigned size = s->symbol_bytes, first_bytes = sizing_first_bytes(s->config);
    const bool asked = s->config->auto_symbol_size;
    const bool first_will_do = !asked && s->peak_bytes <= c.most * first_bytes * 3 / 4;
    const unsigned best = first_will_do ? first_bytes : best_for(s, c, s->peak_bytes);
    const bool poor =
        best != size && (asked || size != first_bytes) &&
        (first_will_do || size > 2 * best ||
         padded_sample(s, size) > WASTE_TO_MEND * padded_sample(s, tell_apart(s, c, best)));

    s->review_ns = now_ns + max64(c.span_ns, MIN_REVIEW_NS);
    if (!poor) {
        s->poor_reviews = 0;
        s->peak_bytes = s->span_bytes;
    } else if (++s->poor_reviews >= s->patience) {
        change(s, c, best, now_ns);
    }
}

/* With a window or a block of a set length, the budget is not what the code has to cover. */
static bool may_change(const mcfec_sender_config *config)
{
    const bool has_length = scheme_is_raptor(config->scheme) ? config->block_k || config->block_n
                                                             : config->window_symbols;

    return config->scheme != MCFEC_REED_SOLOMON &&
           (config->auto_symbol_size || (!config->symbol_bytes && !has_length));
}

unsigned sizing_add_packet(sizing *s, size_t packet_bytes, int64_t now_ns)
{
    if (!may_change(s->config) && s->symbol_bytes == sizing_first_bytes(s->config))
        return s->symbol_bytes;

    const capacity c = capacity_of(s->config);
    count_packet(s, c, packet_bytes, now_ns);
    if (s->symbol_bytes > c.largest_bytes)
        change(s, c, best_for(s, c, s->peak_bytes), now_ns);
    else if (now_ns >= s->rest_until_ns && is_outgrown(s, c))
        grow(s, c, now_ns);
    else if (now_ns >= max64(s->rest_until_ns, s->review_ns))
        review(s, c, now_ns);
    return s->symbol_bytes;
}
