/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the gateway does with packets. */
#include "client.h"
#include "schemes.h"
#include "util/big_endian.h"

#include <mcfec/receiver.h>

/* An instance of one flow, with the sockets that it sends to. */
typedef struct Line {
    GSocket *sender, *media, *repair;
    char *path;
    guint port, symbol_bytes;
} Line;

/* `format` ends the flow's m= line, and may add others. */
static Line *line_of_format(Gateway *g, const char *fields, const char *format)
{
    Line *l = g_new0(Line, 1);

    *l = (Line){ .sender = udp_open("127.0.0.1"),
                 .media = udp_open("127.0.0.1"),
                 .repair = udp_open("127.0.0.1") };

    g_autofree char *plain = request_new(udp_port(l->media), udp_port(l->repair), fields);
    g_autoptr(GString) request = g_string_new(plain);
    g_string_replace(request, "udp data", format, 1);
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request->str), ==, 201);

    g_autofree char *id = gateway_string(g, "$.id");
    l->path = g_strconcat("/fec/", id, NULL);
    l->port = (guint)gateway_number(g, "$.flows[0].send_to.port");
    l->symbol_bytes = (guint)gateway_number(g, "$.symbol_size");
    return l;
}

static Line *line_new(Gateway *g, const char *fields)
{
    return line_of_format(g, fields, "udp data");
}

static void line_free(Line *l)
{
    g_object_unref(l->sender);
    g_object_unref(l->media);
    g_object_unref(l->repair);
    g_free(l->path);
    g_free(l);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Line, line_free)

static guint8 packet[G_MAXUINT16];

static gsize receive(GSocket *socket)
{
    const gssize bytes = g_socket_receive(socket, (char *)packet, sizeof(packet), NULL, NULL);

    g_assert_cmpint(bytes, >=, 0);
    return bytes;
}

/* Sends a packet through, and returns the length that it has with its trailer. */
static gsize pass(const Line *l, guint32 number)
{
    udp_send(l->sender, l->port, &number, sizeof(number));

    const gsize bytes = receive(l->media);
    g_assert_cmpmem(packet, sizeof(number), &number, sizeof(number));
    return bytes;
}

static gint64 count_of(Gateway *g, const Line *l, const char *path)
{
    g_assert_cmpuint(gateway_ask(g, "GET", l->path, NULL), ==, 200);
    return gateway_number(g, path);
}

/* A packet is counted just after it has left. */
static void await_count(Gateway *g, const Line *l, const char *path, gint64 count)
{
    for (int n = 0; n < 200 && count_of(g, l, path) < count; n++)
        g_usleep(10000);
    g_assert_cmpint(count_of(g, l, path), ==, count);
}

static void a_lost_packet_is_recovered(const test_scheme *scheme)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autofree char *fields =
        g_strdup_printf("\"repair_bitrate\": 200000, \"scheme\": \"%s\"", scheme->name);
    g_autoptr(Line) l = line_new(g, fields);
    mcfec_receiver_config config;
    mcfec_packet out = { 0 };

    mcfec_receiver_config_init(&config, scheme->scheme);
    config.symbol_bytes = l->symbol_bytes;

    mcfec_receiver *receiver = mcfec_receiver_new(&config);
    for (guint32 n = 0; n < 8; n++) {
        g_assert_cmpuint(pass(l, n), ==, sizeof(n) + scheme->trailer_bytes);
        if (n != 5)
            mcfec_receiver_push_source(receiver, 0, packet, sizeof(n) + scheme->trailer_bytes, 0,
                                       NULL);
    }
    while (!out.recovered)
        if (!mcfec_receiver_pull(receiver, 0, &out))
            mcfec_receiver_push_repair(receiver, packet, receive(l->repair), 0);
    g_assert_cmpmem(out.data, out.bytes, &(guint32){ 5 }, sizeof(guint32));
    mcfec_receiver_free(receiver);
}

