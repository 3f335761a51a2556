/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What --strict-3gpp allows: only what every conforming MCVideo handset can take. */
#pragma once

#include "common/cli/cli.h"

/* As typed, or NULL */
typedef struct StrictWords {
    const char *scheme, *framing, *codec;
} StrictWords;

/* Each failure names the option and the clause. */
gboolean strict_check(const StrictWords *words, GError **error);

/* Ten times the level of H.264's High profile that a video needs, and no less than a handset's. */
guint h264_level(PictureSize size, double fps, guint64 bitrate);
gboolean strict_check_level(guint level, GError **error);
