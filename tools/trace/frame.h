/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the RTP packet in a captured frame. */
#pragma once

#include "common/place.h"

typedef enum Link {
    LINK_RAW,
    LINK_BSD_LOOPBACK,
    LINK_ETHERNET,
    LINK_LINUX_COOKED,
    LINK_LINUX_COOKED_2,
    LINKS,
} Link;

typedef struct FlowName {
    Place from, to;
    guint32 ssrc;
} FlowName;

typedef struct Sighting {
    FlowName flow;
    guint16 number;
    guint8 payload_type;
    guint ip_bytes;
    guint16 udp_payload_bytes;
} Sighting;

/* The frame may be cut off anywhere after the RTP header. */
gboolean frame_find_rtp(Sighting *sighting, Link link, const guint8 *frame, gsize size);
