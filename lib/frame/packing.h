/* How many repair symbols to put in a packet. Fewer cost more headers; more make each loss and each
 * wait count for more. */
#pragma once

#include <math.h>
#include <mcfec/common.h>

/* For `symbols` to be sent in a time that should see about `packets` packets. A packet that spans
 * two PDUs of the TR's bearer is lost twice as often, so it outgrows one only at a high rate. */
static inline double symbols_per_repair_packet(double symbols, double packets, size_t header_bytes,
                                               size_t symbol_bytes)
{
    const size_t one_pdu = (498 - MCFEC_IP_UDP_BYTES - header_bytes) / symbol_bytes;

    return fmax(1, round(fmax(fmin(symbols / packets, (double)one_pdu), symbols / (4 * packets))));
}
