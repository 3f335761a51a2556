/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The whole receiver, under every mixture of faults that a script can tell. MCFEC_ROUNDS gives the
 * number of seeds for each scheme, and MCFEC_SEED the first of them. With --verbose, a failure
 * shows each packet and the receiver's log. */
#include "fault_wire.h"
#include "heap.h"

#define MS MCFEC_MS

enum {
    /* docs/reference/limits.md allows the first. These small streams need far less, unless a
     * damaged header asks for it. */
    MAX_RECEIVER_BYTES = 256 << 20,
    MAX_HONEST_BYTES = 2 << 20,
    MAX_REPORTS = 3,
};

typedef struct fate {
    unsigned deliveries;
    int64_t recovered_ns; /* or 0 */
} fate;

typedef struct reception {
    fate *fates; /* one for each source packet */
    unsigned delivered, wrong, misordered;
    int latest;
    int64_t longest_hold_ns;
    mcfec_receiver_stats stats, settled_stats; /* at the end, and two budgets into the calm */
    heap_use heap;
} reception;

typedef struct trial {
    const fault_script *script;
    const fault_wire *wire;
    int64_t budget_ns, settled_ns;
    bool has_damage, is_logged;
    reception tried, fresh;
} trial;

static void pull_until(const trial *t, reception *got, mcfec_receiver *receiver, int64_t until_ns)
{
    mcfec_packet packet;

    for (int64_t now_ns; (now_ns = mcfec_receiver_next_ns(receiver)) <= until_ns;) {
        if (!mcfec_receiver_pull(receiver, now_ns, &packet))
            continue;

        const int index = fault_wire_identify(t->wire, &packet);
        got->delivered++;
        got->wrong += index == NOT_SOURCE;
        if (!packet.recovered)
            got->longest_hold_ns = MAX(got->longest_hold_ns, now_ns - packet.time_ns);
        if (index == NOT_SOURCE)
            continue;
        got->misordered += index < got->latest;
        got->latest = index;
        got->fates[index].deliveries++;
        if (packet.recovered)
            got->fates[index].recovered_ns = now_ns;
    }
}

static void log_line(G_GNUC_UNUSED void *cookie, const char *line)
{
    g_test_message("    %s", line);
}

static void receive(const trial *t, reception *got, int64_t from_ns)
{
    got->fates = g_new0(fate, t->wire->sources->len);
    heap_charge(&got->heap);

    mcfec_receiver *receiver = mcfec_receiver_new(&t->wire->receiver);
    mcfec_receiver_set_logger(receiver, t->is_logged && !from_ns ? log_line : NULL, NULL);
    for (unsigned i = 0; i < t->wire->arrivals->len; i++) {
        const datagram *d = datagram_at(t->wire->arrivals, i);

        if (d->time_ns <= from_ns)
            continue;
        pull_until(t, got, receiver, d->time_ns);
        if (d->time_ns < t->settled_ns)
            got->settled_stats = *mcfec_receiver_get_stats(receiver);
        if (t->is_logged && !from_ns)
            g_test_message("%d ms: %s from sender %u",
                           (int)((d->time_ns - source_at(t->wire, 0)->sent_ns) / MS),
                           d->source == NOT_SOURCE ? "repair" : "source", d->sender);
        fault_wire_push(t->wire, i, receiver);
    }
    pull_until(t, got, receiver, MCFEC_NEVER - 1);
    got->stats = *mcfec_receiver_get_stats(receiver);
    mcfec_receiver_free(receiver);
    heap_charge(NULL);
}

/* A receiver cannot see that the path has become slower. When a lost packet was due, it infers only
 * to within about the time between two packets. */
static int64_t longest_delay_ns(const fault_script *script)
{
    return MS *
           (20 + fault_script_most(script, EVENT_REORDERING) +
            fault_script_most(script, EVENT_SKEW) + fault_script_most(script, EVENT_SECOND_FLOW) +
            fault_script_most(script, EVENT_SECOND_PATH));
}

static const char *judge_packet(const trial *t, int index)
{
    const source_packet *source = source_at(t->wire, index);
    const fate *got = &t->tried.fates[index];
    const bool is_settled = source->sent_ns > t->settled_ns;
    /* A lost packet's time is inferred from those with the numbers beside it. */
    const bool has_false_neighbours =
        t->has_damage || fault_script_most(t->script, EVENT_SECOND_SENDER);
    const int64_t took_ns = got->recovered_ns - source->sent_ns;

    /* With a damaged number, in its own trailer or in its repair, it is another packet. */
    if (got->deliveries > 1 && !source->is_damaged &&
        !(t->has_damage && got->recovered_ns && !is_settled))
        return "came twice";
    if (!got->deliveries && source->arrives && !source->is_damaged && !t->script->is_ordered)
        return "arrived, but was not delivered";
    if (is_settled ? took_ns > t->budget_ns
                   : took_ns > t->budget_ns + longest_delay_ns(t->script) && !has_false_neighbours)
        return "was recovered past the budget";
    if (is_settled && got->deliveries < t->fresh.fates[index].deliveries)
        return "is missing, though a fresh receiver has it";
    return NULL;
}

static uint64_t troubles_of(const mcfec_receiver_stats *stats)
{
    return stats->restarts + stats->invalid + stats->size_mismatches + stats->code_mismatches;
}

