/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the library takes from the heap. */
#include "frame/send/rlc_schedule.h"
#include "schemes.h"
#include "steady.h"

enum {
    MEGABYTE = 1000000
};

/* Storage doubles when a fade is the longest yet, so a handful of allocations may come late. */
static void nothing_is_allocated_per_packet(const test_scheme *scheme)
{
    for (int lossy = 0; lossy <= 1; lossy++) {
        steady s;

        steady_init(&s, scheme->scheme);
        s.tx.framing = scheme->framing;
        s.preset = lossy ? "pedestrian-5" : "none";
        steady_start(&s);
        steady_run(&s, steady_packets(&s, SANITIZED ? 20 : 200));

        const uint64_t sender = s.sender_heap.allocations, receiver = s.receiver_heap.allocations;
        g_assert_cmpuint(MIN(sender, receiver), >, 0);
        steady_run(&s, steady_packets(&s, SANITIZED ? 20 : 100));
        g_assert_cmpuint(s.sender_heap.allocations, ==, sender);
        g_assert_cmpuint(s.receiver_heap.allocations - receiver, <=,
                         lossy ? (SANITIZED ? 40 : 8) : 0);
        g_assert_cmpuint(s.wrong, ==, 0);
        g_assert_cmpint(mcfec_receiver_get_stats(s.receiver)->recovered > 100, ==, lossy);
        steady_stop(&s);
    }
}

static void a_megabit_needs_under_a_megabyte(const test_scheme *scheme)
{
    steady s;

    steady_init(&s, scheme->scheme);
    s.tx.framing = scheme->framing;
    steady_start(&s);
    steady_run(&s, steady_packets(&s, SANITIZED ? 30 : 300));
    g_test_message("sender %zu bytes, receiver %zu", s.sender_heap.peak_bytes,
                   s.receiver_heap.peak_bytes);
    g_assert_cmpuint(s.sender_heap.peak_bytes, <, MEGABYTE);
    /* With no trailers it also keeps copies, and solves every block at its padded length. */
    g_assert_cmpuint(s.receiver_heap.peak_bytes, <,
                     MEGABYTE / 4 * (scheme_has_trailers(scheme) ? 4 : 5));
    steady_stop(&s);
}

/* The RLC sender's ESIs would take months to wrap, so they are set forward. Its schedule is the
 * first member after the common part. Raptor's block numbers wrap by themselves, every few hours.
 */
static void memory_stays_flat_across_the_wrap(const test_scheme *scheme)
{
    const uint64_t stretch_s = SANITIZED ? 15 : scheme_is_a_raptor(scheme) ? 900 : 200;
    steady s;

    steady_init(&s, scheme->scheme);
    s.bitrate = 100000;
    s.preset = "vehicular-5";
    s.tx.code_rate = 0.5;
    s.tx.symbol_bytes = scheme->scheme == MCFEC_REED_SOLOMON ? s.tx.symbol_bytes : 302;
    steady_start(&s);

    rlc_window *window =
        scheme_has_blocks(scheme) ? NULL : &((rlc_schedule *)(s.sender + 1))->window;
    if (window)
        window->floor = window->end = (INT64_C(1) << 32) - 4 * steady_packets(&s, 12 * stretch_s);
    steady_run(&s, steady_packets(&s, 6 * stretch_s));

    const size_t early_bytes = s.sender_heap.peak_bytes + s.receiver_heap.peak_bytes;
    steady_run(&s, steady_packets(&s, 18 * stretch_s));

    const size_t late_bytes = s.sender_heap.peak_bytes + s.receiver_heap.peak_bytes;
    g_test_message("%zu bytes after a quarter of the run, %zu at its end", early_bytes, late_bytes);
    g_assert_cmpuint(late_bytes, <=, early_bytes + early_bytes / (SANITIZED ? 2 : 20));
    g_assert_true(!window || (window->config == &s.sender->config && window->end >> 32 == 1));
    g_assert_cmpuint(mcfec_receiver_get_stats(s.receiver)->restarts + s.wrong, ==, 0);
    g_assert_cmpuint(s.sent - s.delivered, <, s.sent / 100);
    steady_stop(&s);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_ANY_FRAMING_TEST(nothing_is_allocated_per_packet);
    ADD_ANY_FRAMING_TEST(a_megabit_needs_under_a_megabyte);
    ADD_SCHEME_TEST(memory_stays_flat_across_the_wrap);
    return g_test_run();
}
