/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The fields of an RTP header that the bins look at. */
#pragma once

#include "session/sdp/flows.h"
#include "util/big_endian.h"

typedef struct RtpHeader {
    guint8 type;
    guint16 sequence;
    guint32 time, ssrc;
} RtpHeader;

static inline gboolean rtp_header_read(RtpHeader *header, GstBuffer *packet)
{
    guint8 bytes[12];

    if (gst_buffer_extract(packet, 0, bytes, sizeof(bytes)) < sizeof(bytes) || bytes[0] >> 6 != 2)
        return FALSE;
    *header = (RtpHeader){ .type = bytes[1] & 0x7f,
                           .sequence = read_be16(bytes + 2),
                           .time = read_be32(bytes + 4),
                           .ssrc = read_be32(bytes + 8) };
    return TRUE;
}
