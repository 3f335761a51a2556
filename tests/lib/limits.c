/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The worst that the header fields can ask of a receiver. Work is counted in bytes of field
 * arithmetic, and the process is held to a limit of memory and of CPU time besides. */
#include "arithmetic.h"
#include "frame/block_code.h"
#include "frame/wire/rlc_id.h"
#include "heap.h"
#include "schemes.h"
#include "util/random.h"

#include <mcfec/receiver.h>
#include <sys/resource.h>

/* Both are in docs/reference/limits.md. */
#define MAX_RECEIVER_BYTES (256 << 20)
#define MAX_PACKET_WORK (UINT64_C(1) << 31)

enum {
    MAX_UDP_BYTES = 65507
};

typedef struct victim {
    mcfec_receiver *receiver;
    mcfec_receiver_config config;
    heap_use heap;
    uint64_t most_work;
    size_t held_bytes, most_held_bytes;
    uint8_t packet[MAX_UDP_BYTES];
} victim;

static uint32_t memory_limit_bytes = MAX_RECEIVER_BYTES;

/* Time stands still, under the longest budget, so nothing ever grows stale. */
static victim *victim_with(mcfec_scheme scheme, unsigned symbol_bytes, mcfec_framing framing)
{
    victim *v = g_new0(victim, 1);

    mcfec_receiver_config_init(&v->config, scheme);
    v->config.symbol_bytes = symbol_bytes;
    v->config.latency_ns = MCFEC_MAX_LATENCY_NS;
    v->config.ordered = true;
    v->config.framing = framing;
    v->config.memory_limit_bytes = memory_limit_bytes;
    for (size_t i = 0; i < sizeof(v->packet); i++)
        v->packet[i] = (uint8_t)random_bits(2, i);
    heap_charge(&v->heap);
    v->receiver = mcfec_receiver_new(&v->config);
    return v;
}

static victim *victim_new(mcfec_scheme scheme, unsigned symbol_bytes)
{
    return victim_with(scheme, symbol_bytes, MCFEC_FRAMING_TRAILER);
}

static void victim_check(victim *v)
{
    g_test_message("%u-byte symbols: %zu MiB, %zu MiB of packets held, %u Mi bytes of work",
                   v->config.symbol_bytes, v->heap.peak_bytes >> 20, v->most_held_bytes >> 20,
                   (unsigned)(v->most_work >> 20));
    g_assert_cmpuint(v->heap.peak_bytes + v->most_held_bytes, <, memory_limit_bytes);
    g_assert_cmpuint(v->most_work, <, MAX_PACKET_WORK);
    mcfec_receiver_free(v->receiver);
    g_assert_cmpuint(v->heap.bytes, ==, 0);
    heap_charge(NULL);
    g_free(v);
}

static void push(victim *v, size_t bytes, bool is_repair)
{
    const size_t trailer_bytes =
        v->config.framing == MCFEC_FRAMING_RTP ? 0 : mcfec_trailer_bytes(v->config.scheme);

    arithmetic_bytes = 0;
    if (is_repair)
        mcfec_receiver_push_repair(v->receiver, v->packet, bytes, 0);
    else if (mcfec_receiver_push_source(v->receiver, 0, v->packet, bytes + trailer_bytes, 0, v) ==
             MCFEC_OK)
        v->held_bytes += bytes;
    v->most_work = MAX(v->most_work, arithmetic_bytes);
    v->most_held_bytes = MAX(v->most_held_bytes, v->held_bytes);
    for (mcfec_packet p; mcfec_receiver_pull(v->receiver, 0, &p);)
        v->held_bytes -= p.recovered ? 0 : p.bytes;
}

static void push_window(victim *v, int64_t first, unsigned key)
{
    const size_t symbol_bytes = v->config.symbol_bytes;

    rlc_write_header(v->packet, &(rlc_equation){ first, MCFEC_MAX_WINDOW_SYMBOLS, (uint16_t)key,
                                                 v->config.scheme == MCFEC_RLC_GF2 ? 7 : 15, 0 });
    push(v, RLC_HEADER_BYTES + (MAX_UDP_BYTES - RLC_HEADER_BYTES) / symbol_bytes * symbol_bytes,
         true);
}

