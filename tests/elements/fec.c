/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The encoders and decoders, on test clocks. */
#include "rig.h"

#include <string.h>

#define ENCODER(properties, live) g_autoptr(Unit) enc = unit_new(scheme->encoder, properties, live)
#define DECODER(properties, live) g_autoptr(Unit) dec = unit_new(scheme->decoder, properties, live)

static void end(GstHarness *h)
{
    g_assert_true(gst_harness_push_event(h, gst_event_new_eos()));
}

static void defaults_work_together(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);

    push_packets(enc->flow, 0, 100);
    end(enc->flow);
    relay(enc, dec, 40, 44);
    assert_packets(dec->flow, 0, 100, FALSE);
    g_assert_cmpuint(stat_of(dec->element, "received"), ==, 96);
    g_assert_cmpuint(stat_of(dec->element, "recovered"), ==, 4);
    g_assert_cmpuint(stat_of(dec->element, "late") + stat_of(dec->element, "duplicate") +
                         stat_of(dec->element, "invalid"),
                     ==, 0);
    g_assert_cmpuint(stat_of(enc->element, "packets"), ==, 100);
    g_assert_null(unit_pop_message(dec, GST_MESSAGE_WARNING));
}

static void what_is_recovered_before_the_caps_waits_for_them(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);
    g_autoptr(Harness) in = unit_add_flow(enc, 1);
    g_autoptr(Harness) out = unit_add_flow_without_caps(dec, 1);

    push_packets(in, 0, 1);
    end(in);
    end(enc->flow);
    relay(enc, dec, 0, 0);
    g_assert_cmpuint(stat_of(dec->element, "recovered"), ==, 1);
    g_assert_cmpuint(gst_harness_buffers_received(out), ==, 0);
    gst_harness_set_src_caps_str(out, "test/packets");
    assert_packets(out, 0, 1, TRUE);
}

static void source_packets_pass_at_once_and_uncopied(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);
    g_autoptr(GstBuffer) in = packet_new(0, 5 * MS);

    GST_BUFFER_FLAG_SET(in, GST_BUFFER_FLAG_MARKER);
    gst_harness_push(enc->flow, gst_buffer_ref(in));

    GstBuffer *sent = gst_harness_try_pull(enc->flow);
    g_assert_cmpuint(gst_buffer_get_size(sent), ==,
                     gst_buffer_get_size(in) + scheme->trailer_bytes);
    gst_harness_push(dec->flow, sent);

    g_autoptr(GstBuffer) out = gst_harness_try_pull(dec->flow);
    g_assert_cmpuint(gst_buffer_n_memory(out), ==, 1);
    g_assert_true(gst_buffer_peek_memory(out, 0) == gst_buffer_peek_memory(in, 0));
    g_assert_cmpuint(out->pts, ==, 5 * MS);
    g_assert_true(GST_BUFFER_FLAG_IS_SET(out, GST_BUFFER_FLAG_MARKER));
}

static void a_live_pause_gets_its_repair_from_the_timer(const test_scheme *scheme)
{
    ENCODER("", TRUE);
    DECODER("", TRUE);
    g_autoptr(GstTestClock) clock = gst_harness_get_testclock(enc->flow);

    push_packets(enc->flow, 0, 3);
    while (!stat_of(dec->element, "recovered")) {
        g_assert_true(gst_test_clock_crank(clock));
        g_assert_cmpuint(gst_clock_get_time(GST_CLOCK(clock)), <=, 20 * MS + BUDGET);
        /* The timer has done its work once it waits again, or has had time to find no more. */
        gst_test_clock_timed_wait_for_multiple_pending_ids(clock, 1, 200, NULL);
        relay(enc, dec, 2, 3);
    }
    assert_packets(dec->flow, 0, 3, TRUE);
}

