/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Restarts, strays, late copies and second senders: the table in docs/reference/receiver.md. */
#include "scenario.h"

static void a_restarted_sender_is_followed(const test_scheme *scheme)
{
    static const int lives[] = { 3, 20, 60, 150, 2000 };

    for (unsigned i = 0; i < 8 * G_N_ELEMENTS(lives); i += SANITIZED ? 5 : 1) {
        const int life = lives[i / 8];
        g_autoptr(scenario) s = scenario_new(scheme);

        s->rx.ordered = i & 1;
        scenario_stream(s, life);
        scenario_wait(s, i & 2 ? 3 * BUDGET : 0);
        scenario_restart(s);
        scenario_stream(s, 150);
        scenario_wait(s, BUDGET);
        /* The old stream leaves a hole where new symbols could be mistaken for old ones. */
        scenario_lose_source(s, life - 1, life);
        scenario_lose_source(s, life, life + (i & 4 && life > 3));
        scenario_lose_source(s, life + 48, life + 50);
        scenario_receive(s);
        assert_delivered(s, life + 1, life + 150);
        g_assert_cmpuint(s->stats.restarts, ==, 1);
    }
}

static void one_stray_packet_resets_nothing(const test_scheme *scheme)
{
    static const uint32_t offsets[] = { 3, 40, 200, 3000, 30000, -100, -400, -20000 };

    for (unsigned i = 0; i < 4 * G_N_ELEMENTS(offsets); i += SANITIZED ? 3 : 1) {
        g_autoptr(scenario) s = stream_of(scheme, 300);
        const wire_packet *model =
            i & 1 ? scenario_repair_after(s, 1000 * MS) : scenario_source_on_wire(s, 100);
        wire_packet *stray = scenario_copy(s, model, 1015 * MS);

        s->rx.ordered = i & 2;
        scenario_renumber(s, stray, offsets[i / 4]);
        stray->data[20] ^= 1;
        scenario_lose_source(s, 200, 202);
        if (i / 4 >= 3)
            scenario_lose_source(s, 101, 102);
        scenario_receive(s);
        g_assert_cmpuint(s->wrong, <=, 1);
        s->wrong = 0;
        assert_delivered(s, i / 4 ? 0 : 104, 300);
        g_assert_cmpuint(s->stats.restarts, ==, 0);
    }
}

/* Frames of so many packets, 40 ms apart. */
static void send_frames(scenario *s, int frames, int packets)
{
    for (int n = 0; n < frames * packets; n++) {
        scenario_send(s, 0, g_rand_int_range(s->rand, 400, 601));
        scenario_wait(s, (n + 1) % packets ? 0 : 40 * MS);
    }
}

static void a_copy_that_comes_much_later_doubles_nothing(const test_scheme *scheme)
{
    static const int64_t lags_ms[] = { 1000, 1500, 1520, 5010 };

    for (unsigned i = 0; i < 16 * G_N_ELEMENTS(lags_ms); i += SANITIZED ? 7 : 1) {
        const int64_t lag_ns = lags_ms[i / 16] * MS,
                      join_ns = i & 8 ? lag_ns + (100 + i % 5 * 9) * MS : 0;
        const int packets = i & 4 ? 8 : 1;
        g_autoptr(scenario) s = scenario_new(scheme);

        s->rx.ordered = i & 1;
        send_frames(s, (int)(lag_ns / 20 / MS) + 100, packets);
        scenario_wait(s, BUDGET);
        for (unsigned n = 0, originals = s->wire->len; n < originals; n++)
            scenario_copy(s, wire_at(s, n), wire_at(s, n)->time_ns + lag_ns);
        for (unsigned n = 0; n < s->wire->len; n++)
            wire_at(s, n)->lost = i & 2 && !g_rand_int_range(s->rand, 0, 50);
        scenario_fade(s, 0, join_ns);
        scenario_receive(s);
        g_assert_cmpuint(s->wrong, ==, 0);
        for (int n = 0, count = (int)s->sent->len; n < count; n++) {
            const bool settled = n >= count - 50 * packets && n < count - 2 * packets;

            if (sent_at(s, n)->deliveries > 1 || (settled && !sent_at(s, n)->deliveries))
                g_error("case %u: packet %d came %u times", i, n, sent_at(s, n)->deliveries);
        }
    }
}

