/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bearer's packets, from MB2-U to plain UDP or SYNC, on a clock of the test's own. */
#include "client.h"
#include "gateway/datapath/instance.h"
#include "gateway/mb2c/fec_request.h"
#include "schemes.h"
#include "util/big_endian.h"

#include <mcfec/receiver.h>

#define RLC_SDP(ip, host)                                                           \
    "v=0\nc=IN " ip " " host "\nm=video 6000 RTP/AVP 96\na=fec-source-flow: id=3\n" \
    "m=application 6004 UDP/FEC\na=fec-repair-flow: encoding-id=10; "               \
    "fssi=E:120\na=repair-window:480ms\n"
#define VOICE_SDP                                                                \
    "v=0\nc=IN IP4 239.1.2.3\nm=audio 6000 RTP/AVP 0\na=fec-source-flow: id=3\n" \
    "m=application 6004 UDP/FEC\na=fec-repair-flow: encoding-id=8; "             \
    "fssi=E:200,S:0,m:8\na=repair-window:120ms\n"
#define IP_VECTOR "45000020000000000111bec80a000001ef01020313881388000c000001020304"

enum {
    MEDIA_PORT = 6000,
    REPAIR_PORT = 6004,
    PERIOD_NS = 40 * MCFEC_MS,
};

static guint8 packet[G_MAXUINT16];

static gsize from_hex(guint8 *to, const char *hex)
{
    for (gsize i = 0; i < strlen(hex) / 2; i++)
        to[i] =
            (guint8)(g_ascii_xdigit_value(hex[2 * i]) * 16 + g_ascii_xdigit_value(hex[2 * i + 1]));
    return strlen(hex) / 2;
}

static void assert_is(const guint8 *data, gsize size, const char *hex)
{
    guint8 expected[100];

    g_assert_cmpmem(data, size, expected, from_hex(expected, hex));
}

typedef struct Rig {
    AllowList *allow_list;
    Instance *instance;
    GSocket *sender, *end;
    TimeSlice slice;
} Rig;

static void rig_clear(Rig *r)
{
    instance_free(r->instance);
    g_ptr_array_unref(r->allow_list->allowed);
    g_free(r->allow_list);
    g_object_unref(r->sender);
    g_object_unref(r->end);
    receive_batch_free(r->slice.received);
    send_batch_free(r->slice.batch);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Rig, rig_clear)

/* With SYNC, all comes to its `end`. */
static Rig rig_start(const char *sdp, gboolean has_sync, guint bitrate)
{
    const Address loopback = { "127.0.0.1", 0 };
    Rig r = { g_new(AllowList, 1),
              NULL,
              udp_open("127.0.0.1"),
              udp_open("127.0.0.1"),
              { receive_batch_new(), send_batch_new(), 0, MCFEC_NEVER, FALSE } };
    Setup *setup = setup_new();

    *r.allow_list = (AllowList){
        ranges_parse((char *[]){ "127.0.0.0/8", "239.0.0.0/9", "ff3e::/16", "::/8", NULL }, NULL),
        address_to_sock_addr(&loopback), 100, 199
    };
    setup->bearer.flow_id = setup->ttl = 1;
    setup->rate.max_bitrate = bitrate;
    if (has_sync)
        setup->sync = (Sync){ .to = { "127.0.0.1", (guint16)udp_port(r.end) }, .period_ms = 40 };
    g_assert_true(!sdp || fec_request_read(setup, sdp, strlen(sdp), NULL));
    r.instance = instance_new(setup, r.allow_list, 0, NULL);
    g_assert_true(input_socket_bind(r.instance->input_sockets, &loopback, NULL));
    g_socket_set_blocking(r.end, FALSE);
    r.slice.now_ns = g_get_monotonic_time() * 1000;
    return r;
}

static void bring(Rig *r, const guint8 *data, gsize size)
{
    udp_send(r->sender, udp_port(r->instance->input_sockets->socket), data, size);
    g_assert_true(g_socket_condition_timed_wait(r->instance->input_sockets->socket, G_IO_IN,
                                                G_USEC_PER_SEC, NULL, NULL));
    input_socket_serve(r->instance->input_sockets, &r->slice);
}

