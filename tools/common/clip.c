/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/clip.h"

#include "common/cli.h"
#include "common/launch.h"

#include <gst/app/app.h>
#include <mcfec/common.h>

enum {
    H264_DELIMITER = 9
};

/* Every encoder has one thread and no deadline, so that it gives the same bytes on each run. */
static const Codec codecs[] = {
    { "h264",
      "x264enc tune=zerolatency speed-preset=veryfast vbv-buf-capacity=200 key-int-max=20 "
      "threads=1 bitrate=",
      1000, "rtph264pay config-interval=-1", "rtph264depay ! avdec_h264 max-threads=1",
      " aud=false" },
    { "h265",
      "x265enc tune=zerolatency speed-preset=veryfast key-int-max=20 log-level=none "
      "option-string=pools=none:frame-threads=1 bitrate=",
      1000, "rtph265pay config-interval=-1",
      "rtph265depay ! video/x-h265,alignment=au ! avdec_h265 max-threads=1", NULL },
    { "vp8",
      "vp8enc deadline=1 cpu-used=-5 end-usage=cbr keyframe-max-dist=20 threads=1 "
      "error-resilient=default target-bitrate=",
      1, "rtpvp8pay", "rtpvp8depay ! avdec_vp8 max-threads=1", NULL },
};

const Codec *codec_find(const char *name, GError **error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(codecs); i++)
        if (!name || !g_ascii_strcasecmp(name, codecs[i].name))
            return &codecs[i];
    cli_misuse(error, "there is no codec \"%s\": use h264, h265 or vp8", name);
    return NULL;
}

gboolean clip_recipe_read(ClipRecipe *r, const ClipWords *words, char **uri, GError **error)
{
    PictureSize size = { 0 };
    guint64 bitrate = r->bitrate;

    r->codec = codec_find(words->codec, error);
    if (!r->codec ||
        (words->bitrate && !cli_read_bitrate("video-bitrate", words->bitrate, CLIP_MIN_BITRATE,
                                             100e6, &bitrate, error)) ||
        !cli_read_size(words->size, &size, error) ||
        !cli_check_range("duration", r->seconds, 0, CLIP_MAX_SECONDS, error) ||
        (r->intra_refresh && !g_str_equal(r->codec->name, "h264") &&
         !cli_misuse(error, "--intra-refresh is for h264")))
        return FALSE;
    r->bitrate = (guint)bitrate;
    r->width = size.width;
    r->height = size.height;
    if (g_str_equal(words->input, "test")) {
        r->seconds = r->seconds > 0 ? r->seconds : 20;
        return TRUE;
    }
    r->uri = *uri = launch_uri(words->input, error);
    return r->uri != NULL;
}

char *clip_recipe_encoder(const ClipRecipe *r)
{
    const Codec *codec = r->codec;

    return g_strdup_printf("%s%u%s%s", codec->encoder, r->bitrate / codec->bitrate_unit,
                           r->intra_refresh ? " intra-refresh=true" : "",
                           r->has_no_delimiters && codec->no_delimiters ? codec->no_delimiters
                                                                        : "");
}

static void clear_packet(gpointer packet)
{
    g_bytes_unref(((ClipPacket *)packet)->bytes);
}

static Clip *clip_new(const Codec *codec)
{
    Clip *clip = g_new(Clip, 1);

    *clip = (Clip){ .codec = codec, .packets = g_array_new(FALSE, FALSE, sizeof(ClipPacket)) };
    g_array_set_clear_func(clip->packets, clear_packet);
    return clip;
}

void clip_free(Clip *clip)
{
    g_clear_pointer(&clip->frames, g_ptr_array_unref);
    gst_clear_caps(&clip->frame_caps);
    gst_clear_caps(&clip->caps);
    g_array_unref(clip->packets);
    g_free(clip);
}

static GstFlowReturn on_packet(GstAppSink *sink, gpointer data)
{
    Clip *clip = data;
    g_autoptr(GstSample) sample = gst_app_sink_pull_sample(sink);
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    const ClipPacket packet = { launch_bytes_of(buffer),
                                (gint64)gst_segment_to_running_time(gst_sample_get_segment(sample),
                                                                    GST_FORMAT_TIME, buffer->pts) };

    gst_caps_replace(&clip->caps, gst_sample_get_caps(sample));
    g_array_append_val(clip->packets, packet);
    return GST_FLOW_OK;
}

