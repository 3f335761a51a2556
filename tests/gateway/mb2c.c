/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* MB2-C, from a server of the test's own. */
#include "peer.h"
#include "schemes.h"

#include <glib/gstdio.h>

#define FIRST "00000100f110"
#define SECOND "00000200f110"
#define AREA_1 hex(SERVICE_AREA, "000001")
#define QOS_OF(bitrate) group(QOS, number(QCI, 67), number(GUARANTEED_BITRATE, bitrate))
#define START(...) group(BEARER_REQUEST, number(START_STOP, 0), __VA_ARGS__)
#define STOP(...) group(BEARER_REQUEST, number(START_STOP, 1), __VA_ARGS__)
#define UPDATE(...) group(BEARER_REQUEST, number(START_STOP, 2), __VA_ARGS__)
#define FIRST_BEARER hex(TMGI, FIRST), hex(FLOW_ID, "0001")
#define FEATURES(bits)                                                              \
    group(SUPPORTED_FEATURES, number(VENDOR_ID, 10415), number(FEATURE_LIST_ID, 1), \
          number(FEATURE_LIST, bits))
#define BIT(n) (1 << (n))

#define REPAIR_ALONE                                                                               \
    "v=0\nc=IN IP4 127.0.0.1\na=FEC-declaration:0 encoding-id=1\na=FEC-OTI-extension:0 ADAEAA==\n" \
    "a=mbms-repair: 0 min-buffer-time=300\nm=application 6004 UDP/MBMS-REPAIR *\na=FEC:0\n"        \
    "a=mbms-flowid: 7=127.0.0.1/6000\n"
#define IETF_SDP                                                                       \
    "v=0\nc=IN IP4 127.0.0.1\nm=video 6000 FEC/RTP/SAVP 96\na=fec-source-flow: id=7\n" \
    "a=crypto:1 NO_SUCH_SUITE inline:c2VjcmV0\nm=application 6004 UDP/FEC\n"           \
    "a=fec-repair-flow: encoding-id=10; fssi=E:48\na=repair-window:300ms\n"

typedef struct Rig {
    Gateway *gateway;
    Peer *a;
    guint port;
} Rig;

static Rig rig_start(const char *options)
{
    Rig r = { .port = free_tcp_port() };
    g_autofree char *all = g_strdup_printf(
        "--mb2c 127.0.0.1:%u --peer a.localdomain --peer b.localdomain %s", r.port, options);

    r.gateway = gateway_start(all);
    r.a = peer_connect(r.port, "a.localdomain");
    g_assert_cmpint(heard_number(r.a, RESULT_CODE), ==, 2001);
    return r;
}

static void rig_clear(Rig *r)
{
    g_clear_pointer(&r->a, peer_free);
    g_clear_pointer(&r->gateway, gateway_stop);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Rig, rig_clear)

static gint64 result_of(Peer *s, GByteArray *request)
{
    g_assert_true(peer_ask(s, request));
    g_assert_cmpint(heard_number(s, RESULT_CODE), ==, 2001);
    return MAX(heard_number(s, BEARER_RESPONSE, BEARER_RESULT),
               MAX(heard_number(s, ALLOCATION_RESPONSE, ALLOCATION_RESULT),
                   heard_number(s, DEALLOCATION_RESPONSE, DEALLOCATION_RESULT)));
}

#define assert_result(s, request, bits) g_assert_cmphex(result_of(s, request), ==, bits)

static guint count_of(const Rig *r, const char *metric)
{
    g_autofree char *line = g_strdup_printf("\nmcfec_%s ", metric);

    gateway_ask(r->gateway, "GET", "/metrics", NULL);
    return (guint)g_ascii_strtoull(strstr(r->gateway->text, line) + strlen(line), NULL, 10);
}

