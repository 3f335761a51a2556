/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/experiment.h"

#include "common/cli/parallel.h"
#include "common/cli/profile.h"
#include "common/pipeline/clip_copy.h"
#include "common/report/table.h"
#include "compare/planned_schemes.h"

#include <math.h>

/* A scheme's real overhead may be this far from the one that its video was fitted to. */
#define MOST_SLACK 1.02
#define UNDERFILLED 0.8
/* Bounds the decoders that one job has open at a time, by the size of their pictures. */
#define BATCH_PIXELS 14e6

enum {
    MOST_REFITS = 3,
    LEAST_BATCH_RUNS = 4,
    MOST_BATCH_RUNS = 30,
    /* With one seed, packets alone are also sent through this much of other fades. */
    OTHER_SEEDS_SECONDS = 200,
    LEAST_OTHER_SEEDS = 3,
    MOST_OTHER_SEEDS = 10,
};

static void row_clear(Row *row)
{
    protection_clear(&row->protection);
    g_clear_error(&row->omission);
    g_free(row->values);
}

void experiment_clear(Experiment *e)
{
    for (guint i = 0; i < e->count; i++)
        row_clear(&e->rows[i]);
    g_free(e->rows);
    g_clear_pointer(&e->encodings, encodings_free);
    g_clear_pointer(&e->picture_encodings, encodings_free);
    g_clear_pointer(&e->doubled_trace, g_bytes_unref);
}

static gboolean open_input(Experiment *e, CompareOptions *o, GError **error)
{
    const double seconds = o->recipe.footage.seconds;
    Clip *copy = NULL;

    if (o->copy)
        copy = cli_is_capture(o->input) ? capture_to_clip(o->input, &o->capture, seconds, error)
                                        : clip_copy(o->input, o->recipe.mtu, seconds, error);
    if (o->copy ? !copy : !footage_store(&o->recipe.footage, error))
        return FALSE;
    e->encodings = encodings_new(copy ? NULL : &o->recipe, copy);
    e->picture_recipe = o->recipe;
    e->picture_recipe.buffer_ms = profile_buffer_ms(&profile_picture, o->picture_latency_ms);
    e->picture_recipe.has_no_delimiters = TRUE;
    e->picture_encodings = copy ? NULL : encodings_new(&e->picture_recipe, NULL);
    return TRUE;
}

/* A bearer that nobody has named grows to have as much room to spare as the defaults leave. */
static void grow_bearer(Experiment *e, const Encoding *only)
{
    const GArray *overheads = e->options->overheads;
    mcfec_channel_config *channel = &e->conditions.channel;
    const double media = e->options->copy ? only->needed_bitrate : clip_bitrate(only->clip);
    const double needed = media * (1 + g_array_index(overheads, double, overheads->len - 1));

    if (needed <= (double)channel->bitrate)
        return;
    channel->bitrate = channel_round_bitrate_up(channel, 1.15 * needed);
    cli_note("The bearer has %.1f kbit/s, to fit the video. --bitrate sets another.",
             (double)channel->bitrate / 1000);
}

static gboolean leave_rest_to_repair(const Experiment *e, const Encoding *copy, GError **error)
{
    const double bearer = (double)e->conditions.channel.bitrate;
    const double needed = copy->needed_bitrate, overhead = bearer / needed - 1;

    g_array_index(e->options->overheads, double, 0) = MIN(overhead, 10);
    return overhead >= 0.01 ||
           cli_fail(error,
                    "the input needs %.1f kbit/s, which leaves no room for repair in the bearer's "
                    "%.1f: raise --bitrate, or leave --copy out",
                    needed / 1000, bearer / 1000);
}

static gboolean settle_bearer(Experiment *e, GError **error)
{
    const CompareOptions *o = e->options;
    mcfec_channel_config *channel = &e->conditions.channel;

    e->conditions = o->conditions;
    if (o->copy || !o->same_bearer) {
        const Encoding *only = encodings_get(e->encodings, error);

        if (!only || (o->same_bearer && !leave_rest_to_repair(e, only, error)))
            return FALSE;
        if (o->bearer_is_open && !o->same_bearer)
            grow_bearer(e, only);
    }
    if (o->bearer_is_open)
        channel_warn_of_trace_speed(channel);
    if (channel->trace && o->seeds > 1) {
        GByteArray *twice = g_byte_array_sized_new(2 * channel->trace_length);

        for (int i = 0; i < 2; i++)
            g_byte_array_append(twice, channel->trace, channel->trace_length);
        channel->trace = twice->data;
        e->doubled_trace = g_byte_array_free_to_bytes(twice);
    }
    return TRUE;
}