/* Push-to-talk. The copy of the very first burst looks like a restart, and is left out. */
static void bursts_that_come_again_in_the_pauses_double_nothing(const test_scheme *scheme)
{
    for (int64_t pause_ms = 1000; pause_ms <= 3000; pause_ms += 2000) {
        g_autoptr(scenario) s = scenario_new(scheme);

        for (int burst = 0; burst < 10; burst++) {
            send_frames(s, 25, 2);
            scenario_wait(s, pause_ms * MS);
        }
        for (unsigned n = 0, originals = s->wire->len; n < originals; n++)
            scenario_copy(s, wire_at(s, n), wire_at(s, n)->time_ns + 1500 * MS);
        scenario_receive(s);
        for (int n = 50; n < 500; n++)
            g_assert_cmpuint(sent_at(s, n)->deliveries, ==, 1);
    }
}

/* With no pause, nothing tells its first packet from a late copy. */
static void a_sender_may_start_over_with_the_same_packets(const test_scheme *scheme)
{
    for (int pause = 0; pause <= 1; pause++) {
        g_autoptr(scenario) s = stream_of(scheme, 300);
        const int64_t again_ns = (pause ? 5000 : 3000) * MS;

        scenario_fade(s, 3000 * MS, MCFEC_NEVER);
        for (unsigned n = 0, originals = s->wire->len; n < originals; n++)
            scenario_copy(s, wire_at(s, n), wire_at(s, n)->time_ns + again_ns);
        scenario_receive(s);
        for (int n = !pause; n < 300; n++)
            g_assert_cmpuint(sent_at(s, n)->deliveries, ==, 2);
        g_assert_cmpuint(s->stats.restarts, ==, 1);
    }
}

static void lose_at_random(scenario *s, int percent)
{
    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->lost = g_rand_int_range(s->rand, 0, 100) < percent;
}

/* RTP of one length, so that a wrong solution has the right length and padding. */
static void talk(scenario *s, int packets)
{
    for (int n = 0; n < packets; n++) {
        scenario_send(s, 0, 72);
        scenario_wait(s, 20 * MS);
    }
}

static void a_tap_of_the_key_is_not_mixed_with_the_next_talk(const test_scheme *scheme)
{
    for (guint32 seed = 0; seed < (SANITIZED ? 6 : 60); seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        const int tap = 1 + (int)seed % 3;

        g_rand_set_seed(s->rand, seed);
        s->rx.ordered = seed & 4;
        talk(s, tap);
        scenario_wait(s, g_rand_int_range(s->rand, 1000, 4000) * MS);
        scenario_restart(s);
        s->ssrc += seed & 8;
        talk(s, 40);
        scenario_wait(s, BUDGET);
        lose_at_random(s, 10);
        scenario_lose_source(s, tap, tap + (seed & 16 ? tap : 0));
        scenario_receive(s);
        assert_delivered(s, 0, 0);
        g_assert_cmpuint(s->stats.size_mismatches + s->stats.code_mismatches, ==, 0);
    }
}

/* The new sender's numbers go on from the old one's, and no silence lies between them. */
static void repair_shows_a_new_sender_whose_first_packet_is_lost(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    talk(s, 1);
    scenario_wait(s, BUDGET);
    scenario_restart(s);
    talk(s, 100);
    scenario_wait(s, BUDGET);
    scenario_lose_source(s, 1, 2);
    for (int lost = 6; lost < 100; lost += 7)
        scenario_lose_source(s, lost, lost + 1);
    scenario_receive(s);
    assert_delivered(s, 60, 101);
}

/* Moves the second scenario's packets into the first. */
static void merge(scenario *s, scenario *other)
{
    for (unsigned i = 0; i < other->wire->len; i++) {
        wire_packet *p = scenario_copy(s, wire_at(other, i), wire_at(other, i)->time_ns);

        p->source += p->source == REPAIR ? 0 : (int)s->sent->len;
    }
    for (unsigned i = 0; i < other->sent->len; i++) {
        sent_packet p = *sent_at(other, (int)i);

        p.earlier = -1;
        g_bytes_ref(p.payload);
        g_array_append_val(s->sent, p);
        g_hash_table_insert(s->latest, p.payload, GUINT_TO_POINTER(s->sent->len));
    }
}

static void two_senders_on_one_port_are_not_mixed(const test_scheme *scheme)
{
    for (guint32 seed = 0; seed < (SANITIZED ? 4 : 32); seed++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        g_autoptr(scenario) other = scenario_new(scheme);

        g_rand_set_seed(s->rand, seed + 2);
        other->now_ns = (int64_t)(seed / 2 * (seed / 2)) * 7 * MS + 3 * MS;
        other->ssrc += seed % 2;
        talk(s, 250);
        talk(other, 60);
        merge(s, other);
        for (unsigned i = 0; i < s->wire->len; i++)
            wire_at(s, i)->lost = wire_at(s, i)->source % 9 == 4;
        scenario_receive(s);
        assert_delivered(s, 200, 230);
        for (int n = 0; n < 310; n++)
            g_assert_cmpuint(sent_at(s, n)->deliveries, >=, n % 9 != 4);
    }
}

