/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The two-state chain of TR 26.881 clause 8.2. */
#pragma once

#include <mcfec/channel.h>

typedef struct markov_chain {
    const mcfec_leg *legs; /* or NULL if the model stays */
    int64_t journey_steps, leg_end;
    mcfec_markov model;
    uint64_t state_key, loss_key;
    int64_t step;
    bool bad;
} markov_chain;

/* Returns false if a value is out of range. */
bool markov_init(markov_chain *chain, const mcfec_channel_config *config);

/* Whether a PDU sent at this step is lost. Steps never go back. The answer depends on the seed,
 * the step and the PDU's number alone, and not on what was asked before. */
bool markov_loses(markov_chain *chain, int64_t step, uint64_t pdu);
