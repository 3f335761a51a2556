/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/picture.h"

#include "common/pipeline/launch.h"

#include <glib/gstdio.h>
#include <math.h>

enum {
    LEAST_SIDE = 32,
    BLACK_LUMA = 16,
    NO_CHROMA = 128,
};

typedef struct Shaper {
    PictureShape shape;
    GstElement *scaler, *filter;
} Shaper;

PictureSize picture_true_size(const GstVideoInfo *info)
{
    const double stretch = (double)info->par_n / info->par_d;

    return (PictureSize){ (guint)lround(CLAMP(info->width * stretch, 1, G_MAXUINT16)),
                          (guint)info->height };
}

static guint scale_side(guint side, double scale)
{
    return MAX((guint)lround(side * scale) / 2 * 2, LEAST_SIDE);
}

PictureSize picture_fit(PictureSize size, PictureSize box)
{
    const double scale = MIN((double)box.width / size.width, (double)box.height / size.height);

    return (PictureSize){ scale_side(size.width, scale), scale_side(size.height, scale) };
}

static PictureSize choose_size(const GstVideoInfo *info, PictureSize box)
{
    const PictureSize size = picture_true_size(info);

    if (size.height > size.width)
        box = (PictureSize){ box.height, box.width };
    return picture_fit(size,
                       (PictureSize){ MIN(box.width, size.width), MIN(box.height, size.height) });
}

static void set_size(const Shaper *s, PictureSize size)
{
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-raw", "format", G_TYPE_STRING, "I420", "width", G_TYPE_INT, size.width, "height",
        G_TYPE_INT, size.height, "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, NULL);

    g_object_set(s->filter, "caps", caps, NULL);
}

/* A rotation's tag follows the first caps, so only the first picture settles the size. */
static GstPadProbeReturn follow_input(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                      gpointer shaper)
{
    const Shaper *s = shaper;
    GstVideoInfo video;
    GstCaps *caps;

    if (info->type & GST_PAD_PROBE_TYPE_BUFFER && s->shape.is_constant) {
        g_object_set(s->scaler, "add-borders", TRUE, NULL);
        return GST_PAD_PROBE_REMOVE;
    }
    if (info->type & GST_PAD_PROBE_TYPE_BUFFER || GST_EVENT_TYPE(info->data) != GST_EVENT_CAPS)
        return GST_PAD_PROBE_OK;
    gst_event_parse_caps(info->data, &caps);
    if (gst_video_info_from_caps(&video, caps))
        set_size(s, choose_size(&video, s->shape.largest));
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn set_pixel_shape(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                         gpointer fraction)
{
    const gint *ratio = fraction;
    GstCaps *given;

    if (GST_EVENT_TYPE(info->data) != GST_EVENT_CAPS)
        return GST_PAD_PROBE_OK;
    gst_event_parse_caps(info->data, &given);

    g_autoptr(GstCaps) caps = gst_caps_copy(given);
    gst_caps_set_simple(caps, "pixel-aspect-ratio", GST_TYPE_FRACTION, ratio[0], ratio[1], NULL);
    gst_event_unref(info->data);
    info->data = gst_event_new_caps(caps);
    return GST_PAD_PROBE_OK;
}

/* libav's demuxer does not pass on the pixels' shape, which a Y4M file has in its first line. */
static void restore_y4m_pixel_shape(GstElement *pipeline, const char *uri)
{
    g_autofree char *path = uri ? g_filename_from_uri(uri, NULL, NULL) : NULL;
    FILE *file = path && g_file_test(path, G_FILE_TEST_IS_REGULAR) ? g_fopen(path, "rb") : NULL;
    char line[256];

    if (!file)
        return;

    g_autoptr(GRegex) header =
        g_regex_new("^YUV4MPEG2.* A([1-9]\\d{0,5}):([1-9]\\d{0,5})\\s", G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (fgets(line, sizeof(line), file) && g_regex_match(header, line, 0, &match)) {
        g_auto(GStrv) parts = g_match_info_fetch_all(match);
        const gint ratio[] = { (gint)g_ascii_strtoll(parts[1], NULL, 10),
                               (gint)g_ascii_strtoll(parts[2], NULL, 10) };

        gst_pad_add_probe(launch_child(pipeline, "video_in")->sinkpads->data,
                          GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, set_pixel_shape,
                          g_memdup2(ratio, sizeof(ratio)), g_free);
    }
    fclose(file);
}

void picture_shape(GstElement *pipeline, PictureShape shape)
{
    GstElement *scaler = launch_child(pipeline, "video_scale");
    const Shaper s = { shape, scaler, launch_child(pipeline, "video_shape") };

    restore_y4m_pixel_shape(pipeline, shape.uri);
    if (shape.exact.width) {
        set_size(&s, shape.exact);
        return;
    }

    /* Until the input's size is known, this has a camera choose one that needs no scaling. */
    g_autoptr(GstCaps) preferred = gst_caps_new_simple(
        "video/x-raw", "format", G_TYPE_STRING, "I420", "width", GST_TYPE_INT_RANGE, 1,
        shape.largest.width, "height", GST_TYPE_INT_RANGE, 1, shape.largest.height, NULL);
    g_object_set(s.filter, "caps", preferred, NULL);
    /* Rounding to even sides would else give a bar of a pixel or two. */
    g_object_set(scaler, "add-borders", FALSE, NULL);
    gst_pad_add_probe(scaler->sinkpads->data,
                      GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, follow_input,
                      g_memdup2(&s, sizeof(s)), g_free);
}

static GstPadProbeReturn choose_rate(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                     gpointer filter)
{
    GstVideoInfo video;
    GstCaps *given;

    if (GST_EVENT_TYPE(info->data) != GST_EVENT_CAPS)
        return GST_PAD_PROBE_OK;
    gst_event_parse_caps(info->data, &given);
    if (gst_video_info_from_caps(&video, given) && !video.fps_n)
        gst_util_set_object_arg(filter, "caps", "video/x-raw,framerate=30/1");
    return GST_PAD_PROBE_OK;
}

void picture_pace(GstElement *pipeline)
{
    GObject *filter = G_OBJECT(launch_child(pipeline, "video_pace"));

    gst_util_set_object_arg(filter, "caps", "video/x-raw,framerate=[1/1,60/1]");
    gst_pad_add_probe(launch_child(pipeline, "video_rate")->sinkpads->data,
                      GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, choose_rate, filter, NULL);
}

GstBuffer *picture_new_black(const GstVideoInfo *info)
{
    GstBuffer *buffer = gst_buffer_new_allocate(NULL, info->size, NULL);

    gst_buffer_memset(buffer, 0, BLACK_LUMA, info->offset[1]);
    gst_buffer_memset(buffer, info->offset[1], NO_CHROMA, info->size - info->offset[1]);
    return buffer;
}
