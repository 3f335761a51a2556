/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfecsrc, fed from a socket of the test's own. */
#include "base/big_endian.h"
#include "common/launch.h"
#include "rig.h"
#include "session/control.h"
#include "session/crypto.h"
#include "session/key_file.h"

#include <glib/gstdio.h>
#include <gst/app/app.h>

#define GROUP "sip:g1@example"
#define PATIENCE (10 * GST_SECOND)

typedef struct Client {
    GstElement *pipeline, *src;
    GSocket *socket;
    guint port; /* of maps, or of the media if there is no group */
} Client;

static void client_clear(Client *c)
{
    launch_free(c->pipeline);
    g_object_unref(c->socket);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Client, client_clear)

/* The SDP's PORT is filled in. */
static Client new_client(const char *sections, const char *properties)
{
    Client c = { launch(NULL, "mcfecsrc name=src %s ! appsink name=end async=false sync=false",
                        properties),
                 .socket = listen_on_free_port(), .port = free_port() };
    g_autoptr(GString) sdp = g_string_new(sections);
    g_autofree char *port = g_strdup_printf("%u", c.port);

    g_string_replace(g_string_prepend(sdp, "v=0\nc=IN IP4 127.0.0.1\n"), "PORT", port, 0);
    c.src = launch_child(c.pipeline, "src");
    g_object_set(c.src, "sdp", sdp->str, NULL);
    return c;
}

static void play(const Client *c)
{
    g_assert_cmpint(gst_element_set_state(c->pipeline, GST_STATE_PLAYING), !=,
                    GST_STATE_CHANGE_FAILURE);
}

static Client start_client(const char *sections, const char *properties)
{
    Client c = new_client(sections, properties);

    play(&c);
    return c;
}

static Client start_listener(const char *properties)
{
    g_autofree char *all = g_strconcat("group=" GROUP " ", properties, NULL);

    return start_client("m=audio 9 RTP/AVP 0\na=rtcp-mux\nm=application PORT udp MCPTT\n", all);
}

static void send_to(const Client *c, guint port, const void *data, gsize size)
{
    g_autoptr(GSocketAddress) to = g_inet_socket_address_new_from_string("127.0.0.1", port);

    g_assert_cmpint(g_socket_send_to(c->socket, to, data, size, NULL, NULL), ==, size);
}

static void send_timed(const Client *c, guint port, guint8 ssrc, guint16 sequence, guint32 time)
{
    guint8 data[20] = { 0x80, [11] = ssrc };

    write_be16(data + 2, sequence);
    write_be32(data + 4, time);
    send_to(c, port, data, sizeof(data));
}

static void send_rtp(const Client *c, guint port, guint8 ssrc, guint16 sequence)
{
    send_timed(c, port, ssrc, sequence, 8U * sequence);
}

static ControlMessage map_of(const char *group, guint32 ssrc, guint port)
{
    ControlMessage map = { CONTROL_MAP, SERVICE_MCPTT, ssrc, .tmgi = TMGI_DEFAULT,
                           .subchannel = { { 0, (guint16)port }, { 0, 1 }, { 127, 0, 0, 1 }, 4 } };

    g_strlcpy(map.group, group, sizeof(map.group));
    return map;
}

static void send_message(const Client *c, guint port, ControlMessage message)
{
    guint8 data[CONTROL_MAX_BYTES];

    send_to(c, port, data, control_write(&message, data));
}

static ControlMessage unmap_of(const char *group, guint32 ssrc)
{
    ControlMessage unmap = map_of(group, ssrc, 0);

    unmap.type = CONTROL_UNMAP;
    return unmap;
}

/* The port of the next call that is reported, or 0 for the end of one. */
static guint next_call(const Client *c)
{
    for (guint port = 0;;) {
        g_autoptr(GstMessage) message =
            gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(c->pipeline), PATIENCE, GST_MESSAGE_ELEMENT);

        g_assert_nonnull(message);
        if (gst_message_has_name(message, "mcfec-call")) {
            gst_structure_get_uint(gst_message_get_structure(message), "port", &port);
            return port;
        }
    }
}

