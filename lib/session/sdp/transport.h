/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads where a media section's packets go, at what rate, and with what RTCP. */
#pragma once

#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"

#define XR_LOSS_NAME "pkt-loss-rle"
#define XR_RESIDUE_NAME "post-repair-loss-rle"

/* On failure the port stays 0. */
gboolean read_endpoint(McfecEndpoint *e, const GstSDPMessage *message, const Section *session,
                       const Section *media, GError **error);

/* Returns -1 if there is no b= line of this type. */
gint64 find_bandwidth(const GArray *bandwidths, const gchar *type);

/* The bit/s of b=TIAS (RFC 3890), or else of b=AS, or 0. The second is 0 too if that is more than
 * can be believed of media. */
guint read_bitrate(const GArray *bandwidths);
guint read_media_bitrate(const GArray *bandwidths);

/* Where the RTCP of the flow at this endpoint goes. On failure it has none. */
gboolean read_rtcp(McfecRtcp *rtcp, const McfecEndpoint *flow, const GstSDPMessage *message,
                   const Section *session, const Section *media, GError **error);
