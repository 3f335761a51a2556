/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When repair is sent, and how much. */
#include "scenario.h"

/* Ten seconds at 25 frames a second, with an I-frame of 30 packets in each. */
static void send_video(scenario *s)
{
    for (int frame = 0; frame < 250; frame++) {
        for (int i = 0; i < (frame % 25 ? 2 : 30); i++)
            scenario_send(s, 0, 957);
        scenario_wait(s, 40 * MS);
    }
}

static double kbit_per_s(const scenario *s, bool repair, int64_t from_ns, int64_t to_ns)
{
    return 8.0 * (double)scenario_bytes(s, repair, from_ns, to_ns) * MS / (double)(to_ns - from_ns);
}

static void code_rate_is_the_source_share_of_symbols(const test_scheme *scheme)
{
    static const double rates[] = { 0.3, 0.5, 0.8, 1 };

    for (size_t r = 0; r < G_N_ELEMENTS(rates); r++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        double repair = 0;

        s->tx.code_rate = rates[r];
        send_video(s);
        scenario_wait(s, BUDGET);
        for (unsigned i = 0; i < s->wire->len; i++)
            if (wire_at(s, i)->source == REPAIR)
                repair += (double)(wire_at(s, i)->bytes - scheme->header_bytes);

        const double source = (scheme->scheme == MCFEC_RAPTORQ ? 1024.0 : 960.0) * s->sent->len;
        g_assert_cmpfloat_with_epsilon(source / (source + repair), rates[r],
                                       scheme->scheme == MCFEC_REED_SOLOMON ? 0.03 : 0.01);
    }
}

static void repair_for_a_burst_is_spread_over_the_budget(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int i = 0; i < 30; i++)
        scenario_send(s, 0, 1000);
    scenario_wait(s, 10 * BUDGET);

    const size_t all = scenario_bytes(s, true, 0, MCFEC_NEVER);
    g_assert_cmpuint(all, >, 30000);
    g_assert_cmpuint(scenario_bytes(s, true, 0, BUDGET), ==, all);
    for (int64_t from_ns = 0; from_ns < BUDGET; from_ns += 10 * MS)
        g_assert_cmpuint(scenario_bytes(s, true, from_ns, from_ns + 40 * MS), <, all / 4);
    g_assert_cmpint(mcfec_sender_next_ns(s->sender), ==, MCFEC_NEVER);
}

static void max_bitrate_is_filled_and_never_passed(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    double bits = 0;

    s->tx.max_bitrate = 1200000;
    send_video(s);
    for (unsigned i = 0; i < s->wire->len; i++) {
        bits += 8.0 * (double)(wire_at(s, i)->bytes + MCFEC_IP_UDP_BYTES);
        if (wire_at(s, i)->source == REPAIR)
            g_assert_cmpfloat(bits, <=, 1200000 * 1e-9 * (double)wire_at(s, i)->time_ns + 1472 * 8);
    }

    const double total =
        kbit_per_s(s, true, 1000 * MS, 9000 * MS) + kbit_per_s(s, false, 1000 * MS, 9000 * MS);
    g_assert_cmpfloat(total, >, 1200 * 0.97);
    g_assert_cmpfloat(total, <, 1200 * 1.002);
}

static void on_a_grid_repair_takes_just_the_free_pdus(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    unsigned in_pdu[1100] = { 0 }, used = 0;

    s->tx.max_bitrate = 398400;
    s->tx.pdu_bytes = 498;
    s->tx.mtu_bytes = 470;
    s->now_ns = 3 * MS;
    for (int i = 0; i < 600; i++) {
        scenario_send(s, 0, 440);
        scenario_wait(s, 17 * MS + 1);
    }
    for (unsigned i = 0; i < s->wire->len; i++) {
        const wire_packet *p = wire_at(s, i);

        g_assert_true(p->source != REPAIR || p->time_ns % (10 * MS) == 0);
        in_pdu[(p->time_ns + 10 * MS - 1) / (10 * MS)] += p->bytes + MCFEC_IP_UDP_BYTES;
    }
    for (int pdu = 100; pdu < 1000; pdu++) {
        g_assert_cmpuint(in_pdu[pdu], <=, 498);
        used += in_pdu[pdu] > 0;
    }
    g_assert_cmpuint(used, >=, scheme_has_blocks(scheme) ? 800 : 900);
}

