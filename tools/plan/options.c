/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/options.h"

#include "common/cli/channel.h"
#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "common/cli/strict_3gpp.h"
#include "common/pipeline/launch.h"
#include "sim/plan/steady_planner.h"

#include <math.h>

#define UNSET G_MININT
#define LEAST_TRACE_LOSSES 100

typedef struct ServicePreset {
    int latency_ms, msp_ms;
    double target;
} ServicePreset;

/* MCPTT has 300 ms from mouth to ear, of which the codec and the networks need a third. */
static const ServicePreset video = { 480, 0, 1e-3 };
static const ServicePreset voice = { 200, 40, 1e-2 };

void plan_options_clear(PlanOptions *o)
{
    char *texts[] = { o->channel, o->trace_path,   o->bitrate,       o->list_path, o->capture_path,
                      o->service, o->scheme_name,  o->video_bitrate, o->size,      o->codec,
                      o->uri,     o->profile_name, o->framing_name };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_clear_pointer(&o->trace, g_bytes_unref);
}

static gboolean read_profile(PlanOptions *o, GError **error)
{
    if (o->is_strict && !o->scheme_name)
        o->scheme_name = g_strdup("raptor");

    const Scheme *scheme = scheme_find(o->scheme_name, error);
    return scheme && (o->profile = profile_find(o->profile_name, scheme, error)) &&
           (!o->profile->is_for_picture || !o->recipe.intra_refresh ||
            cli_misuse(error, "--profile picture needs key frames: leave --intra-refresh out"));
}

static gboolean read_subject(PlanOptions *o, const char *input, GError **error)
{
    const ServicePreset *service =
        cli_find_service(o->service) == MCFEC_SERVICE_MCPTT ? &voice : &video;

    if (o->service && !cli_find_service(o->service))
        return cli_misuse(error, "there is no service \"%s\": use video or voice", o->service);
    if ((input != NULL) + (o->list_path != NULL) + (o->capture_path != NULL) > 1)
        return cli_misuse(error, "give one of a video, --packets and --capture");
    if (input && service == &voice)
        return cli_misuse(error, "--service voice takes --packets or --capture, or no input");
    if ((input || o->list_path) && !cli_check_not_capture(input ? input : o->list_path, error))
        return FALSE;
    o->input = input;
    o->subject = input               ? SUBJECT_VIDEO
                 : o->list_path      ? SUBJECT_LIST
                 : o->capture_path   ? SUBJECT_CAPTURE
                 : service == &voice ? SUBJECT_VOICE
                                     : SUBJECT_STEADY;
    if (o->latency_ms == UNSET)
        o->latency_ms = o->profile->is_for_picture ? o->profile->latency_ms : service->latency_ms;
    o->msp_ms = o->msp_ms == UNSET ? service->msp_ms : o->msp_ms;
    o->request.target = o->request.target == -INFINITY ? service->target : o->request.target;
    return TRUE;
}

static gboolean check_strict(const PlanOptions *o, GError **error)
{
    if (cli_find_service(o->service) == MCFEC_SERVICE_MCPTT)
        return cli_misuse(error,
                          "3GPP has no FEC for MCPTT, so --strict-3gpp leaves nothing to plan");
    if (o->subject == SUBJECT_STEADY)
        return cli_misuse(error, "--strict-3gpp is for a video, --packets or --capture");
    return strict_check(&(StrictWords){ o->scheme_name, o->framing_name, o->codec }, error);
}

static gboolean check_options_apply(const PlanOptions *o, GError **error)
{
    const gboolean is_steady = o->subject == SUBJECT_STEADY;

    if (o->subject != SUBJECT_VIDEO && (o->video_bitrate || o->size || o->codec || o->mtu ||
                                        o->recipe.intra_refresh || o->recipe.footage.seconds != 0))
        return cli_misuse(error, "--video-bitrate, --size, --codec, --mtu, --intra-refresh and "
                                 "--duration are for a video");
    if (o->subject != SUBJECT_VIDEO &&
        (o->profile->is_for_picture || o->key_frame_ms || o->encrypt))
        return cli_misuse(error, "--profile, --key-frame-interval and --encrypt are for a video");
    if (is_steady && o->framing_name)
        return cli_misuse(error, "--framing is for a video, --packets, --capture or voice");
    if (!is_steady && (o->packet_bytes || o->repair_bytes))
        return cli_misuse(error, "--packet-size and --repair-size are for a steady stream");
    if (is_steady && (o->scheme_name || o->msp_ms))
        return cli_misuse(error,
                          "--scheme and --msp are for a video, --packets, --capture or voice");
    return !o->flow || o->subject == SUBJECT_CAPTURE ||
           cli_misuse(error, "--flow is for --capture");
}

