/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The streams of a receiver with no trailers: one for each SSRC of each flow. */
#pragma once

#include "frame/receive/stream.h"
#include "util/rtp.h"

typedef struct rtp_streams {
    mcfec_receiver *receiver;
    buffer list; /* of pointers, the latest heard first */
    size_t count;
    int64_t review_ns; /* when to count losses and forget silent streams next */
} rtp_streams;

/* Forgets every stream. Packets that waited can be pulled at once. */
void rtp_streams_flush(rtp_streams *all);
void rtp_streams_release(rtp_streams *all);

/* Finds or makes the stream of an RTP packet, and puts it first. Returns NULL if memory is short.
 */
stream *rtp_streams_obtain(rtp_streams *all, const mcfec_packet *packet);

int64_t rtp_streams_next_ns(const rtp_streams *all);
bool rtp_streams_pull(rtp_streams *all, int64_t now_ns, mcfec_packet *packet);

static inline stream *rtp_streams_at(const rtp_streams *all, size_t index)
{
    return ((stream **)all->list.data)[index];
}

static inline extent rtp_stream_place(const stream *s, uint16_t sequence)
{
    const int64_t place = unwrap(sequence, 16, restart_detector_near(&s->detector));

    return (extent){ place, place + 1 };
}
