/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/rlc_repair.h"

#include "frame/wire/rlc_id.h"

#include <math.h>

enum {
    /* A sparse code repairs as much as a dense one if each repair symbol has this many terms, */
    MIN_TERMS = 32,
    /* and each source symbol is a term of this many. It is missed by all with a chance of e^-n. */
    MIN_COVER = 18,
    /* In band the terms are spread evenly, so fewer do. */
    MIN_STRIDED_TERMS = 14,
    MIN_STRIDED_COVER = 7,
    /* The least of a window in one lane. With fewer, a fade falls too unevenly on the lanes. */
    LANE_SYMBOLS = 400,
    /* A window within this stays in the L1 cache, or nearly, and is cheap as it is. */
    CACHED_BYTES = 48 << 10,
    /* A shorter symbol takes as long to add. */
    LEAST_TERM_BYTES = 64,
};

void rlc_repair_init(rlc_repair *r, mcfec_scheme scheme, size_t symbol_bytes)
{
    *r = (rlc_repair){ 0 };
    rlc_code_init(&r->code, scheme, symbol_bytes);
}

void rlc_repair_release(rlc_repair *r)
{
    rlc_code_release(&r->code);
    buffer_release(&r->ahead);
}

void rlc_repair_forget(rlc_repair *r)
{
    r->eq.count = 0;
}

static bool is_worth_saving_on(const rlc_repair *r, unsigned density)
{
    return r->eq.count * (size_t)max64((int64_t)r->code.symbol_bytes, LEAST_TERM_BYTES) >
               CACHED_BYTES &&
           !rlc_is_plain_xor(&r->code, density);
}

static uint8_t choose_density(const rlc_repair *r, const mcfec_sender_config *config,
                              rlc_outlook outlook)
{
    const double sixteenths = ceil(16 * max_double((double)MIN_TERMS / r->eq.count,
                                                   MIN_COVER / max_double(outlook.per_span, 1)));

    /* Over a quarter saves little, since dense symbols share their loads. */
    if (!config->auto_density || sixteenths > RLC_KEPT_DENSITIES ||
        !is_worth_saving_on(r, config->density))
        return (uint8_t)config->density;
    return (uint8_t)min_double(sixteenths - 1, config->density);
}

/* A change breaks off a round of keys, so the stride stays while it is nearly right. */
static uint16_t choose_stride(const rlc_repair *r, const mcfec_sender_config *config,
                              rlc_outlook outlook)
{
    const double most =
        min_double((double)r->eq.count / MIN_STRIDED_TERMS, outlook.per_span / MIN_STRIDED_COVER);

    if (!config->auto_density || !is_worth_saving_on(r, RLC_FULL_DENSITY))
        return 1;
    if (r->eq.stride > 0.8 * most && r->eq.stride < 1.2 * most)
        return r->eq.stride;

    /* Solving takes the square of what a lane has lost. An odd multiple gives just so many lanes.
     */
    unsigned lanes = 1;
    while (lanes < RLC_MAX_LANES && r->eq.count >= 2 * lanes * LANE_SYMBOLS && 2 * lanes <= most)
        lanes *= 2;
    return (uint16_t)(lanes * ((unsigned)(most / lanes) | 1));
}

static void begin_window(rlc_repair *r, const mcfec_sender_config *config, rlc_equation window,
                         rlc_outlook outlook)
{
    const bool has_moved = window.first > r->eq.first;

    r->eq.first = window.first;
    r->eq.count = window.count;
    r->taken = r->made;
    if (config->framing == MCFEC_FRAMING_INBAND) {
        r->eq.stride = choose_stride(r, config, outlook);
        r->eq.density = rlc_density_of_stride(r->eq.stride);
        return;
    }
    r->eq.density = choose_density(r, config, outlook);
    /* A key makes a new equation once the window begins elsewhere, and both ends keep the terms of
     * the first few. */
    if (has_moved && r->eq.density < config->density && r->eq.key >= RLC_KEPT_KEYS / 4)
        r->eq.key = 0;
}

static void write_header(const rlc_repair *r, const mcfec_sender_config *config, uint8_t *packet)
{
    rlc_equation eq = r->eq;

    if (rlc_is_plain_xor(&r->code, eq.density))
        eq.key = 0;
    if (config->framing == MCFEC_FRAMING_INBAND)
        inband_write_repair(
            packet, &(inband_repair){ eq, (unsigned)r->code.symbol_bytes, config->latency_ns });
    else
        rlc_write_header(packet, &eq);
}

static bool make_ahead(rlc_repair *r, const ring *symbols, size_t count, rlc_outlook outlook)
{
    const size_t symbol_bytes = r->code.symbol_bytes;
    const bool worth_it = r->eq.density == RLC_FULL_DENSITY && is_worth_saving_on(r, r->eq.density);
    const size_t packets =
        worth_it ? (size_t)min_double(outlook.per_window, GF_BATCH_ROWS) / count : 1;
    const size_t wanted = packets ? packets * count : count;

    r->taken = r->made = 0;
    if (!buffer_reserve(&r->ahead,
                        (wanted > GF_BATCH_ROWS ? wanted : GF_BATCH_ROWS) * symbol_bytes) ||
        !rlc_encode(&r->code, symbols, r->eq, wanted, r->ahead.data))
        return false;
    r->made = wanted;
    return true;
}

size_t rlc_repair_make(rlc_repair *r, const mcfec_sender_config *config, const ring *symbols,
                       rlc_equation window, size_t count, rlc_outlook outlook, uint8_t *packet)
{
    const size_t symbol_bytes = r->code.symbol_bytes;
    const size_t header_bytes = rlc_header_bytes(config->framing);

    if (window.first != r->eq.first || window.count != r->eq.count)
        begin_window(r, config, window, outlook);
    if (r->made - r->taken < count && !make_ahead(r, symbols, count, outlook))
        return 0;
    write_header(r, config, packet);
    memcpy(packet + header_bytes, r->ahead.data + r->taken * symbol_bytes, count * symbol_bytes);
    r->taken += count;
    r->eq.key += count;
    return header_bytes + count * symbol_bytes;
}
