/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What all parts of a receiver share, and what a framing must provide. */
#pragma once

#include "frame/receive/delivery.h"
#include "frame/receive/fingerprints.h"
#include "frame/receive/late_duplicates.h"
#include "frame/receive/memory_cap.h"
#include "frame/receive/peak.h"
#include "frame/receive/restart_detector.h"
#include "frame/receive/size_search.h"

#include <mcfec/receiver.h>

typedef struct framing_ops {
    size_t instance_bytes; /* of a struct that begins with mcfec_receiver, and starts out zero */
    bool (*init)(mcfec_receiver *r);
    void (*release)(mcfec_receiver *r); /* also after init has failed */
    /* A source packet's trailer follows its data. Counting the result is left to the caller. */
    mcfec_status (*push_source)(mcfec_receiver *r, const mcfec_packet *packet);
    mcfec_status (*push_repair)(mcfec_receiver *r, const mcfec_packet *packet);
    bool (*pull)(mcfec_receiver *r, int64_t now_ns, mcfec_packet *packet);
    int64_t (*next_ns)(const mcfec_receiver *r);
    void (*flush)(mcfec_receiver *r);

    /* The rest are for a scheme to call. This one takes a packet that it has solved, whose time is
     * the earliest at which it could have arrived. */
    void (*recover)(mcfec_receiver *r, const mcfec_packet *packet, extent place);
    /* No packet has these places. */
    void (*skip)(mcfec_receiver *r, extent place);
    /* The packets that begin in this range have turned out to have symbols of this size. */
    void (*resize)(mcfec_receiver *r, extent range, unsigned symbol_bytes);
} framing_ops;

enum {
    RECENT_REPAIRS = 256
};

struct mcfec_receiver {
    const framing_ops *framing;
    mcfec_receiver_config config;
    mcfec_receiver_stats stats;
    size_t trailer_bytes;
    int64_t now_ns;
    mcfec_logger *logger;
    void *log_cookie;
    delivery_totals held;
    delivery queue;
    fingerprints delivered;
    late_duplicates duplicates;
    uint64_t recent_repairs[RECENT_REPAIRS];
    int64_t repair_ns;          /* when repair last came */
    restart_detector *detector; /* of the numbers that repair has, unless they are RTP's */
    unsigned stray_repairs;     /* since one that fitted */
    int64_t last_source_first;  /* the place of the latest packet that the scheme was given */
    bool has_several_flows;     /* with trailers, and so neighbours may come far apart */
    size_search search;
    unsigned faults; /* mismatches since repair last proved right */
    int64_t
        withheld_until_ns; /* when the scheme is to give up waiting for a proof, or MCFEC_NEVER */
};

/* Writes a line to the logger. */
void receiver_log(const mcfec_receiver *r, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The same, if there is a logger. Otherwise the arguments are not worked out. */
#define RECEIVER_LOG(r, ...) ((r)->logger ? receiver_log(r, __VA_ARGS__) : (void)0)

/* Counts a packet if its status says that it is dropped, and returns that. */
mcfec_status receiver_count_drop(mcfec_receiver *r, mcfec_status status);

static inline bool receiver_has_trailers(const mcfec_receiver *r)
{
    return r->config.framing == MCFEC_FRAMING_TRAILER;
}

/* Tells the parts that are here. Streams and their detectors are the framing's to tell. */
void receiver_set_budget(mcfec_receiver *r, int64_t budget_ns);

/* Forgets which packets have come, so that the same ones are new again. */
void receiver_forget_packets(mcfec_receiver *r);

/* Notes a repair packet, and returns whether it has come lately. */
bool receiver_repeats(mcfec_receiver *r, const mcfec_packet *repair);

/* What is known of any packet that comes now. */
static inline evidence receiver_evidence(const mcfec_receiver *r)
{
    const int64_t lag_ns = late_duplicates_lag_ns(&r->duplicates, &r->delivered, r->now_ns);

    return (evidence){ .may_be_belated =
                           lag_ns || late_duplicates_are_coming(&r->duplicates, r->now_ns),
                       .may_fill_fade =
                           late_duplicates_are_in_gap(&r->duplicates, &r->delivered, r->now_ns),
                       .lag_ns = lag_ns };
}

/* Counts a verdict on repair, and returns the status for a packet that is not to be used. */
mcfec_status receiver_count_repair(mcfec_receiver *r, verdict v);

void receiver_assume_size(mcfec_receiver *r, unsigned symbol_bytes);

/* Counts equations that contradict each other, or solve to an impossible packet. While the size is
 * on trial, that is at first taken to be the cause. */
void receiver_contradiction(mcfec_receiver *r, unsigned symbol_bytes, bool on_trial);

static inline void receiver_size_mismatch(mcfec_receiver *r)
{
    r->stats.size_mismatches++;
    r->faults++;
}

static inline void receiver_code_mismatch(mcfec_receiver *r)
{
    r->stats.code_mismatches++;
    r->faults++;
}

/* One fault is a damaged packet. Several in a row mean that the two ends disagree, and then a
 * solution that looks right is only luck. */
static inline bool receiver_trusts_repair(const mcfec_receiver *r)
{
    return r->faults < 3;
}

/* Whether something that happened then is too old to belong to packets that arrive now. */
static inline bool receiver_is_stale(const mcfec_receiver *r, int64_t then_ns)
{
    return r->now_ns - then_ns > 2 * r->config.latency_ns;
}

/* Whether the packet at this place, which came then, may be the neighbour of one that comes now. */
static inline bool receiver_has_just_had(const mcfec_receiver *r, int64_t place, int64_t then_ns)
{
    return place == r->last_source_first ||
           r->now_ns - then_ns <= r->config.latency_ns / (r->has_several_flows ? 2 : 8);
}

/* `reach` is the age of the oldest packet that repair covers. Call this as each one comes. */
static inline void receiver_advance_reach(const mcfec_receiver *r, peak *reach)
{
    peak_advance(reach, r->now_ns, 8 * r->config.latency_ns, r->config.latency_ns);
}

/* The earliest that a lost packet could have arrived, given that repair still covers it at
 * `covered_ns`, that it was still to come at `after_ns`, and that it had been sent by `seen_ns`. */
static inline int64_t receiver_birth_ns(const mcfec_receiver *r, int64_t covered_ns,
                                        int64_t after_ns, int64_t seen_ns, const peak *reach)
{
    const int64_t budget_ns = r->config.latency_ns;
    const int64_t sure_ns = max64(after_ns, covered_ns - max64(peak_ns(reach), budget_ns));

    /* If the reach is too long to be of use, a long silence is taken for a pause and not a fade. */
    if (peak_ns(reach) > budget_ns && seen_ns - after_ns > budget_ns)
        after_ns = seen_ns - budget_ns / 2;

    /* What is only likely may let a packet pass, but gives it no time to wait behind a gap. */
    const int64_t likely_ns = max64(after_ns, covered_ns - peak_ns(reach));
    return max64(sure_ns, min64(likely_ns, r->now_ns - budget_ns));
}
