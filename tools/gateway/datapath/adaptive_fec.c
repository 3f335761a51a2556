/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/adaptive_fec.h"

#include "support/ntp.h"
#include "support/sender_advice.h"
#include "util/big_endian.h"
#include "util/rtcp.h"
#include "util/rtp.h"

/* The instance's bit rate is the real ceiling. */
#define LOWEST_CODE_RATE 0.2

enum {
    CNAME = 1,
    CNAME_BYTES = 16,
};

struct AdaptiveFec {
    mcfec_controller *controller;
    gint64 steered_ns;
    guint32 ssrc;
    char cname[CNAME_BYTES + 1];
};

AdaptiveFec *adaptive_fec_new(const Setup *setup)
{
    mcfec_controller_config config;

    mcfec_controller_config_init(&config);
    config.target_loss = setup->adaptive.target_loss_ppm / 1e6;
    config.coverage = setup->adaptive.coverage_percent / 100.0;
    config.min_code_rate = LOWEST_CODE_RATE;
    config.max_code_rate = 100.0 / (100 + setup->adaptive.min_repair_percent);
    config.quorum = setup->adaptive.quorum;

    AdaptiveFec adaptive_fec = { mcfec_controller_new(&config), .ssrc = g_random_int() };
    g_snprintf(adaptive_fec.cname, sizeof(adaptive_fec.cname), "%08x%08x", g_random_int(),
               g_random_int());
    return adaptive_fec.controller ? g_memdup2(&adaptive_fec, sizeof(adaptive_fec)) : NULL;
}

void adaptive_fec_free(AdaptiveFec *adaptive_fec)
{
    mcfec_controller_free(adaptive_fec->controller);
    g_free(adaptive_fec);
}

gboolean adaptive_fec_note_sent(AdaptiveFec *adaptive_fec, const McfecDatagram *d, gint64 now_ns)
{
    mcfec_controller_note_sent(adaptive_fec->controller, d->payload, d->bytes, now_ns);
    return steering_is_due(&adaptive_fec->steered_ns, now_ns);
}

void adaptive_fec_steer(AdaptiveFec *adaptive_fec, mcfec_sender_config *config, Warnings *warnings)
{
    mcfec_controller_steer(adaptive_fec->controller, adaptive_fec->steered_ns, config);

    g_autofree char *advice = advice_on_quorum(adaptive_fec->controller);
    if (advice)
        warn_once(warnings, WARN_OF_QUORUM, "%s", advice);
}

guint64 adaptive_fec_hosts(const AdaptiveFec *adaptive_fec)
{
    return mcfec_controller_get_stats(adaptive_fec->controller)->hosts;
}

gboolean adaptive_fec_take_report(AdaptiveFec *adaptive_fec, const McfecDatagram *d, gint64 now_ns)
{
    const mcfec_controller_stats *stats = mcfec_controller_get_stats(adaptive_fec->controller);
    const guint64 was_used = stats->reports;

    mcfec_controller_push_rtcp(adaptive_fec->controller, sock_addr_host(&d->from),
                               sock_addr_host_bytes(&d->from), d->payload, d->bytes, now_ns);
    return stats->reports != was_used;
}

/* RFC 3550 clause 6.1 has each begin with a report, here an empty one, and a CNAME. */
void adaptive_fec_write_rtcp(const AdaptiveFec *adaptive_fec, const guint8 *rtp,
                             guint8 rtcp[ADAPTIVE_FEC_RTCP_BYTES])
{
    static const guint8 head[ADAPTIVE_FEC_RTCP_BYTES - MCFEC_SUMMARY_BYTES] = {
        0x80, RTCP_RECEIVER_REPORT, 0,           1, [8] = 0x81, RTCP_SOURCE_DESCRIPTION, 0,
        6,    [16] = CNAME,         CNAME_BYTES,
    };

    memcpy(rtcp, head, sizeof(head));
    write_be32(rtcp + 4, adaptive_fec->ssrc);
    write_be32(rtcp + 12, adaptive_fec->ssrc);
    memcpy(rtcp + 18, adaptive_fec->cname, CNAME_BYTES);
    mcfec_controller_summarize(adaptive_fec->controller, adaptive_fec->ssrc, rtp_ssrc(rtp),
                               ntp_now(), rtcp + sizeof(head));
}

gboolean adaptive_fec_is_report(const McfecDatagram *d)
{
    return d->bytes >= 2 && d->payload[1] == RTCP_RECEIVER_REPORT && d->payload[0] & 0x1f;
}
