/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a video encoder to real time. */
#pragma once

#include <gst/gst.h>

/* Gives x265 a preset that suits the picture's size and the machine's cores. Warns once if any
 * encoder takes longer over its frames than they last. */
void encoder_pace_watch(GstElement *encoder);
