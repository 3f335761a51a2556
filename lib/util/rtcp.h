/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The types of RTCP packets, which also tell them from RTP on one port. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* RFC 3550 clause 12.1 */
enum {
    RTCP_SENDER_REPORT = 200,
    RTCP_RECEIVER_REPORT = 201,
    RTCP_SOURCE_DESCRIPTION = 202,
    RTCP_BYE = 203,
    RTCP_APP = 204,
};

/* A header and an SSRC */
enum {
    RTCP_LEAST_BYTES = 8
};

/* By a packet's second byte (RFC 5761 clause 4). */
static inline bool is_rtcp_type(uint8_t byte)
{
    return byte >= 192 && byte <= 223;
}

/* By a packet's first two bytes. */
static inline bool rtcp_has_header(const uint8_t *data)
{
    return data[0] >> 6 == 2 && is_rtcp_type(data[1]);
}
