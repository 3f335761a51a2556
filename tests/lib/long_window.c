/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RLC with a repair window that is longer than the budget, and repair that fills PDUs. */
#include "frame/wire/rlc_id.h"
#include "scenario.h"

#include <mcfec/channel.h>

#define WINDOW (2000 * MS)
#define FRAME (40 * MS)

enum {
    SYMBOL_BYTES = 100,
    PACKET_BYTES = 3 * SYMBOL_BYTES - 3,
    BEARER_BITRATE = 398400,
    PDU_BYTES = 498,
};

static scenario *scenario_with_window(const test_scheme *scheme, int64_t window_ns)
{
    scenario *s = scenario_new(scheme);

    s->tx.repair_window_ns = s->rx.repair_window_ns = window_ns;
    s->tx.code_rate = 0.7;
    scenario_set_symbol_bytes(s, SYMBOL_BYTES);
    return s;
}

/* A packet of three symbols to a frame. */
static void send_frames(scenario *s, int count)
{
    for (int i = 0; i < count; i++) {
        scenario_send(s, 0, PACKET_BYTES);
        scenario_wait(s, FRAME);
    }
}

/* When the oldest packet in a repair packet's window was sent. */
static int64_t window_start_ns(const wire_packet *repair)
{
    return rlc_read_header(repair->data, 0).first / 3 * FRAME;
}

static void repair_reaches_further_back_at_the_same_times(const test_scheme *scheme)
{
    g_autoptr(scenario) wide = scenario_with_window(scheme, WINDOW);
    g_autoptr(scenario) usual = scenario_with_window(scheme, 0);

    send_frames(wide, 150);
    send_frames(usual, 150);
    g_assert_cmpuint(wide->wire->len, ==, usual->wire->len);
    for (unsigned i = 0; i < wide->wire->len; i++) {
        const wire_packet *p = wire_at(wide, i);

        g_assert_cmpint(p->time_ns, ==, wire_at(usual, i)->time_ns);
        if (p->source != REPAIR || p->time_ns < WINDOW)
            continue;
        g_assert_cmpint(p->time_ns - window_start_ns(p), <, WINDOW);
        g_assert_cmpint(p->time_ns - window_start_ns(p), >, WINDOW * 9 / 10);
        g_assert_cmpint(p->time_ns - window_start_ns(wire_at(usual, i)), <, BUDGET);
    }
}

static void a_due_key_frame_ends_what_came_before(const test_scheme *scheme)
{
    for (int is_told_first = 0; is_told_first < 2; is_told_first++) {
        g_autoptr(scenario) s = scenario_with_window(scheme, WINDOW);
        const int64_t key_ns = 75 * FRAME;

        send_frames(s, 75);
        send_frames(s, !is_told_first);
        mcfec_sender_note_key_frame(s->sender, key_ns);
        send_frames(s, 40);
        g_assert_cmpint(window_start_ns(scenario_repair_after(s, key_ns + BUDGET / 2)), <,
                        key_ns - WINDOW / 2);
        g_assert_cmpint(window_start_ns(scenario_repair_after(s, key_ns + BUDGET)), ==, key_ns);
        g_assert_cmpint(window_start_ns(scenario_repair_after(s, key_ns + 3 * BUDGET)), ==, key_ns);
    }
}

static int count_delivered(const scenario *s)
{
    int count = 0;

    g_assert_cmpuint(s->wrong, ==, 0);
    for (int i = 0; i < (int)s->sent->len; i++)
        count += (int)sent_at(s, i)->deliveries;
    return count;
}

/* At this rate the repair for 320 ms takes over twice as long to come. */
static void a_long_fade_is_solved_late(const test_scheme *scheme)
{
    for (int ends = 0; ends <= 2; ends++) {
        g_autoptr(scenario) s = scenario_with_window(scheme, ends ? WINDOW : 0);

        s->rx.repair_window_ns = ends == 2 ? WINDOW : 0;
        send_frames(s, 200);
        scenario_fade(s, 100 * FRAME, 108 * FRAME);
        scenario_receive(s);
        if (ends < 2) {
            g_assert_cmpint(count_delivered(s), <, 196);
            continue;
        }
        g_assert_cmpint(count_delivered(s), ==, 200);
        g_assert_cmpint(sent_at(s, 100)->delivered_ns - 100 * FRAME, >, BUDGET);
    }
}

static void a_receiver_that_knows_no_long_window_recovers_as_before(const test_scheme *scheme)
{
    for (int is_ordered = 0; is_ordered < 2; is_ordered++) {
        g_autoptr(scenario) s = scenario_with_window(scheme, WINDOW);

        s->rx.repair_window_ns = 0;
        s->rx.ordered = is_ordered;
        send_frames(s, 400);
        for (int frame = 30; frame < 380; frame += 25)
            scenario_lose_source(s, frame, frame + 2);
        scenario_receive(s);
        assert_all_delivered(s);
    }
}

