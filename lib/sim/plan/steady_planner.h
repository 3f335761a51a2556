/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the settings that carry the most media over a channel, within a budget and a loss target.
 */
#pragma once

#include "sim/steady_sim.h"

enum {
    PLAN_RTP_BYTES = 12,
    PLAN_MIN_PACKET_BYTES = 64,
    PLAN_MAX_PACKET_BYTES = 9000,
    PLAN_MIN_PERCENT = 10,
};

typedef struct plan_request {
    mcfec_channel_config channel; /* with a bitrate */
    int64_t latency_ns;
    double target;
    /* The largest source and repair packets on the bearer, all headers counted, and the symbol.
     * Each may be 0 for the planner to choose. */
    int packet_bytes, repair_bytes, symbol_bytes;
} plan_request;

typedef struct plan {
    const char *fault;
    bool reached;
    int64_t needed_latency_ns; /* if not reached: a budget that would be enough, or 0 if none is */
    paced_link link;
    double source_share; /* of the bearer */
    double code_rate;    /* the source share of all symbols */
    double media_rate;   /* bit/s of RTP payload */
    loss_rate loss;
    double block_media_rate; /* what an ideal block code would carry in packets of the same size */
} plan;

plan plan_make(const plan_request *request);
