/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What defines an RLC repair symbol: a window of source symbols and their coefficients. */
#pragma once

#include "rlc/coefs.h"

enum {
    RLC_MAX_PART_BYTES = 32 << 20 /* of a history of symbols, and of a linear system */
};

typedef struct rlc_code {
    gf_field field;
    size_t symbol_bytes;
    rlc_coefs coefs;
    rlc_terms terms[GF_BATCH_ROWS];
    buffer sources;
} rlc_code;

void rlc_code_init(rlc_code *code, mcfec_scheme scheme, size_t symbol_bytes);
void rlc_code_release(rlc_code *code);

/* Whether the key is unused, every coefficient being 1. */
static inline bool rlc_is_plain_xor(const rlc_code *code, unsigned density)
{
    return code->coefs.m == 1 && density == RLC_FULL_DENSITY;
}

/* Fills in code->terms. Like the rest, this fails only if memory is short. */
static inline bool rlc_make_terms(rlc_code *code, const rlc_equation *eq, size_t keys)
{
    return rlc_coefs_make(&code->coefs, eq, keys, code->terms);
}

/* Sums each key's terms, over a window in a ring of symbols. The caller may have set some of the
 * coefficients to zero. */
bool rlc_combine(rlc_code *code, const ring *symbols, const rlc_equation *eq, size_t keys,
                 uint8_t *const *results);

/* Makes `count` repair symbols side by side. */
bool rlc_encode(rlc_code *code, const ring *symbols, rlc_equation eq, size_t count,
                uint8_t *repair);

/* The most symbols that either end keeps: 32,768, or fewer to stay within so many bytes. */
int64_t rlc_max_history(size_t symbol_bytes, size_t most_bytes);
