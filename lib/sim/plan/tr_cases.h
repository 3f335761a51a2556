/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The 54 MCVideo cases of TR 26.881 clause 10.3, and the most media that each scheme carries. */
#pragma once

#include "sim/fade_recording.h"
#include "sim/loss_counter.h"

#include <mcfec/sender.h>

#define CASE_TARGET_LOSS 1e-3

enum {
    CASE_COUNT = 54,
    CASE_MAX_CURVE_POINTS = 8,
};

typedef struct tr_case {
    int number; /* from 1 */
    const char *channel;
    int latency_ms;
    int mode; /* 1 to 3, as in clause 11.1.1.5 */
    int packet_bytes, payload_bytes;
    int bitrate;
} tr_case;

tr_case tr_case_of(int number);

typedef enum case_scheme {
    CASE_RLC_TR,
    CASE_RLC,
    CASE_RS_BEGINNING,
    CASE_RS_DURING,
    CASE_RAPTOR_DURING,
    CASE_RAPTOR,
    CASE_RLC_AUTO,
    CASE_RAPTORQ,
    CASE_SCHEMES,
} case_scheme;

typedef struct curve_point {
    double code_rate;
    loss_rate loss;
} curve_point;

typedef struct case_result {
    const char *fault;
    double code_rate;  /* 0 if the target is out of reach */
    double media_rate; /* bit/s of RTP payload */
    loss_rate loss;
    /* The TR's T, G, K and N, the last two in symbols. What does not apply is 0. */
    int symbol_bytes, symbols_per_packet, block_k, block_n, window;
    mcfec_block_mode mode;
    int curve_points;
    curve_point curve[CASE_MAX_CURVE_POINTS];
} case_result;

/* Settings are searched for on one set of fades, and reported on another. */
typedef struct case_run {
    tr_case tr;
    recording tuning, reporting;
} case_run;

/* Returns false if memory is short. */
bool case_run_open(case_run *run, int number, double hours, uint64_t seed);
void case_run_close(case_run *run);

case_result case_run_scheme(const case_run *run, case_scheme scheme, bool with_curve);
