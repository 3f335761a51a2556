/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is special to source packets with no trailers. */
#include "scenario.h"

#include "raptor/raptor.h"

#include <string.h>

static void lose_one_in(scenario *s, int count)
{
    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->lost |= wire_at(s, i)->source % count == count / 2;
}

static void receive_all(scenario *s)
{
    scenario_wait(s, BUDGET);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.recovered, >, 0);
    g_assert_cmpuint(s->stats.invalid + s->stats.code_mismatches, ==, 0);
}

static void numbers_wrap_in_order(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->rx.ordered = true;
    scenario_stream(s, 200);
    scenario_lose_source(s, 99, 103);
    receive_all(s);
    g_assert_cmpuint(read_be(scenario_source_on_wire(s, 101)->data + 2, 2), ==, 0);
    for (int i = 0; i < 200; i++)
        g_assert_cmpint(g_array_index(s->order, int, i), ==, i);
}

static void gaps_before_the_sender_cost_no_packet(const test_scheme *scheme)
{
    static const int gaps[] = { 1, 2, 127, 129, 900, 5000, 40000 };
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int i = 0; i < 70; i++) {
        scenario_stream(s, 1 + i % 13);
        s->sequences[0] += gaps[i % G_N_ELEMENTS(gaps)];
    }
    lose_one_in(s, 9);
    receive_all(s);
}

/* Each packet changes places with one that is up to 400 ms later, so some miss their block. */
static void reordering_before_the_sender_costs_no_packet(const test_scheme *scheme)
{
    for (int span = 1; span <= 40; span = span * 3 + 1) {
        g_autoptr(scenario) s = scenario_new(scheme);

        scenario_stream(s, 1);
        for (int n = 0; n < 600; n++) {
            s->sequences[0] = (uint16_t)(n + (n % 50 == 0 ? span : n % 50 == span ? -span : 0));
            scenario_stream(s, 1);
        }
        lose_one_in(s, 7);
        receive_all(s);
    }
}

/* The new one's numbers go on from the old, start over, or begin elsewhere. */
static void a_change_of_ssrc_is_followed(const test_scheme *scheme)
{
    static const int steps[] = { 0, -20, 30000 };

    for (int i = 0; i < 36; i += SANITIZED ? 5 : 1) {
        g_autoptr(scenario) s = scenario_new(scheme);

        scenario_stream(s, 100 + i / 3 * 2);
        s->ssrc = 0x9abcdef1;
        s->sequences[0] += steps[i % 3];
        scenario_lose_source(s, (int)s->sent->len - 1, (int)s->sent->len);
        scenario_stream(s, 100);
        scenario_lose_source(s, (int)s->sent->len - 99, (int)s->sent->len - 97);
        receive_all(s);
    }
}

/* The sender goes on, and so does its repair for the old packets. */
static void numbers_that_start_over_are_not_mixed(const test_scheme *scheme)
{
    for (int i = 0; i < 96; i += SANITIZED ? 7 : 1) {
        g_autoptr(scenario) s = scenario_new(scheme);

        scenario_stream(s, 100 + i % 24);
        s->sequences[0] -= 5 + i / 24 * 15;
        scenario_stream(s, 200);
        lose_one_in(s, 11);
        scenario_wait(s, BUDGET);
        scenario_receive(s);
        assert_delivered(s, 220, 300);
    }
}

static void two_talkers_share_a_flow(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int n = 0; n < 400; n++) {
        s->ssrc = 1 + n % 2;
        s->sequences[0] = (uint16_t)(n / 2 + n % 2 * 20000);
        scenario_stream(s, 1);
    }
    lose_one_in(s, 9);
    receive_all(s);
}

/* Their SSRCs have one tag in an RLC map, and their numbers run together. */
static void talkers_who_look_alike_are_not_mixed(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int n = 0; n < 400; n++) {
        s->ssrc = n % 2 ? 0x11111111 : 0x22222222;
        s->sequences[0] = (uint16_t)(n / 2);
        scenario_send(s, 0, 100);
        scenario_wait(s, 10 * MS);
    }
    lose_one_in(s, 9);
    scenario_wait(s, BUDGET);
    scenario_receive(s);
    g_assert_cmpuint(s->wrong, ==, 0);
    /* A Raptor code's payload IDs are alike too, so its repair does not add up. */
    g_assert_true(scheme->scheme != MCFEC_RLC_GF256 || !s->stats.invalid);
}

