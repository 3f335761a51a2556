/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs one of GStreamer's FEC encoders over a clip, and notes the parity packets that it makes. */
#pragma once

#include "compare/protection.h"

#define ULPFEC_PAYLOAD_TYPE 122

typedef struct Parity {
    guint after; /* the index of the clip's packet that it follows */
    guint bytes;
    guint first_term, terms; /* in the protection's `terms`, which are indices of packets */
} Parity;

/* Fills in the protection's parities, terms and wire_bytes, for the first `count` packets and with
 * an encoder for each flow. Returns FALSE if its `encoder` cannot be run. */
gboolean gst_schemes_encode(Protection *p, guint count);
