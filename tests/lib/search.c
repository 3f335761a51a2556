/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Receivers that are not told the symbol size, or whose sender changes it. */
#include "scenario.h"
#include "util/util.h"

static void lose_every(scenario *s, int step, int first, int end)
{
    for (int lost = first; lost < end; lost += step)
        scenario_lose_source(s, lost, lost + 1);
}

static void assert_untroubled(const scenario *s)
{
    g_assert_cmpuint(s->stats.restarts + s->stats.invalid + s->stats.late, ==, 0);
    g_assert_cmpuint(s->stats.size_mismatches + s->stats.code_mismatches, ==, 0);
}

static void any_guess_leads_to_the_size(const test_scheme *scheme)
{
    static const unsigned sizes[] = { 32, 60, 119, 120, 121, 240, 360, 603 };

    for (unsigned i = 0; i < G_N_ELEMENTS(sizes) * G_N_ELEMENTS(sizes); i++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.symbol_bytes = sizes[i / G_N_ELEMENTS(sizes)];
        s->rx.symbol_bytes = sizes[i % G_N_ELEMENTS(sizes)];
        s->tx.code_rate = 0.4;
        s->rx.ordered = i % 3 == 0;
        scenario_stream(s, 150);
        scenario_wait(s, BUDGET);
        lose_every(s, 10, 9, 150);
        scenario_receive(s);
        assert_all_delivered(s);
        assert_untroubled(s);
        g_assert_cmpuint(s->stats.symbol_bytes, ==, s->tx.symbol_bytes);
    }
}

/* At that size the receiver has no room for all that comes before the first repair. */
static void the_largest_guess_doubles_nothing(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->rx.symbol_bytes = MCFEC_MAX_SYMBOL_BYTES;
    s->tx.code_rate = 0.3;
    for (int n = 0; n < 60; n++)
        scenario_send(s, 0, 1400);
    scenario_stream(s, 150);
    scenario_wait(s, BUDGET);
    scenario_lose_source(s, 180, 182);
    scenario_receive(s);
    assert_all_delivered(s);
}

/* Their numbers fit any size, and the zeros after them hide a wrong solution. */
static void packets_of_one_symbol_leave_it_to_arithmetic(const test_scheme *scheme)
{
    static const unsigned guesses[] = { 40, 60, 120, 480, 1000 };

    for (unsigned i = 0; i < 20 * G_N_ELEMENTS(guesses); i++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        g_rand_set_seed(s->rand, i);
        s->tx.symbol_bytes = 240;
        s->tx.code_rate = 0.25;
        s->rx.symbol_bytes = guesses[i % G_N_ELEMENTS(guesses)];
        for (int n = 0; n < 150; n++) {
            scenario_send(s, 0, 33);
            scenario_wait(s, 20 * MS);
        }
        scenario_wait(s, BUDGET);
        scenario_lose_source(s, 0, (int)i % 4);
        lose_every(s, 7, 6, 150);
        scenario_receive(s);
        assert_delivered(s, 50, 150);
    }
}

/* Half the size fits such packets' numbers better than the true one. */
static void the_loss_of_every_other_packet_does_not_mislead(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    scenario_set_symbol_bytes(s, 120);
    s->tx.code_rate = 0.3;
    for (int n = 0; n < 300; n++) {
        scenario_send(s, 0, 477);
        scenario_wait(s, 10 * MS);
    }
    scenario_wait(s, BUDGET);
    lose_every(s, 2, 1, 300);
    scenario_receive(s);
    assert_delivered(s, 0, 300);
}

static void nothing_recovered_is_delivered_on_a_guess(void)
{
    for (unsigned kept = 1; kept <= 2; kept++) {
        g_autoptr(scenario) s = scenario_new(scheme_named("rlc"));

        scenario_send(s, 0, 50);
        scenario_wait(s, BUDGET);
        for (unsigned i = 0; i < s->wire->len; i++)
            wire_at(s, i)->lost = i == 0 || i > kept;
        scenario_receive(s);
        g_assert_cmpuint(s->stats.repair, ==, kept);
        g_assert_cmpuint(sent_at(s, 0)->deliveries, ==, kept - 1);
    }
}

