/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The order of events and packets, and the times on them, around flushes, gaps and ends. */
#include "rig.h"

static GstPadProbeReturn note(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer text)
{
    if (GST_IS_EVENT(info->data))
        g_string_append_printf(text, "%s ", GST_EVENT_TYPE_NAME(info->data));
    else if (GST_IS_BUFFER(info->data))
        g_string_append_printf(text, "%u ", packet_number(info->data));
    else
        for (guint i = 0; i < gst_buffer_list_length(info->data); i++)
            g_string_append_printf(text, "%u ", packet_number(gst_buffer_list_get(info->data, i)));
    return GST_PAD_PROBE_OK;
}

static void free_text(gpointer text)
{
    g_string_free(text, TRUE);
}

/* Writes down what reaches the harness from now on, for as long as the harness lasts. */
static GString *watch(GstHarness *h, GstPadProbeType types)
{
    GString *text = g_string_new(NULL);

    gst_pad_add_probe(h->sinkpad, types, note, text, free_text);
    return text;
}

#define EVERYTHING (GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH)
#define EVENTS (GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM | GST_PAD_PROBE_TYPE_EVENT_FLUSH)

static void assert_seen(GString *text, const char *expected)
{
    g_assert_cmpstr(text->str, ==, expected);
    g_string_truncate(text, 0);
}

/* Passes the encoder's next source packet to the decoder, or loses it. */
static void pass_one(Unit *enc, Unit *dec)
{
    GstBuffer *packet = gst_harness_pull(enc->flow);

    if (dec)
        g_assert_cmpint(gst_harness_push(dec->flow, packet), ==, GST_FLOW_OK);
    else
        gst_buffer_unref(packet);
}

static void push_tag(GstHarness *h)
{
    gst_harness_push_event(h, gst_event_new_tag(gst_tag_list_new(GST_TAG_TITLE, "x", NULL)));
}

static void push_custom(GstHarness *h)
{
    gst_harness_push_event(
        h, gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM, gst_structure_new_empty("x")));
}

/* An ordered decoder that has given packet 0, has lost 1 and holds 2. */
static Unit *decoder_behind_a_gap(Unit *enc, guint packets)
{
    Unit *dec = unit_new("rlcfecdec", "ordered=true", TRUE);

    push_packets(enc->flow, 0, packets);
    gst_harness_push_event(enc->flow, gst_event_new_eos());
    pass_one(enc, dec);
    pass_one(enc, NULL);
    pass_one(enc, dec);
    assert_packets(dec->flow, 0, 1, TRUE);
    return dec;
}

static void events_keep_their_places_among_held_packets(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);
    g_autoptr(Unit) dec = decoder_behind_a_gap(enc, 6);
    GString *seen = watch(dec->flow, EVERYTHING);

    push_tag(dec->flow);
    pass_one(enc, dec);
    pass_one(enc, dec);
    push_custom(dec->flow);
    pass_one(enc, dec);
    push_custom(dec->flow);
    assert_seen(seen, "");
    relay(enc, dec, 0, 0);
    assert_seen(seen, "1 2 tag 3 4 custom-downstream 5 custom-downstream ");
    push_custom(dec->flow);
    assert_seen(seen, "custom-downstream ");
}

static void a_flush_drops_held_packets_and_their_events(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);
    g_autoptr(Unit) dec = decoder_behind_a_gap(enc, 6);
    GString *seen = watch(dec->flow, EVERYTHING);

    push_custom(dec->flow);
    pass_one(enc, dec);
    push_custom(dec->flow);
    flush(dec->flow);
    pass_one(enc, dec);
    pass_one(enc, dec);
    gst_harness_push_event(dec->repair, gst_event_new_eos());
    gst_harness_push_event(dec->flow, gst_event_new_eos());
    assert_seen(seen, "flush-start flush-stop segment 4 5 eos ");
    g_assert_cmpuint(stat_of(dec->element, "unrouted"), ==, 0);
}

