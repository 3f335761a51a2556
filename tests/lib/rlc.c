/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RLC against other implementations, and what is special to a sliding window. */
#include "gf/tinymt32.h"
#include "oracle.h"
#include "plain_coefs.h"
#include "vectors.h"

#include "rlc/code.h"

#include <string.h>

static void tinymt32_gives_its_published_sequence(void)
{
    tinymt32 g = tinymt32_seeded(1);

    g_assert_cmpuint(tinymt32_draw(&g), ==, 2545341989);
    g_assert_cmpuint(tinymt32_draw(&g), ==, 981918433);
    g_assert_cmpuint(tinymt32_draw(&g), ==, 3715302833);
}

/* The first ten numbers of each seed, as swif-codec draws them. */
static void tinymt32_gives_the_known_answers(void)
{
    static const uint16_t seeds[] = { 0, 1, 2, 255, 4660, 65535 };
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);

    for (size_t i = 0; i < G_N_ELEMENTS(seeds); i++) {
        tinymt32 g = tinymt32_seeded(seeds[i]);

        for (int n = 0; n < 10; n++) {
            uint8_t number[4];

            write_be(number, 4, tinymt32_draw(&g));
            g_checksum_update(sum, number, 4);
        }
    }
    assert_digest(sum, "584dde979f80babdf20e6fc9221248c8");
}

/* A coefficient for every symbol of the window, of a key whose terms have been made. */
static const uint8_t *coefs_of(const rlc_code *code, size_t key)
{
    static uint8_t coefs[MCFEC_MAX_WINDOW_SYMBOLS];
    const rlc_terms *terms = &code->terms[key];

    memset(coefs, 0, sizeof(coefs));
    for (size_t i = 0; i < terms->count; i++) {
        g_assert_cmpuint(terms->coefs[i], !=, 0);
        coefs[rlc_term_place(terms, i)] = terms->coefs[i];
    }
    return coefs;
}

static void add_equation(GChecksum *sum, mcfec_scheme scheme, rlc_equation eq)
{
    g_autofree rlc_code *code = g_new(rlc_code, 1);
    uint8_t repair[19];
    ring symbols = { .item_bytes = sizeof(repair) };

    g_assert_true(ring_reserve(&symbols, eq.count, 0));
    for (unsigned i = 0; i < eq.count; i++)
        for (size_t j = 0; j < sizeof(repair); j++)
            ((uint8_t *)ring_at(&symbols, i))[j] = vector_byte(i, j);
    rlc_code_init(code, scheme, sizeof(repair));
    g_assert_true(rlc_make_terms(code, &eq, 1));
    g_checksum_update(sum, coefs_of(code, 0), eq.count);
    g_assert_true(rlc_encode(code, &symbols, eq, 1, repair));
    g_checksum_update(sum, repair, sizeof(repair));
    ring_release(&symbols);
    rlc_code_release(code);
}

/* Coefficients and repair symbols as swif-codec makes them. A plain XOR has only key 0. */
static void repair_gives_the_known_answers(void)
{
    static const mcfec_scheme schemes[] = { MCFEC_RLC_GF2, MCFEC_RLC_GF256 };
    static const uint16_t densities[] = { 15, 7, 0 }, keys[] = { 0, 1, 513, 65535 },
                          counts[] = { 1, 12, 300 };
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);

    for (unsigned i = 0; i < 2 * 3 * 4 * 3; i++) {
        const rlc_equation eq = { .density = densities[i / 12 % 3],
                                  .key = keys[i / 3 % 4],
                                  .count = counts[i % 3] };

        if (schemes[i / 36] != MCFEC_RLC_GF2 || eq.density != 15 || !eq.key)
            add_equation(sum, schemes[i / 36], eq);
    }
    assert_digest(sum, "8d09d26c1f8ad6197bf4b99441c7c2be");
}

/* Keys at random and in runs, across the wrap and among those that are kept, with windows that grow
 * and shrink. */
