/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/media.h"

#include "common/cli/bearer_options.h"
#include "common/cli/strict_3gpp.h"
#include "common/pipeline/codec.h"
#include "common/pipeline/launch.h"
#include "common/pipeline/picture.h"
#include "send/encoder_pace.h"

#include <gst/video/video.h>
#include <mcfec/session.h>

/* Of the media's share of a bitrate. The rest is for headers, and for key frames. */
#define VIDEO_SHARE 0.85

/* Sound may be stored well ahead of its pictures. */
#define AUDIO_QUEUE "queue max-size-buffers=0 max-size-time=5000000000"

#define PATTERN_SIZE ((PictureSize){ 320, 240 })
#define USUAL_FPS 30.0

enum {
    AMR_WB_MODE_23850 = 8,
    SOUND_PACKETS_PER_SECOND = 50,
    EXTRA_PACKETS_PER_SECOND = 6,
    LIKELY_COPIED_AUDIO_BITRATE = 128000,
    DEFAULT_VIDEO_BITRATE = 600000,
    MOST_UNTHREADED_KBIT_PER_S = 1000,
};

void media_settle_copies(const SendOptions *o, Input *input)
{
    /* RTP has no place for the tag that every receiver would heed. */
    if (input->video.copy.caps && input->orientation != GST_VIDEO_ORIENTATION_IDENTITY)
        input_drop_copy(&input->video, "Video with a rotation tag cannot be copied upright");
    if (input->video.obstacle)
        cli_note("%s, so it is encoded as H.%s.", input->video.obstacle, o->codec->name + 1);
    if (input->audio.obstacle)
        cli_note("%s, so it is encoded as Opus in mono.", input->audio.obstacle);
}

static guint audio_wire_bitrate(const InputStream *audio)
{
    const guint copied = audio->bitrate ? audio->bitrate : LIKELY_COPIED_AUDIO_BITRATE;

    return audio->exists
               ? INPUT_SOUND_HEADER_BITRATE + (audio->copy.caps ? copied : INPUT_OPUS_BITRATE)
               : 0;
}

static gboolean video_takes_its_share(const SendOptions *o, const Input *input)
{
    return o->max_bitrate && !o->video_bitrate && input->video.exists && !input->video.copy.caps;
}

static guint shared_kbit_per_s(const SendOptions *o, const Input *input, double code_rate)
{
    const double media = (double)o->max_bitrate * code_rate - audio_wire_bitrate(&input->audio);

    return (guint)MAX(VIDEO_SHARE * media, 16000) / 1000;
}

static guint video_kbit_per_s(const SendOptions *o, const Input *input)
{
    if (o->video_bitrate)
        return (guint)(o->video_bitrate / 1000);
    if (input->video.copy.caps)
        return input->likely_video_bitrate / 1000;
    return o->max_bitrate ? shared_kbit_per_s(o, input, o->code_rate)
                          : DEFAULT_VIDEO_BITRATE / 1000;
}

/* With a rollover counter in only some packets, the others set the size. */
static guint usual_srtp_bytes(const SendOptions *o)
{
    if (o->signalling.key_path)
        return GROUP_SRTP_ADDED_BYTES;
    if (!o->suite)
        return 0;

    const guint tag_bytes = g_str_equal(o->suite, MCFEC_CRYPTO_GCM) ? 16 : 10;
    return tag_bytes + (o->roc_interval ? 4 : 0) + (o->roc_interval == 1 ? 4 : 0);
}

static const char *name_of_target(const SendOptions *o)
{
    return o->profile->is_for_picture ? "bad frames" : "loss";
}

static void plan_code_rate(SendOptions *o, const AutoSettings *f, guint64 media_bitrate)
{
    const double code_rate = auto_settings_code_rate(f, media_bitrate);

    if (code_rate == 0) {
        cli_note("warning: no code rate gives 0.1%% bad frames on %s, so it is %g", f->channel,
                 o->code_rate);
        return;
    }
    o->code_rate = code_rate;
    cli_note("For 0.1%% bad frames on %s, the code rate is %g.", f->channel, code_rate);
}

