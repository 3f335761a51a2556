/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What networks do to a stream, and what must come out all the same. */
#include "arithmetic.h"
#include "scenario.h"
#include "util/util.h"

static void assert_in_order(const scenario *s)
{
    for (unsigned i = 1; i < s->order->len; i++)
        g_assert_cmpint(g_array_index(s->order, int, i - 1), <, g_array_index(s->order, int, i));
}

static void received_packets_go_out_at_once(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 100);

    scenario_lose_source(s, 50, 51);
    scenario_receive(s);
    assert_all_delivered(s);
    for (int i = 0; i < 100; i++)
        g_assert_true(i == 50 || sent_at(s, i)->delivered_ns == sent_at(s, i)->time_ns);
    g_assert_cmpuint(s->stats.received, ==, 99);
    g_assert_cmpuint(s->stats.recovered, ==, 1);
    g_assert_cmpuint(s->stats.invalid + s->stats.late + s->stats.duplicate, ==, 0);
}

static void a_fade_is_repaired(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 300);

    scenario_fade(s, 1000 * MS, 1060 * MS);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.recovered, ==, 6);
}

static void the_first_packets_are_recovered(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 100);

    scenario_lose_source(s, 0, 3);
    scenario_receive(s);
    assert_all_delivered(s);
}

static void the_last_packet_before_a_pause_is_recovered(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.code_rate = 0.9;
    for (int burst = 1; burst <= 6; burst++) {
        scenario_stream(s, burst * burst);
        scenario_wait(s, burst * (700 * MS));
        scenario_lose_source(s, (int)s->sent->len - 1, (int)s->sent->len);
    }
    scenario_receive(s);
    assert_all_delivered(s);
}

static void the_first_packet_after_a_pause_is_not_taken_for_late(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int i = 0; i < 5; i++) {
        scenario_stream(s, 60);
        scenario_wait(s, (int64_t)i * i * 400 * MS);
        scenario_lose_source(s, i * 60, i * 60 + 1);
    }
    scenario_receive(s);
    assert_all_delivered(s);
}

static void every_size_and_flow_is_recovered(const test_scheme *scheme)
{
    static const size_t sizes[] = { 0, 1, 2, 116, 117, 118, 237, 1400, 9000, 65000 };
    g_autoptr(scenario) s = scenario_new(scheme);

    s->tx.mtu_bytes = 65507;
    scenario_set_symbol_bytes(s, scheme_has_one_symbol_packets(scheme) ? 65003 : 120);
    for (int flow = 0; flow < 256; flow++) {
        scenario_send(s, flow, sizes[flow < 20 ? flow % 10 : flow % 8]);
        scenario_wait(s, flow < 20 ? 2 * BUDGET : 10 * MS);
        if (flow < 10 || flow % 17 == 0)
            scenario_lose_source(s, flow, flow + 1);
    }
    scenario_wait(s, BUDGET);
    scenario_receive(s);
    assert_all_delivered(s);
}

static void recovery_resumes_after_5000_lost_packets(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 5300);

    scenario_fade(s, 1000 * MS, 51000 * MS);
    scenario_lose_source(s, 5148, 5150);
    scenario_receive(s);
    assert_delivered(s, 5100, 5300);
}

static void a_late_joiner_delivers_from_its_first_packet(const test_scheme *scheme)
{
    for (int64_t joins_ns = 1003 * MS; joins_ns < 1300 * MS; joins_ns += 37 * MS) {
        g_autoptr(scenario) s = stream_of(scheme, 250);

        scenario_fade(s, 0, joins_ns);
        scenario_lose_source(s, 190, 192);
        scenario_receive(s);
        assert_delivered(s, (int)(joins_ns / (10 * MS)) + 1, 250);
        g_assert_cmpuint(s->stats.invalid + s->stats.restarts, ==, 0);
    }
}

/* With this much repair, packets from before the join are solved long after they left the window.
 */
static void a_late_joiner_recovers_nothing_past_the_budget(const test_scheme *scheme)
{
    for (int64_t joins_ns = 1000 * MS; joins_ns < 2000 * MS; joins_ns += 111 * MS) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.repair_bitrate = 700000;
        for (int n = 0; n < 150; n++) {
            scenario_send(s, 0, g_rand_int_range(s->rand, 20, 1301));
            scenario_wait(s, 20 * MS);
        }
        scenario_fade(s, 0, joins_ns);
        scenario_receive(s);
        assert_delivered(s, (int)(joins_ns / (20 * MS)) + 1, 150);
    }
}

