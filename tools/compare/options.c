/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/options.h"

#include "common/cli/profile.h"
#include "common/pipeline/input.h"
#include "common/pipeline/launch.h"

#define DEFAULT_BEARER_BITRATE 796800
#define DEFAULT_VIDEO_BITRATE 370000
#define DEFAULT_OVERHEAD 0.75
#define DEFAULT_MTU 950
#define UNSET G_MININT
#define SCHEME_LIST                                                                            \
    "none, rlc, rs-beginning, rs-during, raptor, raptorq, ulpfec, smpte-2022-1, rlc-planned, " \
    "rlc-adaptive, rlc-picture, raptor-planned or raptor-picture"

enum {
    MOST_SEEDS = 1000,
    MOST_OVERHEADS = 20,
    MOST_CHANNELS = 10,
};

void compare_options_clear(CompareOptions *o)
{
    char *texts[] = { o->video_bitrate, o->size,    o->codec, o->framing,
                      o->output,        o->command, o->uri,   o->capture.sdp_path };
    char **lists[] = { o->channel_lists, o->overhead_lists, o->scheme_names, o->requirements };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        g_strfreev(lists[i]);
    bearer_options_clear(&o->bearer);
    footage_clear(&o->recipe.footage);
    g_clear_pointer(&o->channels, g_ptr_array_unref);
    g_clear_pointer(&o->overheads, g_array_unref);
}

static gboolean pick_schemes(CompareOptions *o, GError **error)
{
    g_auto(GStrv) list = cli_split_lists(o->scheme_names);

    if (!framing_find(o->framing, NULL, &o->conditions.framing, error))
        return FALSE;
    for (size_t i = 0; i < SCHEME_LIST_SCHEMES; i++)
        o->wanted[i] = !*list && scheme_list_is_usual(i, &o->conditions);
    for (char **name = list; *name; name++) {
        const size_t i = scheme_list_find(scheme_row_name(*name));

        if (i == SCHEME_LIST_SCHEMES)
            return cli_misuse(error, "there is no scheme \"%s\": use " SCHEME_LIST, *name);
        if (!scheme_list_has_framing(i, o->conditions.framing))
            return cli_misuse(error, "%s needs trailers: leave it or --framing out",
                              scheme_list_name(i));
        o->wanted[i] = TRUE;
    }
    return TRUE;
}

static gboolean add_channel(CompareOptions *o, const char *name, GError **error)
{
    if (!g_ptr_array_find_with_equal_func(o->channels, name, g_str_equal, NULL))
        g_ptr_array_add(o->channels, g_strdup(name));
    return channel_read(name, &(mcfec_markov){ 0 }, error);
}

/* Commas part presets, but join the four numbers of a model. */
static gboolean read_channels(CompareOptions *o, GError **error)
{
    char *other = bearer_options_name(&o->bearer);

    o->channels = g_ptr_array_new_with_free_func(g_free);
    if (!o->channel_lists)
        g_ptr_array_add(o->channels, other ? other : g_strdup(BEARER_DEFAULT_CHANNEL));
    for (char **text = o->channel_lists; text && *text; text++) {
        g_auto(GStrv) presets = cli_split_lists((char *[]){ *text, NULL });
        char *model[] = { *text, NULL };

        for (char **name = g_ascii_isalpha(**text) ? presets : model; *name; name++)
            if (!add_channel(o, *name, error))
                return FALSE;
    }
    return o->channels->len <= MOST_CHANNELS ||
           cli_misuse(error, "a sweep takes up to %d channels", MOST_CHANNELS);
}

static gboolean add_overhead(GArray *overheads, const char *text, GError **error)
{
    char *end;
    const double percent = g_ascii_strtod(text, &end), share = percent / 100;
    guint at = 0;

    if (end == text || (*end && !g_str_equal(end, "%")))
        return cli_misuse(error, "--overhead is \"%s\", but must be a percentage, such as 75",
                          text);
    while (at < overheads->len && g_array_index(overheads, double, at) < share)
        at++;
    if (at == overheads->len || g_array_index(overheads, double, at) != share)
        g_array_insert_val(overheads, at, share);
    return cli_check_range("overhead", percent, 1, 1000, error) &&
           (overheads->len <= MOST_OVERHEADS ||
            cli_misuse(error, "a sweep takes up to %d overheads", MOST_OVERHEADS));
}

static gboolean read_overheads(CompareOptions *o, GError **error)
{
    g_auto(GStrv) list = cli_split_lists(o->overhead_lists);

    o->overheads = g_array_new(FALSE, FALSE, sizeof(double));
    if (!o->overhead_lists)
        g_array_append_vals(o->overheads, &(double){ DEFAULT_OVERHEAD }, 1);
    for (char **text = list; *text; text++)
        if (!add_overhead(o->overheads, *text, error))
            return FALSE;
    return o->overheads->len || add_overhead(o->overheads, "", error);
}