/* Packets are one symbol each, and none grows too old within the test. */
static void a_long_window_lets_go_of_what_precedes_a_key_frame(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(Line) l = line_of_format(g, "\"repair_bitrate\": 20000, \"repair_window_ms\": 60000",
                                       "RTP/AVP 96\\na=rtpmap:96 H264/90000");
    guint32 first_esi = 0;

    for (guint8 n = 0; !first_esi && n < 250; n++) {
        const guint8 frame[14] = { 0x80, 96, 0, n, [7] = n, [12] = n == 3 ? 0x65 : 0x41 };

        udp_send(l->sender, l->port, frame, sizeof(frame));
        receive(l->repair);
        first_esi = read_be32(packet + 4);
    }
    g_assert_cmpuint(first_esi, ==, 3);
}

static void the_symbol_size_suits_the_rate(void)
{
    static const struct {
        const char *fields;
        guint symbol_bytes;
    } cases[] = {
        { "\"max_bitrate\": 1500000", 120 },
        { "\"max_bitrate\": 40000000", 738 },
        { "\"repair_bitrate\": 12000000, \"scheme\": \"raptor\"", 123 },
        { "\"max_bitrate\": 40000000, \"symbol_size\": 120", 120 },
    };
    g_autoptr(Gateway) g = gateway_start("");

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Line) l = line_new(g, cases[i].fields);
        g_autofree char *sdp = gateway_string(g, "$.sdp");
        g_autofree char *size = g_strdup_printf(":%u,", cases[i].symbol_bytes);

        g_assert_cmpuint(l->symbol_bytes, ==, cases[i].symbol_bytes);
        g_assert_nonnull(strstr(sdp, size));
        g_assert_cmpuint(gateway_ask(g, "DELETE", l->path, NULL), ==, 204);
    }
}

/* The frame is sent in pieces, so that no socket of the test's overflows. */
static void a_key_frame_of_800_kb_is_rebuilt(void)
{
    g_autoptr(Gateway) g = gateway_start("");

    for (int small_symbols = 0; small_symbols <= 1; small_symbols++) {
        g_autoptr(Line) l =
            line_new(g, small_symbols ? "\"repair_bitrate\": 12000000, \"symbol_size\": 120"
                                      : "\"repair_bitrate\": 12000000");
        const guint packets = 570, piece = 30;
        mcfec_receiver_config config;
        mcfec_packet out;

        mcfec_receiver_config_init(&config, MCFEC_RLC_GF256);

        mcfec_receiver *receiver = mcfec_receiver_new(&config);
        for (guint first = 0; first < packets; first += piece) {
            for (guint n = first; n < first + piece; n++)
                udp_send(l->sender, l->port, memset(packet, (int)n, 1400), 1400);
            for (guint n = first; n < first + piece; n++) {
                const gsize bytes = receive(l->media);

                if (n % 50 != 1)
                    mcfec_receiver_push_source(receiver, 0, packet, bytes, 0, NULL);
            }
        }
        while (mcfec_receiver_get_stats(receiver)->recovered < 12)
            mcfec_receiver_push_repair(receiver, packet, receive(l->repair), 0);
        while (mcfec_receiver_pull(receiver, 0, &out))
            g_assert_true(!out.recovered || (out.bytes == 1400 && out.data[0] == out.data[1399]));
        mcfec_receiver_free(receiver);
        g_assert_cmpuint(gateway_ask(g, "DELETE", l->path, NULL), ==, 204);
    }
}

static void repair_is_switched_off_and_on(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(Line) l = line_new(g, "\"max_bitrate\": 500000, \"enabled\": false");

    g_assert_cmpuint(pass(l, 0), ==, 8);
    g_assert_false(g_socket_condition_timed_wait(l->repair, G_IO_IN, 600000, NULL, NULL));
    g_assert_cmpuint(gateway_ask(g, "PATCH", l->path, "{\"enabled\": true}"), ==, 200);
    pass(l, 1);
    g_assert_cmpuint(receive(l->repair) % 120, ==, 8);
}