static void tunnel(Rig *r, const char *host, guint port, const void *payload, gsize bytes)
{
    Address to = { .port = (guint16)port }, from = { "10.0.0.1", 77 };

    g_strlcpy(to.host, host, sizeof(to.host));
    if (address_is_v6(&to))
        g_strlcpy(from.host, "fd00::1", sizeof(from.host));

    const McfecDatagram d = {
        address_to_sock_addr(&from), address_to_sock_addr(&to), 9, 0xb8, (guint8 *)payload, bytes
    };
    guint8 whole[2000];
    mcfec_datagram_write(&d, whole);
    bring(r, whole, mcfec_datagram_header_bytes(&d) + bytes);
}

static gssize receive(const Rig *r)
{
    return g_socket_receive(r->end, (char *)packet, sizeof(packet), NULL, NULL);
}

static guint64 count_of(const Rig *r, Counter counter)
{
    return counts_read(&r->instance->output.counts, counter);
}

static void a_flow_is_known_by_its_source_too(void)
{
    static const char *const filters[] = { "incl IN IP4 * 10.0.0.1", "excl IN IP4 * 10.0.0.2",
                                           "incl IN IP4 * 10.0.0.2", "excl IN IP4 * 10.0.0.1" };

    for (gsize i = 0; i < G_N_ELEMENTS(filters); i++) {
        g_autoptr(GString) sdp = g_string_new(RLC_SDP("IP4", "239.1.2.3\na=source-filter: FILTER"));

        g_string_replace(sdp, "FILTER", filters[i], 0);

        g_auto(Rig) r = rig_start(sdp->str, TRUE, 1000000);
        tunnel(&r, "239.1.2.3", MEDIA_PORT, "media", 5);
        g_assert_cmpint(receive(&r), ==,
                        MCFEC_SYNC_DATA_HEADER_BYTES + MCFEC_IP_UDP_BYTES + (i < 2 ? 9 : 5));
    }
}

/* By long division, a bit at a time. */
static guint crc(const guint8 *data, gsize size, guint polynomial, guint bits)
{
    guint rest = 0;

    for (gsize i = 0; i < 8 * size + bits; i++) {
        rest = rest << 1 | (i < 8 * size && data[i / 8] >> (7 - i % 8) & 1);
        rest ^= rest >> bits ? polynomial | 1 << bits : 0;
    }
    return rest;
}

/* After which the time stamps of SYNC start over */
#define SYNC_PERIOD_NS (600000 * MCFEC_MS)

/* Advances at the open sequence's end. The wall clock is so far ahead of the monotonic one. */
static void advance(McfecSyncWriter *s, gint64 wall_lead_ns)
{
    const gint64 now_ns = mcfec_sync_writer_get_end_ns(s);

    mcfec_sync_writer_advance(s, now_ns, now_ns + wall_lead_ns);
}

static void sync_has_the_known_form(void)
{
    const gint64 wall_ns = 5 * SYNC_PERIOD_NS + 930 * MCFEC_MS;
    g_autoptr(McfecSyncWriter) s = mcfec_sync_writer_new(40, 40, 0, wall_ns);
    guint8 end[MCFEC_SYNC_MAX_END_BYTES];

    g_assert_true(crc((const guint8 *)"123456789", 9, 0x2f, 6) == 0x2c &&
                  crc((const guint8 *)"123456789", 9, 0x233, 10) == 0x199);
    mcfec_sync_writer_write_data(s, packet, from_hex(packet + 11, IP_VECTOR));
    assert_is(packet, 43, "100064000000000000b5cc" IP_VECTOR);
    advance(s, wall_ns);
    for (guint bytes = 1001; bytes <= 1003; bytes++) {
        for (guint i = 0; i < bytes; i++)
            packet[11 + i] = (guint8)g_test_rand_int();
        mcfec_sync_writer_write_data(s, packet, bytes);
        g_assert_cmphex(read_be16(packet + 9), ==,
                        crc(packet, 9, 0x2f, 6) << 10 | crc(packet + 11, bytes, 0x233, 10));
    }
    assert_is(packet, 9, "1000680002000007d3");
    g_assert_cmpuint(mcfec_sync_writer_write_end(s, end), ==, 24);
    assert_is(end, 17, "300068000300000bbe0000040000000bde");
    assert_is(end + 19, 5, "3e93ea3eb0");
    g_assert_cmphex(read_be16(end + 17), ==,
                    crc(end, 17, 0x2f, 6) << 10 | crc(end + 19, 5, 0x233, 10));
}

