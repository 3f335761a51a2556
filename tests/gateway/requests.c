/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the control port takes and refuses, and what it remembers. */
#include "client.h"
#include "schemes.h"

#include <gio/gunixsocketaddress.h>
#include <glib/gstdio.h>

#define RATE "\"max_bitrate\": 900000"
#define KEY "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw=="

static char *request_with(const char *find, const char *replacement)
{
    g_autofree char *plain = request_new(5000, 5002, RATE);
    GString *text = g_string_new(plain);

    g_assert_true(!*find || g_string_replace(text, find, replacement, 0));
    return g_string_free(text, FALSE);
}

static char *set_up(Gateway *g, guint port)
{
    g_autofree char *request = request_new(port, port + 2, RATE);

    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request), ==, 201);

    g_autofree char *id = gateway_string(g, "$.id");
    return g_strconcat("/fec/", id, NULL);
}

static char *list(Gateway *g)
{
    g_assert_cmpuint(gateway_ask(g, "GET", "/fec", NULL), ==, 200);
    return g_strdup(g->text);
}

static void assert_lists(Gateway *g, const char *expected)
{
    g_free(list(g));
    g_assert_cmpstr(g->text, ==, expected);
}

static void assert_said(const char *text, const char *part)
{
    if (!text || !strstr(text, part))
        g_error("expected \"%s\" in: %s", part, text);
}

static void a_refusal_says_why_and_changes_nothing(void)
{
    static const struct {
        const char *find, *replacement;
        guint status;
        const char *reason;
    } faults[] = {
        { "IP4 127.0.0.1", "IP4 127.0.0.2", 403, "127.0.0.2 is outside" },
        { "\"127.0.0.1\"", "\"127.0.0.2\"", 403, "127.0.0.2 is outside" },
        { "IP4 127.0.0.1", "IP6 ::ffff:7f00:2", 400, "stands for another" },
        { "IP4 127.0.0.1", "IP4 0.0.0.0", 400, "stands for another" },
        { "IP4 127.0.0.1", "IP4 localhost", 400, "sdp: line 3: \"localhost\" is not an IP" },
        { "5000", "20001", 403, "would make a loop" },
        { "5000", "5002", 400, "two flows" },
        { "5002", "6000", 409, "already sends to 127.0.0.1 port 6000" },
        { "data", "data\\nm=audio 5004 udp x", 503, "all of --ports" },
        { "5000", "5000/2", 400, "a section of its own" },
        { "5000", "0", 400, "there is no media" },
        { "udp", "TCP/RTP/AVP", 400, "only UDP" },
        { "data", "data\\na=fec-source-flow: id=0", 400, "line 4: it has FEC already" },
        { "data", "data\\na=mid:a b", 400, "a=mid must be" },
        { RATE, RATE ", \"dialect\": \"etsi\"", 400, "dialect must be ietf or 3gpp" },
        { RATE, RATE ", \"dialect\": \"3gpp\"", 400, "RTP" },
        { "5002", "70000", 400, "repair: port must be a whole number from 1 to 65535" },
        { "F210", "F21", 400, "tmgi must be 12 hex digits" },
        { "\"latency_ms\": 480,", "", 400, "\"latency_ms\" is missing" },
        { "480", "\"480\"", 400, "latency_ms must be a whole number" },
        { "480", "0500", 400, "line 1: this is not JSON" },
        { "480", "0x1e0", 400, "line 1: this is not JSON" },
        { "480", "+480", 400, "line 1: this is not JSON" },
        { "480", "480.", 400, "line 1: this is not JSON" },
        { "480", ".48e3", 400, "line 1: this is not JSON" },
        { "480", "4e", 400, "line 1: this is not JSON" },
        { "max_bitrate", "bitrate", 400, "no field \"bitrate\"" },
        { RATE, RATE ", \"repair_bitrate\": 9000", 400, "give one of" },
        { RATE, "\"enabled\": true", 400, "give one of" },
        { RATE, RATE ", \"scheme\": \"ldpc\"", 400, "scheme must be" },
        { RATE, RATE ", \"framing\": \"none\"", 400, "framing must be trailer or rtp" },
        { RATE, RATE ", \"framing\": \"rtp\", \"scheme\": \"reed-solomon\"", 400,
          "needs trailers" },
        { RATE, RATE ", \"symbol_size\": 1450", 400, "would not fit" },
        { RATE, RATE ", \"sources\": [\"127.0.0.1/8\"]", 400, "sources: \"127.0.0.1/8\"" },
        { RATE, RATE ", \"sources\": [\"::/242\"]", 400, "sources: \"::/242\"" },
        { RATE, RATE ", \"sources\": []", 400, "sources is empty" },
        { "5002},", "5002}", 400, "line 3: this is not JSON" },
        { "data", "\\ud800\\u0041", 400, "invalid Unicode" },
        { "480", "[[[[[[[[[[[[[[[[[[[[", 400, "this is not JSON" },
        { "900000}", "900000", 400, "near end of file" },
    };
    g_autoptr(Gateway) g = gateway_start("--allow 127.0.0.1 --ports 20000-20003");
    g_autofree char *path = set_up(g, 6000);
    g_autofree char *before = list(g);
    const guint descriptors = gateway_descriptors(g);

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_autofree char *request = request_with(faults[i].find, faults[i].replacement);

        gateway_ask(g, "POST", "/fec", request);

        g_autofree char *reason = gateway_string(g, "$.error");
        assert_said(reason, faults[i].reason);
        g_assert_cmpuint(g->status, ==, faults[i].status);
    }
    g_assert_cmpuint(gateway_ask(g, "PATCH", path, "{\"enabled\": false, \"max_bitrate\": 1}"), ==,
                     400);
    g_assert_cmpuint(gateway_ask(g, "PATCH", path, "{\"latency_ms\": 100}"), ==, 400);
    g_assert_cmpuint(gateway_ask(g, "PATCH", path, NULL), ==, 400);
    g_assert_cmpuint(gateway_ask(g, "PUT", path, "{}"), ==, 405);
    g_assert_cmpuint(gateway_ask(g, "DELETE", "/fec", NULL), ==, 405);
    g_assert_cmpuint(gateway_ask(g, "DELETE", "/fec/%ff", NULL), ==, 404);
    assert_lists(g, before);
    g_assert_cmpuint(gateway_descriptors(g), ==, descriptors);
}

