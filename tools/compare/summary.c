/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/summary.h"

#include "common/pipeline/input.h"

#include <math.h>

#define RELEASED_FIELDS                                                                  \
    "scheme overhead residual_loss delay_median_ms delay_p99_ms delay_max_ms psnr ssim " \
    "damaged_frames longest_freeze_ms settings"
#define PICTURE_FIELDS " source_psnr source_ssim worst_source_ssim freezes frozen_ms air_bitrate"
#define FURTHER_FIELDS                                                                          \
    " best overfills target_overhead video_bitrate bearer_bitrate sound_loss source_psnr_low "  \
    "source_psnr_high source_ssim_low source_ssim_high damaged_frames_low damaged_frames_high " \
    "residual_loss_low residual_loss_high frozen_ms_low frozen_ms_high"
#define RECORD_FIELDS " input codec size latency_ms seed seeds version command"

/* How a figure is made of the values of all seeds. */
typedef enum Statistic {
    MEAN,
    LEAST,
    MOST,
    LOW, /* the ends of the mean's interval */
    HIGH,
    MARGIN,
} Statistic;

static const struct {
    Column column;
    Measure measure;
    Statistic statistic;
    const char *format;
} figures[] = {
    { { "overhead", UNIT_SHARE, NULL }, MEASURE_OVERHEAD, MEAN, "%.3f" },
    { { "residual_loss", UNIT_SHARE, "loss left" }, MEASURE_LOSS, MEAN, "%.6f" },
    { { "residual_loss_low", UNIT_SHARE, "95% from" }, MEASURE_LOSS, LOW, "%.6f" },
    { { "residual_loss_high", UNIT_SHARE, "to" }, MEASURE_LOSS, HIGH, "%.6f" },
    { { "sound_loss", UNIT_SHARE, "sound lost" }, MEASURE_SOUND_LOSS, MEAN, "%.6f" },
    { { "delay_median_ms", UNIT_MS, "median delay" }, MEASURE_DELAY_MEDIAN, MEAN, "%.0f" },
    { { "delay_p99_ms", UNIT_MS, "99% within" }, MEASURE_DELAY_P99, MEAN, "%.0f" },
    { { "delay_max_ms", UNIT_MS, "longest delay" }, MEASURE_DELAY_MAX, MOST, "%.0f" },
    { { "air_bitrate", UNIT_KBIT_S, "on the air" }, MEASURE_AIR_BITRATE, MEAN, "%.1f" },
    { { "ssim", UNIT_NONE, "SSIM to no loss" }, MEASURE_SSIM, MEAN, "%.5f" },
    { { "damaged_frames", UNIT_SHARE, "damaged" }, MEASURE_DAMAGED, MEAN, "%.4f" },
    { { "damaged_frames_low", UNIT_SHARE, NULL }, MEASURE_DAMAGED, LOW, "%.4f" },
    { { "damaged_frames_high", UNIT_SHARE, NULL }, MEASURE_DAMAGED, HIGH, "%.4f" },
    { { "damaged_frames_margin", UNIT_SHARE, "+/-" }, MEASURE_DAMAGED, MARGIN, "%.4f" },
    { { "source_psnr", UNIT_DB, "source PSNR" }, MEASURE_SOURCE_PSNR, MEAN, "%.2f" },
    { { "source_psnr_low", UNIT_DB, NULL }, MEASURE_SOURCE_PSNR, LOW, "%.2f" },
    { { "source_psnr_high", UNIT_DB, NULL }, MEASURE_SOURCE_PSNR, HIGH, "%.2f" },
    { { "source_psnr_margin", UNIT_NONE, "+/-" }, MEASURE_SOURCE_PSNR, MARGIN, "%.2f" },
    { { "source_ssim", UNIT_NONE, "source SSIM" }, MEASURE_SOURCE_SSIM, MEAN, "%.5f" },
    { { "source_ssim_low", UNIT_NONE, NULL }, MEASURE_SOURCE_SSIM, LOW, "%.5f" },
    { { "source_ssim_high", UNIT_NONE, NULL }, MEASURE_SOURCE_SSIM, HIGH, "%.5f" },
    { { "source_ssim_margin", UNIT_NONE, "+/-" }, MEASURE_SOURCE_SSIM, MARGIN, "%.4f" },
    { { "worst_source_ssim", UNIT_NONE, "worst SSIM" }, MEASURE_WORST_SOURCE_SSIM, LEAST, "%.5f" },
    { { "freezes", UNIT_NONE, NULL }, MEASURE_FREEZES, MEAN, "%.5g" },
    { { "frozen_ms", UNIT_MS, "frozen" }, MEASURE_FROZEN, MEAN, "%.0f" },
    { { "frozen_ms_low", UNIT_MS, NULL }, MEASURE_FROZEN, LOW, "%.0f" },
    { { "frozen_ms_high", UNIT_MS, NULL }, MEASURE_FROZEN, HIGH, "%.0f" },
    { { "longest_freeze_ms", UNIT_MS, "longest freeze" }, MEASURE_LONGEST_FREEZE, MOST, "%.0f" },
};

