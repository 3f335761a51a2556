/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the settings with which a real stream meets a loss target in the fewest bytes. */
#pragma once

#include "sim/plan/candidates.h"
#include "sim/plan/forecast.h"

/* It holds the fades, so that several plans can meet the same. */
typedef struct stream_planner {
    stream_request request; /* free to change between plans, but for the channel */
    fade_set choosing;
} stream_planner;

/* Returns false if memory is short. Close it either way. */
bool stream_planner_open(stream_planner *p, const stream_request *request);
void stream_planner_close(stream_planner *p);

/* If the target is not reached, it is the nearest. */
typedef struct stream_plan {
    bool reached;
    size_t cut; /* which of the streams */
    mcfec_sender_config sender;
    int permille; /* its code rate, or 0 if it fills the bearer */
    forecast forecast;
} stream_plan;

/* The streams are the same media, cut into packets in different ways. This is by the model alone.
 */
stream_plan stream_planner_choose(const stream_planner *p, const stream *cuts, size_t count);

/* The same for the least loss, within so many bit/s on the air. */
stream_plan stream_planner_spend(const stream_planner *p, const stream *cuts, size_t count,
                                 double air_bitrate);

/* Checks a choice on other fades, and with the real codec. Adds repair until that passes. */
void stream_planner_confirm(const stream_planner *p, const stream *s, stream_plan *plan);