static void with_no_timestamps_the_clock_is_used(const test_scheme *scheme)
{
    ENCODER("", FALSE);

    gst_harness_set_time(enc->flow, 5000 * MS);
    gst_harness_push(enc->flow, packet_new(0, GST_CLOCK_TIME_NONE));
    g_assert_true(gst_harness_wait_for_clock_id_waits(enc->flow, 1, 10));
    gst_harness_set_time(enc->flow, 6000 * MS);
    g_assert_true(gst_harness_crank_single_clock_wait(enc->flow));

    g_autoptr(GstBuffer) repair = gst_harness_pull(enc->repair);
    g_assert_cmpuint(repair->pts, >=, 5000 * MS);
    g_assert_cmpuint(repair->pts, <=, 5000 * MS + BUDGET);
}

static void time_is_running_time_from_dts(const test_scheme *scheme)
{
    const GstClockTime origin = 3600000 * GST_SECOND;
    ENCODER("", FALSE);
    GstSegment segment;
    GstClockTime latest = 0;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    segment.start = origin;
    gst_harness_push_event(enc->flow, gst_event_new_segment(&segment));
    for (guint n = 0; n < 100; n++) {
        GstBuffer *buffer = packet_new(n, origin + GST_SECOND * (10 + n % 3));

        buffer->dts = origin + 10 * MS * n - (n % 7 ? 20 : 50) * MS;
        gst_harness_push(enc->flow, buffer);
    }
    end(enc->flow);
    for (GstBuffer *repair; (repair = gst_harness_try_pull(enc->repair));
         gst_buffer_unref(repair)) {
        g_assert_cmpuint(repair->pts, >=, latest);
        latest = repair->pts;
    }
    g_assert_cmpuint(latest, >, 970 * MS);
    g_assert_cmpuint(latest, <=, 970 * MS + BUDGET);
    g_assert_true(has_event(enc->repair, GST_EVENT_EOS));
}

static void a_gap_lets_time_pass(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);

    push_packets(enc->flow, 0, 5);
    gst_harness_push_event(enc->flow, gst_event_new_gap(50 * MS, GST_SECOND));
    g_assert_true(has_event(enc->flow, GST_EVENT_GAP));
    relay(enc, dec, 4, 5);
    assert_packets(dec->flow, 0, 5, TRUE);
}

static void eos_waits_for_the_last_repair(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("latency=60000", FALSE);

    push_packets(enc->flow, 0, 2);
    end(enc->flow);
    gst_harness_push(dec->flow, gst_harness_pull(enc->flow));
    end(dec->flow);
    g_assert_false(has_event(dec->flow, GST_EVENT_EOS));
    relay(enc, dec, 1, 2);
    end(dec->repair);
    assert_packets(dec->flow, 0, 2, TRUE);
    g_assert_true(has_event(dec->flow, GST_EVENT_EOS));
}

static void eos_waits_for_a_slow_thread_if_not_live(void)
{
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "latency=1", FALSE);

    gst_harness_push(dec->flow, packet_new(0, 0));
    gst_harness_push_event(dec->repair, gst_event_new_gap(0, GST_CLOCK_TIME_NONE));
    gst_harness_push_event(dec->flow, gst_event_new_eos());
    gst_harness_push_event(dec->repair, gst_event_new_gap(1, GST_CLOCK_TIME_NONE));
    g_usleep(100000);
    g_assert_false(has_event(dec->flow, GST_EVENT_EOS));
}

static void eos_does_not_wait_for_ever(const test_scheme *scheme)
{
    DECODER("latency=20", TRUE);

    end(dec->flow);
    await_event(dec->flow, GST_EVENT_EOS);
}

static void a_flush_drops_pending_repair_and_time_starts_over(const test_scheme *scheme)
{
    ENCODER("", TRUE);
    DECODER("", TRUE);

    push_packets(enc->flow, 500, 560);
    relay(enc, dec, 0, 0);
    assert_packets(dec->flow, 500, 560, TRUE);
    g_assert_true(gst_harness_wait_for_clock_id_waits(enc->flow, 1, 10));
    flush(enc->flow);
    flush(dec->flow);
    g_assert_true(has_event(enc->repair, GST_EVENT_FLUSH_START));
    g_assert_true(has_event(enc->repair, GST_EVENT_FLUSH_STOP));

    push_packets(enc->flow, 0, 100);
    end(enc->flow);
    g_assert_true(has_event(enc->repair, GST_EVENT_SEGMENT));
    relay(enc, dec, 60, 62);
    assert_packets(dec->flow, 0, 100, FALSE);
}