static void receivers_get_the_same_lines_with_fec_added(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autofree char *request = request_with(
        "m=video 5000 udp data",
        "t=3000 4000\\ns=\\\"caf\\u00e9\\\"\\nm=video 5000 RTP/SAVP 96\\na=crypto:1 X inline:" KEY
        "|2^20\\nm=audio 0 RTP/AVP 0\\nm=application 5004 udp x\\na=mid:s1");

    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request), ==, 201);

    g_autofree char *sdp = gateway_string(g, "$.sdp");
    g_assert_cmpstr(sdp, ==,
                    "v=0\r\nc=IN IP4 127.0.0.1\r\nt=3000 4000\r\ns=\"caf\303\251\"\r\n"
                    "a=group:FEC-FR S2 s1 R1\r\n"
                    "m=video 5000 FEC/RTP/SAVP 96\r\na=crypto:1 X inline:" KEY
                    "|2^20 FEC_ORDER=SRTP_FEC\r\n"
                    "a=fec-source-flow: id=0; tag-len=4\r\na=mid:S2\r\n"
                    "m=audio 0 RTP/AVP 0\r\n"
                    "m=application 5004 FEC/UDP x\r\na=mid:s1\r\n"
                    "a=fec-source-flow: id=1; tag-len=4\r\n"
                    "m=application 5002 UDP/FEC\r\nc=IN IP4 127.0.0.1\r\n"
                    "a=fec-repair-flow: encoding-id=10; fssi=E:120,WSR:0\r\n"
                    "a=repair-window:480ms\r\na=mid:R1\r\n");
    g_assert_cmpint(gateway_number(g, "$.flows[1].destination.port"), ==, 5004);
    gateway_ask(g, "GET", "/fec?tmgi=00000162f210", NULL);
    assert_said(g->text, "inline:hidden|2^20");
    gateway_ask(g, "GET", "/fec?tmgi=00000262f210", NULL);
    g_assert_null(strstr(g->text, "flows"));
}

