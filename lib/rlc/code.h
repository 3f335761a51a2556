/* What defines an RLC repair symbol: a window of source symbols and their coefficients. */
#pragma once

#include "gf/gf.h"
#include "util/ring.h"

enum {
    RLC_FULL_DENSITY = 15
};

typedef struct rlc_equation {
    int64_t first; /* ESIs are unwrapped to 64 bits everywhere but on the wire */
    unsigned count;
    uint16_t key;
    uint8_t density;
} rlc_equation;

static inline int64_t rlc_equation_end(const rlc_equation *eq)
{
    return eq->first + eq->count;
}

typedef struct rlc_code {
    gf_field field;
    unsigned m; /* bits in a field element: 1, 4 or 8 */
    size_t symbol_bytes;
    /* The operands of one dot product: a window and one more. */
    const uint8_t *terms[MCFEC_MAX_WINDOW_SYMBOLS + 2];
    uint8_t coefs[MCFEC_MAX_WINDOW_SYMBOLS + 2];
} rlc_code;

void rlc_code_init(rlc_code *code, mcfec_scheme scheme, size_t symbol_bytes);

/* Whether the key is unused, every coefficient being 1. */
static inline bool rlc_is_plain_xor(const rlc_code *code, unsigned density)
{
    return code->m == 1 && density == RLC_FULL_DENSITY;
}

/* Fills code->coefs (RFC 8681 clause 3.6). */
void rlc_make_coefs(rlc_code *code, const rlc_equation *eq);

/* Makes one repair symbol from a ring of source symbols. */
void rlc_encode(rlc_code *code, const ring *symbols, const rlc_equation *eq, uint8_t *repair);

/* The most symbols that either end keeps: 32,768, or fewer to stay within 32 MiB. */
int64_t rlc_max_history(size_t symbol_bytes);