/* A scheduling period is lost as a whole however much is in it, and so needs no bit rate. */
static gboolean read_bearer(PlanOptions *o, GError **error)
{
    mcfec_channel_config *channel = &o->request.channel;
    TraceBearer bearer = { .pdu_bytes = channel->pdu_bytes };

    if ((o->channel && o->trace_path &&
         !cli_misuse(error, "give --channel or --trace, not both")) ||
        !channel_read(o->channel ? o->channel : "pedestrian-5", &channel->markov, error) ||
        (o->trace_path && !(o->trace = channel_load_trace(o->trace_path, &bearer, error))))
        return FALSE;
    if (o->trace)
        channel->trace = g_bytes_get_data(o->trace, &channel->trace_length);
    if (o->trace && (double)channel->trace_length * o->request.target < LEAST_TRACE_LOSSES)
        cli_note("warning: a trace this short holds too few fades for the target, so the plan is "
                 "too hopeful. Give --channel the model from mcfec trace --fit.");
    o->bearer_is_open = !o->bitrate && !bearer.bitrate;
    if (!o->bitrate)
        o->bitrate = g_strdup_printf("%u", bearer.bitrate ? bearer.bitrate : 398400);
    o->pdu_bytes = o->pdu_bytes ? o->pdu_bytes : (int)bearer.pdu_bytes;
    if (!cli_read_bitrate("bitrate", o->bitrate, 8e3, o->subject == SUBJECT_STEADY ? 50e6 : 200e6,
                          &channel->bitrate, error) ||
        !cli_check_range("pdu-size", o->pdu_bytes, PLAN_MIN_PACKET_BYTES, PLAN_MAX_PACKET_BYTES,
                         error))
        return FALSE;
    channel->pdu_bytes = o->pdu_bytes;
    channel->seed = o->seed;
    channel->msp_ns = o->msp_ms * MCFEC_MS;
    return TRUE;
}

static gboolean check_size(const char *option, int bytes, int least, GError **error)
{
    return !bytes || cli_check_range(option, bytes, least, PLAN_MAX_PACKET_BYTES, error);
}

static gboolean read_code(PlanOptions *o, GError **error)
{
    const Scheme *scheme = scheme_find(o->scheme_name, error);
    stream_request *rq = &o->request;

    if (!scheme || !cli_check_range("target", rq->target, 1e-5, 0.5, error) ||
        !check_size("packet-size", o->packet_bytes, PLAN_MIN_PACKET_BYTES, error) ||
        !check_size("repair-size", o->repair_bytes, PLAN_MIN_PACKET_BYTES, error) ||
        !check_size("symbol-size", o->symbol_bytes, 16, error))
        return FALSE;
    if (!framing_find(o->framing_name, scheme, &rq->framing, error))
        return FALSE;
    if (rq->framing == MCFEC_FRAMING_RTP && scheme->code != MCFEC_RLC_GF256)
        return cli_misuse(error, "with the framing rtp, only rlc can be planned for");
    rq->repair_window_ns = profile_window_ms(o->profile, o->latency_ms) * MCFEC_MS;
    rq->counts_frames = o->profile->is_for_picture;
    rq->latency_ns = o->latency_ms * MCFEC_MS;
    rq->symbol_bytes = o->symbol_bytes;
    rq->keeps_block_mode = o->scheme_name && !g_ascii_strcasecmp(o->scheme_name, "rs-during");
    rq->schemes = 1U << scheme->code;
    if (!o->scheme_name && !o->symbol_bytes && !rq->repair_window_ns &&
        rq->framing == MCFEC_FRAMING_TRAILER)
        rq->schemes |= 1U << MCFEC_REED_SOLOMON | 1U << MCFEC_RAPTORQ;
    return TRUE;
}

static gboolean read_recipe(PlanOptions *o, const char *input, GError **error)
{
    launch_init();
    o->recipe.key_frame_ms = o->key_frame_ms;
    o->recipe.buffer_ms = profile_buffer_ms(o->profile, o->latency_ms);
    return clip_recipe_read(&o->recipe, &(ClipWords){ input, o->codec, o->video_bitrate, o->size },
                            &o->uri, error);
}

