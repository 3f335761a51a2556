/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/canvas.h"

/* cairo's RGB24 is a native word for each pixel. */
#define FORMAT (G_BYTE_ORDER == G_LITTLE_ENDIAN ? GST_VIDEO_FORMAT_BGRx : GST_VIDEO_FORMAT_xRGB)

GstVideoInfo canvas_format(PictureSize size, gint fps_n, gint fps_d)
{
    GstVideoInfo info;

    gst_video_info_set_format(&info, FORMAT, size.width, size.height);
    info.fps_n = fps_n;
    info.fps_d = fps_d;
    return info;
}

Canvas canvas_begin(const GstVideoInfo *format)
{
    Canvas canvas = { .buffer = gst_buffer_new_allocate(NULL, format->size, NULL) };

    gst_buffer_map(canvas.buffer, &canvas.map, GST_MAP_READWRITE);

    cairo_surface_t *surface = cairo_image_surface_create_for_data(
        canvas.map.data, CAIRO_FORMAT_RGB24, format->width, format->height, format->stride[0]);
    canvas.cr = cairo_create(surface);
    cairo_surface_destroy(surface);
    return canvas;
}

GstBuffer *canvas_end(Canvas *canvas, const GstVideoInfo *format, guint64 frame)
{
    GstBuffer *buffer = canvas->buffer;
    const guint64 scale = GST_SECOND * format->fps_d;

    cairo_destroy(canvas->cr);
    gst_buffer_unmap(buffer, &canvas->map);
    buffer->pts = gst_util_uint64_scale(frame, scale, format->fps_n);
    buffer->duration = gst_util_uint64_scale(frame + 1, scale, format->fps_n) - buffer->pts;
    return buffer;
}

void canvas_set_colour(cairo_t *cr, guint32 rgb, double brightness)
{
    const double scale = brightness / 255;

    cairo_set_source_rgb(cr, (rgb >> 16) * scale, (rgb >> 8 & 0xff) * scale, (rgb & 0xff) * scale);
}

void canvas_fill_box(cairo_t *cr, guint32 rgb, double x, double y, double width, double height)
{
    canvas_set_colour(cr, rgb, 1);
    cairo_rectangle(cr, x, y, width, height);
    cairo_fill(cr);
}
