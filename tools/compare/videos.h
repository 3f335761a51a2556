/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes what the viewer saw as MP4 files: the source, each scheme, and a mosaic of them all. They
 * are of the first channel and seed, with each scheme at its best overhead there. */
#pragma once

#include "compare/experiment.h"
#include "compare/mosaic.h"

typedef struct SchemeVideo {
    const Row *row;
    Outcome *outcome;
    GArray *frames; /* of FrameScore */
    guint worst_frame;
    GstBuffer *worst_mosaic; /* at the damaged frame that is least like the source, if any */
} SchemeVideo;

typedef struct Videos {
    SchemeVideo schemes[SCHEME_LIST_SCHEMES];
    guint count;
    const Baseline *baseline; /* of any of them, for the frames' times and size */
    double *fades;            /* for each frame, the share of its packets that the bearer lost */
    gboolean have_sound;
    const char *labels[SCHEME_LIST_SCHEMES + 1];
    Mosaic mosaic;
} Videos;

/* Fails if the input is among the files that would be written. */
gboolean videos_check_paths(const CompareOptions *o, GError **error);

/* A failure or an interrupt leaves no file half made. */
gboolean videos_write(Videos *v, const Experiment *e, GError **error);
void videos_clear(Videos *v);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Videos, videos_clear)

static inline const FrameScore *video_frame(const SchemeVideo *video, guint frame)
{
    return &g_array_index(video->frames, FrameScore, frame);
}

/* From the first frame, as in the files. One past the last gives their length. */
static inline double videos_seconds(const Videos *v, guint frame)
{
    return (double)(baseline_time_ns(v->baseline, frame) - baseline_time_ns(v->baseline, 0)) /
           GST_SECOND;
}
