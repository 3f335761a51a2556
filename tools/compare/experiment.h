/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs a comparison: every scheme, at every overhead, on every channel and seed. */
#pragma once

#include "compare/encodings.h"
#include "compare/options.h"
#include "compare/statistics.h"

/* What is measured in each run. Times are in ms, and the rate is in kbit/s. */
typedef enum Measure {
    MEASURE_OVERHEAD,
    MEASURE_LOSS,
    MEASURE_SOUND_LOSS,
    MEASURE_DELAY_MEDIAN,
    MEASURE_DELAY_P99,
    MEASURE_DELAY_MAX,
    MEASURE_AIR_BITRATE,
    MEASURE_OVERFILLS, /* 1 or 0 */
    MEASURE_MSE,
    MEASURE_SSIM,
    MEASURE_DAMAGED,
    MEASURE_SOURCE_PSNR,
    MEASURE_SOURCE_SSIM,
    MEASURE_WORST_SOURCE_SSIM,
    MEASURE_FREEZES,
    MEASURE_FROZEN,
    MEASURE_LONGEST_FREEZE,
    MEASURES,
} Measure;

/* One scheme at one overhead on one channel. */
typedef struct Row {
    size_t scheme;
    guint channel; /* an index into the options' channels */
    Conditions conditions;
    const Encoding *encoding;
    Protection protection;
    GError *omission;
    guint seeds;
    double *values; /* for each measure, one for each seed */
    /* If one seed is run: the packet loss on others, to show how little one says. */
    guint other_seeds;
    Estimate loss_on_other_seeds;
} Row;

typedef struct Experiment {
    const CompareOptions *options;
    Conditions conditions; /* the options', with the bearer that was settled on */
    Encodings *encodings;
    ClipRecipe picture_recipe; /* these two are rlc-picture's, unless the input is copied */
    Encodings *picture_encodings;
    GBytes *doubled_trace; /* so that each seed can start elsewhere in it */
    Row *rows;             /* by channel, then by scheme, then by overhead */
    guint count;
} Experiment;

/* The options must outlive the experiment. It warns of rows that mislead. */
gboolean experiment_run(Experiment *e, CompareOptions *o, GError **error);
void experiment_clear(Experiment *e);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Experiment, experiment_clear)

/* Sends a row's packets through the fades of a seed, counted from 0. The run has no score yet, and
 * its outcome is the caller's to free. */
gboolean row_send(const Row *row, guint seed, Run *run, GError **error);

/* The range of its loss on other seeds, as "0% to 2.31%", or NULL if none were tried. */
char *row_describe_other_seeds(const Row *row);

static inline const double *row_values(const Row *row, Measure measure)
{
    return row->values + measure * row->seeds;
}

static inline Estimate row_estimate(const Row *row, Measure measure)
{
    return estimate_of(row_values(row, measure), row->seeds);
}

static inline double row_mean(const Row *row, Measure measure)
{
    return row_estimate(row, measure).mean;
}

static inline gboolean row_overfills(const Row *row)
{
    return row_estimate(row, MEASURE_OVERFILLS).most > 0;
}

/* The row with the highest PSNR against the source on a channel, of one scheme or, with
 * SCHEME_LIST_SCHEMES, of any. One that overfills the bearer comes last, and of equals the cheapest
 * comes first. NULL if there is no such row. */
const Row *experiment_find_best(const Experiment *e, guint channel, size_t scheme);

/* As "no FEC" or "rlc", and in a sweep of overheads as "rlc at 75%". */
char *experiment_name_row(const Experiment *e, const Row *row);
