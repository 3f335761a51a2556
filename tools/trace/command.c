/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec trace: writes loss traces, and fits the Markov model to one or to a capture. */
#include "commands.h"
#include "common/cli/channel.h"
#include "common/cli/cli.h"
#include "common/pipeline/launch.h"
#include "common/report/table.h"
#include "common/text/output_file.h"
#include "sim/fade_recording.h"
#include "sim/markov_fit.h"
#include "trace/capture.h"
#include "trace/flow.h"

#include <stdlib.h>

#define ANNEX_OPERANDS "p q gBLER bBLER nSubframe subsamp n seed offset vectorfile"
/* With a line for each, a file is then within what can be read back. */
#define MAX_ENTRIES 1e8

enum {
    ANNEX_COUNT = 10,
    MAX_SUBFRAMES = 255,
    NOT_GIVEN = G_MININT,
};

typedef struct Recipe {
    mcfec_markov model;
    int subframes, subsampling, length, seed, offset;
} Recipe;

static gboolean read_annex(Recipe *r, char **operands, GError **error)
{
    static const char *const names[] = { "p",       "q", "gBLER", "bBLER", "nSubframe",
                                         "subsamp", "n", "seed",  "offset" };
    double v[G_N_ELEMENTS(names)];

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        char *end;

        v[i] = g_ascii_strtod(operands[i], &end);
        if (*end || end == operands[i] || !(v[i] >= 0 && v[i] <= (i < 4 ? 1 : G_MAXINT)) ||
            (i >= 4 && v[i] != (int)v[i]))
            return cli_misuse(error, "%s is \"%s\", but must be %s", names[i], operands[i],
                              i < 4 ? "from 0 to 1" : "a whole number");
    }
    *r = (Recipe){
        { v[0], v[1], v[2], v[3] }, (int)v[4], (int)v[5], (int)v[6], (int)v[7], (int)v[8]
    };
    return r->subsampling || cli_misuse(error, "subsamp must be at least 1");
}

static gboolean is_standard_stream(const char *path)
{
    return !g_strcmp0(path, "-");
}

static gboolean save(const GString *text, const char *path, GError **error)
{
    return !path || is_standard_stream(path)
               ? cli_print(text, error)
               : output_file_write(path, text->str, text->len, FALSE, error);
}

static gboolean write_trace(const Recipe *r, const char *path, GError **error)
{
    const double pdus = r->offset + (double)r->length * r->subsampling;
    mcfec_channel_config channel;
    recording fades;

    if (r->length < 1 || pdus > MAX_ENTRIES)
        return cli_misuse(error,
                          "a trace of %.0f PDUs was asked for, but it must have from 1 to %.0f",
                          pdus, MAX_ENTRIES);
    mcfec_channel_config_init(&channel);
    channel.markov = r->model;
    channel.seed = r->seed;
    channel.bitrate = (guint64)r->subframes * channel.pdu_bytes * 8 * 100;
    if (!recording_make(&fades, &channel, (gint64)pdus))
        return cli_fail(error, "out of memory");

    g_autoptr(GString) text = g_string_sized_new(2 * (gsize)r->length);
    for (gint64 i = 0; i < r->length; i++)
        g_string_append(text, fades.lost[r->offset + i * r->subsampling] ? "1\n" : "0\n");
    free(fades.lost);
    return save(text, path, error);
}