static void a_packet_too_long_for_the_list_leaves_only_counts(void)
{
    static guint8 pdu[MCFEC_SYNC_DATA_HEADER_BYTES + 4096];
    g_autoptr(McfecSyncWriter) s = mcfec_sync_writer_new(40, 40, 0, 930 * MCFEC_MS);
    guint8 end[MCFEC_SYNC_MAX_END_BYTES];

    mcfec_sync_writer_write_data(s, pdu, 4096);
    g_assert_cmpuint(mcfec_sync_writer_write_end(s, end), ==, 18);
    assert_is(end, 17, "0000640001000010000000010000001000");
    g_assert_cmphex(end[17], ==, crc(end, 17, 0x2f, 6) << 2);
}

static void sync_starts_over_with_its_period_and_follows_the_wall_clock(void)
{
    const gint64 wall_ns = SYNC_PERIOD_NS - 50 * MCFEC_MS;
    g_autoptr(McfecSyncWriter) s = mcfec_sync_writer_new(40, 0, 0, wall_ns);
    guint8 end[MCFEC_SYNC_MAX_END_BYTES];

    mcfec_sync_writer_write_data(s, packet, 20);
    advance(s, wall_ns);
    assert_is(end, mcfec_sync_writer_write_end(s, end) - 1, "0000000000000000000000000000000000");
    advance(s, wall_ns + 10005 * MCFEC_MS);
    assert_is(end, mcfec_sync_writer_write_end(s, end) - 15, "0003ec");

    const gint64 ends_ns = mcfec_sync_writer_get_end_ns(s);
    advance(s, wall_ns + 10020 * MCFEC_MS);
    g_assert_cmpint(mcfec_sync_writer_get_end_ns(s) - ends_ns, ==, 25 * MCFEC_MS);
}

