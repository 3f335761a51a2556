/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The messages that map a group to a bearer, and what an announcement lets them name. */
#include "rig.h"
#include <mcfec/session.h>

#include <string.h>

#define GROUP_FIELD "020e7369703a6731406578616d706c65"
#define TMGI_FIELD "010600000100f110"
#define VOICE_SUBCHANNEL "000e12000000138a00001388ef010203"
#define VOICE_HEADER "0a0b0c0d4d434d43"

static const McfecMapMessage voice_map = {
    .service = MCFEC_SERVICE_MCPTT,
    .ssrc = 0x0a0b0c0d,
    .group = "sip:g1@example",
    .tmgi = { .bytes = { 0, 0, 1, 0, 0xf1, 0x10 }, .size = 6 },
    .subchannel = { { 0, 5000, 5002 }, { 0, 1, 2 }, { 239, 1, 2, 3 }, 4 },
};

static McfecMapMessage video_map(void)
{
    McfecMapMessage map = voice_map;

    map.service = MCFEC_SERVICE_MCVIDEO;
    map.subchannel =
        (McfecSubchannel){ { 5000, 5002, 5004, 5006 }, { 1, 2, 3, 4 }, { 239, 1, 2, 3 }, 4 };
    return map;
}

static GBytes *bytes_of(const char *hex)
{
    const gsize size = strlen(hex) / 2;
    guint8 *data = g_malloc(size);

    for (gsize i = 0; i < size; i++)
        data[i] =
            (guint8)(g_ascii_xdigit_value(hex[2 * i]) << 4 | g_ascii_xdigit_value(hex[2 * i + 1]));
    return g_bytes_new_take(data, size);
}

static McfecMapResult read_hex(McfecMapMessage *message, const char *hex)
{
    g_autoptr(GBytes) bytes = bytes_of(hex);
    const guint8 *at = g_bytes_get_data(bytes, NULL), *end = at + g_bytes_get_size(bytes);
    const McfecMapResult verdict = mcfec_map_message_read(message, &at, end);

    g_assert_true(at == end);
    return verdict;
}

static void assert_reads_as(const char *hex, const McfecMapMessage *expected)
{
    McfecMapMessage m;

    g_assert_cmpint(read_hex(&m, hex), ==, MCFEC_MAP_GOOD);
    g_assert_true(m.type == expected->type && m.service == expected->service &&
                  m.ssrc == expected->ssrc);
    g_assert_cmpstr(m.group, ==, expected->group);
    g_assert_cmpmem(m.tmgi.bytes, m.tmgi.size, expected->tmgi.bytes, expected->tmgi.size);
    g_assert_cmpmem(&m.subchannel, sizeof(McfecSubchannel), &expected->subchannel,
                    sizeof(McfecSubchannel));
}

static void assert_is_coded_as(const McfecMapMessage *message, const char *hex)
{
    g_autoptr(GBytes) expected = bytes_of(hex);
    guint8 written[MCFEC_MAP_MAX_BYTES];
    const gsize size = mcfec_map_message_write(message, written);

    g_assert_cmpmem(written, size, g_bytes_get_data(expected, NULL), g_bytes_get_size(expected));
    assert_reads_as(hex, message);
}

static void the_known_messages_are_written_and_read(void)
{
    const McfecMapMessage video = video_map();
    const McfecMapMessage unmap = { MCFEC_UNMAP_GROUP, MCFEC_SERVICE_MCPTT, 0x0a0b0c0d,
                                    .group = "sip:g1@example" };

    assert_is_coded_as(&voice_map, "80cc000c" VOICE_HEADER GROUP_FIELD TMGI_FIELD VOICE_SUBCHANNEL);
    assert_is_coded_as(&video, "80cc000f0a0b0c0d4d435633" GROUP_FIELD TMGI_FIELD
                               "001a1234000000000000138c000013880000138a0000138eef010203");
    assert_is_coded_as(&unmap, "81cc0006" VOICE_HEADER GROUP_FIELD);
}

static void a_line_of_0_has_no_port(void)
{
    McfecMapMessage map = voice_map;

    map.subchannel = (McfecSubchannel){ { 0, 5000 }, { 0, 1 }, { 0xff, 0x3e, [15] = 1 }, 16 };
    assert_is_coded_as(&map, "80cc000e" VOICE_HEADER GROUP_FIELD TMGI_FIELD
                             "0016101000001388ff3e0000000000000000000000000001");
}