static const char *judge_whole(const trial *t)
{
    const reception *got = &t->tried;
    const bool has_one_order =
        t->wire->senders == 1 && !t->has_damage && !fault_script_most(t->script, EVENT_SECOND_PATH);

    if (got->wrong && !t->has_damage)
        return "a packet was delivered that nobody sent";
    if (got->delivered != got->stats.received + got->stats.recovered)
        return "the counts are not of what was delivered";
    if (got->longest_hold_ns > (t->script->is_ordered ? t->budget_ns : 0))
        return "a packet was held too long";
    if (has_one_order && t->script->is_ordered && got->misordered)
        return "packets came out of order";
    if (has_one_order && (t->script->guesses_size ? got->stats.restarts : troubles_of(&got->stats)))
        return "an honest sender was taken to restart, or not to fit";
    if (troubles_of(&got->stats) != troubles_of(&got->settled_stats))
        return "trouble was still counted in the calm";
    if (got->heap.peak_bytes > (t->has_damage ? MAX_RECEIVER_BYTES : MAX_HONEST_BYTES))
        return "it took too much memory";
    return got->heap.bytes ? "memory was left" : NULL;
}

/* Returns NULL, or words for the first property that does not hold. Adds to the totals. */
static char *try_script(const fault_script *script, bool is_logged, mcfec_receiver_stats *totals)
{
    g_auto(fault_wire) wire = fault_wire_new(script);
    trial t = { script, &wire, script->budget_ms * MS,
                .has_damage = fault_script_most(script, EVENT_DAMAGE), .is_logged = is_logged };

    t.settled_ns = wire.calm_ns + 2 * t.budget_ns;
    receive(&t, &t.tried, 0);
    receive(&t, &t.fresh, wire.calm_ns);

    char *fault = g_strdup(judge_whole(&t));
    for (int i = 0; !fault && i < (int)wire.sources->len; i++) {
        const char *what = judge_packet(&t, i);
        const int64_t sent_ns = source_at(&wire, i)->sent_ns - source_at(&wire, 0)->sent_ns;

        if (what)
            fault = g_strdup_printf("the packet of %d ms %s", (int)(sent_ns / MS), what);
    }
    totals->recovered += t.tried.stats.recovered - t.tried.settled_stats.recovered;
    totals->restarts += t.tried.stats.restarts;
    g_free(t.tried.fates);
    g_free(t.fresh.fates);
    return fault;
}

/* Takes out each event that the failure does not need. */
static void report(fault_script script)
{
    g_autoptr(GString) text = g_string_new(NULL);
    mcfec_receiver_stats unused = { 0 };

    for (unsigned i = script.count; i-- > 0;) {
        fault_script shorter = script;

        memmove(shorter.events + i, shorter.events + i + 1, (--shorter.count - i) * sizeof(event));

        g_autofree char *fault = try_script(&shorter, false, &unused);
        script = fault ? shorter : script;
    }

    g_autofree char *fault = try_script(&script, g_test_verbose(), &unused);
    fault_script_print(&script, text);
    g_test_message("seed %u: %s\n%s", script.seed, fault, text->str);
}

static unsigned setting(const char *name, unsigned otherwise)
{
    return g_getenv(name) ? (unsigned)g_ascii_strtoull(g_getenv(name), NULL, 10) : otherwise;
}

static void every_promise_holds(const test_scheme *scheme)
{
    const unsigned first = setting("MCFEC_SEED", 0);
    const unsigned rounds = setting("MCFEC_ROUNDS", SANITIZED ? 150 : 1000);
    mcfec_receiver_stats totals = { 0 };
    unsigned failures = 0;

    for (unsigned seed = first; seed < first + rounds; seed++) {
        const fault_script script = fault_script_new(scheme, seed);
        g_autofree char *fault = try_script(&script, false, &totals);

        if (fault && failures++ < MAX_REPORTS)
            report(script);
    }
    if (failures)
        g_test_fail_printf("%u of %u seeds failed", failures, rounds);
    /* That the scripts reach what they are meant to. */
    g_assert_cmpuint(totals.recovered, >=, rounds / 10 * 10);
    g_assert_cmpuint(totals.restarts, >=, rounds / 10);
}

/* Rare mixtures that the first seeds do not reach, mostly of a second path, a fade and a restart.
 */
static void the_hardest_seeds_hold(const test_scheme *scheme)
{
    static const guint32 seeds[] = { 2333,   107085, 107650, 200840, 204532, 211233, 212350, 372008,
                                     442990, 443352, 502622, 548856, 552981, 559861, 600901 };
    mcfec_receiver_stats unused = { 0 };

    for (size_t i = 0; i < G_N_ELEMENTS(seeds); i++) {
        const fault_script script = fault_script_new(scheme, seeds[i]);
        g_autofree char *fault = try_script(&script, false, &unused);

        if (fault) {
            report(script);
            g_test_fail();
        }
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_ANY_FRAMING_TEST(every_promise_holds);
    ADD_ANY_FRAMING_TEST(the_hardest_seeds_hold);
    ADD_INBAND_TEST(every_promise_holds);
    ADD_INBAND_TEST(the_hardest_seeds_hold);
    return g_test_run();
}
