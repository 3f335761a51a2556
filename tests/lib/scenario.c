/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scenario.h"

#include "util/random.h"
#include "util/util.h"

#include <string.h>

static void clear_sent(gpointer packet)
{
    g_bytes_unref(((sent_packet *)packet)->payload);
}

static void clear_wire(gpointer packet)
{
    g_free(((wire_packet *)packet)->data);
}

static guint hash_payload(gconstpointer payload)
{
    gsize bytes;
    const uint8_t *data = g_bytes_get_data((GBytes *)payload, &bytes);

    return (guint)random_bits(bytes, read_be(data, MIN(bytes, 4)));
}

static int find_latest(const scenario *s, GBytes *payload)
{
    return GPOINTER_TO_INT(g_hash_table_lookup(s->latest, payload)) - 1;
}

scenario *scenario_new(const test_scheme *scheme)
{
    scenario *s = g_new0(scenario, 1);

    s->scheme = scheme;
    mcfec_sender_config_init(&s->tx, scheme->scheme);
    mcfec_receiver_config_init(&s->rx, scheme->scheme);
    s->tx.framing = s->rx.framing = scheme->framing;
    s->ssrc = 0x12345678;
    s->rand = g_rand_new_with_seed(1);
    s->sent = g_array_new(FALSE, FALSE, sizeof(sent_packet));
    s->wire = g_array_new(FALSE, FALSE, sizeof(wire_packet));
    s->latest = g_hash_table_new(hash_payload, g_bytes_equal);
    s->order = g_array_new(FALSE, FALSE, sizeof(int));
    g_array_set_clear_func(s->sent, clear_sent);
    g_array_set_clear_func(s->wire, clear_wire);
    return s;
}

void scenario_free(scenario *s)
{
    mcfec_sender_free(s->sender);
    g_rand_free(s->rand);
    g_hash_table_unref(s->latest);
    g_array_unref(s->sent);
    g_array_unref(s->wire);
    g_array_unref(s->order);
    g_free(s);
}

void scenario_configure(scenario *s)
{
    g_assert_cmpint(mcfec_sender_configure(s->sender, &s->tx), ==, MCFEC_OK);
}

void scenario_set_symbol_bytes(scenario *s, unsigned bytes)
{
    s->tx.symbol_bytes = s->rx.symbol_bytes = bytes;
}

void scenario_restart(scenario *s)
{
    mcfec_sender_free(s->sender);
    g_assert_cmpstr(mcfec_sender_config_check(&s->tx), ==, NULL);
    s->sender = mcfec_sender_new(&s->tx);
    for (size_t flow = 0; flow < G_N_ELEMENTS(s->sequences); flow++)
        s->sequences[flow] = G_MAXUINT16 - 100;
}

void scenario_wait(scenario *s, int64_t duration_ns)
{
    s->now_ns += duration_ns;
    for (mcfec_packet p; s->sender && mcfec_sender_pull(s->sender, s->now_ns, &p);) {
        const wire_packet repair = { g_memdup2(p.data, p.bytes), p.bytes, p.time_ns, REPAIR, 0, 0 };

        g_assert_cmpuint(p.bytes, <=, s->tx.mtu_bytes);
        g_array_append_val(s->wire, repair);
    }
}

void scenario_send(scenario *s, uint8_t flow, size_t bytes)
{
    uint8_t *data = g_malloc(bytes + MCFEC_MAX_TRAILER_BYTES);

    if (!s->sender)
        scenario_restart(s);
    for (size_t i = 0; i < bytes; i++)
        data[i] = !s->noisy_bytes || i < s->noisy_bytes ? (uint8_t)g_rand_int(s->rand) : 0;

    if (!scheme_has_trailers(s->scheme) && bytes >= 12) {
        write_be(data, 2, s->sends_rtcp ? 0x80c8 : 0x8060);
        write_be(data + 2, 2, s->sends_rtcp ? bytes / 4 - 1 : s->sequences[flow]++);
        write_be(data + 8, 4, s->ssrc);
    }

    const int trailer = mcfec_sender_push(s->sender, flow, data, bytes, s->now_ns, data + bytes);
    const wire_packet source = { data, bytes + trailer, s->now_ns, (int)s->sent->len, flow, false };
    sent_packet sent = { .payload = g_bytes_new(data, bytes), .flow = flow, .time_ns = s->now_ns };
    sent.earlier = find_latest(s, sent.payload);
    g_assert_cmpint(trailer, ==, s->scheme->trailer_bytes);
    g_array_append_val(s->wire, source);
    g_array_append_val(s->sent, sent);
    g_hash_table_insert(s->latest, sent.payload, GUINT_TO_POINTER(s->sent->len));
    scenario_wait(s, 0);
}

void scenario_stream(scenario *s, int count)
{
    for (int i = 0; i < count; i++) {
        scenario_send(s, 0, g_rand_int_range(s->rand, 400, 601));
        scenario_wait(s, 10 * MS);
    }
}

scenario *stream_of(const test_scheme *scheme, int packets)
{
    scenario *s = scenario_new(scheme);

    scenario_stream(s, packets);
    scenario_wait(s, BUDGET);
    return s;
}

void scenario_lose_source(scenario *s, int first, int end)
{
    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->lost |= wire_at(s, i)->source >= first && wire_at(s, i)->source < end;
}

