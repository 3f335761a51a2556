/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The edges of the policy in docs/reference/receiver.md, on a numbering with one place a packet. */
#include "frame/receive/restart_detector.h"
#include "schemes.h"

#define MS MCFEC_MS
#define BUDGET (400 * MS)

enum {
    MIN_JUMP = 100
};

typedef struct watched {
    restart_detector d;
    int64_t now_ns;
} watched;

static verdict source_with(watched *w, int after_ms, int64_t place, evidence e)
{
    w->now_ns += after_ms * MS;
    return restart_detector_judge_source(&w->d, (extent){ place, place + 1 }, e, w->now_ns);
}

static verdict source(watched *w, int after_ms, int64_t place)
{
    return source_with(w, after_ms, place, (evidence){ 0 });
}

static verdict repair(watched *w, int after_ms, int64_t first, int64_t end)
{
    w->now_ns += after_ms * MS;
    return restart_detector_judge_repair(&w->d, (extent){ first, end }, (evidence){ 0 }, w->now_ns);
}

/* Packets 10 ms apart, so that a budget has 40. */
static void flow(watched *w, int64_t first, int64_t end)
{
    for (int64_t place = first; place < end; place++)
        g_assert_cmpint(source(w, 10, place), ==, VERDICT_FITS);
}

static watched after(int64_t packets)
{
    static const numbering plain = { .bits = 32, .unit = 1, .min_jump = MIN_JUMP };
    watched w = { .now_ns = 100 * BUDGET };

    restart_detector_init(&w.d, &plain, BUDGET);
    g_assert_cmpint(source(&w, 0, 0), ==, VERDICT_FIRST);
    flow(&w, 1, packets);
    return w;
}

static bool in_doubt(const watched *w)
{
    return restart_detector_is_in_doubt(&w->d, w->now_ns);
}

/* What one packet would be judged, after 1,000 in order. */
static verdict verdict_on(int after_ms, int64_t place)
{
    watched w = after(1000);

    return source(&w, after_ms, place);
}

static void a_packet_fits_from_a_budget_back_to_a_jump_ahead(void)
{
    g_assert_cmpint(verdict_on(1, 961), ==, VERDICT_FITS);
    g_assert_cmpint(verdict_on(1, 945), ==, VERDICT_STRAY);
    g_assert_cmpint(verdict_on(1, 1000 + MIN_JUMP), ==, VERDICT_FITS);
    g_assert_cmpint(verdict_on(1, 1001 + MIN_JUMP), ==, VERDICT_STRAY);
    g_assert_cmpint(verdict_on(30, 1000 + 4095), ==, VERDICT_FITS);
    g_assert_cmpint(verdict_on(30, 1001 + 4095), ==, VERDICT_STRAY);
}

static void repair_fits_from_two_budgets_back_to_a_jump_ahead(void)
{
    watched w = after(1000);

    g_assert_cmpint(repair(&w, 1, 900, 925), ==, VERDICT_FITS);
    g_assert_cmpint(repair(&w, 1, 880, 905), ==, VERDICT_STRAY);
    g_assert_cmpint(repair(&w, 1, 1090, 1101), ==, VERDICT_STRAY);
    g_assert_cmpint(repair(&w, 1, 1090, 1100), ==, VERDICT_FITS);
    /* A window that begins among known packets may be as long as it likes, and widens the jump. */
    g_assert_cmpint(repair(&w, 1, 1000, 1400), ==, VERDICT_FITS);
    g_assert_cmpint(source(&w, 1, 2200), ==, VERDICT_FITS);
}

static void repair_that_may_be_a_strays_is_not_used(void)
{
    static const struct {
        int64_t first, end;
        verdict verdict;
    } cases[] = {
        { 955, 990, VERDICT_FITS },   /* nearer to the stream */
        { 946, 960, VERDICT_UNSURE }, /* nearer to the stray */
        { 940, 990, VERDICT_UNSURE }, /* over it */
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        watched w = after(1000);

        g_assert_cmpint(source(&w, 1, 945), ==, VERDICT_STRAY);
        g_assert_cmpint(repair(&w, 1, cases[i].first, cases[i].end), ==, cases[i].verdict);
    }
}

static void after_a_silence_one_packet_decides(void)
{
    g_assert_cmpint(verdict_on(400, 990), ==, VERDICT_FITS);
    g_assert_cmpint(verdict_on(401, 990), ==, VERDICT_RESTART);
    g_assert_cmpint(verdict_on(401, 999), ==, VERDICT_RESTART);
    g_assert_cmpint(verdict_on(401, 1000), ==, VERDICT_FITS);
    /* At 100 packets a second, 60 s account for 6,000 but not for 60,000. */
    g_assert_cmpint(verdict_on(60000, 7000), ==, VERDICT_AFTER_GAP);
    g_assert_cmpint(verdict_on(60000, 61000), ==, VERDICT_RESTART);
}

