/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/receiver_core.h"

#include "frame/wire/adui.h"

#include <stdlib.h>

receiver_core *receiver_core_new(const receiver_ops *ops, const mcfec_receiver_config *config)
{
    receiver_core *receiver = calloc(1, ops->instance_bytes);
    if (!receiver)
        return NULL;
    receiver->ops = ops;
    receiver->config = *config;
    receiver->stats.symbol_bytes = config->symbol_bytes;
    delivery_init(&receiver->queue, config->ordered ? config->latency_ns : 0);
    receiver->withheld_until_ns = MCFEC_NEVER;
    prints_init(&receiver->delivered);
    journal_init(&receiver->log, ops->unit, config->latency_ns);
    if (!ops->init(receiver)) {
        receiver_core_free(receiver);
        return NULL;
    }
    return receiver;
}

void receiver_core_free(receiver_core *receiver)
{
    receiver->ops->release(receiver);
    buffer_release(&receiver->search.clues);
    delivery_release(&receiver->queue);
    prints_release(&receiver->delivered);
    journal_release(&receiver->log);
    free(receiver);
}

mcfec_status receiver_count_drop(receiver_core *receiver, mcfec_status status)
{
    receiver->stats.invalid += status == MCFEC_INVALID;
    receiver->stats.duplicate += status == MCFEC_DUPLICATE;
    receiver->stats.late += status == MCFEC_LATE;
    return status;
}

static mcfec_status note_delivery(receiver_core *receiver, const mcfec_packet *packet, extent place,
                                  mcfec_status status)
{
    if (status == MCFEC_OK)
        prints_add(&receiver->delivered, packet, receiver_wire_number(receiver, place.first),
                   receiver->now_ns);
    return status;
}

mcfec_status receiver_deliver(receiver_core *receiver, const mcfec_packet *packet, extent place)
{
    if (journal_is_on(&receiver->log))
        journal_fill(&receiver->log, place, packet->bytes, receiver->now_ns);
    return note_delivery(receiver, packet, place, delivery_add(&receiver->queue, packet, place));
}

mcfec_status receiver_deliver_stray(receiver_core *receiver, const mcfec_packet *packet,
                                    extent place)
{
    receiver->wary_until_ns = receiver->now_ns + 2 * receiver->config.latency_ns;
    JOURNAL(&receiver->log, &place.first, "passed on, though it does not fit the stream");
    return note_delivery(receiver, packet, place, delivery_add_stray(&receiver->queue, packet));
}

void receiver_skip(receiver_core *receiver, extent place)
{
    if (journal_is_on(&receiver->log) && receiver->log.in_step)
        delivery_skip(&receiver->log.order, place, receiver->now_ns);
    delivery_skip(&receiver->queue, place, receiver->now_ns);
}

const char *receiver_why_lost(const receiver_core *receiver)
{
    if (!receiver->stats.repair || receiver_is_stale(receiver, receiver->repair_ns))
        return "no repair is coming";
    return receiver_trusts_repair(receiver)
               ? "too little repair came within the budget"
               : "repair does not add up, so the sender may have another code";
}

void receiver_log_losses(receiver_core *receiver, int64_t now_ns)
{
    journal_advance(&receiver->log, now_ns, receiver_why_lost(receiver));
}

void receiver_restart_order(receiver_core *receiver, int64_t expected)
{
    if (journal_is_on(&receiver->log))
        receiver_log_losses(receiver, MCFEC_NEVER);
    receiver->log.in_step = false;
    delivery_restart(&receiver->queue, expected);
}

static void log_recovery(receiver_core *r, const mcfec_packet *packet, extent place,
                         mcfec_status status)
{
    const char *fate = status == MCFEC_OK        ? "recovered"
                       : status == MCFEC_LATE    ? "solved too late, and dropped,"
                       : status == MCFEC_INVALID ? "dropped, since repair has not been adding up,"
                                                 : "dropped";

    journal_write(&r->log, &place.first,
                  "%s %zu bytes of flow %u, at most %d ms after they were due", fate, packet->bytes,
                  packet->flow, (int)((r->now_ns - packet->time_ns) / MCFEC_MS));
    if (status != MCFEC_OK)
        journal_fill(&r->log, place, packet->bytes, r->now_ns);
}

bool receiver_recover(receiver_core *receiver, const mcfec_packet *packet, extent place)
{
    mcfec_status status;

    if (!receiver_trusts_repair(receiver))
        status = MCFEC_INVALID;
    else if (receiver_is_too_late(receiver, packet))
        status = MCFEC_LATE;
    else if (receiver->now_ns < receiver->wary_until_ns &&
             receiver_find_delivered(receiver, packet, place, INT64_MAX) >= 0)
        status = MCFEC_DUPLICATE;
    else
        status = receiver_deliver(receiver, packet, place);
    if (journal_is_on(&receiver->log))
        log_recovery(receiver, packet, place, status);
    receiver->stats.recovered += status == MCFEC_OK;
    return receiver_count_drop(receiver, status) == MCFEC_OK;
}

void receiver_assume_size(receiver_core *receiver, unsigned symbol_bytes)
{
    if (symbol_bytes != receiver->stats.symbol_bytes)
        JOURNAL(&receiver->log, NULL, "symbols go from %u to %u bytes",
                (unsigned)receiver->stats.symbol_bytes, symbol_bytes);
    receiver->stats.symbol_bytes = symbol_bytes;
}

void receiver_resize(receiver_core *receiver, extent range, unsigned symbol_bytes)
{
    extent *last = &receiver->last_source;

    delivery_resize(&receiver->queue, range, symbol_bytes);
    delivery_resize(&receiver->log.order, range, symbol_bytes);
    if (last->first != last->end && extent_has(range, last->first))
        last->end = last->first + adui_symbols(receiver->last_source_bytes, symbol_bytes);
}

void receiver_contradiction(receiver_core *receiver, unsigned symbol_bytes, bool on_trial)
{
    const int64_t bar_until_ns = receiver->now_ns + receiver->config.latency_ns;

    JOURNAL(&receiver->log, NULL, "repair does not add up with symbols of %u bytes", symbol_bytes);
    if (on_trial && !size_search_strike(&receiver->search, symbol_bytes, bar_until_ns))
        return;
    receiver_code_mismatch(receiver);
    receiver->stats.invalid++;
}

bool receiver_repeats(receiver_core *receiver, const uint8_t *header, size_t bytes)
{
    const uint64_t print = adui_fingerprint(&(mcfec_packet){ .data = header, .bytes = bytes });
    uint64_t *slot = &receiver->recent_repairs[(print >> 48) % RECENT_REPAIRS];
    const bool repeats = *slot == print;

    *slot = print;
    return repeats;
}