static void repair_is_a_stream_of_its_flows_group(const test_scheme *scheme)
{
    ENCODER("name=enc", FALSE);
    GstEvent *start = gst_event_new_stream_start("camera");
    const guint group = gst_util_group_id_next();
    const char *repair_id;
    guint repair_group;

    gst_event_set_group_id(start, group);
    g_assert_true(gst_harness_push_event(enc->flow, start));
    push_packets(enc->flow, 0, 1);

    g_autoptr(GstEvent) repair = next_event(enc->repair, GST_EVENT_STREAM_START);
    gst_event_parse_stream_start(repair, &repair_id);
    g_assert_cmpstr(repair_id, ==, "camera/enc-repair");
    g_assert_true(gst_event_parse_group_id(repair, &repair_group));
    g_assert_cmpuint(repair_group, ==, group);
}

static void a_seeks_events_are_the_same_on_the_repair_pad(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    const guint32 seek = gst_util_seqnum_next();
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    push_packets(enc->flow, 0, 10);

    GstEvent *events[] = { gst_event_new_flush_start(), gst_event_new_flush_stop(FALSE),
                           gst_event_new_segment(&segment), gst_event_new_eos() };
    for (gsize i = 0; i < G_N_ELEMENTS(events); i++) {
        gst_event_set_seqnum(events[i], seek);
        g_assert_true(gst_harness_push_event(enc->flow, gst_event_ref(events[i])));
    }
    for (gsize i = 0; i < G_N_ELEMENTS(events); i++) {
        g_autoptr(GstEvent) sent = events[i];
        g_autoptr(GstEvent) seen = next_event(enc->repair, GST_EVENT_TYPE(sent));
        const GstStructure *fields = gst_event_get_structure(sent);

        g_assert_cmpuint(gst_event_get_seqnum(seen), ==, seek);
        if (GST_EVENT_TYPE(sent) == GST_EVENT_FLUSH_STOP)
            g_assert_true(gst_structure_is_equal(gst_event_get_structure(seen), fields));
    }
}

static GstPadProbeReturn note_time(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer times)
{
    GstBuffer *first = GST_IS_BUFFER(info->data) ? info->data : gst_buffer_list_get(info->data, 0);

    g_array_append_val(times, first->pts);
    return GST_PAD_PROBE_OK;
}

/* The time of each thing that leaves an encoder, by either pad, for two seconds of packets. */
static GArray *departures(const test_scheme *scheme, gboolean as_list)
{
    ENCODER("", FALSE);
    GArray *times = g_array_new(FALSE, FALSE, sizeof(GstClockTime));
    GstBufferList *list = gst_buffer_list_new();
    const GstPadProbeType types = GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST;

    gst_pad_add_probe(GST_PAD_PEER(enc->flow->sinkpad), types, note_time, times, NULL);
    gst_pad_add_probe(GST_PAD_PEER(enc->repair->sinkpad), types, note_time, times, NULL);
    for (guint n = 0; as_list && n < 200; n++)
        gst_buffer_list_add(list, packet_new(n, 10 * MS * n));
    g_assert_cmpint(gst_pad_push_list(enc->flow->srcpad, list), ==, GST_FLOW_OK);
    push_packets(enc->flow, 0, as_list ? 0 : 200);
    return times;
}

static void a_list_that_spans_time_is_taken_as_single_buffers(const test_scheme *scheme)
{
    g_autoptr(GArray) single = departures(scheme, FALSE);
    g_autoptr(GArray) listed = departures(scheme, TRUE);

    g_assert_cmpuint(single->len, >, 250);
    g_assert_cmpmem(listed->data, listed->len * sizeof(GstClockTime), single->data,
                    single->len * sizeof(GstClockTime));
}