void scenario_fade(scenario *s, int64_t from_ns, int64_t to_ns)
{
    for (unsigned i = 0; i < s->wire->len; i++)
        wire_at(s, i)->lost |= wire_at(s, i)->time_ns >= from_ns && wire_at(s, i)->time_ns < to_ns;
}

wire_packet *scenario_copy(scenario *s, const wire_packet *packet, int64_t time_ns)
{
    wire_packet copy = *packet;

    copy.data = g_memdup2(packet->data, packet->bytes);
    copy.time_ns = time_ns;
    copy.lost = false;
    g_array_append_val(s->wire, copy);
    return wire_at(s, s->wire->len - 1);
}

void scenario_renumber(const scenario *s, wire_packet *packet, uint32_t offset)
{
    const bool repair = packet->source == REPAIR;
    const wire_field field = repair ? s->scheme->header_number : s->scheme->trailer_number;
    uint8_t *at =
        packet->data +
        (repair || !scheme_has_trailers(s->scheme) ? 0 : packet->bytes - s->scheme->trailer_bytes);

    write_be(at + field.offset, field.bytes, read_be(at + field.offset, field.bytes) + offset);
}

static wire_packet *find_on_wire(const scenario *s, int source, int64_t time_ns)
{
    for (unsigned i = 0; i < s->wire->len; i++)
        if (wire_at(s, i)->source == source && wire_at(s, i)->time_ns >= time_ns)
            return wire_at(s, i);
    g_error("no such packet is on the wire");
}

wire_packet *scenario_source_on_wire(const scenario *s, int source)
{
    return find_on_wire(s, source, 0);
}

wire_packet *scenario_repair_after(const scenario *s, int64_t time_ns)
{
    return find_on_wire(s, REPAIR, time_ns);
}

size_t scenario_bytes(const scenario *s, bool repair, int64_t from_ns, int64_t to_ns)
{
    size_t bytes = 0;

    for (unsigned i = 0; i < s->wire->len; i++) {
        const wire_packet *p = wire_at(s, i);

        if ((p->source == REPAIR) == repair && p->time_ns >= from_ns && p->time_ns < to_ns)
            bytes += p->bytes + MCFEC_IP_UDP_BYTES;
    }
    return bytes;
}

/* Tiny packets can be alike, so this prefers one that has not been delivered. */
static int identify(const scenario *s, const mcfec_packet *packet, int64_t now_ns)
{
    g_autoptr(GBytes) payload = g_bytes_new_static(packet->data, packet->bytes);
    int found = -1;

    for (int i = find_latest(s, payload); i >= 0; i = sent_at(s, i)->earlier) {
        const sent_packet *sent = sent_at(s, i);

        if (sent->flow == packet->flow && sent->time_ns <= now_ns &&
            (found < 0 || !sent->deliveries))
            found = i;
    }
    return found;
}

static void pull_until(scenario *s, mcfec_receiver *receiver, int64_t until_ns)
{
    mcfec_packet packet;

    for (int64_t now_ns; (now_ns = mcfec_receiver_next_ns(receiver)) <= until_ns;) {
        if (!mcfec_receiver_pull(receiver, now_ns, &packet))
            continue;
        g_assert_true(packet.recovered ? !packet.tag : packet.tag == packet.data);

        const int index = identify(s, &packet, now_ns);
        if (index < 0) {
            s->wrong++;
            continue;
        }
        sent_at(s, index)->deliveries++;
        sent_at(s, index)->delivered_ns = now_ns;
        sent_at(s, index)->recovered = packet.recovered;
        g_array_append_val(s->order, index);
    }
}

static int by_time(gconstpointer a, gconstpointer b)
{
    const int64_t difference =
        ((const wire_packet *)a)->time_ns - ((const wire_packet *)b)->time_ns;

    return (difference > 0) - (difference < 0);
}

static void add_line(void *log, const char *line)
{
    if (log)
        g_string_append_printf(log, "%s\n", line);
    else
        g_test_message("%s", line);
}

void scenario_receive(scenario *s)
{
    mcfec_receiver *receiver = mcfec_receiver_new(&s->rx);

    mcfec_receiver_set_logger(receiver, s->log || g_test_verbose() ? add_line : NULL, s->log);
    g_array_sort(s->wire, by_time);
    for (unsigned i = 0; i < s->wire->len; i++) {
        const wire_packet *p = wire_at(s, i);

        pull_until(s, receiver, p->time_ns);
        if (p->lost)
            continue;
        if (p->source == REPAIR)
            mcfec_receiver_push_repair(receiver, p->data, p->bytes, p->time_ns);
        else
            mcfec_receiver_push_source(receiver, p->flow, p->data, p->bytes, p->time_ns, p->data);
    }
    pull_until(s, receiver, MCFEC_NEVER - 1);
    s->stats = *mcfec_receiver_get_stats(receiver);
    mcfec_receiver_free(receiver);
}

void assert_delivered(const scenario *s, int first, int end)
{
    g_assert_cmpuint(s->wrong, ==, 0);
    for (int i = 0; i < (int)s->sent->len; i++) {
        const sent_packet *p = sent_at(s, i);
        const bool wanted = i >= first && i < end;

        if (p->deliveries > 1 || (wanted && !p->deliveries))
            g_error("packet %d was delivered %u times", i, p->deliveries);
        if (p->deliveries && p->delivered_ns - p->time_ns > s->rx.latency_ns)
            g_error("packet %d took %d ms", i, (int)((p->delivered_ns - p->time_ns) / MS));
    }
}
