/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Copies of the RTP packets of the last two budgets, until repair names them. Each is filed under
 * the index of its fingerprint, which is found by SSRC and sequence number. */
#pragma once

#include "frame/receive/stream.h"

typedef struct stored_packet {
    buffer copy; /* or none, once it has been used */
    int64_t time_ns;
    uint32_t ssrc;
    uint16_t sequence, bytes; /* the second is 0 if it has not arrived */
    uint8_t flow;
} stored_packet;

typedef struct rtp_packet_store {
    const mcfec_receiver *receiver;
    ring packets;
    int64_t first, end;
    buffer spares; /* of buffers, for copies */
    size_t spare_count;
    size_t copy_bytes; /* with the spares */
} rtp_packet_store;

void rtp_packet_store_init(rtp_packet_store *store, const mcfec_receiver *receiver);
void rtp_packet_store_release(rtp_packet_store *store);
void rtp_packet_store_flush(rtp_packet_store *store);

/* Keeps a copy of a packet that has a fingerprint, if there is room. */
void rtp_packet_store_add(rtp_packet_store *store, const arrival *a);

/* The packet of this stream that arrived last with this number, or NULL. */
stored_packet *rtp_packet_store_find(const rtp_packet_store *store, const stream *s,
                                     uint16_t sequence);

/* Whether a packet that was found for this stream is surely of the sender that repair is from. */
bool rtp_packet_store_may_use(const rtp_packet_store *store, const stream *s,
                              const stored_packet *p);

void rtp_packet_store_drop_copy(rtp_packet_store *store, stored_packet *p);

static inline mcfec_packet stored_packet_view(const stored_packet *p)
{
    return (mcfec_packet){
        .data = p->copy.data, .bytes = p->bytes, .time_ns = p->time_ns, .flow = p->flow
    };
}
