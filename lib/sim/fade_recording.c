/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/fade_recording.h"

#include <stdlib.h>

bool recording_make(recording *r, const mcfec_channel_config *channel, int64_t pdus)
{
    mcfec_channel_config config = *channel;

    /* All packets are offered at once, and each fills one PDU. */
    config.queue_ns = MCFEC_NEVER;

    mcfec_channel *bearer = mcfec_channel_new(&config);
    *r = (recording){ bearer ? malloc((size_t)pdus) : NULL, pdus, config.pdu_bytes };
    for (int64_t i = 0, arrival_ns; r->lost && i < pdus; i++)
        r->lost[i] = mcfec_channel_send(bearer, config.pdu_bytes - MCFEC_IP_UDP_BYTES, 0,
                                        &arrival_ns) != MCFEC_PASSED;
    mcfec_channel_free(bearer);
    return r->lost;
}
