/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What framing=rtp adds to the encoders and decoders. */
#include "rig.h"

static void push_rtp(GstHarness *h, guint first, guint end)
{
    for (guint n = first; n < end; n++)
        g_assert_cmpint(gst_harness_push(h, rtp_packet_new(n)), ==, GST_FLOW_OK);
}

static void the_very_buffer_goes_on(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(GstBuffer) in = rtp_packet_new(0);
    g_autoptr(GstBuffer) out = gst_harness_push_and_pull(enc->flow, gst_buffer_ref(in));

    g_assert_true(out == in);
}

static void a_stream_that_is_not_rtp_passes_with_one_warning(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(Unit) dec = unit_new(scheme->decoder, "", FALSE);

    push_packets(enc->flow, 0, 15);
    assert_warned(enc, NULL);
    push_packets(enc->flow, 15, 50);
    relay(enc, dec, 0, 0);
    assert_packets(dec->flow, 0, 50, TRUE);
    g_assert_cmpuint(stat_of(enc->element, "unprotected"), ==, 50);
    g_assert_cmpuint(stat_of(dec->element, "unprotected"), ==, 50);
    assert_warned(enc, "not RTP");
}

static void a_little_that_is_not_rtp_is_no_cause_to_warn(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);

    push_rtp(enc->flow, 0, 1);
    push_packets(enc->flow, 1, 50);
    assert_warned(enc, NULL);
}

static void a_second_flow_is_warned_of(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", TRUE);
    g_autoptr(Harness) second = unit_add_flow(enc, 1);

    push_rtp(enc->flow, 0, 1);
    push_rtp(second, 1, 5);
    g_assert_cmpuint(stat_of(enc->element, "unprotected"), ==, 4);
    assert_warned(enc, "only the flow that began first");
}

static void repair_has_the_caps_of_gst_plugins_rs(void)
{
    g_autoptr(Unit) enc = unit_new("blockfecenc scheme=raptorq framing=rtp",
                                   "symbol-size=1408 kmax=26 k=25 latency=500", FALSE);
    g_autoptr(GstCaps) theirs = gst_caps_from_string(
        "application/"
        "x-rtp,payload=97,clock-rate=90000,encoding-name=RAPTORFEC,raptor-scheme-id=(string)6,"
        "kmax=(string)26,repair-window=(string)500000,t=(string)1408,p=B");

    push_rtp(enc->flow, 0, 50);

    g_autoptr(GstCaps) ours = gst_pad_get_current_caps(enc->repair->sinkpad);
    g_assert_true(gst_caps_is_subset(ours, theirs));
}

static void raptors_repair_has_the_caps_of_rfc_6682(void)
{
    g_autoptr(Unit) enc = unit_new("blockfecenc scheme=raptor framing=rtp", "pt=110", FALSE);

    for (guint first = 0; first < 200; first += 100) {
        g_autofree char *text =
            g_strdup_printf("application/x-rtp,payload=110,raptor-scheme-id=(string)5,p=A,"
                            "kmax=(string)1281,repair-window=(string)%u000",
                            first ? 300 : 480);
        g_autoptr(GstCaps) expected = gst_caps_from_string(text);

        push_rtp(enc->flow, first, first + 100);

        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(enc->repair->sinkpad);
        g_assert_true(gst_caps_is_subset(caps, expected));
        g_object_set(enc->element, "latency", 300, NULL);
    }
}

static void a_symbol_size_in_the_caps_is_taken_if_it_can_be_one(void)
{
    static const struct {
        const char *fields;
        guint bytes; /* or 0 for the default */
    } cases[] = {
        { "raptor-scheme-id=5,t=200", 200 },
        { "raptor-scheme-id=5,t=(string)200", 200 },
        { "raptor-scheme-id=5,t=" G_STRINGIFY(MCFEC_MIN_SYMBOL_BYTES), MCFEC_MIN_SYMBOL_BYTES },
        { "raptor-scheme-id=5,t=" G_STRINGIFY(MCFEC_MAX_SYMBOL_BYTES), MCFEC_MAX_SYMBOL_BYTES },
        { "raptor-scheme-id=5,t=1", 0 },
        { "raptor-scheme-id=5,t=(string)4294967496", 0 },
        { "t=200", 0 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Unit) dec = unit_new("blockfecdec scheme=raptor framing=rtp", "", TRUE);
        g_autofree char *caps = g_strconcat("application/x-rtp,", cases[i].fields, NULL);
        const guint64 before = stat_of(dec->element, "symbol-size");

        gst_harness_set_src_caps_str(dec->repair, caps);
        g_assert_cmpuint(stat_of(dec->element, "symbol-size"), ==,
                         cases[i].bytes ? cases[i].bytes : before);
        assert_warned(dec, NULL);
        gst_element_set_state(dec->element, GST_STATE_READY);
        g_assert_cmpuint(stat_of(dec->element, "symbol-size"), ==, before);
    }
}

