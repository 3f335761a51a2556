/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/sim_decoder.h"

mcfec_receiver_config sim_decoder_config(const mcfec_sender_config *tx)
{
    mcfec_receiver_config rx;

    mcfec_receiver_config_init(&rx, tx->scheme);
    rx.framing = tx->framing;
    rx.symbol_bytes = tx->symbol_bytes;
    rx.latency_ns = tx->latency_ns;
    rx.repair_window_ns = tx->repair_window_ns;
    return rx;
}

bool sim_decode(mcfec_receiver *receiver, const sim_sender *sender, const air_packet *packet,
                int64_t now_ns, sim_play_fn *play, void *data)
{
    bool is_right = true;

    if (packet->number < 0)
        mcfec_receiver_push_repair(receiver, packet->data, packet->bytes, now_ns);
    else
        mcfec_receiver_push_source(receiver, packet->flow, packet->data, packet->bytes, now_ns,
                                   NULL);
    for (mcfec_packet p; mcfec_receiver_pull(receiver, now_ns, &p);) {
        const int64_t number = p.recovered ? sim_sender_identify(sender, &p) : packet->number;

        if (number >= 0)
            play(data, number, p.recovered, now_ns);
        is_right &= number >= 0;
    }
    return is_right;
}
