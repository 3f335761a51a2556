/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plans for a stream whose packets are given, and for a video that is yet to be encoded. */
#pragma once

#include "plan/options.h"

gboolean stream_plan_for_packets(const PlanOptions *o, const stream *s, GError **error);
gboolean stream_plan_for_video(const PlanOptions *o, GError **error);
