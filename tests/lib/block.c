/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is special to the schemes that have blocks. */
#include "oracle.h"
#include "vectors.h"

#include "frame/block_code.h"

#include <string.h>

/* Decodes one block as a receiver that knows only RFC 6865 would: it needs k symbols. */
static void a_short_reed_solomon_block_decodes_by_the_rfc_alone(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));
    const gf_field field = gf_field_of(&gf256_tables);
    const uint8_t *symbols[8];
    uint16_t esis[8];
    uint8_t adui[103];
    rs_basis basis = { 0 };

    s->tx.block_k = 5;
    s->tx.block_n = 11;
    scenario_send(s, 9, 100);
    scenario_send(s, 0, 40);
    scenario_wait(s, BUDGET);
    g_assert_cmpuint(s->wire->len, ==, 8);
    g_assert_cmpmem(wire_at(s, 1)->data + 40, 6, "\0\0\0\1\0\5", 6);
    for (unsigned i = 0; i < 5; i++) {
        const wire_packet *p = wire_at(s, 3 + i);

        g_assert_cmpuint(p->bytes, ==, 6 + sizeof(adui));
        g_assert_cmpuint(read_be(p->data + 4, 2), ==, 5);
        esis[i] = p->data[3];
        symbols[i] = p->data + 6;
    }
    rs_set_basis(&basis, 5, symbols, esis);
    rs_make_symbols(&field, &basis, &(uint16_t){ 0 }, &(uint8_t *){ adui }, 1, sizeof(adui));
    g_assert_cmpmem(adui, 3, "\x09\0\x64", 3);
    g_assert_cmpmem(adui + 3, 100, wire_at(s, 0)->data, 100);
    rs_make_symbols(&field, &basis, &(uint16_t){ 4 }, &(uint8_t *){ adui }, 1, sizeof(adui));
    g_assert_cmpmem(adui, 3, "\xff\0\0", 3);
}

static void with_n_set_no_esi_reaches_it(void)
{
    for (int packets = 1; packets <= 30; packets++) {
        g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));
        unsigned highest = 0;

        s->tx.block_k = 30;
        s->tx.block_n = 45;
        for (int i = 0; i < packets; i++)
            scenario_send(s, 0, 100);
        scenario_wait(s, BUDGET);
        for (unsigned i = packets; i < s->wire->len; i++)
            highest = MAX(highest, wire_at(s, i)->data[3]);
        /* Repair must first make up for the packets that the block lacks. */
        g_assert_cmpuint(highest, ==, packets < 15 ? 0 : 44);
    }
}

static void raptor_repair_may_have_no_symbol(void)
{
    g_autoptr(scenario) s = stream_of(scheme_named("raptor"), 100);

    scenario_copy(s, scenario_repair_after(s, 0), 300 * MS)->bytes = 6;
    scenario_lose_source(s, 10, 12);
    scenario_receive(s);
    assert_all_delivered(s);
    g_assert_cmpuint(s->stats.invalid, ==, 0);
}

/* 25 frames a second in 3 packets each, which end 200 bytes short of a PDU's end. */
static scenario *video_on_a_bearer(int key_interval)
{
    scenario *s = scenario_new(scheme_named("raptor"));

    s->tx.bearer_bitrate = 796800;
    s->tx.pdu_bytes = 498;
    s->tx.code_rate = 0.6;
    scenario_set_symbol_bytes(s, 16);
    for (int frame = 0; frame < 130; frame++) {
        if (frame && frame % key_interval == 0)
            mcfec_sender_note_key_frame(s->sender, s->now_ns);
        for (int i = 0; i < 3; i++)
            scenario_send(s, 0, i < 2 ? 466 : 266);
        scenario_wait(s, 40 * MS);
    }
    scenario_wait(s, BUDGET);
    return s;
}

static void on_a_bearer_raptor_blocks_keep_to_frames(void)
{
    g_autoptr(scenario) s = video_on_a_bearer(13);
    unsigned blocks = 0;

    for (int i = 0; i < (int)s->sent->len; i++) {
        const wire_packet *p = scenario_source_on_wire(s, i);
        const bool begins_block = !read_be(p->data + p->bytes - 2, 2);

        g_assert_true(i % (3 * 13) ? !begins_block || i % 3 == 0 : begins_block);
        blocks += begins_block;
    }
    g_assert_cmpuint(blocks, ==, 20);
}

