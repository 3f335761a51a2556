/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The counts of packets that stayed lost, and of those that repair truly saved. */
#include "scenario.h"

#include <math.h>

static unsigned count_missing(const scenario *s)
{
    unsigned missing = 0;

    for (int i = 0; i < (int)s->sent->len; i++)
        missing += !sent_at(s, i)->deliveries;
    return missing;
}

static void nothing_is_lost_on_a_clear_path(const test_scheme *scheme)
{
    for (int variant = 0; variant < 8; variant++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.enabled = !(variant & 1);
        s->rx.ordered = variant & 2;
        /* Only repair shows that a guess is too large. */
        s->rx.symbol_bytes *=
            variant & 4 && s->tx.enabled && !scheme_has_one_symbol_packets(scheme) ? 3 : 1;
        for (int burst = 1; burst < 6; burst++) {
            scenario_stream(s, 17 * burst);
            scenario_wait(s, burst * (300 * MS));
        }
        scenario_receive(s);
        g_assert_cmpuint(s->stats.lost + s->stats.repaired, ==, 0);
    }
}

static void a_packet_is_repaired_overtaken_or_lost(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 400);

    scenario_lose_source(s, 100, 103);
    scenario_source_on_wire(s, 150)->time_ns += 450 * MS;
    scenario_lose_source(s, 302, 303);
    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->lost |=
            wire_at(s, i)->source == REPAIR && wire_at(s, i)->time_ns > 2900 * MS;
    scenario_receive(s);
    g_assert_cmpuint(s->stats.recovered, ==, 4);
    g_assert_cmpuint(s->stats.repaired, ==, 3);
    g_assert_cmpuint(s->stats.lost, ==, 1);
}

static void a_loss_is_counted_when_its_budget_is_over(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    mcfec_receiver *receiver = mcfec_receiver_new(&s->rx);
    const mcfec_receiver_stats *stats = mcfec_receiver_get_stats(receiver);
    mcfec_packet packet;

    s->tx.enabled = false;
    s->tx.block_k = 20;
    scenario_stream(s, 8);
    for (unsigned i = 0; i < 8; i++)
        if (i != 2 && i != 6)
            mcfec_receiver_push_source(receiver, 0, wire_at(s, i)->data, wire_at(s, i)->bytes,
                                       wire_at(s, i)->time_ns, NULL);
    while (mcfec_receiver_pull(receiver, 30 * MS + BUDGET, &packet))
        g_assert_cmpuint(stats->lost, ==, 0);
    g_assert_false(mcfec_receiver_pull(receiver, 31 * MS + BUDGET, &packet));
    g_assert_cmpuint(stats->lost, ==, 1);
    mcfec_receiver_flush(receiver);
    g_assert_cmpuint(stats->lost, ==, 2);
    mcfec_receiver_free(receiver);
}

/* Fades from a few packets to several blocks, with too little repair for most of them. */
static void the_count_is_exact_by_rtp_and_close_by_trailers(const test_scheme *scheme)
{
    for (int ordered = 0; ordered <= 1; ordered++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->rx.ordered = ordered;
        s->tx.code_rate = 0.9;
        scenario_stream(s, 3000);
        scenario_wait(s, BUDGET);
        for (int64_t from_ms = 2000; from_ms < 28000; from_ms += 1537)
            scenario_fade(s, from_ms * MS, (from_ms + g_rand_int_range(s->rand, 10, 900)) * MS);
        scenario_receive(s);
        g_test_message("%u missing, %u counted", count_missing(s), (unsigned)s->stats.lost);
        g_assert_cmpuint(count_missing(s), >, 500);
        g_assert_cmpfloat(fabs((double)s->stats.lost / count_missing(s) - 1), <=,
                          scheme_has_trailers(scheme) ? 0.05 : 0);
    }
}

static void a_long_outage_is_loss_and_no_restart(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 5400);

    scenario_fade(s, 2000 * MS, 52000 * MS);
    scenario_receive(s);
    g_assert_cmpuint(s->stats.restarts, ==, 0);
    g_assert_cmpfloat(fabs((double)s->stats.lost / count_missing(s) - 1), <, 0.2);
}

static void a_false_number_is_no_loss(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 300);

    scenario_renumber(s, scenario_copy(s, scenario_source_on_wire(s, 150), 1505 * MS),
                      100 + 100 * !scheme_has_blocks(scheme));
    scenario_receive(s);
    g_assert_cmpuint(s->stats.lost + s->stats.restarts, ==, 0);
}

static void packets_that_all_trail_their_repair_are_no_loss(const test_scheme *scheme)
{
    g_autoptr(scenario) s = stream_of(scheme, 300);

    for (int n = 50; n < 300; n++)
        scenario_source_on_wire(s, n)->time_ns += 150 * MS;
    scenario_receive(s);
    g_assert_cmpuint(s->stats.lost + s->stats.repaired + s->stats.restarts, ==, 0);
}

static void the_rest_of_a_short_block_is_no_loss(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));

    s->tx.block_k = 100;
    scenario_stream(s, 10);
    scenario_wait(s, BUDGET);
    scenario_stream(s, 10);
    scenario_wait(s, BUDGET);
    scenario_lose_source(s, 8, 10);
    for (unsigned i = 0, kept = 0; i < s->wire->len; i++)
        if (wire_at(s, i)->source == REPAIR)
            wire_at(s, i)->lost = kept++ > 0;
    scenario_receive(s);
    g_assert_cmpuint(s->stats.lost, <=, count_missing(s));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_ANY_FRAMING_TEST(nothing_is_lost_on_a_clear_path);
    ADD_ANY_FRAMING_TEST(a_packet_is_repaired_overtaken_or_lost);
    ADD_ANY_FRAMING_TEST(a_loss_is_counted_when_its_budget_is_over);
    ADD_ANY_FRAMING_TEST(the_count_is_exact_by_rtp_and_close_by_trailers);
    ADD_ANY_FRAMING_TEST(a_long_outage_is_loss_and_no_restart);
    ADD_ANY_FRAMING_TEST(a_false_number_is_no_loss);
    ADD_ANY_FRAMING_TEST(packets_that_all_trail_their_repair_are_no_loss);
    ADD_TEST(the_rest_of_a_short_block_is_no_loss);
    return g_test_run();
}