static void held_packets_go_before_eos_once_repair_has_ended(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);
    g_autoptr(Unit) dec = decoder_behind_a_gap(enc, 3);
    GString *seen = watch(dec->flow, EVERYTHING);

    gst_harness_push_event(dec->flow, gst_event_new_eos());
    assert_seen(seen, "");
    gst_harness_push_event(dec->repair, gst_event_new_eos());
    assert_seen(seen, "2 eos ");
}

static void eos_waits_one_budget_of_the_streams_time(void)
{
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "latency=20000", TRUE);
    GString *seen = watch(dec->flow, EVENTS);

    gst_harness_push(dec->flow, packet_new(0, GST_SECOND));
    gst_harness_push_event(dec->flow, gst_event_new_eos());
    gst_harness_push(dec->repair, packet_new(1, 21 * GST_SECOND));
    assert_seen(seen, "");
    gst_harness_push(dec->repair, packet_new(1, 21 * GST_SECOND + 1));
    assert_seen(seen, "eos ");
}

static void begin_anew(GstHarness *h)
{
    gst_harness_push_event(h, gst_event_new_stream_start("next"));
    gst_harness_set_src_caps_str(h, "test/packets");
}

static void a_new_stream_takes_back_an_eos_that_waits(void)
{
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "latency=20000", TRUE);

    gst_harness_push_event(dec->flow, gst_event_new_eos());
    begin_anew(dec->flow);
    gst_harness_push_event(dec->repair, gst_event_new_eos());
    g_assert_false(has_event(dec->flow, GST_EVENT_EOS));
}

static void repair_begins_anew_only_after_it_has_ended(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);
    GString *seen = watch(enc->repair, EVENTS);

    for (guint first = 0; first < 40; first += 20) {
        push_packets(enc->flow, first, first + 10);
        assert_seen(seen, first ? "stream-start segment " : "stream-start caps segment ");
        begin_anew(enc->flow);
        push_packets(enc->flow, first + 10, first + 20);
        assert_seen(seen, "");
        gst_harness_push_event(enc->flow, gst_event_new_eos());
        assert_seen(seen, "eos ");
        begin_anew(enc->flow);
    }
}

static void repair_ends_once_and_with_the_last_flow(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", TRUE);
    g_autoptr(Harness) second = unit_add_flow(enc, 1);
    GString *seen = watch(enc->repair, EVENTS);

    gst_harness_push_event(enc->flow, gst_event_new_eos());
    assert_seen(seen, "");
    gst_harness_push_event(second, gst_event_new_eos());
    assert_seen(seen, "stream-start caps segment eos ");

    g_autoptr(GstEvent) start = next_event(enc->repair, GST_EVENT_STREAM_START);
    GstStreamFlags flags;
    gst_event_parse_stream_flags(start, &flags);
    g_assert_cmpint(flags, ==, GST_STREAM_FLAG_SPARSE);
}

static void repair_is_flushed_each_time_and_may_end_again(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);

    push_packets(enc->flow, 0, 1);

    GString *seen = watch(enc->repair, EVENTS);
    for (int i = 0; i < 2; i++) {
        flush(enc->flow);
        gst_harness_push_event(enc->flow, gst_event_new_eos());
        assert_seen(seen, "flush-start flush-stop segment eos ");
    }
}

static void a_seek_on_the_repair_pad_is_taken_and_not_passed_on(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);
    const guint before = gst_harness_upstream_events_received(enc->flow);

    g_assert_true(gst_harness_push_upstream_event(
        enc->repair, gst_event_new_seek(1, GST_FORMAT_TIME, 0, GST_SEEK_TYPE_SET, 0, 0, 0)));
    g_assert_cmpuint(gst_harness_upstream_events_received(enc->flow), ==, before);
}

