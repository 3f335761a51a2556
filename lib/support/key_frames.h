/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds key frames in RTP payloads. */
#pragma once

#include <gst/gst.h>

/* What an RTP payload holds of a frame that needs none before it. */
typedef enum KeyPart {
    KEY_PART_PARAMETERS = 1 << 0,
    KEY_PART_PICTURE = 1 << 1,
    KEY_PART_ALL = KEY_PART_PARAMETERS | KEY_PART_PICTURE,
    KEY_PART_INVALID = 1 << 2, /* the payload is not of this codec */
} KeyPart;

typedef KeyPart KeyPartsFinder(const guint8 *payload, gsize bytes);

/* For an encoding name as an SDP has it. It is NULL for any but H.264, H.265 and VP8. */
KeyPartsFinder *key_parts_finder(const gchar *encoding_name);

/* Takes a whole RTP packet. */
KeyPart key_parts_of_packet(KeyPartsFinder *finder, const guint8 *packet, gsize bytes);
