/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An instance's adaptive repair and its receivers, on a clock of the test's own. */
#include "gateway/datapath/adaptive_fec.h"

#include "schemes.h"
#include "util/big_endian.h"
#include "util/rtcp.h"

#include <mcfec/feedback.h>

enum {
    QUORUM = 2,
    EMPTY_REPORT_BYTES = 8,
};

static void report_if_due(AdaptiveFec *adaptive_fec, mcfec_reporter *reporter, guint host,
                          gint64 now_ns)
{
    guint8 rtcp[EMPTY_REPORT_BYTES + MCFEC_MAX_REPORT_BYTES] = { 0x80, RTCP_RECEIVER_REPORT, 0, 1 };
    const gsize bytes = mcfec_reporter_pull(reporter, host, now_ns, rtcp + EMPTY_REPORT_BYTES);
    Address from = { .port = 5001 };

    write_be32(rtcp + 4, host);
    g_snprintf(from.host, sizeof(from.host), "10.0.0.%u", host);

    const McfecDatagram d = { .from = address_to_sock_addr(&from),
                              .payload = rtcp,
                              .bytes = EMPTY_REPORT_BYTES + bytes };
    g_assert_true(!bytes || adaptive_fec_take_report(adaptive_fec, &d, now_ns));
}

/* Two minutes of voice to hosts that lose nothing. Returns the code rate at the end. */
static double talk_to(guint hosts, Warnings *warnings)
{
    const Setup setup = { .adaptive = { TRUE, 1000, 95, 11, QUORUM } };
    AdaptiveFec *adaptive_fec = adaptive_fec_new(&setup);
    mcfec_reporter *reporters[QUORUM];
    mcfec_reporter_config reporting;
    mcfec_sender_config config = { 0 };

    mcfec_reporter_config_init(&reporting);
    for (reporting.seed = 0; reporting.seed < hosts; reporting.seed++)
        reporters[reporting.seed] = mcfec_reporter_new(&reporting);
    for (guint n = 0; n < 6000; n++) {
        const gint64 now_ns = 20 * MCFEC_MS * n;
        guint8 rtp[172] = { 0x80, 0, (guint8)(n >> 8), (guint8)n, [11] = 7 };
        guint8 summary[ADAPTIVE_FEC_RTCP_BYTES];

        if (adaptive_fec_note_sent(
                adaptive_fec, &(McfecDatagram){ .payload = rtp, .bytes = sizeof(rtp) }, now_ns)) {
            mcfec_sender_config_init(&config, MCFEC_RLC_GF256);
            adaptive_fec_steer(adaptive_fec, &config, warnings);
        }
        adaptive_fec_write_rtcp(adaptive_fec, rtp, summary);
        for (guint i = 0; i < hosts; i++) {
            mcfec_reporter_note_arrival(reporters[i], rtp, sizeof(rtp));
            mcfec_reporter_note_played(reporters[i], rtp, sizeof(rtp));
            if (n % 50 == 0)
                mcfec_reporter_push_rtcp(reporters[i], summary, sizeof(summary));
            report_if_due(adaptive_fec, reporters[i], i + 1, now_ns);
        }
    }
    g_assert_cmpuint(adaptive_fec_hosts(adaptive_fec), ==, hosts);
    for (guint i = 0; i < hosts; i++)
        mcfec_reporter_free(reporters[i]);
    adaptive_fec_free(adaptive_fec);
    return config.code_rate;
}

static void too_few_hosts_are_warned_of(void)
{
    Warnings warnings = { 0 };

    g_assert_cmpfloat(talk_to(0, &warnings), ==, 0.5);
    g_assert_cmpfloat(talk_to(QUORUM, &warnings), >, 0.85);
    g_assert_cmphex(warnings.given, ==, 0);
    g_assert_cmpfloat(talk_to(QUORUM - 1, &warnings), ==, 0.5);
    g_assert_cmphex(warnings.given, ==, 1U << WARN_OF_QUORUM);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(too_few_hosts_are_warned_of);
    return g_test_run();
}
