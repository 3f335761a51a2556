/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What both ends assume when they are told nothing. */
#pragma once

#include <mcfec/common.h>

#define RESERVED_FAULT \
    "reserved fields must be zero: start from the defaults, or use a later libmcfec"

#define ETHERNET_UDP_BYTES 1472
#define DEFAULT_LATENCY_NS (480 * MCFEC_MS)
#define DEFAULT_REPORT_BITRATE 32000
/* How much of the budget an automatic RLC window covers. Of the shares from 65 to 100, this is
 * the best over the TR's 54 cases. */
#define RLC_SPAN_PERCENT 95

/* An in-band receiver waits for a gap from when the packet after it came, which leaves time. */
static inline int64_t rlc_span_ns(mcfec_framing framing, int64_t usable_ns)
{
    return framing == MCFEC_FRAMING_INBAND ? usable_ns : usable_ns * RLC_SPAN_PERCENT / 100;
}

static inline bool scheme_is_raptor(mcfec_scheme scheme)
{
    return scheme == MCFEC_RAPTOR || scheme == MCFEC_RAPTORQ;
}

static inline bool scheme_is_sliding(mcfec_scheme scheme)
{
    return scheme != MCFEC_REED_SOLOMON && !scheme_is_raptor(scheme);
}

static inline unsigned default_symbol_bytes(mcfec_scheme scheme)
{
    /* Reed-Solomon's is only an upper bound. Raptor's loss to an ideal code is a few symbols. */
    if (scheme == MCFEC_REED_SOLOMON)
        return MCFEC_MAX_SYMBOL_BYTES;
    return scheme == MCFEC_RAPTOR ? 32 : scheme == MCFEC_RAPTORQ ? 128 : 120;
}

/* Returns NULL, or what is wrong with the settings that the two ends share. */
static inline const char *check_shared(mcfec_scheme scheme, mcfec_framing framing,
                                       unsigned symbol_bytes, int64_t latency_ns,
                                       int64_t repair_window_ns)
{
    if ((unsigned)scheme > MCFEC_RAPTORQ)
        return "the scheme is unknown";
    if ((unsigned)framing > MCFEC_FRAMING_INBAND)
        return "the framing is unknown";
    if (framing == MCFEC_FRAMING_INBAND && (scheme != MCFEC_RLC_GF256 || repair_window_ns))
        return "in-band repair is RLC over GF(256), with no repair window apart from its latency";
    if (framing == MCFEC_FRAMING_RTP && scheme == MCFEC_REED_SOLOMON)
        return "Reed-Solomon needs trailers: for the framing rtp, use RLC, Raptor or RaptorQ";
    if (symbol_bytes < MCFEC_MIN_SYMBOL_BYTES || symbol_bytes > MCFEC_MAX_SYMBOL_BYTES)
        return "symbol-size must be from 4 to 65003 bytes";
    if (latency_ns < MCFEC_MS || latency_ns > MCFEC_MAX_LATENCY_NS)
        return "latency must be from 1 ms to 60 s";
    if (repair_window_ns < 0 || repair_window_ns > MCFEC_MAX_LATENCY_NS)
        return "repair-window must be at most 60 s";
    if (repair_window_ns && !scheme_is_sliding(scheme))
        return "only RLC can have a repair window apart from its latency";
    return NULL;
}
