/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plan for a real stream, as it is printed. */
#pragma once

#include "plan/options.h"
#include "sim/plan/stream_planner.h"

typedef struct PlanOutput {
    const stream_request *request;
    stream_plan plan;
    const stream *stream;
    /* For a video, and else NULL */
    const ClipRecipe *recipe;
    const Clip *clip;
} PlanOutput;

/* Fails if the target is not reached. */
gboolean plan_output_print(const PlanOutput *a, gboolean json, GError **error);
