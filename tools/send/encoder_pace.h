/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a video encoder to real time. */
#pragma once

#include "common/pipeline/input.h"
#include "common/pipeline/picture.h"

/* Whether x265 needs its fastest preset on this machine. A size of 0 by 0 follows the input. */
gboolean encoder_pace_needs_haste(PictureSize size, double fps);

/* Warns once if the encoder takes longer over its frames than they last. */
void encoder_pace_watch(GstElement *encoder);
