/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec compare: how does this footage look on this channel, with each scheme? */
#include "commands.h"
#include "common/channel.h"
#include "common/cli.h"
#include "common/interrupt.h"
#include "common/launch.h"
#include "common/scheme.h"
#include "compare/report.h"
#include "compare/verdict.h"
#include "sim/journey.h"

#include <errno.h>
#include <glib/gstdio.h>

#define DEFAULT_BEARER_BITRATE 796800
#define DEFAULT_VIDEO_BITRATE 370000
#define SCHEME_LIST                                                                              \
    "none, rlc, rs-beginning, rs-during, raptor, raptorq, ulpfec, smpte-2022-1, rlc-planned or " \
    "rlc-adaptive"

typedef struct Options {
    char *channel, *trace_path, *bitrate, *video_bitrate, *size, *codec, *framing, *output, *uri,
        *journey, **scheme_names;
    int latency_ms, seed, mtu, receivers;
    double overhead_percent, min_ssim;
    gboolean json, bearer_is_open, wanted[LINEUP_SCHEMES];
    GBytes *trace;
    GArray *legs;
    ClipRecipe recipe;
    Conditions conditions;
} Options;

static void options_clear(Options *o)
{
    char *texts[] = { o->channel, o->trace_path, o->bitrate, o->video_bitrate, o->size,
                      o->codec,   o->framing,    o->output,  o->uri,           o->journey };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_strfreev(o->scheme_names);
    g_clear_pointer(&o->trace, g_bytes_unref);
    g_clear_pointer(&o->legs, g_array_unref);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, options_clear)

static gboolean pick_schemes(Options *o, GError **error)
{
    g_auto(GStrv) list = cli_split_lists(o->scheme_names);

    if (!framing_find(o->framing, NULL, &o->conditions.framing, error))
        return FALSE;
    for (size_t i = 0; i < LINEUP_SCHEMES; i++)
        o->wanted[i] = !*list && lineup_is_usual(i, &o->conditions);
    for (char **name = list; *name; name++) {
        size_t i = 0;

        while (i < LINEUP_SCHEMES && g_ascii_strcasecmp(*name, lineup_name(i)))
            i++;
        if (i == LINEUP_SCHEMES)
            return cli_misuse(error, "there is no scheme \"%s\": use " SCHEME_LIST, *name);
        if (!lineup_has_framing(i, o->conditions.framing))
            return cli_misuse(error, "%s needs trailers: leave it or --framing out",
                              lineup_name(i));
        o->wanted[i] = TRUE;
    }
    return TRUE;
}

static gboolean read_bearer(Options *o, GError **error)
{
    mcfec_channel_config *channel = &o->conditions.channel;
    TraceBearer bearer = { .pdu_bytes = channel->pdu_bytes };

    if (o->trace_path) {
        o->trace = channel_load_trace(o->trace_path, &bearer, error);
        if (!o->trace)
            return FALSE;
        channel->trace = g_bytes_get_data(o->trace, &channel->trace_length);
    }
    channel->pdu_bytes = bearer.pdu_bytes;
    o->bearer_is_open = !o->bitrate && !bearer.bitrate;
    if (!o->bitrate)
        o->bitrate =
            g_strdup_printf("%u", bearer.bitrate ? bearer.bitrate : DEFAULT_BEARER_BITRATE);
    return g_str_equal(o->bitrate, "0") ||
           cli_read_bitrate("bitrate", o->bitrate, 8e3, 1e9, &channel->bitrate, error);
}

/* The input is looped or cut to the journey's length, unless it is given another. */
static gboolean read_journey(Options *o, GError **error)
{
    double seconds = 0;

    if (o->channel || o->trace_path)
        return cli_misuse(error, "--journey takes the place of --channel and --trace");
    if (!(o->legs = journey_parse(o->journey, error)))
        return FALSE;
    journey_apply(o->legs, &o->conditions.channel);
    for (guint i = 0; i < o->legs->len; i++)
        seconds += (double)g_array_index(o->legs, mcfec_leg, i).duration_ns / GST_SECOND;
    if (o->recipe.seconds == 0)
        o->recipe.seconds = MIN(seconds, CLIP_MAX_SECONDS);
    return TRUE;
}

static gboolean read_conditions(Options *o, GError **error)
{
    Conditions *c = &o->conditions;

    mcfec_channel_config_init(&c->channel);
    if ((o->channel && o->trace_path &&
         !cli_misuse(error, "give --channel or --trace, not both")) ||
        !read_bearer(o, error) || (o->journey && !read_journey(o, error)) ||
        !cli_check_range("receivers", o->receivers, 1, 10000, error) ||
        !cli_check_range("latency", o->latency_ms, 1, (double)MCFEC_MAX_LATENCY_NS / MCFEC_MS,
                         error) ||
        !cli_check_range("overhead", o->overhead_percent, 1, 1000, error) ||
        !cli_check_range("seed", o->seed, 0, G_MAXINT, error))
        return FALSE;
    if (!o->channel)
        o->channel = g_strdup("pedestrian-5");
    c->channel.seed = o->seed;
    c->latency_ns = o->latency_ms * MCFEC_MS;
    c->receivers = o->receivers;
    c->overhead = o->overhead_percent / 100;
    return channel_read(o->channel, &c->channel.markov, error);
}

