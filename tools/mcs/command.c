/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec mcs: which MCS and which FEC carry the most to a share of a network's users. */
#include "mcs/results.h"

#include "commands.h"
#include "common/cli/cli.h"
#include "common/report/progress.h"
#include "common/text/output_file.h"
#include "support/trace_file.h"

#include <stdlib.h>

typedef struct Work {
    study *study;
    study_stage stage;
    double job_share;
    gint failed;
    Progress progress;
} Work;

static void run_job(gpointer number, gpointer data)
{
    Work *work = data;

    if (!study_run_job(work->study, work->stage, GPOINTER_TO_UINT(number) - 1))
        g_atomic_int_set(&work->failed, TRUE);
    progress_advance(&work->progress, work->job_share);
}

static gboolean run_study(study *s, GError **error)
{
    static const double shares[STUDY_STAGES] = { 0.15, 0.55, 0.3 };
    Work work = { .study = s };

    progress_start(&work.progress, NULL, 1);
    for (guint jobs;
         work.stage < STUDY_STAGES && !work.failed && study_begin_stage(s, work.stage, &jobs);
         work.stage++) {
        GThreadPool *pool =
            g_thread_pool_new(run_job, &work, (int)g_get_num_processors(), FALSE, NULL);

        work.job_share = shares[work.stage] / MAX(jobs, 1);
        for (guint job = 0; job < jobs; job++)
            g_thread_pool_push(pool, GUINT_TO_POINTER(job + 1), NULL);
        g_thread_pool_free(pool, FALSE, TRUE);
    }
    progress_end(&work.progress);
    return (work.stage == STUDY_STAGES && !work.failed) ||
           cli_fail(error, "out of memory, or the codec gave a wrong packet");
}

static gboolean export_trace(const study *s, int mcs, const char *path, GError **error)
{
    const study_choice best = study_best(s);
    recording r;

    mcs = mcs < 0 ? best.mcs : mcs;
    if (!study_record(s, s->results[best.mcs][best.fec].user, mcs, &r))
        return cli_fail(error, "out of memory");

    g_autoptr(GString) text = g_string_new("");
    g_string_printf(
        text,
        TRACE_BEARER_LINE "\n# MCS %d at the edge of %g%% coverage, %g km, %g km/h, seed %u\n",
        (guint)(8000 * r.pdu_bytes), (guint)r.pdu_bytes, mcs, 100 * s->config.coverage,
        s->config.network.radius_km, s->config.speed_kmh, (guint)s->config.network.seed);
    for (gint64 i = 0; i < r.pdus; i++)
        g_string_append(text, r.lost[i] ? "1\n" : "0\n");
    free(r.lost);
    return output_file_write(path, text->str, text->len, FALSE, error);
}

/* Before the minute that the study takes, and not after it. */
static gboolean check_writable(const char *path, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);

    return (!g_file_test(path, G_FILE_TEST_IS_DIR) ||
            cli_fail(error, "\"%s\" is a folder", path)) &&
           cli_make_folder(folder, error);
}

static gboolean check_radio(const study_config *c, GError **error)
{
    return cli_check_range("radius", c->network.radius_km, 0.05, 50, error) &&
           cli_check_range("speed", c->speed_kmh, 0.5, 350, error) &&
           cli_check_range("latency", c->latency_ms, 10, STUDY_MAX_LATENCY_MS, error) &&
           (c->duration_s == 0 || cli_check_range("duration", c->duration_s, 10, 36000, error)) &&
           cli_check_range("tx-power", c->network.power_dbm, 0, 80, error) &&
           cli_check_range("antenna-gain", c->network.antenna_dbi, -10, 30, error) &&
           cli_check_range("noise-figure", c->network.noise_figure_db, 0, 30, error) &&
           cli_check_range("penetration", c->network.penetration_db, 0, 60, error) &&
           cli_check_range("shadowing", c->network.shadowing_db, 0, 20, error) &&
           cli_check_range("link-gap", c->link.gap_db, 0, 10, error) &&
           cli_check_range("link-width", c->link.width_db, 0, 3, error);
}