static void the_stats_count_what_was_repaired_and_what_stayed_lost(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);

    push_packets(enc->flow, 0, 200);
    relay(enc, dec, 100, 103);
    g_object_set(enc->element, "enabled", FALSE, NULL);
    push_packets(enc->flow, 200, 400);
    relay(enc, dec, 302, 303);
    g_assert_cmpuint(stat_of(dec->element, "repaired"), ==, 3);
    g_assert_cmpuint(stat_of(dec->element, "lost"), ==, 1);
    /* A new setting makes a new receiver, and the counts go on. */
    g_object_set(dec->element, "latency", 400, NULL);
    push_packets(enc->flow, 400, 410);
    relay(enc, dec, 0, 0);
    g_assert_cmpuint(stat_of(dec->element, "repaired") + stat_of(dec->element, "lost"), ==, 4);
}

static void a_list_stays_one_list(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);
    g_autoptr(Unit) air = unit_new("mbmslosssim", "", FALSE);
    GstBufferList *list = gst_buffer_list_new();

    for (guint n = 0; n < 40; n++)
        gst_buffer_list_add(list, packet_new(n, n % 2 ? GST_CLOCK_TIME_NONE : n * MS));
    list = pass_list(air->flow, pass_list(enc->flow, list));
    gst_buffer_list_remove(list, 7, 1);
    list = pass_list(dec->flow, list);
    g_assert_cmpuint(gst_buffer_list_length(list), ==, 39);
    for (guint i = 0; i < 39; i++)
        g_assert_cmpuint(packet_number(gst_buffer_list_get(list, i)), ==, i + (i >= 7));
    gst_buffer_list_unref(list);
    end(enc->flow);
    relay(enc, dec, 0, 0);
    assert_packets(dec->flow, 7, 8, TRUE);
}

/* 20 Mbit/s, for this long. */
static void push_hd(Unit *enc, GstClockTime duration)
{
    for (guint n = 0; n * 200 * GST_USECOND < duration; n++)
        g_assert_cmpint(gst_harness_push(enc->flow, packet_new(n, n * 200 * GST_USECOND)), ==,
                        GST_FLOW_OK);
}

static void a_size_that_grows_unasked_is_announced_once(const test_scheme *scheme)
{
    static const struct {
        const char *properties;
        gboolean grows, warns;
    } cases[] = {
        { "", TRUE, TRUE },
        { "auto-symbol-size=true", TRUE, FALSE },
        { "symbol-size=120", FALSE, FALSE },
        { "symbol-size=120 auto-symbol-size=true", FALSE, FALSE },
    };

    /* RaptorQ's default size covers this rate. */
    for (gsize i = scheme->scheme == MCFEC_RAPTORQ; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *properties = g_strconcat("code-rate=0.9 ", cases[i].properties, NULL);
        ENCODER(properties, FALSE);
        DECODER("", FALSE);
        guint size;

        push_hd(enc, 600 * MS);
        end(enc->flow);
        g_object_get(enc->element, "symbol-size", &size, NULL);
        g_assert_cmpint(size > 120, ==, cases[i].grows);
        g_assert_cmpint(stat_of(enc->element, "resizes") > 0, ==, cases[i].grows);
        relay(enc, dec, 2900, 2903);
        assert_packets(dec->flow, 0, 3000, FALSE);
        g_assert_cmpuint(stat_of(dec->element, "symbol-size"), ==, size);
        g_assert_null(unit_pop_message(dec, GST_MESSAGE_WARNING));

        g_autofree char *warning = unit_pop_message(enc, GST_MESSAGE_WARNING);
        g_assert_cmpint(warning && strstr(warning, "auto-symbol-size"), ==, cases[i].warns);
        g_assert_null(unit_pop_message(enc, GST_MESSAGE_WARNING));
    }
}

static void cramped_blocks_are_warned_of_once(const test_scheme *scheme)
{
    ENCODER("", FALSE);

    push_hd(enc, BUDGET);
    assert_warned(enc, "scheme=raptor");
}

