/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What one user of the network receives. Both functions return false if memory is short. */
#pragma once

#include "sim/radio/link.h"

#include <stdbool.h>

/* From a few thousand unrelated instants, which is quick and says nothing of bursts. */
typedef struct reception_survey {
    float tail_db, median_db; /* of the effective SINR for 64QAM; the tail is its lowest 0.25% */
    int mcs;                  /* the highest that loses no more than the target, or -1 */
} reception_survey;

bool reception_take_survey(const link_model *link, const network_user *user, double target,
                           reception_survey *survey);

/* For each subframe of 1 ms, the MCSs that lose its block, as bits. */
bool reception_record(const link_model *link, const network_user *user, double speed_kmh,
                      uint32_t *losses, int64_t subframes);
