/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/options.h"

#include "common/cli/channel.h"
#include "common/cli/endpoint_option.h"
#include "common/pipeline/launch.h"
#include "send/strict_options.h"
#include "support/endpoint.h"
#include "support/journey.h"

#include <math.h>

#define CODE_RATE 0.5
/* With --max-bitrate, more repair cannot overfill the bearer. */
#define LOWEST_SHARED_CODE_RATE 0.25
#define UNSET (-INFINITY)
#define CIPHER_GCM "aes-128-gcm"
#define CIPHER_CM "aes-cm-128-hmac-sha1-80"

enum {
    GCM_ROC_INTERVAL = 16,
    KEY_FRAME_MS = 1000,
    /* It leaves a listener time to join within the 150 ms of MCPTT. */
    VOICE_LATENCY_MS = 70,
};

void send_options_clear(SendOptions *o)
{
    char *texts[] = {
        o->to,           o->sdp,     o->stats,  o->interface,        o->scheme_name,
        o->framing_name, o->channel, o->cipher, o->max_bitrate_text, o->video_bitrate_text,
        o->size_text,    o->address, o->bearer, o->journey,          o->profile_name,
        o->codec_name,   o->source
    };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    signalling_clear(&o->signalling);
    endpoint_clear(&o->control);
}

static gboolean read_scheme(SendOptions *o, GError **error)
{
    const gboolean has_fec = !o->scheme_name || g_ascii_strcasecmp(o->scheme_name, "none");
    const char *usual = o->signalling.is_strict ? "raptor" : NULL;

    return (!has_fec ||
            (o->scheme = scheme_find(o->scheme_name ? o->scheme_name : usual, error))) &&
           (o->profile = profile_find(o->profile_name, o->scheme, error)) &&
           framing_find(o->framing_name, o->scheme, &o->framing, error) &&
           (o->profile != &profile_picture_in_blocks || o->framing == MCFEC_FRAMING_TRAILER ||
            cli_misuse(error, "with raptor, --profile picture needs the framing trailer")) &&
           signalling_read(&o->signalling,
                           has_fec &&
                               !mcfec_dialect_has_code(MCFEC_DIALECT_3GPP,
                                                       &(McfecCode){ o->scheme->code, o->framing }),
                           error);
}

/* With AES-CM, a counter in only some packets would be no mode of RFC 4771. The framing rtp is
 * for other players, so its defaults are those that they can decrypt. */
static gboolean read_cipher(SendOptions *o, GError **error)
{
    const gboolean is_for_others = o->framing == MCFEC_FRAMING_RTP;
    const char *name = o->cipher ? o->cipher : is_for_others ? CIPHER_CM : CIPHER_GCM;
    const gboolean is_gcm =
        !g_ascii_strcasecmp(name, CIPHER_GCM) || !g_ascii_strcasecmp(name, MCFEC_CRYPTO_GCM);

    if (o->signalling.key_path) {
        o->suite = MCFEC_CRYPTO_GCM;
        return (!o->cipher && o->roc_interval == G_MININT) ||
               cli_misuse(error, "--keys leaves no choice of --cipher or --roc-interval");
    }
    if (!o->encrypt)
        return (!o->cipher && o->roc_interval == G_MININT) ||
               cli_misuse(error, "--cipher and --roc-interval are for --encrypt");
    if (!is_gcm && g_ascii_strcasecmp(name, CIPHER_CM) &&
        g_ascii_strcasecmp(name, MCFEC_CRYPTO_CM_80))
        return cli_misuse(error, "there is no cipher \"%s\": use " CIPHER_GCM " or " CIPHER_CM,
                          name);
    o->suite = is_gcm ? MCFEC_CRYPTO_GCM : MCFEC_CRYPTO_CM_80;
    if (o->roc_interval == G_MININT)
        o->roc_interval = is_for_others ? 0 : is_gcm ? GCM_ROC_INTERVAL : 1;
    if (!is_gcm && o->roc_interval > 1)
        return cli_misuse(error, "--roc-interval must be from 0 to 1 with " CIPHER_CM "%s",
                          o->cipher ? ""
                                    : ", which --framing rtp takes unless --cipher names another");
    return cli_check_range("roc-interval", o->roc_interval, 0, G_MAXUINT16, error);
}

