/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RTP packets that come again after the ledger has forgotten them. They are a late copy, as over a
 * second path, unless the stream's opening comes again and the stream itself has ceased: then its
 * sender has started over with the same packets. */
#pragma once

#include "frame/receive/receiver_core.h"
#include "frame/wire/rtp.h"

enum {
    REPLAY_OPENING_PACKETS = 16
};

typedef struct replay {
    /* The first few packets, if their numbers follow each other, end here among the prints. */
    int64_t opening_end;
    uint16_t opening_packets, opening_next;
    int64_t original_ns; /* when the latest new packet came */
    int64_t reopened_ns; /* when the opening came again, with no new packet since, or MCFEC_NEVER */
    int64_t matched;
} replay;

typedef enum replay_verdict {
    REPLAY_NEW,
    REPLAY_COPY,
    REPLAY_RESTART,
} replay_verdict;

static inline void replay_forget(replay *p, receiver_core *r)
{
    prints_forget(&r->delivered);
    memset(r->recent_repairs, 0, sizeof(r->recent_repairs));
    *p = (replay){ .opening_end = r->delivered.end, .reopened_ns = MCFEC_NEVER };
}

static inline void replay_note_delivery(replay *p, receiver_core *r, const mcfec_packet *packet)
{
    const uint16_t sequence = rtp_sequence(packet->data);

    if (r->delivered.end == p->opening_end && p->opening_packets < REPLAY_OPENING_PACKETS &&
        (!p->opening_packets || sequence == p->opening_next)) {
        p->opening_end++;
        p->opening_packets++;
        p->opening_next = sequence + 1;
    }
    prints_add(&r->delivered, packet, 0, r->now_ns);
    p->original_ns = r->now_ns;
    p->reopened_ns = MCFEC_NEVER;
}

static inline replay_verdict replay_judge(replay *p, const receiver_core *r,
                                          const mcfec_packet *packet)
{
    const int64_t index = prints_find(&r->delivered, packet, 0, p->matched);

    if (index < 0)
        return REPLAY_NEW;
    p->matched = index;
    if (packet->recovered)
        return REPLAY_COPY;
    if (index < p->opening_end)
        p->reopened_ns = min64(p->reopened_ns, r->now_ns);
    if (p->reopened_ns == MCFEC_NEVER)
        return REPLAY_COPY;
    return receiver_is_stale(r, p->original_ns) ||
                   r->now_ns - p->reopened_ns > r->config.latency_ns / 2
               ? REPLAY_RESTART
               : REPLAY_COPY;
}
