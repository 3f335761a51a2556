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
    /* A decoder can resume here, though it must skip frames that follow and are shown earlier. */
    KEY_PART_OPEN_PICTURE = 1 << 3,
    KEY_PART_ANY = KEY_PART_ALL | KEY_PART_OPEN_PICTURE,
} KeyPart;

typedef KeyPart KeyPartsFinder(const guint8 *payload, gsize bytes);

/* For an encoding name as an SDP has it. It is NULL for any but H.264, H.265 and VP8. */
KeyPartsFinder *key_parts_finder(const gchar *encoding_name);

/* Takes a whole RTP packet. */
KeyPart key_parts_of_packet(KeyPartsFinder *finder, const guint8 *packet, gsize bytes);

/* Follows one flow's packets, to tell where its key frames begin. */
typedef struct KeyFrameWatch {
    KeyPartsFinder *finder; /* or NULL for a flow whose key frames cannot be found */
    gint payload_type;
    gint64 rtp_time; /* of the latest key frame, or -1 */
} KeyFrameWatch;

/* For the first payload type of RTP caps. */
KeyFrameWatch key_frame_watch_for(const GstCaps *caps);

/* Takes each packet, and returns whether it is the first that shows a new key frame. */
gboolean key_frame_watch_begins(KeyFrameWatch *watch, const guint8 *packet, gsize bytes);
