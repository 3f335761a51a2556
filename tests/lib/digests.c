/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Seeded streams, held to the digests in digests.ini: each byte and time that a sender puts on
 * the wire, and each packet, time and count that a receiver gives. The other tests say what is
 * right. This one says that a change which should alter nothing has altered nothing.
 *
 * After a change that is meant to, run it with MCFEC_DIGESTS=write. The counts in the file's
 * diff then show whether more or less is sent and repaired. */
#include "fault_wire.h"
#include "scenario.h"

#include <inttypes.h>

enum {
    BATCHES = SANITIZED ? 1 : 4,
    STREAMS_IN_BATCH = 30,
    SCRIPTS_IN_BATCH = 150,
};

static GKeyFile *reference;
static bool is_writing;

typedef struct digest {
    GChecksum *sum;
    uint64_t repair, repaired, lost, restarts;
} digest;

static void add_number(digest *d, int64_t number)
{
    number = GINT64_TO_LE(number);
    g_checksum_update(d->sum, (const guchar *)&number, sizeof(number));
}

static void add_packet(digest *d, const uint8_t *data, size_t bytes, int64_t time_ns)
{
    add_number(d, (int64_t)bytes);
    add_number(d, time_ns);
    if (bytes)
        g_checksum_update(d->sum, data, (gssize)bytes);
}

static void add_stats(digest *d, const mcfec_receiver_stats *s)
{
    const uint64_t counts[] = { s->received,        s->recovered,  s->late,     s->duplicate,
                                s->invalid,         s->repair,     s->restarts, s->symbol_bytes,
                                s->size_mismatches, s->overtaken,  s->repaired, s->lost,
                                s->code_mismatches, s->unprotected };

    for (size_t i = 0; i < G_N_ELEMENTS(counts); i++)
        add_number(d, (int64_t)counts[i]);
    d->repair += s->repair;
    d->repaired += s->repaired;
    d->lost += s->lost;
    d->restarts += s->restarts;
}

/* Adds up so many seeds in each batch, and compares each batch with its line in the file. */
static void check_batches(const test_scheme *scheme, const char *name, guint32 seeds,
                          void (*add_seed)(digest *, const test_scheme *, guint32))
{
    for (guint32 first = 0; first < BATCHES * seeds; first += seeds) {
        g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_MD5);
        digest d = { .sum = sum };

        for (guint32 seed = first; seed < first + seeds; seed++)
            add_seed(&d, scheme, seed);

        g_autofree char *key = g_strdup_printf("%s from %u", name, first);
        g_autofree char *expected = g_key_file_get_value(reference, scheme->name, key, NULL);
        g_autofree char *found = g_strdup_printf(
            "%.12s repair %" PRIu64 ", repaired %" PRIu64 ", lost %" PRIu64 ", restarts %" PRIu64,
            g_checksum_get_string(sum), d.repair, d.repaired, d.lost, d.restarts);
        if (is_writing)
            g_key_file_set_value(reference, scheme->name, key, found);
        else
            g_assert_cmpstr(found, ==, expected);
    }
}

static int pick(const scenario *s, int low, int high)
{
    return g_rand_int_range(s->rand, low, high + 1);
}

/* Mostly 0, which leaves a setting to the library. */
static int sometimes(const scenario *s, int low, int high)
{
    return pick(s, 0, 2) ? 0 : pick(s, low, high);
}

/* Those that a running sender can take. */
static void pick_settings(scenario *s, int kbps)
{
    const mcfec_sender_config before = s->tx;

    do {
        s->tx = before;
        s->tx.latency_ns = 40 * MS * pick(s, 2, 15);
        s->tx.repair_delay_ns = sometimes(s, 1, 40) * MS;
        s->tx.code_rate = pick(s, 45, 95) / 100.0;
        s->tx.max_bitrate = (uint64_t)kbps * sometimes(s, 900, 2000);
        s->tx.repair_bitrate = s->tx.max_bitrate ? 0 : (uint64_t)kbps * sometimes(s, 100, 1000);
        s->tx.repair_bitrate_is_net = pick(s, 0, 1);
        s->tx.bearer_bitrate = (uint64_t)kbps * sometimes(s, 1200, 2500);
        s->tx.pdu_bytes = pick(s, 0, 1) ? pick(s, 300, 1500) : 0;
        s->tx.enabled = pick(s, 0, 15);
        s->tx.auto_density = pick(s, 0, 1);
        s->tx.density = 15 - sometimes(s, 0, 15);
        s->tx.window_symbols = sometimes(s, 1, 200);
        s->tx.burst_ns = sometimes(s, 1, 10) * MS;
        s->tx.block_mode = pick(s, 0, 1) ? MCFEC_BLOCK_BEGINNING : MCFEC_BLOCK_DURING;
        s->tx.block_k = sometimes(s, 1, 40);
        s->tx.block_n = s->tx.block_k && pick(s, 0, 1) ? s->tx.block_k + pick(s, 0, 20) : 0;
        s->tx.msp_ns = pick(s, 0, 3) ? 0 : 40 * MS;
    } while (mcfec_sender_config_check(&s->tx));
}

static void send_frames(scenario *s, int kbps, int longest_bytes)
{
    const int frame_ms = 20 * pick(s, 1, 2), flows = 1 + sometimes(s, 1, 2);

    for (int frames = pick(s, 1, kbps > 1000 ? 15 : 50); frames > 0; frames--) {
        const int tenths = pick(s, 0, 15) ? pick(s, 5, 12) : 40;

        for (int left = kbps * frame_ms / 8 * tenths / 10 + 12; left >= 12; left -= longest_bytes)
            scenario_send(s, pick(s, 0, flows - 1), MIN(left, longest_bytes));
        scenario_wait(s, frame_ms * MS);
    }
}

