/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec eval: the 54 cases of TR 26.881, with the real codecs. */
#include "eval/report.h"

#include "commands.h"
#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "common/report/progress.h"

#define SCHEME_LIST \
    "rlc-tr, rlc, rs-beginning, rs-during, raptor-during, raptor, rlc-auto or raptorq"

static const char *const scheme_names[CASE_SCHEMES] = {
    "rlc-tr", "rlc", "rs-beginning", "rs-during", "raptor-during", "raptor", "rlc-auto", "raptorq",
};

typedef struct Work {
    Evaluation *eval;
    gboolean with_curves;
    Progress progress;
} Work;

/* Roughly in proportion to the time that it takes. */
static double cost_of(int index, case_scheme scheme)
{
    return (tr_case_of(index + 1).mode == 2 ? 0.6 : 1) * (scheme == CASE_RLC      ? 4
                                                          : scheme == CASE_RLC_TR ? 3
                                                                                  : 1);
}

static void run_case(gpointer number, gpointer data)
{
    Work *work = data;
    const int index = GPOINTER_TO_INT(number) - 1;
    case_run run;
    const bool opened = case_run_open(&run, index + 1, work->eval->hours, work->eval->seed);

    for (case_scheme s = 0; s < CASE_SCHEMES; s++) {
        if (!work->eval->scheme_names[s])
            continue;
        work->eval->results[index][s] = opened ? case_run_scheme(&run, s, work->with_curves)
                                               : (case_result){ .fault = "out of memory" };
        progress_advance(&work->progress, cost_of(index, s));
    }
    case_run_close(&run);
}

static gboolean is_asked(const Evaluation *eval, int row)
{
    return eval->has_case[row / CASE_SCHEMES] && eval->scheme_names[row % CASE_SCHEMES];
}

static gboolean evaluate(Evaluation *eval, gboolean with_curves, GError **error)
{
    Work work = { .eval = eval, .with_curves = with_curves };
    GThreadPool *pool =
        g_thread_pool_new(run_case, &work, (int)g_get_num_processors(), FALSE, NULL);
    double total = 0;

    for (int row = 0; row < CASE_COUNT * CASE_SCHEMES; row++)
        total += is_asked(eval, row) ? cost_of(row / CASE_SCHEMES, row % CASE_SCHEMES) : 0;
    progress_start(&work.progress, NULL, total);
    /* Easy and hard channels take turns, which keeps the time left honest. */
    for (int i = 0; i < CASE_COUNT; i++)
        if (eval->has_case[i * 19 % CASE_COUNT])
            g_thread_pool_push(pool, GINT_TO_POINTER(i * 19 % CASE_COUNT + 1), NULL);
    g_thread_pool_free(pool, FALSE, TRUE);
    progress_end(&work.progress);

    for (int row = 0; row < CASE_COUNT * CASE_SCHEMES; row++) {
        const char *fault = eval->results[row / CASE_SCHEMES][row % CASE_SCHEMES].fault;

        if (fault)
            return cli_fail(error, "VID%02d, %s: %s", row / CASE_SCHEMES + 1,
                            scheme_names[row % CASE_SCHEMES], fault);
    }
    return TRUE;
}

static Table *tabulate(const Evaluation *eval)
{
    static const Column columns[] = {
        { "case", UNIT_TEXT, NULL },
        { "scheme", UNIT_TEXT, NULL },
        { "code_rate", UNIT_NONE, "code rate" },
        { "overhead", UNIT_SHARE, NULL },
        { "residual_loss", UNIT_SHARE, "loss left" },
        { "media_rate", UNIT_KBIT_S, "media rate" },
        { "T", UNIT_BYTES, NULL },
        { "K", UNIT_NONE, NULL },
        { "N", UNIT_NONE, NULL },
        { "G", UNIT_NONE, NULL },
        { "window", UNIT_NONE, NULL },
        { "M", UNIT_TEXT, NULL },
        { "loss_low", UNIT_SHARE, "loss from" },
        { "loss_high", UNIT_SHARE, "loss to" },
    };
    Table *table = table_new(columns, G_N_ELEMENTS(columns));

    for (int row = 0; row < CASE_COUNT * CASE_SCHEMES; row++) {
        const case_result *r = &eval->results[row / CASE_SCHEMES][row % CASE_SCHEMES];
        const int sizes[] = { r->symbol_bytes, r->block_k, r->block_n, r->symbols_per_packet,
                              r->window };
        const gboolean reached = r->code_rate > 0;
        g_autofree char *name = g_strdup_printf("VID%02d", row / CASE_SCHEMES + 1);

        if (!is_asked(eval, row))
            continue;
        table_add(table, name);
        table_add(table, scheme_names[row % CASE_SCHEMES]);
        table_add_number(table, reached, r->block_k ? "%.4f" : "%.2f", r->code_rate);
        table_add_number(table, reached, "%.4f", overhead_of(r->code_rate));
        table_add_number(table, reached, "%.2e", r->loss.mean);
        table_add_number(table, reached, "%.1f", r->media_rate / 1000);
        for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++)
            table_add_number(table, sizes[i], "%.0f", sizes[i]);
        table_add(table, !r->block_k ? "" : r->mode == MCFEC_BLOCK_DURING ? "D" : "B");
        table_add_number(table, reached, "%.2e", r->loss.low);
        table_add_number(table, reached, "%.2e", r->loss.high);
    }
    return table;
}

