/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What compare is asked to do. */
#pragma once

#include "common/cli/bearer_options.h"
#include "common/pipeline/clip_encoder.h"
#include "compare/scheme_list.h"
#include "trace/capture_clip.h"

typedef struct CompareOptions {
    /* As typed */
    const char *input;
    char *video_bitrate, *size, *codec, *framing, *output;
    char **channel_lists, **overhead_lists, **scheme_names, **requirements;
    int latency_ms, picture_latency_ms, seed, seeds, mtu, receivers, key_frame_ms;
    double min_ssim;
    gboolean json, csv, same_bearer, copy, lossless;
    BearerOptions bearer;
    CaptureChoice capture;

    char *command; /* that repeats the run, with no password and no output */
    char *uri;
    gboolean has_released_options_only;
    gboolean bearer_is_open; /* neither the user nor a trace has named its rate */
    gboolean wanted[SCHEME_LIST_SCHEMES];
    GPtrArray *channels; /* their names */
    GArray *overheads;   /* as shares, in rising order */
    ClipRecipe recipe;
    Conditions conditions; /* with no model and no overhead */
} CompareOptions;

gboolean compare_options_read(CompareOptions *o, int argc, char **argv, GError **error);
void compare_options_clear(CompareOptions *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CompareOptions, compare_options_clear)

static inline gboolean compare_options_sweep(const CompareOptions *o)
{
    return o->channels->len > 1 || o->overheads->len > 1;
}
