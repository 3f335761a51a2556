/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/codec.h"

#include "common/cli/cli.h"

/* Its buffer bounds a key frame's size, and so how long that waits for the bearer. */
static char *describe_x264(const EncoderSettings *s)
{
    return g_strdup_printf("x264enc tune=zerolatency speed-preset=veryfast vbv-buf-capacity=%u "
                           "key-int-max=%u%s bitrate=%u%s%s%s",
                           s->buffer_ms ? s->buffer_ms : CODEC_X264_BUFFER_MS,
                           s->key_frame_distance, s->has_threads ? "" : " threads=1",
                           s->bitrate / 1000, s->intra_refresh ? " intra-refresh=true" : "",
                           s->has_no_delimiters ? " aud=false" : "",
                           s->is_sharper ? " option-string=trellis=1:aq-strength=0.6" : "");
}

/* With a closed GOP each key frame is an IDR, from which any decoder can start. */
static char *x265_options(const EncoderSettings *s)
{
    const char *threads = s->has_threads ? "frame-threads=1" : "pools=none:frame-threads=1";

    return s->buffer_ms ? g_strdup_printf("%s%s:open-gop=0:info=0:vbv-maxrate=%u:vbv-bufsize=%u",
                                          threads, s->is_sharper ? ":rdoq-level=2" : "",
                                          MAX(s->bitrate, s->most_bitrate) / 1000,
                                          s->bitrate / 1000 * s->buffer_ms / 1000)
                        : g_strdup(threads);
}

static char *describe_x265(const EncoderSettings *s)
{
    g_autofree char *options = x265_options(s);

    return g_strdup_printf("x265enc tune=zerolatency speed-preset=%s key-int-max=%u "
                           "log-level=none option-string=%s bitrate=%u",
                           s->is_hasty ? "ultrafast" : "veryfast", s->key_frame_distance, options,
                           s->bitrate / 1000);
}

static char *describe_vp8(const EncoderSettings *s)
{
    return g_strdup_printf(
        "vp8enc deadline=1 cpu-used=-5 end-usage=cbr keyframe-max-dist=%u threads=1 "
        "error-resilient=default target-bitrate=%u",
        s->key_frame_distance, s->bitrate);
}

/* No depayloader allows for reordering, or it could take a long gap for that. */
static const Codec codecs[] = {
    { "h264", "H264", describe_x264, "rtph264pay config-interval=-1",
      "rtph264depay max-reorder=0 ! avdec_h264 name=decoder max-threads=1 max-errors=-1",
      .has_delimiters = TRUE },
    { "h265", "H265", describe_x265, "rtph265pay config-interval=-1",
      "rtph265depay max-reorder=0 ! video/x-h265,alignment=au"
      " ! avdec_h265 name=decoder max-threads=1 max-errors=-1",
      .has_delimiters = FALSE },
    { "vp8", "VP8", describe_vp8, "rtpvp8pay",
      "rtpvp8depay max-reorder=0 ! avdec_vp8 name=decoder max-threads=1 max-errors=-1",
      .has_delimiters = FALSE },
};

const Codec *codec_find(const char *name, GError **error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(codecs); i++)
        if (!name || !g_ascii_strcasecmp(name, codecs[i].name))
            return &codecs[i];
    cli_misuse(error, "there is no codec \"%s\": use h264, h265 or vp8", name);
    return NULL;
}

const Codec *codec_at(guint index)
{
    return index < G_N_ELEMENTS(codecs) ? &codecs[index] : NULL;
}

KeyPart codec_find_key_parts(const Codec *codec, const guint8 *packet, gsize bytes)
{
    return key_parts_of_packet(key_parts_finder(codec->encoding_name), packet, bytes);
}

const char *codec_sound_decoder(const GstCaps *rtp_caps)
{
    static const char *const decoders[][2] = {
        { "OPUS", "rtpopusdepay ! opusdec max-errors=-1" },
        { "MPEG4-GENERIC", "rtpmp4gdepay ! avdec_aac max-errors=-1" },
        { "MP4A-LATM", "rtpmp4adepay ! avdec_aac max-errors=-1" },
        { "AMR-WB", "rtpamrdepay ! avdec_amrwb max-errors=-1" },
        { "PCMU", "rtppcmudepay ! mulawdec" },
        { "PCMA", "rtppcmadepay ! alawdec" },
    };
    const char *name =
        rtp_caps ? gst_structure_get_string(gst_caps_get_structure(rtp_caps, 0), "encoding-name")
                 : NULL;

    for (size_t i = 0; name && i < G_N_ELEMENTS(decoders); i++)
        if (!g_ascii_strcasecmp(name, decoders[i][0]))
            return decoders[i][1];
    return NULL;
}
