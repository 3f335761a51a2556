/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The in-band format, through the public API but for the definition of its terms. */
#include "rlc/code.h"
#include "schemes.h"
#include "util/random.h"
#include "util/rtp.h"

#include <mcfec/receiver.h>
#include <mcfec/sender.h>

#define MS MCFEC_MS

typedef struct path {
    mcfec_sender *sender;
    mcfec_receiver *receiver;
    GPtrArray *sent, *wire, *got; /* of GBytes */
    int64_t now_ns, fade_from_ns, fade_to_ns, first_out_ns;
    unsigned wrapped;
    bool is_altered; /* on the way */
} path;

static GPtrArray *packets_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
}

static path path_new(int64_t latency_ns)
{
    mcfec_sender_config tx;
    mcfec_receiver_config rx;

    mcfec_sender_config_init_inband(&tx, 0x11223344);
    mcfec_receiver_config_init_inband(&rx);
    tx.latency_ns = latency_ns;
    return (path){ mcfec_sender_new(&tx), mcfec_receiver_new(&rx), packets_new(), packets_new(),
                   .got = packets_new() };
}

static void path_clear(path *l)
{
    mcfec_sender_free(l->sender);
    mcfec_receiver_free(l->receiver);
    g_ptr_array_unref(l->sent);
    g_ptr_array_unref(l->wire);
    g_ptr_array_unref(l->got);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(path, path_clear)

static void collect(path *l, int64_t now_ns)
{
    for (mcfec_packet p; mcfec_receiver_pull(l->receiver, now_ns, &p);) {
        l->first_out_ns = l->got->len ? l->first_out_ns : now_ns;
        g_ptr_array_add(l->got, g_bytes_new(p.data, p.bytes));
    }
}

static void carry(path *l, const uint8_t *packet, size_t bytes, int64_t now_ns)
{
    uint8_t *data = g_memdup2(packet, bytes);

    g_ptr_array_add(l->wire, g_bytes_new_take(data, bytes));
    collect(l, now_ns);
    if (now_ns >= l->fade_from_ns && now_ns < l->fade_to_ns)
        return;
    if (mcfec_inband_is_repair(data, bytes)) {
        mcfec_receiver_push_repair(l->receiver, data, bytes, now_ns);
    } else {
        data[bytes - 1] ^= l->is_altered;
        mcfec_receiver_push_source(l->receiver, 0, data, bytes, now_ns, data);
    }
    collect(l, now_ns);
}

static void pass_time(path *l, int64_t duration_ns)
{
    l->now_ns += duration_ns;
    for (mcfec_packet p; mcfec_sender_pull(l->sender, l->now_ns, &p);)
        carry(l, p.data, p.bytes, p.time_ns);
    collect(l, l->now_ns);
}

static void send_packet(path *l, const uint8_t *data, size_t bytes)
{
    static uint8_t packet[MCFEC_MAX_PACKET_BYTES];
    const int header_bytes = mcfec_sender_push_inband(l->sender, data, bytes, l->now_ns, packet);

    g_assert_cmpint(header_bytes, >=, 0);
    l->wrapped += header_bytes > 0;
    g_ptr_array_add(l->sent, g_bytes_new(data, bytes));
    memcpy(packet + header_bytes, data, bytes);
    carry(l, packet, (size_t)header_bytes + bytes, l->now_ns);
}

static uint8_t *noise(uint64_t key, size_t bytes)
{
    static uint8_t data[MCFEC_MAX_PACKET_BYTES];

    for (size_t i = 0; i < bytes; i++)
        data[i] =
            (uint8_t)((key + i) * (key + 2654435761U) >> 11 ^ (i < 16 ? random_bits(key, i) : 0));
    return data;
}

static void send_rtp(path *l, int frames, int packets_a_frame, size_t bytes)
{
    for (int n = 0; n < frames * packets_a_frame; n++) {
        uint8_t *data = noise(l->sent->len, bytes);

        write_be(data, 4, 0x8060U << 16 | (uint16_t)(l->sent->len - 30));
        write_be(data + 8, 4, 7);
        send_packet(l, data, bytes);
        if ((n + 1) % packets_a_frame == 0)
            pass_time(l, 20 * MS);
    }
}

static const mcfec_receiver_stats *stats_of(const path *l)
{
    return mcfec_receiver_get_stats(l->receiver);
}

static void assert_all_came_in_order(path *l)
{
    pass_time(l, 3000 * MS);
    g_assert_cmpuint(l->got->len, ==, l->sent->len);
    for (unsigned i = 0; i < l->got->len; i++)
        g_assert_true(g_bytes_equal(l->got->pdata[i], l->sent->pdata[i]));
}

static void fade(path *l, int from_ms, int length_ms)
{
    l->fade_from_ns = l->now_ns + from_ms * MS;
    l->fade_to_ns = l->fade_from_ns + length_ms * MS;
}

/* From dense repair to eight lanes, with each change of symbol size on the way. */
static void a_fade_is_repaired_at_any_rate(void)
{
    static const int packets_a_frame[] = { 1, 4, 16, SANITIZED ? 40 : 150 };

    for (size_t i = 0; i < G_N_ELEMENTS(packets_a_frame); i++) {
        g_auto(path) l = path_new(480 * MS);

        fade(&l, 1100, 120);
        send_rtp(&l, 80, packets_a_frame[i], 1400);
        assert_all_came_in_order(&l);
        g_assert_cmpuint(stats_of(&l)->repaired, ==, 6 * packets_a_frame[i]);
        g_assert_cmpuint(l.wrapped + stats_of(&l)->invalid + stats_of(&l)->restarts, ==, 0);
    }
}

static void a_fade_over_a_change_of_size_is_repaired(void)
{
    for (int from_ms = 0; from_ms < 400; from_ms += 40) {
        g_auto(path) l = path_new(480 * MS);

        send_rtp(&l, 30, 1, 300);
        fade(&l, from_ms, 80);
        send_rtp(&l, 40, 6, 1400);
        assert_all_came_in_order(&l);
        g_assert_cmpuint(stats_of(&l)->symbol_bytes, >, 120);
    }
}

static void the_first_packets_are_recovered_in_order(void)
{
    g_auto(path) l = path_new(480 * MS);

    fade(&l, 0, 50);
    send_rtp(&l, 50, 2, 900);
    assert_all_came_in_order(&l);
    g_assert_cmpuint(stats_of(&l)->repaired, ==, 6);
}

static void a_clean_start_waits_only_for_the_first_repair(void)
{
    g_auto(path) l = path_new(480 * MS);

    send_rtp(&l, 50, 2, 900);
    g_assert_cmpint(l.first_out_ns, <, 50 * MS);
}

static void the_budget_is_the_senders(void)
{
    g_auto(path) patient = path_new(2000 * MS);
    g_auto(path) hasty = path_new(100 * MS);

    fade(&patient, 500, 600);
    send_rtp(&patient, 150, 1, 500);
    assert_all_came_in_order(&patient);
    g_assert_cmpint(stats_of(&patient)->latency_ns, ==, 2000 * MS);

    fade(&hasty, 500, 200);
    send_rtp(&hasty, 35 + 6, 1, 500);
    g_assert_cmpuint(hasty.got->len, >=, 35 + 6 - 10);
    g_assert_cmpuint(stats_of(&hasty)->lost, >, 0);
}

/* A quarter of them have the first bits of RTP, and some are empty or alike. */
static void any_datagrams_keep_their_order(void)
{
    g_auto(path) l = path_new(480 * MS);

    fade(&l, 700, 100);
    for (unsigned n = 0; n < 1000; n++) {
        send_packet(&l, noise(n % 7 ? n : 0, 1316), n % 50 == 49 ? 0 : 1316);
        pass_time(&l, 2 * MS);
    }
    assert_all_came_in_order(&l);
    g_assert_cmpuint(l.wrapped, >=, 998);
    g_assert_cmpuint(stats_of(&l)->repaired, ==, 50);
}

static void a_heartbeat_that_looks_like_rtp_is_no_duplicate(void)
{
    static const uint8_t heartbeat[20] = { 0x80, 1, 2, 3 };
    g_auto(path) l = path_new(480 * MS);

    for (int n = 0; n < 10; n++) {
        send_packet(&l, heartbeat, sizeof(heartbeat));
        pass_time(&l, 100 * MS);
    }
    assert_all_came_in_order(&l);
}

static void rtp_stays_untouched_beside_other_packets(void)
{
    static const uint8_t report[28] = { 0x80, 200, 0, 6 }, stun[20] = { 0, 1 };
    g_auto(path) l = path_new(480 * MS);

    send_rtp(&l, 10, 1, 200);
    send_packet(&l, report, sizeof(report));
    send_packet(&l, stun, sizeof(stun));
    send_rtp(&l, 10, 1, 200);
    g_assert_cmpuint(l.wrapped, ==, 2);
}

static void one_link_may_carry_another(void)
{
    g_auto(path) inner = path_new(480 * MS);
    g_auto(path) outer = path_new(480 * MS);

    send_rtp(&inner, 20, 1, 200);
    for (unsigned i = 0; i < inner.wire->len; i++) {
        send_packet(&outer, g_bytes_get_data(inner.wire->pdata[i], NULL),
                    g_bytes_get_size(inner.wire->pdata[i]));
        pass_time(&outer, 10 * MS);
    }
    pass_time(&outer, 1000 * MS);
    g_assert_cmpuint(outer.got->len, ==, inner.wire->len);
    g_assert_cmpuint(outer.wrapped, ==, inner.wire->len - 20);
}

static void nothing_is_made_of_packets_that_change_on_the_way(void)
{
    g_auto(path) l = path_new(480 * MS);

    l.is_altered = true;
    fade(&l, 1000, 40);
    send_rtp(&l, 100, 1, 117);
    pass_time(&l, 1000 * MS);
    g_assert_cmpuint(stats_of(&l)->recovered, ==, 0);
    g_assert_cmpuint(stats_of(&l)->code_mismatches, >, 2);
    g_assert_cmpuint(l.got->len, ==, 98);
}

static void the_longest_packet_leaves_room_for_its_header(void)
{
    g_auto(path) l = path_new(480 * MS);
    uint8_t header[MCFEC_INBAND_HEADER_BYTES], *data = noise(1, MCFEC_MAX_PACKET_BYTES);

    data[0] = 0;
    g_assert_cmpint(mcfec_sender_push_inband(l.sender, data, 64985, 0, header), ==, MCFEC_INVALID);
    send_packet(&l, data, 64984);
    assert_all_came_in_order(&l);
}

/* As docs/reference/wire.md has it. */
static unsigned plain_terms(rlc_equation eq, uint8_t *coefs)
{
    const uint64_t first = (uint32_t)eq.first;
    unsigned lanes = 8, count = 0;

    while (eq.stride % lanes)
        lanes /= 2;
    for (unsigned i = 0; i < eq.count; i++) {
        const uint64_t z = random_bits(eq.key / eq.stride, (first + i) / eq.stride);
        const uint64_t shift = ((z & UINT32_MAX) * eq.stride >> 32) / lanes * lanes;
        const bool is_term = (first + i) % eq.stride == (shift + eq.key) % eq.stride;

        coefs[i] = is_term ? (uint8_t)(1 + ((z >> 32) * 255 >> 32)) : 0;
        count += is_term;
    }
    return count;
}

static void terms_are_as_the_manual_defines_them(void)
{
    rlc_code code;

    rlc_code_init(&code, MCFEC_RLC_GF256, 4);
    for (uint64_t n = 0; n < 2000; n++) {
        const uint64_t dice = random_bits(5, n / 4);
        rlc_equation eq = { .first = (int64_t)(dice % 6000) - 3000,
                            .count = 1 + (unsigned)(dice >> 16) % (n % 3 ? 300 : 4095),
                            .key = (uint16_t)((dice >> 32) + n),
                            .stride = (uint16_t)(1 + (dice >> 48) % (n % 5 ? 40 : 4095)) };
        uint8_t expected[MCFEC_MAX_WINDOW_SYMBOLS];

        eq.density = rlc_density_of_stride(eq.stride);
        g_assert_true(rlc_make_terms(&code, &eq, 1));
        g_assert_cmpuint(code.terms[0].count, ==, plain_terms(eq, expected));
        for (size_t i = 0; i < code.terms[0].count; i++)
            g_assert_cmpuint(code.terms[0].coefs[i], ==, expected[rlc_term_place(code.terms, i)]);
    }
    rlc_code_release(&code);
}

static void what_no_sender_would_send_is_dropped(void)
{
    g_auto(path) l = path_new(480 * MS);
    static const uint8_t junk[20] = { 1 }, report[8] = { 0x80, 201, 0, 1 };
    uint8_t header[MCFEC_INBAND_HEADER_BYTES];

    mcfec_sender_push_inband(l.sender, junk, sizeof(junk), 0, header);
    pass_time(&l, 1000 * MS);
    g_assert_cmpint(mcfec_receiver_push_source(l.receiver, 0, junk, sizeof(junk), l.now_ns, NULL),
                    ==, MCFEC_INVALID);
    g_assert_cmpint(
        mcfec_receiver_push_source(l.receiver, 0, report, sizeof(report), l.now_ns, NULL), ==,
        MCFEC_OK);
    g_assert_cmpuint(mcfec_receiver_get_stats(l.receiver)->invalid, ==, 1);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(a_fade_is_repaired_at_any_rate);
    ADD_TEST(a_fade_over_a_change_of_size_is_repaired);
    ADD_TEST(the_first_packets_are_recovered_in_order);
    ADD_TEST(a_clean_start_waits_only_for_the_first_repair);
    ADD_TEST(the_budget_is_the_senders);
    ADD_TEST(any_datagrams_keep_their_order);
    ADD_TEST(a_heartbeat_that_looks_like_rtp_is_no_duplicate);
    ADD_TEST(rtp_stays_untouched_beside_other_packets);
    ADD_TEST(one_link_may_carry_another);
    ADD_TEST(nothing_is_made_of_packets_that_change_on_the_way);
    ADD_TEST(the_longest_packet_leaves_room_for_its_header);
    ADD_TEST(what_no_sender_would_send_is_dropped);
    ADD_TEST(terms_are_as_the_manual_defines_them);
    return g_test_run();
}