static void repair_stays_out_of_a_known_bearers_queue(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.bearer_bitrate = 1593600;
    s->tx.pdu_bytes = 498;
    s->tx.code_rate = 0.6;
    send_video(s);
    /* An I-frame keeps this bearer busy for 148 ms. */
    for (int64_t from_ns = 0; from_ns < 10000 * MS; from_ns += 1000 * MS)
        g_assert_cmpuint(scenario_bytes(s, true, from_ns + 1, from_ns + 148 * MS), ==, 0);
    for (unsigned i = 0; i < s->wire->len; i++)
        g_assert_true(wire_at(s, i)->source != REPAIR ||
                      (wire_at(s, i)->bytes <= 470 && wire_at(s, i)->time_ns % 2500000 == 0));
    g_assert_cmpfloat_with_epsilon(
        kbit_per_s(s, true, 0, 10000 * MS) / kbit_per_s(s, false, 0, 10000 * MS), 0.7, 0.05);
}

static void a_swamped_bearer_still_gets_repair(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.bearer_bitrate = 398400;
    for (int i = 0; i < 60; i++)
        scenario_send(s, 0, 957);
    scenario_stream(s, 100);
    scenario_lose_source(s, 10, 11);
    scenario_receive(s);
    assert_all_delivered(s);
}

static void media_over_max_bitrate_gets_no_repair(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.max_bitrate = 300000;
    send_video(s);
    g_assert_cmpuint(scenario_bytes(s, true, 0, MCFEC_NEVER), ==, 0);
}

static void repair_bitrate_is_kept(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.repair_bitrate = 250000;
    send_video(s);
    g_assert_cmpfloat(kbit_per_s(s, true, 1000 * MS, 9000 * MS), >, 250 * 0.95);
    g_assert_cmpfloat(kbit_per_s(s, true, 1000 * MS, 9000 * MS), <, 250 * 1.005);
}

/* Each frame keeps the bearer busy for 28 ms, which is longer than a repair packet costs. */
static void repair_bitrate_is_reached_between_frames(const test_scheme *scheme)
{
    for (unsigned pdu_bytes = 0; pdu_bytes <= 498; pdu_bytes += 498) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.max_bitrate = 996000;
        s->tx.repair_bitrate = 200000;
        s->tx.pdu_bytes = pdu_bytes;
        s->tx.mtu_bytes = 470;
        for (int frame = 0; frame < 250; frame++) {
            for (int i = 0; i < 7; i++)
                scenario_send(s, 0, 450);
            scenario_wait(s, 40 * MS);
        }
        g_assert_cmpfloat_with_epsilon(kbit_per_s(s, true, 1000 * MS, 9000 * MS), 200, 2);
    }
}

static void a_net_repair_bitrate_leaves_headers_out(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    double bytes = 0;

    s->tx.repair_bitrate = 250000;
    s->tx.repair_bitrate_is_net = true;
    send_video(s);
    for (const wire_packet *p = wire_at(s, 0); p < wire_at(s, s->wire->len); p++)
        if (p->source == REPAIR && p->time_ns >= 1000 * MS && p->time_ns < 9000 * MS)
            bytes += (double)p->bytes;
    g_assert_cmpfloat_with_epsilon(bytes, 250000, 250000 * 0.015);
}

static void repair_delay_keeps_repair_out_of_the_same_fade(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.repair_delay_ns = 80 * MS;
    scenario_stream(s, 200);
    scenario_wait(s, BUDGET);
    for (int i = 5; i < 200; i += 10)
        scenario_lose_source(s, i, i + 1);
    scenario_receive(s);
    assert_all_delivered(s);
    for (int i = 5; i < 200; i += 10)
        g_assert_cmpint(sent_at(s, i)->delivered_ns - sent_at(s, i)->time_ns, >=, 80 * MS);
}

static void disabling_stops_repair_alone(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int second = 0; second < 3; second++) {
        scenario_stream(s, 100);
        s->tx.enabled = second != 0;
        scenario_configure(s);
    }
    g_assert_cmpuint(scenario_bytes(s, true, 1001 * MS, 2000 * MS), ==, 0);
    scenario_lose_source(s, 240, 241);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.restarts, ==, 0);
}

static void settings_change_with_no_word_to_the_receiver(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int step = 0; step < 24; step++) {
        scenario_stream(s, 70);
        s->tx.code_rate = step % 2 ? 0.4 : 0.7;
        s->tx.max_bitrate = step % 4 == 1 ? 900000 : 0;
        s->tx.repair_bitrate = step % 4 == 2 ? 300000 : 0;
        s->tx.repair_delay_ns = step % 3 * (30 * MS);
        s->tx.window_symbols = step % 5 ? 50 * (step % 5) : 0;
        s->tx.density = step % 3 ? s->tx.density : 7U + step % 2 * 4;
        scenario_configure(s);
    }
    scenario_wait(s, BUDGET);
    for (int i = 10; i < (int)s->sent->len; i += 23)
        scenario_lose_source(s, i, i + 1);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.invalid + s->stats.restarts, ==, 0);
}

