/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a repair flow to the settings of libmcfec. */
#include "support/fec_code.h"

void mcfec_repair_flow_get_sender_config(const McfecRepairFlow *repair, mcfec_sender_config *config)
{
    mcfec_sender_config_init(config, repair->code.scheme);
    config->framing = repair->code.framing;
    config->symbol_bytes = repair->symbol_bytes;
    config->latency_ns = repair->window_ms * MCFEC_MS;
    config->repair_window_ns = repair->long_window_ms * MCFEC_MS;
    config->kmax = repair->kmax;
    config->repair_payload_type = (guint8)MAX(repair->payload_type, 0);
    config->repair_bitrate = repair->bitrate;
    config->repair_bitrate_is_net = repair->bitrate_is_net;
    config->mtu_bytes = code_usual_mtu(repair->code, repair->symbol_bytes);
    config->auto_density = true;
}

void mcfec_repair_flow_get_receiver_config(const McfecRepairFlow *repair,
                                           mcfec_receiver_config *config)
{
    mcfec_receiver_config_init(config, repair->code.scheme);
    config->framing = repair->code.framing;
    config->symbol_bytes = repair->symbol_bytes;
    config->latency_ns = repair->window_ms * MCFEC_MS;
    config->repair_window_ns = repair->long_window_ms * MCFEC_MS;
    if (!code_is_sequenced(repair->code))
        return;
    config->kmax = repair->kmax;
    config->repair_is_bare = repair->payload_type < 0;
    config->repair_has_format_a = repair->code.scheme == MCFEC_RAPTORQ && !repair->has_format_b;
}
