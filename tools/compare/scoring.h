/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Scores what a viewer sees, frame by frame: against the source, and against the same video with no
 * loss. A GOP with no loss decodes as it always does, so only the others are decoded. */
#pragma once

#include "common/pipeline/footage.h"
#include "common/pipeline/metrics.h"
#include "compare/packet_outcome.h"

typedef struct FrameScore {
    float mse, ssim;                /* of all planes, against the video with no loss */
    float source_psnr, source_ssim; /* of luma */
    gboolean is_frozen;             /* it was not decoded in time, so an earlier one stays */
} FrameScore;

/* A clip as it decodes with no loss. */
typedef struct Baseline {
    const Clip *clip;
    const Footage *source; /* NULL for a copy, whose source is this decode */
    GstCaps *caps;
    GstVideoInfo info;
    GArray *times_ns, *scores; /* of each frame */
} Baseline;

/* Takes one with its clip and source set. */
gboolean baseline_measure(Baseline *b, GError **error);
void baseline_clear(Baseline *b);

static inline guint baseline_frames(const Baseline *b)
{
    return b->times_ns->len;
}

/* One past the last frame gives that frame's end. */
gint64 baseline_time_ns(const Baseline *b, guint frame);

typedef struct Score {
    double mse, ssim, source_psnr, source_ssim, damaged; /* means over the frames */
    double worst_source_ssim;
    guint freezes;
    gint64 frozen_ns, longest_freeze_ns;
} Score;

/* One passage of a clip through the fades. */
typedef struct Run {
    const Baseline *baseline;
    const Clip *clip; /* the baseline's, or the same frames in other packets */
    Outcome *outcome;
    /* Set by scoring_run() */
    Score score;
    GstBuffer *picture; /* these two are of the frame at hand, for a frame_fn */
    FrameScore frame;
} Run;

typedef gboolean frame_fn(gpointer data, guint frame, GstBuffer *source, const Run *runs,
                          GError **error);

/* Scores runs whose baselines have one source. `on_frame` may be NULL. */
gboolean scoring_run(Run *runs, guint count, frame_fn *on_frame, gpointer data, GError **error);
