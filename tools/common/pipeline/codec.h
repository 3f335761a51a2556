/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The codecs of a clip, and the elements that carry them. */
#pragma once

#include "support/key_frames.h"

enum {
    CODEC_X264_BUFFER_MS = 200
};

typedef struct EncoderSettings {
    guint bitrate;
    guint key_frame_distance;                  /* in frames, at most */
    guint buffer_ms;                           /* or 0 for the codec's usual, which only x264 has */
    gboolean intra_refresh, has_no_delimiters; /* for H.264 */
    /* Trellis quantisation, and in x264 more bits for edges and fewer for flat areas. It gives
     * about 0.6 dB for a tenth more time. */
    gboolean is_sharper;
    gboolean is_hasty;    /* H.265 takes its fastest preset */
    guint most_bitrate;   /* if the bit rate may be raised while it runs, and else 0 */
    gboolean has_threads; /* without them it gives the same bytes on each run */
} EncoderSettings;

typedef struct Codec {
    const char *name;
    const char *encoding_name;                           /* in SDP and caps */
    char *(*describe_encoder)(const EncoderSettings *s); /* as gst-launch would have it */
    const char *payloader, *decoder; /* the second ends in an element named decoder */
    gboolean has_delimiters;         /* before each frame, unless told otherwise */
} Codec;

/* NULL is the default codec. */
const Codec *codec_find(const char *name, GError **error);

/* Each in turn, and NULL past the last. */
const Codec *codec_at(guint index);

/* Takes a whole RTP packet. */
KeyPart codec_find_key_parts(const Codec *codec, const guint8 *packet, gsize bytes);

/* The elements from RTP with these caps to raw sound, or NULL if it is of no codec that we know. */
const char *codec_sound_decoder(const GstCaps *rtp_caps);