static void what_cannot_be_carried_costs_only_its_section(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autofree char *request = request_with(
        "m=video 5000 udp data", "m=application 9 TCP/MSRP *\\nstray\\nm=video 5000 RTP/AVP 96");

    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request), ==, 201);
    assert_said(g->text, "line 4 is left out");
    assert_said(g->text, "line 3: only UDP flows can be protected, so its section is not carried");
    assert_said(g->text, "m=application 9 TCP/MSRP *\\r\\nm=video 5000 FEC/RTP/AVP "
                         "96\\r\\na=fec-source-flow: id=0;");
}

static gint64 rtcp_port_for(Gateway *g, guint port, const char *section)
{
    g_autofree char *plain = request_new(port, port + 2, RATE);
    g_autoptr(GString) request = g_string_new(plain);

    g_string_replace(request, "udp data", section, 0);
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request->str), ==, 201);
    return strstr(g->text, "rtcp_destination")
               ? gateway_number(g, "$.flows[0].rtcp_destination.port")
               : 0;
}

static void rtcp_gives_way_to_any_flow_and_keeps_to_the_allowed_ranges(void)
{
    g_autoptr(Gateway) g = gateway_start("--allow 127.0.0.1");

    g_assert_cmpint(rtcp_port_for(g, 5000, "RTP/AVP 0"), ==, 5001);
    g_assert_cmpint(rtcp_port_for(g, 5010, "RTP/AVP 0\\na=rtcp:7000"), ==, 7000);
    g_assert_cmpint(rtcp_port_for(g, 5020, "RTP/AVP 0\\na=rtcp-mux"), ==, 0);
    g_assert_cmpint(rtcp_port_for(g, 5030, "RTP/AVP 0\\nm=application 5031 udp rtcp"), ==, 0);
    g_assert_cmpint(rtcp_port_for(g, 5040, "RTP/AVP 0\\na=rtcp:7000 IN IP4 127.0.0.2"), ==, 0);
    assert_said(g->text, "127.0.0.2 is outside");
    g_assert_cmpint(rtcp_port_for(g, 5050, "RTP/AVP 0\\na=rtcp:20001"), ==, 0);
    assert_said(g->text, "would make a loop");
    g_assert_cmpint(rtcp_port_for(g, 4999, "RTP/AVP 0"), ==, 0);
    g_free(list(g));
    g_assert_cmpint(gateway_number(g, "$.instances[*].flows[*].rtcp_destination.port"), ==, 7000);
}

static void a_request_reads_as_people_save_it(void)
{
    static const char *const encodings[] = { "UTF-8", "UTF-16LE", "UTF-16BE" };
    g_autoptr(Gateway) g = gateway_start("");
    g_autofree char *lines = request_with(",\n", " ,\r\n\r\n\t");
    g_autofree char *text = g_strconcat("\357\273\277", lines, "\r\n", NULL);

    for (gsize i = 0; i < G_N_ELEMENTS(encodings); i++) {
        gsize size;
        char *saved = g_convert(text, -1, encodings[i], "UTF-8", NULL, &size, NULL);
        g_autoptr(GBytes) body = g_bytes_new_take(saved, size);

        g_assert_cmpuint(gateway_ask_bytes(g, "POST", "/fec", body), ==, 201);

        g_autofree char *id = gateway_string(g, "$.id");
        g_autofree char *path = g_strconcat("/fec/", id, NULL);
        g_assert_cmpuint(gateway_ask(g, "DELETE", path, NULL), ==, 204);
    }
}

static void an_sdp_may_keep_its_line_ends_inside_the_string(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autofree char *request = request_with("\\n", "\r\n");

    g_assert_null(strchr(request, '\\'));
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request), ==, 201);
}

static GSocketConnection *connect_to(const Gateway *g)
{
    g_autoptr(GSocketClient) client =
        g_object_new(G_TYPE_SOCKET_CLIENT, "enable-proxy", FALSE, "timeout", 20, NULL);

    return g_socket_client_connect_to_uri(client, g->url, 0, NULL, NULL);
}

