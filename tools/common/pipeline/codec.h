/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The codecs of a clip, and the elements that carry them. */
#pragma once

#include <gst/gst.h>

/* The H.264 encoder of every stream that is sent or tested. Its buffer bounds a key frame's delay.
 */
#define CODEC_X264 "x264enc tune=zerolatency speed-preset=veryfast vbv-buf-capacity=200"

/* What an RTP payload holds of a frame that needs none before it. */
typedef enum KeyPart {
    KEY_PART_PARAMETERS = 1 << 0,
    KEY_PART_PICTURE = 1 << 1,
    KEY_PART_ALL = KEY_PART_PARAMETERS | KEY_PART_PICTURE,
    KEY_PART_INVALID = 1 << 2, /* the payload is not of this codec */
} KeyPart;

typedef struct Codec {
    const char *name;
    const char *encoding_name; /* in SDP and caps */
    const char *encoder;       /* as gst-launch would have it, ending in its bitrate's property */
    guint bitrate_unit;        /* bit/s in one of that property */
    const char *key_frame_property;
    const char *payloader, *decoder; /* the second ends in an element named decoder */
    const char *no_delimiters;       /* the encoder's setting for that, if it makes them */
    KeyPart (*find_key_parts)(const guint8 *payload, gsize bytes);
} Codec;

/* NULL is the default codec. */
const Codec *codec_find(const char *name, GError **error);

/* Each in turn, and NULL past the last. */
const Codec *codec_at(guint index);

/* Takes a whole RTP packet. */
KeyPart codec_find_key_parts(const Codec *codec, const guint8 *packet, gsize bytes);

/* The elements from RTP with these caps to raw sound, or NULL if it is of no codec that we know. */
const char *codec_sound_decoder(const GstCaps *rtp_caps);
