/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The FEC payload IDs of RFC 8681 clause 4.1. */
#pragma once

#include "frame/wire/esi_table.h"
#include "frame/wire/inband.h"
#include "rlc/equation.h"

enum {
    RLC_TRAILER_BYTES = 4,
    RLC_HEADER_BYTES = 8,
};

static inline unsigned rlc_header_bytes(mcfec_framing framing)
{
    return framing == MCFEC_FRAMING_INBAND ? INBAND_REPAIR_HEADER_BYTES : RLC_HEADER_BYTES;
}

/* What a repair packet needs besides its symbols. */
static inline unsigned rlc_overhead_bytes(mcfec_framing framing)
{
    if (framing == MCFEC_FRAMING_INBAND)
        return INBAND_REPAIR_HEADER_BYTES + INBAND_TABLE_RESERVED_BYTES;
    return RLC_HEADER_BYTES + (framing == MCFEC_FRAMING_RTP ? ESI_TABLE_RESERVED_BYTES : 0);
}

static inline void rlc_write_trailer(uint8_t *trailer, int64_t esi)
{
    write_be(trailer, RLC_TRAILER_BYTES, (uint32_t)esi);
}

static inline int64_t rlc_read_trailer(const uint8_t *trailer, int64_t near_esi)
{
    return unwrap(read_be(trailer, RLC_TRAILER_BYTES), 32, near_esi);
}

static inline void rlc_write_header(uint8_t *header, const rlc_equation *eq)
{
    write_be(header, 2, eq->key);
    write_be(header + 2, 2, (uint32_t)eq->density << 12 | eq->count);
    write_be(header + 4, 4, (uint32_t)eq->first);
}

static inline rlc_equation rlc_read_header(const uint8_t *header, int64_t near_esi)
{
    return (rlc_equation){ .key = (uint16_t)read_be(header, 2),
                           .density = header[2] >> 4,
                           .count = read_be(header + 2, 2) & MCFEC_MAX_WINDOW_SYMBOLS,
                           .first = unwrap(read_be(header + 4, 4), 32, near_esi) };
}
