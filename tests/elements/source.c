/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcfecsrc adds to mcfecrecv: its sockets, fed from one of the test's own. */
#include "bin_rig.h"
#include "common/pipeline/launch.h"
#include "support/tx_socket.h"

#include <gst/app/app.h>
#include <malloc.h>

#define AUDIO "m=audio PORT RTP/AVP 0\na=rtcp-mux\n"
#define ANNOUNCEMENT "m=audio 9 RTP/AVP 0\na=rtcp-mux\nm=application PORT udp MCPTT\n"

typedef struct Client {
    GstElement *pipeline, *src;
    GSocket *socket;
    guint port; /* of maps, or of the media if there is no group */
} Client;

static void client_clear(Client *c)
{
    gst_element_set_state(c->pipeline, GST_STATE_NULL);
    while (GST_OBJECT_REFCOUNT_VALUE(c->src) > 1)
        g_usleep(1000);
    launch_free(c->pipeline);
    g_object_unref(c->socket);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Client, client_clear)

/* The SDP's PORT is filled in. */
static void describe(const Client *c, const char *sections)
{
    g_autoptr(GString) text = g_string_new(sections);
    g_autofree char *port = g_strdup_printf("%u", c->port);

    g_string_replace(text, "PORT", port, 0);
    set_sections(c->src, text->str);
}

static Client start_client(const char *sections, const char *properties)
{
    Client c = { launch(NULL, "mcfecsrc name=src latency=20 %s ! appsink name=end async=0 sync=0",
                        properties),
                 .socket = listen_on_free_port(), .port = free_port() };

    c.src = launch_child(c.pipeline, "src");
    describe(&c, sections);
    g_assert_cmpint(gst_element_set_state(c.pipeline, GST_STATE_PLAYING), !=,
                    GST_STATE_CHANGE_FAILURE);
    return c;
}

static void send_by(GSocket *socket, guint port, GstBuffer *packet)
{
    g_autoptr(GSocketAddress) to = g_inet_socket_address_new_from_string("127.0.0.1", port);

    tx_socket_send(socket, to, packet);
    gst_buffer_unref(packet);
}

static void expect_rtp(const Client *c, guint first, guint end)
{
    for (guint sequence = first; sequence < end; sequence++) {
        g_autoptr(GstSample) sample =
            gst_app_sink_try_pull_sample(GST_APP_SINK(launch_child(c->pipeline, "end")), PATIENCE);

        g_assert_nonnull(sample);
        g_assert_cmpuint(buffer_read(gst_sample_get_buffer(sample), 2, 2), ==, sequence);
    }
}

static void assert_plays(const Client *c, guint port, guint16 sequence)
{
    send_by(c->socket, port, rtp_at(1, sequence, 0));
    expect_rtp(c, sequence, sequence + 1);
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

static void its_ports_are_free_in_null_inside_a_running_pipeline(void)
{
    g_auto(Client) c = start_client(AUDIO, "");
    g_autoptr(GSocketAddress) address = g_inet_socket_address_new_from_string("127.0.0.1", c.port);

    for (guint16 round = 0; round < 3; round++) {
        g_autoptr(GSocket) rival =
            g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_DATAGRAM, 0, NULL);

        assert_plays(&c, c.port, round);
        g_assert_false(g_socket_bind(rival, address, FALSE, NULL));
        gst_element_set_state(c.src, GST_STATE_NULL);
        g_assert_true(g_socket_bind(rival, address, FALSE, NULL));
        g_socket_close(rival, NULL);
        g_assert_true(gst_element_sync_state_with_parent(c.src));
        g_assert_true(gst_element_link(c.src, launch_child(c.pipeline, "end")));
    }
}

static void packets_that_wait_in_the_socket_outlive_the_end_of_their_call(void)
{
    g_auto(Client) c = start_client(ANNOUNCEMENT, "group=" GROUP);
    const guint port = free_port();

    send_by(c.socket, c.port, map_packet_new(map_of(GROUP, 1, port)));
    g_assert_cmpuint(next_call(&c), ==, port);
    assert_plays(&c, port, 99);
    gst_element_set_state(c.pipeline, GST_STATE_PAUSED);
    send_by(c.socket, c.port, map_packet_new(map_of("sip:g2@example", 2, port)));
    for (guint16 sequence = 100; sequence < 200; sequence++)
        send_by(c.socket, port, rtp_at(1, sequence, 0));
    gst_element_set_state(c.pipeline, GST_STATE_PLAYING);
    g_assert_cmpuint(next_call(&c), ==, 0);
    expect_rtp(&c, 100, 200);
}

