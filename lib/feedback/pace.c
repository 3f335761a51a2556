/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/pace.h"

#include <math.h>

#define MAX_GROUP 1e6
#define SMOOTHING_S 8.0
#define ENOUGH_LISTED 500
/* Past the bit rate, and some for chance, a crowd is joining. By the time that it hears of the
 * estimate it will have grown, so that is not smoothed but runs ahead. */
#define CHANCE_DEVIATIONS 3
#define SURGE_LEAD 2.5

void pace_count(pace *p, size_t rtcp_bytes)
{
    const double bytes = (double)(rtcp_bytes + MCFEC_IP_UDP_BYTES);

    p->reports++;
    p->bytes += bytes;
    p->report_bytes =
        p->report_bytes > 0 ? p->report_bytes + (bytes - p->report_bytes) / 16 : bytes;
}

void pace_advance(pace *p, int64_t now_ns)
{
    const double seconds = (double)(now_ns - p->since_ns) / SECOND_NS;

    if (seconds < 1)
        return;

    const double allowed_bytes = seconds * (double)p->bitrate / 8;
    const double seen = p->reports / seconds * report_interval_s(pace_summary(p), p->bitrate);
    const double weight = fmin(seconds / SMOOTHING_S, 1);
    const bool surges =
        p->bytes > allowed_bytes + CHANCE_DEVIATIONS * sqrt(allowed_bytes * p->report_bytes);
    p->group = fmin(surges ? SURGE_LEAD * seen : p->group + weight * (seen - p->group), MAX_GROUP);
    p->since_ns = now_ns;
    p->reports = p->bytes = 0;
}

group_summary pace_summary(const pace *p)
{
    return (group_summary){ (uint32_t)lround(p->group),
                            (uint16_t)fmin(round(p->report_bytes), UINT16_MAX) };
}

bool pace_is_flooded(const pace *p, size_t listed, int64_t life_ns)
{
    const double lives =
        report_interval_s(pace_summary(p), p->bitrate) * SECOND_NS / (double)life_ns;

    return lives > 0.25 && (double)listed < fmin(p->group / fmax(lives, 1) / 2, ENOUGH_LISTED);
}
