/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rtp_receiver.h"

#include "frame/defaults.h"
#include "frame/receive/rtp_recovery.h"

#include <stdlib.h>

typedef struct rtp_receiver {
    receiver_core base;
    ledger ledger;
    const mender_ops *ops;
    mender *mender;
} rtp_receiver;

static bool init(receiver_core *base)
{
    rtp_receiver *r = (rtp_receiver *)base;

    ledger_init(&r->ledger, base);
    r->ops = scheme_is_sliding(base->config.scheme) ? &map_mender_ops : &sequenced_mender_ops;
    r->mender = calloc(1, r->ops->instance_bytes);
    if (!r->mender)
        return false;
    *r->mender = (mender){ base, &r->ledger };
    return r->ops->init(r->mender);
}

static void release(receiver_core *base)
{
    rtp_receiver *r = (rtp_receiver *)base;

    if (r->mender)
        r->ops->release(r->mender);
    free(r->mender);
    ledger_release(&r->ledger);
}

static bool open_receiver(mcfec_receiver *receiver, const mcfec_receiver_config *config)
{
    /* The ledger takes the place of a scheme's history. */
    static const receiver_ops ops = {
        .instance_bytes = sizeof(rtp_receiver), .unit = 1, .init = init, .release = release
    };

    receiver->core = receiver_core_new(&ops, config);
    return receiver->core != NULL;
}

static mcfec_status push_source(mcfec_receiver *receiver, const mcfec_packet *packet)
{
    rtp_receiver *r = (rtp_receiver *)receiver->core;

    if (!rtp_is_packet(packet->data, packet->bytes)) {
        r->base.stats.unprotected++;
        return delivery_add_stray(&r->base.queue, packet);
    }

    const mcfec_status status = ledger_receive(&r->ledger, packet);
    if (r->ops->add_source && status != MCFEC_DUPLICATE)
        r->ops->add_source(r->mender, packet);
    return status;
}

static mcfec_status push_repair(mcfec_receiver *receiver, const mcfec_packet *packet)
{
    const rtp_receiver *r = (rtp_receiver *)receiver->core;

    return r->ops->add_repair(r->mender, packet);
}

static bool pull(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet)
{
    return ledger_pull(&((rtp_receiver *)receiver->core)->ledger, now_ns, packet);
}

static int64_t next_ns(const mcfec_receiver *receiver)
{
    return ledger_next_ns(&((rtp_receiver *)receiver->core)->ledger);
}

static void flush(mcfec_receiver *receiver)
{
    rtp_receiver *r = (rtp_receiver *)receiver->core;

    ledger_flush(&r->ledger);
    r->ops->flush(r->mender);
    r->base.now_ns = 0;
    r->base.faults = 0;
}

const framing_ops rtp_framing_ops = {
    .instance_bytes = sizeof(mcfec_receiver),
    .open = open_receiver,
    .push_source = push_source,
    .push_repair = push_repair,
    .pull = pull,
    .next_ns = next_ns,
    .flush = flush,
};