static void a_burst_at_one_instant_is_all_protected(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int i = 0; i < 1500; i++)
        scenario_send(s, 0, 1000);
    scenario_wait(s, BUDGET);
    for (int i = 3; i < 1500; i += 100)
        scenario_lose_source(s, i, i + 1);
    scenario_receive(s);
    assert_all_delivered(s);
}

static void time_never_goes_backwards(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    int64_t latest_ns = 0;

    s->now_ns = INT64_C(3600000000) * MS;
    for (int i = 0; i < 100; i++) {
        scenario_send(s, 0, 500);
        scenario_wait(s, i % 2 ? -80 * MS : 160 * MS);
    }
    for (unsigned i = 0; i < s->wire->len; i++) {
        if (wire_at(s, i)->source != REPAIR)
            continue;
        g_assert_cmpint(wire_at(s, i)->time_ns, >=, latest_ns);
        latest_ns = wire_at(s, i)->time_ns;
    }
    g_assert_cmpint(latest_ns, >, s->now_ns - BUDGET);
}

static void bad_settings_and_packets_are_refused(const test_scheme *scheme)
{
    static const uint8_t packet[MCFEC_MAX_PACKET_BYTES + 1];
    g_autoptr(scenario) s = scenario_new(scheme);
    mcfec_sender_config bad[4] = { s->tx, s->tx, s->tx, s->tx };
    const char *named[] = { "code-rate", "repair-delay", "mtu", "symbol-size" };
    uint8_t trailer[MCFEC_MAX_TRAILER_BYTES];

    bad[0].code_rate = 0;
    bad[1].repair_delay_ns = BUDGET;
    bad[2].mtu_bytes = 9;
    bad[3].symbol_bytes = 3;
    scenario_restart(s);
    for (size_t i = 0; i < G_N_ELEMENTS(bad); i++) {
        g_assert_nonnull(g_strrstr(mcfec_sender_config_check(&bad[i]), named[i]));
        g_assert_null(mcfec_sender_new(&bad[i]));
        g_assert_cmpint(mcfec_sender_configure(s->sender, &bad[i]), ==, MCFEC_INVALID);
    }
    g_assert_cmpint(mcfec_sender_push(s->sender, 0, packet, sizeof(packet), 0, trailer), ==,
                    MCFEC_INVALID);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_ANY_FRAMING_TEST(code_rate_is_the_source_share_of_symbols);
    ADD_ANY_FRAMING_TEST(repair_for_a_burst_is_spread_over_the_budget);
    ADD_ANY_FRAMING_TEST(max_bitrate_is_filled_and_never_passed);
    ADD_SCHEME_TEST(on_a_grid_repair_takes_just_the_free_pdus);
    add_rtp_test("rlc", "on_a_grid_repair_takes_just_the_free_pdus",
                 on_a_grid_repair_takes_just_the_free_pdus);
    add_scheme_test("rlc", "repair_stays_out_of_a_known_bearers_queue",
                    repair_stays_out_of_a_known_bearers_queue);
    ADD_ANY_FRAMING_TEST(a_swamped_bearer_still_gets_repair);
    ADD_ANY_FRAMING_TEST(media_over_max_bitrate_gets_no_repair);
    ADD_ANY_FRAMING_TEST(repair_bitrate_is_kept);
    add_scheme_test("rlc", "repair_bitrate_is_reached_between_frames",
                    repair_bitrate_is_reached_between_frames);
    ADD_ANY_FRAMING_TEST(a_net_repair_bitrate_leaves_headers_out);
    ADD_ANY_FRAMING_TEST(repair_delay_keeps_repair_out_of_the_same_fade);
    ADD_ANY_FRAMING_TEST(disabling_stops_repair_alone);
    ADD_ANY_FRAMING_TEST(settings_change_with_no_word_to_the_receiver);
    ADD_ANY_FRAMING_TEST(a_burst_at_one_instant_is_all_protected);
    ADD_ANY_FRAMING_TEST(time_never_goes_backwards);
    ADD_ANY_FRAMING_TEST(bad_settings_and_packets_are_refused);
    return g_test_run();
}