static void frequent_key_frames_do_not_weaken_raptor(void)
{
    for (int key_interval = 1; key_interval <= 13; key_interval++) {
        g_autoptr(scenario) s = video_on_a_bearer(key_interval);

        for (int64_t at_ns = 1000 * MS; at_ns < 5000 * MS; at_ns += 640 * MS)
            scenario_fade(s, at_ns, at_ns + 70 * MS);
        scenario_receive(s);
        assert_all_delivered(s);
    }
}

static void on_a_bearer_raptor_repair_fills_pdus(void)
{
    g_autoptr(scenario) s = video_on_a_bearer(13);
    unsigned fillers = 0, whole = 0;

    for (unsigned i = 0; i < s->wire->len; i++) {
        const wire_packet *p = wire_at(s, i);

        if (p->source != REPAIR)
            continue;
        g_assert_cmpint(p->time_ns % (5 * MS), ==, 0);
        g_assert_cmpuint(p->bytes + MCFEC_IP_UDP_BYTES, <=, 498);
        fillers += p->bytes + MCFEC_IP_UDP_BYTES == 194 && p->time_ns % (40 * MS) == 10 * MS;
        whole += p->bytes + MCFEC_IP_UDP_BYTES == 498;
    }
    g_assert_cmpuint(fillers, >, 65);
    g_assert_cmpuint(whole, >, 130);
}

static void raptor_packets_are_laid_out_as_in_the_rfc(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("raptor"));

    s->tx.block_k = 2;
    s->tx.block_n = 4;
    scenario_set_symbol_bytes(s, 50);
    for (int i = 0; i < 3; i++)
        scenario_send(s, 0, i < 2 ? 140 : 10);
    scenario_wait(s, BUDGET);
    g_assert_cmpmem(scenario_source_on_wire(s, 1)->data + 140, 4, "\0\0\0\3", 4);
    g_assert_cmpmem(scenario_source_on_wire(s, 2)->data + 10, 4, "\0\1\0\0", 4);
    g_assert_cmpmem(scenario_repair_after(s, 0)->data, 6, "\0\0\0\6\0\6", 6);
    g_assert_cmpuint(scenario_repair_after(s, 0)->bytes, ==, 6 + 3 * 50);
    /* A block of one symbol is filled up to the four that the code needs. */
    g_assert_cmpmem(scenario_repair_after(s, BUDGET / 2)->data, 6, "\0\1\0\4\0\4", 6);
}

/* The first repair packet has three symbols to spare. */
static void damage_is_found_before_a_size_is_trusted(const test_scheme *scheme)
{
    for (size_t at = 0; at < 20; at++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.symbol_bytes = 40;
        s->rx.symbol_bytes = 41;
        s->tx.block_k = 8;
        s->tx.block_n = 10;
        for (int i = 0; i < 8; i++)
            scenario_send(s, 0, i == 3 ? 677 : 797);
        scenario_wait(s, BUDGET);
        scenario_lose_source(s, 3, 4);
        scenario_repair_after(s, 0)->data[6 + 40 * at + 20] ^= 1;
        scenario_receive(s);
        assert_delivered(s, 0, 3);
    }
}

static void modes_place_repair_as_in_the_annex(const test_scheme *scheme)
{
    for (int during = 0; during <= 1; during++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        unsigned repairs = 0;

        s->tx.block_mode = during ? MCFEC_BLOCK_DURING : MCFEC_BLOCK_BEGINNING;
        s->tx.block_k = 20;
        s->tx.block_n = 30;
        scenario_stream(s, 100);
        for (unsigned i = 0; i < s->wire->len && repairs < 10; i++)
            if (wire_at(s, i)->source == REPAIR)
                g_assert_cmpint(wire_at(s, i)->time_ns / MS, ==,
                                190 + during * (10 + 20 * repairs++));
        g_assert_cmpuint(repairs, ==, 10);
    }
}