/* The first two promise a body that never comes. */
static void a_request_is_judged_by_its_headers(void)
{
    static const char *const cases[][2] = {
        { "POST /fec HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1048577\r\n\r\n{", " 413 " },
        { "POST /fec HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n", " 411 " },
        { "GET /fec HTTP/1.1\r\nHost: page.example\r\n\r\n", " 403 " },
        { "GET /fec HTTP/1.1\r\nHost: localhost\r\nOrigin: http://page.example\r\n\r\n", " 403 " },
        { "GET /fec HTTP/1.1\r\nHost: [::1]:80\r\n\r\n", " 200 " },
        { "GET /fec HTTP/1.0\r\n\r\n", " 200 " },
        { "OPTIONS * HTTP/1.1\r\nHost: localhost\r\n\r\n", " 404 " },
        { "nonsense\r\n\r\n", " 400 " },
    };
    g_autoptr(Gateway) g = gateway_start("");

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GSocketConnection) connection = connect_to(g);
        GSocket *socket = g_socket_connection_get_socket(connection);
        char answer[64] = "";

        g_socket_send(socket, cases[i][0], strlen(cases[i][0]), NULL, NULL);
        g_socket_receive(socket, answer, sizeof(answer) - 1, NULL, NULL);
        assert_said(answer, cases[i][1]);
    }
}

static void idle_connections_do_not_shut_a_client_out(void)
{
    g_autoptr(Gateway) g = gateway_start("");
    g_autoptr(GPtrArray) idle = g_ptr_array_new_with_free_func(g_object_unref);

    while (idle->len < 600)
        g_ptr_array_add(idle, connect_to(g));
    g_free(list(g));
    for (int n = 0; n < 200 && gateway_descriptors(g) > 310; n++)
        g_usleep(100000);
    g_assert_cmpuint(gateway_descriptors(g), <=, 310);
}

/* The tests run in a scratch folder. */
static Gateway *crash_and_compare(Gateway *g)
{
    g_autofree char *before = list(g);

    gateway_kill(g);
    g = gateway_start("--state kept.json");
    assert_lists(g, before);
    return g;
}

static void what_was_acknowledged_comes_back(void)
{
    Gateway *g = gateway_start("--state kept.json");
    g_autofree char *released = set_up(g, 6000);
    g_autofree char *changed = set_up(g, 6004);
    g_autofree char *secret = request_with("data", "data\\na=crypto:1 X inline:" KEY);
    g_autofree char *complaint = NULL;
    g_autofree char *file = NULL;

    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", secret), ==, 201);
    g = crash_and_compare(g);
    g_assert_cmpuint(gateway_ask(g, "DELETE", released, NULL), ==, 204);
    g = crash_and_compare(g);
    g_assert_null(gateway_try("--state kept.json", &complaint));
    assert_said(complaint, "another gateway");
    g_assert_cmpuint(
        gateway_ask(g, "PATCH", changed, "{\"repair_bitrate\": 5e4, \"enabled\": false}"), ==, 200);
    g_assert_cmpint(gateway_number(g, "$.repair_bitrate"), ==, 50000);
    g_assert_null(strstr(g->text, "max_bitrate"));
    gateway_stop(crash_and_compare(g));
    g_assert_true(g_file_get_contents("kept.json", &file, NULL, NULL));
    g_assert_null(strstr(file, "AAECAwQF"));
}

static void the_framing_rtp_is_announced_and_kept(void)
{
    Gateway *g = gateway_start("--state rtp.json");
    g_autofree char *plain =
        request_new(5000, 5002, RATE ", \"framing\": \"rtp\", \"scheme\": \"raptorq\"");
    g_autoptr(GString) request = g_string_new(plain);

    g_string_replace(request, "udp data", "RTP/AVP 33\\nm=audio 5004 RTP/AVP 0", 1);
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request->str), ==, 400);
    assert_said(g->text, "line 4: with the framing rtp a Raptor code protects one flow");
    g_string_replace(request, "raptorq", "rlc", 1);
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request->str), ==, 201);
    assert_said(g->text, "m=audio 5004 RTP/AVP 0\\r\\na=fec-source-flow: id=1\\r");
    assert_said(g->text, "m=message 5002 UDP/FEC");
    gateway_kill(g);
    g = gateway_start("--state rtp.json");
    g_free(list(g));
    assert_said(g->text, "\"framing\"");
    gateway_stop(g);
}

