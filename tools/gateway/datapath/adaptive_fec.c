/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/adaptive_fec.h"

#include "support/ntp.h"
#include "util/big_endian.h"
#include "util/rtcp.h"

#include <mcfec/feedback.h>

#define STEER_INTERVAL_NS (250 * MCFEC_MS)
/* The instance's bit rate is the real ceiling. */
#define LOWEST_CODE_RATE 0.2

enum {
    CNAME = 1,
    CNAME_BYTES = 16,
};

struct Adapter {
    mcfec_controller *controller;
    gint64 steered_ns;
    guint32 ssrc;
    char cname[CNAME_BYTES + 1];
};

Adapter *adapter_new(const Setup *setup)
{
    mcfec_controller_config config;

    mcfec_controller_config_init(&config);
    config.target_loss = setup->adaptive.target_loss_ppm / 1e6;
    config.coverage = setup->adaptive.coverage_percent / 100.0;
    config.min_code_rate = LOWEST_CODE_RATE;
    config.max_code_rate = 100.0 / (100 + setup->adaptive.min_repair_percent);
    config.quorum = setup->adaptive.quorum;

    Adapter adapter = { mcfec_controller_new(&config), .ssrc = g_random_int() };
    g_snprintf(adapter.cname, sizeof(adapter.cname), "%08x%08x", g_random_int(), g_random_int());
    return adapter.controller ? g_memdup2(&adapter, sizeof(adapter)) : NULL;
}

void adapter_free(Adapter *adapter)
{
    mcfec_controller_free(adapter->controller);
    g_free(adapter);
}

gboolean adapter_note_sent(Adapter *adapter, const Datagram *d, gint64 now_ns)
{
    mcfec_controller_note_sent(adapter->controller, d->payload, d->bytes, now_ns);
    if (now_ns - adapter->steered_ns < STEER_INTERVAL_NS)
        return FALSE;
    adapter->steered_ns = now_ns;
    return TRUE;
}

void adapter_steer(Adapter *adapter, mcfec_sender_config *config, Warnings *warnings)
{
    const mcfec_controller_stats *stats = mcfec_controller_get_stats(adapter->controller);

    mcfec_controller_steer(adapter->controller, adapter->steered_ns, config);
    if (stats->missing_hosts)
        warn_once(warnings, WARN_OF_QUORUM,
                  "Repair cannot fall, since the quorum is %u hosts and reports come from %u.",
                  (guint)(stats->hosts + stats->missing_hosts), (guint)stats->hosts);
}

guint64 adapter_hosts(const Adapter *adapter)
{
    return mcfec_controller_get_stats(adapter->controller)->hosts;
}

gboolean adapter_take_report(Adapter *adapter, const Datagram *d, gint64 now_ns)
{
    const mcfec_controller_stats *stats = mcfec_controller_get_stats(adapter->controller);
    const guint64 was_used = stats->reports;

    mcfec_controller_push_rtcp(adapter->controller, place_host(&d->from),
                               place_host_bytes(&d->from), d->payload, d->bytes, now_ns);
    return stats->reports != was_used;
}

/* RFC 3550 clause 6.1 has each begin with a report, here an empty one, and a CNAME. */
void adapter_write_rtcp(const Adapter *adapter, const guint8 *rtp, guint8 rtcp[ADAPTER_RTCP_BYTES])
{
    static const guint8 head[ADAPTER_RTCP_BYTES - MCFEC_SUMMARY_BYTES] = {
        0x80, RTCP_RECEIVER_REPORT, 0,           1, [8] = 0x81, RTCP_SOURCE_DESCRIPTION, 0,
        6,    [16] = CNAME,         CNAME_BYTES,
    };

    memcpy(rtcp, head, sizeof(head));
    write_be32(rtcp + 4, adapter->ssrc);
    write_be32(rtcp + 12, adapter->ssrc);
    memcpy(rtcp + 18, adapter->cname, CNAME_BYTES);
    mcfec_controller_summarize(adapter->controller, adapter->ssrc, read_be32(rtp + 8), ntp_now(),
                               rtcp + sizeof(head));
}

gboolean adapter_is_report(const Datagram *d)
{
    return d->bytes >= 2 && d->payload[1] == RTCP_RECEIVER_REPORT && d->payload[0] & 0x1f;
}