static void both_modes_keep_the_budget(const test_scheme *scheme)
{
    for (unsigned variant = 0; variant < 8; variant++) {
        g_autoptr(scenario) s = scenario_new(scheme);

        s->tx.block_mode = variant & 1 ? MCFEC_BLOCK_DURING : MCFEC_BLOCK_BEGINNING;
        s->tx.block_k = variant & 2 ? 100 : 0;
        s->tx.repair_bitrate = variant & 4 && !s->tx.block_k ? 400000 : 0;
        s->tx.repair_delay_ns = variant & 4 ? 50 * MS : 0;
        scenario_stream(s, 500);
        scenario_wait(s, BUDGET);
        for (int i = 48; i < 500; i += 23)
            scenario_lose_source(s, i, i + 1);
        scenario_receive(s);
        assert_all_delivered(s);
    }
}

static void a_packet_too_long_for_reed_solomon_still_passes(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));

    scenario_stream(s, 60);
    scenario_send(s, 0, mcfec_sender_max_protected_bytes(s->sender) + 1);
    scenario_send(s, 0, mcfec_sender_max_protected_bytes(s->sender));
    scenario_stream(s, 60);
    scenario_lose_source(s, 59, 60);
    scenario_lose_source(s, 61, 62);
    scenario_receive(s);
    assert_all_delivered(s);
}

static unsigned power_of_two(unsigned exponent)
{
    return exponent ? plain_multiply(2, power_of_two(exponent - 1), 8) : 1;
}

/* The text of RFC 5510 clause 8.2.1 puts symbol i at the point 2^i, and not 0, 1, 2, 4 and so on.
 */
static unsigned coefficient_of_the_text(unsigned k, unsigned source, unsigned esi)
{
    unsigned above = 1, below = 1, quotient = 1;

    for (unsigned other = 0; other < k; other++) {
        if (other == source)
            continue;
        above = plain_multiply(above, power_of_two(esi) ^ power_of_two(other), 8);
        below = plain_multiply(below, power_of_two(source) ^ power_of_two(other), 8);
    }
    while (plain_multiply(quotient, below, 8) != above)
        quotient++;
    return quotient;
}

static scenario *blocks_of_equal_packets(unsigned k, unsigned n, int blocks)
{
    scenario *s = scenario_new(scheme_named("reed-solomon"));

    s->tx.block_k = k;
    s->tx.block_n = n;
    for (int i = 0; i < blocks * (int)k; i++) {
        scenario_send(s, 0, 100);
        scenario_wait(s, 10 * MS);
    }
    scenario_wait(s, BUDGET);
    return s;
}

/* For blocks of 10 packets of 100 bytes. */
static void use_the_matrix_of_the_text(scenario *s)
{
    unsigned coefficients[14][10];

    for (unsigned i = 100; i < 140; i++)
        coefficients[i / 10][i % 10] = coefficient_of_the_text(10, i % 10, i / 10);
    for (unsigned i = 0; i < s->wire->len; i++) {
        uint8_t *repair = wire_at(s, i)->data, *payload = repair + 6 + 3;

        if (wire_at(s, i)->source != REPAIR)
            continue;
        memset(payload, 0, 100);
        for (unsigned esi = 0; esi < 10; esi++) {
            const uint8_t *source =
                g_bytes_get_data(sent_at(s, (int)(10 * read_be(repair, 3) + esi))->payload, NULL);
            const unsigned coefficient = coefficients[repair[3]][esi];

            for (int at = 0; at < 100; at++)
                payload[at] ^= plain_multiply(coefficient, source[at], 8);
        }
    }
}

/* With one byte to go by, one wrong solution in 256 agrees with a symbol to spare. */
static void a_refuted_matrix_is_not_saved_by_chance(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));

    s->tx.block_k = 10;
    s->tx.block_n = 12;
    s->noisy_bytes = 1;
    for (int i = 0; i < 20000; i++) {
        scenario_send(s, 0, 100);
        scenario_wait(s, 10 * MS);
    }
    use_the_matrix_of_the_text(s);
    for (int block = 0; block < 2000; block++)
        scenario_lose_source(s, 10 * block + 3, 10 * block + 4);
    scenario_receive(s);
    g_assert_cmpuint(s->wrong + s->stats.recovered, ==, 0);
}

