/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs the library's own sender and receiver on full-size packets, and compares what comes out. */
#pragma once

#include "sim/plan/block_model.h"
#include "sim/plan/window_model.h"

#include <mcfec/receiver.h>

typedef struct steady_sim_result {
    const char *fault; /* NULL, or why the loss means nothing */
    loss_rate loss;
} steady_sim_result;

/* One packet in each slot of a bearer, as in TR 26.881 clause 10.3. */
typedef struct slotted_link {
    const recording *recording;
    int64_t packet_bytes, slot_ns;
    int budget_slots;
    unsigned symbol_bytes, symbols; /* of each packet */
} slotted_link;

steady_sim_result steady_sim_window(const slotted_link *link, int percent, window_rule rule);

/* Raptor is slow, so after `whole_slots` it gets only the blocks whose fate is in doubt: those that
 * lost a source packet, and received k or k + 1 packets. */
steady_sim_result steady_sim_blocks(const slotted_link *link, block_shape shape,
                                    int64_t whole_slots);

/* Evenly paced packets through sender, channel and receiver, just as the elements would do it. */
typedef struct paced_link {
    mcfec_sender_config sender;
    mcfec_channel_config channel;
    size_t payload_bytes;
    int64_t interval_ns;
} paced_link;

steady_sim_result steady_sim_paced(const paced_link *link, int64_t packets);
