/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What one RLC repair symbol is made of: a window of source symbols, and its coefficients' key. */
#pragma once

#include <stdint.h>

enum {
    RLC_MAX_LANES = 8
};

typedef struct rlc_equation {
    int64_t first; /* ESIs are unwrapped to 64 bits everywhere but on the wire */
    unsigned count;
    uint16_t key;
    uint8_t density;
    /* 0 for the coefficients of RFC 8681. Otherwise one symbol in every so many is a term. */
    uint16_t stride;
} rlc_equation;

/* The density of RFC 8681 that has about as many terms. Only a stride of 1 gives the fullest. */
static inline uint8_t rlc_density_of_stride(unsigned stride)
{
    return (uint8_t)(15 / stride);
}

/* A key's terms are all in one of so many lanes, by their ESIs. Each lane is then solved by itself.
 */
static inline unsigned rlc_lanes_of_stride(unsigned stride)
{
    return (stride | RLC_MAX_LANES) & -(stride | RLC_MAX_LANES);
}

static inline int64_t rlc_equation_end(const rlc_equation *eq)
{
    return eq->first + eq->count;
}
