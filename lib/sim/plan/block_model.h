/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Block FEC on the schedules of TR 26.881 annex A, by counting packets. */
#pragma once

#include "sim/fade_recording.h"
#include "sim/loss_counter.h"

#include <mcfec/sender.h>

typedef struct block_shape {
    mcfec_block_mode mode;
    int k, n;           /* packets; k is 0 if there is no such block */
    int raptor_symbols; /* in a packet, for the TR's failure formula; 0 for an ideal code */
    bool is_raptorq;    /* which has a formula of its own */
} block_shape;

/* The block that has this many repair packets within a budget. */
block_shape block_shape_for(block_shape kind, int budget_slots, int repair);

/* Sets the slots, from the block's first, of its source packets and then of its repair. */
void block_shape_slots(block_shape shape, int *slots);

/* Stops early once the share lost is sure to pass `give_up`. */
loss_rate block_model_run(const recording *r, int64_t packet_bytes, block_shape shape,
                          double give_up);

/* The annex's loop: adds repair packets, from this many on, until the goal is met. */
block_shape block_search(const recording *r, int64_t packet_bytes, block_shape kind,
                         int budget_slots, int min_repair, double goal);

enum {
    BLOCK_MODEL_MAX_N = 255
};