static void tmgis_are_allocated_refreshed_and_released(void)
{
    g_auto(Rig) r = rig_start("--tmgis " FIRST "-00012c00f110 --tmgi-lifetime 90000");

    assert_result(r.a, group(ALLOCATION_REQUEST, number(TMGI_NUMBER, 2)), BIT(0));
    g_assert_cmphex(heard_number(r.a, ALLOCATION_RESPONSE, TMGI), ==, 0x00000100f110);
    g_assert_cmphex(heard_number(r.a, ALLOCATION_RESPONSE, DURATION), ==, 3600 << 7 | 1);
    assert_result(
        r.a,
        group(ALLOCATION_REQUEST, number(TMGI_NUMBER, 0), hex(TMGI, "000002"), hex(TMGI, "000009")),
        BIT(0) | BIT(3));
    g_assert_cmphex(heard_number(r.a, ALLOCATION_RESPONSE, TMGI), ==, 0x00000200f110);
    assert_result(r.a, group(ALLOCATION_REQUEST, number(TMGI_NUMBER, G_MAXUINT32)),
                  BIT(0) | BIT(4));
    assert_result(r.a, group(ALLOCATION_REQUEST, number(TMGI_NUMBER, 100)), BIT(0) | BIT(2));
    g_assert_cmpuint(count_of(&r, "tmgis"), ==, 300);
    assert_result(r.a, group(ALLOCATION_REQUEST, number(TMGI_NUMBER, 1)), BIT(2));
    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(2));
    assert_result(r.a, START(hex(TMGI, FIRST), QOS_OF(64000), AREA_1), BIT(0));
    assert_result(r.a, group(DEALLOCATION_REQUEST, hex(TMGI, FIRST)), BIT(0));
    g_assert_true(count_of(&r, "tmgis") == 299 && count_of(&r, "instances") == 0);
    assert_result(r.a, group(DEALLOCATION_REQUEST, hex(TMGI, FIRST)), BIT(2));
    assert_result(r.a, hex(DEALLOCATION_REQUEST, ""), BIT(0));
    g_assert_cmpuint(count_of(&r, "tmgis"), ==, 0);
}

static void each_failure_of_a_bearer_has_its_bit_and_changes_nothing(void)
{
    g_auto(Rig) r = rig_start("--ports 21000-21003");

    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(0));
    g_assert_cmphex(heard_number(r.a, BEARER_RESPONSE, BMSC_ADDRESS), ==, 0x00017f000001);
    g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, BMSC_PORT), ==, 21000);
    assert_result(r.a, START(hex(TMGI, FIRST), QOS_OF(64000), hex(SERVICE_AREA, "0100020003")),
                  BIT(0));
    g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, FLOW_ID), ==, 2);
    assert_result(r.a, group(ALLOCATION_REQUEST, number(TMGI_NUMBER, 1)), BIT(0));
    gateway_ask(r.gateway, "GET", "/fec", NULL);

    g_autofree char *before = g_strdup(r.gateway->text);
    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(2));
    assert_result(r.a, START(hex(TMGI, "000009"), QOS_OF(64000), AREA_1), BIT(3));
    assert_result(r.a, STOP(hex(TMGI, "01"), hex(FLOW_ID, "0001")), BIT(3));
    assert_result(r.a, STOP(hex(TMGI, SECOND), hex(FLOW_ID, "0001")), BIT(4));
    assert_result(r.a, START(hex(TMGI, FIRST), QOS_OF(64000), AREA_1), BIT(5));
    assert_result(r.a, UPDATE(FIRST_BEARER, hex(SERVICE_AREA, "000003")), BIT(5));
    assert_result(r.a, STOP(hex(TMGI, FIRST), hex(FLOW_ID, "0003")), BIT(6));
    assert_result(r.a, START(QOS_OF(100000001), AREA_1), BIT(7));
    assert_result(r.a, UPDATE(FIRST_BEARER, QOS_OF(65000)), BIT(7));
    assert_result(r.a, START(QOS_OF(64000), hex(SERVICE_AREA, "010001")), BIT(8));
    assert_result(
        r.a,
        START(QOS_OF(64000), AREA_1,
              number(START_TIME, 2208988800U + g_get_real_time() / G_USEC_PER_SEC + 4000)),
        BIT(10));
    assert_result(r.a, START(QOS_OF(64000)), BIT(11));
    assert_result(r.a, STOP(hex(TMGI, FIRST)), BIT(11));
    assert_result(r.a, group(BEARER_REQUEST, number(START_STOP, 3)), BIT(11));

    g_autofree char *reason = heard_hex(r.a, ERROR_MESSAGE);
    g_assert_nonnull(reason);
    g_assert_cmpuint(count_of(&r, "tmgis"), ==, 2);
    gateway_ask(r.gateway, "GET", "/fec", NULL);
    g_assert_cmpstr(r.gateway->text, ==, before);

    assert_result(r.a, UPDATE(FIRST_BEARER, QOS_OF(64000), hex(SERVICE_AREA, "0100010009")),
                  BIT(0));
    gateway_ask(r.gateway, "GET", "/fec", NULL);
    g_assert_cmpint(gateway_number(r.gateway, "$.instances[0].bearer.service_areas[*]"), ==, 10);
    assert_result(r.a, STOP(FIRST_BEARER), BIT(0));
    g_assert_cmpuint(count_of(&r, "instances"), ==, 1);
}

