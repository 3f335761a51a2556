/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How far one I420 picture is from another, as ffmpeg's psnr and ssim filters measure it. */
#pragma once

#include <gst/video/video.h>

/* The PSNR of a frame that equals the source's, which would be infinite. */
#define PERFECT_PSNR 100

typedef struct Likeness {
    double mse, ssim;
} Likeness;

/* Both pictures have the size of `info`, and at least 32 pixels to a side. This is over all
 * planes, each weighed by its size. */
Likeness likeness_of(const GstVideoInfo *info, GstBuffer *a, GstBuffer *b);

/* The same for the luma plane alone. */
Likeness likeness_of_luma(const GstVideoInfo *info, GstBuffer *a, GstBuffer *b);

gboolean pictures_differ(const GstVideoInfo *info, GstBuffer *a, GstBuffer *b);

/* Infinite for no error. */
double psnr_of(double mse);
