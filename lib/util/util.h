/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Small helpers for the whole library. */
#pragma once

#include <mcfec/common.h>
#include <string.h>

#define SECOND_NS (1000 * MCFEC_MS)
/* Repair may wait this share of the budget, so that several packets leave together. */
#define BUDGET_PER_SLACK 48
#define LONG_AGO_NS (-MCFEC_MAX_TIME_NS / 2)

static inline int64_t min64(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max64(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* Unlike fmin() and fmax() these are one instruction, since they need not pass over a NaN. */
static inline double min_double(double a, double b)
{
    return a < b ? a : b;
}

static inline double max_double(double a, double b)
{
    return a > b ? a : b;
}

static inline int64_t clamp64(int64_t x, int64_t low, int64_t high)
{
    return max64(low, min64(x, high));
}

static inline int64_t distance64(int64_t a, int64_t b)
{
    return a > b ? a - b : b - a;
}

static inline unsigned divide_up(uint64_t x, uint64_t by)
{
    return (unsigned)((x + by - 1) / by);
}

/* Moves a clock forward, never back, and returns its reading. */
static inline int64_t advance_clock(int64_t *clock_ns, int64_t now_ns)
{
    return *clock_ns = clamp64(now_ns, *clock_ns, MCFEC_MAX_TIME_NS);
}

/* The number nearest to `near` whose low bits are `serial`. */
static inline int64_t unwrap(uint32_t serial, unsigned bits, int64_t near)
{
    const uint64_t half = UINT64_C(1) << (bits - 1);

    return near + (int64_t)((serial - (uint64_t)near + half) & (2 * half - 1)) - (int64_t)half;
}

static inline uint32_t read_be(const uint8_t *p, unsigned bytes)
{
    uint32_t value = 0;

    for (unsigned i = 0; i < bytes; i++)
        value = value << 8 | p[i];
    return value;
}

static inline void write_be(uint8_t *p, unsigned bytes, uint32_t value)
{
    for (unsigned i = 0; i < bytes; i++)
        p[i] = (uint8_t)(value >> 8 * (bytes - 1 - i));
}

#define IS_ALL_ZERO(array) all_zero((const uint8_t *)(array), sizeof(array))

static inline bool all_zero(const uint8_t *p, size_t bytes)
{
    return !bytes || (!p[0] && !memcmp(p, p + 1, bytes - 1));
}