static void list_rows(Experiment *e)
{
    const CompareOptions *o = e->options;

    e->rows = g_new0(Row, o->channels->len * SCHEME_LIST_SCHEMES * o->overheads->len);
    for (guint channel = 0; channel < o->channels->len; channel++) {
        Conditions c = e->conditions;

        channel_read(c.channel.trace || c.channel.journey ? BEARER_DEFAULT_CHANNEL
                                                          : o->channels->pdata[channel],
                     &c.channel.markov, NULL);
        for (size_t scheme = 0; scheme < SCHEME_LIST_SCHEMES; scheme++) {
            const guint overheads = scheme == SCHEME_LIST_NO_FEC ? 1 : o->overheads->len;
            const Profile *profile = scheme_list_profile(scheme);

            c.latency_ns =
                (profile->is_for_picture ? o->picture_latency_ms : o->latency_ms) * MCFEC_MS;
            c.window_ns = profile_window_ms(profile, o->picture_latency_ms) * MCFEC_MS;
            c.planned_code = scheme_list_code(scheme);
            c.counts_frames = profile->is_for_picture;
            for (guint i = 0; o->wanted[scheme] && i < overheads; i++) {
                c.overhead =
                    scheme == SCHEME_LIST_NO_FEC ? 0 : g_array_index(o->overheads, double, i);
                e->rows[e->count++] = (Row){ scheme, channel, c, .seeds = o->seeds,
                                             .values = g_new(double, MEASURES * o->seeds) };
            }
        }
    }
}

gboolean row_send(const Row *row, guint seed, Run *run, GError **error)
{
    Conditions c = row->conditions;

    c.channel.seed += seed;
    if (c.channel.trace)
        c.channel.trace += c.channel.trace_length * seed / row->seeds;
    *run = (Run){ &row->encoding->baseline, row->protection.clip,
                  .outcome = scheme_list_send(&row->protection, row->scheme, &c, error) };
    return run->outcome != NULL;
}

static gboolean try_other_seeds(Row *row, GError **error)
{
    const Clip *clip = row->protection.clip;
    double losses[MOST_OTHER_SEEDS];

    row->other_seeds = (guint)CLAMP(OTHER_SEEDS_SECONDS * (gint64)GST_SECOND / clip->duration_ns,
                                    LEAST_OTHER_SEEDS, MOST_OTHER_SEEDS);
    for (guint i = 0; i < row->other_seeds; i++) {
        Run run;

        if (!row_send(row, i + 1, &run, error))
            return FALSE;
        losses[i] = outcome_loss(run.outcome, clip, CLIP_VIDEO);
        outcome_free(run.outcome);
    }
    row->loss_on_other_seeds = estimate_of(losses, row->other_seeds);
    return TRUE;
}

char *row_describe_other_seeds(const Row *row)
{
    g_autofree char *least = share_as_percent(row->loss_on_other_seeds.least);
    g_autofree char *most = share_as_percent(row->loss_on_other_seeds.most);

    if (!row->other_seeds)
        return NULL;
    return g_str_equal(least, most) ? g_strdup(most) : g_strdup_printf("%s to %s", least, most);
}

static Encodings *encodings_for(const Experiment *e, const Row *row)
{
    return row->conditions.counts_frames && e->picture_encodings ? e->picture_encodings
                                                                 : e->encodings;
}

static void plan_picture(const Experiment *e, Row *row, GError **error)
{
    row->encoding =
        planned_fill_bearer(&row->protection, e->picture_encodings, &row->conditions, error);
    row->conditions.overhead = row->encoding ? protection_overhead(&row->protection) : 0;
}

/* Some schemes cannot have the overhead that is asked for. Their video is fitted again, to what
 * they really leave of the bearer. */
static gboolean fill_bearer(const Experiment *e, Row *row, GError **error)
{
    const double bearer = (double)row->conditions.channel.bitrate;
    double overhead = row->conditions.overhead;

    for (int refits = 0;; refits++) {
        row->encoding = encodings_fit(encodings_for(e, row), bearer / (1 + overhead), error);
        if (!row->encoding || !scheme_list_prepare(&row->protection, row->scheme,
                                                   row->encoding->clip, &row->conditions, error))
            return FALSE;

        const double real = protection_overhead(&row->protection);
        const gboolean fits = row->encoding->needed_bitrate * (1 + real) <= bearer;
        if (refits == MOST_REFITS || (fits && (refits || 1 + overhead <= MOST_SLACK * (1 + real))))
            return TRUE;
        overhead = real;
    }
}