/* A jitterbuffer should see when it came, but nothing that is a second later than it was due. */
static void a_recovered_packet_has_the_time_of_its_recovery(void)
{
    static const GstClockTime cases[][2] = { { 300 * MS, 300 * MS }, { 1500 * MS, 900 * MS } };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Unit) enc = unit_new("rlcfecenc", "code-rate=0.3", FALSE);
        g_autoptr(Unit) dec = unit_new("rlcfecdec", "latency=3000", TRUE);

        push_packets(enc->flow, 0, 3);
        gst_harness_push_event(enc->flow, gst_event_new_eos());
        pass_one(enc, dec);
        pass_one(enc, NULL);
        pass_one(enc, dec);
        for (GstBuffer *repair; (repair = gst_harness_try_pull(enc->repair));) {
            repair->pts = repair->dts = cases[i][0];
            gst_harness_push(dec->repair, repair);
        }
        gst_buffer_unref(gst_harness_pull(dec->flow));
        gst_buffer_unref(gst_harness_pull(dec->flow));

        g_autoptr(GstBuffer) recovered = gst_harness_pull(dec->flow);
        g_assert_cmpuint(packet_number(recovered), ==, 1);
        g_assert_cmpuint(recovered->pts, ==, cases[i][1]);
    }
}

static void in_order_time_never_goes_back(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(Unit) dec = unit_new(scheme->decoder, "ordered=true", FALSE);

    for (guint round = 0; round < 2; round++) {
        const guint first = round ? 0 : 500;

        push_packets(enc->flow, first, first + 100);
        relay(enc, dec, first + 20, first + 23);
        for (GstClockTime latest = 0, n = first; n < first + 40; n++) {
            g_autoptr(GstBuffer) packet = gst_harness_pull(dec->flow);

            g_assert_cmpuint(packet->pts, >=, MAX(latest, 10 * MS * MIN(n, first + 19)));
            g_assert_cmpuint(latest = packet->pts, <=, 10 * MS * MAX(n, first + 23));
        }
        flush(enc->flow);
        flush(dec->flow);
        while (gst_harness_buffers_in_queue(dec->flow))
            gst_buffer_unref(gst_harness_pull(dec->flow));
    }
}

static void a_packet_for_a_flow_with_no_pad_is_counted(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", TRUE);
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "", TRUE);
    g_autoptr(Harness) second = unit_add_flow(enc, 1);

    push_packets(enc->flow, 0, 10);
    push_packets(second, 10, 11);
    push_packets(enc->flow, 11, 50);
    relay(enc, dec, 20, 21);
    g_assert_cmpuint(gst_harness_buffers_in_queue(dec->flow), ==, 49);
    g_assert_cmpuint(stat_of(dec->element, "unrouted"), ==, 1);
}

static void only_the_last_512_packets_wait_for_caps(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "code-rate=0.3", TRUE);
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "", TRUE);
    g_autoptr(Harness) in = unit_add_flow(enc, 1);
    g_autoptr(Harness) out = unit_add_flow_without_caps(dec, 1);

    push_packets(in, 0, 515);
    gst_harness_push_event(in, gst_event_new_eos());
    gst_harness_push_event(enc->flow, gst_event_new_eos());
    relay(enc, dec, 0, 0);
    g_assert_cmpuint(stat_of(dec->element, "unrouted"), ==, 3);
    gst_harness_set_src_caps_str(out, "test/packets");
    assert_packets(out, 3, 515, TRUE);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(events_keep_their_places_among_held_packets);
    ADD_TEST(a_flush_drops_held_packets_and_their_events);
    ADD_TEST(held_packets_go_before_eos_once_repair_has_ended);
    ADD_TEST(eos_waits_one_budget_of_the_streams_time);
    ADD_TEST(a_new_stream_takes_back_an_eos_that_waits);
    ADD_TEST(repair_begins_anew_only_after_it_has_ended);
    ADD_TEST(repair_ends_once_and_with_the_last_flow);
    ADD_TEST(repair_is_flushed_each_time_and_may_end_again);
    ADD_TEST(a_seek_on_the_repair_pad_is_taken_and_not_passed_on);
    ADD_TEST(a_recovered_packet_has_the_time_of_its_recovery);
    ADD_SCHEME_TEST(in_order_time_never_goes_back);
    ADD_TEST(a_packet_for_a_flow_with_no_pad_is_counted);
    ADD_TEST(only_the_last_512_packets_wait_for_caps);
    return rig_run();
}
