/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/loss_reports.h"

#include "session/rtcp/rtcp.h"

#include <mcfec/feedback.h>

/* How often rtpsession offers a report. The reporter lets few of them go. */
#define OFFER_INTERVAL (GST_SECOND / 2)

enum {
    RTP_BYTES = 12,
    MAX_DROPOUT = 3000,
    FRACTION_AT = 12, /* in a receiver report */
};

struct Reporting {
    GMutex lock;
    mcfec_reporter *reporter;
    guint played, skipped; /* since the last report */
    guint16 next;
};

static void reporting_free(gpointer data)
{
    Reporting *r = data;

    mcfec_reporter_free(r->reporter);
    g_mutex_clear(&r->lock);
    g_free(r);
}

/* rtpsession counts from its last offer, and RFC 3550 clause 6.4.1 from the last that was sent. */
static guint8 take_fraction_lost(Reporting *r)
{
    const guint8 fraction = (guint8)(256 * (guint64)r->skipped / MAX(r->played + r->skipped, 1));

    r->played = r->skipped = 0;
    return fraction;
}

static GstPadProbeReturn on_offer(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Reporting *r = data;
    guint8 report[MCFEC_MAX_REPORT_BYTES], head[8] = { 0 };

    if (rtcp_has_bye(info->data))
        return GST_PAD_PROBE_OK;
    gst_buffer_extract(info->data, 0, head, sizeof(head));
    g_mutex_lock(&r->lock);
    const gsize size = mcfec_reporter_pull(r->reporter, GST_READ_UINT32_BE(head + 4),
                                           g_get_monotonic_time() * 1000, report);
    const guint8 fraction = size ? take_fraction_lost(r) : 0;
    g_mutex_unlock(&r->lock);
    if (!size)
        return GST_PAD_PROBE_DROP;
    rtcp_append(info, report, size);
    if (head[0] & 0x1f)
        gst_buffer_memset(info->data, FRACTION_AT, fraction, 1);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_rtcp(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Reporting *r = data;
    GstMapInfo map;

    if (!gst_buffer_map(info->data, &map, GST_MAP_READ))
        return GST_PAD_PROBE_OK;
    g_mutex_lock(&r->lock);
    mcfec_reporter_push_rtcp(r->reporter, map.data, map.size);
    g_mutex_unlock(&r->lock);
    gst_buffer_unmap(info->data, &map);
    return GST_PAD_PROBE_OK;
}

Reporting *reporting_new(GstMcfecBin *bin, const McfecSourceFlow *flow, GstElement *session)
{
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.seed = (guint64)g_random_int() << 32 | g_random_int();
    config.settle_ns = 0;
    config.needs_summary = flow->rtcp.has_summaries;
    config.tells_post_repair = flow->rtcp.asks_post_repair;
    config.block_bytes = flow->rtcp.xr_block_bytes;
    if (flow->rtcp.receivers_bitrate)
        config.report_bitrate = flow->rtcp.receivers_bitrate;

    mcfec_reporter *reporter = mcfec_reporter_new(&config);
    if (!reporter)
        return NULL;

    Reporting *r = g_new0(Reporting, 1);
    g_mutex_init(&r->lock);
    r->reporter = reporter;
    session_bin_keep(bin, r, reporting_free);
    g_object_set(session, "rtcp-min-interval", OFFER_INTERVAL, NULL);
    tail_probe(&(Tail){ session, "send_rtcp_src" }, GST_PAD_PROBE_TYPE_BUFFER, on_offer, r);
    tail_probe(&(Tail){ session, "recv_rtcp_sink" }, GST_PAD_PROBE_TYPE_BUFFER, on_rtcp, r);
    return r;
}

static GstPadProbeReturn on_arrival(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Reporting *r = data;
    guint8 header[RTP_BYTES];
    const gsize size = gst_buffer_extract(info->data, 0, header, sizeof(header));

    g_mutex_lock(&r->lock);
    mcfec_reporter_note_arrival(r->reporter, header, size);
    g_mutex_unlock(&r->lock);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_played(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Reporting *r = data;
    guint8 header[RTP_BYTES] = { 0 };
    const gsize size = gst_buffer_extract(info->data, 0, header, sizeof(header));
    const guint16 number = GST_READ_UINT16_BE(header + 2);

    g_mutex_lock(&r->lock);
    mcfec_reporter_note_played(r->reporter, header, size);
    if (r->played++ && (guint16)(number - r->next) < MAX_DROPOUT)
        r->skipped += (guint16)(number - r->next);
    r->next = number + 1;
    g_mutex_unlock(&r->lock);
    return GST_PAD_PROBE_OK;
}

void reporting_watch(Reporting *r, const Tail *arrivals, const Tail *played)
{
    tail_probe(arrivals, GST_PAD_PROBE_TYPE_BUFFER, on_arrival, r);
    tail_probe(played, GST_PAD_PROBE_TYPE_BUFFER, on_played, r);
}
