/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcfecrecv plays and when, and what it says of its flows. */
#include "bin_rig.h"

#define AUDIO "m=audio 5000 RTP/AVP 0\na=rtcp-mux\n"
#define OTHER_AUDIO "m=audio 5002 RTP/AVP 0\na=rtcp-mux\n"
#define REPAIRED(window)                                          \
    AUDIO "a=fec-source-flow: id=0\nm=application 5010 UDP/FEC\n" \
          "a=fec-repair-flow: encoding-id=10; fssi=E:120\na=repair-window:" window "\n"
#define UNPROTECTED_DELAY (200 * MS)

static void stream(Bin *b, const char *pad, guint8 ssrc, guint first, guint end)
{
    for (guint sequence = first; sequence < end; sequence++) {
        bin_push(b, pad, rtp_numbered(ssrc, sequence));
        bin_advance(b, PACKET_TIME);
    }
}

/* So that the flow has begun, and the test cannot run ahead of the thread that plays it. */
static void play_through(Bin *b, guint8 ssrc, guint first, guint end)
{
    stream(b, "sink_0", ssrc, first, end);
    bin_expect(b, "src_0", first, end);
}

static void push_with_trailer(Bin *b, guint8 sequence)
{
    const guint8 esi[4] = { [3] = sequence };

    bin_push(b, "sink_0",
             gst_buffer_append(rtp_numbered(1, sequence), gst_buffer_new_memdup(esi, 4)));
}

static void the_next_talker_is_heard_from_the_first_packet(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    for (guint8 talker = 1; talker <= 3; talker++) {
        bin_push(b, "sink_0", rtp_numbered(talker, 20000 * talker));
        bin_advance(b, UNPROTECTED_DELAY);
        bin_expect(b, "src_0", 20000 * talker, 20000 * talker + 1);
    }
}

/* So they come from an FEC decoder that has had to recover the first of them. */
static void packets_before_the_first_to_come_are_played(void)
{
    static const guint16 order[] = { 103, 105, 101, 104, 100, 102 };
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    for (gsize i = 0; i < G_N_ELEMENTS(order); i++)
        bin_push(b, "sink_0", rtp_numbered(1, order[i]));
    bin_advance(b, UNPROTECTED_DELAY);
    bin_expect(b, "src_0", 100, 106);
    bin_push(b, "sink_0", rtp_numbered(1, 99));
    bin_push(b, "sink_0", rtp_numbered(1, 106));
    bin_expect(b, "src_0", 106, 107);
    g_assert_cmpuint(stat_of(b->element, "playout-late"), ==, 1);
}

static void all_of_a_key_frame_s_late_start_is_played(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    for (guint16 i = 3; i < 30 + 3; i++)
        bin_push(b, "sink_0", rtp_at(1, 100 + i % 30, i % 30 < 20 ? 0 : 264));
    bin_advance(b, UNPROTECTED_DELAY);
    bin_expect(b, "src_0", 100, 130);
}

static void a_packet_far_ahead_costs_no_other(void)
{
    for (guint has_own_time = 0; has_own_time < 2; has_own_time++) {
        g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

        play_through(b, 1, 0, 20);
        bin_push(b, "sink_0", has_own_time ? rtp_numbered(1, 2068) : rtp_at(1, 2068, 20 * 160));
        for (guint sequence = 20; sequence < 100; sequence++)
            play_through(b, 1, sequence, sequence + 1);
        bin_expect_nothing(b, "src_0");
        g_assert_cmpuint(stat_of(b->element, "lost"), ==, 0);
        g_assert_cmpuint(stat_of(b->element, "playout-stray"), ==, 1);
    }
}

static void a_standby_sender_with_lower_numbers_is_played_whole(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    play_through(b, 1, 1000, 1100);
    play_through(b, 2, 1010, 1110);
    g_assert_cmpuint(stat_of(b->element, "lost"), ==, 0);
}

static void a_sender_that_starts_over_far_behind_is_played_whole(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    play_through(b, 1, 30000, 30050);
    for (guint16 n = 0; n < 50; n++, bin_advance(b, PACKET_TIME))
        bin_push(b, "sink_0", rtp_at(1, 10000 + n, 160 * (30050 + n)));
    bin_expect(b, "src_0", 10000, 10050);
}

static void a_step_in_the_timestamps_leaves_the_playout_steady(void)
{
    for (gint step = -6400; step <= 6400; step += 2 * 6400) {
        g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

        play_through(b, 1, 0, 50);
        for (guint16 n = 50; n < 100; n++, bin_advance(b, PACKET_TIME)) {
            bin_push(b, "sink_0", rtp_at(1, n, 160 * n + step));

            g_autoptr(GstBuffer) packet = bin_pull(b, "src_0");
            g_assert_cmpuint(GST_BUFFER_PTS(packet), ==, GST_SECOND + n * PACKET_TIME);
        }
    }
}

