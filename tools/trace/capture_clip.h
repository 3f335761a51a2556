/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a clip of the RTP video in a capture, and of the sound that goes with it. */
#pragma once

#include "common/pipeline/clip.h"

typedef struct CaptureChoice {
    char *sdp_path; /* names the codecs; or NULL to tell the video's from its packets */
    int flow;       /* the video's, as mcfec trace --capture numbers them; or 0 for the only one */
} CaptureChoice;

/* Fails if a choice was made though the input is no capture. */
gboolean capture_choice_check(const CaptureChoice *choice, const char *input, GError **error);

/* Packets keep their bytes and their times. `seconds` is what to loop or cut it to, or 0. */
Clip *capture_to_clip(const char *path, const CaptureChoice *choice, double seconds,
                      GError **error);