static void expect_rtp(const Client *c, guint first, guint end)
{
    for (guint sequence = first; sequence < end; sequence++) {
        g_autoptr(GstSample) sample =
            gst_app_sink_try_pull_sample(GST_APP_SINK(launch_child(c->pipeline, "end")), PATIENCE);
        guint8 header[4];

        g_assert_nonnull(sample);
        g_assert_nonnull(gst_sample_get_caps(sample));
        gst_buffer_extract(gst_sample_get_buffer(sample), 0, header, sizeof(header));
        g_assert_cmpuint(read_be16(header + 2), ==, sequence);
    }
}

static void await_stat(const Client *c, const char *field, guint64 value)
{
    for (int i = 0; i < 1000 && stat_of(c->src, field) < value; i++)
        g_usleep(10000);
    g_assert_cmpuint(stat_of(c->src, field), ==, value);
}

static void bad_messages_are_counted_and_the_call_goes_on(void)
{
    g_auto(Client) c = start_listener("");
    const guint port = free_port();
    ControlMessage map = map_of(GROUP, 1, port);
    guint8 data[CONTROL_MAX_BYTES];
    const gsize size = control_write(&map, data);

    send_to(&c, c.port, data, size);
    g_assert_cmpuint(next_call(&c), ==, port);
    for (gsize cut = 1; cut < size; cut++)
        send_to(&c, c.port, data, cut);
    map.subchannel.address[3] = 2;
    send_message(&c, c.port, map);
    await_stat(&c, "maps-refused", 1);
    g_assert_cmpuint(stat_of(c.src, "control-malformed"), ==, size - 1);
    send_rtp(&c, port, 1, 100);
    expect_rtp(&c, 100, 101);
}

static void only_its_talker_ends_a_call(void)
{
    g_auto(Client) c = start_listener("");
    const guint port = free_port();

    send_message(&c, c.port, map_of("sip:g2@example", 2, free_port()));
    send_message(&c, c.port, map_of(GROUP, 1, port));
    g_assert_cmpuint(next_call(&c), ==, port);
    send_message(&c, port, unmap_of(GROUP, 2));
    send_message(&c, port, unmap_of("sip:g2@example", 1));
    send_rtp(&c, port, 1, 100);
    expect_rtp(&c, 100, 101);
    send_message(&c, c.port, map_of(GROUP, 1, port));
    await_stat(&c, "maps", 2);
    g_assert_cmpuint(stat_of(c.src, "calls"), ==, 1);
    send_message(&c, port, unmap_of(GROUP, 1));
    g_assert_cmpuint(next_call(&c), ==, 0);
}

static void a_call_ends_when_another_group_gets_its_port(void)
{
    g_auto(Client) c = start_listener("");
    const guint port = free_port();

    send_message(&c, c.port, map_of(GROUP, 1, port));
    g_assert_cmpuint(next_call(&c), ==, port);

    ControlMessage elsewhere = map_of("sip:g2@example", 2, port);
    elsewhere.tmgi.bytes[2]++;
    send_message(&c, c.port, elsewhere);
    send_message(&c, c.port, map_of(GROUP, 1, port));
    await_stat(&c, "maps", 2);
    g_assert_cmpuint(stat_of(c.src, "calls"), ==, 1);
    send_message(&c, c.port, map_of("sip:g2@example", 2, port));
    g_assert_cmpuint(next_call(&c), ==, 0);
}

#define HEX_16 "000102030405060708090a0b0c0d0e0f"
#define MSCCK(id) "mscck " id " " HEX_16 " " HEX_16 "\n"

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

static void send_encrypted(const Client *c, const char *key_line, ControlMessage message)
{
    g_autoptr(Harness) h = gst_harness_new_with_padnames("mcsrtpenc", "rtcp_sink", "rtcp_src");
    guint8 data[2 * CONTROL_MAX_BYTES];
    KeyFile keys;
    Crypto crypto;

    g_assert_true(key_file_parse(&keys, key_line, strlen(key_line), NULL));
    key_file_maps_crypto(&keys, SERVICE_MCPTT, &crypto);
    srtp_set_keys(h->element, &crypto);
    crypto_clear(&crypto);
    gst_harness_set_src_caps_str(h, "application/x-rtcp");

    g_autoptr(GstBuffer) packet =
        gst_harness_push_and_pull(h, gst_buffer_new_memdup(data, control_write(&message, data)));
    send_to(c, c->port, data, gst_buffer_extract(packet, 0, data, sizeof(data)));
}