static void assert_gap_is_waited_for(Bin *b, GstClockTime delay)
{
    g_autoptr(GstQuery) query = gst_query_new_latency();
    GstClockTime reported;

    push_with_trailer(b, 0);
    bin_advance(b, delay - MS);
    bin_expect_nothing(b, "src_0");
    bin_advance(b, MS);
    bin_expect(b, "src_0", 0, 1);
    g_assert_true(gst_pad_query(bin_pad(b, "src_0"), query));
    gst_query_parse_latency(query, NULL, &reported, NULL);
    g_assert_cmpuint(reported, ==, delay);
}

static void playout_waits_for_the_repair_window(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", REPAIRED("730ms"));

    assert_gap_is_waited_for(b, 730 * MS);
}

static void the_playout_delay_can_be_set_while_playing(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", REPAIRED("730ms"));

    gst_bus_set_flushing(GST_ELEMENT_BUS(b->pipeline), TRUE);
    gst_bus_set_flushing(GST_ELEMENT_BUS(b->pipeline), FALSE);
    g_object_set(b->element, "latency", 300, NULL);

    g_autoptr(GstMessage) news =
        gst_bus_pop_filtered(GST_ELEMENT_BUS(b->pipeline), GST_MESSAGE_LATENCY);
    g_assert_nonnull(news);
    assert_gap_is_waited_for(b, 300 * MS);
}

static void a_loss_is_counted_once(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", REPAIRED("50ms"));

    for (guint8 n = 0; n < 30; n++, bin_advance(b, PACKET_TIME))
        if (n != 5)
            push_with_trailer(b, n);
    bin_expect(b, "src_0", 0, 5);
    bin_expect(b, "src_0", 6, 30);
    g_assert_cmpuint(stat_of(b->element, "lost"), ==, 1);
}

/* The other flow's packets take 2 s longer to come. */
static void a_flow_and_its_losses_wait_for_a_slower_one(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO OTHER_AUDIO);

    bin_push(b, "sink_0", sender_report_new(1, 1002));
    bin_push(b, "sink_1", sender_report_new(2, 1000));
    bin_push(b, "sink_1", rtp_numbered(2, 0));
    bin_push(b, "sink_0", rtp_numbered(1, 0));
    bin_advance(b, 2 * PACKET_TIME);
    bin_push(b, "sink_0", rtp_numbered(1, 2));
    bin_advance(b, UNPROTECTED_DELAY);

    g_autoptr(GstBuffer) before = bin_pull(b, "src_0"), after = bin_pull(b, "src_0");
    g_assert_cmpuint(GST_BUFFER_PTS(before), ==, 3 * GST_SECOND);
    g_assert_cmpuint(b->lost_time, >, GST_BUFFER_PTS(before));
    g_assert_cmpuint(b->lost_time, <=, GST_BUFFER_PTS(after));
}

static void expect_flow(Bin *b, guint flow, const char *state)
{
    g_autoptr(GstStructure) news = bin_next_message(b, "mcfec-flow");
    guint index;

    g_assert_true(gst_structure_get_uint(news, "flow", &index));
    g_assert_cmpuint(index, ==, flow);
    g_assert_cmpstr(gst_structure_get_string(news, "state"), ==, state);
}

static GstBuffer *bye_new(guint8 ssrc)
{
    const guint8 bye[8] = { 0x81, 203, 0, 1, [7] = ssrc };

    return gst_buffer_append(sender_report_new(ssrc, 1), gst_buffer_new_memdup(bye, sizeof(bye)));
}

static void a_flow_s_start_silence_and_end_are_posted(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv silence-timeout=500", AUDIO OTHER_AUDIO);

    stream(b, "sink_1", 7, 0, 1);
    expect_flow(b, 1, "started");
    bin_advance(b, 400 * MS);
    stream(b, "sink_0", 1, 0, 1);
    expect_flow(b, 0, "started");
    bin_advance(b, 100 * MS);
    expect_flow(b, 1, "silent");
    stream(b, "sink_1", 7, 27, 28);
    expect_flow(b, 1, "started");
    bin_push(b, "sink_0", bye_new(2));
    bin_push(b, "sink_1", bye_new(7));
    bin_advance(b, UNPROTECTED_DELAY);
    expect_flow(b, 1, "ended");
    set_sections(b->element, "m=audio 0 RTP/AVP 0\n" OTHER_AUDIO);
    expect_flow(b, 0, "ended");
}

static void a_flow_that_stays_in_a_new_sdp_has_no_gap(void)
{
    static const char *const sessions[] = { AUDIO OTHER_AUDIO, AUDIO,
                                            AUDIO "m=audio 6000 RTP/AVP 8\n", AUDIO "a=tool:x\n" };
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    for (guint i = 0; i < 40; i++) {
        stream(b, "sink_0", 1, 3 * i, 3 * i + 3);
        set_sections(b->element, sessions[i % G_N_ELEMENTS(sessions)]);

        g_autoptr(GstPad) second = gst_element_get_static_pad(b->element, "src_1");
        g_assert_cmpint(second != NULL, ==, i % 2 == 0);
    }
    for (guint i = 0; i < 120; i++) {
        g_autoptr(GstBuffer) packet = bin_pull(b, "src_0");

        g_assert_cmpuint(GST_BUFFER_PTS(packet), ==, GST_SECOND + i * PACKET_TIME);
        g_assert_cmpint(GST_BUFFER_IS_DISCONT(packet), ==, i == 0);
    }
    set_sections(b->element, AUDIO OTHER_AUDIO);
    stream(b, "sink_1", 2, 0, 20);
    bin_expect(b, "src_1", 0, 20);
}

