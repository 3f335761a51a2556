/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/encoder_pace.h"

/* Pixels a second for each core. Up to here x265's veryfast takes about half of a desktop CPU, and
 * it is a dB better than ultrafast. */
#define VERYFAST_PIXEL_RATE 6e6
#define REVIEW_NS (2 * GST_SECOND)

/* Both probes run in the encoder's thread. */
typedef struct Pace {
    gint64 began_us, busy_us;
    GstClockTime since; /* the first frame of this review */
    gboolean has_warned;
} Pace;

gboolean encoder_pace_needs_haste(PictureSize size, double fps)
{
    return fps * size.width * size.height > VERYFAST_PIXEL_RATE * g_get_num_processors();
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
    gst_pad_add_probe(encoder->sinkpads->data, GST_PAD_PROBE_TYPE_BUFFER, on_picture, p, g_free);
    gst_pad_add_probe(encoder->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER, on_encoded, p, NULL);
}
