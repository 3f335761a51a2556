/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a scheme provides to recover RTP packets that have no trailers. */
#pragma once

#include "frame/receive/rtp_packet_store.h"
#include "frame/receive/rtp_streams.h"

typedef struct rtp_recovery rtp_recovery;

typedef struct rtp_recovery_ops {
    size_t instance_bytes; /* of a struct that begins with rtp_recovery, and starts out zero */
    bool (*init)(rtp_recovery *m);
    void (*release)(rtp_recovery *m);
    void (*flush)(rtp_recovery *m);
    /* Optional: called once the store has the packet. */
    void (*add_source)(rtp_recovery *m, const mcfec_packet *packet);
    mcfec_status (*add_repair)(rtp_recovery *m, const mcfec_packet *packet);
} rtp_recovery_ops;

struct rtp_recovery {
    mcfec_receiver *receiver;
    const rtp_streams *streams;
    rtp_packet_store *store;
    /* A restart may show in the sequence numbers, in the numbers of repair, or in both. */
    uint64_t source_restarts, repair_restarts;
};

static inline void rtp_recovery_count_restarts(const rtp_recovery *m)
{
    m->receiver->stats.restarts =
        m->source_restarts > m->repair_restarts ? m->source_restarts : m->repair_restarts;
}

extern const rtp_recovery_ops esi_table_recovery_ops, sequenced_recovery_ops;