static void nothing_is_recovered_from_a_sender_with_another_matrix(void)
{
    for (int first_lossy = 0; first_lossy <= 1; first_lossy++) {
        g_autoptr(scenario) s = blocks_of_equal_packets(10, 14, 100);

        use_the_matrix_of_the_text(s);
        /* Later blocks lose so much that they have no symbol to spare. */
        for (int block = !first_lossy; block < 100; block++)
            scenario_lose_source(s, 10 * block + 3, 10 * block + (block > 1 ? 7 : 4));
        scenario_receive(s);
        g_assert_cmpuint(s->wrong + s->stats.recovered, ==, 0);
        g_assert_cmpuint(s->stats.code_mismatches, >=, 3);
    }
}

static void a_first_block_with_no_symbol_to_spare_is_recovered_in_time(void)
{
    g_autoptr(scenario) s = blocks_of_equal_packets(4, 6, 1);

    scenario_lose_source(s, 1, 3);
    scenario_receive(s);
    assert_all_delivered(s);
}

/* RS(4, 6, 80 ms) on 20 ms voice frames in periods of 40 ms, one period in three being lost. */
static unsigned voice_packets_lost(int64_t msp_ns, int64_t start_ns, int lost_phase, bool bunched)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("reed-solomon"));
    unsigned lost = 0;

    s->tx.block_k = 4;
    s->tx.block_n = 6;
    s->tx.msp_ns = msp_ns;
    s->tx.latency_ns = s->rx.latency_ns = 160 * MS;
    s->now_ns = start_ns;
    for (int i = 0; i < 201; i++) {
        scenario_send(s, 0, 45);
        scenario_wait(s, (bunched ? (int[]){ 20, 19, 21, 20 }[i % 4] : 20) * MS);
    }
    scenario_wait(s, BUDGET);
    for (int64_t period = lost_phase; period < 120; period += 3)
        scenario_fade(s, period * 40 * MS, (period + 1) * 40 * MS);
    scenario_receive(s);
    assert_delivered(s, 0, 0);
    for (int i = 0; i < 201; i++)
        lost += !sent_at(s, i)->deliveries;
    return lost;
}

static void aligned_voice_survives_one_period_in_three(void)
{
    for (int phase = 0; phase < 3; phase++)
        for (int64_t start_ns = 0; start_ns < 80 * MS; start_ns += 5 * MS)
            g_assert_cmpuint(voice_packets_lost(40 * MS, start_ns, phase, false), ==, 0);
}

static void misaligned_voice_does_not(void)
{
    /* Three packets of a block in one period are more than two repair packets can replace. */
    for (int phase = 0; phase < 3; phase++)
        g_assert_cmpuint(voice_packets_lost(0, 0, phase, true), >, 10);
}

#define ADD_BLOCK_TEST(test) \
    (add_scheme_test("reed-solomon", #test, test), add_scheme_test("raptor", #test, test))

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(a_refuted_matrix_is_not_saved_by_chance);
    ADD_TEST(nothing_is_recovered_from_a_sender_with_another_matrix);
    ADD_TEST(a_first_block_with_no_symbol_to_spare_is_recovered_in_time);
    add_scheme_test("raptorq", "damage_is_found_before_a_size_is_trusted",
                    damage_is_found_before_a_size_is_trusted);
    ADD_BLOCK_TEST(modes_place_repair_as_in_the_annex);
    ADD_BLOCK_TEST(both_modes_keep_the_budget);
    ADD_TEST(a_short_reed_solomon_block_decodes_by_the_rfc_alone);
    ADD_TEST(with_n_set_no_esi_reaches_it);
    ADD_TEST(raptor_repair_may_have_no_symbol);
    ADD_TEST(on_a_bearer_raptor_blocks_keep_to_frames);
    ADD_TEST(frequent_key_frames_do_not_weaken_raptor);
    ADD_TEST(on_a_bearer_raptor_repair_fills_pdus);
    ADD_TEST(raptor_packets_are_laid_out_as_in_the_rfc);
    ADD_TEST(a_packet_too_long_for_reed_solomon_still_passes);
    ADD_TEST(aligned_voice_survives_one_period_in_three);
    ADD_TEST(misaligned_voice_does_not);
    return g_test_run();
}
