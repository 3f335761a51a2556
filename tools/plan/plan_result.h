/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plan for a real stream, with what it was made for. */
#pragma once

#include "plan/options.h"
#include "sim/plan/stream_planner.h"

typedef struct PlanResult {
    const PlanOptions *options;
    const stream_request *request;
    stream_plan plan;
    const stream *stream;
    /* For a video, and else NULL */
    const ClipRecipe *recipe;
    const Clip *clip;
} PlanResult;