static gboolean print_results(const study *s, gboolean csv, gboolean json, GError **error)
{
    g_autoptr(Table) table = mcs_tabulate(s);
    g_autoptr(GString) out = g_string_new("");

    if (csv)
        table_write_csv(table, out);
    else if (json)
        table_write_json(table, TRUE, out);
    else
        mcs_write_text(s, out);
    return cli_print(out, error);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(study, study_free)

gboolean mcs_command(int argc, char **argv, GError **error)
{
    g_autofree char *report = NULL;
    g_autofree char *trace = NULL;
    gboolean csv = FALSE, json = FALSE;
    study_config c;

    study_config_init(&c);

    int users = (int)c.users, seed = (int)c.network.seed, mcs = G_MININT;
    double evm = 100 * c.link.evm;
    const GOptionEntry entries[] = {
        { "radius", 0, 0, G_OPTION_ARG_DOUBLE, &c.network.radius_km, "Of a site's hexagon (1)",
          "KM" },
        { "speed", 0, 0, G_OPTION_ARG_DOUBLE, &c.speed_kmh, "Of the users (3)", "KM/H" },
        { "users", 0, 0, G_OPTION_ARG_INT, &users, "In the centre (900)", "N" },
        { "tx-power", 0, 0, G_OPTION_ARG_DOUBLE, &c.network.power_dbm, "Of each cell (43)", "DBM" },
        { "antenna-gain", 0, 0, G_OPTION_ARG_DOUBLE, &c.network.antenna_dbi, "Less its cable (14)",
          "DBI" },
        { "noise-figure", 0, 0, G_OPTION_ARG_DOUBLE, &c.network.noise_figure_db,
          "Of a receiver (9)", "DB" },
        { "penetration", 0, 0, G_OPTION_ARG_DOUBLE, &c.network.penetration_db,
          "The loss in walls (12)", "DB" },
        { "shadowing", 0, 0, G_OPTION_ARG_DOUBLE, &c.network.shadowing_db, "Its deviation (8)",
          "DB" },
        { "evm", 0, 0, G_OPTION_ARG_DOUBLE, &evm, "The transmitters' distortion (8)", "PERCENT" },
        { "link-gap", 0, 0, G_OPTION_ARG_DOUBLE, &c.link.gap_db,
          "From capacity to 10% block loss (3)", "DB" },
        { "link-width", 0, 0, G_OPTION_ARG_DOUBLE, &c.link.width_db,
          "The deviation of a link curve (0.25)", "DB" },
        { "export-trace", 0, 0, G_OPTION_ARG_FILENAME, &trace,
          "Write the losses of the user at the edge", "FILE" },
        { "mcs", 0, 0, G_OPTION_ARG_INT, &mcs, "For that trace (the best)", "N" },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_SEED] = { .value = &seed, .note = "1; also the users" },
        [OPTION_LATENCY] = { .value = &c.latency_ms, .note = "480" },
        [OPTION_COVERAGE] = { .value = &c.coverage, .note = "95%" },
        [OPTION_DURATION] = { .value = &c.duration_s,
                              .note = "for each user: 1200 at 3 km/h, down to 240" },
        [OPTION_JSON] = { .value = &json },
        [OPTION_CSV] = { .value = &csv },
        [OPTION_REPORT] = { .value = &report },
    };

    if (!cli_parse(&argc, &argv, NULL,
                   "Finds the MCS and FEC that carry the most, in the broadcast network of 3GPP TR "
                   "26.881 clause 10.4.",
                   entries, shared, 0, error))
        return FALSE;
    if (!check_radio(&c, error) || !cli_check_range("users", users, 1, 100000, error) ||
        !cli_check_range("evm", evm, 0, 50, error) ||
        (mcs != G_MININT && !cli_check_range("mcs", mcs, 0, LINK_MCS_COUNT - 1, error)) ||
        (mcs != G_MININT && !trace && !cli_misuse(error, "--mcs is for --export-trace")) ||
        (report && !cli_make_folder(report, error)) || (trace && !check_writable(trace, error)))
        return FALSE;
    c.users = users;
    c.link.evm = evm / 100;
    c.network.seed = seed;

    g_autoptr(study) s = study_new(&c);
    if (!s)
        return cli_fail(error, "out of memory");
    return run_study(s, error) && print_results(s, csv, json, error) &&
           (!report || mcs_write_report(s, report, error)) &&
           (!trace || export_trace(s, mcs, trace, error)) &&
           (study_best(s).bitrate > 0 || cli_fail(error, "the coverage is out of reach"));
}
