/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A stream through the library's own sender, with trailers: all that goes on the air, in order. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/sender.h>

typedef struct aired {
    int64_t time_ns;
    const uint8_t *data; /* until the next one */
    uint32_t bytes;
    uint32_t symbols;
    /* What repair covers, or where a source packet lies: ESIs for RLC, and else block numbers */
    int64_t first, end;
    int64_t number; /* of a source packet, or -1 for repair */
} aired;

enum {
    AIRING_SSRC = 0x706c616e,
    AIRING_OFFSETS = 4093,
};

typedef struct airing {
    const stream *stream;
    mcfec_sender *sender; /* NULL if it could not be made */
    mcfec_scheme scheme;
    int64_t count, next; /* source packets */
    int64_t place;       /* of the latest */
    double media_bytes;  /* so far, with IP and UDP headers */
    uint8_t noise[AIRING_OFFSETS + STREAM_MAX_BYTES];
    uint8_t wire[STREAM_MAX_BYTES + MCFEC_MAX_TRAILER_BYTES];
} airing;

/* For so many packets of the stream. The symbol size must be a fixed one. */
void airing_open(airing *a, const stream *s, const mcfec_sender_config *config, int64_t count);
void airing_close(airing *a);

/* Returns false at the end. */
bool airing_next(airing *a, aired *packet);

/* The RTP header of a source packet. */
void airing_write_header(uint8_t *to, int64_t number);

/* The number of the source packet that has just these bytes, or -1. */
int64_t airing_identify(const airing *a, const uint8_t *data, size_t bytes);