static void numbers_wrap(const test_scheme *scheme)
{
    for (uint32_t before_wrap = 1; before_wrap < 700; before_wrap = before_wrap * 2 + 1) {
        g_autoptr(scenario) s = stream_of(scheme, 200);

        s->rx.ordered = before_wrap > 4;
        for (unsigned i = 0; i < s->wire->len; i++) {
            scenario_renumber(s, wire_at(s, i), -before_wrap);
            wire_at(s, i)->lost = wire_at(s, i)->source % 10 == 5;
        }
        scenario_receive(s);
        assert_all_delivered(s);
        g_assert_cmpuint(s->stats.restarts, ==, 0);
    }
}

static void repair_that_overtakes_source_doubles_nothing(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 200);

    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->time_ns += wire_at(s, i)->source % 20 == 7 ? 400 * MS : 0;
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.recovered, ==, 10);
    g_assert_cmpuint(s->stats.duplicate, ==, 10);
}

static void all_repair_may_come_first(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 300);

    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->time_ns += wire_at(s, i)->source == REPAIR ? 0 : 150 * MS;
    scenario_lose_source(s, 100, 103);
    scenario_receive(s);
    assert_all_delivered(s);
}

static void a_received_packet_overrules_its_bad_twin(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 200);

    scenario_source_on_wire(s, 50)->time_ns += 400 * MS;
    for (unsigned i = 0; i < s->wire->len; i++)
        if (wire_at(s, i)->source == REPAIR && wire_at(s, i)->time_ns < 900 * MS)
            wire_at(s, i)->data[30] ^= 1 + i % 255;
    scenario_lose_source(s, 180, 181);
    scenario_receive(s);
    g_assert_cmpuint(s->wrong + s->stats.invalid, >, 0);
    g_assert_false(sent_at(s, 50)->recovered);
    s->wrong = 0;
    assert_all_delivered(s);
}

static void duplicates_are_counted_and_dropped(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 100);
    const unsigned originals = s->wire->len;

    for (unsigned i = 0; i < originals; i++)
        scenario_copy(s, wire_at(s, i), wire_at(s, i)->time_ns + (i % 3) * MS);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.duplicate, ==, originals);
}

static void a_packet_that_repair_overtook_is_told_from_a_loss(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 300);

    scenario_lose_source(s, 100, 103);
    scenario_source_on_wire(s, 200)->time_ns += 450 * MS;
    scenario_copy(s, scenario_source_on_wire(s, 200), 2460 * MS);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.recovered, ==, 4);
    g_assert_cmpuint(s->stats.overtaken, ==, 1);
}

static void an_impossible_length_is_counted_and_dropped(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 300);
    const unsigned header_bytes = scheme->header_bytes;

    for (unsigned i = 0; i < s->wire->len; i++)
        if (wire_at(s, i)->source == REPAIR && wire_at(s, i)->time_ns < 1200 * MS)
            wire_at(s, i)->data[header_bytes + 1] ^= 0x80 | g_rand_int(s->rand);
    scenario_lose_source(s, 50, 51);
    scenario_lose_source(s, 250, 251);
    scenario_receive(s);
    assert_delivered(s, 51, 300);
    g_assert_cmpuint(s->stats.invalid, >, 0);
}

static void padding_that_is_not_zero_gives_a_bad_packet_away(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    scenario_set_symbol_bytes(s, 120);
    s->tx.block_k = 20;
    for (int i = 0; i < 20; i++)
        scenario_send(s, 0, i ? 117 : 20);
    scenario_wait(s, BUDGET);
    for (unsigned i = 0; i < s->wire->len; i++)
        for (size_t at = scheme->header_bytes + 100;
             wire_at(s, i)->source == REPAIR && at < wire_at(s, i)->bytes; at += 120)
            wire_at(s, i)->data[at] ^= 1 + g_rand_int(s->rand) % 255;
    scenario_lose_source(s, 0, 1);
    scenario_receive(s);
    g_assert_cmpuint(s->stats.recovered, ==, 0);
    g_assert_cmpuint(s->stats.invalid, >, 0);
}

