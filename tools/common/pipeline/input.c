/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/input.h"

#include "common/cli/cli.h"
#include "common/pipeline/launch.h"

#include <glib/gstdio.h>
#include <gst/pbutils/pbutils.h>

#define BITS_PER_PIXEL 0.1

enum {
    AAC_LC = 2,
};

void input_drop_copy(InputStream *stream, const char *obstacle)
{
    g_free(stream->copy.rtpmap);
    g_free(stream->copy.fmtp);
    g_free(stream->obstacle);
    stream->copy = (Copy){ 0 };
    stream->obstacle = g_strdup(obstacle);
}

void input_clear(Input *input)
{
    input_drop_copy(&input->video, NULL);
    input_drop_copy(&input->audio, NULL);
    g_free(input->uri);
    g_free(input->name);
}

static void set_up_source(G_GNUC_UNUSED GstDiscoverer *discoverer, GstElement *source,
                          const Input *input)
{
    network_input_set_up(source, input->http_stream);
}

/* Parameter sets go before each key frame, for receivers that join late. */
static Copy plan_video_copy(const GstStructure *format)
{
    if (gst_structure_has_name(format, "video/x-h264"))
        return (Copy){ "video/x-h264",
                       "h264parse config-interval=-1 ! "
                       "video/x-h264,stream-format=byte-stream,alignment=au ! rtph264pay",
                       g_strdup("H264/90000"), g_strdup("packetization-mode=1") };
    if (gst_structure_has_name(format, "video/x-h265"))
        return (Copy){ "video/x-h265",
                       "h265parse config-interval=-1 ! "
                       "video/x-h265,stream-format=byte-stream,alignment=au ! rtph265pay",
                       g_strdup("H265/90000"), NULL };
    return (Copy){ 0 };
}

/* ISO 14496-3's AudioSpecificConfig. ADTS has none, and aacparse makes this one of its header. */
static char *aac_config(const GstStructure *format, guint rate, guint channels)
{
    const GValue *given = gst_structure_get_value(format, "codec_data");
    GstBuffer *bytes = given ? gst_value_get_buffer(given) : NULL;
    GString *hex = g_string_new("");

    if (!bytes)
        g_string_printf(hex, "%04x",
                        AAC_LC << 11 |
                            (gst_codec_utils_aac_get_index_from_sample_rate(rate) & 15) << 7 |
                            MIN(channels, 7) << 3);
    for (gsize i = 0; bytes && i < gst_buffer_get_size(bytes); i++) {
        guint8 byte;

        gst_buffer_extract(bytes, i, &byte, 1);
        g_string_append_printf(hex, "%02x", byte);
    }
    return g_string_free(hex, FALSE);
}

static Copy plan_audio_copy(const GstStructure *format, GstDiscovererAudioInfo *info)
{
    gint version = 0, rate = (gint)gst_discoverer_audio_info_get_sample_rate(info);
    gint channels = (gint)gst_discoverer_audio_info_get_channels(info);

    gst_structure_get_int(format, "rate", &rate);
    gst_structure_get_int(format, "channels", &channels);
    if (gst_structure_has_name(format, "audio/x-opus") && channels <= 2)
        return (Copy){ "audio/x-opus", "identity silent=true ! rtpopuspay",
                       g_strdup("opus/48000/2"),
                       g_strdup_printf("sprop-stereo=%d", channels == 2) };
    if (!gst_structure_has_name(format, "audio/mpeg") ||
        !gst_structure_get_int(format, "mpegversion", &version) || version == 1 ||
        !g_strcmp0(gst_structure_get_string(format, "stream-format"), "loas"))
        return (Copy){ 0 };

    /* RFC 3640 clause 3.3.6 */
    g_autofree char *config = aac_config(format, rate, channels);
    return (Copy){ "audio/mpeg,mpegversion={2,4}",
                   "aacparse ! audio/mpeg,stream-format=raw ! rtpmp4gpay",
                   g_strdup_printf("MPEG4-GENERIC/%d/%d", rate, channels),
                   g_strdup_printf("streamtype=5;profile-level-id=1;mode=AAC-hbr;sizelength=13;"
                                   "indexlength=3;indexdeltalength=3;config=%s",
                                   config) };
}

static GstCaps *coded_caps(GstDiscovererStreamInfo *stream)
{
    GstCaps *caps = gst_discoverer_stream_info_get_caps(stream);

    if (caps && gst_caps_get_size(caps))
        return caps;
    gst_clear_caps(&caps);
    return gst_caps_new_empty_simple("unknown/unknown");
}

static void name_obstacle(InputStream *stream, const GstCaps *caps, const char *condition)
{
    if (stream->copy.caps)
        return;

    g_autofree char *name = gst_pb_utils_get_codec_description(caps);
    stream->obstacle =
        g_strdup_printf("%s%s cannot be copied", name ? name : "A stream", condition);
}

static GstVideoOrientationMethod orientation_of(GstDiscovererStreamInfo *video)
{
    const GstTagList *tags = gst_discoverer_stream_info_get_tags(video);
    GstVideoOrientationMethod method;

    return tags && gst_video_orientation_from_tag((GstTagList *)tags, &method)
               ? method
               : GST_VIDEO_ORIENTATION_IDENTITY;
}

static guint bitrate_of_file(const char *uri, GstClockTime duration)
{
    g_autofree char *path = g_filename_from_uri(uri, NULL, NULL);
    GStatBuf status;

    if (!path || g_stat(path, &status) != 0 || !duration || !GST_CLOCK_TIME_IS_VALID(duration))
        return 0;
    return (guint)MIN(gst_util_uint64_scale(8 * status.st_size, GST_SECOND, duration),
                      G_MAXINT / 2);
}

