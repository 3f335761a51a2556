/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/decoder.h"

#include "common/launch.h"

#define ANY_SIZE ((PictureSize){ 8192, 8192 })

struct Decoder {
    GstElement *pipeline, *sink;
    guint8 *left_out;
    GstSample *shown, *next;
    gboolean has_ended;
};

/* Then the decoder hands over its own padded pictures, and not copies. */
static GstPadProbeReturn accept_any_strides(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                            G_GNUC_UNUSED gpointer data)
{
    if (GST_QUERY_TYPE(info->data) != GST_QUERY_ALLOCATION)
        return GST_PAD_PROBE_OK;
    gst_query_add_allocation_meta(info->data, GST_VIDEO_META_API_TYPE, NULL);
    return GST_PAD_PROBE_HANDLED;
}

Decoder *decoder_new(const Clip *clip, guint8 *left_out, PictureSize size, GError **error)
{
    g_autoptr(Decoder) d = g_new0(Decoder, 1);

    d->left_out = left_out;
    d->pipeline = launch(error,
                         "appsrc name=in ! %s ! " PICTURE_SHAPER
                         " ! appsink name=out sync=false async=false max-buffers=2",
                         clip->codec->decoder);
    if (!d->pipeline)
        return NULL;
    g_object_set(launch_child(d->pipeline, "video_flip"), "video-direction", clip->orientation,
                 NULL);
    d->sink = launch_child(d->pipeline, "out");
    gst_pad_add_probe(d->sink->sinkpads->data, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM,
                      accept_any_strides, NULL, NULL);
    picture_shape(d->pipeline, (PictureShape){ size, ANY_SIZE, .is_constant = TRUE });
    clip_play(clip, CLIP_VIDEO, left_out, launch_child(d->pipeline, "in"));
    gst_element_set_state(d->pipeline, GST_STATE_PLAYING);
    return g_steal_pointer(&d);
}

void decoder_free(Decoder *d)
{
    g_clear_pointer(&d->shown, gst_sample_unref);
    g_clear_pointer(&d->next, gst_sample_unref);
    g_clear_pointer(&d->pipeline, launch_free);
    g_free(d->left_out);
    g_free(d);
}

gint64 decoder_next_ns(Decoder *d)
{
    g_autoptr(GError) ignored = NULL;

    if (!d->next && !d->has_ended)
        d->next = launch_pull(d->sink, &ignored);
    d->has_ended = !d->next;
    return d->next ? MAX((gint64)GST_BUFFER_PTS(gst_sample_get_buffer(d->next)), 0) : -1;
}

GstSample *decoder_show(Decoder *d, gint64 time_ns)
{
    while (decoder_next_ns(d) >= 0 && decoder_next_ns(d) <= time_ns) {
        g_clear_pointer(&d->shown, gst_sample_unref);
        d->shown = g_steal_pointer(&d->next);
    }
    return d->shown;
}
