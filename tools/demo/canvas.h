/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Drawing with cairo on a video buffer. */
#pragma once

#include "common/pipeline/picture.h"

#include <cairo.h>

#define CANVAS_FONT "DejaVu Sans"

typedef struct Canvas {
    GstBuffer *buffer;
    GstMapInfo map;
    cairo_t *cr;
} Canvas;

/* The format of a canvas's buffers. */
GstVideoInfo canvas_format(PictureSize size, gint fps_n, gint fps_d);

/* Its pixels start out undefined. */
Canvas canvas_begin(const GstVideoInfo *format);

/* Returns the buffer, as the frame with this number. */
GstBuffer *canvas_end(Canvas *canvas, const GstVideoInfo *format, guint64 frame);

/* Takes 0xRRGGBB, and a factor for its brightness. */
void canvas_set_colour(cairo_t *cr, guint32 rgb, double brightness);
void canvas_fill_box(cairo_t *cr, guint32 rgb, double x, double y, double width, double height);
