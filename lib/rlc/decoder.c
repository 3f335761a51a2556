/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rlc/decoder.h"

#include <string.h>

enum {
    /* The most bytes of arithmetic that one packet may ask for. A real one needs that only if
     * thousands of symbols are missing. */
    MAX_PACKET_WORK = 1 << 29,
    /* What it costs to draw a coefficient, and to begin a term, in such bytes. */
    DRAW_WORK = 32,
    TERM_WORK = 128,
    BITS_TO_CONFIRM = 8,
};

static void set_state(rlc_decoder *dec, int64_t esi, rlc_state state)
{
    *(uint8_t *)ring_at(&dec->states, esi) = (uint8_t)state;
}

static uint16_t *unknown_at(const rlc_decoder *dec, int64_t esi)
{
    return ring_at(&dec->unknowns, esi);
}

void rlc_decoder_init(rlc_decoder *dec, mcfec_scheme scheme, size_t symbol_bytes,
                      size_t most_system_bytes)
{
    *dec = (rlc_decoder){ .symbols.item_bytes = gf_pitch(symbol_bytes),
                          .states.item_bytes = sizeof(uint8_t),
                          .unknowns.item_bytes = sizeof(uint16_t) };
    rlc_code_init(&dec->code, scheme, symbol_bytes);
    rlc_system_init(&dec->system, dec->code.field, symbol_bytes, most_system_bytes);
    rlc_decoder_clear_solved(dec);
}

void rlc_decoder_release(rlc_decoder *dec)
{
    rlc_system_release(&dec->system);
    ring_release(&dec->symbols);
    ring_release(&dec->states);
    ring_release(&dec->unknowns);
    buffer_release(&dec->sums);
    buffer_release(&dec->terms);
    rlc_code_release(&dec->code);
}

bool rlc_decoder_reserve(rlc_decoder *dec, int64_t symbols)
{
    return ring_reserve(&dec->symbols, symbols, dec->end) &&
           ring_reserve(&dec->unknowns, symbols, dec->end) &&
           ring_reserve(&dec->states, symbols, dec->end);
}

int64_t rlc_decoder_find(const rlc_decoder *dec, rlc_state state, int64_t first, int64_t end)
{
    const uint8_t *ring_end = dec->states.items + dec->states.capacity;

    while (first < end) {
        const uint8_t *from = ring_at(&dec->states, first);
        const int64_t count = min64(end - first, ring_end - from);
        const uint8_t *found = memchr(from, (int)state, (size_t)count);

        if (found)
            return first + (found - from);
        first += count;
    }
    return end;
}

void rlc_decoder_forget(rlc_decoder *dec, int64_t esi)
{
    uint16_t *unknown = unknown_at(dec, esi);

    if (*unknown)
        rlc_system_drop(&dec->system, *unknown - 1);
    *unknown = 0;
    set_state(dec, esi, RLC_MISSING);
}

void rlc_decoder_slide(rlc_decoder *dec, int64_t end)
{
    const int64_t begin = rlc_decoder_begin(dec);
    const int64_t leaving = min64(end - dec->end, dec->states.capacity);

    for (int64_t esi = begin; esi < begin + leaving; esi++)
        rlc_decoder_forget(dec, esi);
    dec->end = max64(dec->end, end);
}

void rlc_decoder_reset(rlc_decoder *dec, int64_t end)
{
    rlc_decoder_slide(dec, dec->end + dec->states.capacity);
    dec->end = dec->given_up = end;
    rlc_decoder_clear_solved(dec);
}

void rlc_decoder_give_up(rlc_decoder *dec, int64_t before)
{
    int64_t esi = max64(dec->given_up, rlc_decoder_begin(dec));

    for (; esi < min64(before, dec->end); esi++)
        if (*unknown_at(dec, esi))
            rlc_decoder_forget(dec, esi);
    dec->given_up = esi;
}

void rlc_decoder_retract(rlc_decoder *dec)
{
    for (int64_t esi = rlc_decoder_begin(dec); esi < dec->end; esi++)
        if (rlc_decoder_state(dec, esi) != RLC_RECEIVED)
            rlc_decoder_forget(dec, esi);
    rlc_decoder_clear_solved(dec);
}