/* In the order in which add_facts() fills them. */
static const Column facts[] = {
    { "scheme", UNIT_TEXT, NULL },
    { "settings", UNIT_TEXT, NULL },
    { "channel", UNIT_TEXT, NULL },
    { "psnr", UNIT_DB, "PSNR to no loss" },
    { "best", UNIT_NONE, NULL },
    { "overfills", UNIT_NONE, NULL },
    { "remark", UNIT_TEXT, "note" },
    { "loss_on_other_seeds", UNIT_TEXT, "on other seeds" },
    { "target_overhead", UNIT_SHARE, NULL },
    { "video_bitrate", UNIT_KBIT_S, "video" },
    { "bearer_bitrate", UNIT_KBIT_S, NULL },
    { "input", UNIT_TEXT, NULL },
    { "codec", UNIT_TEXT, NULL },
    { "size", UNIT_TEXT, NULL },
    { "latency_ms", UNIT_MS, NULL },
    { "seed", UNIT_NONE, NULL },
    { "seeds", UNIT_NONE, NULL },
    { "version", UNIT_TEXT, NULL },
    { "command", UNIT_TEXT, NULL },
};

static double figure_of(const Row *row, Measure measure, Statistic statistic)
{
    const Estimate e = row_estimate(row, measure);
    const double ceiling = measure == MEASURE_FROZEN        ? INFINITY
                           : measure == MEASURE_SOURCE_PSNR ? PERFECT_PSNR
                                                            : 1;
    const double values[] = { [MEAN] = e.mean,
                              [LEAST] = e.least,
                              [MOST] = e.most,
                              [LOW] = fmax(e.mean - e.margin, 0),
                              [HIGH] = fmin(e.mean + e.margin, ceiling),
                              [MARGIN] = e.margin };

    return statistic >= LOW && row->seeds == 1 ? NAN : values[statistic];
}

char *summary_name_input(const Experiment *e)
{
    g_autofree char *name = input_without_password(e->options->input);

    return gst_uri_is_valid(name) ? g_utf8_make_valid(name, -1) : g_filename_display_basename(name);
}

static const char *remark_on(const Experiment *e, const Row *row)
{
    if (row_overfills(row))
        return "overfills";
    if (row == experiment_find_best(e, row->channel, SCHEME_LIST_SCHEMES))
        return e->count > 1 ? "highest" : "";
    return e->options->overheads->len > 1 && row->scheme != SCHEME_LIST_NO_FEC &&
                   row == experiment_find_best(e, row->channel, row->scheme)
               ? "its peak"
               : "";
}

static void add_facts(Table *table, const Experiment *e, const Row *row)
{
    const CompareOptions *o = e->options;
    const Baseline *b = &row->encoding->baseline;
    const double mse = row_mean(row, MEASURE_MSE);
    const gboolean is_best =
        row == experiment_find_best(e, row->channel, SCHEME_LIST_SCHEMES) && !row_overfills(row);
    g_autofree char *others = row_describe_other_seeds(row);
    g_autofree char *input = input_without_password(o->input);
    g_autofree char *size = g_strdup_printf("%dx%d", b->info.width, b->info.height);

    table_add(table, scheme_list_name(row->scheme));
    table_add(table, row->protection.settings);
    table_add(table, o->channels->pdata[row->channel]);
    table_add_number(table, mse > 0, "%.2f", psnr_of(mse));
    table_add(table, is_best ? "true" : "false");
    table_add(table, row_overfills(row) ? "true" : "false");
    table_add(table, remark_on(e, row));
    table_add(table, others ? others : "");
    table_add_number(table, TRUE, "%.3f", row->conditions.overhead);
    table_add_number(table, !o->copy, "%.0f", row->encoding->bitrate / 1000.0);
    table_add_number(table, row->conditions.channel.bitrate != 0, "%.1f",
                     (double)row->conditions.channel.bitrate / 1000);
    table_add(table, input);
    table_add(table, b->clip->codec->name);
    table_add(table, size);
    table_add_number(table, TRUE, "%.0f", (double)row->conditions.latency_ns / MCFEC_MS);
    table_add_number(table, TRUE, "%.0f", o->seed);
    table_add_number(table, TRUE, "%.0f", o->seeds);
    table_add(table, MCFEC_VERSION);
    table_add(table, o->command);
}

