/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The demo's input, encoded in a thread of its own and handed over as RTP packets in order of time.
 */
#pragma once

#include "demo/options.h"

typedef struct Source Source;

/* Finds what the input has. */
Source *source_open(const DemoOptions *o, GError **error);
void source_free(Source *s);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Source, source_free)

gboolean source_has_sound(const Source *s);

/* Whether it comes at its own pace, as a camera's pictures do. */
gboolean source_is_live(const Source *s);

/* Whether it ends by itself, as a file does. */
gboolean source_has_end(const Source *s);

/* Starts to encode as the options' plan says. Waits for the first picture, and sets its format. */
gboolean source_start(Source *s, GstVideoInfo *info, GError **error);

/* The next packet that is due before `until_ns`, with its time as PTS, or NULL if there is none or
 * on failure. The first picture has time 0. */
GstBuffer *source_take(Source *s, gint64 until_ns, ClipFlow *flow, GError **error);
gboolean source_has_ended(const Source *s);

void source_set_bitrate(Source *s, guint64 bitrate);

/* What a live input gives meanwhile is dropped before it is encoded. */
void source_set_paused(Source *s, gboolean is_paused);

/* The longest that the encoder has taken over one picture. */
gint64 source_encoding_ns(const Source *s);