static void plan_share(SendOptions *o, const Input *input, const AutoSettings *f,
                       guint audio_bitrate)
{
    const double video = (double)auto_settings_media_bitrate(f, o->max_bitrate) - audio_bitrate;
    if (video < 16000) {
        cli_note("warning: no video fits this --max-bitrate with 0.1%% %s on %s, so it gets its "
                 "usual share",
                 name_of_target(o), f->channel);
        return;
    }
    o->code_rate = MIN((video / VIDEO_SHARE + audio_bitrate) / (double)o->max_bitrate, 1);
    cli_note("For 0.1%% %s on %s, the video gets %u kbit/s.", name_of_target(o), f->channel,
             video_kbit_per_s(o, input));
}

static void warn_of_greed(const SendOptions *o, const AutoSettings *f, guint audio_bitrate)
{
    const double most = (double)auto_settings_media_bitrate(f, o->max_bitrate) - audio_bitrate;

    if ((double)o->video_bitrate > most)
        cli_note("warning: for 0.1%% %s on %s, a demanding video can have only %u kbit/s of this "
                 "--max-bitrate. mcfec plan tells what yours can have.",
                 name_of_target(o), f->channel, (guint)(MAX(most, 0) / 1000));
}

/* The profile always plans, if need be for the usual channel. */
static const char *channel_to_plan_for(const SendOptions *o)
{
    const char *named = o->bearer ? o->bearer : o->channel;

    return o->profile->is_for_picture && !o->bearer && (!named || g_str_equal(named, "none"))
               ? BEARER_DEFAULT_CHANNEL
               : named;
}

/* Talkers share a bearer announcement, and so keep to its sizes unless they have the profile or are
 * strict. */
void media_plan(SendOptions *o, const Input *input)
{
    if (!o->profile->is_for_picture &&
        (!o->scheme ||
         !auto_settings_can_plan((McfecCode){ o->scheme->code, o->framing }, o->profile) ||
         !input->video.exists || (o->signalling.group && !o->signalling.is_strict))) {
        if (o->bearer)
            cli_note("warning: --bearer is only for video under rlc or raptor with trailers, and "
                     "in a group call only with --profile or --strict-3gpp");
        return;
    }

    const AutoSettings f = { channel_to_plan_for(o), { o->scheme->code, o->framing },
                             o->latency_ms,          o->key_frame_ms,
                             usual_srtp_bytes(o),    o->profile };
    const guint audio_bitrate = audio_wire_bitrate(&input->audio);
    const guint64 media_bitrate = 1000 * (guint64)video_kbit_per_s(o, input) + audio_bitrate;

    o->sizes = auto_settings_sizes(&f, media_bitrate);
    if (o->sizes.mtu_bytes && o->profile->is_for_picture && !o->max_bitrate && o->code_rate_is_open)
        plan_code_rate(o, &f, media_bitrate);
    if (!o->sizes.mtu_bytes || !o->max_bitrate)
        return;
    if (o->video_bitrate)
        warn_of_greed(o, &f, audio_bitrate);
    else if (o->code_rate_is_open && video_takes_its_share(o, input))
        plan_share(o, input, &f, audio_bitrate);
}

static PictureSize likely_size(const SendOptions *o, const Input *input)
{
    const PictureSize own =
        input->uri ? (PictureSize){ input->width, input->height } : PATTERN_SIZE;

    if (o->size.width)
        return o->size;
    return own.width && own.width * own.height < PICTURE_HD.width * PICTURE_HD.height ? own
                                                                                      : PICTURE_HD;
}

static double likely_fps(const Input *input)
{
    return input->fps > 0 ? input->fps : USUAL_FPS;
}

guint media_h264_level(const SendOptions *o, const Input *input)
{
    return h264_level(likely_size(o, input), likely_fps(input),
                      MAX(o->max_bitrate, 1000 * (guint64)video_kbit_per_s(o, input)));
}

