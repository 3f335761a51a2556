/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rlc/code.h"

#include <string.h>

void rlc_code_init(rlc_code *code, mcfec_scheme scheme, size_t symbol_bytes)
{
    const gf_field field = gf_field_of(scheme == MCFEC_RLC_GF16 ? &gf16_tables : &gf256_tables);
    const unsigned m = scheme == MCFEC_RLC_GF2 ? 1 : scheme == MCFEC_RLC_GF16 ? 4 : 8;

    *code = (rlc_code){ .field = field,
                        .symbol_bytes = symbol_bytes,
                        .coefs = { .kernels = field.kernels, .m = m } };
}

void rlc_code_release(rlc_code *code)
{
    rlc_coefs_release(&code->coefs);
    buffer_release(&code->sources);
}

static void add_sparse(const rlc_code *code, ring symbols, int64_t first, rlc_terms terms,
                       uint8_t *sum)
{
    const uint8_t **sources = (const uint8_t **)code->sources.data;
    uint8_t *coefs = (uint8_t *)(sources + terms.count);
    size_t count = 0;

    for (size_t i = 0; i < terms.count; i++) {
        const uint8_t coef = terms.coefs[i];

        sources[count] = ring_at(&symbols, first + terms.places[i]);
        coefs[count] = coef;
        count += coef != 0;
    }
    gf_dot(&code->field, sum, sources, coefs, count, code->symbol_bytes);
}

/* Dense sums share each load. Sparse ones have too few symbols in common for that. */
bool rlc_combine(rlc_code *code, const ring *symbols, const rlc_equation *eq, size_t keys,
                 uint8_t *const *results)
{
    if (!buffer_reserve(&code->sources, eq->count * (sizeof(uint8_t *) + 1)))
        return false;
    if (eq->density < RLC_FULL_DENSITY) {
        for (size_t k = 0; k < keys; k++)
            add_sparse(code, *symbols, eq->first, code->terms[k], results[k]);
        return true;
    }

    const uint8_t **sources = (const uint8_t **)code->sources.data;
    ring_list(symbols, eq->first, eq->count, sources);
    gf_dots(&code->field, results, keys, sources, code->terms[0].coefs, eq->count,
            code->symbol_bytes);
    return true;
}

bool rlc_encode(rlc_code *code, const ring *symbols, rlc_equation eq, size_t count, uint8_t *repair)
{
    for (size_t keys; count; count -= keys, eq.key += keys) {
        uint8_t *results[GF_BATCH_ROWS];

        for (keys = 0; keys < count && keys < GF_BATCH_ROWS; repair += code->symbol_bytes)
            results[keys++] = repair;
        if (!rlc_make_terms(code, &eq, keys) || !rlc_combine(code, symbols, &eq, keys, results))
            return false;
    }
    return true;
}

int64_t rlc_max_history(size_t symbol_bytes, size_t most_bytes)
{
    size_t symbols = 32768;

    while (symbols * symbol_bytes > most_bytes)
        symbols /= 2;
    return (int64_t)symbols;
}
