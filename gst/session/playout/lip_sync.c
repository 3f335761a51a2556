/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/lip_sync.h"

#include <string.h>

/* A greater difference comes of a wrong report, or of clocks that were never meant to agree. */
#define MAX_DELAY_NS ((gint64)(3 * GST_SECOND))
/* What has fallen by more than this is let go at once, since all flows would wait for it. */
#define MAX_PEAK_NS ((gint64)(200 * GST_MSECOND))
/* Each step is a gap in the sound, so small ones are not taken. */
#define MIN_STEP_NS ((gint64)(8 * GST_MSECOND))
/* After this long a silence, the clocks may have drifted apart. */
#define ANCHOR_LIFE_NS ((gint64)(10 * GST_SECOND))

enum {
    /* A new sender's report may come while the old one's packets still play. */
    REPORTS = 4,
    /* Flows leave their jitter buffers at different times, so a quick fall in the delay would reach
     * them at different places in the media. It falls by this fraction of the time that passes. */
    FALL_DIVISOR = 100,
};

typedef struct Report {
    gboolean is_set;
    guint32 ssrc, rtp_time;
    gint64 capture_ns;
    guint cname_hash; /* or 0 */
} Report;

struct LipSyncFlow {
    LipSync *sync;
    /* Under its lock */
    Report reports[REPORTS];
    guint next_report;
    LipSyncPoint anchor;   /* with a clock rate of 0, there is none */
    gboolean has_departed; /* the anchor is from behind the jitter buffer */
    GstClockTime latest;
    gint64 peak_ns, peak_capture_ns; /* its longest recent transit time, and of which packet */
    gint64 delay_ns;
};

struct LipSync {
    GMutex lock;
    GPtrArray *flows;
};

LipSync *lip_sync_new(void)
{
    LipSync *sync = g_atomic_rc_box_new(LipSync);

    g_mutex_init(&sync->lock);
    sync->flows = g_ptr_array_new();
    return sync;
}

static void sync_clear(gpointer data)
{
    LipSync *sync = data;

    g_mutex_clear(&sync->lock);
    g_ptr_array_unref(sync->flows);
}

void lip_sync_unref(LipSync *sync)
{
    g_atomic_rc_box_release_full(sync, sync_clear);
}

LipSyncFlow *lip_sync_add_flow(LipSync *sync)
{
    LipSyncFlow *flow = g_atomic_rc_box_new0(LipSyncFlow);

    flow->sync = g_atomic_rc_box_acquire(sync);
    g_mutex_lock(&sync->lock);
    g_ptr_array_add(sync->flows, flow);
    g_mutex_unlock(&sync->lock);
    return flow;
}

LipSyncFlow *lip_sync_flow_ref(LipSyncFlow *flow)
{
    return g_atomic_rc_box_acquire(flow);
}

static void flow_clear(gpointer data)
{
    LipSync *sync = ((LipSyncFlow *)data)->sync;

    g_mutex_lock(&sync->lock);
    g_ptr_array_remove_fast(sync->flows, data);
    g_mutex_unlock(&sync->lock);
    lip_sync_unref(sync);
}

void lip_sync_flow_unref(LipSyncFlow *flow)
{
    g_atomic_rc_box_release_full(flow, flow_clear);
}

static Report *find_report(LipSyncFlow *flow, guint32 ssrc)
{
    for (Report *report = flow->reports; report < flow->reports + REPORTS; report++)
        if (report->is_set && report->ssrc == ssrc)
            return report;
    return NULL;
}

void lip_sync_note_report(LipSyncFlow *flow, guint32 ssrc, guint64 ntp_time, guint32 rtp_time,
                          const gchar *cname)
{
    /* RFC 3550 clause 6.4.1: a sender with no clock may give 0. */
    if (!ntp_time)
        return;
    g_mutex_lock(&flow->sync->lock);
    Report *report = find_report(flow, ssrc);
    if (!report)
        report = &flow->reports[flow->next_report++ % REPORTS];
    *report = (Report){ .is_set = TRUE,
                        .ssrc = ssrc,
                        .rtp_time = rtp_time,
                        .capture_ns = (gint64)gst_util_uint64_scale(ntp_time, GST_SECOND,
                                                                    G_GUINT64_CONSTANT(1) << 32),
                        .cname_hash = cname ? g_str_hash(cname) : 0 };
    g_mutex_unlock(&flow->sync->lock);
}

