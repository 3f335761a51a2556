/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/mosaic.h"

#include "common/pipeline/launch.h"

#include <gst/app/app.h>

enum {
    TILE_WIDTH = 320,
    GUTTER = 4,
    MAX_COLUMNS = 4,
};

void mosaic_init(Mosaic *m, const GstVideoInfo *picture, const char *const *labels, int count)
{
    *m = (Mosaic){ .picture_info = *picture,
                   .columns = count == 9 ? 3 : MIN(count, MAX_COLUMNS),
                   .tile_width = TILE_WIDTH,
                   .tile_height =
                       CLAMP(TILE_WIDTH * picture->height / picture->width, 64, 720) / 4 * 4,
                   .labels = labels,
                   .count = count };
    gst_video_info_set_format(&m->info, GST_VIDEO_FORMAT_I420, m->columns * m->tile_width,
                              (count + m->columns - 1) / m->columns * m->tile_height);
}

void mosaic_draw(const Mosaic *m, GstBuffer *buffer, int index, GstBuffer *picture)
{
    const GstVideoInfo *info = &m->picture_info;
    GstVideoFrame source;
    GstMapInfo map;

    gst_video_frame_map(&source, info, picture, GST_MAP_READ);
    gst_buffer_map(buffer, &map, GST_MAP_WRITE);
    for (int i = 0; i < 3; i++) {
        const int width = m->tile_width >> !!i, height = m->tile_height >> !!i,
                  stride = source.info.stride[i];
        const int gutter = GUTTER >> !!i;
        const int x_step = ((GST_VIDEO_INFO_COMP_WIDTH(info, i) - 1) << 16) / width;
        guint8 *to = map.data + m->info.offset[i] +
                     index / m->columns * height * m->info.stride[i] + index % m->columns * width;

        for (int y = 0; y < height - gutter; y++, to += m->info.stride[i]) {
            const guint8 *row = (const guint8 *)source.data[i] +
                                y * (GST_VIDEO_INFO_COMP_HEIGHT(info, i) - 1) / height * stride;

            for (int x = 0; x < width - gutter; x++) {
                const guint8 *from = row + (x * x_step >> 16);

                to[x] = (from[0] + from[1] + from[stride] + from[stride + 1] + 2) / 4;
            }
        }
    }
    gst_buffer_unmap(buffer, &map);
    gst_video_frame_unmap(&source);
}

GstElement *mosaic_launch(const Mosaic *m, const char *rest, GError **error)
{
    g_autoptr(GString) labels = g_string_new("");
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&m->info);

    for (int i = 0; i < m->count; i++)
        g_string_append_printf(
            labels,
            " ! textoverlay text=\"%s\" halignment=left valignment=top xpad=6 ypad=4 deltax=%d "
            "deltay=%d"
            " shaded-background=true shading-value=160 auto-resize=false font-desc=\"Sans Bold 9\"",
            m->labels[i], i % m->columns * m->tile_width, i / m->columns * m->tile_height);

    GstElement *pipeline =
        launch(error, "appsrc name=in format=time max-bytes=0 %s ! %s", labels->str, rest);
    if (pipeline)
        gst_app_src_set_caps(GST_APP_SRC(launch_child(pipeline, "in")), caps);
    return pipeline;
}

GBytes *mosaic_to_jpeg(const Mosaic *m, GstBuffer *buffer, GError **error)
{
    g_autoptr(Pipeline) p =
        mosaic_launch(m, "jpegenc quality=80 ! appsink name=out sync=false", error);

    if (!p)
        return NULL;

    /* textoverlay drops a picture that has no time. */
    GstBuffer *stamped = gst_buffer_copy(buffer);
    stamped->pts = 0;
    gst_element_set_state(p, GST_STATE_PLAYING);
    gst_app_src_push_buffer(GST_APP_SRC(launch_child(p, "in")), stamped);

    g_autoptr(GstSample) sample = launch_pull(launch_child(p, "out"), error);
    return sample ? launch_bytes_of(gst_sample_get_buffer(sample)) : NULL;
}