static void collect_solved(rlc_decoder *dec)
{
    rlc_system *sys = &dec->system;
    size_t cursor = sys->rank;
    const uint8_t *value;

    for (int unknown; (unknown = rlc_system_next_solved(sys, &cursor, &value)) >= 0;) {
        const int64_t esi = sys->unknowns[unknown].esi;

        memcpy(ring_at(&dec->symbols, esi), value, sys->symbol_bytes);
        rlc_decoder_forget(dec, esi);
        set_state(dec, esi, RLC_SOLVED);
        dec->agreed_bits = 0;
        dec->solved_first = min64(dec->solved_first, esi);
        dec->solved_end = max64(dec->solved_end, esi + 1);
    }
}

rlc_verdict rlc_decoder_add_source(rlc_decoder *dec, int64_t first, int64_t end)
{
    rlc_verdict verdict = RLC_ACCEPTED;
    bool substituted = false;

    dec->system.work = 0;
    for (int64_t esi = first; esi < end; esi++) {
        uint16_t *unknown = unknown_at(dec, esi);

        if (*unknown && dec->system.work > MAX_PACKET_WORK)
            rlc_decoder_give_up(dec, dec->end);
        if (*unknown) {
            substituted = true;
            verdict = max64(verdict, rlc_system_substitute(&dec->system, *unknown - 1,
                                                           ring_at(&dec->symbols, esi)));
        }
        *unknown = 0;
        set_state(dec, esi, RLC_RECEIVED);
    }
    if (substituted)
        collect_solved(dec);
    return verdict;
}

/* Gives a missing symbol of this window a name in the system, at the cost of older ones if need be.
 * Returns it, or -1. */
static int obtain_unknown(rlc_decoder *dec, const rlc_equation *eq, int64_t esi)
{
    rlc_system *sys = &dec->system;
    int unknown = *unknown_at(dec, esi) - 1;

    while (unknown < 0 && (unknown = rlc_system_add_unknown(sys, esi)) < 0) {
        const int oldest = rlc_system_oldest(sys);

        if (oldest < 0 || sys->unknowns[oldest].esi >= eq->first)
            return -1;
        rlc_decoder_forget(dec, sys->unknowns[oldest].esi);
    }
    *unknown_at(dec, esi) = (uint16_t)(unknown + 1);
    dec->given_up = min64(dec->given_up, esi);
    return unknown;
}

/* Moves a key's terms that have a missing symbol to a list. Returns how many, or -1 if the system
 * cannot take them. */
static int take_unknown_terms(rlc_decoder *dec, const rlc_equation *eq, rlc_terms terms,
                              rlc_unknown_term *list)
{
    const uint8_t *states = dec->states.items;
    const int64_t mask = dec->states.capacity - 1, first = eq->first;
    int count = 0;

    for (size_t i = 0; i < terms.count; i++) {
        const int64_t esi = first + (int64_t)rlc_term_place(&terms, i);

        if (states[esi & mask] != RLC_MISSING)
            continue;

        const int unknown = obtain_unknown(dec, eq, esi);
        if (unknown < 0)
            return -1;
        list[count++] = (rlc_unknown_term){ (uint16_t)unknown, terms.coefs[i] };
        terms.coefs[i] = 0;
    }
    return count;
}

/* Takes a batch of repair symbols, each less its known terms, into the system. One that has no
 * missing symbol is not worked out. */
static rlc_verdict solve(rlc_decoder *dec, const rlc_equation *eq, const uint8_t *symbols,
                         size_t keys)
{
    const size_t bytes = dec->code.symbol_bytes;
    uint8_t *sums[GF_BATCH_ROWS];
    int counts[GF_BATCH_ROWS];
    size_t most_terms = 0;
    rlc_verdict verdict = RLC_ACCEPTED;

    for (size_t k = 0; k < keys; k++)
        most_terms += dec->code.terms[k].count;
    if (!buffer_reserve(&dec->sums, keys * gf_pitch(bytes)) ||
        !buffer_reserve(&dec->terms, most_terms * sizeof(rlc_unknown_term)))
        return RLC_ACCEPTED;

    rlc_unknown_term *list = (rlc_unknown_term *)dec->terms.data;
    for (size_t k = 0; k < keys; list += counts[k++]) {
        sums[k] = dec->sums.data + k * gf_pitch(bytes);
        counts[k] = take_unknown_terms(dec, eq, dec->code.terms[k], list);
        if (counts[k] < 0)
            return RLC_ACCEPTED;
        if (!counts[k])
            dec->code.terms[k].count = 0;
    }
    if (!rlc_combine(&dec->code, &dec->symbols, eq, keys, sums))
        return RLC_ACCEPTED;

    list = (rlc_unknown_term *)dec->terms.data;
    for (size_t k = 0; k < keys; list += counts[k++]) {
        gf_madd(&dec->code.field, sums[k], symbols + k * bytes, 1, bytes);
        if (counts[k])
            verdict =
                max64(verdict, rlc_system_insert(&dec->system, list, (size_t)counts[k], sums[k]));
    }
    collect_solved(dec);
    return verdict;
}

