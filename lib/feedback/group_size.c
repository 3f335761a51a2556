/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/group_size.h"

#include <math.h>

#define MAX_GROUP 1e6
#define SMOOTHING_S 8.0
#define ENOUGH_LISTED 500
/* Past the bit rate, and some for chance, a crowd is joining. By the time that it hears of the
 * estimate it will have grown, so that is not smoothed but runs ahead. */
#define CHANCE_DEVIATIONS 4.0
#define SURGE_LEAD 2.5
#define NEWS_NS (2 * SECOND_NS)

void group_size_count(group_size *p, size_t rtcp_bytes)
{
    const double bytes = (double)(rtcp_bytes + MCFEC_IP_UDP_BYTES);

    p->reports++;
    p->bytes += bytes;
    p->report_bytes =
        p->report_bytes > 0 ? p->report_bytes + (bytes - p->report_bytes) / 16 : bytes;
}

/* Reports come singly, so where few are due their count has the longer tail of Poisson's law. */
static double most_by_chance(const group_size *p, double mean_bytes)
{
    return mean_bytes + CHANCE_DEVIATIONS * sqrt(mean_bytes * p->report_bytes) +
           CHANCE_DEVIATIONS * CHANCE_DEVIATIONS / 6 * p->report_bytes;
}

static void estimate(group_size *p, double seconds, int64_t now_ns)
{
    const double allowed_bytes = seconds * (double)p->bitrate / 8;
    const bool has_heard = now_ns - p->surged_ns >= NEWS_NS; /* of the last surge */

    if (has_heard || p->heard_interval_s == 0)
        p->heard_interval_s = report_interval_s(group_size_summary(p), p->bitrate);

    const double seen = p->reports / seconds * p->heard_interval_s;
    if (p->bytes > most_by_chance(p, allowed_bytes)) {
        p->group = fmin(fmax(p->group, SURGE_LEAD * seen), MAX_GROUP);
        if (has_heard)
            p->surged_ns = now_ns;
    } else if (has_heard) {
        p->group = fmin(p->group + seconds / SMOOTHING_S * (seen - p->group), MAX_GROUP);
    }
}

void group_size_advance(group_size *p, int64_t now_ns, bool has_media)
{
    const double seconds = (double)(now_ns - p->since_ns) / SECOND_NS;

    if (seconds < 1)
        return;
    if (has_media && seconds < SMOOTHING_S / 2)
        estimate(p, seconds, now_ns);
    p->since_ns = now_ns;
    p->reports = p->bytes = 0;
}

group_summary group_size_summary(const group_size *p)
{
    return (group_summary){ (uint32_t)lround(p->group),
                            (uint16_t)fmin(round(p->report_bytes), UINT16_MAX) };
}

bool group_size_is_flooded(const group_size *p, size_t listed, int64_t life_ns)
{
    const double lives =
        report_interval_s(group_size_summary(p), p->bitrate) * SECOND_NS / (double)life_ns;

    return lives > 0.25 && (double)listed < fmin(p->group / fmax(lives, 1) / 2, ENOUGH_LISTED);
}
