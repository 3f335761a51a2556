/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The FEC payload IDs of Reed-Solomon (RFC 6865) and the Raptor codes (RFC 6681, format A). */
#pragma once

#include <mcfec/common.h>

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

/* Both take a repair header, or else a trailer. The first returns its length. */
size_t block_write_id(mcfec_scheme scheme, bool repair, block_id id, uint8_t *to);
block_id block_read_id(mcfec_scheme scheme, bool repair, const uint8_t *from, int64_t near);
