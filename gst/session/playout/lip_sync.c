/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/lip_sync.h"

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
    /* Flows leave their jitterbuffers at different times, so a quick fall in the delay would reach
     * them at different places in the media. It falls by this fraction of the time that passes. */
    FALL_DIVISOR = 100,
};

typedef struct Report {
    gboolean is_set;
    guint32 ssrc, rtp_time;
    gint64 capture_ns;
    guint cname_hash; /* or 0 */
} Report;

struct Lane {
    Aligner *aligner;
    Report reports[REPORTS];
    guint next_report;
    Anchor anchor;         /* with a clock rate of 0, there is none */
    gboolean has_departed; /* the anchor is from behind the jitterbuffer */
    GstClockTime latest;
    gint64 peak_ns, peak_capture_ns; /* its longest recent transit time, and of which packet */
    gint64 delay_ns;
};

struct Aligner {
    GMutex lock;
    GPtrArray *lanes;
};

Aligner *aligner_new(void)
{
    Aligner *aligner = g_new(Aligner, 1);

    g_mutex_init(&aligner->lock);
    aligner->lanes = g_ptr_array_new_with_free_func(g_free);
    return aligner;
}

void aligner_free(Aligner *aligner)
{
    g_mutex_clear(&aligner->lock);
    g_ptr_array_unref(aligner->lanes);
    g_free(aligner);
}

Lane *aligner_add_lane(Aligner *aligner)
{
    Lane *lane = g_new0(Lane, 1);

    lane->aligner = aligner;
    g_ptr_array_add(aligner->lanes, lane);
    return lane;
}

static Report *find_report(Lane *lane, guint32 ssrc)
{
    for (Report *report = lane->reports; report < lane->reports + REPORTS; report++)
        if (report->is_set && report->ssrc == ssrc)
            return report;
    return NULL;
}

void lane_note_report(Lane *lane, guint32 ssrc, guint64 ntp_time, guint32 rtp_time,
                      const gchar *cname)
{
    /* RFC 3550 clause 6.4.1: a sender with no clock may give 0. */
    if (!ntp_time)
        return;
    g_mutex_lock(&lane->aligner->lock);
    Report *report = find_report(lane, ssrc);
    if (!report)
        report = &lane->reports[lane->next_report++ % REPORTS];
    *report = (Report){ .is_set = TRUE,
                        .ssrc = ssrc,
                        .rtp_time = rtp_time,
                        .capture_ns = (gint64)gst_util_uint64_scale(ntp_time, GST_SECOND,
                                                                    G_GUINT64_CONSTANT(1) << 32),
                        .cname_hash = cname ? g_str_hash(cname) : 0 };
    g_mutex_unlock(&lane->aligner->lock);
}

/* When the packet of this RTP time would have been where the anchor was. */
static gint64 time_of(const Anchor *anchor, guint32 rtp_time)
{
    return (gint64)anchor->time +
           (gint32)(rtp_time - anchor->rtp_time) * (gint64)GST_SECOND / anchor->clock_rate;
}

/* The quickest packet shows the transit time best. */
void lane_note_arrival(Lane *lane, const Anchor *packet)
{
    g_mutex_lock(&lane->aligner->lock);
    if (!lane->has_departed && (!lane->anchor.clock_rate || packet->ssrc != lane->anchor.ssrc ||
                                (gint64)packet->time < time_of(&lane->anchor, packet->rtp_time)))
        lane->anchor = *packet;
    g_mutex_unlock(&lane->aligner->lock);
}

static gint64 transit_ns(const Lane *lane, const Report *report)
{
    return time_of(&lane->anchor, report->rtp_time) - report->capture_ns;
}

static gint64 capture_ns(const Lane *lane, const Report *report)
{
    return (gint64)lane->anchor.time - transit_ns(lane, report);
}

/* The transit time that a flow asks of what was captured at this time. */
static gint64 demand_ns(const Lane *lane, const Report *report, gint64 at_ns)
{
    const gint64 now_ns = transit_ns(lane, report);
    const gint64 fallen_ns = lane->peak_ns - MAX(at_ns - lane->peak_capture_ns, 0) / FALL_DIVISOR;

    return fallen_ns > now_ns && fallen_ns - now_ns <= MAX_PEAK_NS ? fallen_ns : now_ns;
}

static gboolean share_a_clock(const Report *a, const Report *b)
{
    return !a->cname_hash || !b->cname_hash || a->cname_hash == b->cname_hash;
}

/* Returns -1 if there is no flow to go by. */
static gint64 wanted_delay_ns(Lane *lane)
{
    const GPtrArray *lanes = lane->aligner->lanes;
    const Report *own = find_report(lane, lane->anchor.ssrc);
    gint64 wanted_ns = -1;

    if (!own)
        return -1;

    const gint64 own_ns = transit_ns(lane, own), at_ns = capture_ns(lane, own);
    lane->peak_ns = demand_ns(lane, own, at_ns);
    lane->peak_capture_ns = at_ns;
    for (guint i = 0; i < lanes->len; i++) {
        Lane *other = g_ptr_array_index(lanes, i);
        const Report *report = find_report(other, other->anchor.ssrc);

        if (other == lane || !other->anchor.clock_rate || !report || !share_a_clock(own, report) ||
            GST_CLOCK_DIFF(other->anchor.time, lane->anchor.time) > ANCHOR_LIFE_NS)
            continue;

        const gint64 lead_ns = demand_ns(other, report, at_ns) - own_ns;
        if (ABS(lead_ns) <= MAX_DELAY_NS)
            wanted_ns = MAX(wanted_ns, MAX(lead_ns, lane->peak_ns - own_ns));
    }
    return wanted_ns;
}

/* A delay shrinks by no more than half of the time that passes, so time never runs backwards. */
GstClockTime lane_note_departure(Lane *lane, const Anchor *packet)
{
    g_mutex_lock(&lane->aligner->lock);
    const gint64 passed_ns = MAX(GST_CLOCK_DIFF(lane->latest, packet->time), 0);
    lane->latest += passed_ns;
    lane->anchor = *packet;
    lane->has_departed = TRUE;

    const gint64 wanted_ns = passed_ns ? wanted_delay_ns(lane) : -1;
    if (wanted_ns >= 0 && ABS(wanted_ns - lane->delay_ns) >= MIN_STEP_NS)
        lane->delay_ns = MAX(wanted_ns, lane->delay_ns - passed_ns / 2);

    const GstClockTime delay = lane->delay_ns;
    g_mutex_unlock(&lane->aligner->lock);
    return delay;
}

GstClockTime lane_delay(Lane *lane)
{
    g_mutex_lock(&lane->aligner->lock);
    const GstClockTime delay = lane->delay_ns;
    g_mutex_unlock(&lane->aligner->lock);
    return delay;
}

void lane_reset(Lane *lane)
{
    Aligner *aligner = lane->aligner;

    g_mutex_lock(&aligner->lock);
    *lane = (Lane){ .aligner = aligner };
    g_mutex_unlock(&aligner->lock);
}