static void maps_are_followed_after_any_number_of_calls_until_their_key_is_deleted(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autofree char *path = new_key_file(MSCCK("50000001"));
    g_autofree char *property = g_strconcat("key-file=", path, NULL);
    g_auto(Client) c = start_listener(property);
    const guint port = free_port();

    for (guint32 ssrc = 1; ssrc <= 1030; ssrc++) {
        send_encrypted(&c, MSCCK("50000001"), map_of("sip:g2@example", ssrc, port));
        if (ssrc % 100 == 0)
            await_stat(&c, "control-passed", ssrc);
    }
    send_encrypted(&c, MSCCK("50000001"), map_of("sip:g2@example", 1000, port));
    await_stat(&c, "control-replayed", 1);
    send_encrypted(&c, MSCCK("50000001"), map_of(GROUP, 2000, port));
    g_assert_cmpuint(next_call(&c), ==, port);
    write_keys(path, MSCCK("50000002"));
    g_object_set(c.src, "key-file", path, NULL);
    send_encrypted(&c, MSCCK("50000001"), map_of(GROUP, 2001, port));
    await_stat(&c, "control-unauthenticated", 1);
    send_encrypted(&c, MSCCK("50000002"), map_of(GROUP, 2002, port));
    await_stat(&c, "maps", 2);
    g_unlink(path);
}

static void assert_posts(GstElement *pipeline, GstMessageType type, const char *part)
{
    g_autoptr(GstMessage) message =
        gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(pipeline), PATIENCE, type);
    g_autoptr(GError) said = NULL;

    g_assert_nonnull(message);
    (type == GST_MESSAGE_ERROR ? gst_message_parse_error : gst_message_parse_warning)(message,
                                                                                      &said, NULL);
    g_assert_nonnull(strstr(said->message, part));
}

static void plain_maps_are_not_taken_for_encrypted_ones_in_silence(void)
{
    g_autofree char *path = new_key_file(MSCCK("50000001"));
    g_auto(Client) c = start_listener("");
    g_autoptr(Pipeline) keyless = launch(NULL, "mcfecsrc name=src group=" GROUP " ! fakesink");
    g_autofree char *sdp = g_strdup_printf("v=0\nc=IN IP4 127.0.0.1\nm=audio 9 RTP/AVP "
                                           "0\nm=application %u udp MCPTT\na=key-mgmt:mikey AQ==\n",
                                           free_port());

    g_object_set(c.src, "key-file", path, NULL);
    assert_posts(c.pipeline, GST_MESSAGE_WARNING, "maps are still plain");
    g_object_set(launch_child(keyless, "src"), "sdp", sdp, NULL);
    g_assert_cmpint(gst_element_set_state(keyless, GST_STATE_PLAYING), ==,
                    GST_STATE_CHANGE_FAILURE);
    assert_posts(keyless, GST_MESSAGE_ERROR, "their mscck");
    g_unlink(path);
}

static void the_next_talker_is_heard_from_the_first_packet(void)
{
    g_auto(Client) c = start_client("m=audio PORT RTP/AVP 0\na=rtcp-mux\n", "");

    for (guint8 talker = 1; talker <= 3; talker++) {
        send_rtp(&c, c.port, talker, 20000 * talker);
        expect_rtp(&c, 20000 * talker, 20000 * talker + 1);
        g_usleep(50000);
    }
}

/* So they come from an FEC decoder that has had to recover the first of them. */
static void packets_before_the_first_to_come_are_played(void)
{
    static const guint16 order[] = { 103, 105, 101, 104, 100, 102 };
    g_auto(Client) c = start_client("m=audio PORT RTP/AVP 0\na=rtcp-mux\n", "");

    g_usleep(50000);
    for (gsize i = 0; i < G_N_ELEMENTS(order); i++)
        send_rtp(&c, c.port, 1, order[i]);
    expect_rtp(&c, 100, 106);
    send_rtp(&c, c.port, 1, 99);
    send_rtp(&c, c.port, 1, 106);
    expect_rtp(&c, 106, 107);
}

static GstPadProbeReturn block_once(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                    gpointer has_blocked)
{
    return g_atomic_int_compare_and_exchange((gint *)has_blocked, FALSE, TRUE)
               ? GST_PAD_PROBE_OK
               : GST_PAD_PROBE_REMOVE;
}

