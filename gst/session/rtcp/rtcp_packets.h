/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What both ends need to read and write compound RTCP packets (RFC 3550 clause 6). */
#pragma once

#include <gst/rtp/gstrtcpbuffer.h>

enum {
    /* Room for all that we write with gstreamer-rtp */
    RTCP_ROOM_BYTES = 256
};

/* Maps it for reading, unless it is malformed. */
gboolean rtcp_map_if_valid(GstBuffer *buffer, GstRTCPBuffer *compound);

/* Ends a compound packet that has its report: adds the CNAME and, if asked, a BYE, and unmaps it.
 */
void rtcp_finish(GstRTCPBuffer *compound, guint32 ssrc, const gchar *cname, gboolean says_bye);

/* From half to one and a half times the interval, so that reports do not fall into step. */
GstClockTime rtcp_randomize(GstClockTime interval);