static void a_density_that_was_set_is_kept(void)
{
    for (int is_set = 0; is_set <= 1; is_set++) {
        g_autoptr(Unit) enc = unit_new("rlcfecenc", is_set ? "density=15" : "", FALSE);
        guint8 header[3] = { 0 };

        push_hd(enc, 80 * MS);
        for (GstBuffer *repair; (repair = gst_harness_try_pull(enc->repair));
             gst_buffer_unref(repair))
            gst_buffer_extract(repair, 0, header, sizeof(header));
        g_assert_cmpint(header[2] >> 4, ==, is_set ? 15 : 0);
    }
}

static void ordered_keeps_caps_between_their_packets(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("ordered=true", FALSE);

    push_packets(enc->flow, 0, 4);
    end(enc->flow);
    g_assert_true(has_event(dec->flow, GST_EVENT_SEGMENT));
    for (guint n = 0; n < 4; n++) {
        g_autoptr(GstBuffer) buffer = gst_harness_pull(enc->flow);

        if (n == 3)
            gst_harness_push_event(dec->flow, gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM,
                                                                   gst_structure_new_empty("x")));
        if (n == 3)
            gst_harness_set_src_caps_str(dec->flow, "test/other");
        if (n != 1)
            gst_harness_push(dec->flow, gst_buffer_ref(buffer));
    }
    g_assert_cmpuint(gst_harness_buffers_in_queue(dec->flow), ==, 1);
    g_assert_false(has_event(dec->flow, GST_EVENT_CAPS));
    relay(enc, dec, 0, 0);
    assert_packets(dec->flow, 0, 4, TRUE);
    g_assert_true(has_event(dec->flow, GST_EVENT_CUSTOM_DOWNSTREAM));
    g_assert_true(has_event(dec->flow, GST_EVENT_CAPS));
}

static void ordered_gives_up_a_gap_by_the_clock(const test_scheme *scheme)
{
    ENCODER("enabled=false", FALSE);
    DECODER("ordered=true", TRUE);

    push_packets(enc->flow, 0, 3);
    relay(enc, dec, 1, 2);
    assert_packets(dec->flow, 0, 1, TRUE);
    g_assert_true(gst_harness_crank_single_clock_wait(dec->flow));

    g_autoptr(GstBuffer) held = gst_harness_pull(dec->flow);
    g_assert_cmpuint(packet_number(held), ==, 2);
    g_assert_cmpuint(gst_element_get_current_running_time(dec->element), ==, 20 * MS + BUDGET);
    g_assert_cmpuint(stat_of(dec->element, "max-delay"), ==, BUDGET);
}

static void latency_is_reported_only_where_it_is_added(const test_scheme *scheme)
{
    ENCODER("", TRUE);
    DECODER("latency=300", TRUE);

    g_assert_cmpuint(gst_harness_query_latency(enc->flow), ==, 0);
    g_assert_cmpuint(gst_harness_query_latency(enc->repair), ==, 0);
    g_assert_cmpuint(gst_harness_query_latency(dec->flow), ==, 0);
    g_object_set(dec->element, "ordered", TRUE, NULL);
    g_assert_cmpuint(gst_harness_query_latency(dec->flow), ==, 300 * MS);
}

static void flows_come_and_go_while_playing(const test_scheme *scheme)
{
    ENCODER("", TRUE);
    DECODER("", TRUE);

    for (guint n = 0; n < 300; n += 100) {
        const guint flow = n == 100 ? 255 : 7;
        g_autoptr(Harness) in = unit_add_flow(enc, flow);
        g_autoptr(Harness) out = unit_add_flow(dec, flow);

        push_packets(enc->flow, n, n + 10);
        push_packets(in, n + 10, n + 12);
        push_packets(enc->flow, n + 12, n + 100);
        relay(enc, dec, 0, 0);
        assert_packets(out, n + 10, n + 12, FALSE);
        g_assert_cmpuint(gst_harness_buffers_in_queue(dec->flow), ==, n / 100 * 98 + 98);

        g_autoptr(GstPad) enc_pad = gst_pad_get_peer(in->srcpad);
        g_autoptr(GstPad) dec_pad = gst_pad_get_peer(out->srcpad);
        gst_element_release_request_pad(enc->element, enc_pad);
        gst_element_release_request_pad(dec->element, dec_pad);
        g_assert_cmpuint(enc->element->numpads + dec->element->numpads, ==, 6);
    }
    g_assert_null(gst_element_request_pad_simple(enc->element, "sink_256"));
    g_assert_null(gst_element_request_pad_simple(enc->element, "sink_0"));
}

