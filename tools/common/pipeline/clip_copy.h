/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a clip of streams that are encoded already, and leaves them as they are. */
#pragma once

#include "common/pipeline/clip.h"

/* From a file or URI with H.264 or H.265. Sound that RTP cannot carry becomes Opus, as in send.
 * `seconds` is what to loop or cut it to, or 0. */
Clip *clip_copy(const char *name, guint mtu, double seconds, GError **error);

/* Merges a clip of video and one of sound, which may be NULL, by their times of sending. The result
 * begins with the first video packet, at time 0, and is looped or cut to `seconds` unless that is
 * 0.
 */
Clip *clip_merge(const Clip *video, const Clip *sound, double seconds, GError **error);
