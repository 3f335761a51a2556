/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How much video a bearer can take, with repair in all the rest. */
#pragma once

#include "sim/plan/stream_planner.h"

/* How many times as large each frame could be, from 1/16 to 4, or 0 if none of those meets the
 * target. The planner's request must be one that fills the bearer. */
double video_capacity_of(const stream_planner *p, const stream *video, size_t mtu_bytes);
