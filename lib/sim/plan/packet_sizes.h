/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sizes of packets and symbols that are worth trying on a bearer. */
#pragma once

#include "sim/packet_stream.h"

#include <mcfec/sender.h>

enum {
    PACKET_SIZES_MAX_MTUS = 3,
    PACKET_SIZES_MAX_SYMBOLS = 5,
};

/* Payloaders' mtus whose packets fill whole PDUs once any trailer of RLC's and `added_bytes` are
 * on. They then lie on the PDUs' grid, and each is lost only with its own. Returns how many. */
size_t packet_sizes_list_mtus(size_t mtus[PACKET_SIZES_MAX_MTUS], unsigned pdu_bytes,
                              mcfec_framing framing, size_t added_bytes);

/* RLC symbol sizes that waste little on padding and headers. The PDU size, framing and times are
 * those of `tx`. Returns how many. The last one takes the fewest PDUs, which is what counts on a
 * full bearer. */
size_t packet_sizes_list_symbols(unsigned sizes[PACKET_SIZES_MAX_SYMBOLS], const stream *s,
                                 const mcfec_sender_config *tx);

/* What a repair packet of RLC or of a Raptor code has besides its symbols. */
unsigned packet_sizes_repair_header_bytes(const mcfec_sender_config *tx);