static void a_restart_with_a_second_path_doubles_nothing(const test_scheme *scheme)
{
    for (int64_t lag_ns = 300 * MS; lag_ns <= 3000 * MS; lag_ns += 900 * MS) {
        g_autoptr(scenario) s = scenario_new(scheme);

        talk(s, 170);
        scenario_restart(s);
        talk(s, 280);
        for (unsigned n = 0, originals = s->wire->len; n < originals; n++)
            scenario_copy(s, wire_at(s, n), wire_at(s, n)->time_ns + lag_ns);
        /* Repair must be back at work once the second path has restarted too. */
        scenario_lose_source(s, 400, 402);
        scenario_receive(s);
        assert_all_delivered(s);
        /* A table cannot tell the old sender's repair from the new one's, if they have one SSRC. */
        g_assert_cmpuint(s->stats.restarts, >=, 1);
        g_assert_cmpuint(s->stats.restarts, <=, g_str_equal(scheme->name, "rlc-rtp") ? 2 : 1);
    }
}

static void one_late_copy_of_the_first_packet_is_no_restart(const test_scheme *scheme)
{
    for (int packets = 50; packets <= 300; packets += 250) {
        g_autoptr(scenario) s = stream_of(scheme, packets);

        scenario_copy(s, scenario_source_on_wire(s, 0), 2005 * MS);
        scenario_copy(s, scenario_source_on_wire(s, 0), 2200 * MS);
        scenario_receive(s);
        assert_all_delivered(s);
        g_assert_cmpuint(s->stats.restarts, ==, 0);
        g_assert_cmpuint(s->stats.duplicate, ==, 2);
    }
}

/* Two flows on two sockets are read in either order. */
static void passing_the_last_talkers_place_out_of_order_costs_nothing(const test_scheme *scheme)
{
    for (int length = 60; length < 90; length += SANITIZED ? 7 : 1) {
        g_autoptr(scenario) s = scenario_new(scheme);

        talk(s, length);
        scenario_wait(s, 3 * BUDGET);
        scenario_restart(s);
        for (int frame = 0; frame < 40; frame++) {
            const int first = (int)s->sent->len;

            for (int n = 0; n < 4; n++)
                scenario_send(s, 0, 72);
            for (int n = 0; frame && n < 2; n++)
                scenario_source_on_wire(s, first + n)->time_ns += MS / 2;
            scenario_lose_source(s, first + 3, first + 3 + (frame % 3 == 2));
            scenario_wait(s, 40 * MS);
        }
        scenario_wait(s, BUDGET);
        scenario_receive(s);
        assert_all_delivered(s);
    }
}

/* A second of video that begins with a key frame, and sound in flow 1. */
static void talk_with_video(scenario *s)
{
    for (int frame = 0; frame < 25; frame++) {
        for (int n = 0; n < (frame ? 2 : 80); n++)
            scenario_send(s, 0, 600);
        scenario_send(s, 1, 72);
        scenario_wait(s, 40 * MS);
    }
}

static void sound_may_overtake_each_talkers_key_frame(const test_scheme *scheme)
{
    for (int variant = 0; variant < 4; variant++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->rx.ordered = variant & 1;
        for (int talker = 0; talker < 3; talker++) {
            const int first = (int)s->sent->len;

            scenario_restart(s);
            talk_with_video(s);
            scenario_wait(s, 3 * BUDGET);
            scenario_lose_source(s, first + 120, first + 122);
        }
        for (unsigned i = 0; i < s->wire->len; i++)
            if (wire_at(s, i)->source == REPAIR || wire_at(s, i)->flow == variant / 2)
                wire_at(s, i)->time_ns += 100 * MS;
        scenario_receive(s);
        assert_all_delivered(s);
        g_assert_cmpuint(s->stats.restarts, ==, 2);
        g_assert_cmpuint(s->stats.lost + s->stats.late, ==, 0);
    }
}

static void a_new_talkers_first_packet_is_recovered_in_order(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    s->rx.ordered = true;
    talk(s, 100);
    scenario_wait(s, 3 * BUDGET);
    scenario_restart(s);
    talk(s, 100);
    scenario_wait(s, BUDGET);
    scenario_lose_source(s, 100, 101);
    scenario_receive(s);
    assert_all_delivered(s);
}

