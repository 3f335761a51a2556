/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/options.h"

#include "common/cli/channel.h"
#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "common/pipeline/launch.h"
#include "sim/plan/steady_planner.h"

#include <math.h>

#define UNSET G_MININT
#define LEAST_TRACE_LOSSES 100

typedef struct ServicePreset {
    const char *name, *other_name;
    int latency_ms, msp_ms;
    double target;
} ServicePreset;

/* MCPTT has 300 ms from mouth to ear, of which the codec and the networks need a third. */
static const ServicePreset video = { "video", "mcvideo", 480, 0, 1e-3 };
static const ServicePreset voice = { "voice", "mcptt", 200, 40, 1e-2 };

void plan_options_clear(PlanOptions *o)
{
    char *texts[] = { o->channel,      o->trace_path, o->bitrate,     o->list_path,
                      o->capture_path, o->service,    o->scheme_name, o->video_bitrate,
                      o->size,         o->codec,      o->uri };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_clear_pointer(&o->trace, g_bytes_unref);
}

static gboolean is_named(const ServicePreset *service, const char *name)
{
    return !g_ascii_strcasecmp(name, service->name) ||
           !g_ascii_strcasecmp(name, service->other_name);
}

static gboolean read_subject(PlanOptions *o, const char *input, GError **error)
{
    const ServicePreset *service = o->service && is_named(&voice, o->service) ? &voice : &video;

    if (o->service && !is_named(service, o->service))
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
    o->latency_ms = o->latency_ms == UNSET ? service->latency_ms : o->latency_ms;
    o->msp_ms = o->msp_ms == UNSET ? service->msp_ms : o->msp_ms;
    o->request.target = o->request.target == -INFINITY ? service->target : o->request.target;
    return TRUE;
}

static gboolean check_options_apply(const PlanOptions *o, GError **error)
{
    const gboolean is_steady = o->subject == SUBJECT_STEADY;

    if (o->subject != SUBJECT_VIDEO && (o->video_bitrate || o->size || o->codec || o->mtu ||
                                        o->recipe.intra_refresh || o->recipe.footage.seconds != 0))
        return cli_misuse(error, "--video-bitrate, --size, --codec, --mtu, --intra-refresh and "
                                 "--duration are for a video");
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
    o->pdu_bytes = o->pdu_bytes == UNSET ? (int)bearer.pdu_bytes : o->pdu_bytes;
    if (!cli_read_bitrate("bitrate", o->bitrate, 8e3, o->subject == SUBJECT_STEADY ? 50e6 : 200e6,
                          &channel->bitrate, error) ||
        !cli_check_range("pdu-size", o->pdu_bytes, PLAN_MIN_PACKET_BYTES, PLAN_MAX_PACKET_BYTES,
                         error) ||
        (o->msp_ms && !cli_check_range("msp", o->msp_ms, 10, 10240, error)) ||
        !cli_check_range("seed", o->seed, 0, G_MAXINT, error))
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

    if (!scheme ||
        !cli_check_range("latency", o->latency_ms, 1, (double)MCFEC_MAX_LATENCY_NS / MCFEC_MS,
                         error) ||
        !cli_check_range("target", rq->target, 1e-5, 0.5, error) ||
        !check_size("packet-size", o->packet_bytes, PLAN_MIN_PACKET_BYTES, error) ||
        !check_size("repair-size", o->repair_bytes, PLAN_MIN_PACKET_BYTES, error) ||
        !check_size("symbol-size", o->symbol_bytes, 16, error))
        return FALSE;
    rq->latency_ns = o->latency_ms * MCFEC_MS;
    rq->symbol_bytes = o->symbol_bytes;
    rq->schemes = 1U << scheme->code;
    if (!o->scheme_name && !o->symbol_bytes)
        rq->schemes |= 1U << MCFEC_REED_SOLOMON | 1U << MCFEC_RAPTORQ;
    return TRUE;
}

static gboolean read_recipe(PlanOptions *o, const char *input, GError **error)
{
    launch_init();
    return (!o->mtu || cli_check_range("mtu", o->mtu, 100, 1460, error)) &&
           clip_recipe_read(&o->recipe, &(ClipWords){ input, o->codec, o->video_bitrate, o->size },
                            &o->uri, error);
}

