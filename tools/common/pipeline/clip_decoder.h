/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decodes a clip's video as a player would, and keeps the picture that would be on its screen. */
#pragma once

#include "common/pipeline/clip.h"
#include "common/pipeline/picture.h"

typedef struct Decoder Decoder;

/* `left_out` is as for clip_play(), and becomes the decoder's. Pictures come upright, as I420 of
 * `size`, or of the first one's size if that is 0 by 0. */
Decoder *decoder_new(const Clip *clip, guint8 *left_out, PictureSize size, GError **error);
void decoder_free(Decoder *d);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Decoder, decoder_free)

/* The latest picture up to this time, which never goes back, or NULL before the first. It stays the
 * decoder's until the next call. A decoder that gives up leaves its last picture on the screen. */
GstSample *decoder_show(Decoder *d, gint64 time_ns);

/* The times of the picture that is shown, and of the one after it; or -1 if there is none. */
gint64 decoder_shown_ns(const Decoder *d);
gint64 decoder_next_ns(Decoder *d);

/* Fails if it has given up. */
gboolean decoder_check(const Decoder *d, GError **error);
