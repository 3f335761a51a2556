/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds where key frames begin in an instance's plain video, for a long repair window. */
#pragma once

#include "gateway/state/setup.h"

typedef struct KeyFrameWatch KeyFrameWatch;

/* It watches the first flow of H.264, H.265 or VP8 that is not encrypted. It is NULL if there is
 * none, or no long window. Free it with g_free(). */
KeyFrameWatch *key_frame_watch_new(const Setup *setup);

/* Takes each packet, and returns whether it is the first that shows a new key frame. */
gboolean key_frame_watch_begins(KeyFrameWatch *watch, guint8 flow, const guint8 *packet,
                                gsize bytes);
