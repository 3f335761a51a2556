#include "rlc/decoder.h"

#include <string.h>

static rlc_slot *slot_at(const rlc_decoder *dec, int64_t esi)
{
    return ring_at(&dec->slots, esi);
}

bool rlc_decoder_init(rlc_decoder *dec, mcfec_scheme scheme, size_t symbol_bytes)
{
    rlc_code_init(&dec->code, scheme, symbol_bytes);
    rlc_system_init(&dec->system, dec->code.field, symbol_bytes);
    dec->symbols = (ring){ .item_bytes = symbol_bytes };
    dec->slots = (ring){ .item_bytes = sizeof(rlc_slot) };
    dec->residue = (buffer){ 0 };
    dec->end = 0;
    rlc_decoder_clear_solved(dec);
    return buffer_reserve(&dec->residue, symbol_bytes);
}

void rlc_decoder_release(rlc_decoder *dec)
{
    rlc_system_release(&dec->system);
    ring_release(&dec->symbols);
    ring_release(&dec->slots);
    buffer_release(&dec->residue);
}

bool rlc_decoder_reserve(rlc_decoder *dec, int64_t symbols)
{
    return ring_reserve(&dec->symbols, symbols, dec->end) &&
           ring_reserve(&dec->slots, symbols, dec->end);
}

static void forget(rlc_decoder *dec, rlc_slot *slot)
{
    if (slot->column)
        rlc_system_drop(&dec->system, slot->column - 1);
    *slot = (rlc_slot){ 0 };
}

void rlc_decoder_slide(rlc_decoder *dec, int64_t end)
{
    const int64_t begin = rlc_decoder_begin(dec);
    const int64_t leaving = min64(end - dec->end, dec->slots.capacity);

    for (int64_t esi = begin; esi < begin + leaving; esi++)
        forget(dec, slot_at(dec, esi));
    dec->end = max64(dec->end, end);
}

void rlc_decoder_reset(rlc_decoder *dec, int64_t end)
{
    rlc_decoder_slide(dec, dec->end + dec->slots.capacity);
    dec->end = end;
    rlc_decoder_clear_solved(dec);
}

void rlc_decoder_give_up(rlc_decoder *dec, int64_t before)
{
    const rlc_system *sys = &dec->system;

    for (int c; (c = rlc_system_oldest(sys)) >= 0 && sys->columns[c].esi < before;)
        forget(dec, slot_at(dec, sys->columns[c].esi));
}

void rlc_decoder_retract(rlc_decoder *dec)
{
    for (int64_t esi = rlc_decoder_begin(dec); esi < dec->end; esi++)
        if (slot_at(dec, esi)->state <= RLC_SOLVED)
            forget(dec, slot_at(dec, esi));
    rlc_decoder_clear_solved(dec);
}

static void collect_solved(rlc_decoder *dec)
{
    rlc_system *sys = &dec->system;

    for (int c = 0; (c = rlc_system_next_solved(sys, c)) >= 0; c++) {
        const int64_t esi = sys->columns[c].esi;

        memcpy(ring_at(&dec->symbols, esi), sys->columns[c].row, sys->symbol_bytes);
        rlc_system_drop(sys, c);
        *slot_at(dec, esi) = (rlc_slot){ .state = RLC_SOLVED };
        dec->solved_first = min64(dec->solved_first, esi);
        dec->solved_end = max64(dec->solved_end, esi + 1);
    }
}

rlc_verdict rlc_decoder_add_source(rlc_decoder *dec, int64_t first, int64_t end)
{
    bool substituted = false, consistent = true;

    for (int64_t esi = first; esi < end; esi++) {
        rlc_slot *slot = slot_at(dec, esi);

        if (slot->column) {
            substituted = true;
            consistent &=
                rlc_system_substitute(&dec->system, slot->column - 1, ring_at(&dec->symbols, esi));
        }
        *slot = (rlc_slot){ .state = RLC_RECEIVED };
    }
    if (substituted)
        collect_solved(dec);
    return consistent ? RLC_ACCEPTED : RLC_CONTRADICTS;
}

/* Gives each missing symbol of the equation a column, at the cost of older ones if need be. */
static bool add_unknowns(rlc_decoder *dec, const rlc_equation *eq)
{
    rlc_system *sys = &dec->system;

    for (int64_t esi = eq->first; esi < rlc_equation_end(eq); esi++) {
        rlc_slot *slot = slot_at(dec, esi);
        int column;

        if (slot->state != RLC_MISSING || slot->column)
            continue;
        while ((column = rlc_system_add_unknown(sys, esi)) < 0) {
            const int oldest = rlc_system_oldest(sys);

            if (oldest < 0 || sys->columns[oldest].esi >= eq->first)
                return false;
            forget(dec, slot_at(dec, sys->columns[oldest].esi));
        }
        slot->column = (uint16_t)(column + 1);
    }
    return true;
}

/* Writes the repair symbol less its known terms to row, and the other terms' coefficients after
 * it. */
static void subtract_known(rlc_decoder *dec, const rlc_equation *eq, const uint8_t *symbol,
                           uint8_t *row)
{
    rlc_code *code = &dec->code;
    size_t known = 0;

    rlc_make_coefs(code, eq);
    for (unsigned i = 0; i < eq->count; i++) {
        const rlc_slot *slot = slot_at(dec, eq->first + i);

        if (slot->column) {
            row[code->symbol_bytes + slot->column - 1] = code->coefs[i];
        } else if (code->coefs[i]) {
            code->terms[known] = ring_at(&dec->symbols, eq->first + i);
            code->coefs[known++] = code->coefs[i];
        }
    }
    code->terms[known] = symbol;
    code->coefs[known++] = 1;
    gf_dot(&code->field, row, code->terms, code->coefs, known, code->symbol_bytes);
}

static rlc_verdict verify(rlc_decoder *dec, const rlc_equation *eq, const uint8_t *symbol)
{
    rlc_encode(&dec->code, &dec->symbols, eq, dec->residue.data);
    if (memcmp(dec->residue.data, symbol, dec->code.symbol_bytes) != 0)
        return RLC_CONTRADICTS;

    /* Below full density, the equation says nothing of the symbols that it leaves out. */
    const bool dense = eq->density == RLC_FULL_DENSITY;
    if (!dense)
        rlc_make_coefs(&dec->code, eq);
    for (unsigned i = 0; i < eq->count; i++) {
        rlc_slot *slot = slot_at(dec, eq->first + i);

        if (slot->state == RLC_SOLVED && (dense || dec->code.coefs[i]))
            slot->state = RLC_CONFIRMED;
    }
    return RLC_AGREES;
}

rlc_verdict rlc_decoder_add_repair(rlc_decoder *dec, const rlc_equation *eq, const uint8_t *symbol,
                                   bool check)
{
    unsigned states = 0;

    for (int64_t esi = eq->first; esi < rlc_equation_end(eq); esi++)
        states |= 1U << slot_at(dec, esi)->state;
    if (!(states & 1U << RLC_MISSING))
        return check || states & 1U << RLC_SOLVED ? verify(dec, eq, symbol) : RLC_ACCEPTED;
    if (!add_unknowns(dec, eq))
        return RLC_ACCEPTED;

    uint8_t *row = rlc_system_new_row(&dec->system);
    subtract_known(dec, eq, symbol, row);
    if (!rlc_system_insert(&dec->system, row))
        return RLC_CONTRADICTS;
    collect_solved(dec);
    return RLC_ACCEPTED;
}
