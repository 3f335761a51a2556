/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library's own receiver at the far end of a sim_sender. It checks all that it recovers. */
#pragma once

#include "sim/sim_sender.h"

#include <mcfec/receiver.h>

#define SIM_WRONG_PACKET "a recovered packet differs from the one sent"

/* The settings that match a sender's. */
mcfec_receiver_config sim_decoder_config(const mcfec_sender_config *tx);

typedef void sim_play_fn(void *data, int64_t number, bool is_recovered, int64_t now_ns);

/* Gives an unordered receiver a packet that has arrived, and calls `play` for each source packet
 * that comes out. Returns false if one of those was never sent. */
bool sim_decode(mcfec_receiver *receiver, const sim_sender *sender, const air_packet *packet,
                int64_t now_ns, sim_play_fn *play, void *data);