static void properties_change_while_playing(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);
    guint64 before;

    push_packets(enc->flow, 0, 100);
    g_object_set(enc->element, "enabled", FALSE, NULL);
    before = stat_of(enc->element, "repair-bytes");
    push_packets(enc->flow, 100, 200);
    g_assert_cmpuint(stat_of(enc->element, "repair-bytes"), ==, before);
    g_object_set(enc->element, "enabled", TRUE, "repair-bitrate", 160000, "repair-delay", 20, NULL);
    push_packets(enc->flow, 200, 300);
    before = stat_of(enc->element, "repair-bytes");
    push_packets(enc->flow, 300, 500);
    g_assert_cmpfloat_with_epsilon((double)(stat_of(enc->element, "repair-bytes") - before), 36000,
                                   6000);
    relay(enc, dec, 400, 401);
    assert_packets(dec->flow, 0, 500, FALSE);
}

static void settings_that_cannot_work_are_named(const test_scheme *scheme)
{
    ENCODER("", FALSE);

    g_object_set(enc->element, "repair-delay", 480, NULL);
    g_assert_cmpint(gst_harness_push(enc->flow, packet_new(0, 0)), ==, GST_FLOW_ERROR);

    g_autofree char *error = unit_pop_message(enc, GST_MESSAGE_ERROR);
    g_assert_nonnull(strstr(error, "repair-delay"));
    g_object_set(enc->element, "repair-delay", 0, NULL);
    push_packets(enc->flow, 0, 1);
    g_object_set(enc->element, "mtu", 12, NULL);
    push_packets(enc->flow, 1, 2);

    g_autofree char *warning = unit_pop_message(enc, GST_MESSAGE_WARNING);
    g_assert_nonnull(strstr(warning, "mtu"));
}

static void a_new_code_is_kept_if_the_next_setting_cannot_work(const test_scheme *scheme)
{
    ENCODER("", FALSE);

    push_packets(enc->flow, 0, 1);
    g_object_set(enc->element, "symbol-size", 1000, "mtu", 12, NULL);
    push_packets(enc->flow, 1, 100);

    g_autofree char *warning = unit_pop_message(enc, GST_MESSAGE_WARNING);
    g_assert_nonnull(strstr(warning, "mtu"));
    g_assert_cmpuint(stat_of(enc->element, "symbol-size"), ==, 1000);
}

static void bad_packets_are_counted_and_the_stream_goes_on(const test_scheme *scheme)
{
    ENCODER("", FALSE);
    DECODER("", FALSE);

    g_assert_cmpint(gst_harness_push(enc->flow, gst_harness_create_buffer(enc->flow, 65001)), ==,
                    GST_FLOW_OK);
    g_assert_cmpint(gst_harness_push(dec->flow, gst_buffer_new()), ==, GST_FLOW_OK);
    g_assert_cmpint(gst_harness_push(dec->repair, gst_buffer_new()), ==, GST_FLOW_OK);
    push_packets(enc->flow, 0, 10);
    relay(enc, dec, 0, 0);
    assert_packets(dec->flow, 0, 10, TRUE);
    g_assert_cmpuint(stat_of(enc->element, "oversized"), ==, 1);
    g_assert_cmpuint(stat_of(dec->element, "invalid"), ==, 2);
}

static void push_zeros(GstHarness *h, gsize size)
{
    GstBuffer *packet = gst_buffer_new_wrapped(g_malloc0(size), size);

    packet->pts = 0;
    g_assert_cmpint(gst_harness_push(h, packet), ==, GST_FLOW_OK);
}

