/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/clip_encoder.h"

#include "common/pipeline/launch.h"

#include <gst/app/app.h>

enum {
    H264_DELIMITER = 9,
    KEY_FRAME_DISTANCE = 20,
};

typedef struct Frame {
    guint64 offset;
    gsize bytes;
    GstClockTime pts, duration;
    guint flags;
} Frame;

gboolean clip_recipe_read(ClipRecipe *r, const ClipWords *words, char **uri, GError **error)
{
    guint64 bitrate = r->bitrate;

    r->codec = codec_find(words->codec, error);
    if (!r->codec ||
        (words->bitrate && !cli_read_bitrate("video-bitrate", words->bitrate, CLIP_MIN_BITRATE,
                                             100e6, &bitrate, error)) ||
        !cli_read_size(words->size, &r->footage.size, error) ||
        !cli_check_range("duration", r->footage.seconds, 0, CLIP_MAX_SECONDS, error) ||
        (r->intra_refresh && !g_str_equal(r->codec->name, "h264") &&
         !cli_misuse(error, "--intra-refresh is for h264")))
        return FALSE;
    r->bitrate = (guint)bitrate;
    if (g_str_equal(words->input, "test")) {
        r->footage.seconds = r->footage.seconds > 0 ? r->footage.seconds : 20;
        return TRUE;
    }
    r->footage.uri = *uri = launch_uri(words->input, error);
    return r->footage.uri != NULL;
}

char *clip_recipe_encoder(const ClipRecipe *r, const Clip *clip)
{
    const guint64 frames =
        gst_util_uint64_scale(r->key_frame_ms, clip->fps_n, 1000 * (guint64)clip->fps_d);

    return r->codec->describe_encoder(&(EncoderSettings){
        r->bitrate, r->key_frame_ms ? (guint)MAX(frames, 1) : KEY_FRAME_DISTANCE, r->buffer_ms,
        r->intra_refresh, .has_no_delimiters = r->has_no_delimiters,
        .is_sharper = r->buffer_ms > 0 });
}

static GstPadProbeReturn keep_frame(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Clip *clip = data;
    GstBuffer *buffer = info->data;
    const Frame frame = { temp_file_add(clip->spool, buffer), gst_buffer_get_size(buffer),
                          buffer->pts, buffer->duration, GST_BUFFER_FLAGS(buffer) };

    if (!clip->frame_caps)
        clip->frame_caps = gst_pad_get_current_caps(pad);
    g_array_append_val(clip->frames, frame);
    return GST_PAD_PROBE_OK;
}

/* From the appsrc "in", through `encoder` if that is not empty, into the clip's packets. */
static GstElement *launch_packer(Clip *clip, GstCaps *caps, const char *encoder, guint mtu,
                                 GError **error)
{
    GstElement *pipeline =
        launch(error,
               "appsrc name=in format=time max-bytes=0 ! %s %s %s name=pay mtu=%u "
               "ssrc=0 seqnum-offset=0 timestamp-offset=0"
               " ! appsink name=out sync=false async=false",
               encoder, *encoder ? "!" : "", clip->codec->payloader, mtu);

    if (!pipeline)
        return NULL;
    gst_app_src_set_caps(GST_APP_SRC(launch_child(pipeline, "in")), caps);
    clip_collect(clip, CLIP_VIDEO, launch_child(pipeline, "out"));
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    return pipeline;
}

static gboolean finish_packer(GstElement *pipeline, const Clip *clip, GError **error)
{
    gst_app_src_end_of_stream(GST_APP_SRC(launch_child(pipeline, "in")));
    return launch_finish(pipeline, error) && temp_file_check(clip->spool, error);
}

Clip *clip_encode(const ClipRecipe *recipe, GError **error)
{
    g_autoptr(FootageReader) reader = footage_reader_new(&recipe->footage);
    g_autoptr(GstSample) picture = footage_read(reader, 0, error);
    g_autoptr(Clip) clip = picture ? clip_new(recipe->codec, error) : NULL;
    GstVideoInfo info;

    if (!clip)
        return NULL;
    gst_video_info_from_caps(&info, gst_sample_get_caps(picture));
    clip->width = info.width;
    clip->height = info.height;
    clip->fps_n = info.fps_n;
    clip->fps_d = info.fps_d;
    clip->frames = g_array_new(FALSE, FALSE, sizeof(Frame));

    g_autofree char *encoder = clip_recipe_encoder(recipe, clip);
    g_autoptr(Pipeline) packer =
        launch_packer(clip, gst_sample_get_caps(picture), encoder, recipe->mtu, error);
    if (!packer)
        return NULL;
    gst_pad_add_probe(launch_child(packer, "pay")->sinkpads->data, GST_PAD_PROBE_TYPE_BUFFER,
                      keep_frame, clip, NULL);
    for (guint next = 1; picture; next++) {
        GstBuffer *buffer = gst_sample_get_buffer(picture);

        clip->duration_ns = (gint64)(buffer->pts + buffer->duration);
        if (!launch_push(packer, "in", gst_buffer_ref(buffer), error))
            return NULL;
        gst_sample_unref(picture);
        picture = footage_read(reader, next, error);
    }
    return !*error && finish_packer(packer, clip, error) ? g_steal_pointer(&clip) : NULL;
}

/* In H.264 a delimiter is a length or a start code of four bytes, and then two of its own. */
static GstBuffer *read_without_delimiter(const Clip *clip, const Frame *frame)
{
    GstBuffer *buffer = temp_file_read_buffer(clip->spool, frame->offset, frame->bytes);
    guint8 head[7];

    if (clip->codec->has_delimiters &&
        gst_buffer_extract(buffer, 0, head, sizeof(head)) == sizeof(head) &&
        (head[4] & 0x1f) == H264_DELIMITER)
        gst_buffer_resize(buffer, sizeof(head) - 1, -1);
    buffer->duration = frame->duration;
    GST_BUFFER_FLAGS(buffer) = frame->flags;
    return buffer;
}

Clip *clip_recut(const Clip *clip, guint mtu, GError **error)
{
    g_autoptr(Clip) cut = clip_new(clip->codec, error);
    g_autoptr(Pipeline) packer = cut ? launch_packer(cut, clip->frame_caps, "", mtu, error) : NULL;
    const Frame *frames = (const Frame *)clip->frames->data;

    if (!packer)
        return NULL;
    cut->width = clip->width;
    cut->height = clip->height;
    cut->fps_n = clip->fps_n;
    cut->fps_d = clip->fps_d;
    cut->duration_ns = clip->duration_ns;
    for (guint i = 0; i < clip->frames->len; i++) {
        GstBuffer *buffer = read_without_delimiter(clip, &frames[i]);

        buffer->dts = buffer->pts = frames[i].pts - frames[0].pts + clip_packet(clip, 0)->pts_ns;
        if (!launch_push(packer, "in", buffer, error))
            return NULL;
    }
    return finish_packer(packer, cut, error) ? g_steal_pointer(&cut) : NULL;
}