static EncoderSettings encoder_settings(const SendOptions *o, const Input *input)
{
    const guint kbit_per_s = video_kbit_per_s(o, input);
    const gboolean may_rise = o->is_adaptive && video_takes_its_share(o, input);
    const gboolean is_h265 = g_str_equal(o->codec->name, "h265");
    const guint buffer_ms = profile_buffer_ms(o->profile, o->latency_ms);

    /* x264's threads cut each frame into slices, which cost quality and end in short packets. */
    return (EncoderSettings){
        1000 * kbit_per_s,
        MAX(30, 30 * o->key_frame_ms / 1000),
        buffer_ms ? buffer_ms : CODEC_X264_BUFFER_MS,
        .has_no_delimiters = o->sizes.mtu_bytes != 0,
        .is_sharper = buffer_ms > 0,
        .is_hasty = encoder_pace_needs_haste(likely_size(o, input), likely_fps(input)),
        .most_bitrate =
            may_rise ? 1000 * shared_kbit_per_s(o, input, o->adaptive.max_code_rate) : 0,
        .has_threads = is_h265 || !buffer_ms || kbit_per_s > MOST_UNTHREADED_KBIT_PER_S
    };
}

void media_follow_code_rate(GstElement *pipeline, const SendOptions *o, const Input *input,
                            double code_rate)
{
    if (!video_takes_its_share(o, input))
        return;

    GstElement *encoder = launch_child(pipeline, "encoder");
    const guint wanted = shared_kbit_per_s(o, input, code_rate);
    guint now;
    g_object_get(encoder, "bitrate", &now, NULL);
    if (wanted < now || wanted > now + now / 50)
        g_object_set(encoder, "bitrate", wanted, NULL);
}

/* It is the codec that every MCPTT client has (TS 26.179), and MCVideo's too (TS 26.281). */
static gboolean sends_amr(const SendOptions *o)
{
    return o->signalling.service == MCFEC_SERVICE_MCPTT || o->signalling.is_strict;
}

/* Each frame ends with a short packet, and parameter sets and RTCP add a few. */
static guint video_packet_rate(const SendOptions *o, const Input *input, guint bitrate)
{
    return bitrate / 8 / (o->sizes.mtu_bytes ? o->sizes.mtu_bytes : VIDEO_RTP_BYTES) +
           (guint)likely_fps(input) + EXTRA_PACKETS_PER_SECOND;
}

/* With no B-frames or fields, x264's High profile is the Constrained High of TS 26.281. */
static const char *h264_parameters(const SendOptions *o, const Input *input)
{
    g_autofree char *text = g_strdup_printf("packetization-mode=1;profile-level-id=640c%02x",
                                            media_h264_level(o, input));

    return g_intern_string(text);
}

/* A guess at a copy's rate is good enough for the symbol size, but is not announced. */
static McfecMediaOffer offer_video(const SendOptions *o, const Input *input, guint bitrate)
{
    const InputStream *video = &input->video;
    const guint packet_rate = video_packet_rate(o, input, bitrate);

    if (!video->copy.caps && g_str_equal(o->codec->name, "h265"))
        return (McfecMediaOffer){ "video", "H265/90000", .bitrate = bitrate,
                                  .packet_rate = packet_rate };
    if (!video->copy.caps)
        return (McfecMediaOffer){ "video", "H264/90000", h264_parameters(o, input), bitrate,
                                  .packet_rate = packet_rate };
    return (McfecMediaOffer){ "video", video->copy.rtpmap, video->copy.fmtp,
                              .bitrate = video->bitrate || o->video_bitrate ? bitrate : 0 };
}

static McfecMediaOffer offer_audio(const SendOptions *o, const InputStream *audio, guint bitrate)
{
    if (audio->copy.caps)
        return (McfecMediaOffer){ "audio", audio->copy.rtpmap, audio->copy.fmtp,
                                  .bitrate = audio->bitrate ? bitrate : 0 };
    if (!sends_amr(o))
        return (McfecMediaOffer){ "audio", "opus/48000/2", .bitrate = bitrate,
                                  .packet_rate = SOUND_PACKETS_PER_SECOND };
    /* TS 26.179 clause 4.1.3. With no octet-align, the sink packs it tightly. */
    return (McfecMediaOffer){ "audio", "AMR-WB/16000/1",
                              o->signalling.is_strict ? "mode-change-capability=2;max-red=0"
                                                      : "octet-align=1",
                              bitrate, .packet_rate = SOUND_PACKETS_PER_SECOND };
}