/* A fit to whole packets has the size of a PDU that holds any of them. */
static void write_fit(const markov_fit *fit, guint pdu_bytes, gboolean json, GString *out)
{
    static const Column columns[] = {
        { "p", UNIT_SHARE, NULL },
        { "q", UNIT_SHARE, NULL },
        { "loss_good", UNIT_SHARE, "loss when good" },
        { "loss_bad", UNIT_SHARE, "loss when bad" },
        { "mean_loss", UNIT_SHARE, "mean loss" },
        { "entries", UNIT_NONE, NULL },
        { "bursty", UNIT_NONE, NULL },
    };
    const mcfec_markov *m = &fit->model;
    const double shares[] = { m->p, m->q, m->loss_good, m->loss_bad, fit->mean_loss };
    g_autoptr(Table) table = table_new(columns, G_N_ELEMENTS(columns));

    for (size_t i = 0; i < G_N_ELEMENTS(shares); i++)
        table_add_number(table, TRUE, "%.5f", shares[i]);
    table_add_number(table, TRUE, "%.0f", (double)fit->entries);
    table_add(table, fit->bursty ? "true" : "false");
    if (json) {
        table_write_json(table, FALSE, out);
        return;
    }
    table_write_text(table, cli_is_for_people(), out);
    if (fit->mean_loss == 0)
        g_string_append(out, "Nothing was lost.\n");
    else if (!fit->bursty)
        g_string_append(out, "The losses look independent, so two states cannot be told apart.\n");
    g_string_append_printf(
        out, "\nmbmslosssim channel=custom p=%.5f q=%.5f loss-good=%.5f loss-bad=%.5f", m->p, m->q,
        m->loss_good, m->loss_bad);
    if (pdu_bytes)
        g_string_append_printf(out, " pdu-size=%u", pdu_bytes);
    g_string_append_c(out, '\n');
}

static gboolean print_fit(const markov_fit *fit, guint pdu_bytes, gboolean json, GError **error)
{
    const mcfec_markov *m = &fit->model;
    g_autoptr(GString) out = g_string_new("");

    write_fit(fit, pdu_bytes, json, out);
    if (!cli_print(out, error))
        return FALSE;
    if (!json && fit->mean_loss > 0)
        cli_note("To plan for it: mcfec plan --channel %.5f,%.5f,%.5f,%.5f", m->p, m->q,
                 m->loss_good, m->loss_bad);
    return TRUE;
}

static int subframes_of(const TraceBearer *bearer)
{
    const double per_step = bearer->bitrate ? bearer->bitrate / (800.0 * bearer->pdu_bytes) : 1;

    return (int)CLAMP(per_step + 0.5, 1, MAX_SUBFRAMES);
}

/* With no `subframes`, the trace may say. */
static gboolean fit_trace(const char *path, int subframes, const char *lost_value, gboolean json,
                          GError **error)
{
    TraceBearer bearer = { .lost_value = lost_value };
    g_autoptr(GBytes) trace = channel_load_trace(path, &bearer, error);
    markov_fit fit;

    if (!trace)
        return FALSE;
    subframes = subframes ? subframes : subframes_of(&bearer);
    if (g_bytes_get_size(trace) < (gsize)subframes * 100)
        return cli_fail(error, "\"%s\" has %" G_GSIZE_FORMAT " entries, and a fit needs %d or more",
                        path, g_bytes_get_size(trace), subframes * 100);
    if (!markov_fit_trace(&fit, g_bytes_get_data(trace, NULL), g_bytes_get_size(trace), subframes))
        return cli_fail(error, "out of memory");
    return print_fit(&fit, bearer.pdu_bytes, json, error);
}

static gboolean is_same_file(const char *input, const char *output)
{
    g_autofree char *uri =
        input ? gst_filename_to_uri(is_standard_stream(input) ? "/dev/stdin" : input, NULL) : NULL;

    return output && uri && launch_is_same_file(uri, output);
}

static gboolean trace_capture(const char *path, const char *sdp_path, guint number,
                              const char *output, gboolean json, GError **error)
{
    if (is_same_file(path, output) || is_same_file(sdp_path, output))
        return cli_misuse(error, "--output would overwrite an input");

    g_autoptr(FlowTable) flow_table = capture_read(path, sdp_path, error);
    const Flow *flow = flow_table ? flow_choose(flow_table, number, json, error) : NULL;
    g_autoptr(GString) out = g_string_new("");
    markov_fit fit;

    if (!flow)
        return FALSE;
    if (flow->restarts)
        cli_note("warning: a jump in the flow's numbers is taken for a restart (%u in all)",
                 flow->restarts);
    if (flow->outages)
        cli_note(
            "warning: a gap of over %d packets is taken for loss, which may be wrong (%u in all)",
            FLOW_TABLE_NEAR, flow->outages);
    if (output) {
        flow_write_trace(flow, out);
        if (!save(out, output, error))
            return FALSE;
    }
    if (is_standard_stream(output))
        return TRUE;
    return flow_fit(flow, &fit, error) && print_fit(&fit, flow->largest_ip_bytes, json, error);
}

