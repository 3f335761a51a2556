#include "rlc/code.h"

#include "rlc/tinymt32.h"

#include <string.h>

void rlc_code_init(rlc_code *code, mcfec_scheme scheme, size_t symbol_bytes)
{
    code->m = scheme == MCFEC_RLC_GF2 ? 1 : scheme == MCFEC_RLC_GF16 ? 4 : 8;
    code->field = gf_field_of(code->m == 4 ? &gf16_tables : &gf256_tables);
    code->symbol_bytes = symbol_bytes;
}

static inline uint8_t draw_nonzero(tinymt32 *g, uint32_t mask)
{
    uint32_t coef;

    do
        coef = tinymt32_draw(g) & mask;
    while (!coef);
    return (uint8_t)coef;
}

void rlc_make_coefs(rlc_code *code, const rlc_equation *eq)
{
    const unsigned count = eq->count, density = eq->density, m = code->m;

    if (rlc_is_plain_xor(code, density)) {
        memset(code->coefs, 1, count);
        return;
    }

    tinymt32 g = tinymt32_seeded(eq->key);
    for (unsigned i = 0; i < count; i++) {
        const bool used = density == RLC_FULL_DENSITY || (tinymt32_draw(&g) & 15) <= density;
        code->coefs[i] = used && m > 1 ? draw_nonzero(&g, (1U << m) - 1) : used;
    }
}

void rlc_encode(rlc_code *code, const ring *symbols, const rlc_equation *eq, uint8_t *repair)
{
    size_t used = 0;

    rlc_make_coefs(code, eq);
    for (unsigned i = 0; i < eq->count; i++) {
        code->terms[used] = ring_at(symbols, eq->first + i);
        code->coefs[used] = code->coefs[i];
        used += code->coefs[i] != 0;
    }
    gf_dot(&code->field, repair, code->terms, code->coefs, used, code->symbol_bytes);
}

int64_t rlc_max_history(size_t symbol_bytes)
{
    size_t symbols = 32768;

    while (symbols * symbol_bytes > (size_t)32 << 20)
        symbols /= 2;
    return (int64_t)symbols;
}
