/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The little of an RTP header (RFC 3550) that tells packets apart. SRTP leaves it in the clear. */
#pragma once

#include "util/rtcp.h"
#include "util/util.h"

enum {
    RTP_HEADER_BYTES = 12,
    RTP_VERSION_BITS = 0x80,
    RTP_PADDING = 0x20,
    RTP_MARKER = 0x80,
    RTP_FIRST_DYNAMIC_TYPE = 96,
    RTP_MAX_PAYLOAD_TYPE = 127,
};

static inline bool rtp_has_header(const uint8_t *data, size_t bytes)
{
    return bytes >= RTP_HEADER_BYTES && (data[0] & 0xc0) == RTP_VERSION_BITS;
}

/* It has a header, and is not RTCP on the same port. */
static inline bool rtp_is_packet(const uint8_t *data, size_t bytes)
{
    return rtp_has_header(data, bytes) && !is_rtcp_type(data[1]);
}

static inline uint8_t rtp_payload_type(const uint8_t *data)
{
    return data[1] & RTP_MAX_PAYLOAD_TYPE;
}

static inline bool rtp_has_marker(const uint8_t *data)
{
    return data[1] & RTP_MARKER;
}

static inline uint32_t rtp_timestamp(const uint8_t *data)
{
    return read_be(data + 4, 4);
}

static inline uint16_t rtp_sequence(const uint8_t *data)
{
    return (uint16_t)read_be(data + 2, 2);
}

static inline uint32_t rtp_ssrc(const uint8_t *data)
{
    return read_be(data + 8, 4);
}

/* Finds a packet's payload. Returns false if the header is longer than the packet. */
static inline bool rtp_payload(const mcfec_packet *packet, mcfec_packet *payload)
{
    const uint8_t *data = packet->data;
    size_t start = RTP_HEADER_BYTES + 4 * (size_t)(data[0] & 15);
    const size_t padding = data[0] & RTP_PADDING ? data[packet->bytes - 1] : 0;

    if (data[0] & 0x10)
        start += 4 + (start + 4 <= packet->bytes ? 4 * (size_t)read_be(data + start + 2, 2) : 0);
    if (start + padding > packet->bytes)
        return false;
    *payload = (mcfec_packet){ .data = data + start, .bytes = packet->bytes - start - padding };
    return true;
}
