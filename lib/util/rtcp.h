/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The types of RTCP packets, which also tell them from RTP on one port. */
#pragma once

#include <glib.h>

/* RFC 3550 clause 12.1 */
enum {
    RTCP_SENDER_REPORT = 200,
    RTCP_RECEIVER_REPORT = 201,
    RTCP_SOURCE_DESCRIPTION = 202,
    RTCP_BYE = 203,
};

/* A header and an SSRC */
enum {
    RTCP_LEAST_BYTES = 8
};

/* By a packet's second byte (RFC 5761 clause 4). */
static inline gboolean is_rtcp_type(guint8 byte)
{
    return byte >= 192 && byte <= 223;
}