static void bad_packets_are_counted_and_stop_nothing(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(Line) l = line_new(g, "\"max_bitrate\": 500000, \"scheme\": \"reed-solomon\", "
                                    "\"sources\": [\"::1\", \"127.0.0.0/31\"]");
    g_autoptr(GSocket) stranger = udp_open("127.0.0.2");

    udp_send(stranger, l->port, "x", 1);
    udp_send(l->sender, l->port, packet, MCFEC_MAX_PACKET_BYTES + 1);
    udp_send(l->sender, l->port, packet, 0);
    g_assert_cmpuint(receive(l->media), ==, 6);
    udp_send(l->sender, l->port, packet, MCFEC_MAX_PACKET_BYTES);
    g_assert_cmpuint(receive(l->media), ==, MCFEC_MAX_PACKET_BYTES + 6);
    await_count(g, l, "$.stats.bytes", MCFEC_MAX_PACKET_BYTES + 12);
    g_assert_cmpint(count_of(g, l, "$.stats.packets"), ==, 2);
    g_assert_cmpint(count_of(g, l, "$.stats.refused"), ==, 1);
    g_assert_cmpint(count_of(g, l, "$.stats.oversized"), ==, 1);
    g_assert_cmpint(count_of(g, l, "$.stats.unprotected"), ==, 1);

    g_autofree char *sample = g_strdup_printf(
        "\nmcfec_packets_total{id=\"%s\",tmgi=\"00000162f210\"} 2\n", l->path + strlen("/fec/"));
    gateway_ask(g, "GET", "/metrics", NULL);
    g_assert_nonnull(strstr(g->text, sample));
}

static void what_a_stalled_gateway_misses_is_counted(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(Line) l = line_new(g, "\"max_bitrate\": 500000");
    gint64 accounted = 0;

    g_subprocess_send_signal(g->process, SIGSTOP);
    g_usleep(100000);
    for (int n = 0; n < 500; n++)
        udp_send(l->sender, l->port, packet, 30000);
    g_subprocess_send_signal(g->process, SIGCONT);
    for (int n = 0; n < 200 && accounted != 500; n++, g_usleep(50000)) {
        accounted = count_of(g, l, "$.stats.packets");
        accounted += gateway_number(g, "$.stats.overflowed");
    }
    g_assert_cmpint(accounted, ==, 500);
    g_assert_cmpint(gateway_number(g, "$.stats.overflowed"), >, 0);
}

static void released_fec_lets_the_flow_go_on_as_it_came(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(Line) l = line_new(g, "\"max_bitrate\": 500000, \"enabled\": false");
    g_autofree char *keep = g_strconcat(l->path, "?flows=keep", NULL);
    g_autofree char *typo = g_strconcat(l->path, "?flows=kepe", NULL);

    g_assert_cmpuint(gateway_ask(g, "DELETE", typo, NULL), ==, 400);
    g_assert_cmpuint(pass(l, 0), ==, 8);
    g_assert_cmpuint(gateway_ask(g, "DELETE", keep, NULL), ==, 200);
    g_assert_cmpuint(gateway_ask(g, "PATCH", l->path, "{\"enabled\": true}"), ==, 200);
    g_assert_cmpuint(pass(l, 1), ==, 4);
    g_assert_false(g_socket_condition_timed_wait(l->repair, G_IO_IN, 300000, NULL, NULL));
    await_count(g, l, "$.stats.passed_packets", 1);
    g_assert_cmpuint(gateway_ask(g, "DELETE", l->path, NULL), ==, 204);
}

static void a_flow_can_leave_in_sync(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(GSocket) end = udp_open("127.0.0.1");
    g_autofree char *fields =
        g_strdup_printf("\"max_bitrate\": 500000, \"ttl\": 5, \"sync\": {\"address\": "
                        "\"127.0.0.1\", \"port\": %u, \"period_ms\": 80}",
                        udp_port(end));
    g_autoptr(Line) l = line_new(g, fields);
    gsize bytes;

    udp_send(l->sender, l->port, "data", 4);
    while ((bytes = receive(end)) == 18)
        g_assert_cmpuint(packet[2] % 8, ==, 0);
    g_assert_true(bytes == 11 + 28 + 8 && packet[0] == 0x10 && packet[11 + 8] == 5);
    g_assert_cmpuint(packet[11 + 22] << 8 | packet[11 + 23], ==, udp_port(l->media));
    g_assert_cmpmem(packet + 11 + 28, 4, "data", 4);
}

