/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The in-band format, in which all packets are RTP. docs/reference/wire.md defines it. */
#pragma once

#include "rlc/equation.h"
#include "util/rtp.h"

enum {
    /* The kinds of packet that are the format's own */
    INBAND_REPAIR = 0x01,
    INBAND_WRAPPED = 0x02, /* a source packet that cannot go as it is */

    INBAND_REPAIR_HEADER_BYTES = MCFEC_INBAND_HEADER_BYTES + 13,
    INBAND_PAYLOAD_TYPE = 127,
    /* On Ethernet that leaves room for the longest SRTP tag. */
    INBAND_MTU_BYTES = 1456,
    /* That leaves 1,404 bytes, which is a packet of 1,400 in 1, 2, 3, 4 or 6 symbols. */
    INBAND_TABLE_RESERVED_BYTES = 23,
};

typedef struct inband_rtp {
    uint32_t ssrc;
    uint16_t sequence;
    uint8_t payload_type;
    int64_t time_ns;
} inband_rtp;

/* What a repair packet says of its symbols. */
typedef struct inband_repair {
    rlc_equation eq;
    unsigned symbol_bytes;
    int64_t latency_ns;
} inband_repair;

/* Writes MCFEC_INBAND_HEADER_BYTES. */
void inband_write_header(uint8_t *packet, unsigned kind, inband_rtp rtp);

/* Writes what follows that in a repair packet. */
void inband_write_repair(uint8_t *packet, const inband_repair *repair);

/* Returns a packet's kind and finds what follows it, or returns 0 if it is of neither kind. An RTP
 * session on the way may have added to the RTP header. */
unsigned inband_open(const mcfec_packet *packet, mcfec_packet *body);

/* Reads a repair packet's body, and leaves its symbols and table. Returns false if it is malformed.
 */
bool inband_read_repair(mcfec_packet *body, int64_t near_esi, inband_repair *repair);