/* Voice or video, whose rate and settings change on the way. */
static void send_stream(scenario *s)
{
    static const int rates_kbps[] = { 24, 24, 150, 300, 300, 800, 3000 };
    const int kbps = rates_kbps[pick(s, 0, G_N_ELEMENTS(rates_kbps) - 1)];
    const int longest_bytes = pick(s, 0, 7) ? pick(s, 300, 1400) : 1600;

    s->noisy_bytes = 24;
    s->tx.auto_symbol_size = pick(s, 0, 1);
    if (!scheme_has_one_symbol_packets(s->scheme) && pick(s, 0, 1))
        scenario_set_symbol_bytes(s, 4 * pick(s, 8, 100));
    pick_settings(s, kbps);
    s->rx.latency_ns = s->tx.latency_ns;
    s->rx.ordered = pick(s, 0, 1);
    for (int parts = pick(s, 1, 4); parts > 0; parts--) {
        send_frames(s, pick(s, 0, 2) ? kbps : kbps * pick(s, 1, 12) / 4, longest_bytes);
        scenario_wait(s, sometimes(s, 1, 1500) * MS);
        if (!pick(s, 0, 7))
            mcfec_sender_flush(s->sender);
        if (!pick(s, 0, 2)) {
            pick_settings(s, kbps);
            scenario_configure(s);
        }
    }
    scenario_wait(s, s->tx.latency_ns);
}

static void add_stream(digest *d, const test_scheme *scheme, guint32 seed)
{
    g_autoptr(scenario) s = scenario_new(scheme);

    g_rand_set_seed(s->rand, seed);
    send_stream(s);

    const mcfec_sender_stats *sender = mcfec_sender_get_stats(s->sender);
    add_number(d, (int64_t)sender->resizes);
    add_number(d, (int64_t)sender->cramped_blocks);
    add_number(d, (int64_t)sender->unprotected);
    add_number(d, (int64_t)mcfec_sender_max_protected_bytes(s->sender));
    add_number(d, mcfec_symbol_bytes_for(&s->tx, 1000ULL << pick(s, 4, 16), pick(s, 0, 1400)));
    for (unsigned i = 0; i < s->wire->len; i++)
        add_packet(d, wire_at(s, i)->data, wire_at(s, i)->bytes, wire_at(s, i)->time_ns);

    for (int64_t at_ns = pick(s, 0, 300) * MS; at_ns < s->now_ns; at_ns += pick(s, 50, 900) * MS)
        scenario_fade(s, at_ns, at_ns + pick(s, 5, 120) * MS);
    scenario_receive(s);
    g_assert_cmpuint(s->wrong, ==, 0);
    for (unsigned i = 0; i < s->order->len; i++) {
        add_number(d, g_array_index(s->order, int, i));
        add_number(d, sent_at(s, g_array_index(s->order, int, i))->delivered_ns);
    }
    add_stats(d, &s->stats);
}

static void add_deliveries(digest *d, mcfec_receiver *receiver, int64_t until_ns)
{
    mcfec_packet packet;

    for (int64_t now_ns; (now_ns = mcfec_receiver_next_ns(receiver)) <= until_ns;) {
        if (mcfec_receiver_pull(receiver, now_ns, &packet)) {
            add_packet(d, packet.data, packet.bytes, packet.time_ns);
            add_number(d, now_ns);
        }
    }
}

static void add_script(digest *d, const test_scheme *scheme, guint32 seed)
{
    const fault_script script = fault_script_new(scheme, seed);
    g_auto(fault_wire) wire = fault_wire_new(&script);
    mcfec_receiver *receiver = mcfec_receiver_new(&wire.receiver);

    for (unsigned i = 0; i < wire.arrivals->len; i++) {
        add_deliveries(d, receiver, datagram_at(wire.arrivals, i)->time_ns);
        fault_wire_push(&wire, i, receiver);
        if (seed % 8 == 0 && i == wire.arrivals->len / 3)
            mcfec_receiver_flush(receiver);
    }
    add_deliveries(d, receiver, MCFEC_NEVER - 1);
    add_stats(d, mcfec_receiver_get_stats(receiver));
    mcfec_receiver_free(receiver);
}

static void streams_of_all_settings_are_as_before(const test_scheme *scheme)
{
    check_batches(scheme, "streams", STREAMS_IN_BATCH, add_stream);
}

static void faults_are_handled_as_before(const test_scheme *scheme)
{
    check_batches(scheme, "faults", SCRIPTS_IN_BATCH, add_script);
}

int main(int argc, char **argv)
{
    g_autoptr(GKeyFile) file = reference = g_key_file_new();

    g_test_init(&argc, &argv, NULL);
    is_writing = !g_strcmp0(g_getenv("MCFEC_DIGESTS"), "write");
    if (!is_writing)
        g_assert_true(g_key_file_load_from_file(file, DIGESTS_FILE, 0, NULL));
    ADD_ANY_FRAMING_TEST(streams_of_all_settings_are_as_before);
    ADD_ANY_FRAMING_TEST(faults_are_handled_as_before);

    const int status = g_test_run();
    if (is_writing)
        g_assert_true(g_key_file_save_to_file(file, DIGESTS_FILE, NULL));
    return status;
}
