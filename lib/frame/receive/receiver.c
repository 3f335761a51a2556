/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver's public functions, which are the same for every scheme and framing. */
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

/* The order bounds the delay, so a packet that comes before its turn is past costs no other. */
void mcfec_receiver_config_init_inband(mcfec_receiver_config *config)
{
    mcfec_receiver_config_init(config, MCFEC_RLC_GF256);
    config->framing = MCFEC_FRAMING_INBAND;
    config->ordered = config->passes_doubtful = true;
}

const char *mcfec_receiver_config_check(const mcfec_receiver_config *config)
{
    if (!IS_ALL_ZERO(config->reserved_flags) || !IS_ALL_ZERO(config->reserved))
        return RESERVED_FAULT;
    if (config->memory_limit_bytes && (config->memory_limit_bytes < MIN_MEMORY_LIMIT_BYTES ||
                                       config->memory_limit_bytes > MAX_MEMORY_LIMIT_BYTES))
        return "the memory limit must be from 8 MiB to 256 MiB";
    return check_shared(config->scheme, config->framing, config->symbol_bytes, config->latency_ns,
                        config->repair_window_ns);
}

mcfec_receiver *mcfec_receiver_new(const mcfec_receiver_config *config)
{
    if (mcfec_receiver_config_check(config))
        return NULL;

    const int64_t budget_ns =
        max64(config->latency_ns, config->ordered ? 0 : config->repair_window_ns);
    const framing_ops *framing =
        config->framing == MCFEC_FRAMING_TRAILER ? &trailer_framing_ops : &rtp_framing_ops;
    mcfec_receiver *receiver = calloc(1, framing->instance_bytes);
    if (!receiver)
        return NULL;
    receiver->framing = framing;
    receiver->config = *config;
    receiver->stats.symbol_bytes = config->symbol_bytes;
    receiver->withheld_until_ns = MCFEC_NEVER;
    delivery_totals_init(&receiver->held, config);
    delivery_init(&receiver->queue, &receiver->held, config->ordered ? budget_ns : 0);
    fingerprints_init(&receiver->delivered);
    receiver_set_budget(receiver, budget_ns);
    receiver_forget_packets(receiver);
    if (framing->init(receiver))
        return receiver;
    mcfec_receiver_free(receiver);
    return NULL;
}

void mcfec_receiver_free(mcfec_receiver *receiver)
{
    if (!receiver)
        return;
    receiver->logger = NULL;
    receiver->framing->release(receiver);
    buffer_release(&receiver->search.clues);
    delivery_release(&receiver->queue);
    buffer_release(&receiver->held.parting);
    fingerprints_release(&receiver->delivered);
    free(receiver);
}

static int64_t advance(mcfec_receiver *receiver, int64_t now_ns)
{
    fingerprints_advance(&receiver->delivered, advance_clock(&receiver->now_ns, now_ns));
    return receiver->now_ns;
}

static mcfec_status conclude(mcfec_receiver *receiver, const char *kind, size_t bytes,
                             mcfec_status status)
{
    static const char *const reasons[] = {
        [-MCFEC_INVALID] = "it is malformed",
        [-MCFEC_NO_MEMORY] = "memory is short",
        [-MCFEC_DUPLICATE] = "it has come before",
        [-MCFEC_LATE] = "its turn is past",
    };

    if (status != MCFEC_OK)
        RECEIVER_LOG(receiver, "dropped a %s packet of %zu bytes: %s", kind, bytes,
                     reasons[-status]);
    return receiver_count_drop(receiver, status);
}

mcfec_status mcfec_receiver_push_source(mcfec_receiver *receiver, uint8_t flow, const uint8_t *data,
                                        size_t bytes, int64_t now_ns, void *tag)
{
    const size_t trailer_bytes = receiver->trailer_bytes;

    if (bytes < trailer_bytes || bytes - trailer_bytes > MCFEC_MAX_PACKET_BYTES)
        return conclude(receiver, "source", bytes, MCFEC_INVALID);

    const mcfec_packet packet = { .data = data,
                                  .bytes = bytes - trailer_bytes,
                                  .time_ns = advance(receiver, now_ns),
                                  .tag = tag,
                                  .flow = flow };
    const mcfec_status status = receiver->framing->push_source(receiver, &packet);
    receiver->stats.received += status == MCFEC_OK;
    return conclude(receiver, "source", bytes, status);
}

mcfec_status mcfec_receiver_push_repair(mcfec_receiver *receiver, const uint8_t *data, size_t bytes,
                                        int64_t now_ns)
{
    const mcfec_packet packet = { .data = data,
                                  .bytes = bytes,
                                  .time_ns = advance(receiver, now_ns) };

    receiver->stats.repair++;
    receiver->repair_ns = receiver->now_ns;
    if (bytes > UINT16_MAX)
        return conclude(receiver, "repair", bytes, MCFEC_INVALID);
    return conclude(receiver, "repair", bytes, receiver->framing->push_repair(receiver, &packet));
}

bool mcfec_receiver_pull(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet)
{
    return receiver->framing->pull(receiver, max64(now_ns, receiver->now_ns), packet);
}

int64_t mcfec_receiver_next_ns(const mcfec_receiver *receiver)
{
    return max64(receiver->framing->next_ns(receiver), receiver->now_ns);
}

void mcfec_receiver_flush(mcfec_receiver *receiver)
{
    receiver->framing->flush(receiver);
    receiver_forget_packets(receiver);
    receiver->now_ns = 0;
    receiver->faults = 0;
    receiver->withheld_until_ns = MCFEC_NEVER;
}

void mcfec_receiver_set_logger(mcfec_receiver *receiver, mcfec_logger *logger, void *cookie)
{
    receiver->logger = logger;
    receiver->log_cookie = cookie;
}

const mcfec_receiver_stats *mcfec_receiver_get_stats(const mcfec_receiver *receiver)
{
    return &receiver->stats;
}