static void a_lost_talker_is_not_made_of_the_last(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.symbol_bytes = s->rx.symbol_bytes = 64;
    s->tx.block_k = 10;
    s->tx.block_n = 15;
    for (int n = 0; n < 60; n++) {
        if (n == 50) {
            s->ssrc = 0x9abcdef1;
            s->sequences[0] -= 5;
        }
        scenario_send(s, 0, 60);
        scenario_wait(s, 10 * MS);
    }
    scenario_lose_source(s, 50, 60);
    scenario_wait(s, BUDGET);
    scenario_receive(s);
    assert_delivered(s, 0, 50);
}

static void a_packet_that_comes_after_repair_completes_its_block(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("raptorq-rtp"));

    s->tx.symbol_bytes = s->rx.symbol_bytes = 128;
    s->tx.block_k = 8;
    s->tx.block_n = 9;
    for (int n = 0; n < 8; n++)
        scenario_send(s, 0, 200);
    scenario_wait(s, BUDGET);
    scenario_lose_source(s, 3, 4);
    scenario_source_on_wire(s, 7)->time_ns = scenario_repair_after(s, 0)->time_ns + MS;
    receive_all(s);
}

static void what_is_not_rtp_passes_and_is_counted(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->rx.ordered = true;
    for (int i = 0; i < 20; i++) {
        scenario_stream(s, 9);
        s->sends_rtcp = i % 2;
        scenario_send(s, 0, i % 2 ? 28 : 1 + i / 2);
        s->sends_rtcp = false;
    }
    lose_one_in(s, 10);
    receive_all(s);
    g_assert_cmpuint(mcfec_sender_get_stats(s->sender)->unprotected, ==, 20);
    g_assert_cmpuint(s->stats.unprotected, ==, 20);
    g_assert_cmpuint(s->stats.recovered, ==, 20);
}

static void the_symbol_size_is_found_and_followed(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.auto_symbol_size = true;
    s->tx.symbol_bytes = 50;
    scenario_stream(s, 100);
    for (int n = 0; n < 1500; n++) {
        scenario_send(s, 0, n % 9 ? 1400 : 300);
        scenario_wait(s, 2 * MS);
    }
    lose_one_in(s, 20);
    receive_all(s);
    g_assert_cmpuint(mcfec_sender_get_stats(s->sender)->resizes, >, 0);
    g_assert_cmpuint(s->stats.symbol_bytes, ==, mcfec_sender_get_stats(s->sender)->symbol_bytes);
}

static void many_flows_share_rlc_repair(void)
{
    for (int flows = 2; flows <= 128; flows *= 4) {
        g_autoptr(scenario) s = scenario_new(scheme_named("rlc-rtp"));

        for (int n = 0; n < 1000; n++) {
            scenario_send(s, (uint8_t)(255 - g_rand_int_range(s->rand, 0, flows)),
                          n % 100 ? 300 : 9000);
            scenario_wait(s, 5 * MS);
        }
        scenario_fade(s, 2000 * MS, 2100 * MS);
        receive_all(s);
    }
}

static void an_rlc_map_is_as_the_manual_has_it(void)
{
    static const uint8_t map[] = { 0x02, 0,    0x44, 0x4c, 0xff, 0xa0, 0x81, 0x21, 7, 0x44,
                                   0x4c, 0xff, 0x9b, 0x00, 0xfe, 0xc0, 0,    34,   18 };
    g_autoptr(scenario) s = scenario_new(scheme_named("rlc-rtp"));

    scenario_send(s, 0, 4000);
    s->sequences[0] += 2;
    scenario_send(s, 7, 100);
    for (int i = 0; i < 3; i++)
        scenario_send(s, 0, 200);
    scenario_wait(s, BUDGET);

    const wire_packet *repair = scenario_repair_after(s, 0);
    g_assert_cmpmem(repair->data + 2, 6, "\xf0\x29\0\0\0\0", 6);
    g_assert_cmpmem(repair->data + repair->bytes - sizeof(map), sizeof(map), map, sizeof(map));
    g_assert_cmpuint((repair->bytes - sizeof(map) - 8) % 120, ==, 0);
}

