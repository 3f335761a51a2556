/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The fields of an RTP header that the bins look at. */
#pragma once

#include "util/rtp.h"

#include <gst/gst.h>

typedef struct RtpHeader {
    guint8 type;
    guint16 sequence;
    guint32 time, ssrc;
    gboolean has_marker;
} RtpHeader;

static inline gboolean rtp_header_read(RtpHeader *header, GstBuffer *packet)
{
    guint8 bytes[RTP_HEADER_BYTES];

    if (!rtp_has_header(bytes, gst_buffer_extract(packet, 0, bytes, sizeof(bytes))))
        return FALSE;
    *header = (RtpHeader){ rtp_payload_type(bytes), rtp_sequence(bytes), rtp_timestamp(bytes),
                           rtp_ssrc(bytes), rtp_has_marker(bytes) };
    return TRUE;
}

/* Notes the clock rate of each payload type in the caps. The others keep what they had. */
static inline void rtp_list_clock_rates(const GstCaps *caps, gint rates[RTP_MAX_PAYLOAD_TYPE + 1])
{
    for (guint i = 0; i < gst_caps_get_size(caps); i++) {
        gint type, rate;

        if (gst_structure_get(gst_caps_get_structure(caps, i), "payload", G_TYPE_INT, &type,
                              "clock-rate", G_TYPE_INT, &rate, NULL))
            rates[type & RTP_MAX_PAYLOAD_TYPE] = MAX(rate, 0);
    }
}
