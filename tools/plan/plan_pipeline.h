/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plan as gst-launch would have it. */
#pragma once

#include "plan/plan_result.h"

char *plan_video_line(const PlanResult *a);
char *plan_encoder_line(const mcfec_sender_config *tx);
char *plan_decoder_line(const mcfec_sender_config *tx);

/* A shell command that plays the video through the planned FEC and a simulated bearer. */
char *plan_whole_pipeline(const PlanResult *a);