gboolean trace_command(int argc, char **argv, GError **error)
{
    g_autofree char *channel = NULL;
    g_autofree char *output = NULL;
    g_autofree char *fit = NULL;
    g_autofree char *capture = NULL;
    g_autofree char *sdp = NULL;
    g_autofree char *lost_value = NULL;
    int flow = 0;
    Recipe r = { .subframes = NOT_GIVEN, .subsampling = 1, .length = 180000 };
    gboolean json = FALSE;
    const GOptionEntry entries[] = {
        { "length", 0, 0, G_OPTION_ARG_INT, &r.length, "Its PDUs (180000)", "N" },
        { "output", 0, 0, G_OPTION_ARG_FILENAME, &output, "Where to (standard output)", "FILE" },
        { "subframes", 0, 0, G_OPTION_ARG_INT, &r.subframes,
          "PDUs in each 10 ms (1, or as the trace says)", "N" },
        { "fit", 0, 0, G_OPTION_ARG_FILENAME, &fit, "Estimate the model behind a trace", "FILE" },
        { "lost-value", 0, 0, G_OPTION_ARG_STRING, &lost_value,
          "Which value means lost in that trace (1)", "0|1" },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_CHANNEL] = { .value = &channel,
                             .note = "to write a trace of; or " CHANNEL_NUMBERS },
        [OPTION_SEED] = { .value = &r.seed, .note = "0" },
        [OPTION_CAPTURE] = { .value = &capture,
                             .note = "to fit its losses; --output gets their trace" },
        [OPTION_CAPTURE_SDP] = { .value = &sdp,
                                 .note = "to fit the losses under its FEC, which need not be RTP" },
        [OPTION_CAPTURE_FLOW] = { .value = &flow },
        [OPTION_JSON] = { .value = &json },
    };

    if (!cli_parse(&argc, &argv, "[" ANNEX_OPERANDS "]",
                   "Writes a loss trace from a preset or from the arguments of TR 26.881 annex B, "
                   "or fits a model to one or to a capture.",
                   entries, shared, ANNEX_COUNT, error))
        return FALSE;
    if ((channel != NULL) + (fit != NULL) + (capture != NULL) + (argc > 1) != 1 ||
        (argc > 1 && argc < ANNEX_COUNT))
        return cli_misuse(error, "give one of --channel, --fit, --capture, and " ANNEX_OPERANDS);
    if ((flow || sdp) && !capture)
        return cli_misuse(error, "%s is for --capture", flow ? "--flow" : "--sdp");
    if (lost_value && (!fit || !g_regex_match_simple("^[01]$", lost_value, 0, 0)))
        return cli_misuse(error, "--lost-value is for --fit, and must be 0 or 1");

    const gboolean has_subframes = r.subframes != NOT_GIVEN;
    r.subframes = has_subframes ? r.subframes : 1;
    if ((argc > 1 && !read_annex(&r, argv + 1, error)) ||
        (channel && !channel_read(channel, &r.model, error)) ||
        !cli_check_range("subframes", r.subframes, 1, MAX_SUBFRAMES, error) ||
        (flow && !cli_check_range("flow", flow, 1, FLOW_TABLE_MAX_FLOWS, error)))
        return FALSE;
    if (capture)
        return trace_capture(capture, sdp, (guint)flow, output, json, error);
    if (fit)
        return fit_trace(fit, has_subframes ? r.subframes : 0, lost_value, json, error);
    return write_trace(&r, argc > ANNEX_COUNT ? argv[ANNEX_COUNT] : output, error);
}
