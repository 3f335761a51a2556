/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/encoder_pace.h"

#include "common/cli/cli.h"

#include <gst/video/video.h>

/* Pixels a second for each core. Up to here x265's veryfast takes about half of a desktop CPU, and
 * it is a dB better than ultrafast. */
#define VERYFAST_PIXEL_RATE 6e6
#define USUAL_FPS 30.0
#define REVIEW_NS (2 * GST_SECOND)

/* Both probes run in the encoder's thread. */
typedef struct Pace {
    gint64 began_us, busy_us;
    GstClockTime since; /* the first frame of this review */
    gboolean has_warned;
} Pace;

static void choose_preset(GstElement *encoder, GstEvent *event)
{
    GstCaps *caps;
    GstVideoInfo info;

    gst_event_parse_caps(event, &caps);
    if (!gst_video_info_from_caps(&info, caps))
        return;

    const double fps = info.fps_n ? (double)info.fps_n / info.fps_d : USUAL_FPS;
    const gboolean is_easy =
        fps * info.width * info.height <= VERYFAST_PIXEL_RATE * g_get_num_processors();
    gst_util_set_object_arg(G_OBJECT(encoder), "speed-preset", is_easy ? "veryfast" : "ultrafast");
}

static GstPadProbeReturn on_caps(GstPad *pad, GstPadProbeInfo *info, G_GNUC_UNUSED gpointer data)
{
    if (GST_EVENT_TYPE(info->data) == GST_EVENT_CAPS)
        choose_preset(GST_PAD_PARENT(pad), info->data);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_picture(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Pace *p = data;
    const GstClockTime time = GST_BUFFER_PTS(info->data);

    p->began_us = g_get_monotonic_time();
    if (!GST_CLOCK_TIME_IS_VALID(time) ||
        (time >= p->since &&
         MAX(time - p->since, (GstClockTime)p->busy_us * GST_USECOND) < REVIEW_NS))
        return GST_PAD_PROBE_OK;

    const double load =
        time > p->since ? (double)(p->busy_us * GST_USECOND) / (double)(time - p->since) : 0;
    if (load > 1 && !p->has_warned)
        cli_note("warning: this machine cannot encode the video in real time: a second of it takes "
                 "%.1f s. "
                 "Try a smaller --size.",
                 load);
    p->has_warned |= load > 1;
    p->since = time;
    p->busy_us = 0;
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_encoded(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                    gpointer data)
{
    Pace *p = data;

    p->busy_us += p->began_us ? g_get_monotonic_time() - p->began_us : 0;
    p->began_us = 0;
    return GST_PAD_PROBE_OK;
}

void encoder_pace_watch(GstElement *encoder)
{
    Pace *p = g_new0(Pace, 1);

    p->since = GST_CLOCK_TIME_NONE;
    if (g_str_equal(GST_OBJECT_NAME(gst_element_get_factory(encoder)), "x265enc"))
        gst_pad_add_probe(encoder->sinkpads->data, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, on_caps,
                          NULL, NULL);
    gst_pad_add_probe(encoder->sinkpads->data, GST_PAD_PROBE_TYPE_BUFFER, on_picture, p, g_free);
    gst_pad_add_probe(encoder->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER, on_encoded, p, NULL);
}
