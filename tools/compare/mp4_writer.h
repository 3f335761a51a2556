/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One MP4 file of H.264, which browsers can step through quickly. */
#pragma once

#include "compare/scoring.h"

typedef struct Mp4Writer Mp4Writer;

/* For I420 pictures like the baseline's. If its clip has sound of a known codec, the file gets the
 * packets of that which `outcome` has delivered, or all of them if that is NULL. */
Mp4Writer *mp4_writer_new(const char *path, const Baseline *b, const Outcome *outcome,
                          gboolean is_lossless, GError **error);

/* For a pipeline that begins at an appsrc named "in", and ends in a filesink named "file". It takes
 * the pipeline, and returns NULL if that is. */
Mp4Writer *mp4_writer_new_for_pipeline(const char *path, GstElement *pipeline);

gboolean mp4_writer_add(Mp4Writer *w, GstBuffer *picture, gint64 time_ns, gint64 end_ns,
                        GError **error);
gboolean mp4_writer_finish(Mp4Writer *w, GError **error);
void mp4_writer_free(Mp4Writer *w);
