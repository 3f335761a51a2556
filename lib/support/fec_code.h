/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What follows from a scheme and its framing. */
#pragma once

#include <mcfec/session.h>

enum {
    /* In the repair sections that we write */
    REPAIR_PAYLOAD_TYPE = 110,
    REPAIR_TRAILER_KMAX = 8191,
    /* Ethernet, less IPv6 and UDP */
    REPAIR_MTU_BYTES = 1452,
    MAX_UDP_PAYLOAD_BYTES = 65507,
};

static inline gboolean code_is_same(McfecCode a, McfecCode b)
{
    return a.scheme == b.scheme && a.framing == b.framing;
}

static inline gboolean code_is_raptor(McfecCode code)
{
    return code.scheme == MCFEC_RAPTOR || code.scheme == MCFEC_RAPTORQ;
}

static inline gboolean code_is_rlc(McfecCode code)
{
    return code.scheme == MCFEC_RLC_GF256 || code.scheme == MCFEC_RLC_GF2;
}

/* RFC 6681 clause 8, which protects one flow. */
static inline gboolean code_is_sequenced(McfecCode code)
{
    return code_is_raptor(code) && code.framing == MCFEC_FRAMING_RTP;
}

static inline guint code_trailer_bytes(McfecCode code)
{
    return code.framing == MCFEC_FRAMING_RTP ? 0 : (guint)mcfec_trailer_bytes(code.scheme);
}

/* At most: it has 19 bytes of headers, and the packet's padded ADUI. */
static inline guint code_sequenced_repair_bytes(gsize packet_bytes, guint symbol_bytes)
{
    return 19 + (guint)(3 + packet_bytes + symbol_bytes - 1) / symbol_bytes * symbol_bytes;
}

/* The least mtu with which any packet that fits Ethernet is protected. */
static inline guint code_least_mtu(McfecCode code, guint symbol_bytes)
{
    if (code_is_sequenced(code) && symbol_bytes)
        return code_sequenced_repair_bytes(1472, symbol_bytes);
    return symbol_bytes + (code.framing == MCFEC_FRAMING_RTP   ? 32
                           : code.scheme == MCFEC_REED_SOLOMON ? 6
                                                               : 8);
}

/* Repair fits Ethernet, unless that would leave a packet unprotected. */
static inline guint code_usual_mtu(McfecCode code, guint symbol_bytes)
{
    return CLAMP(code_least_mtu(code, symbol_bytes), REPAIR_MTU_BYTES, MAX_UDP_PAYLOAD_BYTES);
}
