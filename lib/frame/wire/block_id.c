/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/wire/block_id.h"

#include "frame/defaults.h"
#include "util/util.h"

/* The block number and the ESI share the first four bytes. */
static unsigned esi_bits(mcfec_scheme scheme)
{
    return scheme_is_raptor(scheme) ? 16 : 8;
}

size_t block_write_id(mcfec_scheme scheme, bool repair, block_id id, uint8_t *to)
{
    write_be(to, 4, (uint32_t)id.number << esi_bits(scheme) | id.esi);
    if (scheme_is_raptor(scheme) && !repair)
        return RAPTOR_TRAILER_BYTES;
    write_be(to + 4, 2, id.k);
    return BLOCK_HEADER_BYTES;
}

block_id block_read_id(mcfec_scheme scheme, bool repair, const uint8_t *from, int64_t near)
{
    const unsigned bits = esi_bits(scheme);
    const uint32_t word = read_be(from, 4);

    return (block_id){ .number = unwrap(word >> bits, 32 - bits, near),
                       .esi = word & ((1U << bits) - 1),
                       .k = scheme_is_raptor(scheme) && !repair ? 0 : read_be(from + 4, 2) };
}
