/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the highest code rate, and the window, at which sliding-window FEC meets a goal. */
#pragma once

#include "sim/plan/window_model.h"

typedef enum window_policy {
    WINDOW_TUNED,
    WINDOW_OF_TR,     /* TR 26.881 clause 11.1.1.5, with its linear system size */
    WINDOW_AUTOMATIC, /* what a sender does when it is given none */
} window_policy;

typedef struct window_search {
    const recording *recording;
    stream_layout layout;
    int64_t budget_pdus;
    window_policy policy;
    unsigned tr_system;
    double goal;
    bool cautious; /* the whole confidence interval must meet the goal */
    int min_percent;
} window_search;

typedef struct window_choice {
    int percent; /* of the bearer for source packets; 0 if the goal is out of reach */
    window_rule rule;
    loss_rate loss;
} window_choice;

/* The best window at one rate. Its loss may be cut short if it is over `give_up`. */
window_choice window_search_at(const window_search *s, int percent, double give_up);

window_choice window_search_best(const window_search *s, int max_percent);
