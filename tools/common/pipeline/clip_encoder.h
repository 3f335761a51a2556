/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a clip by encoding an input. */
#pragma once

#include "common/pipeline/clip.h"
#include "common/pipeline/footage.h"

#define CLIP_MIN_BITRATE 16000

typedef struct ClipRecipe {
    Footage footage;
    const Codec *codec;
    guint bitrate, mtu;
    guint key_frame_ms; /* 0 for one frame in 20 */
    guint buffer_ms;    /* the picture profile's, which also brings its other settings; or 0 */
    gboolean intra_refresh, has_no_delimiters;
} ClipRecipe;

/* A recipe's parts as a user types them. All but the input may be NULL. */
typedef struct ClipWords {
    const char *input, *codec, *bitrate, *size;
} ClipWords;

/* Reads those, and checks the rest of the recipe. Its URI is also the caller's to free. */
gboolean clip_recipe_read(ClipRecipe *r, const ClipWords *words, char **uri, GError **error);

/* As gst-launch would have it, for a clip's frame rate. */
char *clip_recipe_encoder(const ClipRecipe *r, const Clip *clip);

Clip *clip_encode(const ClipRecipe *recipe, GError **error);

/* The frames of clip_encode() with another mtu, and with no access unit delimiters: a short packet
 * before a frame takes all that follow off the PDUs' grid. */
Clip *clip_recut(const Clip *clip, guint mtu, GError **error);
