/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a sender has sent lately, by SSRC. */
#pragma once

#include "util/util.h"

enum {
    TRAFFIC_STREAMS = 16
};

typedef struct sent_stream {
    uint32_t ssrc;
    uint16_t next; /* sequence number */
    int64_t latest_ns;
    double packets, bytes, seconds; /* of which older ones count for less */
} sent_stream;

/* It starts out zero. A further stream is listed only in the place of one that has paused. */
typedef struct traffic {
    sent_stream all; /* and what is not RTP */
    sent_stream streams[TRAFFIC_STREAMS];
    int64_t span_start_ns;
    double span_bytes, last_span_bitrate;
} traffic;

void traffic_add(traffic *t, const uint8_t *packet, size_t bytes, int64_t now_ns);

/* Or NULL. */
const sent_stream *traffic_find(const traffic *t, uint32_t ssrc);

/* While it flows. */
double traffic_packet_rate(const sent_stream *s);

/* With IP and UDP headers, or 0 in a pause. */
double traffic_bitrate(const traffic *t, int64_t now_ns);

/* That is a mean of some seconds. This is higher just after a key frame, or as a scene gets busy.
 */
double traffic_peak_bitrate(const traffic *t, int64_t now_ns);