static void other_makers_may_order_and_add_fields(void)
{
    assert_reads_as("80cc000d" VOICE_HEADER VOICE_SUBCHANNEL "63010700" TMGI_FIELD GROUP_FIELD,
                    &voice_map);
    assert_reads_as("80cc000e" VOICE_HEADER
                    "c8000568656c6c6f" GROUP_FIELD TMGI_FIELD VOICE_SUBCHANNEL,
                    &voice_map);
    assert_reads_as("80cc000c0a0b0c0d4d434350" GROUP_FIELD TMGI_FIELD VOICE_SUBCHANNEL, &voice_map);
}

static void what_is_malformed_is_told_from_other_rtcp(void)
{
    static const char *const malformed[] = {
        "80cc00",
        "80cc00010a0b0c0d",
        "80cc000d" VOICE_HEADER GROUP_FIELD TMGI_FIELD VOICE_SUBCHANNEL,
        "40cc000c" VOICE_HEADER GROUP_FIELD TMGI_FIELD VOICE_SUBCHANNEL,
        "80cc0008" VOICE_HEADER TMGI_FIELD VOICE_SUBCHANNEL,
        "80cc000a" VOICE_HEADER GROUP_FIELD VOICE_SUBCHANNEL,
        "80cc0008" VOICE_HEADER GROUP_FIELD TMGI_FIELD,
        "80cc000c" VOICE_HEADER GROUP_FIELD "010500000100f110" VOICE_SUBCHANNEL,
        "80cc000c" VOICE_HEADER GROUP_FIELD TMGI_FIELD "000f12000000138a00001388ef010203",
        "80cc000c" VOICE_HEADER GROUP_FIELD TMGI_FIELD "000e12100000138a00001388ef010203",
        "80cc000c" VOICE_HEADER GROUP_FIELD TMGI_FIELD "000e12000001138a00001388ef010203",
        "81cc0003" VOICE_HEADER "02027300",
    };
    static const char *const other[] = { "80c900010a0b0c0d", "82cc0006" VOICE_HEADER GROUP_FIELD,
                                         "80cc00020a0b0c0d4d435054" };
    McfecMapMessage m;

    for (gsize i = 0; i < G_N_ELEMENTS(malformed); i++)
        if (read_hex(&m, malformed[i]) != MCFEC_MAP_MALFORMED)
            g_error("%s is not found malformed", malformed[i]);
    for (gsize i = 0; i < G_N_ELEMENTS(other); i++)
        g_assert_cmpint(read_hex(&m, other[i]), ==, MCFEC_MAP_OTHER);
}

static const char announcement[] =
    "v=0\nc=IN IP4 0.0.0.0\na=mbms-mode:broadcast 16838928 0\n"
    "a=FEC-declaration:0 encoding-id=1\na=FEC-OTI-extension:0 ADAEAA==\n"
    "m=video 9 UDP/MBMS-FEC/RTP/AVP 33\na=FEC:0\n"
    "m=audio 9 RTP/AVP 0\n"
    "m=application 9 udp MCVideo\n"
    "m=application 9 UDP/MBMS-REPAIR *\na=FEC:0\na=mbms-flowid: 0=0.0.0.0/9\n"
    "m=audio 7000 RTP/AVP 8\nc=IN IP4 239.1.2.3\n"
    "m=application 4998 udp MCVideo\nc=IN IP4 239.1.2.3\n";

static McfecCallFollower *follow(const char *text)
{
    g_autoptr(McfecSession) session = mcfec_session_parse(text, strlen(text), 0, NULL);

    return mcfec_call_follower_new(session, voice_map.group, NULL);
}

static gboolean push(McfecCallFollower *follower, const McfecMapMessage *message)
{
    guint8 data[MCFEC_MAP_MAX_BYTES];

    return mcfec_call_follower_push(follower, data, mcfec_map_message_write(message, data));
}

/* The ports of its source flows, and then of its repair. */
static void assert_ports(const McfecCallFollower *follower, const char *expected)
{
    const McfecSession *session = mcfec_call_follower_get_session(follower);
    g_autoptr(GString) ports = g_string_new("");

    for (guint i = 0; i < session->sources->len; i++)
        g_string_append_printf(ports, "%u ", mcfec_session_get_source(session, i)->endpoint.port);
    g_string_append_printf(ports, "%u", mcfec_session_get_repair(session, 0)->endpoint.port);
    g_assert_cmpstr(ports->str, ==, expected);
}

