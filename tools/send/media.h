/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The flows that send makes of its input: what they are, and the pipeline that feeds them. */
#pragma once

#include "common/pipeline/input.h"
#include "send/settings.h"

/* Says which streams are encoded though --copy is given, and why. */
void media_settle_copies(const SendOptions *o, Input *input);

/* If the bearer is known, sets the sizes and perhaps the code rate that suit it. */
void media_plan(SendOptions *o, const Input *input);

McfecOffer media_offer(const SendOptions *o, const Input *input);

/* It ends in an mcfecsink named session. Unless the input is the test pattern, it begins at
 * elements named video_in and audio_in. */
GstElement *media_build(const SendOptions *o, const Input *input, GError **error);

/* Gives the video what repair leaves of --max-bitrate, unless its rate is fixed. */
void media_follow_code_rate(GstElement *pipeline, const SendOptions *o, const Input *input,
                            double code_rate);

/* Of the video that send encodes, as h264_level() has it. */
guint media_h264_level(const SendOptions *o, const Input *input);