/* As an FEC decoder does. Otherwise the socket's thread would wait for the jitterbuffer's. */
static GstPadProbeReturn drop_allocation_query(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                               G_GNUC_UNUSED gpointer data)
{
    return GST_QUERY_TYPE(info->data) == GST_QUERY_ALLOCATION ? GST_PAD_PROBE_DROP
                                                              : GST_PAD_PROBE_OK;
}

static void stall_jitterbuffer(G_GNUC_UNUSED GstBin *bin, GstElement *element, gint *has_blocked)
{
    if (!g_str_has_prefix(GST_ELEMENT_NAME(element), "rtpjitterbuffer"))
        return;

    g_autoptr(GstPad) sink = gst_element_get_static_pad(element, "sink");
    g_autoptr(GstPad) src = gst_element_get_static_pad(element, "src");
    gst_pad_add_probe(sink, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM, drop_allocation_query, NULL, NULL);
    gst_pad_add_probe(src, GST_PAD_PROBE_TYPE_BLOCK_DOWNSTREAM, block_once, has_blocked, NULL);
}

static void caps_that_still_wait_in_the_jitterbuffer_outlive_a_late_start(void)
{
    gint has_blocked = FALSE;
    g_auto(Client) c = new_client("m=audio PORT RTP/AVP 0\na=rtcp-mux\n", "");

    g_signal_connect(c.src, "element-added", G_CALLBACK(stall_jitterbuffer), &has_blocked);
    play(&c);
    for (int i = 0; i < 1000 && !g_atomic_int_get(&has_blocked); i++)
        g_usleep(10000);
    g_assert_true(g_atomic_int_get(&has_blocked));
    g_usleep(50000);
    send_rtp(&c, c.port, 1, 101);
    send_rtp(&c, c.port, 1, 100);
    expect_rtp(&c, 100, 102);
}

/* Two frames have come by then, which gives the jitterbuffer too low an idea of the packet rate. */
static void all_of_a_key_frame_s_late_start_is_played(void)
{
    g_auto(Client) c = start_client("m=audio PORT RTP/AVP 0\na=rtcp-mux\n", "");

    g_usleep(50000);
    for (guint16 i = 3; i < 30 + 3; i++)
        send_timed(&c, c.port, 1, 100 + i % 30, i % 30 < 20 ? 0 : 264);
    expect_rtp(&c, 100, 130);
}

static void the_bins_take_a_gmk_as_properties(void)
{
    if (!have_element("mcsrtpenc"))
        return;

#define GMK \
    "gmk=000102030405060708090a0b0c0d0e0f gmk-id=00112233 rand=101112131415161718191a1b1c1d1e1f"
    g_auto(Client) c = start_client("m=audio PORT RTP/AVP 0\na=rtcp-mux\n", GMK);
    g_autoptr(Pipeline) talker = launch(NULL, "audiotestsrc num-buffers=5 samplesperbuffer=160 ! "
                                              "mulawenc ! rtppcmupay seqnum-offset=100 ! "
                                              "mcfecsink name=sink user=sip:a@example " GMK);
    g_autofree char *sdp = NULL;

    g_object_get(c.src, "sdp", &sdp, NULL);
    g_object_set(launch_child(talker, "sink"), "sdp", sdp, NULL);
    send_rtp(&c, c.port, 1, 50);
    gst_element_set_state(talker, GST_STATE_PLAYING);
    expect_rtp(&c, 100, 105);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(bad_messages_are_counted_and_the_call_goes_on);
    ADD_TEST(only_its_talker_ends_a_call);
    ADD_TEST(a_call_ends_when_another_group_gets_its_port);
    ADD_TEST(maps_are_followed_after_any_number_of_calls_until_their_key_is_deleted);
    ADD_TEST(plain_maps_are_not_taken_for_encrypted_ones_in_silence);
    ADD_TEST(the_next_talker_is_heard_from_the_first_packet);
    ADD_TEST(packets_before_the_first_to_come_are_played);
    ADD_TEST(caps_that_still_wait_in_the_jitterbuffer_outlive_a_late_start);
    ADD_TEST(all_of_a_key_frame_s_late_start_is_played);
    ADD_TEST(the_bins_take_a_gmk_as_properties);
    return rig_run();
}
