/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/options.h"

#include "common/pipeline/clip_encoder.h"
#include "common/pipeline/input.h"
#include "common/pipeline/launch.h"

#include <math.h>

#define CODE_RATE 0.5
/* Of the media's share of a bearer. The rest is for headers, and for key frames. */
#define VIDEO_SHARE 0.8
#define UNSET (-INFINITY)

enum {
    VIDEO_BITRATE = 600000,
    KEY_FRAME_MS = 1000,
    SOUND_WIRE_BITRATE = INPUT_OPUS_BITRATE + INPUT_SOUND_HEADER_BITRATE,
};

void demo_options_clear(DemoOptions *o)
{
    char *texts[] = { o->channel,     o->output, o->scheme_name,        o->framing_name,
                      o->size_text,   o->sound,  o->video_bitrate_text, o->capture.sdp_path,
                      o->profile_name };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    bearer_options_clear(&o->bearer);
}

guint64 demo_options_video_share(const DemoOptions *o, double code_rate, gboolean has_sound)
{
    const double media = code_rate * (double)o->radio.bitrate - has_sound * SOUND_WIRE_BITRATE;

    return o->radio.bitrate && !o->video_bitrate_text
               ? (guint64)MAX(VIDEO_SHARE * media, CLIP_MIN_BITRATE)
               : 0;
}

/* The plans are for one model, and for the usual PDU. */
static const char *channel_to_plan_for(const DemoOptions *o)
{
    return o->radio.pdu_bytes != AUTO_SETTINGS_PDU_BYTES ? NULL
           : o->channel                                  ? o->channel
                                                         : BEARER_DEFAULT_CHANNEL;
}

void demo_options_plan(DemoOptions *o, gboolean has_sound)
{
    const AutoSettings f = {
        channel_to_plan_for(o), { o->scheme->code, o->framing },           o->latency_ms,
        KEY_FRAME_MS,           framing_srtp_bytes(MCFEC_FRAMING_TRAILER), o->profile
    };
    const guint64 bearer = o->radio.bitrate, sound = has_sound * SOUND_WIRE_BITRATE;

    o->fills_bearer = bearer && o->code_rate == UNSET;
    if (o->code_rate == UNSET && !bearer && o->profile->is_for_picture && !o->radio.trace &&
        !o->radio.journey)
        o->code_rate = auto_settings_code_rate(&f, o->video_bitrate + sound);
    o->code_rate = o->code_rate > 0 ? o->code_rate : CODE_RATE;
    if (bearer && !o->video_bitrate_text) {
        const guint64 most = o->fills_bearer ? auto_settings_media_bitrate(&f, bearer) : 0;

        o->video_bitrate = most > sound + CLIP_MIN_BITRATE
                               ? most - sound
                               : demo_options_video_share(o, o->code_rate, has_sound);
        g_print("The video gets %u of the bearer's %u kbit/s.\n", (guint)(o->video_bitrate / 1000),
                (guint)(bearer / 1000));
    }
    if (o->fills_bearer)
        o->code_rate =
            MIN(((double)o->video_bitrate / VIDEO_SHARE + (double)sound) / (double)bearer, 1);
    o->sizes = auto_settings_sizes(&f, o->video_bitrate);
    if (!o->sizes.mtu_bytes)
        o->sizes =
            (Sizes){ VIDEO_RTP_BYTES, scheme_symbol_bytes(f.code, o->latency_ms, o->video_bitrate,
                                                          VIDEO_RTP_BYTES + SRTP_ADDED_BYTES) };
}

static gboolean read_profile(DemoOptions *o, GError **error)
{
    const char *usual = o->scheme->code == MCFEC_RLC_GF256 ? "picture" : "none";

    o->profile = profile_find(o->profile_name ? o->profile_name : usual, o->scheme, error);
    if (o->profile && !o->latency_ms)
        o->latency_ms = o->profile->latency_ms;
    return o->profile != NULL;
}

static gboolean read_radio(DemoOptions *o, GError **error)
{
    if (!bearer_options_read(&o->bearer, o->channel != NULL, error))
        return FALSE;
    o->radio = o->bearer.config;
    o->radio.seed = o->seed;
    return channel_read(o->channel ? o->channel : BEARER_DEFAULT_CHANNEL, &o->radio.markov,
                        error) &&
           (!o->bearer.bitrate || g_str_equal(o->bearer.bitrate, "0") ||
            cli_read_bitrate("bitrate", o->bearer.bitrate, 100e3, 200e6, &o->radio.bitrate, error));
}

