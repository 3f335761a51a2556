/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The source packets of one numbering: all that have trailers, or one SSRC's that have none. Each
 * is delivered once, in order if that is asked for, and what never comes is counted. */
#pragma once

#include "frame/receive/loss_log.h"
#include "frame/receive/receiver_core.h"

typedef struct stream {
    mcfec_receiver *receiver;
    restart_detector detector;
    loss_log losses;
    delivery *queue;
    uint8_t flow; /* These three are for a stream with no trailers. */
    uint32_t ssrc;
    int64_t used_ns; /* when any packet of its SSRC last came, even a duplicate, or was recovered */
    uint32_t first_number; /* added to the stream's own, to keep them apart from other streams' */
} stream;

/* A source packet on its way through stream_identify(), stream_judge() and stream_deliver(). */
typedef struct arrival {
    const mcfec_packet *packet;
    extent place;
    uint32_t print;
    int64_t index; /* its fingerprint's, once it has one, or NO_FINGERPRINT */
    bool is_duplicate;
    bool corrects; /* another packet was recovered in its place */
    evidence evidence;
    verdict verdict;
} arrival;

void stream_init(stream *s, mcfec_receiver *receiver, const numbering *n, delivery *queue);
void stream_release(stream *s);

/* Takes up a change of the receiver's budget. */
void stream_follow_budget(stream *s);

/* Counts what is still missing, lets waiting packets go, and forgets the numbering. */
void stream_flush(stream *s);

/* Looks for the packet among those that were delivered. */
arrival stream_identify(stream *s, const mcfec_packet *packet, extent place);

/* Sets the verdict. From VERDICT_FITS on, repair may use the packet. */
void stream_judge(stream *s, arrival *a);

/* Returns as mcfec_receiver_push_source() does. */
mcfec_status stream_deliver(stream *s, arrival *a);

/* Moves the order and the count of losses as the stream's detector has just decided. */
void stream_follow(stream *s, verdict v);

/* Delivers a packet that repair has rebuilt, unless it is late, and counts it. */
void stream_recover(stream *s, const mcfec_packet *packet, extent place);

/* Counts the gaps that are a budget old by this time. */
void stream_count_losses(stream *s, int64_t now_ns);

/* The number of the packet at this place, among the receiver's fingerprints. */
static inline uint32_t stream_number(const stream *s, int64_t place)
{
    return s->first_number + numbering_wrap(s->detector.numbering, place);
}
