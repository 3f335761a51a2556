/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What one RLC repair symbol is made of: a window of source symbols, and its coefficients' key. */
#pragma once

#include <stdint.h>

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