/* Each has a stream of its own, on more workers than there may be cores. One is heavy. */
static void a_crowd_of_instances_loses_nothing(void)
{
    g_autoptr(Gateway) g = gateway_start("--threads 3");
    g_autoptr(GPtrArray) lines = g_ptr_array_new_with_free_func((GDestroyNotify)line_free);

    g_ptr_array_add(lines, line_new(g, "\"max_bitrate\": 500000, \"mtu\": 9000"));
    while (lines->len < 120)
        g_ptr_array_add(lines, line_new(g, "\"max_bitrate\": 500000"));
    for (guint32 n = 0; n < 20; n++)
        for (guint i = 0; i < lines->len; i++)
            udp_send(((Line *)lines->pdata[i])->sender, ((Line *)lines->pdata[i])->port, &n,
                     sizeof(n));
    for (guint i = 0; i < lines->len; i++) {
        const Line *l = lines->pdata[i];

        for (guint32 n = 0; n < 20; n++)
            g_assert_cmpmem(packet, receive(l->media) - 4, &n, sizeof(n));
        g_assert_cmpuint(receive(l->repair) % 120, ==, 8);
    }
}

/* Each is released with packets on their way in, while another's numbering must go on unbroken. */
static void set_ups_and_releases_leak_nothing_and_disturb_no_one(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(Line) steady = line_new(g, "\"max_bitrate\": 500000");
    const guint32 rounds = SANITIZED ? 300 : 2500;
    guint descriptors = 0, threads = 0, resident_kib = 0;

    for (guint32 n = 0; n < rounds; n++) {
        g_autoptr(Line) l = line_new(g, "\"max_bitrate\": 500000");

        pass(l, n);
        g_assert_cmpuint(gateway_ask(g, "PATCH", l->path, "{\"max_bitrate\": 600000}"), ==, 200);
        udp_send(l->sender, l->port, packet, 1200);
        g_assert_cmpuint(gateway_ask(g, "DELETE", l->path, NULL), ==, 204);
        pass(steady, n);
        g_assert_cmpmem(packet + 4, 4, &(guint32){ GUINT32_TO_BE(n) }, 4);
        if (n == rounds / 10) {
            descriptors = gateway_descriptors(g);
            threads = gateway_process_value(g, "Threads");
            resident_kib = gateway_process_value(g, "RssAnon");
        }
    }
    g_test_message("%u KiB, then %u", resident_kib, gateway_process_value(g, "RssAnon"));
    g_assert_cmpuint(gateway_descriptors(g), ==, descriptors);
    g_assert_cmpuint(gateway_process_value(g, "Threads"), <=, threads);
    g_assert_true(SANITIZED || gateway_process_value(g, "RssAnon") < resident_kib + 128);
}

int main(int argc, char **argv)
{
    static const char *const schemes[] = { "rlc", "reed-solomon", "raptor", "raptorq" };

    g_test_init(&argc, &argv, NULL);
    for (gsize i = 0; i < G_N_ELEMENTS(schemes); i++) {
        g_autofree char *name = g_strdup_printf("/%s/a_lost_packet_is_recovered", schemes[i]);

        g_test_add_data_func(name, scheme_named(schemes[i]),
                             (GTestDataFunc)a_lost_packet_is_recovered);
    }
    ADD_TEST(a_long_window_lets_go_of_what_precedes_a_key_frame);
    ADD_TEST(the_symbol_size_suits_the_rate);
    ADD_TEST(a_key_frame_of_800_kb_is_rebuilt);
    ADD_TEST(repair_is_switched_off_and_on);
    ADD_TEST(bad_packets_are_counted_and_stop_nothing);
    ADD_TEST(what_a_stalled_gateway_misses_is_counted);
    ADD_TEST(released_fec_lets_the_flow_go_on_as_it_came);
    ADD_TEST(a_flow_can_leave_in_sync);
    ADD_TEST(a_crowd_of_instances_loses_nothing);
    ADD_TEST(set_ups_and_releases_leak_nothing_and_disturb_no_one);
    return g_test_run();
}
