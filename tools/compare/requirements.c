/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/requirements.h"

#include "compare/summary.h"

#include <math.h>

#define SYNTAX "^\\s*(?:([\\w-]+)\\s*:\\s*)?(\\w+)\\s*([<>])=\\s*([-+.\\de]+)\\s*(%?)\\s*$"

typedef struct Requirement {
    size_t scheme; /* or SCHEME_LIST_SCHEMES if it names none */
    int column;
    gboolean is_floor;
    double bound;
} Requirement;

static gboolean refuse_field(const Table *fields, const char *name, GError **error)
{
    g_autoptr(GString) names = g_string_new("");

    for (const Column *c = fields->columns; c < fields->columns + fields->width; c++)
        if (c->unit != UNIT_TEXT)
            g_string_append_printf(names, " %s", c->name);
    return cli_misuse(error, "--require has no figure \"%s\". These are the figures:%s", name,
                      names->str);
}

static gboolean parse(Requirement *r, const char *text, const CompareOptions *o,
                      const Table *fields, GError **error)
{
    g_autoptr(GRegex) syntax = g_regex_new(SYNTAX, G_REGEX_RAW, 0, NULL);
    g_autofree char *lower = g_ascii_strdown(text, -1);
    g_autoptr(GMatchInfo) match = NULL;
    g_auto(GStrv) parts =
        g_regex_match(syntax, lower, 0, &match) ? g_match_info_fetch_all(match) : NULL;
    char *end = NULL;

    *r = (Requirement){ .bound = parts ? g_ascii_strtod(parts[4], &end) : 0 };
    if (!parts || *end)
        return cli_misuse(error,
                          "--require is \"%s\", but must be FIELD>=NUMBER or FIELD<=NUMBER, in "
                          "quotes so that the shell leaves it whole",
                          text);
    r->scheme = scheme_list_find(parts[1]);
    r->column = table_find_column(fields, parts[2]);
    r->is_floor = *parts[3] == '>';
    r->bound /= *parts[5] ? 100 : 1;
    if (*parts[1] && (r->scheme == SCHEME_LIST_SCHEMES || !o->wanted[r->scheme]))
        return cli_misuse(
            error, "--require names \"%s\", which is not among the schemes to compare", parts[1]);
    if (r->column < 0 || fields->columns[r->column].unit == UNIT_TEXT)
        return refuse_field(fields, parts[2], error);
    if (*parts[5] && fields->columns[r->column].unit != UNIT_SHARE)
        return cli_misuse(error, "%s is not a share, so --require takes no %% for it", parts[2]);
    if (fields->columns[r->column].unit == UNIT_SHARE && r->bound > 1 &&
        !strstr(parts[2], "overhead"))
        return cli_misuse(error, "%s is a share of 1: for a percentage, write %s%%", parts[2],
                          parts[4]);
    return o->seeds > 1 ||
           !(g_str_has_suffix(parts[2], "_low") || g_str_has_suffix(parts[2], "_high")) ||
           cli_misuse(error, "%s is an end of an interval, and so needs --seeds", parts[2]);
}

gboolean requirements_check(const CompareOptions *o, GError **error)
{
    g_autoptr(Table) fields = summary_tabulate(&(Experiment){ .options = o }, SUMMARY_FIELDS);

    for (char **text = o->requirements; text && *text; text++)
        if (!parse(&(Requirement){ 0 }, *text, o, fields, error))
            return FALSE;
    return TRUE;
}

static size_t first_fec_scheme(const Experiment *e)
{
    for (const Row *row = e->rows; row < e->rows + e->count; row++)
        if (row->scheme != SCHEME_LIST_NO_FEC)
            return row->scheme;
    return SCHEME_LIST_NO_FEC;
}

/* No FEC is there for contrast, and so are the others of the usual list. */
static gboolean applies(const Requirement *r, const Experiment *e, size_t scheme)
{
    if (r->scheme != SCHEME_LIST_SCHEMES)
        return scheme == r->scheme;
    return scheme == first_fec_scheme(e) ||
           (e->options->scheme_names && e->options->wanted[scheme] && scheme != SCHEME_LIST_NO_FEC);
}

/* Only a PSNR is empty for being infinite. Any other empty figure meets no condition. */
static double value_of(const Table *fields, guint row, int column)
{
    const char *cell = fields->cells->pdata[row * fields->width + column];

    if (!*cell)
        return g_str_equal(fields->columns[column].name, "psnr") ? INFINITY : NAN;
    return g_str_equal(cell, "true") ? 1 : g_ascii_strtod(cell, NULL);
}

static void judge(const Experiment *e, const Table *fields, const char *text, GString *failures)
{
    gboolean has_row[SCHEME_LIST_SCHEMES] = { 0 };
    Requirement r;

    parse(&r, text, e->options, fields, NULL);
    for (guint i = 0; i < e->count; i++) {
        const Row *row = &e->rows[i];
        const double value = value_of(fields, i, r.column);
        g_autofree char *name = experiment_name_row(e, row);

        has_row[row->scheme] = TRUE;
        if (!applies(&r, e, row->scheme))
            continue;

        const gboolean holds = r.is_floor ? value >= r.bound : value <= r.bound;
        /* Its queue hides that for a while, so its other figures promise nothing. */
        if (holds &&
            (!row_overfills(row) || g_str_equal(fields->columns[r.column].name, "overfills")))
            continue;
        g_string_append_printf(failures, "\n  %s: with %s on %s, ", text, name,
                               (char *)e->options->channels->pdata[row->channel]);
        g_string_append_printf(failures,
                               holds          ? "%s means nothing, since the bearer is overfilled"
                               : isnan(value) ? "%s has no value"
                                              : "%s is %g",
                               fields->columns[r.column].name, value);
    }
    for (size_t scheme = 0; scheme < SCHEME_LIST_SCHEMES; scheme++)
        if (!has_row[scheme] && applies(&r, e, scheme))
            g_string_append_printf(failures, "\n  %s: %s was left out", text,
                                   scheme_list_name(scheme));
}

static gboolean judge_min_ssim(const Experiment *e, GError **error)
{
    const double least = e->options->min_ssim;

    for (const Row *row = e->rows; row < e->rows + e->count; row++) {
        if (row->scheme != first_fec_scheme(e))
            continue;
        if (row_mean(row, MEASURE_SSIM) < least)
            return cli_fail(error, "the mean SSIM with %s is %.5f, under %g",
                            scheme_list_name(row->scheme), row_mean(row, MEASURE_SSIM), least);
        if (least > 0 && row_mean(row, MEASURE_SOURCE_SSIM) < least)
            cli_note("--min-ssim judges only what loss does to the picture. To judge the picture "
                     "itself, give --require 'source_ssim>=X'.");
    }
    return TRUE;
}

gboolean requirements_judge(const Experiment *e, GError **error)
{
    g_autoptr(Table) fields = summary_tabulate(e, SUMMARY_FIELDS);
    g_autoptr(GString) failures = g_string_new("");

    for (char **text = e->options->requirements; text && *text; text++)
        judge(e, fields, *text, failures);
    return failures->len ? cli_fail(error, "a requirement is not met:%s", failures->str)
                         : judge_min_ssim(e, error);
}
