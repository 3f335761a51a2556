/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plans FEC for a video by encoding it, and finds the highest bit rate that a bearer can carry. */
#pragma once

#include "common/pipeline/packetizations.h"
#include "sim/plan/stream_planner.h"

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(stream_planner, stream_planner_close)

typedef struct VideoSearch {
    ClipRecipe recipe;
    Packing packing;
    Packetizations cuts; /* of the latest encoding */
    stream_planner planner;
    stream_plan plan;
} VideoSearch;

/* Unless the recipe has a duration, it looks at up to the first two minutes. */
VideoSearch video_search_new(const ClipRecipe *recipe, Packing packing);
void video_search_clear(VideoSearch *s);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(VideoSearch, video_search_clear)

/* Makes the cuts, at the recipe's bit rate. */
gboolean video_search_encode(VideoSearch *s, double most_seconds, GError **error);

/* Sets the recipe's bit rate, and a plan in which repair has the rest of the bearer. */
gboolean video_search_fill_bearer(VideoSearch *s, const stream_request *request, GError **error);

/* What any stream needs for a plan. The advice ends the message. */
gboolean stream_check_length(const stream *s, const char *advice, GError **error);
gboolean stream_check_fits(const stream *s, guint64 bitrate, GError **error);
