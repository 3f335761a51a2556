/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Draws the demo's frame: the two pictures under their labels, and a strip about the radio. */
#pragma once

#include "demo/controls.h"
#include "demo/playout.h"

typedef struct Dashboard Dashboard;

/* For pictures of this format, in frames of at most `largest` and at this rate. */
Dashboard *dashboard_new(const GstVideoInfo *picture, PictureSize largest, gint fps_n, gint fps_d,
                         gboolean shows_keys);
void dashboard_free(Dashboard *d);

const GstVideoInfo *dashboard_format(const Dashboard *d);

/* Call it once in each frame's time, unless the demo is paused. */
void dashboard_record(Dashboard *d, const LinkCounts *counts, gboolean is_blocked,
                      const Playout *playout);

/* `now_ns` is the sender's time, which the playout's lags. */
GstBuffer *dashboard_draw(Dashboard *d, const Controls *controls, const Playout *playout,
                          gint64 now_ns, guint64 frame);
