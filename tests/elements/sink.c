/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfecsink, heard on a socket of the test's own. */
#include "rig.h"
#include "util/big_endian.h"

#include <gio/gio.h>

typedef struct Listener {
    GSocket *socket;
    guint port;
    GHashTable *sequences; /* that have been heard */
} Listener;

static Listener listen_on_loopback(void)
{
    GSocket *socket = listen_on_free_port();

    g_socket_set_blocking(socket, FALSE);
    return (Listener){ socket, port_of(socket), g_hash_table_new(NULL, NULL) };
}

static void listener_clear(Listener *l)
{
    g_object_unref(l->socket);
    g_hash_table_unref(l->sequences);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Listener, listener_clear)

/* Returns how many packets have come. No sequence number may come twice. */
static guint hear(const Listener *l)
{
    gchar data[1500];
    guint count = 0;

    for (; g_socket_receive(l->socket, data, sizeof(data), NULL, NULL) > 0; count++)
        g_assert_true(
            g_hash_table_add(l->sequences, GUINT_TO_POINTER(GST_READ_UINT16_BE(data + 2))));
    return count;
}

static Harness *feed(GstElement *sink, const char *pad)
{
    GstHarness *h = gst_harness_new_with_element(sink, pad, NULL);

    gst_harness_set_src_caps_str(h, "application/x-rtp,payload=0");
    return h;
}

static void push_rtp(GstHarness *h, guint first, guint end)
{
    for (guint sequence = first; sequence < end; sequence++) {
        guint8 data[40] = { 0x80, [11] = 7, [12] = (guint8)g_test_rand_int() };

        GST_WRITE_UINT16_BE(data + 2, sequence);
        g_assert_cmpint(gst_harness_push(h, gst_buffer_new_memdup(data, sizeof(data))), ==,
                        GST_FLOW_OK);
    }
}

static GstElement *sink_new(const Listener *l)
{
    g_autofree char *sdp =
        g_strdup_printf("v=0\nc=IN IP4 127.0.0.1\nm=audio %u RTP/AVP 0\n", l->port);

    return gst_object_ref_sink(gst_element_factory_make_full("mcfecsink", "sdp", sdp, NULL));
}

static void packets_leave_from_the_bind_address(void)
{
    g_auto(Listener) l = listen_on_loopback();
    g_autoptr(GstElement) sink = sink_new(&l);
    g_autoptr(GSocketAddress) from = NULL;
    gchar data[100];

    g_object_set(sink, "bind-address", "127.0.0.7", NULL);

    g_autoptr(Harness) h = feed(sink, "sink_0");
    push_rtp(h, 0, 1);
    g_assert_cmpint(g_socket_receive_from(l.socket, &from, data, sizeof(data), NULL, NULL), >, 0);

    g_autofree char *host =
        g_inet_address_to_string(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(from)));
    g_assert_cmpstr(host, ==, "127.0.0.7");
}

static void a_pad_that_is_requested_again_while_playing_sends_again(void)
{
    g_auto(Listener) l = listen_on_loopback();
    g_autoptr(GstElement) sink = sink_new(&l);

    for (guint first = 0; first < 30; first += 10) {
        g_autoptr(GstPad) pad = gst_element_request_pad_simple(sink, "sink_0");
        g_autoptr(Harness) h = gst_harness_new("identity");
        g_autoptr(GstPad) out = gst_element_get_static_pad(h->element, "src");

        gst_element_set_state(sink, GST_STATE_PLAYING);
        gst_pad_unlink(out, h->sinkpad);
        gst_pad_link(out, pad);
        gst_harness_set_src_caps_str(h, "application/x-rtp,payload=0");
        push_rtp(h, first, first + 10);
        g_assert_cmpuint(hear(&l), ==, 10);
        gst_element_release_request_pad(sink, pad);
    }
    gst_element_set_state(sink, GST_STATE_NULL);
}