/* One repair packet for one loss leaves nothing to find the settings with. */
static void a_decoder_takes_its_settings_from_the_caps(void)
{
    g_autoptr(Unit) enc = unit_new("blockfecenc scheme=raptorq framing=rtp",
                                   "symbol-size=70 kmax=26 k=4 n=5 mode=beginning", FALSE);
    g_autoptr(Unit) dec = unit_new("blockfecdec scheme=raptorq framing=rtp", "", TRUE);

    push_rtp(enc->flow, 0, 4);
    gst_harness_set_src_caps(dec->repair, gst_pad_get_current_caps(enc->repair->sinkpad));
    gst_buffer_unref(gst_harness_pull(enc->flow));
    for (int n = 1; n < 4; n++)
        gst_harness_push(dec->flow, gst_harness_pull(enc->flow));
    gst_harness_push(dec->repair, gst_harness_pull(enc->repair));
    g_assert_cmpuint(stat_of(dec->element, "recovered"), ==, 1);
}

/* gst-plugins-rs sends format B, and the caps in its README do not say so. */
static void caps_that_lack_the_format_are_named(void)
{
    g_autoptr(Unit) enc = unit_new("blockfecenc scheme=raptorq framing=rtp", "", FALSE);
    g_autoptr(Unit) dec = unit_new("blockfecdec scheme=raptorq framing=rtp", "", TRUE);

    gst_harness_set_src_caps_str(dec->repair, "application/x-rtp,raptor-scheme-id=(string)6");
    push_rtp(enc->flow, 0, 600);
    for (GstBuffer *packet; (packet = gst_harness_try_pull(enc->flow));)
        gst_harness_push(dec->flow, packet);
    for (GstBuffer *packet; (packet = gst_harness_try_pull(enc->repair));)
        gst_harness_push(dec->repair, packet);
    assert_warned(dec, "p=(string)B");
}

static void repair_of_the_other_raptor_code_is_named(void)
{
    g_autoptr(Unit) enc = unit_new("blockfecenc scheme=raptor framing=rtp", "", FALSE);
    g_autoptr(Unit) dec = unit_new("blockfecdec scheme=raptorq framing=rtp", "", TRUE);

    push_rtp(enc->flow, 0, 100);
    gst_harness_set_src_caps(dec->repair, gst_pad_get_current_caps(enc->repair->sinkpad));
    relay(enc, dec, 50, 52);
    gst_harness_set_src_caps_str(dec->repair, "application/x-rtp,raptor-scheme-id=5");
    assert_warned(dec, "scheme=raptor ");
}

static void repair_for_trailers_is_named(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "framing=trailer", FALSE);
    g_autoptr(Unit) dec = unit_new(scheme->decoder, "", FALSE);

    push_rtp(enc->flow, 0, 100);
    relay(enc, dec, 0, 0);
    assert_warned(dec, "framing");
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_RTP_TEST(the_very_buffer_goes_on);
    ADD_RTP_TEST(a_stream_that_is_not_rtp_passes_with_one_warning);
    ADD_RTP_TEST(a_little_that_is_not_rtp_is_no_cause_to_warn);
    ADD_RTP_TEST(repair_for_trailers_is_named);
    add_rtp_test("raptor", "a_second_flow_is_warned_of", a_second_flow_is_warned_of);
    ADD_TEST(repair_has_the_caps_of_gst_plugins_rs);
    ADD_TEST(raptors_repair_has_the_caps_of_rfc_6682);
    ADD_TEST(a_symbol_size_in_the_caps_is_taken_if_it_can_be_one);
    ADD_TEST(a_decoder_takes_its_settings_from_the_caps);
    ADD_TEST(caps_that_lack_the_format_are_named);
    ADD_TEST(repair_of_the_other_raptor_code_is_named);
    return rig_run();
}