static gint64 fec_result_of(const Rig *r, const char *sdp, const char *find,
                            const char *replacement)
{
    g_autoptr(GString) changed = g_string_new(sdp);

    g_assert_true(!find || g_string_replace(changed, find, replacement, 0));
    assert_result(r->a, UPDATE(FIRST_BEARER, text(FEC_REQUEST, changed->str)), BIT(0));
    gateway_ask(r->gateway, "GET", "/fec", NULL);
    return heard_number(r->a, BEARER_RESPONSE, USER_PLANE_RESULT, FEC_RESULT);
}

static void fec_is_asked_for_in_either_dialect_and_rohc_is_refused(void)
{
    static const struct {
        const char *find, *replacement;
        gint64 result;
    } faults[] = {
        { "127.0.0.1/6000", "192.0.2.1/6000", BIT(2) },
        { "6004", "20000", BIT(2) },
        { "encoding-id=1", "encoding-id=3", BIT(4) },
        { "ADAEAA==", "ADAAAQ==", BIT(4) },
        { "/6000\n", "/6000\nm=application 6006 UDP/MBMS-REPAIR *\n", BIT(4) },
        { "7=127.0.0.1/6000", "", BIT(5) },
        { "6004", "6000", BIT(5) },
        { "c=IN IP4 127.0.0.1\n", "", BIT(5) },
        { REPAIR_ALONE, "what?", BIT(5) },
    };
    g_auto(Rig) r = rig_start("");

    assert_result(r.a,
                  START(QOS_OF(64000), AREA_1, text(FEC_REQUEST, IETF_SDP),
                        group(ROHC_REQUEST, number(ROHC_PROFILE, 1))),
                  BIT(0));
    g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, USER_PLANE_RESULT, FEC_RESULT), ==, BIT(0));
    g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, USER_PLANE_RESULT, ROHC_RESULT), ==, BIT(4));
    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_assert_cmphex(fec_result_of(&r, REPAIR_ALONE, faults[i].find, faults[i].replacement), ==,
                        faults[i].result);
        g_assert_true(strstr(r.gateway->text, "\"rlc\"") && !strstr(r.gateway->text, "c2VjcmV0"));
    }
    g_assert_cmpint(fec_result_of(&r, REPAIR_ALONE, NULL, NULL), ==, BIT(0));
    g_assert_true(strstr(r.gateway->text, "\"raptor\"") &&
                  gateway_number(r.gateway, "$.instances[0].kmax") == 1024);
    g_assert_true(gateway_number(r.gateway, "$.instances[0].symbol_size") == 48 &&
                  gateway_number(r.gateway, "$.instances[0].flows[0].id") == 7);
    g_assert_cmpint(fec_result_of(&r, "", NULL, NULL), ==, BIT(0));
    g_assert_nonnull(strstr(r.gateway->text, "\"fec\": false"));
}

