/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What auto-symbol-size and automatic density lose, against dense RLC with each fixed size whose
 * window covers the budget, and what the in-band format loses against them. All have the same
 * overhead, and go through the same fades.
 *
 * Usage: sizes LIST CHANNEL SECONDS SEED OVERHEAD-PERCENT [SYMBOL-SIZE...] */
#include "transfer.h"

#include <math.h>

#define SECOND (1000 * MCFEC_MS)

/* The overhead does not depend on the fades or the density, and grows in step with the repair. */
static void find_code_rate(transfer *t, double overhead, int64_t duration_ns)
{
    transfer trial = *t;

    trial.tx.density = 0;
    trial.fade_to_ns = MCFEC_NEVER;
    trial.tx.code_rate = 1 / (1 + overhead);
    for (int round = 0; round < 3; round++) {
        transfer_run(&trial, round < 2 ? MIN(duration_ns, 5 * t->list->loop_ns) : duration_ns);
        trial.tx.code_rate = 1 / (1 + (1 / trial.tx.code_rate - 1) * overhead / trial.overhead);
    }
    t->tx.code_rate = trial.tx.code_rate;
}

static double measure(const packet_list *list, char **argv, unsigned symbol_bytes, bool is_inband)
{
    const int64_t duration_ns = g_ascii_strtoll(argv[3], NULL, 10) * SECOND;
    transfer t;

    transfer_init(&t, list, MCFEC_RLC_GF256);
    t.tx.symbol_bytes = symbol_bytes;
    t.tx.auto_symbol_size = t.tx.auto_density = !symbol_bytes;
    if (is_inband)
        transfer_init_inband(&t, list);
    t.channel.markov = *mcfec_markov_preset(argv[2]);
    t.channel.seed = g_ascii_strtoull(argv[4], NULL, 10);
    find_code_rate(&t, g_ascii_strtod(argv[5], NULL) / 100, duration_ns);
    transfer_run(&t, duration_ns);
    g_assert_cmpuint(t.wrong, ==, 0);
    g_print("  %-7s %4u bytes, %u changes: overhead %.1f%%, loss %.2f%% before and %.4f%% after "
            "(%" G_GUINT64_FORMAT " packets)\n",
            is_inband      ? "in band"
            : symbol_bytes ? "dense"
                           : "auto",
            (unsigned)t.sender.symbol_bytes, (unsigned)t.sender.resizes, 100 * t.overhead,
            100 * (double)t.lost_before / (double)t.sent,
            100 * (double)t.lost_after / (double)t.sent, t.lost_after);
    return (double)t.lost_after;
}

int main(int argc, char **argv)
{
    if (argc < 6 || !mcfec_markov_preset(argv[2]))
        g_error("usage: sizes LIST CHANNEL SECONDS SEED OVERHEAD-PERCENT [SYMBOL-SIZE...]");

    g_autoptr(packet_list) list = packet_list_load(argv[1]);
    double best = INFINITY;

    g_print("%s on %s, %s s, seed %s\n", argv[1], argv[2], argv[3], argv[4]);

    const double automatic = measure(list, argv, 0, false);
    const double inband = measure(list, argv, 0, true);
    if (automatic > 0)
        g_print("  in band loses %.2f times as much as auto\n", inband / automatic);
    for (int i = 6; i < argc; i++)
        best = fmin(best, measure(list, argv, g_ascii_strtoull(argv[i], NULL, 10), false));
    if (best > 0 && best < INFINITY)
        g_print("  auto loses %.2f times as much as the best\n", automatic / best);
    return 0;
}