static void push_rlc_source(victim *v, int64_t esi, size_t bytes)
{
    write_be(v->packet + bytes, RLC_TRAILER_BYTES, (uint32_t)esi);
    push(v, bytes, false);
}

static void push_block_packet(victim *v, block_id id, size_t bytes, bool is_repair)
{
    block_write_id(v->config.scheme, is_repair, id, v->packet + (is_repair ? 0 : bytes));
    push(v, bytes + (is_repair ? BLOCK_HEADER_BYTES : 0), is_repair);
}

static const unsigned symbol_sizes[] = { 4, 120, 2048, MCFEC_MAX_SYMBOL_BYTES };

/* Full packets of repair for windows of which nothing has come, then source packets that upset
 * every row, then windows that march on. */
static void the_widest_windows_are_borne(const test_scheme *scheme)
{
    /* The fields share all code but their arithmetic, and a sanitizer makes that slow. */
    const size_t step = SANITIZED && scheme->scheme != MCFEC_RLC_GF256 ? 3 : 1;

    for (size_t i = 0; i < G_N_ELEMENTS(symbol_sizes); i += step) {
        victim *v = victim_new(scheme->scheme, symbol_sizes[i]);

        for (unsigned n = 0; n < (SANITIZED ? 8 : 24); n++)
            push_window(v, 0, n * 2003);
        push_rlc_source(v, 0, 16000);
        for (unsigned n = 0; n < (SANITIZED ? 6 : 20); n++)
            push_window(v, n * 2000, n);
        victim_check(v);
    }
}

/* Each size has a full history and the widest windows, and the one before it is still kept. */
static void changes_of_size_are_borne(void)
{
    static const unsigned sizes[] = { 2039, 1021, 2029, 1019 };
    victim *v = victim_new(MCFEC_RLC_GF256, sizes[0]);
    int64_t esi = 0;

    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        v->config.symbol_bytes = sizes[i];
        for (unsigned n = 0; n < 33000; n++)
            push_rlc_source(v, esi++, sizes[i] - ADUI_HEADER_BYTES);
        /* Packets of one symbol leave no other size possible. */
        for (uint16_t key = 1; key <= 2; key++) {
            rlc_write_header(v->packet, &(rlc_equation){ esi - 8, 100, key, 15, 0 });
            push(v, RLC_HEADER_BYTES + sizes[i], true);
        }
        for (unsigned n = 0; n < (SANITIZED ? 8 : 24); n++)
            push_window(v, esi - 8, n * 2003);
        g_assert_cmpuint(mcfec_receiver_get_stats(v->receiver)->symbol_bytes, ==, sizes[i]);
        esi += MCFEC_MAX_WINDOW_SYMBOLS - 8;
    }
    g_assert_cmpuint(v->heap.peak_bytes, >, (size_t)memory_limit_bytes / 16 * (SANITIZED ? 2 : 3));
    victim_check(v);
}

/* The longest blocks, each short of its first packet, so that none can be let go. */
static void the_longest_blocks_are_borne(const test_scheme *scheme)
{
    const bool raptor = scheme_is_a_raptor(scheme);

    for (size_t i = 0; i < G_N_ELEMENTS(symbol_sizes); i++) {
        victim *v = victim_new(scheme->scheme, symbol_sizes[i]);
        const unsigned bytes = symbol_sizes[i], k = raptor ? MIN(8192, (16 << 20) / bytes) : 254;
        const unsigned per_packet = raptor ? MCFEC_MAX_SYMBOL_BYTES / bytes : 1;

        for (int64_t number = 0; number < 1100; number++) {
            push_block_packet(v, (block_id){ number, k - 1, k }, bytes - ADUI_HEADER_BYTES, false);
            for (unsigned esi = 1; number < 12 && esi < k - 1; esi++)
                push_block_packet(v, (block_id){ number, esi, k }, bytes - ADUI_HEADER_BYTES,
                                  false);
            push_block_packet(v, (block_id){ number, k, k }, (number < 24 ? per_packet : 1) * bytes,
                              true);
        }
        victim_check(v);
    }
}