/* In one second an encoder may spend its buffer too. */
static guint peak_bitrate(const SendOptions *o, guint bitrate)
{
    const guint buffer_ms = profile_buffer_ms(o->profile, o->latency_ms);

    return bitrate + bitrate / 1000 * (buffer_ms ? buffer_ms : CODEC_X264_BUFFER_MS);
}

static guint peak_repair_bitrate(const SendOptions *o, guint media_bitrate)
{
    /* Its headers add up to a quarter. */
    return o->max_bitrate ? (guint)o->max_bitrate
                          : (guint)(1.25 * peak_bitrate(o, media_bitrate) * (1 / o->code_rate - 1));
}

McfecOffer media_offer(const SendOptions *o, const Input *input)
{
    /* Headers add under a tenth. */
    const guint video_bitrate = input->video.exists ? video_kbit_per_s(o, input) * 1100 : 0;
    const guint audio_bitrate = audio_wire_bitrate(&input->audio);
    const Signalling *s = &o->signalling;
    McfecOffer offer = { .id = (guint64)g_get_real_time(),
                         .address = o->address,
                         .port = o->port,
                         .ttl = o->ttl,
                         .suite = o->suite,
                         .has_gmk = s->key_path != NULL,
                         .roc_interval = o->roc_interval,
                         .asks_for_reports = o->reports,
                         .asks_for_losses = o->is_adaptive,
                         .dialect = s->dialect,
                         .tmgi = s->tmgi,
                         .service = s->group ? s->service : MCFEC_SERVICE_NONE,
                         .is_strict = s->is_strict,
                         .source = o->source,
                         .service_area = (guint16)s->service_area };

    if (input->video.exists)
        offer.media[offer.media_count++] =
            offer_video(o, input, s->is_strict ? peak_bitrate(o, video_bitrate) : video_bitrate);
    if (input->audio.exists)
        offer.media[offer.media_count++] = offer_audio(o, &input->audio, audio_bitrate);
    if (o->scheme) {
        const McfecCode code = { o->scheme->code, o->framing };
        const guint added = offer.has_gmk ? GROUP_SRTP_ADDED_BYTES
                            : o->suite    ? SRTP_ADDED_BYTES
                                          : 0;

        offer.repair =
            (McfecRepairOffer){ .code = code,
                                .window_ms = o->latency_ms,
                                .long_window_ms = profile_window_ms(o->profile, o->latency_ms),
                                .symbol_bytes =
                                    o->sizes.symbol_bytes
                                        ? o->sizes.symbol_bytes
                                        : scheme_symbol_bytes(code, o->latency_ms,
                                                              video_bitrate + audio_bitrate,
                                                              VIDEO_RTP_BYTES + added) };
        offer.repair.bitrate =
            s->is_strict ? peak_repair_bitrate(o, video_bitrate + audio_bitrate) : 0;
    }
    return offer;
}

/* In a byte stream x264 repeats its headers at each key frame. The payloader's own repeats would
 * come between a frame's slices. Left to itself, it would ask for the Baseline profile. */
static void add_video(GString *line, const SendOptions *o, const Input *input)
{
    const EncoderSettings settings = encoder_settings(o, input);
    g_autofree char *encoder = o->codec->describe_encoder(&settings);

    if (input->video.copy.caps)
        g_string_append_printf(line, " queue name=video_in ! identity name=video silent=true ! %s",
                               input->video.copy.payloader);
    else
        g_string_append_printf(
            line,
            " %s" PICTURE_SHAPER " ! identity name=video silent=true ! queue"
            " ! %s name=encoder ! %s",
            input->uri ? "" : "videotestsrc is-live=true horizontal-speed=2 ! ", encoder,
            g_str_equal(o->codec->name, "h264")
                ? "video/x-h264,stream-format=byte-stream,profile=high ! rtph264pay"
                : o->codec->payloader);
    g_string_append_printf(line, " mtu=%u ! session.sink_0",
                           o->sizes.mtu_bytes ? o->sizes.mtu_bytes : VIDEO_RTP_BYTES);
}