static void only_named_peers_get_in_and_each_has_its_own(void)
{
    g_auto(Rig) r = rig_start("--relay relay.localdomain");
    g_autoptr(Peer) b = peer_connect(r.port, "b.localdomain"),
                    stranger = peer_connect(r.port, "c.localdomain"),
                    relay = peer_connect(r.port, "relay.localdomain");

    g_assert_cmpint(heard_number(stranger, RESULT_CODE), ==, 3010);
    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(0));
    for (int pretends = 0; pretends < 2; pretends++, b->origin = "a.localdomain") {
        assert_result(b, STOP(FIRST_BEARER), BIT(1));
        assert_result(b, UPDATE(FIRST_BEARER, AREA_1), BIT(1));
        assert_result(b, START(hex(TMGI, FIRST), QOS_OF(64000), hex(SERVICE_AREA, "000002")),
                      BIT(1));
        assert_result(b, group(ALLOCATION_REQUEST, hex(TMGI, FIRST)), BIT(1));
        assert_result(b, group(DEALLOCATION_REQUEST, hex(TMGI, FIRST)), BIT(1));
        assert_result(b, hex(DEALLOCATION_REQUEST, ""), -1);
    }
    relay->origin = "c.localdomain";
    assert_result(relay, group(ALLOCATION_REQUEST, number(TMGI_NUMBER, 1)), BIT(1));
    assert_result(relay, START(QOS_OF(64000), AREA_1), BIT(1));
    relay->origin = "a.localdomain";
    peer_ask(relay, text(ROUTE_RECORD, "a.localdomain"), text(ROUTE_RECORD, "b.localdomain"),
             STOP(FIRST_BEARER));
    g_assert_cmpint(heard_number(relay, BEARER_RESPONSE, BEARER_RESULT), ==, BIT(1));
    g_assert_true(count_of(&r, "instances") == 1 && count_of(&r, "tmgis") == 1);
    peer_ask(relay, text(ROUTE_RECORD, "a.localdomain"), STOP(FIRST_BEARER));
    g_assert_cmpint(heard_number(relay, BEARER_RESPONSE, BEARER_RESULT), ==, BIT(0));
}

static void a_server_is_told_what_ends_without_it(void)
{
    g_auto(Rig) r = rig_start("--tmgi-lifetime 3");

    assert_result(r.a, START(QOS_OF(64000), AREA_1, text(FEC_REQUEST, REPAIR_ALONE)), BIT(0));
    gateway_ask(r.gateway, "GET", "/fec", NULL);

    g_autofree char *id = gateway_string(r.gateway, "$.instances[0].id");
    g_autofree char *path = g_strconcat("/fec/", id, "?flows=keep", NULL);
    g_assert_cmpuint(gateway_ask(r.gateway, "DELETE", path, NULL), ==, 200);
    peer_await_notification(r.a);
    g_assert_cmpint(heard_number(r.a, BEARER_NOTIFICATION, BEARER_EVENT), ==, BIT(2));
    g_assert_cmpint(heard_number(r.a, BEARER_NOTIFICATION, USER_PLANE_RESULT, FEC_RESULT), ==,
                    BIT(2));
    g_assert_cmpuint(gateway_ask(r.gateway, "DELETE", g_strdelimit(path, "?", '\0'), NULL), ==,
                     204);
    peer_await_notification(r.a);
    g_assert_true(heard_number(r.a, BEARER_NOTIFICATION, BEARER_EVENT) == BIT(0) &&
                  heard_number(r.a, TMGI_EXPIRY) == -1);

    /* The server is away when its TMGI expires. */
    assert_result(r.a, START(hex(TMGI, FIRST), QOS_OF(64000), AREA_1), BIT(0));
    peer_free(r.a);
    for (int i = 0; i < 100 && count_of(&r, "instances"); i++)
        g_usleep(100000);
    r.a = peer_connect(r.port, "a.localdomain");
    peer_await_notification(r.a);
    g_assert_cmphex(heard_number(r.a, TMGI_EXPIRY, TMGI), ==, 0x00000100f110);
    g_assert_true(heard_number(r.a, BEARER_NOTIFICATION, BEARER_EVENT) == BIT(0) &&
                  heard_number(r.a, BEARER_NOTIFICATION, FLOW_ID) == 2);
    g_assert_cmpuint(count_of(&r, "tmgis"), ==, 0);
}