static gboolean prepare_row(gpointer experiment, guint index, GError **error)
{
    const Experiment *e = experiment;
    Row *row = &e->rows[index];
    g_autoptr(GError) cause = NULL;
    const gboolean fits_video = e->options->same_bearer && !e->options->copy;

    if (fits_video && row->conditions.counts_frames && !e->options->overhead_lists)
        plan_picture(e, row, &cause);
    else if (fits_video)
        fill_bearer(e, row, &cause);
    else if ((row->encoding = encodings_get(encodings_for(e, row), &cause)))
        scheme_list_prepare(&row->protection, row->scheme, row->encoding->clip, &row->conditions,
                            &cause);
    if (!cause)
        return row->seeds > 1 || row->conditions.channel.trace || try_other_seeds(row, error);
    g_propagate_error(cause->domain == SCHEME_LIST_OMISSION ? &row->omission : error,
                      g_error_copy(cause));
    return row->omission != NULL;
}

static gboolean drop_omitted_rows(Experiment *e, GError **error)
{
    guint kept = 0;

    for (Row *row = e->rows; row < e->rows + e->count; row++) {
        if (!row->omission) {
            e->rows[kept++] = *row;
            continue;
        }
        cli_note("%s", row->omission->message);
        row_clear(row);
    }
    e->count = kept;
    return kept || cli_fail(error, "no scheme is left to compare");
}

static double in_ms(gint64 time_ns)
{
    return (double)time_ns / GST_MSECOND;
}

static gboolean overfills(const Run *run, const mcfec_channel_config *channel)
{
    const double seconds = clip_seconds(run->clip) + (double)channel->queue_ns / GST_SECOND;

    return channel->bitrate &&
           (8 * run->outcome->wire_bytes > seconds * (double)channel->bitrate ||
            outcome_longest_wait_ns(run->outcome, run->clip) > channel->queue_ns);
}

static void record(Row *row, guint seed, const Run *run)
{
    const Outcome *d = run->outcome;
    const double values[MEASURES] = {
        [MEASURE_OVERHEAD] = d->wire_bytes / row->protection.media_bytes - 1,
        [MEASURE_LOSS] = outcome_loss(d, run->clip, CLIP_VIDEO),
        [MEASURE_SOUND_LOSS] = outcome_loss(d, run->clip, CLIP_SOUND),
        [MEASURE_DELAY_MEDIAN] = in_ms(outcome_delay_quantile(d, 0.5)),
        [MEASURE_DELAY_P99] = in_ms(outcome_delay_quantile(d, 0.99)),
        [MEASURE_DELAY_MAX] = in_ms(outcome_delay_quantile(d, 1)),
        [MEASURE_AIR_BITRATE] = 8 * d->wire_bytes / in_ms(run->clip->duration_ns),
        [MEASURE_OVERFILLS] = overfills(run, &row->conditions.channel),
        [MEASURE_MSE] = run->score.mse,
        [MEASURE_SSIM] = run->score.ssim,
        [MEASURE_DAMAGED] = run->score.damaged,
        [MEASURE_SOURCE_PSNR] = run->score.source_psnr,
        [MEASURE_SOURCE_SSIM] = run->score.source_ssim,
        [MEASURE_WORST_SOURCE_SSIM] = run->score.worst_source_ssim,
        [MEASURE_FREEZES] = run->score.freezes,
        [MEASURE_FROZEN] = in_ms(run->score.frozen_ns),
        [MEASURE_LONGEST_FREEZE] = in_ms(run->score.longest_freeze_ns),
    };

    for (Measure m = 0; m < MEASURES; m++)
        row->values[m * row->seeds + seed] = values[m];
}

/* The runs of a batch share one reading of the source. A few still make a batch for each core. */
static guint batch_runs(const Experiment *e)
{
    const GstVideoInfo *info = &e->rows->encoding->baseline.info;
    const double most = MIN(BATCH_PIXELS / (info->width * info->height),
                            ceil((double)e->count * e->options->seeds / g_get_num_processors()));

    return (guint)CLAMP(most, LEAST_BATCH_RUNS, MOST_BATCH_RUNS);
}

typedef struct Batches {
    const GPtrArray *rows;
    guint seeds, runs; /* of each row, and in each batch */
} Batches;