static void set_other_session(GstElement *bin)
{
    set_sections(bin, OTHER_AUDIO);
    g_object_set(bin, "latency", 40, NULL);
}

static void a_handler_may_change_the_bin_that_calls_it(void)
{
    static const char *const signals[] = { "pad-added", "pad-removed" };

    for (gsize i = 0; i <= G_N_ELEMENTS(signals); i++) {
        g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);
        const gboolean at_start = i == 0;

        if (at_start)
            gst_element_set_state(b->pipeline, GST_STATE_NULL);
        g_signal_connect(b->element, signals[i % 2], G_CALLBACK(set_other_session), NULL);
        set_sections(b->element, "m=audio 6000 RTP/AVP 8\n");
        gst_element_set_state(b->pipeline, GST_STATE_PLAYING);
        play_through(b, 1, 0, 3);
    }
}

static void an_sdp_that_cannot_be_used_changes_nothing(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO);

    play_through(b, 1, 0, 20);
    g_object_set(b->element, "sdp", "no session", NULL);
    assert_posts(b->pipeline, GST_MESSAGE_WARNING, "The session stays as it was");
    play_through(b, 1, 20, 40);
}

static guint64 flow_stat(const Bin *b, const char *flow, const char *field)
{
    g_autoptr(GstStructure) flows = NULL, own = NULL;
    guint64 value;

    g_object_get(b->element, "flow-stats", &flows, NULL);
    g_assert_true(gst_structure_get(flows, flow, GST_TYPE_STRUCTURE, &own, NULL));
    g_assert_true(gst_structure_get_uint64(own, field, &value));
    return value;
}

static void each_flow_has_counts_and_the_sums_outlive_it(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv", AUDIO OTHER_AUDIO);

    stream(b, "sink_1", 2, 0, 3);
    bin_advance(b, 2 * PACKET_TIME);
    stream(b, "sink_1", 2, 5, 7);
    play_through(b, 1, 0, 20);
    bin_expect(b, "src_1", 0, 3);
    bin_expect(b, "src_1", 5, 7);
    g_assert_cmpuint(flow_stat(b, "flow-0", "delivered"), ==, 20);
    g_assert_cmpuint(flow_stat(b, "flow-0", "lost"), ==, 0);
    g_assert_cmpuint(flow_stat(b, "flow-1", "received"), ==, 5);
    g_assert_cmpuint(flow_stat(b, "flow-1", "lost"), ==, 2);
    set_sections(b->element, AUDIO);
    g_assert_cmpuint(stat_of(b->element, "delivered"), ==, 25);
    g_assert_cmpuint(stat_of(b->element, "lost"), ==, 2);
}

static void packets_that_fail_with_no_fec_order_get_a_warning(void)
{
    if (!have_element("mcsrtpdec"))
        return;

    g_autoptr(Bin) b = bin_start(
        "mcfecrecv", "m=audio 5000 RTP/SAVP 0\na=fec-source-flow: id=0\n"
                     "a=crypto:1 AEAD_AES_128_GCM inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw==\n"
                     "m=application 5010 UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n");
    for (guint8 n = 0; n < 200; n++, bin_advance(b, PACKET_TIME))
        push_with_trailer(b, n);
    assert_posts(b->pipeline, GST_MESSAGE_WARNING, "line 3: a=crypto has no FEC_ORDER");
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(the_next_talker_is_heard_from_the_first_packet);
    ADD_TEST(packets_before_the_first_to_come_are_played);
    ADD_TEST(all_of_a_key_frame_s_late_start_is_played);
    ADD_TEST(a_packet_far_ahead_costs_no_other);
    ADD_TEST(a_standby_sender_with_lower_numbers_is_played_whole);
    ADD_TEST(a_sender_that_starts_over_far_behind_is_played_whole);
    ADD_TEST(a_step_in_the_timestamps_leaves_the_playout_steady);
    ADD_TEST(playout_waits_for_the_repair_window);
    ADD_TEST(the_playout_delay_can_be_set_while_playing);
    ADD_TEST(a_loss_is_counted_once);
    ADD_TEST(a_flow_and_its_losses_wait_for_a_slower_one);
    ADD_TEST(a_flow_s_start_silence_and_end_are_posted);
    ADD_TEST(a_flow_that_stays_in_a_new_sdp_has_no_gap);
    ADD_TEST(a_handler_may_change_the_bin_that_calls_it);
    ADD_TEST(an_sdp_that_cannot_be_used_changes_nothing);
    ADD_TEST(each_flow_has_counts_and_the_sums_outlive_it);
    ADD_TEST(packets_that_fail_with_no_fec_order_get_a_warning);
    return rig_run();
}