static Table *tabulate_all(const Experiment *e)
{
    const guint width = G_N_ELEMENTS(facts) + G_N_ELEMENTS(figures);
    Column *columns = g_new(Column, width);
    Table *table = table_new(columns, width);

    table->own_columns = memcpy(columns, facts, sizeof(facts));
    for (size_t i = 0; i < G_N_ELEMENTS(figures); i++)
        columns[G_N_ELEMENTS(facts) + i] = figures[i].column;
    for (const Row *row = e->rows; row < e->rows + e->count; row++) {
        add_facts(table, e, row);
        for (size_t i = 0; i < G_N_ELEMENTS(figures); i++) {
            const double value = figure_of(row, figures[i].measure, figures[i].statistic);

            table_add_number(table, !isnan(value), figures[i].format, value);
        }
    }
    return table;
}

static const char *only_if(gboolean condition, const char *names)
{
    return condition ? names : "";
}

static char *name_columns(const Experiment *e, SummaryView view)
{
    const CompareOptions *o = e->options;
    const gboolean is_sweep = compare_options_sweep(o), has_seeds = o->seeds > 1;
    const char *channel = only_if(o->channels->len > 1, "channel ");
    const char *video = only_if(o->same_bearer && !o->copy, " video_bitrate");
    const char *sound =
        only_if(e->count && e->rows->encoding->clip->caps[CLIP_SOUND], " sound_loss");

    /* Released programs take the settings, which have spaces, for the rest of a line. */
    if (view == SUMMARY_PIPED && o->has_released_options_only && !is_sweep)
        return g_strdup(RELEASED_FIELDS);
    switch (view) {
    case SUMMARY_FIELDS:
        return g_strconcat(RELEASED_FIELDS PICTURE_FIELDS, only_if(is_sweep, " channel"),
                           FURTHER_FIELDS RECORD_FIELDS, NULL);
    case SUMMARY_PIPED:
        return g_strconcat(RELEASED_FIELDS PICTURE_FIELDS, only_if(is_sweep, " channel"),
                           only_if(has_seeds, " source_psnr_low source_psnr_high"), video, sound,
                           NULL);
    case SUMMARY_TERMINAL:
        return g_strconcat(channel, "scheme overhead", video, " source_psnr",
                           only_if(has_seeds, " source_psnr_margin"),
                           " source_ssim worst_source_ssim damaged_frames freezes frozen_ms "
                           "residual_loss",
                           sound, " remark", NULL);
    case SUMMARY_PICTURE:
        return g_strconcat(channel, "scheme overhead", video, " source_psnr",
                           only_if(has_seeds, " source_psnr_margin"), " source_ssim",
                           only_if(has_seeds, " source_ssim_margin"),
                           " worst_source_ssim damaged_frames",
                           only_if(has_seeds, " damaged_frames_margin"),
                           " longest_freeze_ms freezes frozen_ms remark", NULL);
    default:
        return g_strconcat(channel, "scheme overhead air_bitrate residual_loss",
                           only_if(has_seeds, " residual_loss_low residual_loss_high"),
                           only_if(e->rows->other_seeds, " loss_on_other_seeds"), sound,
                           " delay_median_ms delay_p99_ms delay_max_ms psnr ssim settings", NULL);
    }
}

Table *summary_tabulate(const Experiment *e, SummaryView view)
{
    g_autoptr(Table) all = tabulate_all(e);
    g_autofree char *names = name_columns(e, view);

    return table_select(all, names);
}

char *summary_describe(const Experiment *e)
{
    const CompareOptions *o = e->options;
    const Encoding *first = e->rows->encoding;
    const mcfec_channel_config *channel = &e->conditions.channel;
    g_autofree char *input = summary_name_input(e);
    GString *out = g_string_new("");

    g_string_printf(out, "%s: %.1f s of %s at %dx%d", input,
                    (double)first->clip->duration_ns / GST_SECOND, first->clip->codec->name,
                    first->baseline.info.width, first->baseline.info.height);
    if (o->copy)
        g_string_append_printf(out, ", copied%s",
                               first->clip->caps[CLIP_SOUND] ? " with its sound" : "");
    else if (!o->same_bearer)
        g_string_append_printf(out, " and %u kbit/s", first->bitrate / 1000);
    if (channel->bitrate)
        g_string_append_printf(out, ", %s a bearer of %.1f kbit/s",
                               o->same_bearer ? "filling" : "on", (double)channel->bitrate / 1000);
    g_string_append_printf(out, ". FEC may add %d ms", o->latency_ms);
    for (size_t i = 0; i < SCHEME_LIST_SCHEMES && o->picture_latency_ms != o->latency_ms; i++)
        if (o->wanted[i] && scheme_list_profile(i)->is_for_picture)
            g_string_append_printf(out, ", or %d for %s", o->picture_latency_ms,
                                   scheme_list_name(i));
    g_string_append(out, ". ");
    if (o->seeds > 1)
        g_string_append_printf(out, "Seeds %d to %u", o->seed, (guint)o->seed + o->seeds - 1);
    else
        g_string_append_printf(out, "Seed %d", o->seed);
    g_string_append(out, ", mcfec " MCFEC_VERSION ".");
    return g_string_free(out, FALSE);
}