static void a_first_message_stands_the_loss_of_two_repair_packets(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("rlc"));

    scenario_send(s, 0, 50);
    scenario_wait(s, BUDGET);
    for (unsigned i = 0; i < 3; i++)
        wire_at(s, i)->lost = true;
    scenario_receive(s);
    assert_all_delivered(s);
}

/* An equation of a term or two, or of zeros, can hold at a wrong size. */
static void a_thin_code_proves_no_wrong_size(const test_scheme *scheme)
{
    for (unsigned seed = 0; seed < 400; seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        g_rand_set_seed(s->rand, seed);
        s->tx.symbol_bytes = seed % 2 ? 480 : 240;
        s->tx.density = seed % 8 / 2;
        for (int n = 0; n < 40; n++) {
            scenario_send(s, 0, g_rand_int_range(s->rand, 100, 500));
            scenario_wait(s, 10 * MS);
        }
        scenario_wait(s, BUDGET);
        for (unsigned i = 0; i < s->wire->len; i++)
            wire_at(s, i)->lost = g_rand_int_range(s->rand, 0, 10) < 3;
        scenario_receive(s);
        assert_delivered(s, 0, 0);
    }
}

static void repair_that_was_cut_short_doubles_nothing(const test_scheme *scheme)
{
    for (unsigned seed = 0; seed < 20; seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        g_rand_set_seed(s->rand, seed);
        scenario_stream(s, 250);
        for (unsigned i = 0, cut = 0; i < s->wire->len; i++) {
            wire_packet *p = wire_at(s, i);

            if (p->source == REPAIR && p->time_ns >= 1000 * MS && cut++ < 4)
                p->bytes--;
            else
                p->lost = g_rand_int_range(s->rand, 0, 5) == 0;
        }
        scenario_receive(s);
        assert_delivered(s, 0, 0);
        g_assert_cmpuint(s->stats.symbol_bytes, ==, s->tx.symbol_bytes);
    }
}

/* Another maker's sender may change to a multiple, with or without starting its numbers over. */
static void a_change_by_any_sender_is_followed(const test_scheme *scheme)
{
    static const unsigned changes[][2] = { { 120, 240 }, { 240, 120 }, { 60, 603 }, { 603, 67 } };

    for (unsigned i = 0; i < 4 * G_N_ELEMENTS(changes); i++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        const wire_field number = scheme->trailer_number;

        s->tx.symbol_bytes = changes[i / 4][0];
        s->tx.code_rate = 0.4;
        s->rx.ordered = i & 1;
        scenario_stream(s, 101);
        scenario_wait(s, BUDGET);

        const wire_packet last = *scenario_source_on_wire(s, 100);
        const uint32_t next =
            read_be(last.data + last.bytes - 4 + number.offset, number.bytes) +
            (scheme_has_blocks(scheme) ? 1 : (last.bytes - 2) / s->tx.symbol_bytes + 1);
        const unsigned first_new = s->wire->len;
        s->tx.symbol_bytes = changes[i / 4][1];
        scenario_restart(s);
        scenario_stream(s, 150);
        scenario_wait(s, BUDGET);
        for (unsigned n = first_new; i & 2 && n < s->wire->len; n++)
            scenario_renumber(s, wire_at(s, n), next);
        lose_every(s, 10, 8, 251);
        scenario_receive(s);
        assert_delivered(s, 120, 251);
        g_assert_cmpuint(s->stats.symbol_bytes, ==, changes[i / 4][1]);
        g_assert_cmpuint(s->stats.restarts, ==, !(i & 2));
    }
}

static void send_steadily(scenario *s, int packets, int64_t step_ns)
{
    for (int n = 0; n < packets; n++) {
        scenario_send(s, 0, s->sent->len % 9 ? 1400 : 300);
        scenario_wait(s, step_ns);
    }
}