static void note_shape(Input *input, GstDiscovererVideoInfo *info)
{
    input->orientation = orientation_of((gpointer)info);
    input->width = gst_discoverer_video_info_get_width(info);
    input->height = gst_discoverer_video_info_get_height(info);
    input->fps = (double)gst_discoverer_video_info_get_framerate_num(info) /
                 MAX(gst_discoverer_video_info_get_framerate_denom(info), 1);
}

static void plan_video(Input *input, GstDiscovererVideoInfo *info, GstClockTime duration,
                       gboolean has_times)
{
    g_autoptr(GstCaps) caps = coded_caps(GST_DISCOVERER_STREAM_INFO(info));
    const double pixels = (double)gst_discoverer_video_info_get_width(info) *
                          gst_discoverer_video_info_get_height(info);

    if (has_times)
        input->video.copy = plan_video_copy(gst_caps_get_structure(caps, 0));
    input->video.bitrate = bitrate_of_file(input->uri, duration);
    input->likely_video_bitrate = input->video.bitrate
                                      ? input->video.bitrate
                                      : (guint)MIN(30 * pixels * BITS_PER_PIXEL, 100e6);
    name_obstacle(&input->video, caps, has_times ? "" : " with no container has no timestamps and");
}

static void plan_audio(Input *input, GstDiscovererAudioInfo *info)
{
    g_autoptr(GstCaps) caps = coded_caps(GST_DISCOVERER_STREAM_INFO(info));

    input->audio.copy = plan_audio_copy(gst_caps_get_structure(caps, 0), info);
    input->audio.bitrate = gst_discoverer_audio_info_get_bitrate(info);
    name_obstacle(&input->audio, caps,
                  gst_discoverer_audio_info_get_channels(info) > 2 ? " of more than two channels"
                                                                   : "");
}

static gboolean examine(Input *input, GstDiscovererInfo *info, gboolean copies)
{
    const GstClockTime duration = gst_discoverer_info_get_duration(info);
    GList *video = gst_discoverer_info_get_video_streams(info);
    GList *audio = gst_discoverer_info_get_audio_streams(info);
    g_autoptr(GObject) top = (GObject *)gst_discoverer_info_get_stream_info(info);

    input->is_live = input->http_stream || gst_discoverer_info_get_live(info);
    input->is_endless =
        input->http_stream || (input->is_live && (!duration || !GST_CLOCK_TIME_IS_VALID(duration)));
    input->video.exists =
        video && (input->is_endless || !gst_discoverer_video_info_is_image(video->data));
    input->audio.exists = audio != NULL;
    if (video)
        note_shape(input, video->data);
    if (copies && input->video.exists)
        plan_video(input, video->data, duration,
                   input->is_live || !GST_IS_DISCOVERER_VIDEO_INFO(top));
    if (copies && audio)
        plan_audio(input, audio->data);
    if (g_list_length(audio) > 1)
        cli_note("Of the input's %u sound tracks, one is sent.", g_list_length(audio));

    gst_discoverer_stream_info_list_free(video);
    gst_discoverer_stream_info_list_free(audio);
    return input->video.exists || input->audio.exists;
}

char *input_without_password(const char *name)
{
    g_autoptr(GRegex) password = g_regex_new("^(\\w+://[^/:]*):[^/]*@", G_REGEX_RAW, 0, NULL);

    return g_regex_replace(password, name, -1, 0, "\\1@", 0, NULL);
}

static const char *why_unread(const Input *input, const GError *cause)
{
    if (!cause)
        return "it has neither moving pictures nor sound";
    return g_str_has_prefix(input->uri, "rtsp") &&
                   g_error_matches(cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_OPEN_READ_WRITE)
               ? "cannot connect to the camera"
               : cause->message;
}

gboolean input_open(Input *input, const char *name, gboolean copies, GError **error)
{
    const gboolean is_camera = g_str_equal(name, "camera") || g_str_has_prefix(name, "/dev/video");
    g_autoptr(GError) cause = NULL;

    *input = (Input){ .name = input_without_password(name),
                      .is_live = is_camera,
                      .video.exists = TRUE,
                      .audio.exists = g_str_equal(name, "test") };
    if (is_camera)
        input->uri = g_strconcat("v4l2://", *name == '/' ? name : "/dev/video0", NULL);
    if (is_camera || input->audio.exists)
        return !copies || cli_misuse(error, "--copy is for a file or a URI");
    input->uri = launch_uri(name, error);

    g_autoptr(GstDiscoverer) discoverer =
        input->uri ? gst_discoverer_new(20 * GST_SECOND, error) : NULL;
    if (!discoverer)
        return FALSE;
    input->http_stream = network_input_probe(input->uri);
    if (input->http_stream == HTTP_STREAM_MULTIPART) {
        input->is_live = input->is_endless = TRUE;
        input->video.obstacle = copies ? g_strdup("Motion JPEG cannot be copied") : NULL;
        return TRUE;
    }
    g_signal_connect(discoverer, "source-setup", G_CALLBACK(set_up_source), input);

    g_autoptr(GstDiscovererInfo) info = gst_discoverer_discover_uri(discoverer, input->uri, &cause);
    return (info && examine(input, info, copies)) ||
           cli_fail(error, "cannot read video or audio from \"%s\": %s", input->name,
                    why_unread(input, cause));
}
