/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A video, encoded once and kept as RTP packets. */
#pragma once

#include "plan/stream.h"

#include <gst/gst.h>

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(stream, stream_release)

#define CLIP_MIN_BITRATE 16000
#define CLIP_MAX_SECONDS 7200

typedef struct Codec {
    const char *name;
    const char *encoder; /* up to the payloader, ending in its bitrate, which is in units of */
    guint bitrate_unit;
    const char *payloader, *decoder;
    const char *no_delimiters; /* the encoder's setting for that, if it makes them */
} Codec;

const Codec *codec_find(const char *name, GError **error);

typedef struct ClipPacket {
    GBytes *bytes;
    gint64 time_ns; /* of its frame, which is also when it is sent */
} ClipPacket;

typedef struct Clip {
    const Codec *codec;
    GstCaps *caps;
    gint width, height;
    GArray *packets; /* whose sequence numbers count from 0 */
    GstCaps *frame_caps;
    GPtrArray *frames; /* as the payloader got them, or NULL once they are recut */
} Clip;

typedef struct ClipRecipe {
    const char *uri; /* NULL for a test pattern */
    const Codec *codec;
    guint bitrate, mtu;
    gboolean intra_refresh;
    double seconds; /* the input is looped or cut to this; 0 for as it is */
    gboolean never_loops, has_no_delimiters;
    guint width, height; /* 0 for the input's, up to 1280 by 720 */
} ClipRecipe;

/* A recipe's parts as a user types them. All but the input may be NULL. */
typedef struct ClipWords {
    const char *input, *codec, *bitrate, *size;
} ClipWords;

/* Reads those, and checks the rest of the recipe. Its URI is also the caller's to free. */
gboolean clip_recipe_read(ClipRecipe *r, const ClipWords *words, char **uri, GError **error);

/* As gst-launch would have it. */
char *clip_recipe_encoder(const ClipRecipe *r);

Clip *clip_encode(const ClipRecipe *recipe, GError **error);

/* The same frames with another mtu, and with no access unit delimiters: a short packet before a
 * frame takes all that follow off the PDUs' grid. */
Clip *clip_recut(const Clip *clip, guint mtu, GError **error);

void clip_free(Clip *clip);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Clip, clip_free)

/* The mean, with IP and UDP headers. */
double clip_bitrate(const Clip *clip);
guint clip_longest_packet(const Clip *clip);
stream clip_to_stream(const Clip *clip);

static inline const ClipPacket *clip_packet(const Clip *clip, guint index)
{
    return &g_array_index(clip->packets, ClipPacket, index);
}

/* Pushes the first `count` packets to a pipeline's appsrc, but for those with a negative delay. */
void clip_feed(const Clip *clip, GstElement *appsrc, guint count, const gint64 *delays_ns);