static void a_map_places_media_and_repair(void)
{
    g_autoptr(McfecCallFollower) follower = follow(announcement);
    McfecMapMessage map = video_map();

    assert_ports(follower, "0 0 0 0 4998 0");
    g_assert_true(push(follower, &map) && mcfec_call_follower_is_in_call(follower));
    g_assert_false(push(follower, &map));
    assert_ports(follower, "5000 5002 5004 0 4998 5006");

    const McfecSourceFlow *audio =
        mcfec_session_get_source(mcfec_call_follower_get_session(follower), 1);
    g_assert_cmpstr(audio->endpoint.address, ==, "239.1.2.3");
    g_assert_cmpuint(audio->rtcp.endpoint.port, ==, 5003);
    map.type = MCFEC_UNMAP_GROUP;
    g_assert_true(push(follower, &map) && !mcfec_call_follower_is_in_call(follower));
    assert_ports(follower, "0 0 0 0 4998 0");
}

static void a_call_outlasts_an_announcement_that_still_allows_it(void)
{
    g_autofree char *longer = g_strconcat(announcement, "m=audio 9 RTP/AVP 8\n", NULL);
    g_autoptr(GString) other = g_string_new(announcement);
    g_autoptr(McfecCallFollower) first = follow(announcement);
    g_autoptr(McfecCallFollower) second = follow(longer);
    const McfecMapMessage map = video_map();

    push(first, &map);
    mcfec_call_follower_resume(second, first);
    assert_ports(second, "5000 5002 5004 0 4998 0 5006");
    g_assert_cmpuint(mcfec_call_follower_get_stats(second)->calls, ==, 1);

    g_string_replace(other, "16838928", "33616144", 1);
    g_autoptr(McfecCallFollower) third = follow(other->str);
    mcfec_call_follower_resume(third, second);
    g_assert_false(mcfec_call_follower_is_in_call(third));
}

static void assert_refused(const McfecMapMessage *map, const char *cause)
{
    g_autoptr(McfecCallFollower) follower = follow(announcement);

    g_assert_false(push(follower, map));

    g_autofree char *warning = mcfec_call_follower_take_warning(follower);
    if (!strstr(warning, cause))
        g_error("expected \"%s\", got \"%s\"", cause, warning);
    push(follower, map);
    g_assert_null(mcfec_call_follower_take_warning(follower));
    g_assert_cmpuint(mcfec_call_follower_get_stats(follower)->refused, ==, 2);
}

static void a_map_can_name_only_what_is_announced(void)
{
    static const struct {
        McfecSubchannel subchannel;
        const char *cause;
    } cases[] = {
        { { { 5000 }, { 1 }, { 127, 0, 0, 1 }, 4 }, "its address" },
        { { { 5000, 7000 }, { 1, 5 }, { 239, 1, 2, 4 }, 4 }, "its address" },
        { { { 5000, 7002 }, { 1, 5 }, { 239, 1, 2, 3 }, 4 }, "its port 7002" },
        { { { 5000, 5000 }, { 1, 2 }, { 239, 1, 2, 3 }, 4 }, "5000 twice" },
        { { { 5000 }, { 2 }, { 239, 1, 2, 3 }, 4 }, "section 2 is not announced for video" },
        { { { 5000 }, { 15 }, { 239, 1, 2, 3 }, 4 }, "section 15" },
        { { { 5000, 0, 5004 }, { 1, 0, 2 }, { 239, 1, 2, 3 }, 4 }, "for control" },
        { { { 5000, 0, 0, 5006 }, { 1, 0, 0, 2 }, { 239, 1, 2, 3 }, 4 }, "as repair" },
    };
    McfecMapMessage map = video_map();

    map.tmgi.bytes[2]++;
    assert_refused(&map, "TMGI");
    assert_refused(&voice_map, "it is of MCPTT");
    map.tmgi.bytes[2]--;
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        map.subchannel = cases[i].subchannel;
        assert_refused(&map, cases[i].cause);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(the_known_messages_are_written_and_read);
    ADD_TEST(a_line_of_0_has_no_port);
    ADD_TEST(other_makers_may_order_and_add_fields);
    ADD_TEST(what_is_malformed_is_told_from_other_rtcp);
    ADD_TEST(a_map_places_media_and_repair);
    ADD_TEST(a_call_outlasts_an_announcement_that_still_allows_it);
    ADD_TEST(a_map_can_name_only_what_is_announced);
    return rig_run();
}
