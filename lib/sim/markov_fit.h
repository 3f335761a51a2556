/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Estimates the two-state model behind a loss trace. */
#pragma once

#include <mcfec/channel.h>

enum {
    FIT_MAX_STEPS = 2000000
};

typedef struct markov_fit {
    mcfec_markov model;
    size_t entries; /* those used: the first FIT_MAX_STEPS steps */
    double mean_loss;
    bool bursty; /* whether two states explain the trace better than independent losses do */
} markov_fit;

/* What was sent while the state stood still, which may be nothing. */
typedef struct fit_step {
    uint8_t sent, lost;
} fit_step;

/* For up to FIT_MAX_STEPS. Returns false if memory is short. */
bool markov_fit_steps(markov_fit *fit, const fit_step *steps, size_t count);

/* The state steps once for every `per_step` entries, 1 to 255. Returns false if memory is short. */
bool markov_fit_trace(markov_fit *fit, const uint8_t *trace, size_t length, unsigned per_step);