static void a_raptor_code_protects_its_first_flow_alone(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int n = 0; n < 100; n++) {
        scenario_send(s, 3, 500);
        scenario_send(s, 4, 100);
        scenario_wait(s, 10 * MS);
    }
    scenario_lose_source(s, 80, 81);
    receive_all(s);
    g_assert_cmpuint(mcfec_sender_get_stats(s->sender)->unprotected, ==, 100);
}

/* Makes the repair of one block from the words of RFC 6681 clause 8 alone. */
static void make_repair(const scenario *s, int first, unsigned packets, unsigned per_packet,
                        unsigned k, unsigned esi, uint8_t *to)
{
    const size_t bytes = s->tx.symbol_bytes;
    raptor_solver solver = { gf_field_of(&gf256_tables),
                             .code = s->tx.scheme == MCFEC_RAPTOR ? &raptor_r10 : &raptor_q };
    raptor_block block = { 0 };
    g_autofree uint8_t *source = g_malloc0(k * bytes);
    g_autofree const uint8_t **symbols = g_new(const uint8_t *, k);
    g_autofree uint16_t *esis = g_new(uint16_t, k);

    for (size_t i = 0; i < packets; i++) {
        const wire_packet *p = scenario_source_on_wire(s, first + (int)i);
        uint8_t *adui = source + i * per_packet * bytes;

        write_be(adui + 1, 2, p->bytes - 12);
        memcpy(adui + 3, p->data, p->bytes);
    }
    for (unsigned i = 0; i < k; i++) {
        symbols[i] = source + i * bytes;
        esis[i] = i;
    }
    g_assert_true(raptor_solve(&solver, &block, k, bytes, symbols, esis, k));
    for (unsigned i = 0; i < per_packet; i++)
        raptor_make_symbol(&solver.field, &block, esi + i, to + i * bytes);
    raptor_solver_release(&solver);
    buffer_release(&block.intermediate);
}

static void repair_is_laid_out_as_in_the_rfcs(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    const bool is_q = scheme->scheme == MCFEC_RAPTORQ;
    uint8_t symbols[150];

    s->tx.kmax = 101;
    s->tx.block_k = 2;
    s->tx.block_n = 4;
    s->tx.repair_payload_type = 110;
    scenario_set_symbol_bytes(s, 50);
    scenario_send(s, 0, 140);
    scenario_send(s, 0, 20);
    scenario_wait(s, BUDGET);
    g_assert_cmpuint(s->wire->len, ==, 4);
    for (unsigned i = 0; i < 2; i++) {
        const wire_packet *p = wire_at(s, 2 + i);

        g_assert_cmpuint(read_be(p->data, 2), ==, 0x8000 | i << 7 | 110);
        g_assert_cmpuint((uint16_t)(read_be(p->data + 2, 2) - read_be(wire_at(s, 2)->data + 2, 2)),
                         ==, i);
        g_assert_cmpuint(read_be(p->data + 8, 4), !=, s->ssrc);
        g_assert_cmpmem(p->data + 12, 4, "\xff\x9b\0\6", 4);
        g_assert_cmpuint(read_be(p->data + 16, is_q ? 3 : 2), ==, 101 + 3 * i);
        make_repair(s, 0, 2, 3, 101, 101 + 3 * i, symbols);
        g_assert_cmpmem(p->data + scheme->header_bytes, p->bytes - scheme->header_bytes, symbols,
                        sizeof(symbols));
    }
}

/* Blocks of 25 packets with 5 of repair, as gst-plugins-rs makes them. With its `raptorq` crate
 * before version 2 the ESIs began at K' and not K. */
static void send_as_gst_plugins_rs(scenario *s, unsigned first_esi)
{
    s->tx.enabled = false;
    s->tx.symbol_bytes = 1408;
    for (int first = 0; first < 250; first += 25) {
        scenario_stream(s, 25);
        for (unsigned i = 0; i < 5; i++) {
            const wire_packet p = {
                g_malloc0(19 + 1408), 19 + 1408, s->now_ns + 10 * MS * i, REPAIR, 0, false
            };

            write_be(p.data, 4, 0x8061U << 16 | (first / 5 + i));
            memcpy(p.data + 12, scenario_source_on_wire(s, first)->data + 2, 2);
            write_be(p.data + 14, 2, 25);
            write_be(p.data + 16, 3, first_esi + i);
            make_repair(s, first, 25, 1, 25, 25 + i, p.data + 19);
            g_array_append_val(s->wire, p);
        }
    }
}

