/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The FEC payload IDs of Reed-Solomon (RFC 6865) and the Raptor codes (RFC 6681, format A). */
#pragma once

#include "frame/defaults.h"
#include "util/util.h"

enum {
    BLOCK_HEADER_BYTES = 6,
    RS_TRAILER_BYTES = 6,
    RAPTOR_TRAILER_BYTES = 4,
};

typedef struct block_id {
    int64_t number; /* unwrapped */
    unsigned esi;
    unsigned k; /* in symbols; 0 in a Raptor trailer, which does not have it */
} block_id;

/* The block number and the ESI share the first four bytes. */
static inline unsigned block_esi_bits(mcfec_scheme scheme)
{
    return scheme_is_raptor(scheme) ? 16 : 8;
}

/* Writes a repair header, or else a trailer, and returns its length. */
static inline size_t block_write_id(mcfec_scheme scheme, bool repair, block_id id, uint8_t *to)
{
    write_be(to, 4, (uint32_t)id.number << block_esi_bits(scheme) | id.esi);
    if (scheme_is_raptor(scheme) && !repair)
        return RAPTOR_TRAILER_BYTES;
    write_be(to + 4, 2, id.k);
    return BLOCK_HEADER_BYTES;
}

/* Reads a repair header, or else a trailer. Its block is taken to be the one nearest to `near`. */
static inline block_id block_read_id(mcfec_scheme scheme, bool repair, const uint8_t *from,
                                     int64_t near)
{
    const unsigned bits = block_esi_bits(scheme);
    const uint32_t word = read_be(from, 4);

    return (block_id){ .number = unwrap(word >> bits, 32 - bits, near),
                       .esi = word & ((1U << bits) - 1),
                       .k = scheme_is_raptor(scheme) && !repair ? 0 : read_be(from + 4, 2) };
}