/* Whether a symbol in this state is among the first key's terms. */
static bool has_term(const rlc_decoder *dec, const rlc_equation *eq, rlc_state state)
{
    const rlc_terms *terms = dec->code.terms;

    for (size_t i = 0; i < terms->count; i++)
        if (rlc_decoder_state(dec, eq->first + (int64_t)rlc_term_place(terms, i)) == state)
            return true;
    return false;
}

/* Neighbours were lost and solved together, so a bad equation would have spoilt them all. A sparse
 * code would need some hundred more to reach each of them. */
static void confirm_run(rlc_decoder *dec, int64_t esi)
{
    if (rlc_decoder_state(dec, esi) != RLC_SOLVED)
        return;
    while (esi > rlc_decoder_begin(dec) && rlc_decoder_state(dec, esi - 1) == RLC_SOLVED)
        esi--;
    for (; esi < dec->end && rlc_decoder_state(dec, esi) == RLC_SOLVED; esi++)
        set_state(dec, esi, RLC_CONFIRMED);
}

static rlc_verdict verify(rlc_decoder *dec, const rlc_equation *eq, const uint8_t *symbol)
{
    const rlc_terms terms = dec->code.terms[0];

    if (!buffer_reserve(&dec->sums, dec->code.symbol_bytes) ||
        !rlc_combine(&dec->code, &dec->symbols, eq, 1, &dec->sums.data))
        return RLC_ACCEPTED;
    if (memcmp(dec->sums.data, symbol, dec->code.symbol_bytes) != 0)
        return RLC_CONTRADICTS;
    /* In a small field, a wrong solution agrees with one equation too often. */
    dec->agreed_bits += dec->agreed_bits < BITS_TO_CONFIRM ? dec->code.coefs.m : 0;
    for (size_t i = 0; dec->agreed_bits >= BITS_TO_CONFIRM && i < terms.count; i++)
        confirm_run(dec, eq->first + (int64_t)rlc_term_place(&terms, i));
    /* Zeros would agree in any field, and at any size. But they are all that an empty packet has.
     */
    return eq->count > 1 && all_zero(symbol, dec->code.symbol_bytes) ? RLC_ACCEPTED : RLC_AGREES;
}

static size_t count_missing(const rlc_decoder *dec, const rlc_equation *eq, size_t most)
{
    const int64_t end = rlc_equation_end(eq);
    int64_t esi = eq->first;
    size_t count = 0;

    for (; count < most && (esi = rlc_decoder_find(dec, RLC_MISSING, esi, end)) < end; esi++)
        count++;
    return count;
}

rlc_verdict rlc_decoder_add_repair(rlc_decoder *dec, rlc_equation eq, const uint8_t *symbols,
                                   size_t count, bool check)
{
    const int64_t end = rlc_equation_end(&eq);
    rlc_verdict result = RLC_ACCEPTED;

    dec->system.work = 0;
    dec->system.has_lanes = eq.stride && rlc_lanes_of_stride(eq.stride) > 1;
    for (size_t keys; count && dec->system.work <= MAX_PACKET_WORK; count -= keys, eq.key += keys) {
        const size_t missing =
            count_missing(dec, &eq, count < GF_BATCH_ROWS ? count : GF_BATCH_ROWS);
        rlc_verdict verdict = RLC_ACCEPTED;

        keys = missing && !check ? missing : 1;
        if ((!missing && !check && rlc_decoder_find(dec, RLC_SOLVED, eq.first, end) == end) ||
            !rlc_make_terms(&dec->code, &eq, keys))
            break;
        dec->system.work +=
            keys * (eq.count * DRAW_WORK +
                    dec->code.terms[0].count * (dec->code.symbol_bytes + TERM_WORK));
        if (missing && (!check || has_term(dec, &eq, RLC_MISSING)))
            verdict = solve(dec, &eq, symbols, keys);
        else if (check || has_term(dec, &eq, RLC_SOLVED))
            verdict = verify(dec, &eq, symbols);
        if (verdict == RLC_CONTRADICTS)
            return verdict;
        if (verdict == RLC_AGREES)
            result = verdict;
        symbols += keys * dec->code.symbol_bytes;
    }
    return result;
}
