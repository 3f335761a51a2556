/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What send is asked to do. */
#pragma once

#include "common/cli/auto_settings.h"
#include "common/cli/cli.h"
#include "common/pipeline/codec.h"
#include "common/pipeline/input.h"
#include "send/signalling.h"

#include <gio/gio.h>
#include <mcfec/feedback.h>

typedef struct SendOptions {
    /* As typed */
    const char *input;
    char *to, *sdp, *stats, *interface, *scheme_name, *framing_name, *channel, *cipher;
    char *max_bitrate_text, *video_bitrate_text, *size_text, *bearer, *journey, *profile_name,
        *codec_name;
    int latency_ms, key_frame_ms, ttl, dscp, seed, roc_interval;
    double code_rate, seconds, wait_s;
    gboolean encrypt, copy, reports, is_adaptive;
    mcfec_controller_config adaptive; /* with a quorum of 0 for the sink to choose */

    const Scheme *scheme; /* NULL for no FEC */
    const Profile *profile;
    const Codec *codec;
    mcfec_framing framing;
    Signalling signalling;
    const char *suite; /* NULL for no SRTP */
    guint64 max_bitrate, video_bitrate;
    PictureSize size;
    gboolean code_rate_is_open;
    Sizes sizes;            /* that suit the bearer, or 0 */
    char *address, *source; /* the second is only for --strict-3gpp */
    guint port, last_port;  /* the second is the highest that the session may use */
    McfecEndpoint control;  /* for a new bearer's maps */
} SendOptions;