/* The receiver is told nothing, or what the caps say. After the first, blocks have none to spare.
 */
static void the_framing_of_gst_plugins_rs_is_repaired(void)
{
    for (int i = 0; i < 4; i++) {
        g_autoptr(scenario) s = scenario_new(scheme_named("raptorq-rtp"));

        send_as_gst_plugins_rs(s, 25 + i % 2);
        s->rx.kmax = i & 2 ? 26 : 0;
        s->rx.symbol_bytes = i & 2 ? 1408 : 128;
        scenario_lose_source(s, 3, 6);
        for (int first = 25; first < 250; first += 25)
            scenario_lose_source(s, first + 10, first + 15);
        receive_all(s);
    }
}

static void unpadded_blocks_are_those_of_gst_plugins_rs(void)
{
    g_autoptr(scenario) theirs = scenario_new(scheme_named("raptorq-rtp"));
    g_autoptr(scenario) ours = scenario_new(scheme_named("raptorq-rtp"));
    unsigned next = 0, compared = 0;

    send_as_gst_plugins_rs(theirs, 25);
    ours->tx = theirs->tx;
    ours->tx.enabled = ours->tx.unpadded_blocks = true;
    ours->tx.block_mode = MCFEC_BLOCK_BEGINNING;
    ours->tx.block_k = 25;
    ours->tx.block_n = 30;
    scenario_stream(ours, 250);
    for (unsigned i = 0; i < theirs->wire->len; i++) {
        if (wire_at(theirs, i)->source != REPAIR)
            continue;
        while (wire_at(ours, next)->source != REPAIR)
            next++;
        g_assert_cmpmem(wire_at(ours, next)->data + 12, wire_at(ours, next)->bytes - 12,
                        wire_at(theirs, i)->data + 12, 7 + 1408);
        next++;
        compared++;
    }
    g_assert_cmpuint(compared, ==, 50);
}

/* As in the example of RFC 6681 clause 10. */
static void bare_repair_of_format_a_is_read(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("raptorq-rtp"));

    scenario_stream(s, 100);
    scenario_wait(s, BUDGET);
    for (unsigned i = 0; i < s->wire->len; i++) {
        wire_packet *p = wire_at(s, i);

        if (p->source != REPAIR)
            continue;
        memmove(p->data, p->data + 12, 4);
        memmove(p->data + 4, p->data + 17, p->bytes - 17);
        p->bytes -= 13;
    }
    s->rx.repair_is_bare = s->rx.repair_has_format_a = true;
    lose_one_in(s, 5);
    receive_all(s);
}

static void a_kmax_that_was_not_told_is_found(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.kmax = 101;
    s->tx.symbol_bytes = 700;
    scenario_stream(s, 500);
    lose_one_in(s, 10);
    receive_all(s);
}

static void impossible_settings_are_refused(void)
{
    mcfec_sender_config tx;
    mcfec_receiver_config rx;

    mcfec_sender_config_init(&tx, MCFEC_REED_SOLOMON);
    mcfec_receiver_config_init(&rx, MCFEC_REED_SOLOMON);
    tx.framing = rx.framing = MCFEC_FRAMING_RTP;
    g_assert_nonnull(strstr(mcfec_sender_config_check(&tx), "needs trailers"));
    g_assert_nonnull(strstr(mcfec_receiver_config_check(&rx), "needs trailers"));
    mcfec_sender_config_init(&tx, MCFEC_RAPTOR);
    tx.framing = MCFEC_FRAMING_RTP;
    tx.kmax = 1285;
    g_assert_nonnull(strstr(mcfec_sender_config_check(&tx), "kmax"));
    tx.scheme = MCFEC_RAPTORQ;
    g_assert_null(mcfec_sender_config_check(&tx));
    tx.kmax = 11956;
    tx.mtu_bytes = 9000;
    tx.symbol_bytes = 1475;
    g_assert_null(mcfec_sender_config_check(&tx));
    tx.symbol_bytes = 2000;
    g_assert_nonnull(strstr(mcfec_sender_config_check(&tx), "18 MiB"));
    tx.symbol_bytes = 0;
    tx.repair_payload_type = 72;
    g_assert_nonnull(strstr(mcfec_sender_config_check(&tx), "RTCP"));
}

