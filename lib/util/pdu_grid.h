/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bearer's bytes in time: PDUs leave on a fixed grid from time 0, full or not. */
#pragma once

#include "util/util.h"

typedef struct pdu_grid {
    uint64_t bitrate; /* at most MCFEC_MAX_BITRATE */
    int64_t pdu_bytes;
} pdu_grid;

/* x * num / den, rounded down, for num * den within 64 bits. */
static inline int64_t scale_down(int64_t x, uint64_t num, uint64_t den)
{
    return (int64_t)((uint64_t)x / den * num + (uint64_t)x % den * num / den);
}

static inline int64_t grid_time_of_byte(pdu_grid grid, int64_t byte)
{
    return scale_down(byte * 8, SECOND_NS, grid.bitrate);
}

/* The first byte of the first PDU that has not begun before this time. */
static inline int64_t grid_next_start(pdu_grid grid, int64_t time_ns)
{
    const int64_t byte =
        scale_down(time_ns / 8, grid.bitrate, SECOND_NS) / grid.pdu_bytes * grid.pdu_bytes;

    return byte + (grid_time_of_byte(grid, byte) < time_ns ? grid.pdu_bytes : 0);
}
