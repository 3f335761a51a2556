/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The table that ends an RLC repair packet when source packets have no trailers. It says which RTP
 * packets have which ESIs, going back from the window's end. docs/reference/wire.md defines it. */
#pragma once

#include "frame/packet_extent.h"
#include "util/rtp.h"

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

typedef struct esi_table_name {
    uint16_t tag, sequence;
    uint8_t flow;
} esi_table_name;

/* Packets of equal length whose sequence numbers follow each other. */
typedef struct esi_table_run {
    esi_table_name newest;
    unsigned count, symbols;
    int64_t end_esi; /* of the newest */
} esi_table_run;

typedef struct esi_table_reader {
    const uint8_t *at, *end;
    extent window;                             /* the part of it that is still to be named */
    esi_table_name streams[ESI_TABLE_STREAMS]; /* each one's next packet, going back */
    unsigned stream_count, last_stream, last_symbols;
    bool is_malformed;
} esi_table_reader;

/* `bytes` leaves out the byte with the table's length. */
void esi_table_open(esi_table_reader *r, const uint8_t *table, size_t bytes, extent window);

/* Reads the next run, going back. Returns false at the end, or on finding the table malformed. */
bool esi_table_read(esi_table_reader *r, esi_table_run *run);
