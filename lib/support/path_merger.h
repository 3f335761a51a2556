/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a packet of a duplicated RTP stream the same on both its paths. RFC 7198 keeps their
 * sequence numbers and timestamps equal, but lets their SSRCs and payload types differ. */
#pragma once

#include <mcfec/session.h>

enum {
    PATH_MAX_STREAMS = 8
};

/* One SSRC on one path, as of its latest packet */
typedef struct PathStream {
    guint64 heard; /* by the merger's count of packets, or 0 if the slot is free */
    guint32 ssrc, merged_ssrc, timestamp;
    guint16 sequence;
} PathStream;

typedef struct PathMerger {
    PathStream streams[2][PATH_MAX_STREAMS];
    guint64 packets;
    gboolean has_equal_ssrcs;
    gint8 type_offsets[128]; /* from each of the copy's payload types to the original's */
} PathMerger;

void path_merger_match_types(PathMerger *m, const McfecSourceFlow *copy);

/* Rewrites the header of an RTP packet. */
void path_merger_take(PathMerger *m, gboolean is_copy, guint8 *rtp);

/* Rewrites the senders' SSRCs in a compound RTCP packet. */
void path_merger_take_rtcp(PathMerger *m, gboolean is_copy, guint8 *rtcp, gsize bytes);