static void packets_that_are_too_long_are_warned_of_once_each_run(void)
{
    g_autoptr(Unit) enc = unit_new("blockfecenc", "symbol-size=503", FALSE);

    for (int run = 0; run < 2; run++) {
        push_zeros(enc->flow, 500);
        assert_warned(enc, NULL);
        push_zeros(enc->flow, 501);
        push_zeros(enc->flow, MCFEC_MAX_PACKET_BYTES);
        assert_warned(enc, "501 bytes goes unprotected: this symbol-size and mtu allow 500");
        push_zeros(enc->flow, MCFEC_MAX_PACKET_BYTES + 1);
        push_zeros(enc->flow, MCFEC_MAX_PACKET_BYTES + 2);
        assert_warned(enc, "Dropped a packet of 65001 bytes");
        g_assert_cmpuint(stat_of(enc->element, "unprotected"), ==, 2);
        g_assert_cmpuint(stat_of(enc->element, "oversized"), ==, 2);
        gst_element_set_state(enc->element, GST_STATE_READY);
        gst_element_set_state(enc->element, GST_STATE_PLAYING);
        gst_harness_push_event(enc->flow, gst_event_new_stream_start("again"));
        gst_harness_set_src_caps_str(enc->flow, "test/packets");
    }
}

static void assert_warns_once(const test_scheme *scheme, Unit *dec, const char *property)
{
    ENCODER("", FALSE);

    for (guint n = 0; n < 600; n += 20) {
        push_packets(enc->flow, n, n + 20);
        relay(enc, dec, n + 5, n + 6);
    }
    g_assert_cmpuint(stat_of(dec->element, "recovered"), ==, 0);
    assert_warned(dec, property);
}

static void a_wrong_symbol_size_is_named_once(const test_scheme *scheme)
{
    DECODER("symbol-size=100", FALSE);

    assert_warns_once(scheme, dec, "symbol-size=100");
    g_object_set(dec->element, "symbol-size", 101, NULL);
    flush(dec->flow);
    assert_warns_once(scheme, dec, "symbol-size=101");
}

static void a_wrong_code_is_named_once(const test_scheme *scheme)
{
    g_autoptr(Unit) dec = unit_new(scheme->wrong_decoder, "", FALSE);

    assert_warns_once(scheme, dec, scheme->code_property);
}

static void raptor_into_an_rlc_decoder_is_named_once(void)
{
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "", FALSE);

    assert_warns_once(scheme_named("raptor"), dec, "the decoder that goes with the encoder");
}

/* A rollover counter of 0 before Raptor's trailer makes it look like Reed-Solomon's, if the first
 * packets that come are those after a loss. Each block has two packets of four symbols. */
static void raptor_behind_zeros_is_not_taken_for_reed_solomon(void)
{
    for (guint lost = 0; lost < 64; lost++) {
        g_autoptr(Unit) dec = unit_new("blockfecdec scheme=raptor", "", FALSE);

        for (guint n = 0; n < 20; n++) {
            const guint8 data[104] = { (guint8)n, [101] = (guint8)(n / 2), [103] = n % 2 * 4 };
            GstBuffer *packet = lost >> n & 1 ? NULL : gst_buffer_new_memdup(data, sizeof(data));

            if (!packet)
                continue;
            GST_BUFFER_PTS(packet) = 20 * MS * n;
            gst_harness_push(dec->flow, packet);

            g_autoptr(GstBuffer) out = gst_harness_try_pull(dec->flow);
            g_assert_cmpuint(gst_buffer_get_size(out), ==, 100);
        }
    }
}

