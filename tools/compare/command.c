/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec compare: how does this footage look on this channel, with each scheme? */
#include "commands.h"
#include "compare/report.h"
#include "compare/requirements.h"
#include "compare/summary.h"
#include "compare/verdict.h"
#include "compare/videos.h"

#include <sys/resource.h>

/* Each encoding of a sweep has a temporary file open, and each decoder some descriptors. */
static void allow_many_files(void)
{
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
}

static char *conclude(const Experiment *e)
{
    g_autofree char *about = summary_describe(e);
    GString *text = g_string_new("");

    for (guint channel = 0; channel < e->options->channels->len; channel++) {
        g_autofree char *verdict = verdict_of(e, channel);

        g_string_append_printf(text, "\n%s\n", verdict);
    }
    g_string_append_printf(text, "\n%s\n", about);
    return g_string_free(text, FALSE);
}

/* Where a program may read standard output, the words go to standard error. */
static gboolean print_results(const Experiment *e, GError **error)
{
    const CompareOptions *o = e->options;
    const gboolean is_text = !o->json && !o->csv, is_for_people = is_text && cli_is_for_people();
    g_autoptr(Table) table = summary_tabulate(e, is_for_people ? SUMMARY_TERMINAL
                                                 : is_text     ? SUMMARY_PIPED
                                                               : SUMMARY_FIELDS);
    g_autoptr(GString) out = g_string_new("");
    g_autofree char *conclusion = conclude(e);

    if (o->json)
        table_write_json(table, TRUE, out);
    else if (o->csv)
        table_write_csv(table, out);
    else
        table_write_text(table, is_for_people, out);
    if (is_for_people)
        g_string_append(out, conclusion);
    if (!cli_print(out, error))
        return FALSE;
    if (is_text && !is_for_people)
        g_printerr("%s", conclusion);
    return TRUE;
}

static gboolean compare(int argc, char **argv, const GPtrArray *notes, GError **error)
{
    g_auto(CompareOptions) o = { 0 };
    g_auto(Experiment) e = { 0 };

    return compare_options_read(&o, argc, argv, error) && requirements_check(&o, error) &&
           (!o.output || (videos_check_paths(&o, error) && cli_make_folder(o.output, error))) &&
           experiment_run(&e, &o, error) && print_results(&e, error) &&
           (!o.output || report_write(&e, notes, error)) && requirements_judge(&e, error);
}

gboolean compare_command(int argc, char **argv, GError **error)
{
    g_autoptr(GPtrArray) notes = g_ptr_array_new_with_free_func(g_free);

    allow_many_files();
    cli_keep_notes(notes);

    const gboolean has_passed = compare(argc, argv, notes, error);
    cli_keep_notes(NULL);
    return has_passed;
}
