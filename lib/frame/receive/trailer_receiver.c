/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver of packets with trailers. All its flows are one stream, numbered as its repair is. */
#include "frame/receive/trailer_receiver.h"

#include "frame/defaults.h"
#include "frame/receive/stream.h"
#include "frame/receive/trailer_recovery.h"
#include "frame/wire/adui.h"
#include "frame/wire/block_id.h"

#include <stdlib.h>

enum {
    FLOWS = UINT8_MAX + 1,
    NO_FLOW = -1,
};

typedef struct trailer_receiver {
    mcfec_receiver base;
    stream stream;
    const trailer_recovery_ops *ops;
    trailer_recovery *recovery;
    int64_t forgotten_ns; /* the recovery has no symbols from before this */
    size_t last_source_bytes;
    int last_flow;              /* of the latest packet that fitted, or NO_FLOW */
    int64_t flow_places[FLOWS]; /* where the latest of each began */
} trailer_receiver;

static const trailer_recovery_ops *ops_of(mcfec_scheme scheme)
{
    if (scheme == MCFEC_REED_SOLOMON)
        return &rs_recovery_ops;
    return scheme_is_raptor(scheme) ? &raptor_recovery_ops : &rlc_recovery_ops;
}

size_t mcfec_trailer_bytes(mcfec_scheme scheme)
{
    return ops_of(scheme)->trailer_bytes;
}

static bool init(mcfec_receiver *base)
{
    trailer_receiver *r = (trailer_receiver *)base;

    r->ops = ops_of(base->config.scheme);
    stream_init(&r->stream, base, &r->ops->numbering, &base->queue);
    base->detector = &r->stream.detector;
    base->trailer_bytes = r->ops->trailer_bytes;
    r->recovery = calloc(1, r->ops->instance_bytes);
    if (!r->recovery)
        return false;
    r->recovery->receiver = base;
    return r->ops->init(r->recovery);
}

static void release(mcfec_receiver *base)
{
    trailer_receiver *r = (trailer_receiver *)base;

    if (r->recovery)
        r->ops->release(r->recovery);
    free(r->recovery);
    stream_release(&r->stream);
}

/* Before the recovery is given a packet with this verdict, it forgets what may not go with that. */
static void prepare_recovery(trailer_receiver *r, verdict v, int64_t place)
{
    const restart_detector *d = &r->stream.detector;

    r->base.stats.restarts += v == VERDICT_RESTART;
    if (v >= VERDICT_FIRST) {
        r->ops->reset(r->recovery, place);
        r->forgotten_ns = r->base.now_ns;
        r->base.faults = 0;
        r->last_flow = NO_FLOW;
        for (int flow = 0; flow < FLOWS; flow++)
            r->flow_places[flow] = INT64_MIN;
    }
    if (r->forgotten_ns < d->usable_from_ns && !restart_detector_is_in_doubt(d, r->base.now_ns)) {
        r->ops->forget(r->recovery, d->usable_from_ns);
        r->forgotten_ns = d->usable_from_ns;
    }
}

static mcfec_status push_source(mcfec_receiver *base, const mcfec_packet *packet)
{
    trailer_receiver *r = (trailer_receiver *)base;
    restart_detector *d = &r->stream.detector;
    extent place;

    if (!r->ops->place_source(r->recovery, packet, restart_detector_near(d), &place))
        return MCFEC_INVALID;

    arrival a = stream_identify(&r->stream, packet, place);
    if (!a.is_duplicate && d->is_started) {
        base->has_several_flows |= r->last_flow != NO_FLOW && packet->flow != r->last_flow;
        a.evidence.changes_flow =
            packet->flow != r->last_flow && place.first > r->flow_places[packet->flow];
        /* Next to a stray, an overlap is more likely to come of a restart. */
        if (!restart_detector_expects_stray(d, place.first, base->now_ns))
            r->ops->fit_source(r->recovery, packet, &a.place);
        a.evidence.conflicts |= r->ops->conflicts(r->recovery, packet, a.place);
    }
    stream_judge(&r->stream, &a);
    if (a.verdict < VERDICT_FITS)
        return stream_deliver(&r->stream, &a);
    prepare_recovery(r, a.verdict, place.first);
    /* Its symbols may have been counted at a size that is now forgotten. */
    if (a.verdict >= VERDICT_FIRST) {
        r->ops->place_source(r->recovery, packet, place.first, &a.place);
        d->last = a.place;
    }

    const mcfec_status status = stream_deliver(&r->stream, &a);
    r->last_source_bytes = packet->bytes;
    r->last_flow = packet->flow;
    r->flow_places[packet->flow] = place.first;
    r->ops->add_source(r->recovery, packet, a.place);
    base->last_source_first = place.first;
    return status;
}