static void a_server_that_restarts_loses_its_tmgis(void)
{
    g_auto(Rig) r = rig_start("");

    peer_ask(r.a, number(RESTART_COUNTER, 0));
    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(0));
    assert_result(r.a, group(ALLOCATION_REQUEST, hex(TMGI, FIRST)), BIT(0));
    g_assert_cmpuint(count_of(&r, "instances"), ==, 1);
    peer_ask(r.a, number(RESTART_COUNTER, 1));
    g_assert_true(count_of(&r, "instances") == 0 && count_of(&r, "tmgis") == 0);
}

static void a_flow_identifier_is_not_used_again(void)
{
    g_auto(Rig) r = rig_start("");

    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(0));
    assert_result(r.a, STOP(FIRST_BEARER), BIT(0));
    assert_result(r.a, START(hex(TMGI, FIRST), QOS_OF(64000), AREA_1), BIT(0));
    g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, FLOW_ID), ==, 2);
    assert_result(r.a, STOP(FIRST_BEARER), BIT(6));
}

static void the_first_route_record_names_a_server_of_several_nodes(void)
{
    g_auto(Rig) r = rig_start("--relay relay.localdomain");
    g_autoptr(Peer) relay = peer_connect(r.port, "relay.localdomain"),
                    b = peer_connect(r.port, "b.localdomain");

    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(0));
    b->origin = relay->origin = "node-2.localdomain";
    peer_ask(b, text(ROUTE_RECORD, "a.localdomain"), STOP(FIRST_BEARER));
    g_assert_cmpint(heard_number(b, BEARER_RESPONSE, BEARER_RESULT), ==, BIT(1));
    peer_ask(relay, text(ROUTE_RECORD, "a.localdomain"), STOP(FIRST_BEARER));
    g_assert_cmpint(heard_number(relay, BEARER_RESPONSE, BEARER_RESULT), ==, BIT(0));
}

static void only_a_server_that_offers_heartbeats_must_answer_them(void)
{
    g_auto(Rig) r = rig_start("--heartbeat 1");
    Peer *b = peer_connect(r.port, "b.localdomain");

    peer_ask(b, FEATURES(0), number(RESTART_COUNTER, 1), START(QOS_OF(64000), AREA_1));
    g_assert_cmphex(heard_number(b, SUPPORTED_FEATURES, FEATURE_LIST), ==,
                    BIT(0) | BIT(1) | BIT(3));
    peer_free(b);
    peer_ask(r.a, FEATURES(BIT(0)), number(RESTART_COUNTER, 1), START(QOS_OF(64000), AREA_1));

    const gint64 counter = heard_number(r.a, RESTART_COUNTER);
    peer_await_notification(r.a);
    g_assert_cmpint(heard_number(r.a, RESTART_COUNTER), ==, counter);
    g_assert_cmpuint(count_of(&r, "instances"), ==, 2);
    g_clear_pointer(&r.a, peer_free);
    for (int i = 0; i < 600 && count_of(&r, "instances") == 2; i++)
        g_usleep(100000);
    g_assert_true(count_of(&r, "instances") == 1 && count_of(&r, "tmgis") == 1);
    gateway_ask(r.gateway, "GET", "/fec", NULL);
    g_assert_nonnull(strstr(r.gateway->text, FIRST));
}

