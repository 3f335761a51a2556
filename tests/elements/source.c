/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfecsrc, fed from a socket of the test's own. */
#include "common/pipeline/launch.h"
#include "rig.h"
#include "session/calls/group_map_message.h"
#include "session/keys/key_file.h"
#include "session/sdp/crypto.h"
#include "util/big_endian.h"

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

static McfecMapMessage map_of(const char *group, guint32 ssrc, guint port)
{
    McfecMapMessage map = { MCFEC_MAP_GROUP, MCFEC_SERVICE_MCPTT, ssrc, .tmgi = TMGI_DEFAULT,
                            .subchannel = { { 0, (guint16)port }, { 0, 1 }, { 127, 0, 0, 1 }, 4 } };

    g_strlcpy(map.group, group, sizeof(map.group));
    return map;
}

static void send_message(const Client *c, guint port, McfecMapMessage message)
{
    guint8 data[MCFEC_MAP_MAX_BYTES];

    send_to(c, port, data, mcfec_map_message_write(&message, data));
}

static McfecMapMessage unmap_of(const char *group, guint32 ssrc)
{
    McfecMapMessage unmap = map_of(group, ssrc, 0);

    unmap.type = MCFEC_UNMAP_GROUP;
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
    McfecMapMessage map = map_of(GROUP, 1, port);
    guint8 data[MCFEC_MAP_MAX_BYTES];
    const gsize size = mcfec_map_message_write(&map, data);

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

    McfecMapMessage elsewhere = map_of("sip:g2@example", 2, port);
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

static void send_encrypted(const Client *c, const char *key_line, McfecMapMessage message)
{
    g_autoptr(Harness) h = gst_harness_new_with_padnames("mcsrtpenc", "rtcp_sink", "rtcp_src");
    guint8 data[2 * MCFEC_MAP_MAX_BYTES];
    McfecKeyFile keys;
    McfecCrypto crypto;

    g_assert_true(key_file_parse(&keys, key_line, strlen(key_line), NULL));
    key_file_maps_crypto(&keys, MCFEC_SERVICE_MCPTT, &crypto);
    srtp_set_keys(h->element, &crypto);
    crypto_clear(&crypto);
    gst_harness_set_src_caps_str(h, "application/x-rtcp");

    g_autoptr(GstBuffer) packet = gst_harness_push_and_pull(
        h, gst_buffer_new_memdup(data, mcfec_map_message_write(&message, data)));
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

/* The first child that this factory made. The bin keeps it alive. */
static GstElement *child_made_by(const Client *c, const char *factory)
{
    for (const GList *child = GST_BIN_CHILDREN(c->src); child; child = child->next) {
        GstElementFactory *maker = gst_element_get_factory(child->data);

        if (maker && g_str_equal(GST_OBJECT_NAME(maker), factory))
            return child->data;
    }
    g_error("mcfecsrc has no %s", factory);
}

static Client start_repaired_client(const char *repair_window)
{
    g_autofree char *sections =
        g_strdup_printf("m=audio PORT RTP/AVP 0\na=rtcp-mux\na=fec-source-flow: id=0\n"
                        "m=application %u UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n"
                        "a=repair-window:%s\n",
                        free_port(), repair_window);

    return start_client(sections, "");
}

static void playout_waits_for_the_repair_window_and_judges_what_is_late(void)
{
    g_auto(Client) c = start_repaired_client("730ms");
    gboolean passes_doubtful;
    guint latency_ms;

    g_object_get(child_made_by(&c, "rtpjitterbuffer"), "latency", &latency_ms, NULL);
    g_object_get(child_made_by(&c, "rlcfecdec"), "pass-doubtful", &passes_doubtful, NULL);
    g_assert_cmpuint(latency_ms, ==, 730);
    g_assert_true(passes_doubtful);
}

static void a_loss_is_counted_once(void)
{
    g_auto(Client) c = start_repaired_client("50ms");

    for (guint8 n = 0; n < 30; n++, g_usleep(n < 10 ? 0 : 10000)) {
        const guint8 data[] = { 0x80, [3] = n, [7] = 8 * n, [11] = 1, [23] = n };

        if (n != 5)
            send_to(&c, c.port, data, sizeof(data));
    }
    expect_rtp(&c, 0, 5);
    expect_rtp(&c, 6, 30);
    g_assert_cmpuint(stat_of(child_made_by(&c, "rlcfecdec"), "lost"), ==, 1);
    g_assert_cmpuint(stat_of(c.src, "lost"), ==, 1);
}

/* RTP time 0 was captured at this second. */
static void send_sender_report(const Client *c, guint port, guint32 ssrc, guint32 ntp_seconds)
{
    guint8 data[28] = { 0x80, 200, 0, 6 };

    write_be32(data + 4, ssrc);
    write_be32(data + 8, ntp_seconds);
    send_to(c, port, data, sizeof(data));
}

static guint count_sources(const Client *c)
{
    g_autoptr(GObject) manager = NULL;
    guint sources;

    g_object_get(child_made_by(c, "rtpsession"), "internal-session", &manager, NULL);
    g_object_get(manager, "num-sources", &sources, NULL);
    return sources;
}

static void reports_from_ever_new_ssrcs_take_only_so_much_memory(void)
{
    g_auto(Client) c = start_client("m=audio PORT RTP/AVP 0\na=rtcp-mux\n", "");
    g_autoptr(GSocket) socket = NULL;

    g_object_get(child_made_by(&c, "udpsrc"), "socket", &socket, NULL);
    for (guint16 batch = 0; batch < 45; batch++) {
        for (guint32 n = 0; n < 100; n++)
            send_sender_report(&c, c.port, 1000 + 100 * batch + n, 1);
        send_rtp(&c, c.port, 1, batch);
        while (g_socket_condition_check(socket, G_IO_IN))
            g_usleep(1000);
    }
    expect_rtp(&c, 0, 45);
    g_assert_cmpuint(count_sources(&c), >=, 4096);
    g_assert_cmpuint(count_sources(&c), <, 4100);
}

static GstPadProbeReturn note_loss(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer time)
{
    if (gst_event_has_name(info->data, "GstRTPPacketLost"))
        gst_structure_get_clock_time(gst_event_get_structure(info->data), "timestamp", time);
    return GST_PAD_PROBE_OK;
}

static GstClockTime pull_time(const Client *c)
{
    g_autoptr(GstSample) sample =
        gst_app_sink_try_pull_sample(GST_APP_SINK(launch_child(c->pipeline, "end")), PATIENCE);

    g_assert_nonnull(sample);
    return GST_BUFFER_PTS(gst_sample_get_buffer(sample));
}

/* The other flow's packets take 2 s longer to come. */
static void a_flow_and_its_losses_wait_for_a_slower_one(void)
{
    const guint other = free_port();
    g_autofree char *sections = g_strdup_printf(
        "m=audio PORT RTP/AVP 0\na=rtcp-mux\nm=audio %u RTP/AVP 0\na=rtcp-mux\n", other);
    g_auto(Client) c = start_client(sections, "");
    g_autoptr(GstPad) end = gst_element_get_static_pad(launch_child(c.pipeline, "end"), "sink");
    GstClockTime lost_time = 0;

    gst_pad_add_probe(end, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, note_loss, &lost_time, NULL);
    send_sender_report(&c, c.port, 1, 1002);
    send_sender_report(&c, other, 2, 1000);
    send_rtp(&c, other, 2, 0);
    for (guint16 sequence = 0; sequence < 3; sequence += 2)
        send_timed(&c, c.port, 1, sequence, 160U * sequence);

    const GstClockTime before = pull_time(&c), after = pull_time(&c);
    g_assert_cmpuint(before, >, 3 * GST_SECOND / 2);
    g_assert_cmpuint(lost_time, >, before - 100 * MS);
    g_assert_cmpuint(lost_time, <, after + 100 * MS);
}

static GstPadProbeReturn read_slowly(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                     G_GNUC_UNUSED gpointer data)
{
    if (!gst_buffer_memcmp(info->data, 0, "\x80\0", 2))
        g_usleep(2000);
    return GST_PAD_PROBE_OK;
}

static void packets_that_wait_in_the_socket_outlive_the_end_of_their_call(void)
{
    g_auto(Client) c = start_listener("");
    const guint port = free_port();

    for (const GList *child = GST_BIN_CHILDREN(c.src); child; child = child->next)
        if (g_str_equal(G_OBJECT_TYPE_NAME(child->data), "GstUDPSrc"))
            gst_pad_add_probe(GST_ELEMENT(child->data)->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER,
                              read_slowly, NULL, NULL);
    send_message(&c, c.port, map_of(GROUP, 1, port));
    g_assert_cmpuint(next_call(&c), ==, port);
    send_rtp(&c, port, 1, 99);
    expect_rtp(&c, 99, 100);
    for (guint16 sequence = 100; sequence < 110; sequence++)
        send_rtp(&c, port, 1, sequence);
    send_message(&c, c.port, map_of("sip:g2@example", 2, port));
    g_assert_cmpuint(next_call(&c), ==, 0);
    expect_rtp(&c, 100, 110);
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
    ADD_TEST(playout_waits_for_the_repair_window_and_judges_what_is_late);
    ADD_TEST(a_loss_is_counted_once);
    ADD_TEST(reports_from_ever_new_ssrcs_take_only_so_much_memory);
    ADD_TEST(a_flow_and_its_losses_wait_for_a_slower_one);
    ADD_TEST(packets_that_wait_in_the_socket_outlive_the_end_of_their_call);
    ADD_TEST(the_bins_take_a_gmk_as_properties);
    return rig_run();
}
