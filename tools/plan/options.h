/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What plan is asked to do. */
#pragma once

#include "common/cli/profile.h"
#include "common/pipeline/clip_encoder.h"
#include "sim/plan/candidates.h"

typedef enum Subject {
    SUBJECT_STEADY,
    SUBJECT_VOICE, /* with no input */
    SUBJECT_LIST,
    SUBJECT_CAPTURE,
    SUBJECT_VIDEO,
} Subject;

typedef struct PlanOptions {
    /* As typed */
    const char *input;
    char *channel, *trace_path, *bitrate, *list_path, *capture_path, *service, *scheme_name;
    char *video_bitrate, *size, *codec, *profile_name, *framing_name;
    int latency_ms, pdu_bytes, msp_ms, seed, flow, mtu, packet_bytes, repair_bytes, symbol_bytes;
    int key_frame_ms;
    gboolean encrypt, is_strict, json;

    Subject subject;
    const Profile *profile;
    stream_request request;
    gboolean bearer_is_open; /* nothing gave its rate */
    ClipRecipe recipe;       /* with no bit rate if that is to be found */
    GBytes *trace;
    char *uri;
} PlanOptions;

gboolean plan_options_read(PlanOptions *o, int argc, char **argv, GError **error);
void plan_options_clear(PlanOptions *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PlanOptions, plan_options_clear)