static void unicast_does_not_go_by_the_multicast_interface(void)
{
    g_auto(Listener) l = listen_on_loopback();
    g_autoptr(GstElement) sink = sink_new(&l);

    g_object_set(sink, "multicast-iface", "nosuch0", NULL);

    g_autoptr(Harness) h = feed(sink, "sink_0");
    push_rtp(h, 0, 10);
    g_assert_cmpuint(hear(&l), ==, 10);
}

#define TONE "audio/x-raw,rate=8000 ! mulawenc ! rtppcmupay timestamp-offset=0"

/* A playing pipeline whose first flow is a tone. The listener gets the RTCP of the given flow. */
static GstElement *play_tone(const Listener *l, gboolean live, guint reported_flow,
                             const char *lines)
{
    g_autofree char *line =
        g_strdup_printf("audiotestsrc is-live=%d ! " TONE " ! mcfecsink name=sink", live);
    g_autofree char *rtcp = g_strdup_printf("a=rtcp:%u\n", l->port);
    g_autofree char *sdp = g_strdup_printf(
        "v=0\nc=IN IP4 127.0.0.1\n%sm=audio 19990 RTP/AVP 0\n%sm=audio 19992 RTP/AVP 0\n%s", lines,
        reported_flow ? "" : rtcp, reported_flow ? rtcp : "");
    GstElement *pipeline = gst_object_ref_sink(gst_parse_launch(line, NULL));
    g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");

    g_object_set(sink, "sdp", sdp, NULL);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    gst_element_get_state(pipeline, NULL, NULL, GST_CLOCK_TIME_NONE);
    return pipeline;
}

/* Waits for a sender report that ends with a BYE or does not, and returns its RTP time. */
static guint32 await_report(const Listener *l, gboolean with_bye)
{
    for (guint8 data[1500];;) {
        g_assert_true(
            g_socket_condition_timed_wait(l->socket, G_IO_IN, 20 * G_USEC_PER_SEC, NULL, NULL));

        const gssize size = g_socket_receive(l->socket, (gchar *)data, sizeof(data), NULL, NULL);
        gboolean has_bye = FALSE;
        for (gssize at = 0; at < size; at += 4 + 4 * GST_READ_UINT16_BE(data + at + 2))
            has_bye |= data[at + 1] == 203;
        if (data[1] == 200 && has_bye == with_bye)
            return GST_READ_UINT32_BE(data + 16);
    }
}

static void reports_go_on_after_the_end_and_a_seek(void)
{
    g_auto(Listener) l = listen_on_loopback();
    g_autoptr(GstElement) pipeline = play_tone(&l, FALSE, 0, "");

    await_report(&l, FALSE);
    gst_element_send_event(pipeline, gst_event_new_eos());
    await_report(&l, TRUE);
    gst_message_unref(
        gst_bus_timed_pop_filtered(pipeline->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS));
    g_assert_true(gst_element_seek_simple(pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, 0));
    await_report(&l, FALSE);
    gst_element_set_state(pipeline, GST_STATE_NULL);
}

static void hear_report(const Listener *l, guint8 report[1500], GSocketAddress **from)
{
    g_assert_true(
        g_socket_condition_timed_wait(l->socket, G_IO_IN, 20 * G_USEC_PER_SEC, NULL, NULL));
    g_socket_receive_from(l->socket, from, (gchar *)report, 1500, NULL, NULL);
    g_assert_cmpuint(report[1], ==, 200);
}

