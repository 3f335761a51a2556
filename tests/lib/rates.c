/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Streams from a few hundred kbit/s to HD, and the sizes and densities that senders pick for them.
 */
#include "arithmetic.h"
#include "schemes.h"
#include "transfer.h"

#define MS MCFEC_MS
#define SECOND (1000 * MS)
#define MEGA 1000000

/* A key frame is four times as long as the rest. */
static packet_list *video_at(double megabits)
{
    return packet_list_video((uint64_t)(megabits * MEGA), (size_t)(megabits * MEGA / 60));
}

static void set_channel(transfer *t, const char *preset)
{
    t->channel.markov = *mcfec_markov_preset(preset);
    t->channel.seed = 1;
}

static void lose_at_random(transfer *t, double share)
{
    t->channel.markov = (mcfec_markov){ .q = 1, .loss_good = share };
    t->channel.pdu_bytes = 1500;
}

static void assert_all_rebuilt(const transfer *t)
{
    g_assert_cmpuint(t->lost_before, >, 0);
    g_assert_cmpuint(t->lost_after + t->wrong, ==, 0);
    g_assert_cmpuint(t->receiver.restarts + t->receiver.invalid, ==, 0);
}

/* Receivers that cannot find a size depend on the first half. */
static void the_default_size_is_kept_while_it_can_cover_the_budget(const test_scheme *scheme)
{
    const int too_fast = scheme->scheme == MCFEC_RAPTORQ ? 60 : 20;

    for (int megabits = 6; megabits <= too_fast; megabits += too_fast - 6) {
        g_autoptr(packet_list) list = packet_list_video(megabits * MEGA, 250000);
        transfer t;

        transfer_init(&t, list, scheme->scheme);
        lose_at_random(&t, 0.02);
        transfer_run(&t, 3 * SECOND);
        assert_all_rebuilt(&t);
        g_assert_cmpint(t.sender.resizes > 0, ==, megabits > 6);
        g_assert_cmpuint(t.sender.symbol_bytes, ==, t.receiver.symbol_bytes);
        g_assert_cmpint(t.sender.symbol_bytes == t.rx.symbol_bytes, ==, megabits == 6);
    }
}

static void one_large_frame_does_not_make_the_default_size_grow(const test_scheme *scheme)
{
    g_autoptr(packet_list) list = packet_list_video(4 * MEGA, 900000);
    transfer t;

    transfer_init(&t, list, scheme->scheme);
    lose_at_random(&t, 0.02);
    transfer_run(&t, 3 * SECOND);
    g_assert_cmpuint(t.sender.resizes + t.wrong, ==, 0);
    g_assert_cmpuint(t.lost_after, <, t.lost_before / 10);
}

static void a_size_or_a_window_that_was_set_keeps_the_size(void)
{
    g_autoptr(packet_list) list = video_at(20);

    for (int window = 0; window <= 100; window += 100) {
        transfer t;

        transfer_init(&t, list, MCFEC_RLC_GF256);
        t.tx.symbol_bytes = window ? 0 : 120;
        t.tx.window_symbols = window;
        t.tx.code_rate = 0.9;
        transfer_run(&t, SECOND);
        g_assert_cmpuint(t.sender.resizes, ==, 0);
    }
}

/* Sends full packets for a time, and returns the size at its end. */
static uint64_t size_after(mcfec_sender *sender, int64_t *now_ns, int64_t duration_ns,
                           double megabits, size_t bytes)
{
    static const uint8_t packet[MCFEC_MAX_PACKET_BYTES];
    uint8_t trailer[MCFEC_MAX_TRAILER_BYTES];

    for (const int64_t end_ns = *now_ns + duration_ns; *now_ns < end_ns;
         *now_ns += (int64_t)(8000 * (double)bytes / megabits)) {
        for (mcfec_packet repair; mcfec_sender_pull(sender, *now_ns, &repair);)
            continue;
        mcfec_sender_push(sender, 0, packet, bytes, *now_ns, trailer);
    }
    return mcfec_sender_get_stats(sender)->symbol_bytes;
}

