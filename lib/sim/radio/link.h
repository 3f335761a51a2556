/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a faded subframe to the fate of its transport block, for each MCS.
 *
 * The tones' SINRs become one effective SINR by way of their mean mutual information. A block is
 * lost if that, give or take a normal error, is under the SINR at which its modulation carries its
 * code rate plus a gap. */
#pragma once

#include "sim/radio/fading.h"

enum {
    LINK_MCS_COUNT = 29,
    LINK_MODULATIONS = 3, /* QPSK, 16QAM and 64QAM */
    LINK_LEVELS = 26 * 32,
    LINK_ERRORS = 8192,
};

typedef struct link_config {
    double gap_db;   /* from a modulation's capacity to where 10% of blocks are lost */
    double width_db; /* the deviation of the error */
    double evm;      /* of the transmitters, as a ratio of amplitudes */
} link_config;

typedef struct link_model {
    link_config config;
    double information[LINK_MODULATIONS][LINK_LEVELS]; /* for each coded bit */
    float threshold_db[LINK_MCS_COUNT];                /* where half of all blocks are lost */
    float errors_db[LINK_ERRORS];                      /* equally likely */
} link_model;

typedef struct effective_sinr {
    float db[LINK_MODULATIONS];
} effective_sinr;

void link_config_init(link_config *config);
void link_init(link_model *link, const link_config *config);

/* TS 36.213 tables 7.1.7.1-1 and 7.1.7.2.1-1, for 25 resource blocks. */
static inline int link_modulation(int mcs)
{
    return (mcs >= 10) + (mcs >= 17);
}

int link_block_bytes(int mcs);

/* The SINR without fading at which 10% of blocks of this code rate are lost. */
double link_required_db(const link_model *link, int modulation, double code_rate);

/* The antennas are combined at maximal ratio. */
effective_sinr link_measure(const link_model *link, const tone_gains gains[FADING_ANTENNAS]);

/* Which MCSs lose their block, as bits. The same draw serves them all. */
uint32_t link_losses(const link_model *link, effective_sinr sinr, uint64_t random);