static void a_retransmission_gets_the_same_answer_and_changes_nothing(void)
{
    g_auto(Rig) r = rig_start("");

    for (int n = 0; n < 2; n++, r.a->repeats = TRUE) {
        peer_ask(r.a, group(PROXY_INFO, text(PROXY_HOST, "proxy"), number(PROXY_STATE, n)),
                 START(QOS_OF(64000), AREA_1));
        g_assert_cmpint(heard_number(r.a, PROXY_INFO, PROXY_STATE), ==, n);
        g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, BEARER_RESULT), ==, BIT(0));
        g_assert_cmphex(heard_number(r.a, BEARER_RESPONSE, TMGI), ==, 0x00000100f110);
    }
    g_assert_cmpuint(count_of(&r, "instances"), ==, 1);
}

/* The operator deletes its bearer while its connection is broken. */
static void a_server_that_comes_back_is_answered_and_told_what_it_missed(void)
{
    g_auto(Rig) r = rig_start("--sync 127.0.0.1:7000");

    assert_result(r.a, START(QOS_OF(64000), AREA_1), BIT(0));
    peer_free(r.a);
    g_usleep(300000);
    gateway_ask(r.gateway, "GET", "/fec", NULL);

    g_autofree char *id = gateway_string(r.gateway, "$.instances[0].id");
    g_autofree char *path = g_strconcat("/fec/", id, NULL);
    g_assert_cmpuint(gateway_ask(r.gateway, "DELETE", path, NULL), ==, 204);
    r.a = peer_connect(r.port, "a.localdomain");
    assert_result(r.a, START(hex(TMGI, FIRST), QOS_OF(64000), AREA_1), BIT(0));
    g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, FLOW_ID), ==, 2);
    peer_await_notification(r.a);
    g_assert_cmpint(heard_number(r.a, BEARER_NOTIFICATION, FLOW_ID), ==, 1);
    gateway_ask(r.gateway, "GET", "/fec", NULL);
    g_assert_cmpint(gateway_number(r.gateway, "$.instances[*].sync.port"), ==, 7001);
}

static gpointer kill_soon(gpointer process)
{
    g_usleep(g_test_rand_int_range(1000, 60000));
    g_subprocess_force_exit(process);
    return NULL;
}

/* Each bearer has a service area and ports of its own to be known by. */
static void kill_9_loses_no_acknowledged_bearer(void)
{
    g_autofree char *folder = g_dir_make_tmp(NULL, NULL);
    g_autofree char *options = g_strdup_printf("--state %s/state.json", folder);
    g_autoptr(GPtrArray) acknowledged = g_ptr_array_new_with_free_func(g_free);
    gint64 restart_counter = -1;
    guint next = 6000;

    for (int life = 0; life <= 25; life++) {
        g_auto(Rig) r = rig_start(options);

        gateway_ask(r.gateway, "GET", "/fec", NULL);
        for (guint i = 0; i < acknowledged->len; i++)
            g_assert_nonnull(strstr(r.gateway->text, acknowledged->pdata[i]));
        if (life == 25)
            break;

        GThread *killer = g_thread_new(NULL, kill_soon, r.gateway->process);
        for (;; next += 2) {
            g_autofree char *ends = g_strdup_printf(
                "m=application %u UDP/MBMS-REPAIR *\na=FEC:0\na=mbms-flowid: 7=127.0.0.1/%u",
                next + 1, next);
            g_autofree char *sdp = g_strdup_printf(
                "%.*s%s", (int)(strstr(REPAIR_ALONE, "m=") - REPAIR_ALONE), REPAIR_ALONE, ends);

            if (!peer_ask(r.a, START(QOS_OF(64000), AREA_1, text(FEC_REQUEST, sdp))))
                break;
            g_assert_cmpint(heard_number(r.a, BEARER_RESPONSE, USER_PLANE_RESULT, FEC_RESULT), ==,
                            BIT(0));
            g_assert_true(restart_counter == -1 ||
                          restart_counter == heard_number(r.a, RESTART_COUNTER));
            restart_counter = heard_number(r.a, RESTART_COUNTER);
            g_ptr_array_add(acknowledged, g_strdup(strstr(ends, "7=")));
        }
        next += 2;
        g_thread_join(killer);
        g_clear_pointer(&r.gateway, gateway_kill);
    }
    g_assert_cmpuint(acknowledged->len, >, 0);

    g_autoptr(GDir) files = g_dir_open(folder, 0, NULL);
    for (const char *name; (name = g_dir_read_name(files));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);

        g_unlink(path);
    }
    g_rmdir(folder);
    g_usleep(G_USEC_PER_SEC);

    g_auto(Rig) stateless = rig_start("");
    peer_ask(stateless.a, number(RESTART_COUNTER, 0));
    g_assert_cmpint(heard_number(stateless.a, RESTART_COUNTER), >, restart_counter);
}