static void a_long_window_is_announced_and_kept(void)
{
    Gateway *g = gateway_start("--state window.json");
    g_autofree char *raptor =
        request_new(5000, 5002, RATE ", \"repair_window_ms\": 2000, \"scheme\": \"raptor\"");
    g_autofree char *rlc = request_new(5000, 5002, RATE ", \"repair_window_ms\": 2000");

    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", raptor), ==, 400);
    assert_said(g->text, "only RLC");
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", rlc), ==, 201);
    assert_said(g->text, "a=repair-window:480ms\\r\\na=mcfec-long-window:2000ms\\r");
    gateway_kill(g);
    g = gateway_start("--state window.json");
    g_free(list(g));
    g_assert_cmpint(gateway_number(g, "$.instances[0].repair_window_ms"), ==, 2000);
    gateway_stop(g);
}

static void format_1_opens_whole(void)
{
    g_autofree char *text = NULL;

    g_assert_true(g_file_get_contents(SOURCE_ROOT "/tests/fuzz/seeds/request/format-1.json", &text,
                                      NULL, NULL));
    g_assert_true(g_file_set_contents("old.json", text, -1, NULL));

    g_autoptr(Gateway) g = gateway_start("--state old.json");
    g_autoptr(JsonNode) stored = json_from_string(text, NULL);
    JsonArray *instances = json_object_get_array_member(json_node_get_object(stored), "instances");
    g_assert_cmpuint(gateway_ask(g, "GET", "/fec/0123456789abcdef", NULL), ==, 200);
    json_object_remove_member(json_node_get_object(g->document), "stats");
    g_assert_true(json_node_equal(g->document, json_array_get_element(instances, 0)));
}

static void a_state_that_cannot_be_restored_is_left_alone(void)
{
    static const char *const cases[][4] = {
        { "\"format\": 1", "\"format\": 4", "", "it has format 4" },
        { "\"raptor\"", "7", "", "instance 1: scheme must be" },
        { "]\n}", "", "", "near end of file" },
        { "1", "1", " --allow 127.0.0.9", "instance 1: 127.0.0.1 is outside" },
        { "1", "1", " --ports 21000-22000", "outside --ingest and --ports" },
    };
    g_autofree char *good = NULL;

    g_assert_true(g_file_get_contents(SOURCE_ROOT "/tests/fuzz/seeds/request/format-1.json", &good,
                                      NULL, NULL));
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GString) text = g_string_new(good);
        g_autofree char *options = g_strconcat("--state bad.json", cases[i][2], NULL);
        g_autofree char *complaint = NULL;
        g_autofree char *after = NULL;

        g_string_replace(text, cases[i][0], cases[i][1], 0);
        g_assert_true(g_file_set_contents("bad.json", text->str, -1, NULL));
        g_assert_null(gateway_try(options, &complaint));
        assert_said(complaint, cases[i][3]);
        g_assert_true(g_file_get_contents("bad.json", &after, NULL, NULL));
        g_assert_cmpstr(after, ==, text->str);
    }
}

static void what_cannot_be_saved_is_refused(void)
{
    g_assert_cmpint(g_mkdir("here", 0700), ==, 0);

    g_autoptr(Gateway) g = gateway_start("--state here/state.json");
    g_autofree char *path = set_up(g, 6000);
    g_autofree char *before = list(g);
    g_autofree char *request = request_with("", "");

    g_assert_cmpint(g_rename("here", "gone"), ==, 0);
    g_assert_cmpuint(gateway_ask(g, "GET", "/readyz", NULL), ==, 503);
    g_assert_cmpuint(gateway_ask(g, "POST", "/fec", request), ==, 500);
    g_assert_cmpuint(gateway_ask(g, "PATCH", path, "{\"enabled\": false}"), ==, 500);
    g_assert_cmpuint(gateway_ask(g, "DELETE", path, NULL), ==, 500);
    assert_said(g->text, "cannot write the state file");
    assert_lists(g, before);
    g_assert_true(gateway_ask(g, "GET", "/healthz", NULL) == 200 &&
                  gateway_ask(g, "GET", "/readyz", NULL) == 503);
    g_assert_cmpint(g_rename("gone", "here"), ==, 0);
    g_assert_cmpuint(gateway_ask(g, "GET", "/readyz", NULL), ==, 200);
}

