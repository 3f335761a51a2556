/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/rlc_repair.h"

#include "frame/wire/rlc_id.h"

#include <math.h>

enum {
    /* A sparse code repairs as much as a dense one if each repair symbol has this many terms, */
    MIN_TERMS = 32,
    /* and each source symbol is a term of this many. It is missed by all with a chance of e^-n. */
    MIN_COVER = 18,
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
    const double sixteenths =
        ceil(16 * fmax((double)MIN_TERMS / r->eq.count, MIN_COVER / fmax(outlook.per_span, 1)));

    /* Over a quarter saves little, since dense symbols share their loads. */
    if (!config->auto_density || sixteenths > RLC_KEPT_DENSITIES ||
        !is_worth_saving_on(r, config->density))
        return (uint8_t)config->density;
    return (uint8_t)fmin(sixteenths - 1, config->density);
}

static bool make_ahead(rlc_repair *r, const ring *symbols, size_t count, rlc_outlook outlook)
{
    const size_t symbol_bytes = r->code.symbol_bytes;
    const bool worth_it = r->eq.density == RLC_FULL_DENSITY && is_worth_saving_on(r, r->eq.density);
    const size_t packets = worth_it ? (size_t)fmin(outlook.per_window, GF_BATCH_ROWS) / count : 1;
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

    if (window.first != r->eq.first || window.count != r->eq.count) {
        const bool has_moved = window.first > r->eq.first;

        r->eq.first = window.first;
        r->eq.count = window.count;
        r->eq.density = choose_density(r, config, outlook);
        /* A key makes a new equation once the window begins elsewhere, and both ends keep the terms
         * of the first few. */
        if (has_moved && r->eq.density < config->density && r->eq.key >= RLC_KEPT_KEYS / 4)
            r->eq.key = 0;
        r->taken = r->made;
    }
    if (r->made - r->taken < count && !make_ahead(r, symbols, count, outlook))
        return 0;

    rlc_equation header = r->eq;
    if (rlc_is_plain_xor(&r->code, header.density))
        header.key = 0;
    rlc_write_header(packet, &header);
    memcpy(packet + RLC_HEADER_BYTES, r->ahead.data + r->taken * symbol_bytes,
           count * symbol_bytes);
    r->taken += count;
    r->eq.key += count;
    return RLC_HEADER_BYTES + count * symbol_bytes;
}