static void what_is_no_whole_ip_packet_is_told_apart(void)
{
#define V6 "60000000"
#define V6_HOSTS "fd000000000000000000000000000001ff3e0000000000000000000000000001"
    static const struct {
        const char *hex;
        McfecIpKind kind;
        guint port;
    } cases[] = {
        { IP_VECTOR, MCFEC_IP_KIND_UDP, 5000 },
        { IP_VECTOR "00", MCFEC_IP_KIND_MALFORMED, 0 },
        { "", MCFEC_IP_KIND_MALFORMED, 0 },
        { "8060000100000000000000010a000001ef01020313881388000c000001020304",
          MCFEC_IP_KIND_MALFORMED, 0 },
        { "45000020000000000111bec80a000001ef01020313881388000d000001020304",
          MCFEC_IP_KIND_MALFORMED, 0 },
        { "44000020000000000111bec80a000001ef01020313881388000c000001020304",
          MCFEC_IP_KIND_MALFORMED, 0 },
        { "45000020000020000111bec80a000001ef0102031388138805dc000001020304", MCFEC_IP_KIND_OTHER,
          5000 },
        { "45000020000000010111bec80a000001ef01020313881388000c000001020304", MCFEC_IP_KIND_OTHER,
          0 },
        { "45000020000000000106bec80a000001ef01020313881388000c000001020304", MCFEC_IP_KIND_OTHER,
          0 },
        { "46000020000000000111bec80a000001ef010203940400001388138800080000", MCFEC_IP_KIND_UDP,
          5000 },
        { "46000020000000000111bec80a000001ef010203018303041388138800080000",
          MCFEC_IP_KIND_MALFORMED, 0 },
        { V6 "00081101" V6_HOSTS "1388138800080000", MCFEC_IP_KIND_UDP, 5000 },
        { V6 "00100001" V6_HOSTS "11000000000000001388138800080000", MCFEC_IP_KIND_UDP, 5000 },
        { V6 "00100001" V6_HOSTS "11020000000000001388138800080000", MCFEC_IP_KIND_MALFORMED, 0 },
        { V6 "00102b01" V6_HOSTS "11000000000000001388138800080000", MCFEC_IP_KIND_MALFORMED, 0 },
        { V6 "00102c01" V6_HOSTS "11000001000000001388138805dc0000", MCFEC_IP_KIND_OTHER, 5000 },
        { V6 "00102c01" V6_HOSTS "11000008000000001388138800080000", MCFEC_IP_KIND_OTHER, 0 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        McfecDatagram d;

        if (mcfec_datagram_read(&d, packet, from_hex(packet, cases[i].hex)) != cases[i].kind ||
            (cases[i].kind != MCFEC_IP_KIND_MALFORMED && sock_addr_port(&d.to) != cases[i].port))
            g_error("misread: %s", cases[i].hex);
    }
}

static void a_flow_with_no_fec_passes_unless_it_is_aimed_outside(void)
{
    g_auto(Rig) r = rig_start(NULL, FALSE, 64000);

    tunnel(&r, "192.0.2.1", 5000, "a", 1);
    tunnel(&r, "239.128.0.1", 5000, "a", 1);
    tunnel(&r, "127.0.0.1", 150, "a", 1);
    tunnel(&r, "::ffff:127.0.0.1", udp_port(r.end), "a", 1);
    tunnel(&r, "::", udp_port(r.end), "a", 1);
    bring(&r, (const guint8 *)"bare media", 10);
    tunnel(&r, "127.0.0.1", udp_port(r.end), "good", 4);
    g_assert_cmpmem(packet, receive(&r), "good", 4);
    g_assert_true(count_of(&r, COUNT_FORBIDDEN) == 5 && count_of(&r, COUNT_MALFORMED) == 1 &&
                  count_of(&r, COUNT_PASSED_PACKETS) == 1);
}

static void a_run_of_packets_arrives_as_it_was_when_it_is_segmented(void)
{
    static const guint sizes[] = { 1000, 1000, 300, 300, 0, 0, 1000, 1400, 1500, 1500, 20 };
    g_auto(Rig) r = rig_start(NULL, FALSE, 64000);
    McfecDatagram d = { .to = address_to_sock_addr(
                            &(Address){ "127.0.0.1", (guint16)udp_port(r.end) }),
                        .ttl = 3,
                        .payload = packet };

    send_batch_set_segmenting(r.slice.batch, TRUE);
    for (guint i = 0; i < G_N_ELEMENTS(sizes); i++) {
        memset(packet, (int)i, d.bytes = sizes[i]);
        packet_output_send(&r.instance->output, r.slice.batch, &d, COUNT_PACKETS);
    }
    send_batch_flush(r.slice.batch);
    for (guint i = 0; i < G_N_ELEMENTS(sizes); i++)
        g_assert_true(receive(&r) == sizes[i] &&
                      (!sizes[i] || (packet[0] == i && packet[sizes[i] - 1] == i)));
    g_assert_true(count_of(&r, COUNT_PACKETS) == G_N_ELEMENTS(sizes) &&
                  count_of(&r, COUNT_BYTES) == 8020);
}

/* Protected video takes 400 kbit/s, and another flow `other_bytes` each 20 ms. */
static double bitrate_on_air(const char *sdp, const char *host, gsize other_bytes)
{
    g_auto(Rig) r = rig_start(sdp, TRUE, 1000000);
    static const guint8 media[1000] = { 0x80 };
    guint64 bytes = 0;

    for (int ms = 0; ms < 6000; ms++, r.slice.now_ns += MCFEC_MS) {
        instance_serve(r.instance, &r.slice);
        if (ms % 20 == 0)
            tunnel(&r, host, MEDIA_PORT, media, sizeof(media));
        if (ms % 20 == 7 && other_bytes)
            tunnel(&r, host, 7000, media, other_bytes);
        for (gssize size; (size = receive(&r)) > 0;) {
            McfecDatagram d;

            if (packet[0] >> 4 != 1)
                continue;
            g_assert_cmpint(mcfec_datagram_read(&d, packet + 11, size - 11), ==, MCFEC_IP_KIND_UDP);
            g_assert_true(d.ttl == 9 && d.traffic_class == 0xb8 && sock_addr_port(&d.from) == 77);
            g_assert_true(sock_addr_port(&d.to) != MEDIA_PORT || d.bytes == sizeof(media) + 4);
            bytes += ms >= 1000 ? size - 11 : 0;
        }
    }
    return (double)bytes * 8 / 5;
}

static void repair_fills_what_the_guaranteed_bit_rate_leaves(void)
{
    g_assert_cmpfloat_with_epsilon(bitrate_on_air(RLC_SDP("IP4", "239.1.2.3"), "239.1.2.3", 0), 1e6,
                                   1e4);
    g_assert_cmpfloat_with_epsilon(bitrate_on_air(RLC_SDP("IP4", "239.1.2.3"), "239.1.2.3", 700),
                                   1e6, 1.5e4);
    g_assert_cmpfloat_with_epsilon(bitrate_on_air(RLC_SDP("IP6", "ff3e::1"), "ff3e::1", 700), 1e6,
                                   1.5e4);
}

enum {
    MOST_FRAMES = 600,
    RTCP_MS = 90,
    PHASES = 3
};

typedef struct Air {
    mcfec_receiver *receivers[PHASES]; /* each loses another period of every three */
    guint heard[PHASES];
    guint period, voice, first_voiced, last_voiced, pairs, singles;
} Air;

/* With NULL, only time passes. */
static void hear(Air *air, const McfecDatagram *d)
{
    const gint64 now_ns = air->period * (gint64)PERIOD_NS;
    mcfec_packet out;

    air->voice += d && sock_addr_port(&d->to) == MEDIA_PORT && d->payload[1] == 0;
    for (guint phase = 0; phase < PHASES; phase++) {
        mcfec_receiver *receiver = air->receivers[phase];
        const gboolean is_heard = d && air->period % PHASES != phase;

        if (is_heard && sock_addr_port(&d->to) == REPAIR_PORT)
            mcfec_receiver_push_repair(receiver, d->payload, d->bytes, now_ns);
        else if (is_heard)
            mcfec_receiver_push_source(receiver, 3, d->payload, d->bytes, now_ns, NULL);
        while (mcfec_receiver_pull(receiver, now_ns, &out))
            air->heard[phase] += out.data[1] == 0;
    }
}

static void listen_to_the_air(const Rig *r, Air *air)
{
    for (gssize size; (size = receive(r)) > 0;) {
        McfecDatagram d;

        if (packet[0] >> 4 == 1) {
            g_assert_cmpint(mcfec_datagram_read(&d, packet + 11, size - 11), ==, MCFEC_IP_KIND_UDP);
            hear(air, &d);
            continue;
        }
        hear(air, NULL);
        g_assert_cmpuint(air->voice, <=, 2);
        air->first_voiced = air->pairs ? air->first_voiced : air->period;
        air->last_voiced = air->voice ? air->period : air->last_voiced;
        air->pairs += air->voice / 2;
        air->singles += air->voice % 2;
        air->voice = 0;
        air->period++;
    }
}

/* A packet each 20 ms, among RTCP. Returns how many periods in its midst had no pair of them. */
static guint talk_with_jitter(GRand *rand, int frames, int jitter_ms)
{
    g_auto(Rig) r = rig_start(VOICE_SDP, TRUE, 100000);
    mcfec_receiver_config config;
    int comes_ms[MOST_FRAMES], rtcp = 0;
    Air air = { 0 };

    mcfec_receiver_config_init(&config, MCFEC_REED_SOLOMON);
    config.latency_ns = 120 * MCFEC_MS;
    for (guint phase = 0; phase < PHASES; phase++)
        air.receivers[phase] = mcfec_receiver_new(&config);
    /* Periods keep to the wall clock, so the talker's phase is counted from the next. */
    const gint64 wall_ns = r.slice.now_ns + (g_get_real_time() - g_get_monotonic_time()) * 1000;
    r.slice.now_ns += PERIOD_NS - wall_ns % PERIOD_NS + MCFEC_MS / 2;
    for (int n = 0, start_ms = g_rand_int_range(rand, 0, 40); n < frames; n++)
        comes_ms[n] = start_ms + 20 * n + g_rand_int_range(rand, 0, jitter_ms + 1);
    for (int ms = 0; ms < 20 * frames + 600; ms++, r.slice.now_ns += MCFEC_MS) {
        instance_serve(r.instance, &r.slice);
        for (int n = 0; n < frames; n++)
            if (comes_ms[n] == ms)
                tunnel(&r, "239.1.2.3", MEDIA_PORT,
                       (guint8[73]){ 0x80, 0, (guint8)(n >> 8), (guint8)n }, 73);
        if (ms % RTCP_MS == 0 && ms < 20 * frames + 400)
            tunnel(&r, "239.1.2.3", MEDIA_PORT, (guint8[28]){ 0x80, 200, [20] = (guint8)rtcp++ },
                   28);
        listen_to_the_air(&r, &air);
    }
    for (guint phase = 0; phase < PHASES; phase++) {
        g_assert_cmpuint(air.heard[phase], ==, frames);
        mcfec_receiver_free(air.receivers[phase]);
    }
    g_assert_cmpuint(air.singles, ==, frames % 2);
    g_assert_cmpuint(count_of(&r, COUNT_PACKETS), ==, frames + rtcp);
    g_assert_cmpuint(count_of(&r, COUNT_UNALIGNED), ==, 0);
    return air.last_voiced - air.first_voiced + 1 - air.pairs;
}

static void any_one_period_in_three_can_be_lost_whatever_the_jitter(void)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(1);

    for (int run = 0; run < 5; run++)
        g_assert_cmpuint(talk_with_jitter(rand, MOST_FRAMES, 30), ==, 0);
    /* Such jitter leaves periods empty in mid-block, and so does the end of a talk. */
    for (int run = 0; run < 1000; run++)
        talk_with_jitter(rand, 1 + run % 50, 100);
}

