/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The two paths of a duplicated stream. */
#include "support/path_merger.h"
#include "schemes.h"
#include "util/rtp.h"

static guint32 merge(PathMerger *m, gboolean is_copy, guint32 ssrc, guint sequence)
{
    guint8 rtp[RTP_HEADER_BYTES] = { 0x80 };

    write_be(rtp + 2, 2, sequence);
    write_be(rtp + 8, 4, ssrc);
    path_merger_take(m, is_copy, rtp);
    return rtp_ssrc(rtp);
}

static void each_stream_finds_its_twin(void)
{
    PathMerger m = { 0 };
    guint8 report[] = { 0x80, 200, 0, 1, 0, 0, 0, 12, 0x81, 202, 0, 1, 0, 0, 0, 12 };

    for (guint n = 0; n < 5; n++) {
        g_assert_cmpuint(merge(&m, FALSE, 1, 100 + n), ==, 1);
        g_assert_cmpuint(merge(&m, FALSE, 2, 900 + n), ==, 2);
        g_assert_cmpuint(merge(&m, TRUE, 12, 900 + n), ==, 2);
        g_assert_cmpuint(merge(&m, TRUE, 11, 100 + n), ==, 1);
        g_assert_cmpuint(merge(&m, TRUE, 13, 30000 + n), ==, 13);
    }
    path_merger_take_rtcp(&m, TRUE, report, sizeof(report));
    g_assert_true(report[7] == 2 && report[15] == 2);
}

static void the_sdp_gives_the_types_and_the_delay(void)
{
    static const char sdp[] =
        "v=0\nc=IN IP4 127.0.0.1\na=group:DUP a b\na=duplication-delay:300 100\n"
        "m=video 5000 RTP/AVP 100\na=rtpmap:100 H264/90000\na=mid:a\n"
        "m=video 5002 RTP/AVP 101\na=rtpmap:101 H264/90000\na=mid:b\n";

    for (int is_for_relay = 0; is_for_relay < 2; is_for_relay++) {
        g_autoptr(McfecSession) session =
            mcfec_session_parse(sdp, strlen(sdp), is_for_relay ? MCFEC_PARSE_FOR_RELAY : 0, NULL);
        guint8 rtp[RTP_HEADER_BYTES] = { 0x80, 0x80 | 101 };
        PathMerger m = { 0 };

        g_assert_cmpuint(mcfec_session_get_source(session, 0)->copy_delay_ms, ==, 400);
        path_merger_match_types(&m, mcfec_session_get_source(session, 1));
        path_merger_take(&m, TRUE, rtp);
        g_assert_cmpuint(rtp[1], ==, 0x80 | 100);
    }
}

int main(int argc, char **argv)
{
    gst_init(NULL, NULL);
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(each_stream_finds_its_twin);
    ADD_TEST(the_sdp_gives_the_types_and_the_delay);
    return g_test_run();
}