static gboolean read_video(DemoOptions *o, GError **error)
{
    return cli_read_size(o->size_text, &o->size, error) &&
           (!o->video_bitrate_text ||
            (cli_read_bitrate("video-bitrate", o->video_bitrate_text, CLIP_MIN_BITRATE, 100e6,
                              &o->video_bitrate, error) &&
             (!o->radio.bitrate || o->video_bitrate < o->radio.bitrate ||
              cli_misuse(error, "--video-bitrate must be less than --bitrate"))));
}

static gboolean read_sound(DemoOptions *o, GError **error)
{
    static const char *const names[] = {
        [SIDE_BARE] = "left", [SIDE_PROTECTED] = "right", [SIDES] = "off"
    };

    for (o->heard_side = 0; o->heard_side <= SIDES; o->heard_side++)
        if (!g_ascii_strcasecmp(o->sound ? o->sound : "right", names[o->heard_side]))
            return TRUE;
    return cli_misuse(error, "--sound is \"%s\", but must be left, right or off", o->sound);
}

gboolean demo_options_read(DemoOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "sound", 0, 0, G_OPTION_ARG_STRING, &o->sound,
          "Whose sound to play: left, right or off (right)", "SIDE" },
        { "output", 0, 0, G_OPTION_ARG_FILENAME, &o->output,
          "Write an MP4 file (with no display, " DEMO_DEFAULT_OUTPUT ")", "FILE" },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_CHANNEL] = { .value = &o->channel,
                             .note = BEARER_DEFAULT_CHANNEL "; or " CHANNEL_NUMBERS },
        [OPTION_TRACE] = { .value = &o->bearer.trace_path },
        [OPTION_JOURNEY] = { .value = &o->bearer.journey },
        [OPTION_PDU_SIZE] = { .value = &o->bearer.pdu_bytes, .note = "the trace's, or 498" },
        [OPTION_MSP] = { .value = &o->bearer.msp_ms, .note = "0" },
        [OPTION_BITRATE] = { .value = &o->bearer.bitrate, .note = "the trace's, or no limit" },
        [OPTION_SEED] = { .value = &o->seed, .note = "0" },
        [OPTION_SCHEME] = { .value = &o->scheme_name, .note = "rlc; one of " SCHEME_NAMES },
        [OPTION_FRAMING] = { .value = &o->framing_name, .note = "trailer" },
        [OPTION_LATENCY] = { .value = &o->latency_ms, .note = "700, or 480 without the profile" },
        [OPTION_PROFILE] = { .value = &o->profile_name, .note = "picture, if the scheme is rlc" },
        [OPTION_CODE_RATE] = { .value = &o->code_rate,
                               .note = "what the profile needs, or what fills --bitrate, or 0.5" },
        [OPTION_DURATION] = { .value = &o->seconds,
                              .note =
                                  "the whole file or journey, or else 20 unless a key is pressed" },
        [OPTION_VIDEO_BITRATE] = { .value = &o->video_bitrate_text,
                                   .note = "600k, or what fits --bitrate" },
        [OPTION_SIZE] = { .value = &o->size_text, .note = "the input's, up to 640x480 or 480x640" },
        [OPTION_CAPTURE_SDP] = { .value = &o->capture.sdp_path,
                                 .note = "only if the packets do not tell the codecs" },
        [OPTION_CAPTURE_FLOW] = { .value = &o->capture.flow },
    };

    *o = (DemoOptions){ .video_bitrate = VIDEO_BITRATE, .code_rate = UNSET };
    if (!cli_parse(&argc, &argv, "[INPUT]",
                   "Shows video through a lossy MBMS bearer, without and with FEC. The input is a "
                   "file, a URI,\nan RTP capture, \"camera\", /dev/videoN or the pattern \"test\". "
                   "With none it is a drive through a town.",
                   entries, shared, 1, error))
        return FALSE;
    launch_init();
    o->input = argc > 1 ? argv[1] : NULL;
    o->scheme = scheme_find(o->scheme_name, error);
    return o->scheme && framing_find(o->framing_name, o->scheme, &o->framing, error) &&
           read_profile(o, error) && read_radio(o, error) && read_video(o, error) &&
           read_sound(o, error) && capture_choice_check(&o->capture, o->input, error) &&
           cli_check_range("latency", o->latency_ms, 1, 5000, error) &&
           cli_check_range("duration", o->seconds, 0, 1e6, error);
}