static gboolean read_recipe(Options *o, const char *input, GError **error)
{
    o->recipe.bitrate = DEFAULT_VIDEO_BITRATE;
    o->recipe.mtu = o->mtu;
    return cli_check_range("mtu", o->mtu, 100, 1460, error) &&
           clip_recipe_read(&o->recipe, &(ClipWords){ input, o->codec, o->video_bitrate, o->size },
                            &o->uri, error);
}

static gboolean read_options(Options *o, int *argc, char ***argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "channel", 0, 0, G_OPTION_ARG_STRING, &o->channel,
          "A preset, or " CHANNEL_NUMBERS " (pedestrian-5)", "NAME" },
        { "trace", 0, 0, G_OPTION_ARG_FILENAME, &o->trace_path, "A loss trace, in its place",
          "FILE" },
        { "journey", 0, 0, G_OPTION_ARG_STRING, &o->journey,
          "Presets and durations, in its place, as in none:60,pedestrian-5:2min", "LIST" },
        { "receivers", 0, 0, G_OPTION_ARG_INT, &o->receivers,
          "Whose reports steer rlc-adaptive (50)", "N" },
        { "latency", 0, 0, G_OPTION_ARG_INT, &o->latency_ms, "The FEC budget (480)", "MS" },
        { "overhead", 0, 0, G_OPTION_ARG_DOUBLE, &o->overhead_percent,
          "In bytes, with all headers (75)", "PERCENT" },
        { "bitrate", 0, 0, G_OPTION_ARG_STRING, &o->bitrate,
          "The bearer's bit/s, or 0 for no limit (the trace's, or 796.8k or what the video needs)",
          "RATE" },
        { "video-bitrate", 0, 0, G_OPTION_ARG_STRING, &o->video_bitrate,
          "The encoder's bit/s (370k)", "RATE" },
        { "size", 0, 0, G_OPTION_ARG_STRING, &o->size,
          "The picture's (the input's, up to 1280x720)", "WxH" },
        { "codec", 0, 0, G_OPTION_ARG_STRING, &o->codec, "h264, h265 or vp8 (h264)", "NAME" },
        { "mtu", 0, 0, G_OPTION_ARG_INT, &o->mtu, "The largest RTP packet (950)", "BYTES" },
        { "intra-refresh", 0, 0, G_OPTION_ARG_NONE, &o->recipe.intra_refresh,
          "Spread key frames out", NULL },
        { "duration", 0, 0, G_OPTION_ARG_DOUBLE, &o->recipe.seconds,
          "Loop or cut the input to this", "SECONDS" },
        { "seed", 0, 0, G_OPTION_ARG_INT, &o->seed, "Picks the fades (1)", "N" },
        { "scheme", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->scheme_names,
          "Repeatable: " SCHEME_LIST " (all, but rlc-adaptive only with --journey)", "NAME" },
        { "framing", 0, 0, G_OPTION_ARG_STRING, &o->framing,
          "Of our own schemes: trailer, or rtp, which Reed-Solomon lacks (trailer)", "NAME" },
        { "output", 0, 0, G_OPTION_ARG_FILENAME, &o->output,
          "Write a page, a mosaic video and CSV files", "DIR" },
        { "json", 0, 0, G_OPTION_ARG_NONE, &o->json, "Print JSON", NULL },
        { "min-ssim", 0, 0, G_OPTION_ARG_DOUBLE, &o->min_ssim,
          "Fail if the first FEC scheme's mean SSIM is lower", "X" },
        { 0 },
    };

    if (!cli_parse(
            argc, argv, "INPUT",
            "Sends a file, a URI or the pattern \"test\" through the same fades with each scheme.",
            entries, 1, error) ||
        (*argc < 2 && !cli_misuse(error, "expected a file, a URI or \"test\"")))
        return FALSE;
    gst_init(NULL, NULL);
    return cli_check_range("min-ssim", o->min_ssim, 0, 1, error) && read_conditions(o, error) &&
           pick_schemes(o, error) && read_recipe(o, (*argv)[1], error) &&
           (!o->output || cli_make_folder(o->output, error));
}