static GstPadProbeReturn on_frame(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Clip *clip = data;

    if (!clip->frame_caps)
        clip->frame_caps = gst_pad_get_current_caps(pad);
    g_ptr_array_add(clip->frames, gst_buffer_ref(info->data));
    return GST_PAD_PROBE_OK;
}

/* From the appsrc "in", through `encoder` if that is not empty, into the clip's packets. */
static GstElement *launch_packer(Clip *clip, const char *encoder, guint mtu, GError **error)
{
    GstElement *pipeline =
        launch(error,
               "appsrc name=in format=time max-bytes=0 ! %s %s %s name=pay mtu=%u "
               "ssrc=0 seqnum-offset=0 timestamp-offset=0"
               " ! appsink name=out sync=false async=false",
               encoder, *encoder ? "!" : "", clip->codec->payloader, mtu);

    if (!pipeline)
        return NULL;
    gst_app_sink_set_callbacks(GST_APP_SINK(launch_child(pipeline, "out")),
                               &(GstAppSinkCallbacks){ .new_sample = on_packet }, clip, NULL);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    return pipeline;
}

/* Frame durations are rounded down, so a whole number of them falls just short. */
static gint64 limit_of(const ClipRecipe *recipe)
{
    return (gint64)(recipe->seconds * 0.9999999 * GST_SECOND);
}

/* Moves frames from one pass over the input to the encoder, from *end_ns on. */
static gboolean feed_pass(const ClipRecipe *recipe, GstElement *encoding, gint64 *end_ns,
                          GError **error)
{
    const gint64 start_ns = *end_ns, limit_ns = recipe->seconds > 0 ? limit_of(recipe) : G_MAXINT64;
    g_autofree char *size = launch_size_caps(recipe->width, recipe->height);
    g_autofree char *pattern =
        g_strconcat("videotestsrc pattern=pinwheel horizontal-speed=3 foreground-color=0xffffb000 "
                    "background-color=0xff004080 ! video/x-raw,",
                    size ? size : "width=480,height=360", NULL);
    g_autoptr(Pipeline) input =
        launch(error,
               "%s ! videoconvert ! videoscale ! videorate skip-to-first=true ! "
               "video/x-raw,format=I420,%s,"
               "framerate=[1/1,60/1] ! appsink name=out sync=false max-buffers=4",
               recipe->uri ? "uridecodebin name=input" : pattern,
               size ? size : "width=[32,1280,2],height=[32,720,2]");

    if (!input)
        return FALSE;
    if (recipe->uri)
        g_object_set(launch_child(input, "input"), "uri", recipe->uri, NULL);
    gst_element_set_state(input, GST_STATE_PLAYING);
    while (*end_ns < limit_ns) {
        g_autoptr(GstSample) sample = launch_pull(input, "out", error);

        if (!sample)
            return !*error && (*end_ns > start_ns || cli_fail(error, "the input has no video"));

        GstBuffer *frame = gst_buffer_copy(gst_sample_get_buffer(sample));
        frame->pts = frame->dts = *end_ns;
        *end_ns += (gint64)frame->duration;
        gst_app_src_set_caps(GST_APP_SRC(launch_child(encoding, "in")),
                             gst_sample_get_caps(sample));
        if (!launch_push(encoding, "in", frame, error))
            return FALSE;
    }
    return TRUE;
}

