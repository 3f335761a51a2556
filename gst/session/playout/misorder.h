/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps rtpjitterbuffer from dropping recovered packets as too old.
 *
 * It allows as many packets of misorder as its mean packet rate gives in max-misorder-time. At a
 * stream's start, or inside a key frame, that is far too few. But to allow more for good would hide
 * a sender that starts over, so more is allowed only for packets within the repair window. */
#pragma once

#include <gst/gst.h>

/* Watches the jitterbuffer's sink pad, for as long as that lasts. */
void misorder_watch(GstElement *jitterbuffer, guint window_ms);
