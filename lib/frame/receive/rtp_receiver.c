/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver of packets with no trailers. Each SSRC is a stream, and repair names its packets. */
#include "frame/receive/rtp_receiver.h"

#include "frame/defaults.h"
#include "frame/receive/rtp_recovery.h"
#include "util/rtcp.h"

#include <stdlib.h>

typedef struct rtp_receiver {
    mcfec_receiver base;
    rtp_streams streams;
    rtp_packet_store store;
    const rtp_recovery_ops *ops;
    rtp_recovery *recovery;
} rtp_receiver;

static bool init(mcfec_receiver *base)
{
    rtp_receiver *r = (rtp_receiver *)base;

    r->streams.receiver = base;
    rtp_packet_store_init(&r->store, base);
    r->ops =
        scheme_is_sliding(base->config.scheme) ? &esi_table_recovery_ops : &sequenced_recovery_ops;
    r->recovery = calloc(1, r->ops->instance_bytes);
    if (!r->recovery)
        return false;
    *r->recovery = (rtp_recovery){ .receiver = base, .streams = &r->streams, .store = &r->store };
    return r->ops->init(r->recovery);
}

static void release(mcfec_receiver *base)
{
    rtp_receiver *r = (rtp_receiver *)base;

    if (r->recovery)
        r->ops->release(r->recovery);
    free(r->recovery);
    rtp_packet_store_release(&r->store);
    rtp_streams_release(&r->streams);
}

/* Beside a second path's packets comes its repair, which may have an earlier sender's numbers. A
 * stream that has seen the sender change knows best which those are. */
static void show_duplicate(const mcfec_receiver *r, const stream *s, const arrival *a)
{
    const fingerprints *f = &r->delivered;

    if (r->detector && r->now_ns - s->detector.changed_ns > f->kept_ms * MCFEC_MS)
        restart_detector_add_duplicate(r->detector, a->place,
                                       fingerprint_time_ns(f, fingerprint_at(f, a->index)), false,
                                       r->now_ns);
}

static mcfec_status push_source(mcfec_receiver *base, const mcfec_packet *packet)
{
    rtp_receiver *r = (rtp_receiver *)base;

    if (!rtp_is_packet(packet->data, packet->bytes)) {
        /* An in-band sender wraps all else, though RTCP may share its port. */
        if (base->config.framing == MCFEC_FRAMING_INBAND && base->stats.repair &&
            !(packet->bytes >= RTCP_LEAST_BYTES && rtcp_has_header(packet->data)))
            return MCFEC_INVALID;
        base->stats.unprotected++;
        return delivery_add_stray(&base->queue, packet);
    }

    stream *s = rtp_streams_obtain(&r->streams, packet);
    if (!s)
        return MCFEC_NO_MEMORY;

    arrival a = stream_identify(s, packet, rtp_stream_place(s, rtp_sequence(packet->data)));
    stream_judge(s, &a);
    r->recovery->source_restarts += a.verdict == VERDICT_RESTART;
    rtp_recovery_count_restarts(r->recovery);
    if (a.is_duplicate)
        show_duplicate(base, s, &a);
    base->stats.code_mismatches += a.corrects && !a.is_duplicate;

    const mcfec_status status = stream_deliver(s, &a);
    /* Repair finds a packet by its number, so it can use one that has merely jumped. */
    if (a.verdict >= VERDICT_FITS ||
        (a.verdict == VERDICT_STRAY && !restart_detector_is_near(&s->detector, a.place.first))) {
        rtp_packet_store_add(&r->store, &a);
        if (r->ops->add_source)
            r->ops->add_source(r->recovery, packet);
    }
    return status;
}

static mcfec_status push_repair(mcfec_receiver *base, const mcfec_packet *packet)
{
    const rtp_receiver *r = (rtp_receiver *)base;

    return r->ops->add_repair(r->recovery, packet);
}

static bool pull(mcfec_receiver *base, int64_t now_ns, mcfec_packet *packet)
{
    return rtp_streams_pull(&((rtp_receiver *)base)->streams, now_ns, packet);
}

static int64_t next_ns(const mcfec_receiver *base)
{
    return rtp_streams_next_ns(&((const rtp_receiver *)base)->streams);
}

static void flush(mcfec_receiver *base)
{
    rtp_receiver *r = (rtp_receiver *)base;

    rtp_streams_flush(&r->streams);
    rtp_packet_store_flush(&r->store);
    r->ops->flush(r->recovery);
}

/* A packet's own header says where it belongs. */
static void recover(mcfec_receiver *base, const mcfec_packet *packet, extent place)
{
    if (base->detector && restart_detector_is_in_doubt(base->detector, base->now_ns))
        return;
    if (!rtp_is_packet(packet->data, packet->bytes)) {
        base->stats.invalid++;
        return;
    }

    stream *s = rtp_streams_obtain(&((rtp_receiver *)base)->streams, packet);
    if (!s)
        return;
    place = rtp_stream_place(s, rtp_sequence(packet->data));
    if (!s->detector.is_started)
        stream_follow(
            s, restart_detector_judge_source(&s->detector, place, (evidence){ 0 }, base->now_ns));
    stream_recover(s, packet, place);
}

const framing_ops rtp_framing_ops = {
    .instance_bytes = sizeof(rtp_receiver),
    .init = init,
    .release = release,
    .push_source = push_source,
    .push_repair = push_repair,
    .pull = pull,
    .next_ns = next_ns,
    .flush = flush,
    .recover = recover,
};