/* Only repair symbols of high degree leave the peeling nothing to start on. */
static void raptor_symbols_picked_to_be_slow_are_refused(void)
{
    victim *v = victim_new(MCFEC_RAPTOR, 2048);
    uint16_t terms[RAPTOR_MAX_DEGREE];
    raptor_graph graph;
    unsigned sent = 0;

    raptor_graph_init(&graph, &raptor_r10, RAPTOR_MAX_K);
    for (unsigned esi = graph.k; sent < graph.k + 4; esi++) {
        if (raptor_lt_terms(&graph, esi, terms) < 10)
            continue;
        push_block_packet(v, (block_id){ 0, esi, graph.k }, 2048, true);
        sent++;
    }
    g_assert_cmpuint(v->most_work, ==, 0);
    victim_check(v);
}

static void a_gap_holds_back_only_so_much(void)
{
    for (size_t bytes = 1; bytes <= MCFEC_MAX_PACKET_BYTES; bytes *= MCFEC_MAX_PACKET_BYTES) {
        victim *v = victim_new(MCFEC_RLC_GF256, (unsigned)bytes + ADUI_HEADER_BYTES);

        for (int64_t n = 0; n < (bytes == 1 ? 100000 : 5000); n++)
            push_rlc_source(v, 2 * n, bytes);
        g_assert_cmpuint(v->most_held_bytes / bytes, >=,
                         500 / (MAX_RECEIVER_BYTES / memory_limit_bytes));
        g_assert_cmpuint(v->most_held_bytes / bytes, <=, 32768);
        victim_check(v);
    }
}

/* Each has a gap at its start, and sends on for as long as it is held. */
static void the_limits_hold_for_all_ssrcs_together(const test_scheme *scheme)
{
    static const struct {
        unsigned ssrcs, packets;
        size_t bytes;
    } cases[] = { { 64, 150, 60000 }, { 600, 100, 12 }, { 4, 30000, 12 } };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        victim *v = victim_with(scheme->scheme, 120, MCFEC_FRAMING_RTP);

        for (unsigned n = 0; n < cases[i].packets * cases[i].ssrcs; n++) {
            write_be(v->packet, 4, 0x8060U << 16 | 2 * (n / cases[i].ssrcs));
            write_be(v->packet + 8, 4, n % cases[i].ssrcs);
            push(v, cases[i].bytes, false);
        }
        g_assert_cmpuint(v->most_held_bytes, <=, (32 << 20) + cases[i].bytes);
        g_assert_cmpuint(v->most_held_bytes / cases[i].bytes, <=, 32768);
        g_assert_cmpuint(v->heap.peak_bytes, <, 48 << 20);
        victim_check(v);
    }
}

static void the_least_limit_holds(const test_scheme *scheme)
{
    memory_limit_bytes = 8 << 20;
    if (scheme_is_a_raptor(scheme) || scheme->scheme == MCFEC_REED_SOLOMON) {
        the_longest_blocks_are_borne(scheme);
    } else if (scheme->scheme == MCFEC_RLC_GF256) {
        the_widest_windows_are_borne(scheme);
        changes_of_size_are_borne();
        a_gap_holds_back_only_so_much();
        the_limits_hold_for_all_ssrcs_together(scheme);
    }
    memory_limit_bytes = MAX_RECEIVER_BYTES;
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    /* ASan reserves terabytes. */
    if (!SANITIZED)
        g_assert_cmpint(setrlimit(RLIMIT_AS, &(struct rlimit){ 512 << 20, 512 << 20 }), ==, 0);
    g_assert_cmpint(setrlimit(RLIMIT_CPU, &(struct rlimit){ 280, 280 }), ==, 0);
    add_scheme_test("rlc", "the_widest_windows_are_borne", the_widest_windows_are_borne);
    add_scheme_test("reed-solomon", "the_longest_blocks_are_borne", the_longest_blocks_are_borne);
    add_scheme_test("raptor", "the_longest_blocks_are_borne", the_longest_blocks_are_borne);
    ADD_SCHEME_TEST(the_least_limit_holds);
    ADD_TEST(changes_of_size_are_borne);
    ADD_TEST(raptor_symbols_picked_to_be_slow_are_refused);
    ADD_TEST(a_gap_holds_back_only_so_much);
    add_rtp_test("rlc", "the_limits_hold_for_all_ssrcs_together",
                 the_limits_hold_for_all_ssrcs_together);
    return g_test_run();
}
