/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/reporting.h"

#include "session/rtcp.h"

#include <mcfec/feedback.h>

/* How often rtpsession offers a report. The reporter lets few of them go. */
#define OFFER_INTERVAL (GST_SECOND / 2)

enum {
    RTP_BYTES = 12,
    FRACTION_AT = 12, /* in a receiver report, before the count of lost and the highest number */
};

struct Reporting {
    GMutex lock;
    mcfec_reporter *reporter;
    guint32 told_lost, told_highest; /* for rtpsession's thread */
};

static void reporting_free(gpointer data)
{
    Reporting *r = data;

    mcfec_reporter_free(r->reporter);
    g_mutex_clear(&r->lock);
    g_free(r);
}

/* rtpsession counts from its last offer, and RFC 3550 clause 6.4.1 from the last that was sent. */
static void mend_fraction_lost(Reporting *r, GstBuffer *compound)
{
    guint8 head[FRACTION_AT + 8];

    if (gst_buffer_extract(compound, 0, head, sizeof(head)) < sizeof(head) || !(head[0] & 0x1f))
        return;

    const guint32 lost = GST_READ_UINT24_BE(head + FRACTION_AT + 1),
                  highest = GST_READ_UINT32_BE(head + FRACTION_AT + 4);
    const guint32 more = (lost - r->told_lost) & 0xffffff, expected = highest - r->told_highest;
    if (r->told_highest)
        gst_buffer_memset(compound, FRACTION_AT,
                          more < expected ? (guint8)(256 * more / expected) : 0, 1);
    r->told_lost = lost;
    r->told_highest = highest;
}

static GstPadProbeReturn on_offer(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    Reporting *r = data;
    guint8 report[MCFEC_MAX_REPORT_BYTES], ssrc[4] = { 0 };

    if (rtcp_has_bye(info->data))
        return GST_PAD_PROBE_OK;
    gst_buffer_extract(info->data, 4, ssrc, sizeof(ssrc));
    g_mutex_lock(&r->lock);
    const gsize size = mcfec_reporter_pull(r->reporter, GST_READ_UINT32_BE(ssrc),
                                           g_get_monotonic_time() * 1000, report);
    g_mutex_unlock(&r->lock);
    if (!size)
        return GST_PAD_PROBE_DROP;
    rtcp_append(info, report, size);
    mend_fraction_lost(r, info->data);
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

Reporting *reporting_new(GstMcfecBin *bin, const SourceFlow *flow, GstElement *session)
{
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.seed = (guint64)g_random_int() << 32 | g_random_int();
    config.settle_ns = 0;
    config.needs_summary = flow->rtcp.has_summaries;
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

static GstPadProbeReturn note(Reporting *r, GstBuffer *rtp,
                              void (*how)(mcfec_reporter *, const uint8_t *, size_t))
{
    guint8 header[RTP_BYTES];
    const gsize size = gst_buffer_extract(rtp, 0, header, sizeof(header));

    g_mutex_lock(&r->lock);
    how(r->reporter, header, size);
    g_mutex_unlock(&r->lock);
    return GST_PAD_PROBE_OK;
}

static GstPadProbeReturn on_arrival(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer r)
{
    return note(r, info->data, mcfec_reporter_note_arrival);
}

static GstPadProbeReturn on_played(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer r)
{
    return note(r, info->data, mcfec_reporter_note_played);
}

void reporting_watch(Reporting *r, const Tail *arrivals, const Tail *played)
{
    tail_probe(arrivals, GST_PAD_PROBE_TYPE_BUFFER, on_arrival, r);
    tail_probe(played, GST_PAD_PROBE_TYPE_BUFFER, on_played, r);
}
