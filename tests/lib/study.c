/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From users' losses to the rate at the edge of coverage. */
#include "schemes.h"

#include "sim/plan/code_rate.h"
#include "sim/radio/mcs_study.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(study, study_free)

static void lose_bursts(recording *r, int length, int period)
{
    for (int64_t i = 0; i < r->pdus; i++)
        r->lost[i] = i % period >= period / 2 && i % period < period / 2 + length;
}

static void an_ideal_block_needs_as_much_repair_as_the_burst_that_it_must_bear(void)
{
    g_autofree uint8_t *lost = g_malloc(100000);
    recording r = { lost, 100000, 500 };

    lose_bursts(&r, 50, 1000);
    g_assert_cmpfloat_with_epsilon(code_rate_of_ideal_block(&r, 200, 1e-3), 0.75, 1e-9);
    g_assert_cmpfloat_with_epsilon(code_rate_of_ideal_block(&r, 2000, 1e-3), 0.95, 1e-9);
    g_assert_cmpfloat(code_rate_of_ideal_block(&r, 40, 1e-3), ==, 0);

    /* One longer burst is within the target, and is let fail. */
    memset(lost + 500, 1, 90);
    g_assert_cmpfloat_with_epsilon(code_rate_of_ideal_block(&r, 200, 1e-3), 0.75, 1e-9);
    g_assert_cmpfloat_with_epsilon(code_rate_of_ideal_block(&r, 200, 1e-4), 0.55, 1e-9);
}

/* At code rate R a burst of 60 takes 60 R sources, and 180 (1 - R) repair packets follow it within
 * the budget. So R is at most 0.75. */
static void the_real_codec_comes_near_the_bound_for_a_burst(void)
{
    g_autofree uint8_t *lost = g_malloc(20000);
    recording r = { lost, 20000, 500 };

    lose_bursts(&r, 60, 1000);

    const double model = code_rate_of_window_model(&r, 240, 1e-3);
    const double real = code_rate_of_real_window(&r, 240, 1e-3, 0.78);
    g_test_message("model %.2f, real %.2f", model, real);
    g_assert_true(model >= 0.72 && model <= 0.76);
    g_assert_true(real >= 0.72 && real <= 0.76);
    lose_bursts(&r, 300, 1000);
    g_assert_cmpfloat(code_rate_of_window_model(&r, 240, 1e-3), ==, 0);
}

#define USERS (SANITIZED ? 4 : 20)

static study *run_study(unsigned rank_margin)
{
    study_config config;

    study_config_init(&config);
    config.network.radius_km = 2;
    config.speed_kmh = 30;
    config.users = USERS;
    config.coverage = 0.75;
    config.duration_s = SANITIZED ? 1 : 10;
    config.rank_margin = rank_margin;

    study *s = study_new(&config);
    for (study_stage stage = 0; stage < STUDY_STAGES; stage++) {
        unsigned jobs;

        g_assert_true(study_begin_stage(s, stage, &jobs));
        for (unsigned job = 0; job < jobs && stage != STUDY_CONFIRM; job++)
            g_assert_true(study_run_job(s, stage, job));
    }
    return s;
}

static unsigned users_within_target(const study *s, int mcs)
{
    unsigned count = 0;

    for (unsigned user = 0; user < s->config.users; user++) {
        recording r;

        g_assert_true(study_record(s, user, mcs, &r));
        count += code_rate_raw_loss(&r) <= 1e-3;
        free(r.lost);
    }
    return count;
}

static void adaptive_chart_a_few_users_finds_the_edge_of_all(void)
{
    g_autoptr(study) few = run_study(SANITIZED ? 0 : 2);
    g_autoptr(study) all = run_study(USERS);
    const int mcs = study_best_mcs(few, 0).mcs;

    g_assert_cmpuint(few->followed, <, USERS / 2 + SANITIZED);
    g_assert_cmpuint(all->followed, ==, USERS);
    for (int fec = 0; fec < all->fec_count; fec++)
        g_assert_cmpfloat(study_best_mcs(few, fec).bitrate, ==, study_best_mcs(all, fec).bitrate);
    g_assert_cmpuint(users_within_target(few, mcs), >=, USERS * 3 / 4);
    g_assert_cmpuint(users_within_target(few, mcs + 1), <, USERS * 3 / 4);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(an_ideal_block_needs_as_much_repair_as_the_burst_that_it_must_bear);
    ADD_TEST(the_real_codec_comes_near_the_bound_for_a_burst);
    ADD_TEST(adaptive_chart_a_few_users_finds_the_edge_of_all);
    return g_test_run();
}