static void the_size_follows_the_traffic_and_changes_seldom(void)
{
    for (int automatic = 0; automatic <= 1; automatic++) {
        transfer t;
        int64_t now_ns = 0;

        transfer_init(&t, NULL, MCFEC_RLC_GF256);
        t.tx.auto_symbol_size = automatic;
        t.tx.code_rate = 0.99;

        mcfec_sender *sender = mcfec_sender_new(&t.tx);
        g_assert_cmpuint(size_after(sender, &now_ns, 20 * SECOND, 0.8, 1400), ==, 120);
        g_assert_cmpuint(size_after(sender, &now_ns, 2 * SECOND, 20, 1400), ==, 1403);
        g_assert_cmpuint(size_after(sender, &now_ns, 3 * SECOND, 0.3, 1400), ==, 1403);
        g_assert_cmpuint(size_after(sender, &now_ns, 20 * SECOND, 20, 1200), ==, 1203);
        g_assert_cmpuint(size_after(sender, &now_ns, 60 * SECOND, 0.3, 1200), ==, 120);
        for (int second = 0; second < 600; second += 12) {
            size_after(sender, &now_ns, SECOND, 10, 1400);
            size_after(sender, &now_ns, 11 * SECOND, 0.3, 1400);
        }
        g_assert_cmpuint(mcfec_sender_get_stats(sender)->resizes, <=, 6);
        mcfec_sender_free(sender);
    }
}

static void a_grown_size_gives_way_to_a_lower_mtu(const test_scheme *scheme)
{
    static const uint8_t packet[1400];
    uint8_t trailer[MCFEC_MAX_TRAILER_BYTES];
    int64_t now_ns = 0;
    mcfec_packet repair;
    transfer t;

    transfer_init(&t, NULL, scheme->scheme);
    t.tx.code_rate = 0.9;

    mcfec_sender *sender = mcfec_sender_new(&t.tx);
    g_assert_cmpuint(size_after(sender, &now_ns, 3 * SECOND, 40, sizeof(packet)), >, 600);
    t.tx.mtu_bytes = 500;
    g_assert_cmpint(mcfec_sender_configure(sender, &t.tx), ==, MCFEC_OK);
    for (int round = 0; round < 2; round++, now_ns += SECOND) {
        unsigned count = 0;

        for (; mcfec_sender_pull(sender, now_ns + SECOND, &repair); count++)
            g_assert_cmpuint(repair.bytes, <=, 500);
        g_assert_true(count || !round);
        mcfec_sender_push(sender, 0, packet, sizeof(packet), now_ns, trailer);
    }
    mcfec_sender_free(sender);
}

static void a_slow_stream_is_sent_as_with_no_automatic_setting(const test_scheme *scheme)
{
    g_autoptr(packet_list) list = video_at(0.35);
    transfer t[2];

    for (int automatic = 0; automatic <= 1; automatic++) {
        transfer_init(&t[automatic], list, scheme->scheme);
        t[automatic].tx.auto_symbol_size = t[automatic].tx.auto_density = automatic;
        t[automatic].tx.code_rate = 0.7;
        set_channel(&t[automatic], "pedestrian-5");
        transfer_run(&t[automatic], 60 * SECOND);
    }
    g_assert_cmpuint(t[0].lost_after, >, 0);
    g_assert_cmpuint(t[1].lost_after, ==, t[0].lost_after);
    g_assert_cmpfloat(t[1].overhead, ==, t[0].overhead);
}

static void a_sparse_code_repairs_as_much_for_less_arithmetic(void)
{
    g_autoptr(packet_list) list = video_at(10);
    uint64_t work[2];
    transfer t[2];

    for (int sparse = 0; sparse <= 1; sparse++) {
        transfer_init(&t[sparse], list, MCFEC_RLC_GF256);
        t[sparse].tx.symbol_bytes = 1403;
        t[sparse].tx.auto_density = sparse;
        t[sparse].tx.code_rate = 0.7;
        set_channel(&t[sparse], "pedestrian-10");
        arithmetic_bytes = 0;
        transfer_run(&t[sparse], 15 * SECOND);
        work[sparse] = arithmetic_bytes;
    }
    g_assert_cmpuint(t[0].least_density, ==, 15);
    g_assert_cmpuint(t[0].lost_after, >, 100);
    g_assert_cmpuint(t[1].lost_after + t[1].wrong, <=, t[0].lost_after * 21 / 20);
    g_assert_cmpuint(work[1], <, work[0] / 4);
}

