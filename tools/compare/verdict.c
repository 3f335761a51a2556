/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/verdict.h"

#include "common/report/table.h"

/* Under this SSIM against the source, faces and signs are hard to make out. */
#define POOR_SSIM 0.8

enum {
    MOST_NAMED_RIVALS = 4,
};

/* The rows of one channel. */
typedef struct Verdict {
    const Experiment *experiment;
    const Row *first, *end, *best;
    const Row *bare; /* with no FEC, or NULL */
    GString *out;
} Verdict;

static void tell_picture(const Verdict *v, const Row *row)
{
    const Estimate psnr = row_estimate(row, MEASURE_SOURCE_PSNR);
    /* As the table has it */
    g_autofree char *rounded = g_strdup_printf("%.4f", row_mean(row, MEASURE_DAMAGED));
    g_autofree char *damaged = share_as_percent(g_ascii_strtod(rounded, NULL));

    /* A copy's intact frames are its source, so its PSNR in dB would tell a reader little. */
    if (!v->experiment->options->copy) {
        g_string_append_printf(v->out, "%.2f dB ", psnr.mean);
        if (row->seeds > 1)
            g_string_append_printf(v->out, "(%.2f to %.2f) ", psnr.mean - psnr.margin,
                                   psnr.mean + psnr.margin);
        g_string_append(v->out, "and ");
    }
    g_string_append_printf(v->out,
                           "an SSIM of %.3f against the source, with %s of frames damaged. ",
                           row_mean(row, MEASURE_SOURCE_SSIM), damaged);
}

static void tell_list(GString *out, const GPtrArray *items, guint most)
{
    const guint named = items->len > most + 1 ? most : items->len;

    for (guint i = 0; i < named; i++)
        g_string_append_printf(out, "%s%s",
                               !i                   ? ""
                               : i + 1 < items->len ? ", "
                                                    : " and ",
                               (char *)items->pdata[i]);
    if (named < items->len)
        g_string_append_printf(out, " and %u more", items->len - named);
}

/* Both have met the same fades on each seed, so their differences are paired. */
static gboolean is_surely_better(const Row *a, const Row *b)
{
    g_autofree double *leads = g_new(double, a->seeds);

    for (guint i = 0; i < a->seeds; i++)
        leads[i] = row_values(a, MEASURE_SOURCE_PSNR)[i] - row_values(b, MEASURE_SOURCE_PSNR)[i];

    const Estimate lead = estimate_of(leads, a->seeds);
    return lead.mean > lead.margin;
}

static gint by_falling_psnr(gconstpointer one, gconstpointer other)
{
    const double a = row_mean(*(const Row *const *)one, MEASURE_SOURCE_PSNR);
    const double b = row_mean(*(const Row *const *)other, MEASURE_SOURCE_PSNR);

    return (a < b) - (a > b);
}

/* The rows that fit the bearer and that the best is not surely better than, the nearest first. */
static GPtrArray *find_rivals(const Verdict *v)
{
    GPtrArray *rivals = g_ptr_array_new();

    for (const Row *row = v->first; row < v->end; row++)
        if (row != v->best && !row_overfills(row) && !is_surely_better(v->best, row))
            g_ptr_array_add(rivals, (gpointer)row);
    g_ptr_array_sort(rivals, by_falling_psnr);
    return rivals;
}

static void tell_of_one_seed(const Verdict *v, const Row *rival)
{
    g_autofree char *best_name = experiment_name_row(v->experiment, v->best);
    g_autofree char *rival_name = experiment_name_row(v->experiment, rival);
    g_autofree char *best_loss = row_describe_other_seeds(v->best);
    g_autofree char *rival_loss = row_describe_other_seeds(rival);

    g_string_append(v->out, "One seed cannot rank the schemes");
    if (best_loss)
        g_string_append_printf(v->out, ": on %u others, %s leaves %s of packets lost, and %s %s",
                               v->best->other_seeds, best_name, best_loss, rival_name, rival_loss);
    g_string_append(v->out, ". Add --seeds 10 for that. ");
}

