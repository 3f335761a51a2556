/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfecrecv as a group's listener. Voice comes on sink_0, and maps on sink_1. */
#include "bin_rig.h"
#include "support/srtp_element.h"

#include <glib/gstdio.h>

#define OTHER_GROUP "sip:g2@example"
#define ANNOUNCEMENT "m=audio 9 RTP/AVP 0\na=rtcp-mux\nm=application 4998 udp MCPTT\n"
#define HEX_16 "000102030405060708090a0b0c0d0e0f"
#define MSCCK(id) "mscck " id " " HEX_16 " " HEX_16 "\n"

enum {
    PORT = 5000,
    OTHER_PORT = 5010,
};

static Bin *start_listener(const char *properties)
{
    g_autofree char *description = g_strconcat("mcfecrecv group=" GROUP " ", properties, NULL);

    return bin_start(description, ANNOUNCEMENT);
}

static void push_map(Bin *b, McfecMapMessage map)
{
    bin_push(b, "sink_1", map_packet_new(map));
}

static GstBuffer *unmap_new(const char *group, guint32 ssrc)
{
    McfecMapMessage unmap = map_of(group, ssrc, 0);

    unmap.type = MCFEC_UNMAP_GROUP;
    return map_packet_new(unmap);
}

/* The port of the next call that is reported, or 0 for the end of one. */
static guint next_call(Bin *b)
{
    g_autoptr(GstStructure) news = bin_next_message(b, "mcfec-call");
    guint port = 0;

    gst_structure_get_uint(news, "port", &port);
    return port;
}

static void assert_plays(Bin *b, guint8 ssrc)
{
    bin_push(b, "sink_0", rtp_numbered(ssrc, 100));
    bin_expect(b, "src_0", 100, 101);
}

static void assert_does_not_play(Bin *b, guint8 ssrc)
{
    bin_push(b, "sink_0", rtp_numbered(ssrc, 101));
    bin_advance(b, GST_SECOND);
    bin_expect_nothing(b, "src_0");
}

static void bad_messages_are_counted_and_the_call_goes_on(void)
{
    g_autoptr(Bin) b = start_listener("");
    McfecMapMessage map = map_of(GROUP, 1, PORT);
    g_autoptr(GstBuffer) whole = map_packet_new(map);
    const gsize size = gst_buffer_get_size(whole);

    push_map(b, map);
    g_assert_cmpuint(next_call(b), ==, PORT);
    for (gsize cut = 1; cut < size; cut++)
        bin_push(b, "sink_1", gst_buffer_copy_region(whole, GST_BUFFER_COPY_ALL, 0, cut));
    map.subchannel.address[3] = 2;
    push_map(b, map);
    g_assert_cmpuint(stat_of(b->element, "maps-refused"), ==, 1);
    g_assert_cmpuint(stat_of(b->element, "control-malformed"), ==, size - 1);
    assert_plays(b, 1);
}

static void only_its_talker_ends_a_call(void)
{
    g_autoptr(Bin) b = start_listener("");

    push_map(b, map_of(OTHER_GROUP, 2, OTHER_PORT));
    assert_does_not_play(b, 2);
    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
    bin_push(b, "sink_0", unmap_new(GROUP, 2));
    bin_push(b, "sink_0", unmap_new(OTHER_GROUP, 1));
    assert_plays(b, 1);
    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(stat_of(b->element, "maps"), ==, 2);
    g_assert_cmpuint(stat_of(b->element, "calls"), ==, 1);
    bin_push(b, "sink_0", unmap_new(GROUP, 1));
    g_assert_cmpuint(next_call(b), ==, 0);
    assert_does_not_play(b, 1);
}

static void a_call_ends_when_nothing_is_heard_of_it(void)
{
    const GstClockTime timeout = MCFEC_CALL_TIMEOUT_MS * MS;
    g_autoptr(Bin) b = start_listener("");

    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
    bin_advance(b, timeout - GST_SECOND);
    assert_plays(b, 1);
    bin_advance(b, timeout - GST_SECOND);
    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(stat_of(b->element, "calls"), ==, 1);
    bin_advance(b, timeout * 7 / 6);
    g_assert_cmpuint(next_call(b), ==, 0);
    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
}

static void a_call_ends_when_another_group_gets_its_port(void)
{
    g_autoptr(Bin) b = start_listener("");
    McfecMapMessage elsewhere = map_of(OTHER_GROUP, 2, PORT);

    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
    elsewhere.tmgi.bytes[2]++;
    push_map(b, elsewhere);
    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(stat_of(b->element, "calls"), ==, 1);
    push_map(b, map_of(OTHER_GROUP, 2, PORT));
    g_assert_cmpuint(next_call(b), ==, 0);
}