Clip *clip_encode(const ClipRecipe *recipe, GError **error)
{
    const Codec *codec = recipe->codec;
    g_autoptr(Clip) clip = clip_new(codec);
    g_autofree char *encoder = clip_recipe_encoder(recipe);
    g_autoptr(Pipeline) encoding = launch_packer(clip, encoder, recipe->mtu, error);
    gint64 end_ns = 0;

    if (!encoding)
        return NULL;
    clip->frames = g_ptr_array_new_with_free_func((GDestroyNotify)gst_buffer_unref);
    gst_pad_add_probe(launch_child(encoding, "pay")->sinkpads->data, GST_PAD_PROBE_TYPE_BUFFER,
                      on_frame, clip, NULL);
    do {
        if (!feed_pass(recipe, encoding, &end_ns, error))
            return NULL;
    } while (end_ns < limit_of(recipe) && !recipe->never_loops);

    g_autoptr(GstCaps) raw = gst_app_src_get_caps(GST_APP_SRC(launch_child(encoding, "in")));
    gst_structure_get(gst_caps_get_structure(raw, 0), "width", G_TYPE_INT, &clip->width, "height",
                      G_TYPE_INT, &clip->height, NULL);
    gst_app_src_end_of_stream(GST_APP_SRC(launch_child(encoding, "in")));
    return launch_finish(encoding, error) ? g_steal_pointer(&clip) : NULL;
}

/* In H.264 it is a length or a start code of four bytes, and then two of its own. */
static GstBuffer *copy_without_delimiter(const Codec *codec, GstBuffer *frame)
{
    guint8 head[7];
    GstBuffer *copy = gst_buffer_copy(frame);

    if (codec->no_delimiters && gst_buffer_extract(frame, 0, head, sizeof(head)) == sizeof(head) &&
        (head[4] & 0x1f) == H264_DELIMITER)
        gst_buffer_resize(copy, sizeof(head) - 1, -1);
    return copy;
}

Clip *clip_recut(const Clip *clip, guint mtu, GError **error)
{
    g_autoptr(Clip) cut = clip_new(clip->codec);
    g_autoptr(Pipeline) packing = launch_packer(cut, "", mtu, error);

    if (!packing)
        return NULL;

    GstAppSrc *in = GST_APP_SRC(launch_child(packing, "in"));
    const GstClockTime shift =
        GST_BUFFER_PTS(clip->frames->pdata[0]) - clip_packet(clip, 0)->time_ns;
    cut->width = clip->width;
    cut->height = clip->height;
    gst_app_src_set_caps(in, clip->frame_caps);
    for (guint i = 0; i < clip->frames->len; i++) {
        GstBuffer *frame = copy_without_delimiter(clip->codec, clip->frames->pdata[i]);

        frame->dts = frame->pts -= shift;
        gst_app_src_push_buffer(in, frame);
    }
    gst_app_src_end_of_stream(in);
    return launch_finish(packing, error) ? g_steal_pointer(&cut) : NULL;
}

stream clip_to_stream(const Clip *clip)
{
    stream s = { 0 };

    for (guint i = 0; i < clip->packets->len; i++)
        stream_add(&s, clip_packet(clip, i)->time_ns,
                   g_bytes_get_size(clip_packet(clip, i)->bytes));
    return s;
}

double clip_bitrate(const Clip *clip)
{
    const gint64 last_ns = clip_packet(clip, clip->packets->len - 1)->time_ns;
    double bytes = 0;

    for (guint i = 0; i < clip->packets->len; i++)
        bytes += (double)g_bytes_get_size(clip_packet(clip, i)->bytes) + MCFEC_IP_UDP_BYTES;
    return 8 * bytes * GST_SECOND / (double)MAX(last_ns, 250 * MCFEC_MS);
}

guint clip_longest_packet(const Clip *clip)
{
    gsize longest = 0;

    for (guint i = 0; i < clip->packets->len; i++)
        longest = MAX(longest, g_bytes_get_size(clip_packet(clip, i)->bytes));
    return (guint)longest;
}

void clip_feed(const Clip *clip, GstElement *appsrc, guint count, const gint64 *delays_ns)
{
    g_object_set(appsrc, "caps", clip->caps, "max-bytes", (guint64)0, NULL);
    for (guint i = 0; i < count; i++) {
        if (delays_ns && delays_ns[i] < 0)
            continue;

        GstBuffer *buffer = gst_buffer_new_wrapped_bytes(clip_packet(clip, i)->bytes);
        buffer->pts = buffer->dts = clip_packet(clip, i)->time_ns;
        gst_app_src_push_buffer(GST_APP_SRC(appsrc), buffer);
    }
    gst_app_src_end_of_stream(GST_APP_SRC(appsrc));
}