static void tell_ranking(const Verdict *v, const char *channel)
{
    const guint seeds = v->best->seeds;
    g_autoptr(GPtrArray) rivals = find_rivals(v);
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *best = experiment_name_row(v->experiment, v->best);
    guint contenders = 0;

    for (const Row *row = v->first; row < v->end; row++)
        contenders += !row_overfills(row);
    g_string_append_printf(v->out, seeds > 1 ? "On %s, over %u seeds, " : "On %s, on this seed, ",
                           channel, seeds);
    g_string_append_printf(v->out,
                           seeds == 1 || contenders < 2 ? "%s gives "
                           : rivals->len                ? "%s has the highest mean PSNR. It gives "
                                                        : "the picture is best with %s. It gives ",
                           best);
    tell_picture(v, v->best);
    for (guint i = 0; i < rivals->len; i++)
        g_ptr_array_add(names, experiment_name_row(v->experiment, rivals->pdata[i]));
    if (seeds > 1 && rivals->len) {
        g_string_append(v->out, "These seeds cannot tell it from ");
        tell_list(v->out, names, MOST_NAMED_RIVALS);
        g_string_append(v->out, ". ");
    }
    if (v->bare && v->bare != v->best) {
        g_string_append(v->out, "No FEC gives ");
        tell_picture(v, v->bare);
    }
    if (seeds == 1 && rivals->len)
        tell_of_one_seed(v, rivals->pdata[0]);
}

static void tell_of_overfilling(const Verdict *v)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);

    for (const Row *row = v->first; row < v->end; row++)
        if (row_overfills(row))
            g_ptr_array_add(names, row == v->bare ? g_strdup("the video alone")
                                                  : experiment_name_row(v->experiment, row));
    if (!names->len)
        return;
    g_string_append(v->out, "The bearer has no room for ");
    tell_list(v->out, names, MOST_NAMED_RIVALS);
    g_string_append_printf(v->out, ", so %s not ranked. ", names->len > 1 ? "they are" : "it is");
}

static void tell_of_overheads(const Verdict *v)
{
    const CompareOptions *o = v->experiment->options;
    const double *overheads = (const double *)o->overheads->data;

    if (o->overheads->len == 1 || v->best == v->bare)
        return;
    if (!o->same_bearer)
        g_string_append(v->out, "More repair takes nothing from the video here: add --same-bearer "
                                "to weigh one against the other. ");
    else if (v->best->conditions.overhead == overheads[0])
        g_string_append(v->out, "A lower overhead than those tried may do better still. ");
    else if (v->best->conditions.overhead == overheads[o->overheads->len - 1])
        g_string_append(v->out, "A higher overhead than those tried may do better still. ");
}

static gboolean has_lost_nothing(const Verdict *v)
{
    for (const Row *row = v->first; row < v->end; row++)
        if (row_mean(row, MEASURE_LOSS) > 0 || row_mean(row, MEASURE_DELAY_MAX) > 0)
            return FALSE;
    return TRUE;
}

static void warn_of_poor_picture(const Verdict *v)
{
    const Baseline *b = &v->best->encoding->baseline;
    double ssim = 0;

    for (guint i = 0; i < baseline_frames(b); i++)
        ssim += g_array_index(b->scores, FrameScore, i).source_ssim / baseline_frames(b);
    if (ssim < POOR_SSIM)
        g_string_append_printf(
            v->out,
            "The picture is poor even with no loss, at an SSIM of %.3f: it needs "
            "more bits, or a smaller --size. ",
            ssim);
}

char *verdict_of(const Experiment *e, guint channel)
{
    Verdict v = { e,
                  e->rows,
                  e->rows + e->count,
                  experiment_find_best(e, channel, SCHEME_LIST_SCHEMES),
                  experiment_find_best(e, channel, SCHEME_LIST_NO_FEC),
                  g_string_new("") };

    if (!v.best)
        return g_string_free(v.out, FALSE);
    while (v.first->channel != channel)
        v.first++;
    while (v.end[-1].channel != channel)
        v.end--;
    tell_of_overfilling(&v);
    if (has_lost_nothing(&v)) {
        g_string_append(v.out, "The video has ");
        tell_picture(&v, v.best);
        g_string_append_printf(
            v.out, "The channel \"%s\" lost none of its packets, so there was nothing to repair. ",
            (char *)e->options->channels->pdata[channel]);
        if (channel_can_lose(&v.best->conditions.channel))
            g_string_append(v.out, "Try a longer --duration, more --seeds or a worse --channel. ");
    } else if (!row_overfills(v.best)) {
        tell_ranking(&v, e->options->channels->pdata[channel]);
        tell_of_overheads(&v);
    }
    warn_of_poor_picture(&v);
    return g_strchomp(g_string_free(v.out, FALSE));
}