static void add_audio(GString *line, const SendOptions *o, const Input *input)
{
    if (input->audio.copy.caps) {
        g_string_append_printf(
            line, " " AUDIO_QUEUE " name=audio_in ! identity name=audio silent=true ! %s",
            input->audio.copy.payloader);
    } else {
        if (!input->uri)
            g_string_append_printf(line, " audiotestsrc is-live=true volume=0.1 %s!",
                                   sends_amr(o) ? "samplesperbuffer=320 " : "");
        g_string_append(line, " audioconvert name=audio_in ! audioresample name=audio ! "
                              "audio/x-raw,channels=1 ! " AUDIO_QUEUE);
        if (sends_amr(o))
            g_string_append_printf(line, " ! voamrwbenc band-mode=%d ! rtpamrpay",
                                   AMR_WB_MODE_23850);
        else
            g_string_append_printf(line, " ! opusenc bitrate=%d ! rtpopuspay", INPUT_OPUS_BITRATE);
    }
    g_string_append_printf(line, " mtu=%d ! session.sink_%d", VIDEO_RTP_BYTES, input->video.exists);
}

typedef struct KeyFrames {
    GstClockTime interval, latest;
} KeyFrames;

/* x264 counts frames, so a viewer of a slow source would wait long for a picture. */
static GstPadProbeReturn ask_for_key_frame(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    KeyFrames *k = data;
    const GstClockTime time = GST_BUFFER_PTS(info->data);

    if (!GST_CLOCK_TIME_IS_VALID(time) ||
        (time >= k->latest && time - k->latest < k->interval - GST_MSECOND))
        return GST_PAD_PROBE_OK;
    k->latest = time;
    gst_pad_send_event(
        pad, gst_video_event_new_downstream_force_key_unit(GST_CLOCK_TIME_NONE, GST_CLOCK_TIME_NONE,
                                                           GST_CLOCK_TIME_NONE, FALSE, 0));
    return GST_PAD_PROBE_OK;
}

/* x264 leaves out the flags for no fields and no B-frames, which make High into Constrained High
 * (H.264 clause A.2.4.2). */
static void mark_as_constrained(GstBuffer **frame, G_GNUC_UNUSED gpointer data)
{
    static const guint8 high_sps[] = { 0, 0, 1, 0x67, 100 };
    GstMapInfo map;

    if (GST_BUFFER_FLAG_IS_SET(*frame, GST_BUFFER_FLAG_DELTA_UNIT) ||
        !gst_buffer_map(*frame = gst_buffer_make_writable(*frame), &map, GST_MAP_READWRITE))
        return;

    guint8 *sps = memmem(map.data, map.size - 1, high_sps, sizeof(high_sps));
    if (sps)
        sps[sizeof(high_sps)] |= 0x0c;
    gst_buffer_unmap(*frame, &map);
}

GstElement *media_build(const SendOptions *o, const Input *input, GError **error)
{
    const GstClockTime limit = (GstClockTime)(o->seconds * GST_SECOND);
    const KeyFrames key_frames = { .interval = o->key_frame_ms * GST_MSECOND };
    g_autoptr(GString) line = g_string_new("mcfecsink name=session");

    if (input->video.exists)
        add_video(line, o, input);
    if (input->audio.exists)
        add_audio(line, o, input);

    GstElement *pipeline = launch(error, "%s", line->str);
    if (pipeline && input->video.exists && !input->video.copy.caps) {
        picture_shape(pipeline,
                      (PictureShape){ o->size, .largest = PICTURE_HD, .uri = input->uri });
        if (g_str_equal(o->codec->name, "h264"))
            launch_watch(pipeline, "encoder", "src", mark_as_constrained, NULL);
        encoder_pace_watch(launch_child(pipeline, "encoder"));
        gst_pad_add_probe(launch_child(pipeline, "encoder")->sinkpads->data,
                          GST_PAD_PROBE_TYPE_BUFFER, ask_for_key_frame,
                          g_memdup2(&key_frames, sizeof(key_frames)), g_free);
    }
    if (pipeline && limit && input->video.exists)
        launch_limit(pipeline, "video", limit);
    if (pipeline && limit && input->audio.exists)
        launch_limit(pipeline, "audio", limit);
    return pipeline;
}
