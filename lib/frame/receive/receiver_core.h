/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a scheme's receiver builds on, and what it must provide. */
#pragma once

#include "frame/receive/delivery.h"
#include "frame/receive/fingerprints.h"
#include "frame/receive/loss_log.h"
#include "frame/receive/peak.h"
#include "frame/receive/size_search.h"

#include <mcfec/receiver.h>

typedef struct receiver_core receiver_core;

/* How a source packet compares with what is known at its place. */
typedef enum packet_match {
    MATCH_NEW,
    MATCH_RECEIVED,  /* the same packet has been received, */
    MATCH_RECOVERED, /* or recovered and delivered */
    MATCH_CORRECTS,  /* another packet was recovered there, and delivered */
    MATCH_CONFLICT,  /* another packet was received there */
    MATCH_FORGOTTEN, /* it is older than the history */
} packet_match;

typedef struct history_bounds {
    int64_t origin; /* the first place that anything is known of */
    int64_t floor;  /* places before this may have been delivered and forgotten */
    int64_t end;
} history_bounds;

/* A scheme keeps the history of one sender's packets. A source packet's trailer follows its data.
 */
typedef struct receiver_ops {
    size_t instance_bytes; /* of a struct that begins with receiver_core, and starts out zero */
    size_t trailer_bytes;
    /* The number that wraps on the wire: its bits, the places that it stands for, and by how much
     * it can always jump without being doubted. */
    unsigned number_bits;
    int64_t unit, min_jump;

    bool (*init)(receiver_core *r);
    void (*release)(receiver_core *r);
    /* Forgets everything, and goes on from this place. */
    void (*reset)(receiver_core *r, int64_t place);
    history_bounds (*bounds)(const receiver_core *r);
    /* Find a packet's own place, or that which it repairs. They return false if it is malformed. */
    bool (*place_source)(receiver_core *r, const mcfec_packet *p, int64_t near, extent *place);
    bool (*place_repair)(receiver_core *r, const mcfec_packet *p, int64_t near, extent *place);
    /* Takes a packet that overlaps a recent one for a sign of larger symbols, unless repair has
     * shown their size. That changes the end of its place. */
    void (*fit_source)(receiver_core *r, const mcfec_packet *p, extent *place);
    packet_match (*match)(receiver_core *r, const mcfec_packet *p, extent place);
    /* When a place was first heard of, or its packet received. */
    int64_t (*seen_ns)(const receiver_core *r, int64_t place);
    bool (*has_received)(const receiver_core *r, int64_t place);
    /* Both deliver what the packet lets them recover. */
    void (*add_source)(receiver_core *r, const mcfec_packet *p, extent place);
    mcfec_status (*add_repair)(receiver_core *r, const mcfec_packet *p, extent place);
    /* Only for a scheme that sets withheld_until_ns, when that has come. */
    void (*stop_withholding)(receiver_core *r);
} receiver_ops;

enum {
    RECENT_REPAIRS = 256
};

struct receiver_core {
    const receiver_ops *ops;
    mcfec_receiver_config config;
    mcfec_receiver_stats stats;
    int64_t now_ns;
    delivery queue;
    journal log;
    bool started; /* it knows of a stream */
    extent last_source;
    size_t last_source_bytes;
    size_search search;
    unsigned faults; /* mismatches since repair last proved right */
    uint64_t recent_repairs[RECENT_REPAIRS];
    /* Until then, repair may bring back a packet that the history does not know was delivered. */
    int64_t wary_until_ns;
    prints delivered;
    int64_t withheld_until_ns; /* or MCFEC_NEVER */
    int64_t repair_ns;         /* when repair last came */
};

/* Returns NULL if memory is short. */
receiver_core *receiver_core_new(const receiver_ops *ops, const mcfec_receiver_config *config);
void receiver_core_free(receiver_core *receiver);

/* Counts a packet if its status says that it is dropped, and returns that. */
mcfec_status receiver_count_drop(receiver_core *receiver, mcfec_status status);

/* A place as it is on the wire, and so the same after a restart. */
static inline uint32_t receiver_wire_number(const receiver_core *r, int64_t place)
{
    return (uint32_t)(place & ((r->ops->unit << r->ops->number_bits) - 1));
}

