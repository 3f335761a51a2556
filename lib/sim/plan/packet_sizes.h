/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sizes of packets and symbols that are worth trying on a bearer. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/sender.h>

enum {
    PACKET_SIZES_MAX_MTUS = 3,
    PACKET_SIZES_MAX_SYMBOLS = 5,
};

/* Payloaders' mtus whose packets fill whole PDUs once RLC's trailer and `added_bytes` are on. They
 * then lie on the PDUs' grid, and each is lost only with its own. Returns how many. */
size_t packet_sizes_list_mtus(size_t mtus[PACKET_SIZES_MAX_MTUS], unsigned pdu_bytes,
                              size_t added_bytes);

/* RLC symbol sizes that waste little on padding and headers. Returns how many. The last
 * one takes the fewest PDUs, which is what counts on a full bearer. */
size_t packet_sizes_list_symbols(unsigned sizes[PACKET_SIZES_MAX_SYMBOLS], const stream *s,
                                 unsigned pdu_bytes, int64_t latency_ns);