static gboolean read_bearer(CompareOptions *o, GError **error)
{
    mcfec_channel_config *channel = &o->conditions.channel;
    const char *bitrate = o->bearer.bitrate;

    if (!bearer_options_read(&o->bearer, o->channel_lists != NULL, error))
        return FALSE;
    *channel = o->bearer.config;
    o->bearer_is_open = !bitrate && !channel->bitrate;
    if (!bitrate) {
        channel->bitrate = o->bearer_is_open ? DEFAULT_BEARER_BITRATE : channel->bitrate;
        return TRUE;
    }
    channel->bitrate = 0;
    return g_str_equal(bitrate, "0") ||
           cli_read_bitrate("bitrate", bitrate, 8e3, 1e9, &channel->bitrate, error);
}

static gboolean read_conditions(CompareOptions *o, GError **error)
{
    Conditions *c = &o->conditions;

    o->seeds = o->seeds == UNSET ? 1 : o->seeds;
    if (!read_bearer(o, error) || !read_channels(o, error) || !read_overheads(o, error) ||
        !cli_check_range("receivers", o->receivers, 1, 10000, error) ||
        !cli_check_range("seeds", o->seeds, 1, MOST_SEEDS, error))
        return FALSE;
    o->picture_latency_ms = o->latency_ms == UNSET ? profile_picture.latency_ms : o->latency_ms;
    o->latency_ms = o->latency_ms == UNSET ? profile_none.latency_ms : o->latency_ms;
    c->channel.seed = o->seed;
    c->latency_ns = o->latency_ms * MCFEC_MS;
    c->receivers = o->receivers;
    c->bearer_is_full = o->same_bearer;
    return TRUE;
}

static gboolean check_combination(const CompareOptions *o, GError **error)
{
    const gboolean is_capture = cli_is_capture(o->input);

    if (o->lossless && !o->output)
        return cli_misuse(error, "--lossless is for the videos of --output");
    if (is_capture && !o->copy)
        return cli_misuse(error, "\"%s\" is a capture: add --copy to test its packets", o->input);
    if (o->copy && (o->video_bitrate || o->size || o->codec || o->recipe.intra_refresh ||
                    o->key_frame_ms != UNSET))
        return cli_misuse(error, "--copy does not encode: leave --video-bitrate, --size, --codec, "
                                 "--intra-refresh and --key-frame-interval out");
    if (is_capture && o->mtu)
        return cli_misuse(error, "a capture keeps its packets: leave --mtu out");
    if (o->same_bearer && o->video_bitrate)
        return cli_misuse(error,
                          "--same-bearer chooses the video's rate: leave --video-bitrate out");
    if (o->same_bearer && o->copy && o->overhead_lists)
        return cli_misuse(error,
                          "with --copy and --same-bearer, repair fills what the input leaves "
                          "of the bearer: leave --overhead out");
    if (o->same_bearer && !o->conditions.channel.bitrate)
        return cli_misuse(error, "--same-bearer needs a bearer to fill, so --bitrate cannot be 0");
    return capture_choice_check(&o->capture, o->input, error);
}

/* The input is looped or cut to a journey's length, unless it is given another. */
static gboolean read_recipe(CompareOptions *o, GError **error)
{
    ClipRecipe *r = &o->recipe;

    if (r->footage.seconds == 0)
        r->footage.seconds = MIN(bearer_options_seconds(&o->bearer), CLIP_MAX_SECONDS);
    r->bitrate = o->same_bearer ? (guint)o->conditions.channel.bitrate : DEFAULT_VIDEO_BITRATE;
    r->mtu = o->mtu ? (guint)o->mtu : DEFAULT_MTU;
    r->key_frame_ms = o->key_frame_ms == UNSET ? 0 : (guint)o->key_frame_ms;
    return clip_recipe_read(r, &(ClipWords){ o->input, o->codec, o->video_bitrate, o->size },
                            &o->uri, error);
}

/* Leaves out the options that say only where the results go. */
static char *quote_command(char **argv)
{
    GString *line = g_string_new("mcfec");

    for (char **word = argv; *word; word++) {
        g_autofree char *text = input_without_password(*word);
        g_autofree char *quoted = g_shell_quote(text);

        if ((g_str_equal(*word, "--output") || g_str_equal(*word, "--report")) && word[1])
            word++;
        else if (!g_regex_match_simple("^--(output=.*|report=.*|json|csv|lossless)$", *word,
                                       G_REGEX_RAW, 0))
            g_string_append_printf(
                line, " %s",
                g_regex_match_simple("^[-A-Za-z0-9_=.,:/%]+\\z", text, G_REGEX_RAW, 0) ? text
                                                                                       : quoted);
    }
    return g_string_free(line, FALSE);
}