/* A decoder cannot know of a longer trailer until it has passed the first packet on. */
static void another_familys_packets_pass_whole_and_it_is_named(const test_scheme *scheme)
{
    static const char *const names[] = { "rlc", "raptor", "reed-solomon" };

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        if (g_str_has_prefix(scheme->name, names[i]))
            continue;

        ENCODER("", FALSE);
        g_autoptr(Unit) dec = unit_new(scheme_named(names[i])->decoder, "", FALSE);
        const guint first = scheme->scheme == MCFEC_REED_SOLOMON;

        push_packets(enc->flow, 0, 400);
        relay(enc, dec, 0, 0);
        if (first)
            gst_buffer_unref(gst_harness_pull(dec->flow));
        assert_packets(dec->flow, first, 400, TRUE);
        g_assert_cmpuint(stat_of(dec->element, "received"), ==, 400);
        g_assert_cmpuint(stat_of(dec->element, "repair-packets"), >,
                         stat_of(enc->element, "repair-packets") - 10);

        g_autofree char *warning = unit_pop_message(dec, GST_MESSAGE_WARNING);
        g_autofree char *likely = g_strconcat("like ",
                                              scheme_is_a_raptor(scheme)  ? "raptor"
                                              : scheme_has_blocks(scheme) ? scheme->name
                                                                          : "rlc",
                                              NULL);
        g_autofree char *lower = g_ascii_strdown(warning, -1);
        g_assert_nonnull(strstr(lower, likely));
        g_assert_null(unit_pop_message(dec, GST_MESSAGE_WARNING | GST_MESSAGE_ERROR));
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_SCHEME_TEST(defaults_work_together);
    ADD_SCHEME_TEST(what_is_recovered_before_the_caps_waits_for_them);
    ADD_SCHEME_TEST(source_packets_pass_at_once_and_uncopied);
    ADD_SCHEME_TEST(a_live_pause_gets_its_repair_from_the_timer);
    ADD_SCHEME_TEST(with_no_timestamps_the_clock_is_used);
    ADD_SCHEME_TEST(time_is_running_time_from_dts);
    ADD_SCHEME_TEST(a_gap_lets_time_pass);
    ADD_SCHEME_TEST(eos_waits_for_the_last_repair);
    ADD_TEST(eos_waits_for_a_slow_thread_if_not_live);
    ADD_SCHEME_TEST(eos_does_not_wait_for_ever);
    ADD_SCHEME_TEST(a_flush_drops_pending_repair_and_time_starts_over);
    ADD_SCHEME_TEST(repair_is_a_stream_of_its_flows_group);
    ADD_SCHEME_TEST(a_seeks_events_are_the_same_on_the_repair_pad);
    ADD_SCHEME_TEST(a_list_stays_one_list);
    ADD_SCHEME_TEST(a_list_that_spans_time_is_taken_as_single_buffers);
    ADD_SCHEME_TEST(the_stats_count_what_was_repaired_and_what_stayed_lost);
    ADD_SIZED_TEST(a_size_that_grows_unasked_is_announced_once);
    add_scheme_test("reed-solomon", "cramped_blocks_are_warned_of_once",
                    cramped_blocks_are_warned_of_once);
    ADD_TEST(a_density_that_was_set_is_kept);
    ADD_SCHEME_TEST(ordered_keeps_caps_between_their_packets);
    ADD_SCHEME_TEST(ordered_gives_up_a_gap_by_the_clock);
    ADD_SCHEME_TEST(latency_is_reported_only_where_it_is_added);
    ADD_SCHEME_TEST(flows_come_and_go_while_playing);
    ADD_SCHEME_TEST(properties_change_while_playing);
    ADD_SCHEME_TEST(settings_that_cannot_work_are_named);
    ADD_SCHEME_TEST(a_new_code_is_kept_if_the_next_setting_cannot_work);
    ADD_SCHEME_TEST(bad_packets_are_counted_and_the_stream_goes_on);
    add_scheme_test("reed-solomon", "a_wrong_symbol_size_is_named_once",
                    a_wrong_symbol_size_is_named_once);
    ADD_TEST(packets_that_are_too_long_are_warned_of_once_each_run);
    ADD_SCHEME_TEST(a_wrong_code_is_named_once);
    ADD_TEST(raptor_behind_zeros_is_not_taken_for_reed_solomon);
    ADD_SCHEME_TEST(another_familys_packets_pass_whole_and_it_is_named);
    ADD_TEST(raptor_into_an_rlc_decoder_is_named_once);
    return rig_run();
}