static gint64 format_of(const char *path)
{
    g_autoptr(JsonParser) parser = json_parser_new();

    g_assert_true(json_parser_load_from_file(parser, path, NULL));
    return json_object_get_int_member(json_node_get_object(json_parser_get_root(parser)), "format");
}

static void the_state_has_format_2_only_while_it_needs_that(void)
{
    Gateway *g = gateway_start("--state formats.json");
    g_autofree char *path = set_up(g, 6000);
    g_autofree char *keep = g_strconcat(path, "?flows=keep", NULL);

    g_assert_cmpint(format_of("formats.json"), ==, 1);
    g_assert_cmpuint(gateway_ask(g, "DELETE", keep, NULL), ==, 200);
    g_assert_cmpint(format_of("formats.json"), ==, 2);

    g_autofree char *before = list(g);
    gateway_kill(g);
    g = gateway_start("--state formats.json");
    assert_lists(g, before);
    g_assert_cmpuint(gateway_ask(g, "DELETE", path, NULL), ==, 204);
    g_assert_cmpint(format_of("formats.json"), ==, 1);
    gateway_stop(g);
}

#ifdef HAVE_SYSTEMD
static void assert_notified(GSocket *socket, const char *state)
{
    char said[32] = "";

    for (int n = 0; n < 100 && !g_str_equal(said, state); n++) {
        memset(said, 0, sizeof(said));
        g_socket_receive(socket, said, sizeof(said) - 1, NULL, NULL);
    }
    g_assert_cmpstr(said, ==, state);
}

static void systemd_is_told_how_the_gateway_is(void)
{
    g_autofree char *path = g_canonicalize_filename("notify", NULL);
    g_autoptr(GSocketAddress) name = g_unix_socket_address_new(path);
    g_autoptr(GSocket) socket = g_socket_new(G_SOCKET_FAMILY_UNIX, G_SOCKET_TYPE_DATAGRAM, 0, NULL);

    g_assert_true(g_socket_bind(socket, name, FALSE, NULL));
    g_socket_set_timeout(socket, 1);
    g_setenv("NOTIFY_SOCKET", path, TRUE);
    g_setenv("WATCHDOG_USEC", "300000", TRUE);

    Gateway *g = gateway_start("");
    g_unsetenv("NOTIFY_SOCKET");
    assert_notified(socket, "READY=1");
    assert_notified(socket, "WATCHDOG=1");
    gateway_stop(g);
    assert_notified(socket, "STOPPING=1");
}
#endif

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, G_TEST_OPTION_ISOLATE_DIRS, NULL);
    ADD_TEST(a_refusal_says_why_and_changes_nothing);
    ADD_TEST(receivers_get_the_same_lines_with_fec_added);
    ADD_TEST(what_cannot_be_carried_costs_only_its_section);
    ADD_TEST(rtcp_gives_way_to_any_flow_and_keeps_to_the_allowed_ranges);
    ADD_TEST(an_sdp_may_keep_its_line_ends_inside_the_string);
    ADD_TEST(a_request_reads_as_people_save_it);
    ADD_TEST(a_request_is_judged_by_its_headers);
    ADD_TEST(idle_connections_do_not_shut_a_client_out);
    ADD_TEST(what_was_acknowledged_comes_back);
    ADD_TEST(the_framing_rtp_is_announced_and_kept);
    ADD_TEST(a_long_window_is_announced_and_kept);
    ADD_TEST(format_1_opens_whole);
    ADD_TEST(the_state_has_format_2_only_while_it_needs_that);
#ifdef HAVE_SYSTEMD
    ADD_TEST(systemd_is_told_how_the_gateway_is);
#endif
    ADD_TEST(a_state_that_cannot_be_restored_is_left_alone);
    ADD_TEST(what_cannot_be_saved_is_refused);
    /* GLib makes this folder, and removes it at the end. */
    g_assert_cmpint(g_chdir(g_getenv("G_TEST_TMPDIR")), ==, 0);
    return g_test_run();
}