/* When the packet of this RTP time would have been where the anchor was. */
static gint64 time_of(const LipSyncPoint *anchor, guint32 rtp_time)
{
    return (gint64)anchor->time +
           (gint32)(rtp_time - anchor->rtp_time) * (gint64)GST_SECOND / anchor->clock_rate;
}

void lip_sync_note_waiting(LipSyncFlow *flow, const LipSyncPoint *packet)
{
    g_mutex_lock(&flow->sync->lock);
    if (!flow->has_departed)
        flow->anchor = *packet;
    g_mutex_unlock(&flow->sync->lock);
}

static gint64 transit_ns(const LipSyncFlow *flow, const Report *report)
{
    return time_of(&flow->anchor, report->rtp_time) - report->capture_ns;
}

static gint64 capture_ns(const LipSyncFlow *flow, const Report *report)
{
    return (gint64)flow->anchor.time - transit_ns(flow, report);
}

/* The transit time that a flow asks of what was captured at this time. */
static gint64 demand_ns(const LipSyncFlow *flow, const Report *report, gint64 at_ns)
{
    const gint64 now_ns = transit_ns(flow, report);
    const gint64 fallen_ns = flow->peak_ns - MAX(at_ns - flow->peak_capture_ns, 0) / FALL_DIVISOR;

    return fallen_ns > now_ns && fallen_ns - now_ns <= MAX_PEAK_NS ? fallen_ns : now_ns;
}

static gboolean share_a_clock(const Report *a, const Report *b)
{
    return !a->cname_hash || !b->cname_hash || a->cname_hash == b->cname_hash;
}

/* Returns -1 if there is no flow to go by. */
static gint64 wanted_delay_ns(LipSyncFlow *flow)
{
    const GPtrArray *flows = flow->sync->flows;
    const Report *own = find_report(flow, flow->anchor.ssrc);
    gint64 wanted_ns = -1;

    if (!own)
        return -1;

    const gint64 own_ns = transit_ns(flow, own), at_ns = capture_ns(flow, own);
    flow->peak_ns = demand_ns(flow, own, at_ns);
    flow->peak_capture_ns = at_ns;
    for (guint i = 0; i < flows->len; i++) {
        LipSyncFlow *other = g_ptr_array_index(flows, i);
        const Report *report = find_report(other, other->anchor.ssrc);

        if (other == flow || !other->anchor.clock_rate || !report || !share_a_clock(own, report) ||
            GST_CLOCK_DIFF(other->anchor.time, flow->anchor.time) > ANCHOR_LIFE_NS)
            continue;

        const gint64 asked_ns = demand_ns(other, report, at_ns), lead_ns = asked_ns - own_ns;
        /* A flow that has yet to play may still turn out quicker, but is now waited for. */
        if (!other->has_departed) {
            other->peak_ns = asked_ns;
            other->peak_capture_ns = at_ns;
        }
        if (ABS(lead_ns) <= MAX_DELAY_NS)
            wanted_ns = MAX(wanted_ns, MAX(lead_ns, flow->peak_ns - own_ns));
    }
    return wanted_ns;
}

/* A delay shrinks by no more than half of the time that passes, so time never runs backwards. */
GstClockTime lip_sync_note_departure(LipSyncFlow *flow, const LipSyncPoint *packet)
{
    g_mutex_lock(&flow->sync->lock);
    const gint64 passed_ns = MAX(GST_CLOCK_DIFF(flow->latest, packet->time), 0);
    flow->latest += passed_ns;
    flow->anchor = *packet;
    flow->has_departed = TRUE;

    const gint64 wanted_ns = passed_ns ? wanted_delay_ns(flow) : -1;
    if (wanted_ns >= 0 && ABS(wanted_ns - flow->delay_ns) >= MIN_STEP_NS)
        flow->delay_ns = MAX(wanted_ns, flow->delay_ns - passed_ns / 2);

    const GstClockTime delay = flow->delay_ns;
    g_mutex_unlock(&flow->sync->lock);
    return delay;
}

GstClockTime lip_sync_delay(LipSyncFlow *flow)
{
    g_mutex_lock(&flow->sync->lock);
    const GstClockTime delay = flow->delay_ns;
    g_mutex_unlock(&flow->sync->lock);
    return delay;
}

void lip_sync_reset(LipSyncFlow *flow)
{
    LipSync *sync = flow->sync;

    g_mutex_lock(&sync->lock);
    memset(&flow->reports, 0, sizeof(*flow) - offsetof(LipSyncFlow, reports));
    g_mutex_unlock(&sync->lock);
}
