/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The counting models against the real codecs, and both against independent figures. */
#include "schemes.h"

#include "sim/markov_fit.h"
#include "sim/plan/steady_planner.h"
#include "sim/plan/tr_cases.h"

#include <stdlib.h>
#include <string.h>

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(case_run, case_run_close)
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(window_model, window_model_release)

static slotted_link tiny_link(const case_run *run, unsigned symbols)
{
    const int64_t slot_ns = run->tr.mode == 2 ? 20 * MCFEC_MS : 10 * MCFEC_MS;

    return (slotted_link){ &run->reporting,
                           run->tr.packet_bytes,
                           slot_ns,
                           (int)(run->tr.latency_ms * MCFEC_MS / slot_ns),
                           16,
                           symbols };
}

static double loss_of(steady_sim_result trial)
{
    g_assert_cmpstr(trial.fault, ==, NULL);
    return trial.loss.mean;
}

/* Each figure is the mean of six seeds of a simulator that only counts ranks. */
static void residual_loss_matches_a_rank_simulator(void)
{
    static const struct {
        int number, rate_percent;
        unsigned window;
        double loss;
    } cases[] = { { 10, 49, 8, 8.13e-4 },  { 10, 60, 10, 3.25e-3 }, { 14, 54, 9, 8.84e-4 },
                  { 14, 65, 11, 4.85e-3 }, { 15, 65, 23, 3.38e-3 }, { 16, 82, 59, 3.33e-3 },
                  { 41, 72, 12, 6.15e-4 }, { 41, 80, 14, 8.85e-3 }, { 48, 68, 12, 9.79e-3 } };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(case_run) run;

        g_assert_true(case_run_open(&run, cases[i].number, SANITIZED ? 1 : 8, 1));

        const slotted_link link = tiny_link(&run, 1);
        const window_rule rule = { .packets = cases[i].window };
        const double loss = loss_of(steady_sim_window(&link, cases[i].rate_percent, rule));
        g_assert_cmpfloat_with_epsilon(loss / cases[i].loss, 1, SANITIZED ? 0.5 : 0.15);
    }
}

static void the_window_model_agrees_with_the_codec(void)
{
    static const struct {
        int number, percent;
        window_rule rule;
    } settings[] = {
        { 10, 60, { .packets = 10 } },
        { 14, 70, { .packets = 25 } },
        { 23, 55, { .packets = 3 } },
        { 48, 72, { .packets = 12, .system = 24 } },
        { 13, 80, { .age_pdus = 48 * 95 / 100 } },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(settings); i++) {
        g_auto(case_run) run;
        g_auto(window_model) m;

        g_assert_true(case_run_open(&run, settings[i].number, 0.3, 5));

        const slotted_link link = tiny_link(&run, 1);
        const stream_layout layout = { link.packet_bytes, link.packet_bytes, 1, 1, true };
        g_assert_true(window_model_make(&m, &run.reporting, &layout, settings[i].percent,
                                        link.budget_slots * link.packet_bytes / 498));
        g_assert_cmpfloat_with_epsilon(
            window_model_run(&m, settings[i].rule, 1).mean /
                loss_of(steady_sim_window(&link, settings[i].percent, settings[i].rule)),
            1, 0.05);
    }
}

static void the_block_model_agrees_with_the_codecs(void)
{
    g_auto(case_run) run;

    g_assert_true(case_run_open(&run, 14, 0.5, 5));
    for (int variant = 0; variant < 4; variant++) {
        const block_shape kind = { .mode = variant & 1, .raptor_symbols = variant & 2 ? 20 : 0 };
        const slotted_link link = tiny_link(&run, variant & 2 ? 20 : 1);
        const block_shape shape = block_shape_for(kind, link.budget_slots, 3);
        const double whole = loss_of(steady_sim_blocks(&link, shape, INT64_MAX));

        g_assert_cmpfloat_with_epsilon(
            block_model_run(&run.reporting, link.packet_bytes, shape, 1).mean / whole, 1,
            variant & 2 ? 0.05 : 1e-9);
        /* Leaving out the blocks whose fate is sure changes nothing. */
        g_assert_cmpfloat(loss_of(steady_sim_blocks(&link, shape, 0)), ==, whole);
    }
}

static void intervals_are_wide_for_bursts_and_narrow_for_even_loss(void)
{
    loss_counter even = { .duration = 2400, .sent = 2400 }, burst = even;

    for (int i = 0; i < 240; i++) {
        loss_counter_lose(&even, 10 * i, 1);
        loss_counter_lose(&burst, i, 1);
    }
    g_assert_cmpfloat_with_epsilon(loss_counter_rate(&even).high, 0.1, 1e-9);
    g_assert_cmpfloat_with_epsilon(loss_counter_rate(&burst).high, 0.22, 0.005);
}

static markov_fit fit_of(mcfec_markov model, unsigned per_step)
{
    mcfec_channel_config channel;
    recording fades;
    markov_fit fit;

    mcfec_channel_config_init(&channel);
    channel.markov = model;
    channel.bitrate = per_step * UINT64_C(398400);
    g_assert_true(recording_make(&fades, &channel, 400000));
    g_assert_true(markov_fit_trace(&fit, fades.lost, fades.pdus, per_step));
    free(fades.lost);
    return fit;
}

static void a_fit_finds_the_model_again(void)
{
    const mcfec_markov truth = *mcfec_markov_preset("pedestrian-10");

    for (unsigned per_step = 1; per_step <= 2; per_step++) {
        const mcfec_markov found = fit_of(truth, per_step).model;

        g_assert_cmpfloat_with_epsilon(found.p / truth.p, 1, 0.05);
        g_assert_cmpfloat_with_epsilon(found.q / truth.q, 1, 0.05);
        g_assert_cmpfloat_with_epsilon(found.loss_good / truth.loss_good, 1, 0.15);
        g_assert_cmpfloat_with_epsilon(found.loss_bad / truth.loss_bad, 1, 0.02);
    }
    g_assert_false(fit_of((mcfec_markov){ 0, 1, 0.1, 0 }, 1).bursty);
    g_assert_cmpfloat(fit_of(*mcfec_markov_preset("none"), 1).model.loss_good, ==, 0);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(residual_loss_matches_a_rank_simulator);
    ADD_TEST(the_window_model_agrees_with_the_codec);
    ADD_TEST(the_block_model_agrees_with_the_codecs);
    ADD_TEST(intervals_are_wide_for_bursts_and_narrow_for_even_loss);
    ADD_TEST(a_fit_finds_the_model_again);
    return g_test_run();
}