gboolean plan_options_read(PlanOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "packets", 0, 0, G_OPTION_ARG_FILENAME, &o->list_path,
          "Plan for a list with a packet on each line: its time in microseconds, and its bytes",
          "LIST" },
        { "capture", 0, 0, G_OPTION_ARG_FILENAME, &o->capture_path,
          "Plan for an RTP flow in a pcap file", "FILE" },
        { "flow", 0, 0, G_OPTION_ARG_INT, &o->flow, "Which, if it has several", "N" },
        { "service", 0, 0, G_OPTION_ARG_STRING, &o->service,
          "video or voice, which sets the defaults (video)", "NAME" },
        { "channel", 0, 0, G_OPTION_ARG_STRING, &o->channel,
          "A preset, or " CHANNEL_NUMBERS " (pedestrian-5)", "NAME" },
        { "trace", 0, 0, G_OPTION_ARG_FILENAME, &o->trace_path, "A loss trace, in its place",
          "FILE" },
        { "latency", 0, 0, G_OPTION_ARG_INT, &o->latency_ms,
          "The FEC budget (480, or 200 for voice)", "MS" },
        { "bitrate", 0, 0, G_OPTION_ARG_STRING, &o->bitrate,
          "The bearer's bit/s (the trace's, or 398.4k or what the stream needs)", "RATE" },
        { "target", 0, 0, G_OPTION_ARG_DOUBLE, &o->request.target,
          "The share of packets that may be lost (1e-3, or 1e-2 for voice)", "LOSS" },
        { "pdu-size", 0, 0, G_OPTION_ARG_INT, &o->pdu_bytes,
          "The bearer's PDU (the trace's, or 498)", "BYTES" },
        { "msp", 0, 0, G_OPTION_ARG_INT, &o->msp_ms,
          "The bearer loses whole scheduling periods of this length (0, or 40 for voice)", "MS" },
        { "scheme", 0, 0, G_OPTION_ARG_STRING, &o->scheme_name, SCHEME_NAMES " (the best)",
          "NAME" },
        { "symbol-size", 0, 0, G_OPTION_ARG_INT, &o->symbol_bytes, "A symbol (the best)", "BYTES" },
        { "video-bitrate", 0, 0, G_OPTION_ARG_STRING, &o->video_bitrate,
          "Of a video: the encoder's bit/s (the highest that fits)", "RATE" },
        { "mtu", 0, 0, G_OPTION_ARG_INT, &o->mtu, "Of a video: the largest RTP packet (the best)",
          "BYTES" },
        { "size", 0, 0, G_OPTION_ARG_STRING, &o->size,
          "Of a video: the picture's (the input's, up to 1280x720)", "WxH" },
        { "codec", 0, 0, G_OPTION_ARG_STRING, &o->codec, "Of a video: h264, h265 or vp8 (h264)",
          "NAME" },
        { "intra-refresh", 0, 0, G_OPTION_ARG_NONE, &o->recipe.intra_refresh,
          "Of a video: spread key frames out", NULL },
        { "duration", 0, 0, G_OPTION_ARG_DOUBLE, &o->recipe.footage.seconds,
          "Of a video: loop or cut it to this (up to its first 120)", "SECONDS" },
        { "packet-size", 0, 0, G_OPTION_ARG_INT, &o->packet_bytes,
          "Of a steady stream: the largest source packet, with IP, UDP and FEC headers (the best)",
          "BYTES" },
        { "repair-size", 0, 0, G_OPTION_ARG_INT, &o->repair_bytes,
          "The largest repair packet, likewise (the best)", "BYTES" },
        { "seed", 0, 0, G_OPTION_ARG_INT, &o->seed, "Picks the fades to plan on (1000)", "N" },
        { "json", 0, 0, G_OPTION_ARG_NONE, &o->json, "Print JSON", NULL },
        { 0 },
    };

    *o = (PlanOptions){ .latency_ms = UNSET,
                        .pdu_bytes = UNSET,
                        .msp_ms = UNSET,
                        .seed = 1000,
                        .request.target = -INFINITY };
    mcfec_channel_config_init(&o->request.channel);
    return cli_parse(&argc, &argv, "[VIDEO]",
                     "Finds the FEC settings with which a stream meets a loss target. With no "
                     "input, that "
                     "is the steady stream that fills the bearer best.",
                     entries, 1, error) &&
           read_subject(o, argc > 1 ? argv[1] : NULL, error) && check_options_apply(o, error) &&
           (!o->flow || cli_check_range("flow", o->flow, 1, G_MAXINT, error)) &&
           read_bearer(o, error) && read_code(o, error) &&
           (o->subject != SUBJECT_VIDEO || read_recipe(o, argv[1], error));
}