static gboolean pick_cases(Evaluation *eval, char **names, GError **error)
{
    g_auto(GStrv) list = cli_split_lists(names);

    for (char **name = list; *name; name++) {
        const char *digits = *name + (g_ascii_strncasecmp(*name, "VID", 3) ? 0 : 3);
        guint64 number;

        if (!g_ascii_string_to_unsigned(digits, 10, 1, CASE_COUNT, &number, NULL))
            return cli_misuse(error, "there is no case \"%s\": use VID01 to VID54", *name);
        eval->has_case[number - 1] = TRUE;
    }
    for (int i = 0; i < CASE_COUNT && !*list; i++)
        eval->has_case[i] = TRUE;
    return TRUE;
}

static gboolean pick_schemes(Evaluation *eval, char **names, GError **error)
{
    g_auto(GStrv) list = cli_split_lists(names);

    for (char **name = list; *name; name++) {
        case_scheme s = 0;

        while (s < CASE_SCHEMES && g_ascii_strcasecmp(scheme_row_name(*name), scheme_names[s]))
            s++;
        if (s == CASE_SCHEMES)
            return cli_misuse(error, "there is no scheme \"%s\": use " SCHEME_LIST, *name);
        eval->scheme_names[s] = scheme_names[s];
    }
    for (case_scheme s = 0; s < CASE_RLC_AUTO && !*list; s++)
        eval->scheme_names[s] = scheme_names[s];
    return TRUE;
}

gboolean eval_command(int argc, char **argv, GError **error)
{
    g_autofree Evaluation *eval = g_new0(Evaluation, 1);
    g_auto(GStrv) cases = NULL;
    g_auto(GStrv) schemes = NULL;
    g_autofree char *report = NULL;
    gboolean csv = FALSE, json = FALSE;
    const GOptionEntry entries[] = {
        { "case", 0, 0, G_OPTION_ARG_STRING_ARRAY, &cases, "Repeatable (all of VID01 to VID54)",
          "VID14" },
        { "hours", 0, 0, G_OPTION_ARG_DOUBLE, &eval->hours, "Simulated time (24)", "HOURS" },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_SEED] = { .value = &eval->seed, .note = "1" },
        [OPTION_SCHEME] = { .value = &schemes,
                            .note = "repeatable, from " SCHEME_LIST "; all but the last",
                            .repeats = TRUE },
        [OPTION_JSON] = { .value = &json },
        [OPTION_CSV] = { .value = &csv },
        [OPTION_REPORT] = { .value = &report },
    };

    eval->hours = 24;
    eval->seed = 1;
    if (!cli_parse(&argc, &argv, NULL,
                   "Finds the highest code rate at which each scheme loses at most 1 packet in "
                   "1,000, in the MCVideo cases of 3GPP TR 26.881.",
                   entries, shared, 0, error) ||
        !cli_check_range("hours", eval->hours, 0.01, 240, error) ||
        !pick_cases(eval, cases, error) || !pick_schemes(eval, schemes, error) ||
        (report && !cli_make_folder(report, error)) || !evaluate(eval, report != NULL, error))
        return FALSE;

    g_autoptr(Table) table = tabulate(eval);
    g_autoptr(GString) out = g_string_new("");
    if (json)
        table_write_json(table, TRUE, out);
    else if (csv)
        table_write_csv(table, out);
    else
        table_write_text(table, cli_is_for_people(), out);
    return cli_print(out, error) && (!report || eval_write_report(eval, table, report, error));
}
