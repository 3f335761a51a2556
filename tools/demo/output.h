/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where the demo's frames and sound go: a window and the speakers, or an MP4 file. */
#pragma once

#include "common/pipeline/picture.h"

typedef struct Output Output;

/* A window, unless `path` is given or there is no display. Then it is that file, or the default. */
Output *output_new(const char *path);
void output_free(Output *out);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Output, output_free)

/* NULL for a window. */
const char *output_path(const Output *out);

/* The largest frame that fits the screen, or that suits a file. */
PictureSize output_largest_size(const Output *out);

gboolean output_start(Output *out, const GstVideoInfo *frames, gboolean has_sound, GError **error);

/* Both take the buffer. Times are from 0. A window shows a frame at once, and the speakers follow a
 * clock that began with the first sound. */
gboolean output_show(Output *out, GstBuffer *frame, GError **error);
void output_play(Output *out, GstBuffer *sound);

/* The next key that has been pressed in the window, or 0. Closing it counts as 'q'. */
char output_read_key(Output *out);

gboolean output_finish(Output *out, GError **error);