/* Sends until the size changes, and for two budgets more. Returns when it did. */
static int64_t send_through_a_change(scenario *s, int64_t step_ns)
{
    const mcfec_sender_stats *stats = mcfec_sender_get_stats(s->sender);

    for (const uint64_t before = stats->resizes; stats->resizes == before;) {
        g_assert_cmpuint(s->sent->len, <, 2000);
        send_steadily(s, 1, step_ns);
    }

    const int64_t changed_ns = s->now_ns - step_ns;
    send_steadily(s, (int)(2 * BUDGET / step_ns), step_ns);
    return changed_ns;
}

/* The fade is nearly the longest that the code can repair in a steady stream. */
static void a_fade_at_a_change_is_repaired(const test_scheme *scheme)
{
    const int64_t fade_ns = (scheme_has_blocks(scheme) ? 70 : 150) * MS;

    for (int i = 0; i < 24; i++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        if (scheme_has_blocks(scheme))
            scenario_set_symbol_bytes(s, 32);
        s->tx.auto_symbol_size = s->tx.auto_density = true;
        s->rx.ordered = i & 1;
        send_steadily(s, 30, 20 * MS);

        int64_t changed_ns = send_through_a_change(s, 2 * MS);
        if (i & 2)
            changed_ns = send_through_a_change(s, 25 * MS);
        scenario_wait(s, BUDGET);

        const int64_t from_ns = changed_ns + (1 - i / 4) * fade_ns / 3;
        scenario_fade(s, from_ns, from_ns + fade_ns);
        scenario_receive(s);
        assert_all_delivered(s);
        assert_untroubled(s);
        g_assert_cmpuint(s->stats.recovered, >=, 2);
    }
}

static void repair_under_a_bitrate_goes_to_both_sides_of_a_change(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    if (scheme_has_blocks(scheme))
        scenario_set_symbol_bytes(s, 32);
    s->tx.auto_symbol_size = true;
    s->tx.repair_bitrate = 2000000;
    send_steadily(s, 30, 20 * MS);

    const int64_t changed_ns = send_through_a_change(s, 4 * MS);
    scenario_fade(s, changed_ns - 30 * MS, changed_ns + 30 * MS);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(8 * scenario_bytes(s, true, changed_ns - BUDGET, changed_ns + BUDGET), <,
                     2 * 480 * 2000 * 105 / 100);
}

/* The first repair of each block comes before its last packets, so it is tried at only one size. */
static void the_search_ends_though_repair_is_ahead(const test_scheme *scheme)
{
    for (int64_t lag_ns = 50 * MS; lag_ns <= 150 * MS; lag_ns += 50 * MS) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.symbol_bytes = 256;
        s->tx.block_mode = MCFEC_BLOCK_BEGINNING;
        for (int n = 0; n < 2000; n++) {
            scenario_send(s, 0, 72);
            scenario_wait(s, 2 * MS);
        }
        scenario_wait(s, BUDGET);
        for (unsigned i = 0; i < s->wire->len; i++)
            wire_at(s, i)->time_ns += wire_at(s, i)->source == REPAIR ? 0 : lag_ns;
        lose_every(s, 25, 1507, 2000);
        scenario_receive(s);
        g_assert_cmpuint(s->stats.symbol_bytes, ==, 256);
        for (int n = 1507; n < 2000; n += 25)
            g_assert_cmpuint(sent_at(s, n)->deliveries, ==, 1);
    }
}

/* It begins inside the packet before it, as the first of a larger size would. */
static void a_stray_that_looks_like_a_change_of_size_costs_nothing(const test_scheme *scheme)
{
    for (int model = 100; model < 110; model++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.code_rate = 0.7;
        scenario_stream(s, 200);
        scenario_wait(s, BUDGET);

        const wire_packet p = *scenario_source_on_wire(s, model);
        wire_packet *stray = scenario_copy(s, &p, p.time_ns + 1);
        stray->bytes = 24;
        memcpy(stray->data + 20, p.data + p.bytes - 4, 4);
        scenario_renumber(s, stray, 1);
        scenario_lose_source(s, 160, 162);
        scenario_receive(s);
        g_assert_cmpuint(s->wrong--, ==, 1);
        assert_all_delivered(s);
        g_assert_cmpuint(s->stats.symbol_bytes, ==, 120);
        g_assert_cmpuint(s->stats.size_mismatches, ==, 0);
    }
}

