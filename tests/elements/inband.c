/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfecenc and mcfecdec. */
#include "rig.h"

#include <mcfec/receiver.h>

static gboolean is_repair(GstBuffer *buffer)
{
    guint8 start[MCFEC_INBAND_HEADER_BYTES];

    return mcfec_inband_is_repair(start, gst_buffer_extract(buffer, 0, start, sizeof(start)));
}

/* Ends the stream, and loses the source packets in [first_lost, end_lost). */
static void pass_on(Unit *enc, GstHarness *dec, guint first_lost, guint end_lost)
{
    guint n = 0;

    gst_harness_push_event(enc->flow, gst_event_new_eos());
    for (GstBuffer *buffer; (buffer = gst_harness_try_pull(enc->flow));) {
        const guint number = is_repair(buffer) ? G_MAXUINT : n++;

        if (number >= first_lost && number < end_lost)
            gst_buffer_unref(buffer);
        else
            g_assert_cmpint(gst_harness_push(dec, buffer), ==, GST_FLOW_OK);
    }
    gst_harness_push_event(dec, gst_event_new_eos());
}

/* In two memories, as from a payloader. Its timestamp is of 90 kHz. */
static void push_rtp(GstHarness *h, guint count)
{
    for (guint n = 0; n < count; n++) {
        GstBuffer *packet = rtp_packet_new(n);

        gst_buffer_fill(packet, 4, &(guint32){ GUINT32_TO_BE(900 * n) }, 4);
        g_assert_cmpint(gst_harness_push(h, gst_buffer_append(packet, packet_new(n, 0))), ==,
                        GST_FLOW_OK);
    }
}

static void the_very_buffer_goes_on(void)
{
    g_autoptr(Unit) enc = unit_new("mcfecenc", "", FALSE);
    g_autoptr(GstBuffer) in = rtp_packet_new(0);
    g_autoptr(GstBuffer) out = gst_harness_push_and_pull(enc->flow, gst_buffer_ref(in));

    g_assert_true(out == in);
}

static void other_packets_come_out_as_they_went_in(void)
{
    g_autoptr(Unit) enc = unit_new("mcfecenc", "", FALSE);
    g_autoptr(Unit) dec = unit_new("mcfecdec", "", FALSE);

    push_packets(enc->flow, 0, 100);
    pass_on(enc, dec->flow, 90, 100);
    assert_packets(dec->flow, 0, 100, TRUE);
    g_assert_cmpuint(stat_of(dec->element, "recovered"), ==, 10);
    g_assert_true(has_event(dec->flow, GST_EVENT_EOS));
    assert_warned(enc, NULL);
    assert_warned(dec, NULL);
}

static void recovered_frames_keep_their_times(void)
{
    g_autoptr(Unit) enc = unit_new("mcfecenc", "pt=100", FALSE);
    g_autoptr(Unit) dec = unit_new("mcfecdec", "", FALSE);

    gst_harness_set_src_caps_str(dec->flow, "application/x-rtp,clock-rate=90000");
    push_rtp(enc->flow, 100);
    pass_on(enc, dec->flow, 40, 50);
    g_assert_cmpuint(gst_harness_buffers_in_queue(dec->flow), ==, 100);
    for (guint n = 0; n < 100; n++) {
        g_autoptr(GstBuffer) buffer = gst_harness_pull(dec->flow);

        g_assert_cmpuint(GST_BUFFER_PTS(buffer), ==, 10 * MS * n);
    }
}

static void the_senders_latency_is_reported(void)
{
    g_autoptr(Unit) enc = unit_new("mcfecenc", "latency=150", FALSE);
    g_autoptr(Unit) dec = unit_new("mcfecdec", "", FALSE);

    g_assert_cmpuint(gst_harness_query_latency(dec->flow), ==, BUDGET);
    push_rtp(enc->flow, 30);
    pass_on(enc, dec->flow, 0, 0);
    g_assert_cmpuint(gst_harness_query_latency(dec->flow), ==, 150 * MS);

    g_autoptr(GstMessage) message = gst_bus_pop_filtered(dec->bus, GST_MESSAGE_LATENCY);
    g_assert_nonnull(message);
    g_assert_cmpuint(stat_of(dec->element, "restarts"), ==, 0);
}

static void a_source_with_no_caps_gets_the_depayloaders(void)
{
    g_autoptr(Harness) h = gst_harness_new("mcfecdec");
    GstSegment segment;

    gst_harness_set_sink_caps_str(
        h, "application/x-rtp,encoding-name=OPUS,clock-rate=48000,payload=[96,127]");
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_harness_push_event(h, gst_event_new_segment(&segment));

    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(h->sinkpad);
    g_autoptr(GstCaps) wanted =
        gst_caps_from_string("application/x-rtp,encoding-name=OPUS,clock-rate=48000,payload=96");
    g_assert_true(caps && gst_caps_is_equal(caps, wanted));
}

static void live_repair_leaves_by_the_clock(void)
{
    g_autoptr(Unit) enc = unit_new("mcfecenc", "", TRUE);
    g_autoptr(GstBuffer) source = gst_harness_push_and_pull(enc->flow, rtp_packet_new(0));

    g_assert_false(is_repair(source));
    g_assert_cmpuint(gst_harness_buffers_in_queue(enc->flow), ==, 0);
    g_assert_true(gst_harness_crank_single_clock_wait(enc->flow));

    g_autoptr(GstBuffer) repair = gst_harness_pull(enc->flow);
    g_assert_true(is_repair(repair));
}

static void max_bitrate_holds(void)
{
    g_autoptr(Unit) enc = unit_new("mcfecenc", "max-bitrate=800000", FALSE);

    push_packets(enc->flow, 0, 1000);

    const guint64 packets = 1000 + stat_of(enc->element, "repair-packets");
    const guint64 bytes = stat_of(enc->element, "bytes") + 1000 * MCFEC_INBAND_HEADER_BYTES +
                          stat_of(enc->element, "repair-bytes") + packets * MCFEC_IP_UDP_BYTES;
    g_assert_cmpfloat_with_epsilon(8 * (double)bytes / 10, 796000, 4000);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(the_very_buffer_goes_on);
    ADD_TEST(other_packets_come_out_as_they_went_in);
    ADD_TEST(recovered_frames_keep_their_times);
    ADD_TEST(the_senders_latency_is_reported);
    ADD_TEST(a_source_with_no_caps_gets_the_depayloaders);
    ADD_TEST(live_repair_leaves_by_the_clock);
    ADD_TEST(max_bitrate_holds);
    return rig_run();
}