/* The answer has the sender's own SSRC. It tells of a quarter lost, and a round trip of 10 s. */
static void an_answer_is_read_and_takes_no_ssrc_away(void)
{
    g_auto(Listener) l = listen_on_loopback();
    g_autoptr(GstElement) pipeline = play_tone(&l, TRUE, 0, "b=RR:32000\n");
    g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
    g_autoptr(GSocketAddress) sender = NULL;
    guint8 first[1500], later[1500], answer[32] = { 0x81, 201, 0, 7, [12] = 64, [29] = 5 };

    hear_report(&l, first, &sender);
    memcpy(answer + 4, first + 4, 4);
    memcpy(answer + 8, first + 4, 4);
    write_be32(answer + 24, read_be32(first + 10) - (15 << 16));
    g_socket_send_to(l.socket, sender, (gchar *)answer, sizeof(answer), NULL, NULL);
    for (int i = 0; i < 2; i++) {
        hear_report(&l, later, NULL);
        g_assert_cmpmem(later + 4, 4, first + 4, 4);
    }
    g_assert_cmpuint(stat_of(sink, "reports"), ==, 1);
    g_assert_cmpuint(stat_of(sink, "max-reported-loss"), ==, 250000);
    g_assert_cmpfloat_with_epsilon((double)stat_of(sink, "max-round-trip") / GST_SECOND, 11, 1.1);
    gst_element_set_state(pipeline, GST_STATE_NULL);
}

/* Two tones that are not live, and share an encoder. */
static void describe_two(GstElement *sink, guint first_port)
{
    g_autofree char *sdp = g_strdup_printf(
        "v=0\nc=IN IP4 127.0.0.1\na=group:FEC-FR A B R\nm=audio %u RTP/AVP 0\na=fec-source-flow: "
        "id=0\na=mid:A\n"
        "m=audio 19992 RTP/AVP 0\na=fec-source-flow: id=1\na=mid:B\nm=application 19994 UDP/FEC\n"
        "a=fec-repair-flow: encoding-id=10; fssi=E:120\na=mid:R\n",
        first_port);

    g_object_set(sink, "sdp", sdp, NULL);
}

/* The first flow has ended by the time that it is moved. */
static void it_ends_although_its_sdp_was_changed(void)
{
    for (GstState state = GST_STATE_PAUSED; state <= GST_STATE_PLAYING; state++) {
        g_autoptr(GstElement) pipeline = gst_object_ref_sink(gst_parse_launch(
            "mcfecsink name=sink audiotestsrc num-buffers=1 samplesperbuffer=160 ! " TONE
            " ! sink.sink_0 "
            "audiotestsrc num-buffers=30 samplesperbuffer=160 ! " TONE " ! sink.sink_1",
            NULL));
        g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");

        describe_two(sink, 19990);
        gst_element_set_state(pipeline, state);
        g_usleep(200000);
        describe_two(sink, 19996);
        gst_element_set_state(pipeline, GST_STATE_PLAYING);

        g_autoptr(GstMessage) end =
            gst_bus_timed_pop_filtered(pipeline->bus, 20 * GST_SECOND, GST_MESSAGE_EOS);
        g_assert_nonnull(end);
        gst_element_set_state(pipeline, GST_STATE_NULL);
    }
}

static void a_late_flow_is_told_the_latency(void)
{
    g_auto(Listener) l = listen_on_loopback();
    g_autoptr(GstElement) pipeline = play_tone(&l, TRUE, 1, "");
    g_autoptr(GstElement) sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
    GstElement *tone =
        gst_parse_bin_from_description("audiotestsrc is-live=true ! " TONE, TRUE, NULL);

    gst_bin_add(GST_BIN(pipeline), tone);
    gst_element_link_pads(tone, "src", sink, "sink_1");
    gst_element_sync_state_with_parent(tone);
    for (int i = 0; i < 2; i++) {
        const guint32 reported = await_report(&l, FALSE);

        g_assert_cmpuint(reported, <=,
                         gst_element_get_current_running_time(pipeline) / (GST_SECOND / 8000) +
                             800);
    }
    gst_element_set_state(pipeline, GST_STATE_NULL);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(packets_leave_from_the_bind_address);
    ADD_TEST(a_pad_that_is_requested_again_while_playing_sends_again);
    ADD_TEST(unicast_does_not_go_by_the_multicast_interface);
    ADD_TEST(reports_go_on_after_the_end_and_a_seek);
    ADD_TEST(an_answer_is_read_and_takes_no_ssrc_away);
    ADD_TEST(it_ends_although_its_sdp_was_changed);
    ADD_TEST(a_late_flow_is_told_the_latency);
    return rig_run();
}