static void runts_and_noise_never_stop_the_stream(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 400);
    const unsigned originals = s->wire->len;

    for (unsigned i = 0; i < originals && wire_at(s, i)->time_ns < 2000 * MS; i += 3) {
        wire_packet *noise = scenario_copy(s, wire_at(s, i), wire_at(s, i)->time_ns);

        noise->bytes = i % 2 ? noise->bytes : i % 12;
        for (size_t j = 0; j < noise->bytes; j++)
            noise->data[j] = (uint8_t)g_rand_int(s->rand);
    }
    scenario_lose_source(s, 350, 352);
    scenario_receive(s);
    g_assert_cmpuint(s->stats.invalid, >, 0);
    s->wrong = 0;
    assert_all_delivered(s);
}

/* A bit of the payload ID or of the other end is flipped, or the packet is cut short. */
static void damage(scenario *s, wire_packet *p)
{
    const size_t at = g_rand_boolean(s->rand) ? (size_t)g_rand_int_range(s->rand, 0, 20)
                                              : p->bytes - g_rand_int_range(s->rand, 1, 9);

    if (g_rand_int_range(s->rand, 0, 4))
        p->data[at] ^= 1 << g_rand_int_range(s->rand, 0, 8);
    else
        p->bytes = g_rand_int_range(s->rand, 0, (int)p->bytes);
}

static void all_is_well_two_budgets_after_damage(const test_scheme *scheme)
{
    for (guint32 seed = 0; seed < (SANITIZED ? 5 : 60); seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        g_rand_set_seed(s->rand, seed);
        s->rx.ordered = seed % 2;
        for (int n = 0; n < 400; n++) {
            scenario_send(s, 0, g_rand_int_range(s->rand, 40, 440));
            scenario_wait(s, 10 * MS);
        }
        scenario_wait(s, BUDGET);
        for (unsigned i = 0; i < s->wire->len; i++) {
            wire_packet *p = wire_at(s, i);

            p->lost = p->source % 25 == 7;
            if (p->time_ns > 500 * MS && p->time_ns < 2500 * MS &&
                !g_rand_int_range(s->rand, 0, 20))
                damage(s, p);
        }
        scenario_receive(s);
        for (int n = 250 + 2 * 48; n < 400; n++)
            if (sent_at(s, n)->deliveries != 1)
                g_error("seed %u: packet %d came %u times", seed, n, sent_at(s, n)->deliveries);
    }
}

/* The damage is in the middle of the symbols, so a solution looks right until it is checked. */
static void nothing_is_recovered_once_repair_has_failed_three_times(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));

    s->tx.block_k = 10;
    s->tx.block_n = 11;
    for (int n = 0; n < 200; n++) {
        scenario_send(s, 0, 100);
        scenario_wait(s, 10 * MS);
    }
    for (unsigned i = 0; i < s->wire->len; i++) {
        wire_packet *p = wire_at(s, i);

        if (p->source == REPAIR && read_be(p->data, 3) >= 10)
            p->data[read_be(p->data, 3) < 13 ? 6 + 1 : 6 + 50] ^= 0x80;
        p->lost = p->source > 100 && p->source % 10 == 3;
    }
    scenario_receive(s);
    g_assert_cmpuint(s->stats.code_mismatches, ==, 3);
    g_assert_cmpuint(s->stats.recovered + s->wrong, ==, 0);
}

static void a_doubtful_packet_is_passed_only_if_asked_for(const test_scheme *scheme)
{
    for (int passes = 0; passes <= 1; passes++) {
        g_autoptr(scenario) s = stream_of(scheme, 400);

        s->rx.passes_doubtful = passes;
        for (unsigned i = 0; i < s->wire->len; i++)
            wire_at(s, i)->time_ns += wire_at(s, i)->source == REPAIR ? 475 * MS : 0;
        scenario_lose_source(s, 239, 240);
        scenario_receive(s);
        g_assert_cmpuint(sent_at(s, 239)->deliveries, ==, passes);
        g_assert_cmpuint(s->stats.late + s->wrong, ==, !passes);
    }
}

static void repair_past_the_budget_is_counted_late(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 400);

    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->time_ns += wire_at(s, i)->source == REPAIR ? 500 * MS : 0;
    scenario_lose_source(s, 250, 251);
    scenario_receive(s);
    g_assert_cmpuint(sent_at(s, 250)->deliveries, ==, 0);
    g_assert_cmpuint(s->stats.late, ==, 1);
}