static gboolean read_channel(const SendOptions *o, GError **error)
{
    if (o->channel && o->journey)
        return cli_misuse(error, "give --channel or --journey, not both");
    if (o->bearer && cli_read_bitrate("", o->bearer, 1, INFINITY, &(guint64){ 0 }, NULL))
        return cli_misuse(error, "--bearer names its channel: give its rate as --max-bitrate");

    g_autoptr(GArray) legs = o->journey ? journey_parse(o->journey, error) : NULL;
    return (legs || !o->journey) && (!o->channel || cli_check_channel(o->channel, error)) &&
           (!o->bearer || channel_read(o->bearer, &(mcfec_markov){ 0 }, error));
}

static void fill_in(double *value, double usual, gboolean *is_any_given)
{
    *is_any_given |= *value != UNSET;
    *value = *value == UNSET ? usual : *value;
}

static gboolean read_adaptive(SendOptions *o, GError **error)
{
    mcfec_controller_config *c = &o->adaptive, usual;
    gboolean is_any_given = c->quorum != 0;

    mcfec_controller_config_init(&usual);
    fill_in(&c->target_loss, usual.target_loss, &is_any_given);
    fill_in(&c->coverage, usual.coverage, &is_any_given);
    fill_in(&c->max_code_rate, MAX(usual.max_code_rate, c->min_code_rate), &is_any_given);
    fill_in(&c->min_code_rate,
            MIN(o->max_bitrate ? LOWEST_SHARED_CODE_RATE : usual.min_code_rate, c->max_code_rate),
            &is_any_given);
    if (!o->is_adaptive)
        return !is_any_given || cli_misuse(error, "--target, --coverage, --quorum, --min-code-rate "
                                                  "and --max-code-rate are for --adaptive");
    return (o->scheme || cli_misuse(error, "--adaptive needs a --scheme")) &&
           cli_check_range("coverage", c->coverage, 0.5, 1, error) &&
           cli_check_range("quorum", (int)c->quorum, 0, 1024, error) &&
           cli_check_range("min-code-rate", c->min_code_rate, MCFEC_MIN_CODE_RATE, c->max_code_rate,
                           error);
}

static gboolean read_picture(SendOptions *o, GError **error)
{
    if (o->copy && o->size_text)
        return cli_misuse(error, "--copy keeps the picture's size: leave --size out");
    if (o->copy && o->key_frame_ms != G_MININT)
        return cli_misuse(error, "--copy keeps the key frames: leave --key-frame-interval out");
    if (o->copy && o->codec_name)
        return cli_misuse(error, "--copy keeps the codec: leave --codec out");
    o->codec = codec_find(o->codec_name, NULL);
    if (!o->codec || g_str_equal(o->codec->name, "vp8"))
        return cli_misuse(error, "send has no codec \"%s\": use h264 or h265", o->codec_name);
    if (o->key_frame_ms == G_MININT)
        o->key_frame_ms = KEY_FRAME_MS;
    return cli_read_size(o->size_text, &o->size, error);
}

static gboolean read_destination(SendOptions *o, GError **error)
{
    const guint room =
        o->scheme && code_is_sequenced((McfecCode){ o->scheme->code, o->framing }) ? 6 : 4;
    McfecEndpoint to = { 0 };
    const gboolean is_good =
        endpoint_option_read_remote("to", o->to, room, &o->interface, &to, error);

    o->address = to.address;
    o->port = to.port;
    o->last_port = to.port + room;
    if (!is_good || !o->signalling.control) {
        o->control =
            (McfecEndpoint){ .address = g_strdup(o->address), .port = DEFAULT_CONTROL_PORT };
        return is_good;
    }
    return endpoint_option_read_remote("control", o->signalling.control, 0, &o->interface,
                                       &o->control, error) &&
           (o->control.port != MCFEC_ANY_PORT ||
            cli_misuse(error, "--control cannot have port 9, which in an announcement means any"));
}