static void key_frames_longer_than_the_window_are_rebuilt(void)
{
    g_autoptr(packet_list) list = packet_list_video(13 * MEGA, 800000);

    for (unsigned symbol_bytes = 0; symbol_bytes <= 120; symbol_bytes += 120) {
        transfer t;

        transfer_init(&t, list, MCFEC_RLC_GF256);
        t.tx.symbol_bytes = symbol_bytes;
        t.tx.repair_bitrate = 12 * MEGA;
        lose_at_random(&t, 0.02);
        transfer_run(&t, 3 * SECOND);
        assert_all_rebuilt(&t);
    }
}

static void repair_in_bursts_keeps_its_rate_and_its_worth(void)
{
    g_autoptr(packet_list) list = packet_list_video(MEGA, 20000);
    transfer t[2];

    for (int bursts = 0; bursts < 2; bursts++) {
        transfer_init(&t[bursts], list, MCFEC_RLC_GF256);
        t[bursts].tx.repair_bitrate = MEGA / 2;
        t[bursts].tx.burst_ns = bursts * 50 * MCFEC_MS;
        lose_at_random(&t[bursts], 0.05);
        transfer_run(&t[bursts], 10 * SECOND);
        assert_all_rebuilt(&t[bursts]);
    }
    g_assert_cmpfloat_with_epsilon(t[1].overhead, t[0].overhead, 0.005);

    mcfec_sender *sender = mcfec_sender_new(&t[1].tx);
    uint8_t packet[1000 + MCFEC_MAX_TRAILER_BYTES] = { 0 };
    int64_t latest_ns = -1, moments = 0;
    for (int64_t now_ns = 0; now_ns < SECOND; now_ns += 8 * MCFEC_MS) {
        for (mcfec_packet repair; mcfec_sender_pull(sender, now_ns, &repair);
             latest_ns = repair.time_ns)
            moments += repair.time_ns != latest_ns;
        mcfec_sender_push(sender, 0, packet, 1000, now_ns, packet + 1000);
    }
    g_assert_cmpint(moments, ==, 19);
    mcfec_sender_free(sender);
}

/* 2,300 symbols are missing, whose repair asks for 3 GB of arithmetic. */
static void a_long_fade_is_solved_a_little_at_a_time(void)
{
    g_autoptr(packet_list) list = packet_list_video(4 * MEGA, 270000);
    transfer t;

    transfer_init(&t, list, MCFEC_RLC_GF256);
    t.tx.code_rate = 0.2;
    t.fade_from_ns = 1990 * MS;
    t.fade_to_ns = 2010 * MS;
    t.work = &arithmetic_bytes;
    transfer_run(&t, 2500 * MS);
    assert_all_rebuilt(&t);
    g_assert_cmpuint(t.lost_before, >, 190);
    g_assert_cmpuint(t.most_work, <, 300 * MEGA);
    g_assert_cmpuint(t.receiver_heap.peak_bytes, <, 16 * MEGA);
}

static void dense_repair_is_never_rationed(void)
{
    g_autoptr(packet_list) list = packet_list_video(4 * MEGA, 336000);
    transfer t;

    transfer_init(&t, list, MCFEC_RLC_GF256);
    t.tx.auto_density = false;
    t.tx.code_rate = 0.4;
    t.fade_to_ns = MS;
    transfer_run(&t, 500 * MS);
    assert_all_rebuilt(&t);
}

static void each_end_stays_small_at_50_megabits(void)
{
    g_autoptr(packet_list) list = video_at(50);
    transfer t;

    transfer_init(&t, list, MCFEC_RLC_GF256);
    t.fade_from_ns = 1990 * MS;
    t.fade_to_ns = 2090 * MS;
    transfer_run(&t, 3 * SECOND);
    assert_all_rebuilt(&t);
    g_assert_cmpuint(MAX(t.sender_heap.peak_bytes, t.receiver_heap.peak_bytes), <, 32 * MEGA);
}

static void raptor_blocks_span_a_fade_at_20_megabits(void)
{
    g_autoptr(packet_list) list = video_at(20);
    transfer t;

    transfer_init(&t, list, MCFEC_RAPTOR);
    t.fade_from_ns = 1000 * MS;
    t.fade_to_ns = 1100 * MS;
    transfer_run(&t, 2 * SECOND);
    assert_all_rebuilt(&t);
}