static void reports_go_to_the_port_of_a_rtcp_and_outlive_the_sender_s_port(void)
{
    g_autoptr(GSocket) target = listen_on_free_port(), moved = listen_on_free_port();
    g_autofree char *sections = g_strdup_printf(
        "m=audio PORT RTP/AVP 0\na=rtcp-unicast:reflection\na=rtcp:%u\na=rtcp-mux\n",
        port_of(target));
    g_auto(Client) c = start_client(sections, "");
    guint8 report[1500];

    send_by(c.socket, c.port, sender_report_new(1, 1));
    assert_plays(&c, c.port, 100);
    for (guint16 sequence = 102; sequence < 104; sequence++)
        send_by(moved, c.port, rtp_at(1, sequence, 0));
    g_assert_cmpint(g_socket_receive(target, (gchar *)report, sizeof(report), NULL, NULL), >=, 32);
    g_assert_cmpuint(GST_READ_UINT16_BE(report), ==, 0x81 << 8 | 201);
    g_assert_cmpuint(GST_READ_UINT32_BE(report + 12), ==, 64 << 24 | 1);
    g_assert_cmpuint(GST_READ_UINT32_BE(report + 16), ==, 103);
}

typedef struct Level {
    guint descriptors, threads;
    gsize heap_bytes;
} Level;

static guint count_entries(const char *folder)
{
    g_autoptr(GDir) dir = g_dir_open(folder, 0, NULL);
    guint count = 0;

    while (g_dir_read_name(dir))
        count++;
    return count;
}

/* It first lets the children that have left stop, and GLib's idle threads go. */
static Level measure_level(const Client *c)
{
    gst_bus_set_flushing(GST_ELEMENT_BUS(c->pipeline), TRUE);
    gst_bus_set_flushing(GST_ELEMENT_BUS(c->pipeline), FALSE);
    g_usleep(700000);
    g_thread_pool_stop_unused_threads();
    g_usleep(50000);
    return (Level){ count_entries("/proc/self/fd"), count_entries("/proc/self/task"),
                    mallinfo2().uordblks };
}

/* Each round has four switches: to a session, to another, to a group, and to another. */
static void switch_about(Client *c, guint rounds)
{
    const guint call_port = free_port();

    for (guint round = 0; round < rounds; round++) {
        g_object_set(c->src, "group", NULL, NULL);
        describe(c, AUDIO
                 "m=audio 19990 RTP/AVP 0\na=fec-source-flow: id=0\n"
                 "m=application 19992 UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n");
        g_object_set(c->src, "latency", 1, NULL);
        assert_plays(c, c->port, 1);
        describe(c, ANNOUNCEMENT);
        for (int i = 0; i < 2; i++) {
            const char *group = i ? GROUP : "sip:g2@example";

            g_object_set(c->src, "group", group, NULL);
            send_by(c->socket, c->port, map_packet_new(map_of(group, 1, call_port)));
            while (next_call(c) != call_port)
                continue;
            assert_plays(c, call_port, 2 + i);
        }
    }
}

static void a_thousand_switches_leave_descriptors_threads_and_memory_level(void)
{
    g_auto(Client) c = start_client(AUDIO, "");

    switch_about(&c, 25);

    const Level before = measure_level(&c);
    switch_about(&c, SANITIZED ? 25 : 250);

    const Level after = measure_level(&c);
    g_test_message("descriptors %u to %u, threads %u to %u, heap %zu to %zu bytes",
                   before.descriptors, after.descriptors, before.threads, after.threads,
                   before.heap_bytes, after.heap_bytes);
    g_assert_cmpuint(after.descriptors, ==, before.descriptors);
    g_assert_cmpuint(after.threads, <=, before.threads);
    /* malloc's own caches account for up to half of this, however many switches there are. */
    g_assert_cmpuint(after.heap_bytes, <, before.heap_bytes + (256 << 10));
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(its_ports_are_free_in_null_inside_a_running_pipeline);
    ADD_TEST(packets_that_wait_in_the_socket_outlive_the_end_of_their_call);
    ADD_TEST(reports_go_to_the_port_of_a_rtcp_and_outlive_the_sender_s_port);
    ADD_TEST(a_thousand_switches_leave_descriptors_threads_and_memory_level);
    return rig_run();
}
