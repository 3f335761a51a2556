/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/trailer_receiver.h"

#include "frame/defaults.h"
#include "frame/receive/block_receiver.h"
#include "frame/receive/restart_detector.h"
#include "frame/receive/rlc_receiver.h"

typedef struct trailer_receiver {
    mcfec_receiver base;
    continuity stream;
} trailer_receiver;

static const receiver_ops *ops_of(mcfec_scheme scheme)
{
    if (scheme == MCFEC_REED_SOLOMON)
        return &rs_receiver_ops;
    return scheme_is_raptor(scheme) ? &raptor_receiver_ops : &rlc_receiver_ops;
}

size_t mcfec_trailer_bytes(mcfec_scheme scheme)
{
    return ops_of(scheme)->trailer_bytes;
}

static continuity *stream_of(mcfec_receiver *receiver)
{
    return &((trailer_receiver *)receiver)->stream;
}

static bool open_receiver(mcfec_receiver *receiver, const mcfec_receiver_config *config)
{
    receiver->core = receiver_core_new(ops_of(config->scheme), config);
    if (receiver->core)
        continuity_init(stream_of(receiver), receiver->core);
    return receiver->core != NULL;
}

static void close_receiver(mcfec_receiver *receiver)
{
    continuity_release(stream_of(receiver));
}

static mcfec_status push_source(mcfec_receiver *receiver, const mcfec_packet *packet)
{
    return continuity_push_source(stream_of(receiver), packet);
}

static mcfec_status push_repair(mcfec_receiver *receiver, const mcfec_packet *packet)
{
    return continuity_push_repair(stream_of(receiver), packet);
}

static bool pull(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet)
{
    receiver_core *r = receiver->core;

    if (r->withheld_until_ns != MCFEC_NEVER && now_ns >= r->withheld_until_ns) {
        r->withheld_until_ns = MCFEC_NEVER;
        r->ops->stop_withholding(r);
    }
    if (journal_is_on(&r->log))
        receiver_log_losses(r, now_ns);
    return delivery_pull(&r->queue, now_ns, packet);
}

static int64_t next_ns(const mcfec_receiver *receiver)
{
    return min64(delivery_next_ns(&receiver->core->queue), receiver->core->withheld_until_ns);
}

static void flush(mcfec_receiver *receiver)
{
    continuity_flush(stream_of(receiver));
}

const framing_ops trailer_framing_ops = {
    .instance_bytes = sizeof(trailer_receiver),
    .open = open_receiver,
    .close = close_receiver,
    .push_source = push_source,
    .push_repair = push_repair,
    .pull = pull,
    .next_ns = next_ns,
    .flush = flush,
};