static void a_silence_bars_the_packets_before_it(void)
{
    watched w = after(100);
    const int64_t last_ns = w.now_ns;

    source(&w, 400, 100);
    g_assert_cmpint(w.d.usable_from_ns, <, last_ns - BUDGET);
    source(&w, 401, 101);
    g_assert_cmpint(w.d.usable_from_ns, ==, w.now_ns - BUDGET / 2);
    g_assert_false(in_doubt(&w));
}

static void two_strays_in_a_row_are_a_restart_or_a_gap(void)
{
    watched w = after(1000);

    g_assert_cmpint(source(&w, 10, 0), ==, VERDICT_STRAY);
    g_assert_cmpint(source(&w, 10, 2), ==, VERDICT_RESTART);
    g_assert_cmpint(w.d.resumes_at, ==, 1);
    g_assert_false(in_doubt(&w));

    w = after(1000);
    g_assert_cmpint(source(&w, 1, 3000), ==, VERDICT_STRAY);
    g_assert_cmpint(source(&w, 1, 3001), ==, VERDICT_AFTER_GAP);

    w = after(1000);
    g_assert_cmpint(source(&w, 10, 0), ==, VERDICT_STRAY);
    g_assert_cmpint(source(&w, 10, 2 + MIN_JUMP), ==, VERDICT_STRAY);
}

static void repair_restarts_only_a_stream_that_has_ceased(void)
{
    watched w = after(1000);

    g_assert_cmpint(repair(&w, 1, 0, 5), ==, VERDICT_STRAY);
    g_assert_cmpint(repair(&w, 1, 0, 6), ==, VERDICT_STRAY);
    g_assert_cmpint(repair(&w, 200, 0, 7), ==, VERDICT_RESTART);

    w = after(1000);
    g_assert_cmpint(source(&w, 1, 0), ==, VERDICT_STRAY);
    g_assert_cmpint(repair(&w, 1, 0, 1), ==, VERDICT_RESTART);
    g_assert_cmpint(w.d.resumes_at, ==, 1);

    /* The order must not go on from a stray that lies past the repair. */
    w = after(1000);
    g_assert_cmpint(source(&w, 1, 50), ==, VERDICT_STRAY);
    g_assert_cmpint(repair(&w, 1, 0, 5), ==, VERDICT_RESTART);
    g_assert_cmpint(w.d.resumes_at, ==, 0);
}

static void a_restart_near_the_old_numbers_is_in_doubt_for_a_budget(void)
{
    watched w = after(100);
    const int64_t heard_ns = w.now_ns;

    source(&w, 10, 0);
    g_assert_cmpint(source(&w, 10, 1), ==, VERDICT_RESTART);
    flow(&w, 2, 40);
    g_assert_true(in_doubt(&w));
    flow(&w, 40, 41);
    g_assert_false(in_doubt(&w));
    g_assert_cmpint(w.d.usable_from_ns, ==, heard_ns + BUDGET / 2);
}

static void one_stray_raises_doubt_only_in_a_young_stream_or_before_a_gap(void)
{
    const evidence conflict = { .conflicts = true };
    watched young = after(20), old = after(1000), gapped = after(1000);

    source_with(&young, 1, 0, conflict);
    g_assert_true(in_doubt(&young));
    source_with(&old, 1, 900, conflict);
    flow(&old, 1000, 1002);
    g_assert_false(in_doubt(&old));
    source_with(&gapped, 1, 900, conflict);
    source(&gapped, 100, 1010);
    g_assert_true(in_doubt(&gapped));
}

static void a_contradiction_raises_doubt_only_in_a_young_stream(void)
{
    for (int packets = 31; packets <= 32; packets++) {
        watched w = after(packets);

        restart_detector_add_contradiction(&w.d, w.now_ns);
        g_assert_cmpint(in_doubt(&w), ==, packets == 31);
    }
}

static void the_next_packet_wins_a_conflict_but_raises_doubt(void)
{
    watched w = after(1000);

    g_assert_cmpint(source_with(&w, 10, 1000, (evidence){ .conflicts = true }), ==, VERDICT_FITS);
    g_assert_true(in_doubt(&w));
    g_assert_cmpint(source_with(&w, 10, 1002, (evidence){ .conflicts = true }), ==, VERDICT_STRAY);
}

