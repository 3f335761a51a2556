/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plans for a stream whose packets are given, and for a video that is yet to be encoded. */
#pragma once

#include "plan/options.h"

gboolean real_plan_stream(const PlanOptions *o, const stream *s, GError **error);
gboolean real_plan_video(const PlanOptions *o, GError **error);
