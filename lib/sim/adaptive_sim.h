/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A stream to many receivers, each with fades of its own, whose reports may steer the repair. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/channel.h>
#include <mcfec/feedback.h>

#define ADAPTIVE_SIM_STEP_NS (250 * MCFEC_MS)

/* The sums are since the start, and over all receivers. */
typedef struct adaptive_sim_moment {
    int64_t time_ns;
    double code_rate;                               /* from now on */
    double sent, lost_before, lost_after;           /* source packets */
    double media_bytes, repair_bytes, report_bytes; /* the first two once, with all headers */
} adaptive_sim_moment;

typedef struct adaptive_sim {
    const stream *stream;
    int64_t packets;
    mcfec_sender_config sender;
    mcfec_channel_config channel; /* of the first receiver */
    size_t receivers;
    bool decodes;                              /* with the real receiver, and not an ideal one */
    const mcfec_controller_config *controller; /* or NULL for a fixed rate */
    /* Called at each step, and at the end */
    void (*watch)(void *cookie, const adaptive_sim_moment *moment);
    void *cookie;
} adaptive_sim;

/* Returns NULL, or what went wrong. */
const char *adaptive_sim_run(const adaptive_sim *t);