gboolean plan_options_read(PlanOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "packets", 0, 0, G_OPTION_ARG_FILENAME, &o->list_path,
          "Plan for a list with a packet on each line: its time in microseconds, and its bytes",
          "LIST" },
        { "service", 0, 0, G_OPTION_ARG_STRING, &o->service,
          "video or voice, which sets the defaults (video)", "NAME" },
        { "symbol-size", 0, 0, G_OPTION_ARG_INT, &o->symbol_bytes, "A symbol (the best)", "BYTES" },
        { "packet-size", 0, 0, G_OPTION_ARG_INT, &o->packet_bytes,
          "Of a steady stream: the largest source packet, with IP, UDP and FEC headers (the best)",
          "BYTES" },
        { "repair-size", 0, 0, G_OPTION_ARG_INT, &o->repair_bytes,
          "The largest repair packet, likewise (the best)", "BYTES" },
        { "encrypt", 0, 0, G_OPTION_ARG_NONE, &o->encrypt,
          "Allow for SRTP, as send --encrypt has it, or with --strict-3gpp as --keys does", NULL },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_CHANNEL] = { .value = &o->channel, .note = "pedestrian-5; or " CHANNEL_NUMBERS },
        [OPTION_TRACE] = { .value = &o->trace_path },
        [OPTION_BITRATE] = { .value = &o->bitrate,
                             .note = "the trace's, or 398.4k or what the stream needs" },
        [OPTION_PDU_SIZE] = { .value = &o->pdu_bytes, .note = "the trace's, or 498" },
        [OPTION_MSP] = { .value = &o->msp_ms, .note = "0, or 40 for voice" },
        [OPTION_SEED] = { .value = &o->seed, .note = "1000" },
        [OPTION_SCHEME] = { .value = &o->scheme_name,
                            .note = "the best of " SCHEME_NAMES "; a steady stream has only rlc" },
        [OPTION_LATENCY] = { .value = &o->latency_ms,
                             .note = "480, 700 with the profile, or 200 for voice" },
        [OPTION_PROFILE] = { .value = &o->profile_name, .note = "none" },
        [OPTION_FRAMING] = { .value = &o->framing_name, .note = "trailer" },
        [OPTION_KEY_FRAME_MS] = { .value = &o->key_frame_ms, .note = "20 frames" },
        [OPTION_TARGET] = { .value = &o->request.target,
                            .note = "0.1%, or 1% for voice; of frames with the profile" },
        [OPTION_DURATION] = { .value = &o->recipe.footage.seconds,
                              .note = "up to the video's first 120; it is looped or cut to this" },
        [OPTION_VIDEO_BITRATE] = { .value = &o->video_bitrate, .note = "the highest that fits" },
        [OPTION_SIZE] = { .value = &o->size,
                          .note = "the input's, up to 1280x720; with the profile, the best" },
        [OPTION_CODEC] = { .value = &o->codec, .note = "h264" },
        [OPTION_INTRA_REFRESH] = { .value = &o->recipe.intra_refresh },
        [OPTION_MTU] = { .value = &o->mtu, .note = "the best" },
        [OPTION_CAPTURE] = { .value = &o->capture_path },
        [OPTION_CAPTURE_FLOW] = { .value = &o->flow },
        [OPTION_STRICT] = { .value = &o->is_strict },
        [OPTION_JSON] = { .value = &o->json },
    };

    *o = (PlanOptions){
        .latency_ms = UNSET, .msp_ms = UNSET, .seed = 1000, .request.target = -INFINITY
    };
    mcfec_channel_config_init(&o->request.channel);
    return cli_parse(&argc, &argv, "[VIDEO]",
                     "Finds the FEC settings with which a stream meets a loss target. With no "
                     "input, that "
                     "is the steady stream that fills the bearer best.",
                     entries, shared, 1, error) &&
           read_profile(o, error) && read_subject(o, argc > 1 ? argv[1] : NULL, error) &&
           (!o->is_strict || check_strict(o, error)) && check_options_apply(o, error) &&
           read_bearer(o, error) && read_code(o, error) &&
           (o->subject != SUBJECT_VIDEO || read_recipe(o, argv[1], error));
}
