/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/clip_decoder.h"

#include "common/pipeline/launch.h"

#define ANY_SIZE ((PictureSize){ 8192, 8192 })

enum {
    /* After a loss, a decoder may give B-frames this many places out of order. */
    REORDERED_PICTURES = 4,
};

struct Decoder {
    GstElement *pipeline, *sink;
    guint8 *left_out;
    GQueue coming; /* of samples, by time */
    guint lookahead;
    GstSample *shown;
    gboolean has_ended;
    GError *error;
};

/* Once it has seen pictures out of order, GStreamer deals their timestamps out anew, and to the
 * wrong ones if frames are missing. A meta stays with its picture. */
static void attach_time(GstBuffer **frame, G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GstCaps) kind = gst_caps_new_empty_simple("timestamp/x-mcfec-clip");

    if (!GST_BUFFER_PTS_IS_VALID(*frame))
        return;
    *frame = gst_buffer_make_writable(*frame);
    gst_buffer_add_reference_timestamp_meta(*frame, kind, (*frame)->pts, GST_CLOCK_TIME_NONE);
}

static gint64 time_of(GstSample *sample)
{
    GstBuffer *picture = gst_sample_get_buffer(sample);
    const GstReferenceTimestampMeta *meta = gst_buffer_get_reference_timestamp_meta(picture, NULL);

    return MAX((gint64)(meta ? meta->timestamp : picture->pts), 0);
}

/* Our own encodings have no B-frames, and are upright already. */
Decoder *decoder_new(const Clip *clip, guint8 *left_out, PictureSize size, GError **error)
{
    const gboolean is_copy = clip->width == 0;
    const gboolean is_shaped =
        is_copy || (gint)size.width != clip->width || (gint)size.height != clip->height;
    g_autoptr(Decoder) d = g_new0(Decoder, 1);

    d->left_out = left_out;
    d->pipeline = launch(error,
                         "appsrc name=in ! %s ! %s appsink name=out sync=false async=false "
                         "max-buffers=2 enable-last-sample=false",
                         clip->codec->decoder, is_shaped ? PICTURE_SHAPER " !" : "");
    if (!d->pipeline)
        return NULL;
    d->sink = launch_child(d->pipeline, "out");
    if (is_copy) {
        d->lookahead = REORDERED_PICTURES;
        launch_watch(d->pipeline, "decoder", "sink", attach_time, NULL);
        g_object_set(launch_child(d->pipeline, "video_flip"), "video-direction", clip->orientation,
                     NULL);
    }
    if (is_shaped)
        picture_shape(d->pipeline, (PictureShape){ size, ANY_SIZE, .is_constant = TRUE });
    clip_play(clip, CLIP_VIDEO, left_out, launch_child(d->pipeline, "in"));
    gst_element_set_state(d->pipeline, GST_STATE_PLAYING);
    return g_steal_pointer(&d);
}

void decoder_free(Decoder *d)
{
    g_clear_pointer(&d->shown, gst_sample_unref);
    g_queue_clear_full(&d->coming, (GDestroyNotify)gst_sample_unref);
    g_clear_error(&d->error);
    g_clear_pointer(&d->pipeline, launch_free);
    g_free(d->left_out);
    g_free(d);
}

static gint by_time(gconstpointer a, gconstpointer b, G_GNUC_UNUSED gpointer data)
{
    return time_of((GstSample *)a) <= time_of((GstSample *)b) ? -1 : 1;
}

gint64 decoder_next_ns(Decoder *d)
{
    while (!d->has_ended && d->coming.length <= d->lookahead) {
        GstSample *sample = launch_pull(d->sink, &d->error);

        d->has_ended = !sample;
        if (sample && time_of(sample) > decoder_shown_ns(d))
            g_queue_insert_sorted(&d->coming, sample, by_time, NULL);
        else if (sample)
            gst_sample_unref(sample);
    }
    return d->coming.length ? time_of(d->coming.head->data) : -1;
}

GstSample *decoder_show(Decoder *d, gint64 time_ns)
{
    while (decoder_next_ns(d) >= 0 && decoder_next_ns(d) <= time_ns) {
        g_clear_pointer(&d->shown, gst_sample_unref);
        d->shown = g_queue_pop_head(&d->coming);
    }
    return d->shown;
}

gint64 decoder_shown_ns(const Decoder *d)
{
    return d->shown ? time_of(d->shown) : -1;
}

gboolean decoder_check(const Decoder *d, GError **error)
{
    return !d->error || cli_fail(error, "the video stops decoding: %s", d->error->message);
}