static void reed_solomon_tells_when_its_blocks_are_cramped(void)
{
    for (int megabits = 2; megabits <= 20; megabits *= 10) {
        g_autoptr(packet_list) list = video_at(megabits);
        transfer t;

        transfer_init(&t, list, MCFEC_REED_SOLOMON);
        transfer_run(&t, 3 * SECOND);
        g_assert_cmpint(t.sender.cramped_blocks > 0, ==, megabits == 20);
    }
}

static void a_size_is_named_for_a_rate(void)
{
    static const struct {
        mcfec_scheme scheme;
        unsigned kilobits, packet_bytes, symbol_bytes;
    } cases[] = {
        { MCFEC_RLC_GF256, 0, 1400, 120 },     { MCFEC_RLC_GF256, 1000, 1400, 120 },
        { MCFEC_RLC_GF256, 2000, 1400, 234 },  { MCFEC_RLC_GF256, 20000, 1400, 1403 },
        { MCFEC_RLC_GF256, 20000, 1472, 738 }, { MCFEC_RLC_GF256, 20000, 60, 120 },
        { MCFEC_RLC_GF256, 1000, 0, 120 },     { MCFEC_RLC_GF256, 6000, 0, 246 },
        { MCFEC_RLC_GF256, 100000, 0, 738 },   { MCFEC_RAPTOR, 300, 950, 32 },
        { MCFEC_RAPTOR, 50000, 1400, 1403 },   { MCFEC_REED_SOLOMON, 300, 0, 1475 },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        mcfec_sender_config config;

        mcfec_sender_config_init(&config, cases[i].scheme);
        config.symbol_bytes = mcfec_symbol_bytes_for(&config, cases[i].kilobits * UINT64_C(1000),
                                                     cases[i].packet_bytes);
        g_assert_cmpuint(config.symbol_bytes, ==, cases[i].symbol_bytes);
        g_assert_cmpstr(mcfec_sender_config_check(&config), ==, NULL);
    }
}

/* A sparse code solves symbols one by one, and so some whose neighbours stay missing. */
static void a_solved_packet_is_found_by_its_rtp_header(void)
{
    g_autoptr(packet_list) list = packet_list_video(500000, 2000);
    transfer t;

    transfer_init(&t, list, MCFEC_RLC_GF256);
    t.tx.symbol_bytes = t.rx.symbol_bytes = 1403;
    t.tx.auto_density = false;
    t.tx.density = 0;
    t.channel.markov = *mcfec_markov_preset("pedestrian-20");
    transfer_run(&t, 200000 * MCFEC_MS);
    g_assert_cmpuint(t.wrong, ==, 0);
    g_assert_cmpfloat((double)t.lost_after / (double)t.lost_before, <, 0.45);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_SIZED_TEST(the_default_size_is_kept_while_it_can_cover_the_budget);
    ADD_SIZED_TEST(one_large_frame_does_not_make_the_default_size_grow);
    ADD_TEST(a_size_or_a_window_that_was_set_keeps_the_size);
    ADD_TEST(the_size_follows_the_traffic_and_changes_seldom);
    ADD_SIZED_TEST(a_grown_size_gives_way_to_a_lower_mtu);
    ADD_SIZED_TEST(a_slow_stream_is_sent_as_with_no_automatic_setting);
    ADD_TEST(a_sparse_code_repairs_as_much_for_less_arithmetic);
    ADD_TEST(key_frames_longer_than_the_window_are_rebuilt);
    ADD_TEST(a_long_fade_is_solved_a_little_at_a_time);
    ADD_TEST(dense_repair_is_never_rationed);
    ADD_TEST(each_end_stays_small_at_50_megabits);
    ADD_TEST(raptor_blocks_span_a_fade_at_20_megabits);
    ADD_TEST(reed_solomon_tells_when_its_blocks_are_cramped);
    ADD_TEST(repair_in_bursts_keeps_its_rate_and_its_worth);
    ADD_TEST(a_size_is_named_for_a_rate);
    g_test_add_func("/a_solved_packet_is_found_by_its_rtp_header",
                    a_solved_packet_is_found_by_its_rtp_header);
    return g_test_run();
}