static void a_new_group_takes_the_place_of_the_old_while_playing(void)
{
    g_autoptr(Bin) b = start_listener("");

    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
    assert_plays(b, 1);
    g_object_set(b->element, "group", OTHER_GROUP, NULL);
    g_assert_cmpuint(next_call(b), ==, 0);
    push_map(b, map_of(GROUP, 1, PORT));
    assert_does_not_play(b, 1);
    push_map(b, map_of(OTHER_GROUP, 2, OTHER_PORT));
    g_assert_cmpuint(next_call(b), ==, OTHER_PORT);
    assert_plays(b, 2);
    g_assert_cmpuint(stat_of(b->element, "calls"), ==, 2);
    g_object_set(b->element, "group", NULL, NULL);
    assert_does_not_play(b, 2);
    g_assert_cmpuint(b->peers->len, ==, 1);
}

static void a_call_goes_on_through_a_longer_announcement(void)
{
    g_autoptr(Bin) b = start_listener("");

    push_map(b, map_of(GROUP, 1, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
    assert_plays(b, 1);
    set_sections(b->element, ANNOUNCEMENT "m=audio 9 RTP/AVP 8\na=rtcp-mux\n");
    bin_push(b, "sink_0", rtp_numbered(1, 101));
    bin_expect(b, "src_0", 101, 102);
}

static void write_keys(const char *path, const char *lines)
{
    g_assert_true(g_file_set_contents(path, lines, -1, NULL));
}

static char *new_key_file(const char *lines)
{
    char *path = NULL;

    g_close(g_file_open_tmp(NULL, &path, NULL), NULL);
    write_keys(path, lines);
    return path;
}

static void push_encrypted(Bin *b, const char *key_line, McfecMapMessage map)
{
    g_autoptr(McfecKeyFile) keys = mcfec_key_file_parse(key_line, strlen(key_line), NULL);
    g_autoptr(GstElement) srtp = gst_object_ref_sink(gst_element_factory_make("mcsrtpenc", NULL));

    srtp_set_control_keys(srtp, keys, MCFEC_KEY_FOR_MAPS, MCFEC_SERVICE_MCPTT);
    gst_element_set_state(srtp, GST_STATE_PLAYING);
    bin_push(b, "sink_1", srtp_process_rtcp(srtp, map_packet_new(map)));
    gst_element_set_state(srtp, GST_STATE_NULL);
}

static void maps_are_followed_after_any_number_of_calls_until_their_key_is_deleted(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autofree char *path = new_key_file(MSCCK("50000001"));
    g_autofree char *property = g_strconcat("key-file=", path, NULL);
    g_autoptr(Bin) b = start_listener(property);

    for (guint32 ssrc = 1; ssrc <= 1030; ssrc++)
        push_encrypted(b, MSCCK("50000001"), map_of(OTHER_GROUP, ssrc, PORT));
    g_assert_cmpuint(stat_of(b->element, "control-passed"), ==, 1030);
    push_encrypted(b, MSCCK("50000001"), map_of(OTHER_GROUP, 1000, PORT));
    g_assert_cmpuint(stat_of(b->element, "control-replayed"), ==, 1);
    push_encrypted(b, MSCCK("50000001"), map_of(GROUP, 2000, PORT));
    g_assert_cmpuint(next_call(b), ==, PORT);
    write_keys(path, MSCCK("50000002"));
    g_object_set(b->element, "key-file", path, NULL);
    push_encrypted(b, MSCCK("50000001"), map_of(GROUP, 2001, PORT));
    g_assert_cmpuint(stat_of(b->element, "control-unauthenticated"), ==, 1);
    push_encrypted(b, MSCCK("50000002"), map_of(GROUP, 2002, PORT));
    g_assert_cmpuint(stat_of(b->element, "maps"), ==, 2);
    g_unlink(path);
}

static void plain_maps_are_not_taken_for_encrypted_ones_in_silence(void)
{
    g_autofree char *path = new_key_file(MSCCK("50000001"));
    g_autoptr(Bin) b = start_listener("");

    g_object_set(b->element, "key-file", path, NULL);
    assert_posts(b->pipeline, GST_MESSAGE_WARNING, "maps are still plain");
    gst_element_set_state(b->pipeline, GST_STATE_NULL);
    g_object_set(b->element, "key-file", NULL, NULL);
    set_sections(b->element, ANNOUNCEMENT "a=key-mgmt:mikey AQ==\n");
    g_assert_cmpint(gst_element_set_state(b->pipeline, GST_STATE_PLAYING), ==,
                    GST_STATE_CHANGE_FAILURE);
    assert_posts(b->pipeline, GST_MESSAGE_ERROR, "their mscck");
    gst_bus_set_flushing(GST_ELEMENT_BUS(b->pipeline), TRUE);
    g_unlink(path);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(bad_messages_are_counted_and_the_call_goes_on);
    ADD_TEST(only_its_talker_ends_a_call);
    ADD_TEST(a_call_ends_when_nothing_is_heard_of_it);
    ADD_TEST(a_call_ends_when_another_group_gets_its_port);
    ADD_TEST(a_new_group_takes_the_place_of_the_old_while_playing);
    ADD_TEST(a_call_goes_on_through_a_longer_announcement);
    ADD_TEST(maps_are_followed_after_any_number_of_calls_until_their_key_is_deleted);
    ADD_TEST(plain_maps_are_not_taken_for_encrypted_ones_in_silence);
    return rig_run();
}
