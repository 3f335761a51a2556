/* What a scheme's receiver builds on, and what it must provide. */
#pragma once

#include "frame/delivery.h"

#include <mcfec/receiver.h>

typedef struct receiver_ops {
    size_t instance_bytes; /* of a struct that begins with mcfec_receiver, and starts out zero */
    size_t trailer_bytes;
    bool (*init)(mcfec_receiver *receiver);
    void (*release)(mcfec_receiver *receiver);
    /* The packet's trailer follows its data. Both leave the counting of their result to the
     * caller. */
    mcfec_status (*push_source)(mcfec_receiver *receiver, const mcfec_packet *packet);
    mcfec_status (*push_repair)(mcfec_receiver *receiver, const mcfec_packet *packet);
    void (*flush)(mcfec_receiver *receiver);
} receiver_ops;

enum {
    RECENT_REPAIRS = 256
};

struct mcfec_receiver {
    const receiver_ops *ops;
    mcfec_receiver_config config;
    mcfec_receiver_stats stats;
    int64_t now_ns;
    delivery queue;
    unsigned faults; /* mismatches since repair last proved right */
    uint64_t recent_repairs[RECENT_REPAIRS];
};

/* Delivers a rebuilt packet, whose time is the earliest at which it could have arrived, unless it
 * is late or repair is not to be trusted. Counts it, and returns whether it was delivered. */
bool receiver_recover(mcfec_receiver *receiver, const mcfec_packet *packet, extent place);

/* Notes a repair packet's header, and returns whether it has come before. */
bool receiver_repeats(mcfec_receiver *receiver, const uint8_t *header, size_t bytes);

static inline void receiver_size_mismatch(mcfec_receiver *receiver)
{
    receiver->stats.size_mismatches++;
    receiver->faults++;
}

static inline void receiver_code_mismatch(mcfec_receiver *receiver)
{
    receiver->stats.code_mismatches++;
    receiver->faults++;
}

/* One fault is a damaged packet. Several in a row mean that the two ends disagree, and then a
 * solution that looks right is only luck. */
static inline bool receiver_trusts_repair(const mcfec_receiver *receiver)
{
    return receiver->faults < 3;
}

/* Whether something that happened then is too old to belong to packets that arrive now. */
static inline bool receiver_is_stale(const mcfec_receiver *receiver, int64_t then_ns)
{
    return receiver->now_ns - then_ns > 2 * receiver->config.latency_ns;
}

extern const receiver_ops rlc_receiver_ops;
