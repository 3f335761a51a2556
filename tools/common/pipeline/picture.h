/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Brings an input's pictures to the shape in which they are encoded: upright, in square pixels, and
 * no larger than they should be. */
#pragma once

#include "common/cli/cli.h"

#include <gst/video/video.h>

/* From any raw video to I420, as gst-launch would have it. The first element is named video_in. */
#define PICTURE_SHAPER                                                            \
    "videoconvert name=video_in ! videoflip name=video_flip video-direction=auto" \
    " ! videoscale name=video_scale ! capsfilter name=video_shape"

/* For after it: a steady rate of frames, from 1 to 60 a second. */
#define PICTURE_PACER "videorate name=video_rate skip-to-first=true ! capsfilter name=video_pace"

#define PICTURE_HD ((PictureSize){ 1280, 720 })

typedef struct PictureShape {
    PictureSize exact;    /* with black bars if need be; or 0 by 0 to follow the input */
    PictureSize largest;  /* when following; an upright picture gets it turned by a quarter */
    gboolean is_constant; /* the first picture's size stays, though the input's changes */
    const char *uri;      /* of the input, or NULL */
} PictureShape;

/* Sets up the PICTURE_SHAPER in a pipeline. */
void picture_shape(GstElement *pipeline, PictureShape shape);

/* Sets up the PICTURE_PACER. It keeps the rate that the input names, and else has 30. */
void picture_pace(GstElement *pipeline);

/* The size at which a picture is meant to be seen, in square pixels. */
PictureSize picture_true_size(const GstVideoInfo *info);

/* Scales a size up or down until it just fits a box. Both sides come out even. */
PictureSize picture_fit(PictureSize size, PictureSize box);

/* An I420 picture of this format. */
GstBuffer *picture_new_black(const GstVideoInfo *info);
