/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The RTCP of mcfecrecv and mcfecsend. */
#include "bin_rig.h"

#define AUDIO "m=audio 5000 RTP/AVP 0\n"

/* Offsets in a receiver report, and in each of its blocks (RFC 3550 clause 6.4.2) */
enum {
    FIRST_BLOCK = 8,
    BLOCK_BYTES = 24,
    FRACTION_LOST = 4,
    TOTAL_LOST = 5,
};

static Bin *start_reporting(const char *description, const char *sections)
{
    Bin *b = bin_start(description, sections);

    bin_pad(b, "rtcp_src_0");
    return b;
}

static gboolean says_bye(GstBuffer *rtcp)
{
    for (gsize at = 0; at < gst_buffer_get_size(rtcp); at += 4 + 4 * buffer_read(rtcp, at + 2, 2))
        if (buffer_read(rtcp, at + 1, 1) == 203)
            return TRUE;
    return FALSE;
}

static guint count_reports(Bin *b, guint seconds)
{
    guint count = 0;

    for (guint i = 0; i < seconds; i++) {
        bin_push(b, "sink_0", rtp_at(1, i, 8000 * i));
        bin_advance(b, GST_SECOND);
    }
    for (GstBuffer *report; (report = bin_try_pull(b, "rtcp_src_0")); count++)
        gst_buffer_unref(report);
    return count;
}

/* A report is 108 bytes on the wire. The bounds allow for RFC 3550's random intervals. */
static void receivers_report_as_often_as_b_rr_allows(void)
{
    static const struct {
        const char *sections;
        guint least, most;
    } cases[] = {
        { AUDIO, 0, 0 },
        { AUDIO "b=RR:400\n", 170, 260 },
        { AUDIO "b=RR:40\n", 35, 65 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Bin) b = start_reporting("mcfecrecv", cases[i].sections);
        const guint count = count_reports(b, 1000);

        g_assert_cmpuint(count, >=, cases[i].least);
        g_assert_cmpuint(count, <=, cases[i].most);
    }
}

static void only_a_receiver_that_has_reported_says_bye(void)
{
    for (guint has_reported = 0; has_reported < 2; has_reported++) {
        g_autoptr(Bin) b = start_reporting("mcfecrecv reports=true", AUDIO);

        bin_push(b, "sink_0", rtp_numbered(1, 0));
        g_assert_cmpint(count_reports(b, 10 * has_reported) > 0, ==, has_reported);
        set_sections(b->element, "m=audio 6000 RTP/AVP 8\n");

        g_autoptr(GstBuffer) last = bin_try_pull(b, "rtcp_src_0");
        g_assert_cmpint(last && says_bye(last), ==, has_reported);
    }
}

/* Both talk before the first report, which cannot come until 1 s after the start. */
static void each_talker_s_losses_are_in_its_own_block(void)
{
    g_autoptr(Bin) b = start_reporting("mcfecrecv", AUDIO);

    g_object_set(b->element, "reports", TRUE, NULL);
    for (guint8 talker = 1; talker <= 2; talker++) {
        for (guint16 n = 0; n < 8; n++)
            if (talker == 1 || (n != 2 && n != 3))
                bin_push(b, "sink_0", rtp_at(talker, n, 0));
        bin_advance(b, 400 * MS);
        bin_expect(b, "src_0", 0, talker == 1 ? 8 : 2);
    }
    bin_expect(b, "src_0", 4, 8);
    bin_advance(b, 4 * GST_SECOND);

    g_autoptr(GstBuffer) report = bin_pull(b, "rtcp_src_0");
    g_assert_cmpuint(buffer_read(report, 0, 2), ==, 0x82 << 8 | 201);
    for (gsize at = FIRST_BLOCK; at < FIRST_BLOCK + 2 * BLOCK_BYTES; at += BLOCK_BYTES) {
        const gboolean is_second = buffer_read(report, at, 4) == 2;

        g_assert_cmpuint(buffer_read(report, at + FRACTION_LOST, 1), ==, is_second ? 64 : 0);
        g_assert_cmpuint(buffer_read(report, at + TOTAL_LOST, 3), ==, is_second ? 2 : 0);
    }
}

static void a_sender_reports_its_rtp_time_and_says_bye_at_its_end(void)
{
    g_autoptr(Bin) b = start_reporting("mcfecsend", AUDIO);

    bin_push(b, "sink_0", rtp_at(7, 0, 1000));
    bin_advance(b, 400 * MS);

    g_autoptr(GstBuffer) first = bin_pull(b, "rtcp_src_0");
    g_assert_cmpuint(buffer_read(first, 1, 1), ==, 200);
    g_assert_cmpuint(buffer_read(first, 4, 4), ==, 7);
    g_assert_cmpuint(buffer_read(first, 16, 4), >, 1000 + 8 * 100);
    g_assert_cmpuint(buffer_read(first, 16, 4), <, 1000 + 8 * 400);
    g_assert_false(says_bye(first));
    gst_pad_send_event(bin_pad(b, "sink_0"), gst_event_new_eos());

    g_autoptr(GstBuffer) last = bin_pull(b, "rtcp_src_0");
    g_assert_true(says_bye(last));
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(receivers_report_as_often_as_b_rr_allows);
    ADD_TEST(only_a_receiver_that_has_reported_says_bye);
    ADD_TEST(each_talker_s_losses_are_in_its_own_block);
    ADD_TEST(a_sender_reports_its_rtp_time_and_says_bye_at_its_end);
    return rig_run();
}
