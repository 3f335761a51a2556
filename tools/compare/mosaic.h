/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Pictures side by side, each with its label. */
#pragma once

#include <gst/video/video.h>

typedef struct Mosaic {
    GstVideoInfo info, picture_info;
    int columns, tile_width, tile_height;
    const char *const *labels; /* ours, not a user's: they go into a pipeline's description */
    int count;
} Mosaic;

void mosaic_init(Mosaic *m, const GstVideoInfo *picture, const char *const *labels, int count);

/* Into a buffer of its `info`, which does not get the labels. */
void mosaic_draw(const Mosaic *m, GstBuffer *buffer, int index, GstBuffer *picture);

/* A pipeline from the appsrc "in", through the labels, to these elements. */
GstElement *mosaic_launch(const Mosaic *m, const char *rest, GError **error);

GBytes *mosaic_to_jpeg(const Mosaic *m, GstBuffer *buffer, GError **error);
