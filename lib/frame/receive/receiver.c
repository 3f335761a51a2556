/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver's public face, which is the same for every scheme and framing. */
#include "frame/defaults.h"
#include "frame/receive/rtp_receiver.h"
#include "frame/receive/trailer_receiver.h"

#include <stdlib.h>

void mcfec_receiver_config_init(mcfec_receiver_config *config, mcfec_scheme scheme)
{
    *config = (mcfec_receiver_config){ .scheme = scheme,
                                       .symbol_bytes = default_symbol_bytes(scheme),
                                       .latency_ns = DEFAULT_LATENCY_NS };
}

const char *mcfec_receiver_config_check(const mcfec_receiver_config *config)
{
    if (!IS_ALL_ZERO(config->reserved))
        return RESERVED_FAULT;
    return check_shared(config->scheme, config->framing, config->symbol_bytes, config->latency_ns);
}

mcfec_receiver *mcfec_receiver_new(const mcfec_receiver_config *config)
{
    if (mcfec_receiver_config_check(config))
        return NULL;

    const framing_ops *framing =
        config->framing == MCFEC_FRAMING_RTP ? &rtp_framing_ops : &trailer_framing_ops;
    mcfec_receiver *receiver = calloc(1, framing->instance_bytes);
    if (!receiver || !framing->open(receiver, config)) {
        free(receiver);
        return NULL;
    }
    receiver->framing = framing;
    return receiver;
}

void mcfec_receiver_free(mcfec_receiver *receiver)
{
    if (!receiver)
        return;
    if (receiver->framing->close)
        receiver->framing->close(receiver);
    receiver_core_free(receiver->core);
    free(receiver);
}

static mcfec_status conclude(receiver_core *r, const char *kind, size_t bytes, mcfec_status status)
{
    static const char *const reasons[] = {
        [-MCFEC_INVALID] = "it is malformed",
        [-MCFEC_NO_MEMORY] = "memory is short",
        [-MCFEC_DUPLICATE] = "it has come before",
        [-MCFEC_LATE] = "its turn is past",
    };

    if (status != MCFEC_OK)
        JOURNAL(&r->log, NULL, "dropped a %s packet of %zu bytes: %s", kind, bytes,
                reasons[-status]);
    return receiver_count_drop(r, status);
}

mcfec_status mcfec_receiver_push_source(mcfec_receiver *receiver, uint8_t flow, const uint8_t *data,
                                        size_t bytes, int64_t now_ns, void *tag)
{
    receiver_core *r = receiver->core;
    const size_t trailer_bytes = r->ops->trailer_bytes;

    if (bytes < trailer_bytes || bytes - trailer_bytes > MCFEC_MAX_PACKET_BYTES)
        return conclude(r, "source", bytes, MCFEC_INVALID);

    const mcfec_packet packet = { .data = data,
                                  .bytes = bytes - trailer_bytes,
                                  .time_ns = advance_clock(&r->now_ns, now_ns),
                                  .tag = tag,
                                  .flow = flow };
    const mcfec_status status = receiver->framing->push_source(receiver, &packet);
    r->stats.received += status == MCFEC_OK;
    return conclude(r, "source", bytes, status);
}

mcfec_status mcfec_receiver_push_repair(mcfec_receiver *receiver, const uint8_t *data, size_t bytes,
                                        int64_t now_ns)
{
    receiver_core *r = receiver->core;
    const mcfec_packet packet = { .data = data,
                                  .bytes = bytes,
                                  .time_ns = advance_clock(&r->now_ns, now_ns) };

    r->stats.repair++;
    r->repair_ns = r->now_ns;
    if (bytes > UINT16_MAX)
        return conclude(r, "repair", bytes, MCFEC_INVALID);
    return conclude(r, "repair", bytes, receiver->framing->push_repair(receiver, &packet));
}

bool mcfec_receiver_pull(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet)
{
    return receiver->framing->pull(receiver, max64(now_ns, receiver->core->now_ns), packet);
}

int64_t mcfec_receiver_next_ns(const mcfec_receiver *receiver)
{
    return max64(receiver->framing->next_ns(receiver), receiver->core->now_ns);
}

void mcfec_receiver_flush(mcfec_receiver *receiver)
{

    receiver->framing->flush(receiver);
}

void mcfec_receiver_set_logger(mcfec_receiver *receiver, mcfec_logger *logger, void *cookie)
{
    journal *log = &receiver->core->log;

    log->in_step &= logger && log->logger;
    log->logger = logger;
    log->cookie = cookie;
}

const mcfec_receiver_stats *mcfec_receiver_get_stats(const mcfec_receiver *receiver)
{
    return &receiver->core->stats;
}