/* Flows of packets with gaps and swaps, through loss, copies and delay. */
static void nothing_is_wrong_late_or_doubled_on_any_path(const test_scheme *scheme)
{
    unsigned lost = 0, recovered = 0;

    for (guint32 seed = 0; seed < (SANITIZED ? 6 : 40); seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        GRand *rand = s->rand;

        g_rand_set_seed(rand, seed);
        s->rx.ordered = seed % 2;
        s->tx.symbol_bytes = g_rand_int_range(rand, 16, 700);
        s->tx.repair_delay_ns = seed % 3 * 40 * MS;
        for (int n = 0; n < 300; n++) {
            scenario_send(s, scheme_has_blocks(scheme) ? 0 : g_rand_int_range(rand, 0, 3),
                          g_rand_int_range(rand, 12, 700));
            s->sequences[0] += !g_rand_int_range(rand, 0, 60);
            s->ssrc += !g_rand_int_range(rand, 0, 200);
            scenario_wait(s, g_rand_int_range(rand, 0, 3) ? 0 : g_rand_int_range(rand, 1, 60) * MS);
        }
        scenario_wait(s, BUDGET);
        for (unsigned i = 0, count = s->wire->len, fade = 0; i < count; i++) {
            if (fade)
                fade--;
            else if (!g_rand_int_range(rand, 0, 40))
                fade = g_rand_int_range(rand, 1, 12);
            wire_at(s, i)->lost = fade;
            lost += fade && wire_at(s, i)->source != REPAIR;
            if (!fade && !g_rand_int_range(rand, 0, 30))
                scenario_copy(s, wire_at(s, i),
                              wire_at(s, i)->time_ns + g_rand_int_range(rand, 0, 50) * MS);
        }
        scenario_receive(s);
        assert_delivered(s, 0, 0);
        recovered += s->stats.recovered;
    }
    g_assert_cmpuint(recovered, >, lost / 4 * 3);
}

#define ADD_RAPTOR_TEST(test) add_rtp_test("raptor", #test, test)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_RTP_TEST(numbers_wrap_in_order);
    ADD_RTP_TEST(gaps_before_the_sender_cost_no_packet);
    ADD_RTP_TEST(reordering_before_the_sender_costs_no_packet);
    ADD_RTP_TEST(a_change_of_ssrc_is_followed);
    ADD_RTP_TEST(numbers_that_start_over_are_not_mixed);
    ADD_RTP_TEST(two_talkers_share_a_flow);
    ADD_RTP_TEST(talkers_who_look_alike_are_not_mixed);
    ADD_RAPTOR_TEST(a_lost_talker_is_not_made_of_the_last);
    ADD_TEST(a_packet_that_comes_after_repair_completes_its_block);
    ADD_RTP_TEST(what_is_not_rtp_passes_and_is_counted);
    ADD_RTP_TEST(the_symbol_size_is_found_and_followed);
    ADD_RTP_TEST(nothing_is_wrong_late_or_doubled_on_any_path);
    ADD_TEST(many_flows_share_rlc_repair);
    ADD_TEST(an_rlc_map_is_as_the_manual_has_it);
    ADD_RAPTOR_TEST(a_raptor_code_protects_its_first_flow_alone);
    ADD_RAPTOR_TEST(repair_is_laid_out_as_in_the_rfcs);
    ADD_RAPTOR_TEST(a_kmax_that_was_not_told_is_found);
    ADD_TEST(the_framing_of_gst_plugins_rs_is_repaired);
    ADD_TEST(unpadded_blocks_are_those_of_gst_plugins_rs);
    ADD_TEST(bare_repair_of_format_a_is_read);
    ADD_TEST(impossible_settings_are_refused);
    return g_test_run();
}