static void coefficients_match_the_plain_rule(const test_scheme *scheme)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(1);
    uint8_t expected[MCFEC_MAX_WINDOW_SYMBOLS];
    rlc_equation eq = { .key = 65000 };
    rlc_code code;

    rlc_code_init(&code, scheme->scheme, 16);
    for (int round = 0; round < 6000; round++) {
        const size_t keys = g_rand_int_range(rand, 1, 4);

        eq.count = g_rand_int_range(rand, 1, round % 50 ? 40 : MCFEC_MAX_WINDOW_SYMBOLS + 1);
        eq.density = round % 2 ? 15 : g_rand_int_range(rand, 0, 16);
        eq.key = round > 1000 && round % 3 ? g_rand_int(rand) : eq.key;
        if (round > 3000) {
            eq.key %= RLC_KEPT_KEYS + 8;
            eq.density %= RLC_KEPT_DENSITIES + 1;
        }

        g_assert_true(rlc_make_terms(&code, &eq, keys));
        for (size_t k = 0; k < keys; k++, eq.key++) {
            memset(expected, 0, sizeof(expected));
            plain_coefs(eq.key, eq.density, code.coefs.m, eq.count, expected);
            g_assert_cmpmem(coefs_of(&code, k), sizeof(expected), expected, sizeof(expected));
        }
    }
    rlc_code_release(&code);
}

/* Appends the packet's ADUI, having checked that its trailer names the place. */
static void append_adui(GByteArray *stream, const wire_packet *p, size_t symbol_bytes)
{
    const size_t length = p->bytes - 4;
    const uint8_t header[] = { p->flow, length >> 8, length & 255 }, zero = 0;

    g_assert_cmpuint(read_be(p->data + length, 4), ==, stream->len / symbol_bytes);
    g_byte_array_append(g_byte_array_append(stream, header, 3), p->data, length);
    while (stream->len % symbol_bytes)
        g_byte_array_append(stream, &zero, 1);
}

static void assert_repair_symbol(rlc_code *code, const GByteArray *stream, const rlc_equation *eq,
                                 const uint8_t *symbol)
{
    uint8_t coefs[MCFEC_MAX_WINDOW_SYMBOLS];

    plain_coefs(eq->key, eq->density, code->coefs.m, eq->count, coefs);
    for (size_t x = 0; x < code->symbol_bytes; x++) {
        unsigned sum = 0;

        for (unsigned i = 0; i < eq->count; i++) {
            const unsigned byte = stream->data[(eq->first + i) * code->symbol_bytes + x];

            sum ^= code->coefs.m == 4 ? plain_multiply(coefs[i], byte >> 4, 4) << 4 |
                                            plain_multiply(coefs[i], byte & 15, 4)
                                      : plain_multiply(coefs[i], byte, 8);
        }
        g_assert_cmpuint(symbol[x], ==, sum);
    }
}

static void packets_are_laid_out_as_in_the_rfc(const test_scheme *scheme)
{
    g_autofree rlc_code *code = g_new(rlc_code, 1);

    for (unsigned density = 0; density <= 15; density++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        g_autoptr(GByteArray) stream = g_byte_array_new();
        const bool keyed = scheme->scheme != MCFEC_RLC_GF2 || density < 15;
        uint16_t key = 0;

        s->tx.density = density;
        for (int i = 0; i < 40; i++) {
            scenario_send(s, i, 100 + 13 * (size_t)i);
            scenario_wait(s, 15 * MS);
        }
        rlc_code_init(code, scheme->scheme, s->tx.symbol_bytes);
        for (unsigned i = 0; i < s->wire->len; i++) {
            const wire_packet *p = wire_at(s, i);

            if (p->source != REPAIR) {
                append_adui(stream, p, code->symbol_bytes);
                continue;
            }
            rlc_equation eq = { read_be(p->data + 4, 4), read_be(p->data + 2, 2) & 0xfff,
                                read_be(p->data, 2), p->data[2] >> 4, 0 };
            g_assert_cmpuint(eq.key, ==, keyed ? key : 0);
            g_assert_cmpuint(eq.density, ==, density);
            g_assert_cmpuint((eq.first + eq.count) * code->symbol_bytes, ==, stream->len);
            for (size_t at = 8; at < p->bytes; at += code->symbol_bytes, eq.key++, key++)
                assert_repair_symbol(code, stream, &eq, p->data + at);
        }
        g_assert_cmpuint(key, >, 50);
        rlc_code_release(code);
    }
}