static mcfec_status push_repair(mcfec_receiver *base, const mcfec_packet *packet)
{
    trailer_receiver *r = (trailer_receiver *)base;
    restart_detector *d = &r->stream.detector;
    extent place;

    /* By this a sender says that a block has no repair (3GPP TS 26.346 clause 8.2.2.5). */
    if (scheme_is_raptor(base->config.scheme) && packet->bytes == BLOCK_HEADER_BYTES)
        return MCFEC_OK;
    if (!r->ops->place_repair(r->recovery, packet, restart_detector_near(d), &place))
        return MCFEC_INVALID;
    if (receiver_repeats(base, packet))
        return MCFEC_DUPLICATE;

    const verdict v =
        restart_detector_judge_repair(d, place, receiver_evidence(base), base->now_ns);
    const mcfec_status status = receiver_count_repair(base, v);
    if (v < VERDICT_FITS)
        return status;
    stream_follow(&r->stream, v);
    prepare_recovery(r, v, place.first);
    /* A block's places are far more than its symbols, so only a window says what has been sent. */
    if (r->ops->numbering.unit == 1)
        loss_log_extend(&r->stream.losses, place.end, base->now_ns);
    return restart_detector_is_in_doubt(d, base->now_ns)
               ? status
               : r->ops->add_repair(r->recovery, packet, place);
}

static bool pull(mcfec_receiver *base, int64_t now_ns, mcfec_packet *packet)
{
    trailer_receiver *r = (trailer_receiver *)base;

    if (base->withheld_until_ns != MCFEC_NEVER && now_ns >= base->withheld_until_ns) {
        base->withheld_until_ns = MCFEC_NEVER;
        prepare_recovery(r, VERDICT_FITS, 0);
        r->ops->stop_withholding(r->recovery);
    }
    stream_count_losses(&r->stream, now_ns);
    return delivery_pull(&base->queue, now_ns, packet);
}

static int64_t next_ns(const mcfec_receiver *base)
{
    return min64(delivery_next_ns(&base->queue), base->withheld_until_ns);
}

static void flush(mcfec_receiver *base)
{
    stream_flush(&((trailer_receiver *)base)->stream);
}

static void recover(mcfec_receiver *base, const mcfec_packet *packet, extent place)
{
    if (!restart_detector_is_in_doubt(base->detector, base->now_ns))
        stream_recover(&((trailer_receiver *)base)->stream, packet, place);
}

static void skip(mcfec_receiver *base, extent place)
{
    loss_log_skip(&((trailer_receiver *)base)->stream.losses, place, base->now_ns);
    delivery_skip(&base->queue, place);
}

static void resize(mcfec_receiver *base, extent range, unsigned symbol_bytes)
{
    trailer_receiver *r = (trailer_receiver *)base;
    extent *last = &r->stream.detector.last;

    delivery_resize(&base->queue, range, symbol_bytes);
    loss_log_resize(&r->stream.losses, range, symbol_bytes);
    if (r->stream.detector.has_source && extent_has(range, last->first))
        last->end = last->first + adui_symbols(r->last_source_bytes, symbol_bytes);
}

const framing_ops trailer_framing_ops = {
    .instance_bytes = sizeof(trailer_receiver),
    .init = init,
    .release = release,
    .push_source = push_source,
    .push_repair = push_repair,
    .pull = pull,
    .next_ns = next_ns,
    .flush = flush,
    .recover = recover,
    .skip = skip,
    .resize = resize,
};
