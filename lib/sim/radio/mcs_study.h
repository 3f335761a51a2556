/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* MCS dimensioning (3GPP TR 26.881 clause 10.4): for each MCS and FEC, the rate that a given share
 * of the network's users get.
 *
 * A short survey ranks all users. Those who may be at the edge of that share are then followed
 * through time, and the real codec is run for the one who is. Stages come in order; the jobs of one
 * may run in any order, and in as many threads. */
#pragma once

#include "sim/fade_recording.h"
#include "sim/radio/reception.h"

#define STUDY_TARGET_LOSS 1e-3

enum {
    STUDY_MAX_FECS = 15,
    STUDY_MAX_LATENCY_MS = 4000,
};

typedef struct study_config {
    network_config network;
    link_config link;
    double speed_kmh, coverage;
    unsigned users;
    int latency_ms;    /* the budget to choose for */
    double duration_s; /* to follow a user for; 0 follows the speed */
    unsigned most_followed, rank_margin;
} study_config;

typedef enum fec_kind {
    FEC_NONE,
    FEC_RLC,
    FEC_IDEAL_BLOCK,
} fec_kind;

typedef struct study_fec {
    fec_kind kind;
    int latency_ms;
} study_fec;

typedef enum study_stage {
    STUDY_SURVEY,
    STUDY_FOLLOW,
    STUDY_CONFIRM,
    STUDY_STAGES,
} study_stage;

typedef struct surveyed_user {
    double x_km, y_km;
    reception_survey survey;
} surveyed_user;

typedef struct study_result {
    double code_rate; /* 0 if the target is out of reach */
    double raw_loss;  /* before FEC, */
    unsigned user;    /* for this user at the edge */
} study_result;

typedef struct study_choice {
    int mcs, fec;
    double bitrate;
} study_choice;

typedef struct study {
    study_config config;
    link_model link;
    int64_t subframes;
    study_fec fecs[STUDY_MAX_FECS]; /* by kind, and then by latency */
    int fec_count;
    surveyed_user *users;
    unsigned followed, edge; /* how many are, and how many of those may go uncovered */
    study_result (*by_user)[LINK_MCS_COUNT][STUDY_MAX_FECS];
    study_result results[LINK_MCS_COUNT][STUDY_MAX_FECS];
    study_choice unconfirmed[LINK_MCS_COUNT * STUDY_MAX_FECS];
} study;

void study_config_init(study_config *config);

/* These fail only if memory is short, or the codec gave a wrong packet. */
study *study_new(const study_config *config);
bool study_begin_stage(study *s, study_stage stage, unsigned *jobs);
bool study_run_job(study *s, study_stage stage, unsigned job);
void study_free(study *s);

/* What is left for the application, in bit/s. Only RLC is charged for its headers. */
double study_bitrate(const study *s, int mcs, int fec);

/* The best MCS for one FEC, and the best pair that can be built within the budget. */
study_choice study_best_mcs(const study *s, int fec);
study_choice study_best(const study *s);

/* One user's losses on one MCS. Free `lost` afterwards. */
bool study_record(const study *s, unsigned user, int mcs, recording *r);