static void of_two_senders_the_one_ahead_is_followed_until_it_ceases(void)
{
    for (int64_t behind = 150; behind <= 900; behind += 750) {
        watched w = after(1000);

        for (int64_t n = 1000; n < 1010; n++) {
            g_assert_cmpint(source(&w, 5, n - behind), ==, VERDICT_STRAY);
            g_assert_cmpint(source(&w, 5, n), ==, VERDICT_FITS);
        }
        g_assert_cmpint(in_doubt(&w), ==, behind == 150);
        for (int64_t n = 1010; n < 1020; n++)
            g_assert_cmpint(source(&w, 10, n - behind), ==, VERDICT_STRAY);
        g_assert_cmpint(source(&w, 10, 1020 - behind), ==, VERDICT_RESTART);
    }

    watched w = after(1000);
    source(&w, 5, 3000);
    source(&w, 5, 1000);
    g_assert_cmpint(source(&w, 5, 3001), ==, VERDICT_RESTART);
}

static void a_false_number_is_taken_back_after_half_a_budget(void)
{
    watched w = after(1000);

    g_assert_cmpint(source(&w, 1, 1090), ==, VERDICT_FITS);
    flow(&w, 1000, 1022);
    g_assert_cmpint(source(&w, 10, 1022), ==, VERDICT_REWIND);
    flow(&w, 1023, 1100);

    /* Repair that is as far ahead bears the number out. */
    w = after(1000);
    repair(&w, 1, 1050, 1090);
    flow(&w, 1000, 1090);
}

static void a_second_path_brings_belated_packets_and_no_restart(void)
{
    const evidence path = { .may_be_belated = true, .lag_ns = 5 * BUDGET };
    watched w = after(1000);

    g_assert_false(restart_detector_add_duplicate(&w.d, (extent){ 800, 801 },
                                                  w.now_ns - path.lag_ns, false, w.now_ns));
    g_assert_cmpint(source_with(&w, 1, 801, path), ==, VERDICT_LATE);
    g_assert_cmpint(source_with(&w, 1, 802, path), ==, VERDICT_LATE);
    g_assert_cmpint(source_with(&w, 1, 799 - MIN_JUMP, path), ==, VERDICT_STRAY);
    g_assert_false(in_doubt(&w));
}

static void after_a_restart_doubt_lasts_as_long_as_a_second_path_lags(void)
{
    const evidence path = { .may_be_belated = true, .was_ever_taken = true, .lag_ns = 5 * BUDGET };

    for (int ends = 0; ends <= 1; ends++) {
        watched w = after(1000);

        source_with(&w, 10, 0, path);
        g_assert_cmpint(source_with(&w, 10, 1, path), ==, VERDICT_RESTART);
        for (int n = 2; n < 240; n++)
            source_with(&w, 10, n, ends && n > 100 ? (evidence){ 0 } : path);
        g_assert_cmpint(in_doubt(&w), ==, !ends);
        source_with(&w, 30, 240, path);
        g_assert_false(in_doubt(&w));
        restart_detector_add_duplicate(&w.d, (extent){ 999, 1000 }, w.d.began_ns - 10 * MS, false,
                                       w.now_ns);
        g_assert_true(in_doubt(&w));
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(a_packet_fits_from_a_budget_back_to_a_jump_ahead);
    ADD_TEST(repair_fits_from_two_budgets_back_to_a_jump_ahead);
    ADD_TEST(repair_that_may_be_a_strays_is_not_used);
    ADD_TEST(after_a_silence_one_packet_decides);
    ADD_TEST(a_silence_bars_the_packets_before_it);
    ADD_TEST(two_strays_in_a_row_are_a_restart_or_a_gap);
    ADD_TEST(repair_restarts_only_a_stream_that_has_ceased);
    ADD_TEST(a_restart_near_the_old_numbers_is_in_doubt_for_a_budget);
    ADD_TEST(one_stray_raises_doubt_only_in_a_young_stream_or_before_a_gap);
    ADD_TEST(a_contradiction_raises_doubt_only_in_a_young_stream);
    ADD_TEST(the_next_packet_wins_a_conflict_but_raises_doubt);
    ADD_TEST(of_two_senders_the_one_ahead_is_followed_until_it_ceases);
    ADD_TEST(a_false_number_is_taken_back_after_half_a_budget);
    ADD_TEST(a_second_path_brings_belated_packets_and_no_restart);
    ADD_TEST(after_a_restart_doubt_lasts_as_long_as_a_second_path_lags);
    return g_test_run();
}