/* Which of the packets that were delivered this one is, or -1. */
static inline int64_t receiver_find_delivered(const receiver_core *r, const mcfec_packet *packet,
                                              extent place, int64_t from)
{
    return prints_find(&r->delivered, packet, receiver_wire_number(r, place.first), from);
}

/* Queues a packet in its place or, as a stray, out of order. */
mcfec_status receiver_deliver(receiver_core *receiver, const mcfec_packet *packet, extent place);
mcfec_status receiver_deliver_stray(receiver_core *receiver, const mcfec_packet *packet,
                                    extent place);

/* Notes that no packet has this place. */
void receiver_skip(receiver_core *receiver, extent place);

/* Lets all waiting packets go, and starts a new order at this place. */
void receiver_restart_order(receiver_core *receiver, int64_t expected);

/* Words for the log, on a packet that is given up now. */
const char *receiver_why_lost(const receiver_core *receiver);

/* Tells the logger, which must be on, of the gaps that are a budget old. */
void receiver_log_losses(receiver_core *receiver, int64_t now_ns);

static inline bool receiver_is_too_late(const receiver_core *r, const mcfec_packet *rebuilt)
{
    const int64_t doubt_ns = r->config.passes_doubtful ? r->config.latency_ns / 2 : 0;

    return r->now_ns - rebuilt->time_ns > r->config.latency_ns + doubt_ns;
}

/* Delivers a rebuilt packet, whose time is the earliest at which it could have arrived, unless it
 * is late or repair is not to be trusted. Counts it, and returns whether it was delivered. */
bool receiver_recover(receiver_core *receiver, const mcfec_packet *packet, extent place);

/* `reach` is the age of the oldest packet that repair covers. Call this as each one comes. */
static inline void receiver_advance_reach(const receiver_core *r, peak *reach)
{
    peak_advance(reach, r->now_ns, 8 * r->config.latency_ns, r->config.latency_ns);
}

/* The earliest that a lost packet could have arrived, given that repair covered it at `covered_ns`,
 * that it was still to come at `after_ns`, and that it had been sent by `seen_ns`. */
static inline int64_t receiver_birth_ns(const receiver_core *r, int64_t covered_ns,
                                        int64_t after_ns, int64_t seen_ns, const peak *reach)
{
    const int64_t budget_ns = r->config.latency_ns;

    /* If the reach sets no useful bound, take a long silence for a pause and not a fade. */
    if (peak_ns(reach) >= budget_ns && seen_ns - after_ns > budget_ns)
        after_ns = seen_ns - budget_ns / 2;
    return max64(after_ns, covered_ns - peak_ns(reach));
}

void receiver_assume_size(receiver_core *receiver, unsigned symbol_bytes);

/* The packets that begin in this range have turned out to have symbols of this size. */
void receiver_resize(receiver_core *receiver, extent range, unsigned symbol_bytes);

/* Counts equations that contradict each other, or solve to an impossible packet. While the size is
 * on trial, that is at first taken to be the cause. */
void receiver_contradiction(receiver_core *receiver, unsigned symbol_bytes, bool on_trial);

/* Notes a repair packet's header, and returns whether it has come before. */
bool receiver_repeats(receiver_core *receiver, const uint8_t *header, size_t bytes);

static inline void receiver_size_mismatch(receiver_core *receiver)
{
    receiver->stats.size_mismatches++;
    receiver->faults++;
}

static inline void receiver_code_mismatch(receiver_core *receiver)
{
    receiver->stats.code_mismatches++;
    receiver->faults++;
}

/* One fault is a damaged packet. Several in a row mean that the two ends disagree, and then a
 * solution that looks right is only luck. */
static inline bool receiver_trusts_repair(const receiver_core *receiver)
{
    return receiver->faults < 3;
}

/* Whether something that happened then is too old to belong to packets that arrive now. */
static inline bool receiver_is_stale(const receiver_core *receiver, int64_t then_ns)
{
    return receiver->now_ns - then_ns > 2 * receiver->config.latency_ns;
}

/* Whether the packet at this place, which came then, may be the neighbour of one that comes now. */
static inline bool receiver_has_just_had(const receiver_core *r, int64_t place, int64_t then_ns)
{
    return place == r->last_source.first || r->now_ns - then_ns <= r->config.latency_ns / 8;
}
