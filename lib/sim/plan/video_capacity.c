/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/video_capacity.h"

#define LEAST_SCALE 0.0625
#define MOST_SCALE 4.0
#define PRECISION 1.015

static bool fits(const stream_planner *p, const stream *video, double scale, size_t mtu_bytes)
{
    stream cut = stream_recut(video, scale, mtu_bytes);
    const bool reached = stream_planner_choose(p, &cut, 1).reached;

    stream_release(&cut);
    return reached;
}

double video_capacity_of(const stream_planner *p, const stream *video, size_t mtu_bytes)
{
    const double full = (double)p->request.channel.bitrate / stream_bitrate(video);
    double low = LEAST_SCALE, high = fmin(MOST_SCALE, 1.1 * full);

    while (high > PRECISION * low) {
        const double middle = sqrt(low * high);

        *(fits(p, video, middle, mtu_bytes) ? &low : &high) = middle;
    }
    return low > LEAST_SCALE ? low : 0;
}
