/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gives the two paths of a duplicated RTP stream one SSRC, so that a packet is the same on both.
 * RFC 7198 keeps their sequence numbers and timestamps equal, but lets their SSRCs differ. */
#pragma once

#include <glib.h>

/* Of the latest packet on a path */
typedef struct PathState {
    gboolean is_heard;
    guint32 ssrc, merged_ssrc, timestamp;
    guint16 sequence;
} PathState;

typedef struct PathMerger {
    PathState paths[2];
    gboolean has_equal_ssrcs;
} PathMerger;

/* Takes the header of an RTP packet, and returns the SSRC that it is to have. */
guint32 path_merger_take(PathMerger *m, gboolean is_copy, const guint8 *rtp);