static void the_repair_key_wraps_inside_a_packet(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("rlc"));
    unsigned wraps = 0;

    s->tx.repair_bitrate = 2000000;
    scenario_set_symbol_bytes(s, 5);
    while (!wraps) {
        scenario_send(s, 0, 1000);
        scenario_wait(s, BUDGET);
        for (unsigned i = 0; i < s->wire->len; i++)
            wraps += wire_at(s, i)->source == REPAIR &&
                     read_be(wire_at(s, i)->data, 2) + (wire_at(s, i)->bytes - 8) / 5 > 65540;
    }
    /* Only that packet is left to recover from. */
    for (unsigned i = 0, left = 0; i < s->wire->len; i++) {
        wire_packet *p = wire_at(s, i);

        if (p->source == REPAIR && read_be(p->data, 2) + (p->bytes - 8) / 5 > 65540)
            left = 1;
        p->lost = p->source == REPAIR ? !left || !left-- : p->source == (int)s->sent->len - 1;
    }
    scenario_receive(s);
    assert_all_delivered(s);
}

/* Two lost packets, the first past its deadline, and only repair that covers both. */
static void a_symbol_past_its_deadline_still_helps(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("rlc"));

    s->tx.latency_ns = 1500 * MS;
    for (int i = 0; i < 3; i++) {
        scenario_send(s, 0, 100);
        scenario_wait(s, i ? 200 * MS : 100 * MS);
    }
    scenario_send(s, 0, 100);
    scenario_wait(s, 10 * MS);
    scenario_send(s, 0, 100);
    s->tx.repair_bitrate = 20000;
    scenario_configure(s);
    scenario_wait(s, 400 * MS);
    for (unsigned i = 0; i < s->wire->len; i++) {
        wire_packet *p = wire_at(s, i);

        p->lost = p->source == REPAIR ? p->time_ns <= 510 * MS : p->source == 1 || p->source == 4;
    }
    s->rx.latency_ns = 300 * MS;
    scenario_receive(s);
    assert_delivered(s, 2, 5);
    g_assert_cmpuint(s->stats.late, ==, 1);
}

static void a_window_may_begin_inside_a_packet(void)
{
    g_autoptr(scenario) s = scenario_new(scheme_named("rlc"));

    s->tx.window_symbols = 43;
    scenario_stream(s, 400);
    scenario_wait(s, BUDGET);
    for (int64_t from_ns = 500 * MS; from_ns < 3500 * MS; from_ns += 330 * MS)
        scenario_fade(s, from_ns, from_ns + 200 * MS);
    scenario_lose_source(s, 380, 383);
    scenario_receive(s);
    assert_delivered(s, 370, 400);
    g_assert_cmpuint(s->stats.invalid, ==, 0);
}

/* Equal packets make a fixed window begin with a packet each time, until a short one comes. Zeros
 * inside a packet read as an empty one. */
static void a_window_that_first_begins_inside_a_lost_packet_invents_none(void)
{
    for (int lost = 1; lost <= 12; lost++) {
        g_autoptr(scenario) s = scenario_new(scheme_named("rlc"));

        s->tx.window_symbols = 42;
        s->noisy_bytes = 24;
        for (int i = 0; i < 120; i++) {
            scenario_send(s, 0, i == 100 ? 100 : 300);
            scenario_wait(s, 10 * MS);
        }
        scenario_lose_source(s, 88 - lost, 89);
        scenario_receive(s);
        assert_delivered(s, 89, 120);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(tinymt32_gives_its_published_sequence);
    ADD_TEST(tinymt32_gives_the_known_answers);
    add_scheme_test("rlc", "coefficients_match_the_plain_rule", coefficients_match_the_plain_rule);
    ADD_TEST(repair_gives_the_known_answers);
    add_scheme_test("rlc", "packets_are_laid_out_as_in_the_rfc",
                    packets_are_laid_out_as_in_the_rfc);
    ADD_TEST(the_repair_key_wraps_inside_a_packet);
    ADD_TEST(a_symbol_past_its_deadline_still_helps);
    ADD_TEST(a_window_may_begin_inside_a_packet);
    ADD_TEST(a_window_that_first_begins_inside_a_lost_packet_invents_none);
    return g_test_run();
}
