/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a scheme's sender builds on, and what it must provide. */
#pragma once

#include "frame/send/inband_wrapper.h"
#include "frame/send/rate_limit.h"
#include "frame/send/sizing.h"
#include "util/ring.h"

typedef struct sender_ops {
    size_t instance_bytes; /* of a struct that begins with mcfec_sender, and starts out zero */
    const char *(*check)(const mcfec_sender_config *config);
    size_t (*max_protected_bytes)(const mcfec_sender *sender);
    void (*init)(mcfec_sender *sender);
    void (*release)(mcfec_sender *sender);
    /* Called after the configuration has changed. */
    void (*configured)(mcfec_sender *sender);
    /* Called before the first packet with a new symbol size. */
    void (*resized)(mcfec_sender *sender);
    /* Returns the trailer's length, or an mcfec_status. */
    int (*push)(mcfec_sender *sender, const mcfec_packet *packet, uint8_t *trailer);
    /* Optional: a key frame begins at this time. */
    void (*key_frame)(mcfec_sender *sender, int64_t time_ns);
    /* When the next step is due, or MCFEC_NEVER. */
    int64_t (*next_ns)(const mcfec_sender *sender);
    /* Takes that step. Returns the length of the repair packet that it made, or 0 for none. */
    size_t (*step)(mcfec_sender *sender);
    void (*flush)(mcfec_sender *sender);
} sender_ops;

struct mcfec_sender {
    const sender_ops *ops;
    mcfec_sender_config config;
    mcfec_sender_stats stats;
    sizing sizing;
    int64_t now_ns;
    int64_t next_ns; /* as the scheme last gave it */
    rate_limit limit;
    buffer repair; /* of mtu_bytes */
    inband_wrapper wrapper;
};