gboolean send_options_suit(SendOptions *o, Input *input, GError **error)
{
    Signalling *s = &o->signalling;

    if (!s->service && (s->group || s->is_strict))
        s->service = input->video.exists ? MCFEC_SERVICE_MCVIDEO : MCFEC_SERVICE_MCPTT;
    if (s->service == MCFEC_SERVICE_MCPTT)
        input->video.exists = FALSE;
    if (o->profile->is_for_picture && !input->video.exists)
        return cli_fail(error, "--profile picture is for video, and none of \"%s\" is sent",
                        input->name);
    /* MCPTT's map has no place for Raptor either, and on voice it has four times RLC's packets. */
    if (!o->scheme_name && !o->profile->is_for_picture && s->dialect == MCFEC_DIALECT_3GPP &&
        (s->dialect_name || s->service != MCFEC_SERVICE_MCPTT))
        o->scheme = scheme_find("raptor", NULL);
    if (s->is_strict && s->service == MCFEC_SERVICE_MCPTT && !strict_options_drop_fec(o, error))
        return FALSE;
    if (o->latency_ms == G_MININT)
        o->latency_ms =
            s->service == MCFEC_SERVICE_MCPTT ? VOICE_LATENCY_MS : o->profile->latency_ms;
    if (s->service == MCFEC_SERVICE_MCPTT)
        return input->audio.exists ||
               cli_fail(error, "MCPTT is voice, and \"%s\" has no sound", input->name);
    return !s->service || input->video.exists ||
           cli_fail(error, "\"%s\" has no video: use --service mcptt", input->name);
}