static int pick(const scenario *s, int low, int high)
{
    return g_rand_int_range(s->rand, low, high + 1);
}

/* Give a number of rounds in MCFEC_ROUNDS for a longer search. */
static void changes_on_a_bad_network_deliver_nothing_wrong(const test_scheme *scheme)
{
    const char *asked = g_getenv("MCFEC_ROUNDS");
    const unsigned rounds = asked ? g_ascii_strtoull(asked, NULL, 10) : SANITIZED ? 6 : 20;
    uint64_t resizes = 0, lost = 0, recovered = 0;

    for (unsigned seed = 0; seed < rounds; seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        bool in_fade = false;

        g_rand_set_seed(s->rand, seed);
        s->tx.auto_symbol_size = s->tx.auto_density = true;
        s->tx.symbol_bytes = pick(s, 0, 1) ? 8 : 12;
        s->rx.symbol_bytes = pick(s, 4, 200);
        s->rx.ordered = pick(s, 0, 1);
        for (int phase = 0; phase < 4; phase++) {
            const int longest = pick(s, 20, 300),
                      step_ms = phase % 2 ? pick(s, 2, 8) : pick(s, 60, 200);

            for (int n = 0; n < 200; n++) {
                scenario_send(s, 0, pick(s, 0, 3) ? longest : pick(s, 8, longest));
                scenario_wait(s, step_ms * MS);
            }
        }
        scenario_wait(s, BUDGET);
        for (unsigned i = 0, jitter_ms = pick(s, 0, 1) * pick(s, 0, 20); i < s->wire->len; i++) {
            wire_at(s, i)->lost = in_fade = pick(s, 0, 99) < (in_fade ? 70 : 3);
            wire_at(s, i)->time_ns += pick(s, 0, (int)jitter_ms) * MS;
            lost += in_fade && wire_at(s, i)->source != REPAIR;
        }
        scenario_receive(s);
        for (int i = 0; i < (int)s->sent->len; i++)
            if (s->wrong || sent_at(s, i)->deliveries > 1 ||
                (!sent_at(s, i)->deliveries && !scenario_source_on_wire(s, i)->lost &&
                 !s->rx.ordered))
                g_error("seed %u: %u wrong, and packet %d came %u times", seed, s->wrong, i,
                        sent_at(s, i)->deliveries);
        resizes += mcfec_sender_get_stats(s->sender)->resizes;
        recovered += s->stats.recovered;
    }
    g_test_message("%u changes, %u of %u recovered", (unsigned)resizes, (unsigned)recovered,
                   (unsigned)lost);
    g_assert_cmpuint(resizes, >, rounds / 2);
    g_assert_cmpuint(recovered, >, lost * 8 / 10);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_SIZED_TEST(any_guess_leads_to_the_size);
    ADD_SIZED_TEST(the_largest_guess_doubles_nothing);
    ADD_SIZED_TEST(packets_of_one_symbol_leave_it_to_arithmetic);
    ADD_SIZED_TEST(the_loss_of_every_other_packet_does_not_mislead);
    ADD_TEST(nothing_recovered_is_delivered_on_a_guess);
    ADD_TEST(a_first_message_stands_the_loss_of_two_repair_packets);
    add_scheme_test("rlc", "a_thin_code_proves_no_wrong_size", a_thin_code_proves_no_wrong_size);
    ADD_SIZED_TEST(repair_that_was_cut_short_doubles_nothing);
    ADD_SIZED_TEST(a_change_by_any_sender_is_followed);
    ADD_SIZED_TEST(a_fade_at_a_change_is_repaired);
    ADD_SIZED_TEST(repair_under_a_bitrate_goes_to_both_sides_of_a_change);
    ADD_SIZED_TEST(changes_on_a_bad_network_deliver_nothing_wrong);
    add_scheme_test("raptorq", "the_search_ends_though_repair_is_ahead",
                    the_search_ends_though_repair_is_ahead);
    add_scheme_test("rlc", "a_stray_that_looks_like_a_change_of_size_costs_nothing",
                    a_stray_that_looks_like_a_change_of_size_costs_nothing);
    return g_test_run();
}
