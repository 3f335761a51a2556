/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns RTP of AMR and AMR-WB from one packing of RFC 4867 into the other. MCPTT's is the
 * bandwidth-efficient one (3GPP TS 26.179 clause 4.1.3), and GStreamer has only the octet-aligned.
 */
#pragma once

#include "util/rtp.h"

#include <gst/gst.h>

typedef enum AmrCodec {
    AMR_NONE,
    AMR_NARROWBAND,
    AMR_WIDEBAND,
} AmrCodec;

/* The codec of an RTP format that is bandwidth-efficient. It is AMR_NONE for any other format. */
AmrCodec amr_packed_codec(const GstStructure *format);

/* Notes that for each payload type of RTP caps, and returns whether there is any. */
gboolean amr_list_packed_codecs(const GstCaps *caps, guint8 codecs[RTP_MAX_PAYLOAD_TYPE + 1]);

/* Takes RTP caps, and returns them with their bandwidth-efficient formats octet-aligned. */
GstCaps *amr_align_caps(GstCaps *caps);

/* Each takes an RTP packet. It returns the other form, or NULL if the length does not fit the
 * frames that the packet lists (clause 4.5.1). */
GstBuffer *amr_align(GstBuffer *packet, AmrCodec codec);
GstBuffer *amr_pack(GstBuffer *packet, AmrCodec codec);