gboolean send_options_read(SendOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "to", 0, 0, G_OPTION_ARG_STRING, &o->to,
          "Where to; audio and repair take every second port up, and RTCP those between",
          "HOST:PORT" },
        { "sdp", 0, 0, G_OPTION_ARG_FILENAME, &o->sdp, "Where to write the session's description",
          "FILE" },
        { "max-bitrate", 0, 0, G_OPTION_ARG_STRING, &o->max_bitrate_text, "The same as --bitrate",
          "RATE" },
        { "copy", 0, 0, G_OPTION_ARG_NONE, &o->copy,
          "Pass H.264, H.265, Opus and AAC on with no encoding", NULL },
        { "encrypt", 0, 0, G_OPTION_ARG_NONE, &o->encrypt, "Use SRTP, with new keys in the SDP",
          NULL },
        { "cipher", 0, 0, G_OPTION_ARG_STRING, &o->cipher,
          "With --encrypt: " CIPHER_GCM " or " CIPHER_CM
          " (the first, or with --framing rtp the second)",
          "NAME" },
        { "roc-interval", 0, 0, G_OPTION_ARG_INT, &o->roc_interval,
          "Packets from one rollover counter to the next, or 0 for stock receivers (16, 1 with "
          "AES-CM, or 0 with --framing rtp)",
          "N" },
        { "bearer", 0, 0, G_OPTION_ARG_STRING, &o->bearer,
          "Plan for this preset, or for " CHANNEL_NUMBERS " (that of --channel)", "NAME" },
        { "reports", 0, 0, G_OPTION_ARG_NONE, &o->reports, "Ask receivers for RTCP reports", NULL },
        { "adaptive", 0, 0, G_OPTION_ARG_NONE, &o->is_adaptive,
          "Let repair follow the losses that receivers report", NULL },
        { "quorum", 0, 0, G_OPTION_ARG_INT, &o->adaptive.quorum,
          "Hosts that must report before repair falls (2 for multicast, else 1)", "N" },
        { "wait", 0, 0, G_OPTION_ARG_DOUBLE, &o->wait_s, "Give receivers time to open the SDP (0)",
          "SECONDS" },
        { "dialect", 0, 0, G_OPTION_ARG_STRING, &o->signalling.dialect_name,
          "The SDP's: ietf or 3gpp (ietf, or 3gpp with --group)", "NAME" },
        { "service", 0, 0, G_OPTION_ARG_STRING, &o->signalling.service_name,
          "mcvideo, or mcptt for voice alone (by the input)", "NAME" },
        { "tmgi", 0, 0, G_OPTION_ARG_STRING, &o->signalling.tmgi_text,
          "The bearer's name (the announcement's, or 00000100f110)", "HEX" },
        { "control", 0, 0, G_OPTION_ARG_STRING, &o->signalling.control,
          "Where a new bearer's maps go (port " G_STRINGIFY(
              DEFAULT_CONTROL_PORT) " at the address of --to)",
          "HOST:PORT" },
        { "service-area", 0, 0, G_OPTION_ARG_INT, &o->signalling.service_area,
          "With --strict-3gpp: the MBMS service area that the announcement names (1)", "N" },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_CHANNEL] = { .value = &o->channel, .note = "none; they are simulated" },
        [OPTION_JOURNEY] = { .value = &o->journey },
        [OPTION_BITRATE] = { .value = &o->max_bitrate_text, .note = "no limit" },
        [OPTION_SEED] = { .value = &o->seed, .note = "0" },
        [OPTION_SCHEME] = { .value = &o->scheme_name,
                            .note = "rlc, or raptor for --dialect 3gpp and MCVideo calls; one "
                                    "of " SCHEME_NAMES ", or none" },
        [OPTION_FRAMING] = { .value = &o->framing_name, .note = "trailer" },
        [OPTION_LATENCY] = { .value = &o->latency_ms,
                             .note = "480, 700 with the profile, or 70 for MCPTT" },
        [OPTION_PROFILE] = { .value = &o->profile_name, .note = "none" },
        [OPTION_CODEC] = { .value = &o->codec_name, .note = "h264; not vp8" },
        [OPTION_CODE_RATE] = { .value = &o->code_rate,
                               .note = "0.5, or what a known bearer or the profile needs" },
        [OPTION_MIN_CODE_RATE] = { .value = &o->adaptive.min_code_rate,
                                   .note = "0.5, or 0.25 with --bitrate" },
        [OPTION_MAX_CODE_RATE] = { .value = &o->adaptive.max_code_rate, .note = "0.9" },
        [OPTION_TARGET] = { .value = &o->adaptive.target_loss, .note = "0.1%; for --adaptive" },
        [OPTION_COVERAGE] = { .value = &o->adaptive.coverage, .note = "95%; for --adaptive" },
        [OPTION_DURATION] = { .value = &o->seconds, .note = "the input's" },
        [OPTION_VIDEO_BITRATE] = { .value = &o->video_bitrate_text,
                                   .note = "600k, or its share of --bitrate" },
        [OPTION_SIZE] = { .value = &o->size_text, .note = "the input's, up to 1280x720" },
        [OPTION_KEY_FRAME_MS] = { .value = &o->key_frame_ms, .note = "1000" },
        [OPTION_IFACE] = { .value = &o->interface, .note = "by the routes" },
        [OPTION_TTL] = { .value = &o->ttl, .note = "1" },
        [OPTION_DSCP] = { .value = &o->dscp, .note = "none" },
        [OPTION_GROUP] = { .value = &o->signalling.group },
        [OPTION_KEYS] = { .value = &o->signalling.key_path },
        [OPTION_USER] = { .value = &o->signalling.user },
        [OPTION_STRICT] = { .value = &o->signalling.is_strict },
        [OPTION_STATS] = { .value = &o->stats },
    };

    *o = (SendOptions){ .latency_ms = G_MININT,
                        .key_frame_ms = G_MININT,
                        .code_rate = UNSET,
                        .adaptive = { .target_loss = UNSET,
                                      .coverage = UNSET,
                                      .min_code_rate = UNSET,
                                      .max_code_rate = UNSET },
                        .ttl = 1,
                        .dscp = -1,
                        .signalling.service_area = G_MININT,
                        .roc_interval = G_MININT };
    if (!cli_parse(
            &argc, &argv, "INPUT",
            "Streams a file, a URI, \"camera\", /dev/videoN, or the pattern and tone of \"test\".",
            entries, shared, 1, error))
        return FALSE;
    if (argc < 2 || !o->to || !o->sdp)
        return cli_misuse(error, "expected INPUT --to HOST:PORT --sdp FILE");
    launch_init();
    o->input = argv[1];
    o->code_rate_is_open = o->code_rate == UNSET;
    o->code_rate = o->code_rate_is_open ? CODE_RATE : o->code_rate;
    return (!o->signalling.is_strict || strict_options_check(o, error)) && read_scheme(o, error) &&
           (!(o->reports || o->is_adaptive) || !(o->signalling.group || o->signalling.key_path) ||
            cli_misuse(error, "the listeners of a group send no reports: leave --%s out",
                       o->reports ? "reports" : "adaptive")) &&
           read_cipher(o, error) && read_picture(o, error) && read_channel(o, error) &&
           (!o->max_bitrate_text || cli_read_bitrate("bitrate", o->max_bitrate_text, 100e3, 200e6,
                                                     &o->max_bitrate, error)) &&
           (!o->video_bitrate_text || cli_read_bitrate("video-bitrate", o->video_bitrate_text, 16e3,
                                                       100e6, &o->video_bitrate, error)) &&
           (!o->max_bitrate || o->video_bitrate < o->max_bitrate ||
            cli_misuse(
                error,
                "--video-bitrate leaves no room for repair: it must be less than --max-bitrate")) &&
           read_adaptive(o, error) && cli_check_range("wait", o->wait_s, 0, 3600, error) &&
           read_destination(o, error) &&
           (!o->signalling.is_strict || strict_options_complete(o, error));
}
