/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbered RTP packets through the library's own sender: all that goes on the air, in order. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/sender.h>

typedef struct air_packet {
    int64_t time_ns;
    const uint8_t *data; /* until the next one */
    uint32_t bytes;
    uint32_t symbols;
    /* What repair covers, or where a source packet lies. They are ESIs for RLC, and with trailers
     * else block numbers. */
    int64_t first, end;
    int64_t number; /* of a source packet, or -1 for repair */
    uint8_t flow;
} air_packet;

typedef struct sim_source {
    /* The packet with this number. Its bytes are written to `to`, unless that is NULL. */
    mcfec_packet (*get)(const void *data, int64_t number, uint8_t *to);
    /* The number, below `end`, of the packet that has this one's flow and RTP header; or -1. */
    int64_t (*find)(const void *data, const mcfec_packet *packet, int64_t end);
    bool (*begins_key_frame)(const void *data, int64_t number);
    const void *data;
} sim_source;

enum {
    SIM_SENDER_SSRC = 0x706c616e,
    SIM_SENDER_OFFSETS = 4093,
};

/* It must not be moved once it is open. */
typedef struct sim_sender {
    sim_source source;
    const stream *stream;
    mcfec_sender *sender; /* NULL if it could not be made */
    mcfec_scheme scheme;
    bool has_trailers;
    int64_t count, next; /* source packets */
    int64_t place;       /* of the latest */
    int64_t next_esi;    /* for RLC with no trailers */
    double media_bytes;  /* so far, with IP and UDP headers */
    uint8_t noise[SIM_SENDER_OFFSETS + STREAM_MAX_BYTES];
    uint8_t wire[MCFEC_MAX_PACKET_BYTES + MCFEC_MAX_TRAILER_BYTES];
} sim_sender;

/* How long after its sending a packet may be recovered. */
static inline int64_t sim_recovery_ns(const mcfec_sender_config *config)
{
    return config->repair_window_ns > config->latency_ns ? config->repair_window_ns
                                                         : config->latency_ns;
}

/* For `count` packets of a source. */
void sim_sender_open_source(sim_sender *a, sim_source source, const mcfec_sender_config *config,
                            int64_t count);

/* For `count` packets of noise, with a stream's times and lengths. */
void sim_sender_open(sim_sender *a, const stream *s, const mcfec_sender_config *config,
                     int64_t count);
void sim_sender_close(sim_sender *a);

/* Gives the next packet by the sender's own schedule. Returns false at the end. */
bool sim_sender_next(sim_sender *a, air_packet *packet);

/* For a schedule of the caller's. Numbers must go up, but may skip. */
air_packet sim_sender_send_source(sim_sender *a, int64_t number);
bool sim_sender_pull_repair(sim_sender *a, int64_t now_ns, air_packet *repair);

/* The RTP header of a packet of noise. */
void sim_sender_write_header(uint8_t *to, int64_t number);

/* The number of the source packet that has just these bytes, or -1. */
int64_t sim_sender_identify(const sim_sender *a, const mcfec_packet *packet);
