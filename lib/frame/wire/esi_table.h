/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The table that ends an RLC repair packet when source packets have no trailers. It says which RTP
 * packets have which ESIs, going back from the window's end. docs/reference/wire.md defines it. */
#pragma once

#include "frame/wire/rtp.h"

enum {
    ESI_TABLE_MAX_BYTES = 255, /* and then comes a byte with the length */
    /* What a repair packet keeps free for both. */
    ESI_TABLE_RESERVED_BYTES = 24,

    /* The first byte of an item */
    ESI_TABLE_SHORT_STREAMS = 4, /* 0iisssss: a packet, or with no symbols a jump in its stream */
    ESI_TABLE_SHORT_SYMBOLS = 31,
    ESI_TABLE_REPEAT = 0x80, /* 10nnnnnn: n + 1 more like the last */
    ESI_TABLE_MAX_REPEATS = 64,
    ESI_TABLE_LONG = 0xc0, /* 11iiiiii: a packet, with 16 bits of symbols after */
    ESI_TABLE_SKIP = 0xff, /* 16 bits of symbols that are left out */
    ESI_TABLE_STREAMS = 63,

    ESI_TABLE_LONG_BYTES = 3,
    ESI_TABLE_STREAM_BYTES = 5, /* after a stream's first packet: flow, tag and sequence number */
};

static inline uint16_t esi_table_tag_of(uint32_t ssrc)
{
    return (uint16_t)(ssrc ^ ssrc >> 16);
}