/* It then reads all the repair before any of the source packets. */
static void a_reader_that_stalls_sees_no_restart(const test_scheme *scheme)
{
    for (int64_t from_ms = 1500; from_ms < 1750; from_ms += SANITIZED ? 90 : 30) {
        g_autoptr(scenario) s = stream_of(scheme, 300);

        for (unsigned i = 0; i < s->wire->len; i++) {
            wire_packet *p = wire_at(s, i);

            if (p->time_ns >= from_ms * MS && p->time_ns <= (from_ms + 600) * MS)
                p->time_ns = (from_ms + 600) * MS + (p->source != REPAIR);
        }
        scenario_receive(s);
        g_assert_cmpuint(s->stats.restarts + s->stats.lost + s->wrong, ==, 0);
    }
}

static void talkers_in_turn_have_true_counts(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    for (int talker = 0; talker < 6; talker++) {
        scenario_restart(s);
        s->ssrc++;
        talk(s, 50);
        scenario_wait(s, 2 * BUDGET + talker * (100 * MS));
        scenario_lose_source(s, 50 * talker + 20, 50 * talker + 22);
    }
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.duplicate + s->stats.invalid + s->stats.late, ==, 0);
    g_assert_cmpuint(s->stats.repaired, ==, 12);
    g_assert_cmpuint(s->stats.lost, ==, 0);
    g_assert_cmpuint(s->stats.size_mismatches + s->stats.code_mismatches, ==, 0);
    /* A Raptor code's repair has no numbering of its own, and a new SSRC is a new stream. */
    g_assert_cmpuint(s->stats.restarts, ==,
                     scheme_has_trailers(scheme) || !scheme_has_blocks(scheme) ? 5 : 0);
}

/* None of the new numbers was used before, so no packet conflicts with another. */
static void numbers_that_jump_back_are_a_restart(const test_scheme *scheme)
{
    for (int back = 120; back < 20000; back *= 4) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->rx.ordered = true;
        scenario_stream(s, 100);
        s->sequences[0] -= back + 100;
        scenario_stream(s, 100);
        scenario_receive(s);
        assert_all_delivered(s);
        g_assert_cmpuint(s->stats.restarts, ==, 1);
    }
}

/* It has the number of a recent packet, and then the repair of its own sender follows. */
static void repair_that_follows_a_stray_is_not_used(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    g_autoptr(scenario) other = scenario_new(scheme);

    g_rand_set_seed(other->rand, 2);
    other->now_ns = 70 * MS;
    talk(s, 3);
    talk(other, 3);
    scenario_wait(other, BUDGET);
    merge(s, other);
    for (unsigned i = 0; i < s->wire->len; i++) {
        wire_packet *p = wire_at(s, i);

        p->lost = p->source == REPAIR ? p->time_ns < 70 * MS : p->source == 1 || p->source > 3;
    }
    scenario_receive(s);
    assert_delivered(s, 2, 4);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_ANY_FRAMING_TEST(a_restarted_sender_is_followed);
    ADD_ANY_FRAMING_TEST(one_stray_packet_resets_nothing);
    ADD_ANY_FRAMING_TEST(a_copy_that_comes_much_later_doubles_nothing);
    ADD_ANY_FRAMING_TEST(bursts_that_come_again_in_the_pauses_double_nothing);
    ADD_ANY_FRAMING_TEST(a_sender_may_start_over_with_the_same_packets);
    ADD_ANY_FRAMING_TEST(a_tap_of_the_key_is_not_mixed_with_the_next_talk);
    ADD_ANY_FRAMING_TEST(repair_shows_a_new_sender_whose_first_packet_is_lost);
    ADD_ANY_FRAMING_TEST(two_senders_on_one_port_are_not_mixed);
    ADD_ANY_FRAMING_TEST(a_restart_with_a_second_path_doubles_nothing);
    ADD_ANY_FRAMING_TEST(one_late_copy_of_the_first_packet_is_no_restart);
    ADD_ANY_FRAMING_TEST(passing_the_last_talkers_place_out_of_order_costs_nothing);
    ADD_SCHEME_TEST(sound_may_overtake_each_talkers_key_frame);
    ADD_SCHEME_TEST(a_new_talkers_first_packet_is_recovered_in_order);
    ADD_ANY_FRAMING_TEST(a_reader_that_stalls_sees_no_restart);
    ADD_ANY_FRAMING_TEST(talkers_in_turn_have_true_counts);
    ADD_RTP_TEST(numbers_that_jump_back_are_a_restart);
    ADD_ANY_FRAMING_TEST(repair_that_follows_a_stray_is_not_used);
    return g_test_run();
}