static void ordered_holds_packets_no_longer_than_the_budget(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 500);

    s->rx.ordered = true;
    scenario_lose_source(s, 50, 53);
    scenario_fade(s, 2000 * MS, 3000 * MS);
    scenario_source_on_wire(s, 400)->time_ns += 25 * MS;
    scenario_receive(s);
    assert_delivered(s, 0, 200);
    assert_delivered(s, 300, 500);
    assert_in_order(s);
    /* Only repair tells where a Raptor block ends. */
    for (int i = 0; i < 48; i++)
        g_assert_cmpint(sent_at(s, i)->delivered_ns - sent_at(s, i)->time_ns, <=,
                        scheme_is_a_raptor(scheme) ? 10 * MS : 0);
}

static void a_symbol_size_that_is_too_small_plays_no_garbage(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 1000);

    s->rx.symbol_bytes = 360;
    for (int lost = 5; lost < 1000; lost += 10)
        scenario_lose_source(s, lost, lost + 1);
    scenario_receive(s);
    assert_delivered(s, 0, 0);
    g_assert_cmpuint(s->stats.received, ==, 900);
    g_assert_cmpuint(s->stats.size_mismatches, >=, 3);
}

static uint64_t arithmetic_for(const test_scheme *scheme, int packets, int lost)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    /* It is cut before the end: a short Reed-Solomon block looks like one with losses. */
    scenario_stream(s, packets);
    scenario_lose_source(s, 100, 100 + lost);
    arithmetic_bytes = 0;
    scenario_receive(s);
    return arithmetic_bytes;
}

static void no_loss_costs_no_arithmetic_once_the_size_is_known(const test_scheme *scheme)
{
    const uint64_t to_check_the_size = arithmetic_for(scheme, 50, 0);

    g_assert_cmpuint(arithmetic_for(scheme, 300, 0), ==, to_check_the_size);
    g_assert_cmpuint(arithmetic_for(scheme, 300, 1), >, to_check_the_size);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_ANY_FRAMING_TEST(received_packets_go_out_at_once);
    ADD_ANY_FRAMING_TEST(a_fade_is_repaired);
    ADD_ANY_FRAMING_TEST(the_first_packets_are_recovered);
    ADD_ANY_FRAMING_TEST(the_last_packet_before_a_pause_is_recovered);
    ADD_ANY_FRAMING_TEST(the_first_packet_after_a_pause_is_not_taken_for_late);
    ADD_SCHEME_TEST(every_size_and_flow_is_recovered);
    ADD_ANY_FRAMING_TEST(recovery_resumes_after_5000_lost_packets);
    ADD_ANY_FRAMING_TEST(a_late_joiner_delivers_from_its_first_packet);
    ADD_SCHEME_TEST(numbers_wrap);
    ADD_ANY_FRAMING_TEST(a_late_joiner_recovers_nothing_past_the_budget);
    ADD_ANY_FRAMING_TEST(all_is_well_two_budgets_after_damage);
    ADD_TEST(nothing_is_recovered_once_repair_has_failed_three_times);
    ADD_ANY_FRAMING_TEST(repair_that_overtakes_source_doubles_nothing);
    ADD_ANY_FRAMING_TEST(all_repair_may_come_first);
    ADD_ANY_FRAMING_TEST(a_received_packet_overrules_its_bad_twin);
    ADD_ANY_FRAMING_TEST(duplicates_are_counted_and_dropped);
    ADD_ANY_FRAMING_TEST(a_packet_that_repair_overtook_is_told_from_a_loss);
    ADD_ANY_FRAMING_TEST(an_impossible_length_is_counted_and_dropped);
    ADD_ANY_FRAMING_TEST(padding_that_is_not_zero_gives_a_bad_packet_away);
    ADD_ANY_FRAMING_TEST(runts_and_noise_never_stop_the_stream);
    ADD_ANY_FRAMING_TEST(a_doubtful_packet_is_passed_only_if_asked_for);
    ADD_ANY_FRAMING_TEST(repair_past_the_budget_is_counted_late);
    ADD_ANY_FRAMING_TEST(ordered_holds_packets_no_longer_than_the_budget);
    add_scheme_test("reed-solomon", "a_symbol_size_that_is_too_small_plays_no_garbage",
                    a_symbol_size_that_is_too_small_plays_no_garbage);
    ADD_ANY_FRAMING_TEST(no_loss_costs_no_arithmetic_once_the_size_is_known);
    return g_test_run();
}
