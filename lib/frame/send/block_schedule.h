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
