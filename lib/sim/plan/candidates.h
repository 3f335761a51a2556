/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a plan for a real stream is asked for, and the senders that it chooses from. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/channel.h>
#include <mcfec/sender.h>

enum {
    MAX_CANDIDATES = 24
};

typedef struct stream_request {
    mcfec_channel_config channel; /* with a bitrate, or scheduling periods of whole ms */
    int64_t latency_ns;
    int64_t repair_window_ns; /* if it is set, the code is RLC */
    mcfec_framing framing;    /* any but trailers is for RLC alone */
    double target;
    unsigned schemes;      /* a bit for each that may be used */
    unsigned symbol_bytes; /* or 0 for the planner to choose */
    bool counts_frames;    /* the target is a share of frames, and not of packets */
    bool fills;            /* repair takes all that the media leaves of the bearer */
    bool keeps_block_mode; /* a block's repair may only be spread over the next block */
    bool is_quick;         /* a rough answer by the model alone, in a tenth of the time */
} stream_request;

/* With all but the rate set. Returns how many. */
size_t candidates_list(mcfec_sender_config list[MAX_CANDIDATES], const stream_request *rq,
                       const stream *s);

/* Sets the rate of one of them, or with 0 has it fill the bearer. */
void candidate_set_rate(mcfec_sender_config *c, const stream_request *rq, double code_rate);