gboolean compare_options_read(CompareOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "overhead", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->overhead_lists,
          "In bytes, with all headers; several make a sweep (75)", "PERCENT" },
        { "same-bearer", 0, 0, G_OPTION_ARG_NONE, &o->same_bearer,
          "Each scheme fills the bearer, so that less repair buys more video", NULL },
        { "seeds", 0, 0, G_OPTION_ARG_INT, &o->seeds,
          "Run this many from --seed on, and give 95% intervals (1)", "N" },
        { "receivers", 0, 0, G_OPTION_ARG_INT, &o->receivers,
          "Whose reports steer rlc-adaptive (50)", "N" },
        { "copy", 0, 0, G_OPTION_ARG_NONE, &o->copy,
          "Test an H.264 or H.265 file, or an RTP capture, as it is and with its sound", NULL },
        { "output", 0, 0, G_OPTION_ARG_FILENAME, &o->output,
          "Write a page with a viewer, each scheme's video, and CSV files", "DIR" },
        { "lossless", 0, 0, G_OPTION_ARG_NONE, &o->lossless,
          "Make those videos exact, for other tools to measure", NULL },
        { "require", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->requirements,
          "Repeatable: fail unless this holds, as 'source_ssim>=0.9' or 'raptor:freezes<=2'",
          "CONDITION" },
        { "min-ssim", 0, 0, G_OPTION_ARG_DOUBLE, &o->min_ssim,
          "Fail if the first FEC scheme's SSIM against the video with no loss is lower", "X" },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_CHANNEL] = { .value = &o->channel_lists,
                             .note = BEARER_DEFAULT_CHANNEL "; or " CHANNEL_NUMBERS
                                                            "; several make a sweep",
                             .repeats = TRUE },
        [OPTION_TRACE] = { .value = &o->bearer.trace_path },
        [OPTION_JOURNEY] = { .value = &o->bearer.journey },
        [OPTION_PDU_SIZE] = { .value = &o->bearer.pdu_bytes, .note = "the trace's, or 498" },
        [OPTION_MSP] = { .value = &o->bearer.msp_ms, .note = "0" },
        [OPTION_BITRATE] = { .value = &o->bearer.bitrate,
                             .note =
                                 "the trace's, or 796.8k or what the video needs; 0 is no limit" },
        [OPTION_SEED] = { .value = &o->seed, .note = "1" },
        [OPTION_SCHEME] = { .value = &o->scheme_names,
                            .note =
                                "repeatable, from " SCHEME_LIST
                                "; all, but rlc-adaptive only with --journey, and the last three "
                                "only by name",
                            .repeats = TRUE },
        [OPTION_FRAMING] = { .value = &o->framing, .note = "trailer" },
        [OPTION_LATENCY] = { .value = &o->latency_ms,
                             .note = "480, or 700 for the picture profile" },
        [OPTION_DURATION] = { .value = &o->recipe.footage.seconds,
                              .note = "the input's, which is looped or cut to this" },
        [OPTION_VIDEO_BITRATE] = { .value = &o->video_bitrate, .note = "370k" },
        [OPTION_SIZE] = { .value = &o->size, .note = "the input's, up to 1280x720 or 720x1280" },
        [OPTION_CODEC] = { .value = &o->codec, .note = "h264" },
        [OPTION_KEY_FRAME_MS] = { .value = &o->key_frame_ms, .note = "20 frames" },
        [OPTION_INTRA_REFRESH] = { .value = &o->recipe.intra_refresh },
        [OPTION_MTU] = { .value = &o->mtu, .note = "950" },
        [OPTION_CAPTURE_SDP] = { .value = &o->capture.sdp_path,
                                 .note = "only if the packets do not tell the codecs" },
        [OPTION_CAPTURE_FLOW] = { .value = &o->capture.flow },
        [OPTION_JSON] = { .value = &o->json },
        [OPTION_CSV] = { .value = &o->csv },
        [OPTION_REPORT] = { .value = &o->output, .note = "the same as --output" },
    };

    *o = (CompareOptions){ .latency_ms = UNSET,
                           .seed = 1,
                           .seeds = UNSET,
                           .receivers = 50,
                           .key_frame_ms = UNSET,
                           .command = quote_command(argv) };
    if (!cli_parse(&argc, &argv, "INPUT",
                   "Sends a file, a URI or the pattern \"test\" through the same fades with each "
                   "scheme,\nand scores the picture that comes out.",
                   entries, shared, 1, error) ||
        (argc < 2 && !cli_misuse(error, "expected a file, a URI or \"test\"")))
        return FALSE;
    launch_init();
    o->input = argv[1];
    o->has_released_options_only = o->seeds == UNSET && o->key_frame_ms == UNSET &&
                                   !o->same_bearer && !o->copy && !o->lossless &&
                                   !o->requirements && !o->bearer.pdu_bytes && !o->bearer.msp_ms;
    return cli_check_range("min-ssim", o->min_ssim, 0, 1, error) && read_conditions(o, error) &&
           check_combination(o, error) && pick_schemes(o, error) && read_recipe(o, error);
}