/* For ThreadSanitizer: FEC comes and goes under flowing packets. */
static void packets_flow_while_a_bearer_changes(void)
{
    g_auto(Rig) r = rig_start("--threads 2 --sync 127.0.0.1:7000");
    g_autoptr(GSocket) socket = udp_open("127.0.0.1");
    const guint8 packet[] = { 0x45, 0, 0, 32, [8] = 1, 17,        [12] = 10,  0, 0,  1,       127,
                              0,    0, 1, 0,  1,       6000 >> 8, 6000 & 255, 0, 12, [31] = 0 };
    static const char *const requests[] = { REPAIR_ALONE, IETF_SDP, IETF_SDP, "" };
    gint64 sent = 0, carried = 0;

    assert_result(r.a, START(QOS_OF(640000), AREA_1), BIT(0));

    const guint port = (guint)heard_number(r.a, BEARER_RESPONSE, BMSC_PORT);
    for (guint i = 0; i < 40; i++) {
        for (int n = 0; n < 20; n++, sent++)
            udp_send(socket, port, packet, sizeof(packet));
        g_assert_cmpint(fec_result_of(&r, requests[i % G_N_ELEMENTS(requests)], NULL, NULL), ==,
                        BIT(0));
    }
    for (int i = 0; i < 100 && carried < sent; i++, g_usleep(20000)) {
        gateway_ask(r.gateway, "GET", "/fec", NULL);
        carried = gateway_number(r.gateway, "$.instances[0].stats.packets") +
                  gateway_number(r.gateway, "$.instances[0].stats.passed_packets");
    }
    g_assert_cmpint(carried, ==, sent);
    g_assert_cmpint(gateway_number(r.gateway, "$.instances[0].sync.port"), ==, 7000);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(tmgis_are_allocated_refreshed_and_released);
    ADD_TEST(each_failure_of_a_bearer_has_its_bit_and_changes_nothing);
    ADD_TEST(fec_is_asked_for_in_either_dialect_and_rohc_is_refused);
    ADD_TEST(only_named_peers_get_in_and_each_has_its_own);
    ADD_TEST(a_server_is_told_what_ends_without_it);
    ADD_TEST(a_server_that_restarts_loses_its_tmgis);
    ADD_TEST(a_flow_identifier_is_not_used_again);
    ADD_TEST(the_first_route_record_names_a_server_of_several_nodes);
    ADD_TEST(only_a_server_that_offers_heartbeats_must_answer_them);
    ADD_TEST(a_retransmission_gets_the_same_answer_and_changes_nothing);
    ADD_TEST(a_server_that_comes_back_is_answered_and_told_what_it_missed);
    ADD_TEST(kill_9_loses_no_acknowledged_bearer);
    ADD_TEST(packets_flow_while_a_bearer_changes);
    return g_test_run();
}