static gboolean run_batch(gpointer batches, guint index, GError **error)
{
    const Batches *b = batches;
    const guint first = index * b->runs, count = MIN(b->runs, b->rows->len * b->seeds - first);
    Run runs[MOST_BATCH_RUNS];
    guint sent = 0;

    while (sent < count && row_send(b->rows->pdata[(first + sent) / b->seeds],
                                    (first + sent) % b->seeds, &runs[sent], error))
        sent++;

    const gboolean is_scored = sent == count && scoring_run(runs, count, NULL, NULL, error);
    for (guint i = 0; i < sent; i++) {
        if (is_scored)
            record(b->rows->pdata[(first + i) / b->seeds], (first + i) % b->seeds, &runs[i]);
        outcome_free(runs[i].outcome);
    }
    return is_scored;
}

static gint by_clip(gconstpointer one, gconstpointer other)
{
    const Row *a = *(const Row *const *)one, *b = *(const Row *const *)other;

    if (!a->protection.recut != !b->protection.recut)
        return a->protection.recut ? 1 : -1;
    return (a->encoding->bitrate < b->encoding->bitrate) -
           (a->encoding->bitrate > b->encoding->bitrate);
}

/* Runs of one clip go together, so that they share its decode with no loss. */
static gboolean score_rows(const Experiment *e, GError **error)
{
    g_autoptr(GPtrArray) rows = g_ptr_array_new();
    Batches b = { rows, e->options->seeds, batch_runs(e) };

    for (guint i = 0; i < e->count; i++)
        g_ptr_array_add(rows, &e->rows[i]);
    g_ptr_array_sort(rows, by_clip);
    return parallel_run("Scoring pictures", (e->count * b.seeds - 1) / b.runs + 1, run_batch, &b,
                        error);
}

static void warn_of_bearer(const Experiment *e)
{
    const CompareOptions *o = e->options;
    const double bearer_kbit = (double)e->conditions.channel.bitrate / 1000;
    const char *advice = o->copy ? "Raise --bitrate"
                         : o->same_bearer
                             ? "Raise --bitrate, or lower --size"
                             : "Raise --bitrate, lower --video-bitrate, or add --same-bearer";

    for (const Row *row = e->rows; row < e->rows + e->count; row++) {
        g_autofree char *name = experiment_name_row(e, row);

        if (row_overfills(row))
            cli_note("warning: %s overfills the bearer. %s.", name, advice);
        if (o->same_bearer && !o->copy &&
            8 * row->protection.wire_bytes / in_ms(row->protection.clip->duration_ns) <
                UNDERFILLED * bearer_kbit)
            cli_note("warning: the video is too plain or too uneven to fill the bearer, so repair "
                     "seems cheaper than it is. A larger --size or a busier clip would fill it.");
    }
}

gboolean experiment_run(Experiment *e, CompareOptions *o, GError **error)
{
    *e = (Experiment){ .options = o };
    if (!open_input(e, o, error) || !settle_bearer(e, error))
        return FALSE;
    list_rows(e);
    if (!parallel_run("Choosing settings", e->count, prepare_row, e, error) ||
        !drop_omitted_rows(e, error) || !score_rows(e, error))
        return FALSE;
    warn_of_bearer(e);
    return TRUE;
}

static gboolean is_better(const Row *a, const Row *b)
{
    const double lead = row_mean(a, MEASURE_SOURCE_PSNR) - row_mean(b, MEASURE_SOURCE_PSNR);

    if (row_overfills(a) != row_overfills(b))
        return row_overfills(b);
    return lead > 0 || (lead == 0 && a->conditions.overhead < b->conditions.overhead);
}

const Row *experiment_find_best(const Experiment *e, guint channel, size_t scheme)
{
    const Row *best = NULL;

    for (const Row *row = e->rows; row < e->rows + e->count; row++)
        if (row->channel == channel && (scheme == SCHEME_LIST_SCHEMES || row->scheme == scheme) &&
            (!best || is_better(row, best)))
            best = row;
    return best;
}

char *experiment_name_row(const Experiment *e, const Row *row)
{
    if (row->scheme == SCHEME_LIST_NO_FEC)
        return g_strdup("no FEC");
    return e->options->overheads->len > 1
               ? g_strdup_printf("%s at %.0f%%", scheme_list_name(row->scheme),
                                 100 * (scheme_list_is_stock(row->scheme)
                                            ? protection_overhead(&row->protection)
                                            : row->conditions.overhead))
               : g_strdup(scheme_list_name(row->scheme));
}
