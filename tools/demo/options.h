/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the demo is asked to do. */
#pragma once

#include "common/cli/auto_settings.h"
#include "common/cli/bearer_options.h"
#include "common/cli/cli.h"
#include "trace/capture_clip.h"

#define DEMO_DEFAULT_OUTPUT "mcfec-demo.mp4"

typedef enum Side {
    SIDE_BARE, /* the left half */
    SIDE_PROTECTED,
    SIDES,
} Side;

typedef struct DemoOptions {
    /* As typed */
    const char *input; /* NULL for the street scene */
    char *channel, *output, *scheme_name, *framing_name, *video_bitrate_text, *size_text, *sound,
        *profile_name;
    int latency_ms, seed;
    double code_rate, seconds;
    BearerOptions bearer;
    CaptureChoice capture;

    const Scheme *scheme;
    const Profile *profile;
    mcfec_framing framing;
    mcfec_channel_config radio;
    PictureSize size; /* 0 by 0 to follow the input */
    Side heard_side;  /* SIDES for neither */

    /* Set by demo_options_plan() */
    guint64 video_bitrate;
    gboolean fills_bearer; /* repair takes all that the media leave, and has no code rate */
    Sizes sizes;
} DemoOptions;

gboolean demo_options_read(DemoOptions *o, int argc, char **argv, GError **error);
void demo_options_clear(DemoOptions *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(DemoOptions, demo_options_clear)

/* The bearer's rate, if it is known, gives the video's and the code's unless they are given too. */
void demo_options_plan(DemoOptions *o, gboolean has_sound);

/* What the video may have of the bearer beside repair at this code rate, or 0 if its rate is fixed.
 */
guint64 demo_options_video_share(const DemoOptions *o, double code_rate, gboolean has_sound);
