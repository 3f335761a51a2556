/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The coefficients of a repair key (RFC 8681 clause 3.6), or those of in-band repair. */
#pragma once

#include "gf/gf.h"
#include "rlc/equation.h"
#include "util/ring.h"

enum {
    RLC_FULL_DENSITY = 15,
    /* A sparse key draws for every symbol of its window and uses few, so the terms of the first
     * keys at the lowest densities are kept, once for the whole process. */
    RLC_KEPT_KEYS = 512,
    RLC_KEPT_DENSITIES = 4,
};

/* The coefficients of one key that are not zero. */
typedef struct rlc_terms {
    size_t count;
    uint8_t *coefs;
    uint16_t *places; /* in the window, rising; NULL at full density, where every symbol has one */
} rlc_terms;

static inline size_t rlc_term_place(const rlc_terms *terms, size_t index)
{
    return terms->places ? terms->places[index] : index;
}

/* In band, the keys that share their draws. */
typedef struct rlc_round {
    unsigned stride, number;
    uint64_t first_group;
    size_t groups;
} rlc_round;

typedef struct rlc_coefs {
    gf_kernels kernels;
    unsigned m;      /* bits in a field element: 1, 4 or 8 */
    bool keeps_none; /* since the terms that are kept could take 4 MB */
    /* Keys come in order, so a run of them is drawn at once, `draw_length` bytes each. */
    buffer draws;
    size_t draw_length;
    uint16_t first_key;
    rlc_round round;      /* in band, the one that `draws` is of */
    buffer coefs, places; /* of the latest batch */
} rlc_coefs;

void rlc_coefs_release(rlc_coefs *c);

/* Finds the terms of at most GF_BATCH_ROWS keys from the equation's on. They last until the next
 * call, and each key's coefficients follow the last one's. Fails only if memory is short. */
bool rlc_coefs_make(rlc_coefs *c, const rlc_equation *eq, size_t keys, rlc_terms *terms);