/* It grows to have as much room to spare as the defaults leave. */
static void fit_bearer(Options *o, const Clip *clip)
{
    mcfec_channel_config *channel = &o->conditions.channel;
    const double needed = clip_bitrate(clip) * (1 + o->conditions.overhead);

    if (!o->bearer_is_open || needed <= (double)channel->bitrate)
        return;
    channel->bitrate = channel_round_bitrate_up(channel, 1.15 * needed);
    g_printerr("The bearer has %.1f kbit/s, to fit the video. --bitrate sets another.\n",
               (double)channel->bitrate / 1000);
}

static gboolean transmit(Viewing *v, const Clip *clip, const Options *o, GError **error)
{
    const double seconds = (double)clip_packet(clip, clip->packets->len - 1)->time_ns / GST_SECOND;

    for (size_t i = 0; i < LINEUP_SCHEMES; i++) {
        if (!o->wanted[i])
            continue;

        Outcome *d = lineup_run(i, clip, &o->conditions, error);
        if (*error)
            return FALSE;
        if (d)
            v->contestants[v->count++] = (Contestant){ .name = lineup_name(i), .outcome = d };
        if (d && o->conditions.channel.bitrate &&
            8 * d->wire_bytes > (seconds + 1) * (double)o->conditions.channel.bitrate)
            g_printerr(
                "warning: %s overfills the bearer. Raise --bitrate, or lower --video-bitrate.\n",
                lineup_name(i));
    }
    return v->count || cli_fail(error, "no scheme is left to compare");
}

/* An MP4 file is of no use until it is finished, so only then does it get its name. */
static gboolean view(Viewing *v, const Clip *clip, const char *video, GError **error)
{
    g_autofree char *unfinished = video ? g_strconcat(video, ".part", NULL) : NULL;

    interrupt_discard(unfinished);

    const gboolean viewed = viewing_run(v, clip, unfinished, error) &&
                            (!video || g_rename(unfinished, video) == 0 ||
                             cli_fail(error, "cannot write \"%s\": %s", video, g_strerror(errno)));
    if (!viewed && video)
        g_unlink(unfinished);
    interrupt_discard(NULL);
    return viewed;
}

static gboolean judge(const Viewing *v, double min_ssim, GError **error)
{
    const Contestant *c =
        &v->contestants[v->count > 1 && g_str_equal(v->contestants->name, "none")];

    return c->mean.ssim >= min_ssim || cli_fail(error, "the mean SSIM with %s is %.5f, under %g",
                                                c->name, c->mean.ssim, min_ssim);
}

static void write_text(const Viewing *v, const Outcome *bare, const Table *summary, GString *out)
{
    const gboolean for_people = cli_is_for_people();

    table_write_text(summary, for_people, out);
    if (for_people) {
        g_autofree char *verdict = verdict_of(v, bare);

        g_string_append_printf(out, "\n%s\n", verdict);
    }
}

gboolean compare_command(int argc, char **argv, GError **error)
{
    g_auto(Options)
        o = { .latency_ms = 480, .seed = 1, .mtu = 950, .receivers = 50, .overhead_percent = 75 };
    g_auto(Viewing) v = { 0 };

    if (!read_options(&o, &argc, &argv, error))
        return FALSE;

    g_autofree char *video = o.output ? g_build_filename(o.output, "mosaic.mp4", NULL) : NULL;
    if (video && o.uri && launch_is_same_file(o.uri, video))
        return cli_misuse(error, "\"%s\" is the input: name another folder with --output", video);

    g_autoptr(Clip) clip = clip_encode(&o.recipe, error);
    if (!clip)
        return FALSE;
    fit_bearer(&o, clip);
    if (o.bearer_is_open)
        channel_warn_of_trace_speed(&o.conditions.channel);
    if (!transmit(&v, clip, &o, error) || !view(&v, clip, video, error))
        return FALSE;

    g_autoptr(Table) summary = report_summary(&v);
    g_autoptr(GString) out = g_string_new("");
    g_autoptr(Outcome) bare = outcome_unprotected(clip, &o.conditions);
    g_autofree char *input = g_filename_display_basename(argv[1]);
    g_autofree char *channel =
        o.journey ? g_strdup(o.journey)
                  : g_filename_display_basename(o.trace_path ? o.trace_path : o.channel);
    g_autofree char *about =
        g_strdup_printf("%s as %s at %dx%d and %u kbit/s, over %s with seed %d. Each "
                        "scheme has %d ms and, unless it adapts, about %g%% overhead.",
                        input, clip->codec->name, clip->width, clip->height,
                        o.recipe.bitrate / 1000, channel, o.seed, o.latency_ms, o.overhead_percent);
    if (o.json)
        table_write_json(summary, TRUE, out);
    else
        write_text(&v, bare, summary, out);
    return cli_print(out, error) &&
           (!o.output || report_write(&v, bare, &o.conditions.channel, about, o.output, error)) &&
           judge(&v, o.min_ssim, error);
}