static void what_is_too_fast_to_be_voice_is_still_carried(void)
{
    g_auto(Rig) r = rig_start(VOICE_SDP, TRUE, 100000);

    for (int ms = 0; ms < 2000; ms++, r.slice.now_ns += MCFEC_MS) {
        instance_serve(r.instance, &r.slice);
        if (ms < 1000 && ms % 5 == 0)
            tunnel(&r, "239.1.2.3", MEDIA_PORT, (guint8[73]){ 0x80 }, 73);
    }
    g_assert_true(count_of(&r, COUNT_PACKETS) == 200 && count_of(&r, COUNT_UNALIGNED) > 100);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(a_flow_is_known_by_its_source_too);
    ADD_TEST(sync_has_the_known_form);
    ADD_TEST(a_packet_too_long_for_the_list_leaves_only_counts);
    ADD_TEST(sync_starts_over_with_its_period_and_follows_the_wall_clock);
    ADD_TEST(what_is_no_whole_ip_packet_is_told_apart);
    ADD_TEST(a_flow_with_no_fec_passes_unless_it_is_aimed_outside);
    ADD_TEST(a_run_of_packets_arrives_as_it_was_when_it_is_segmented);
    ADD_TEST(repair_fills_what_the_guaranteed_bit_rate_leaves);
    ADD_TEST(any_one_period_in_three_can_be_lost_whatever_the_jitter);
    ADD_TEST(what_is_too_fast_to_be_voice_is_still_carried);
    return g_test_run();
}
