/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When a block closes, and when its repair is sent (TR 26.881 annex A). */
#pragma once

#include "util/util.h"

#include <mcfec/sender.h>

typedef struct block_times {
    int64_t opened_ns, latest_ns; /* its first and last packet */
    int64_t closed_ns;
    unsigned packets;
    unsigned latest_period_packets; /* those in the scheduling period of the last */
} block_times;

void block_times_add(block_times *t, const mcfec_sender_config *config, int64_t now_ns);

/* Whether blocks end with frames, and their repair waits for the bearer and fills its PDUs. Only
 * the Raptor codes with trailers can have blocks and repair packets of any length. */
bool block_follows_bearer(const mcfec_sender_config *config);

/* Packets that are closer than this are of one frame. */
#define BLOCK_FRAME_GAP_NS (2 * MCFEC_MS)

/* Whether that would leave blocks long enough. An interval of key frames is 0 if it is not known.
 */
bool block_can_end_at_key_frame(const mcfec_sender_config *config, int64_t age_ns,
                                int64_t key_interval_ns);

/* In the place of block_duration_ns() on a known bearer. */
int64_t block_best_duration_ns(const mcfec_sender_config *config, int64_t to_key_frame_ns,
                               int64_t key_interval_ns);

/* In the place of block_closes_ns() there, where frames come `interval_ns` apart. */
int64_t block_closes_with_frame_ns(const block_times *t, int64_t duration_ns, int64_t interval_ns);

/* In the place of block_repair_ns() there: when this share of a block's repair should have gone. */
int64_t block_paced_ns(const block_times *t, const mcfec_sender_config *config, double share);

/* How long a block takes packets, if its count does not close it first. */
int64_t block_duration_ns(const mcfec_sender_config *config);

/* When an open block closes if no further packet comes. A packet at that time is too late for it.
 */
int64_t block_closes_ns(const block_times *t, const mcfec_sender_config *config, unsigned k);

/* The first and the last time for a closed block's repair. */
int64_t block_ready_ns(const block_times *t, const mcfec_sender_config *config);
int64_t block_deadline_ns(const block_times *t, const mcfec_sender_config *config);

/* When one of `count` repair packets is due. The first `extra` only make up for fillers. */
int64_t block_repair_ns(const block_times *t, const mcfec_sender_config *config, unsigned index,
                        unsigned count, unsigned extra);
