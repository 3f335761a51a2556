/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a block sender learns of its video from the times of packets, to choose where blocks end. */
#pragma once

#include "frame/send/block_schedule.h"

/* It starts out zero. */
typedef struct frame_rhythm {
    int64_t latest_ns, interval_ns;  /* the second is the latest silence between two frames */
    int64_t key_ns, key_interval_ns; /* the second is 0 until there have been two key frames */
    bool has_key;
} frame_rhythm;

static inline void rhythm_add_packet(frame_rhythm *r, const mcfec_sender_config *config,
                                     int64_t now_ns)
{
    const int64_t silence_ns = now_ns - r->latest_ns;

    r->latest_ns = now_ns;
    if (silence_ns > BLOCK_FRAME_GAP_NS && silence_ns <= config->latency_ns)
        r->interval_ns = silence_ns;
}

static inline void rhythm_add_key_frame(frame_rhythm *r, int64_t time_ns)
{
    r->key_interval_ns = r->has_key ? time_ns - r->key_ns : 0;
    r->key_ns = time_ns;
    r->has_key = true;
}

/* For a block that opens now. */
static inline int64_t rhythm_block_ns(const frame_rhythm *r, const mcfec_sender_config *config,
                                      int64_t now_ns)
{
    return block_best_duration_ns(config, r->key_ns + r->key_interval_ns - now_ns,
                                  r->key_interval_ns);
}