static void after_a_hopeless_fade_a_key_frame_brings_recovery_back(const test_scheme *scheme)
{
    for (int is_told = 0; is_told < 2; is_told++) {
        g_autoptr(scenario) s = scenario_with_window(scheme, WINDOW);

        send_frames(s, 130);
        if (is_told)
            mcfec_sender_note_key_frame(s->sender, s->now_ns);
        send_frames(s, 100);
        scenario_fade(s, 100 * FRAME, 128 * FRAME);
        scenario_lose_source(s, 135, 136);
        scenario_receive(s);
        g_assert_true(is_told == (sent_at(s, 135)->deliveries &&
                                  sent_at(s, 135)->delivered_ns - 135 * FRAME < BUDGET));
    }
}

static void the_window_is_cut_to_the_most_symbols(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_with_window(scheme, WINDOW);
    unsigned widest = 0;

    s->tx.code_rate = 0.95;
    s->tx.auto_density = true;
    for (int i = 0; i < 2500; i++) {
        scenario_send(s, 0, PACKET_BYTES);
        scenario_wait(s, MS);
    }
    scenario_lose_source(s, 2000, 2003);
    scenario_receive(s);
    assert_all_delivered(s);
    for (unsigned i = 0; i < s->wire->len; i++)
        if (wire_at(s, i)->source == REPAIR)
            widest = MAX(widest, rlc_read_header(wire_at(s, i)->data, 0).count);
    g_assert_cmpuint(widest, ==, MCFEC_MAX_WINDOW_SYMBOLS);
}

static void a_window_is_refused_where_it_means_nothing(void)
{
    mcfec_sender_config tx;
    mcfec_receiver_config rx;

    mcfec_sender_config_init(&tx, MCFEC_RAPTOR);
    tx.repair_window_ns = WINDOW;
    g_assert_nonnull(strstr(mcfec_sender_config_check(&tx), "only RLC"));
    mcfec_receiver_config_init(&rx, MCFEC_RLC_GF256);
    rx.repair_window_ns = MCFEC_MAX_LATENCY_NS + 1;
    g_assert_nonnull(strstr(mcfec_receiver_config_check(&rx), "60 s"));
}

/* Each frame leaves over half of its second PDU empty. The next waits for one PDU at most. */
static void repair_fills_the_rest_of_a_frame_s_last_pdu(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    mcfec_channel_config config;

    mcfec_channel_config_init(&config);
    s->tx.max_bitrate = config.bitrate = BEARER_BITRATE;
    s->tx.pdu_bytes = PDU_BYTES;
    s->tx.mtu_bytes = PDU_BYTES - MCFEC_IP_UDP_BYTES;
    scenario_set_symbol_bytes(s, 21);
    for (int frame = 0; frame < 100; frame++) {
        scenario_send(s, 0, 600 + frame);
        scenario_wait(s, FRAME);
    }
    g_assert_cmpfloat((double)(scenario_bytes(s, true, 0, 100 * FRAME) +
                               scenario_bytes(s, false, 0, 100 * FRAME)),
                      >, 0.97 * 400 * PDU_BYTES);

    mcfec_channel *bearer = mcfec_channel_new(&config);
    for (unsigned i = 0; i < s->wire->len; i++) {
        const wire_packet *p = wire_at(s, i);
        int64_t arrival_ns;

        mcfec_channel_send(bearer, p->bytes, p->time_ns, &arrival_ns);
        g_assert_cmpint(arrival_ns - p->time_ns, <=, (p->source == REPAIR ? 10 : 25) * MS);
    }
    mcfec_channel_free(bearer);
    for (int frame = 20; frame < 90; frame += 10)
        scenario_lose_source(s, frame, frame + 2);
    scenario_receive(s);
    assert_all_delivered(s);
}

#define ADD_RLC_TEST(test) (add_scheme_test("rlc", #test, test), add_rtp_test("rlc", #test, test))

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_RLC_TEST(repair_reaches_further_back_at_the_same_times);
    ADD_RLC_TEST(a_due_key_frame_ends_what_came_before);
    ADD_RLC_TEST(a_long_fade_is_solved_late);
    ADD_RLC_TEST(a_receiver_that_knows_no_long_window_recovers_as_before);
    ADD_RLC_TEST(after_a_hopeless_fade_a_key_frame_brings_recovery_back);
    ADD_RLC_TEST(the_window_is_cut_to_the_most_symbols);
    ADD_RLC_TEST(repair_fills_the_rest_of_a_frame_s_last_pdu);
    ADD_TEST(a_window_is_refused_where_it_means_nothing);
    return g_test_run();
}
