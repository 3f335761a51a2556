/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How many repair symbols to put in a packet. Fewer cost more headers; more make each loss and each
 * wait count for more. */
#pragma once

#include "util/util.h"

#include <math.h>

enum {
    USUAL_PDU_BYTES = 498 /* of the TR's bearer */
};

static inline size_t symbols_in_pdus(size_t pdus, size_t header_bytes, size_t symbol_bytes)
{
    return (pdus * USUAL_PDU_BYTES - MCFEC_IP_UDP_BYTES - header_bytes) / symbol_bytes;
}

/* For `symbols` to be sent in a time that should see about `packets` packets. A packet that spans
 * two PDUs is lost twice as often, so it outgrows one only at a high rate, and then fills the last.
 */
static inline double symbols_per_repair_packet(double symbols, double packets, size_t header_bytes,
                                               size_t symbol_bytes)
{
    const double one_pdu = (double)symbols_in_pdus(1, header_bytes, symbol_bytes);
    const double wanted = max_double(
        1, round(max_double(min_double(symbols / packets, one_pdu), symbols / (4 * packets))));

    if (wanted <= one_pdu || wanted > UINT16_MAX)
        return wanted;

    const size_t bytes = MCFEC_IP_UDP_BYTES + header_bytes + (size_t)wanted * symbol_bytes;
    return (double)symbols_in_pdus((bytes - 1) / USUAL_PDU_BYTES + 1, header_bytes, symbol_bytes);
}
