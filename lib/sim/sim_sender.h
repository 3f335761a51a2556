/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A stream through the library's own sender, with trailers: all that goes on the air, in order. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/sender.h>

typedef struct air_packet {
    int64_t time_ns;
    const uint8_t *data; /* until the next one */
    uint32_t bytes;
    uint32_t symbols;
    /* What repair covers, or where a source packet lies: ESIs for RLC, and else block numbers */
    int64_t first, end;
    int64_t number; /* of a source packet, or -1 for repair */
} air_packet;

enum {
    SIM_SENDER_SSRC = 0x706c616e,
    SIM_SENDER_OFFSETS = 4093,
};

typedef struct sim_sender {
    const stream *stream;
    mcfec_sender *sender; /* NULL if it could not be made */
    mcfec_scheme scheme;
    int64_t count, next; /* source packets */
    int64_t place;       /* of the latest */
    double media_bytes;  /* so far, with IP and UDP headers */
    uint8_t noise[SIM_SENDER_OFFSETS + STREAM_MAX_BYTES];
    uint8_t wire[STREAM_MAX_BYTES + MCFEC_MAX_TRAILER_BYTES];
} sim_sender;

/* For so many packets of the stream. The symbol size must be a fixed one. */
void sim_sender_open(sim_sender *a, const stream *s, const mcfec_sender_config *config,
                     int64_t count);
void sim_sender_close(sim_sender *a);

/* Returns false at the end. */
bool sim_sender_next(sim_sender *a, air_packet *packet);

/* The RTP header of a source packet. */
void sim_sender_write_header(uint8_t *to, int64_t number);

/* The number of the source packet that has just these bytes, or -1. */
int64_t sim_sender_identify(const sim_sender *a, const uint8_t *data, size_t bytes);
