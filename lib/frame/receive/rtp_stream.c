/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rtp_stream.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    FIRST_SLOTS = 256,
    MAX_SLOTS = 16384, /* of one stream: a quarter of the numbers */
    MAX_SLOTS_IN_ALL = MAX_STREAMS * FIRST_SLOTS,
    MAX_COPY_BYTES = 32 << 20,
    MIN_JUMP = 1024, /* that a stream can always make */
};

static buffer *spares_of(const stream_pool *pool)
{
    return (buffer *)pool->spares.data;
}

void stream_drop_copy(stream_pool *pool, ledger_slot *slot)
{
    if (!slot->copy.data)
        return;
    if (buffer_reserve(&pool->spares, (pool->spare_count + 1) * sizeof(buffer))) {
        spares_of(pool)[pool->spare_count++] = slot->copy;
    } else {
        pool->copy_bytes -= slot->copy.capacity;
        buffer_release(&slot->copy);
    }
    slot->copy = (buffer){ 0 };
}

static void keep_copy(stream_pool *pool, ledger_slot *slot, const mcfec_packet *packet)
{
    const size_t bytes = packet->bytes + MCFEC_MAX_TRAILER_BYTES;
    buffer copy = pool->spare_count ? spares_of(pool)[--pool->spare_count] : (buffer){ 0 };

    pool->copy_bytes -= copy.capacity;
    if (pool->copy_bytes + bytes > MAX_COPY_BYTES || !buffer_reserve(&copy, bytes)) {
        buffer_release(&copy);
        return;
    }
    pool->copy_bytes += copy.capacity;
    memcpy(copy.data, packet->data, packet->bytes);
    slot->copy = copy;
}

static void log_gap(const stream_pool *pool, const rtp_stream *s, int64_t first, int64_t end)
{
    JOURNAL(&pool->receiver->log, NULL,
            "SSRC %08" PRIx32 " packet %u: gave up %" PRId64 " from here: %s", s->ssrc,
            (uint16_t)first, end - first, receiver_why_lost(pool->receiver));
}

/* Gives up the slots before this one, and any after that are too old to be of use. */
static void give_up(stream_pool *pool, rtp_stream *s, int64_t before)
{
    int64_t gap = s->fresh;

    for (ledger_slot *slot; (slot = stream_slot(s, s->fresh)) &&
                            (s->fresh < before || receiver_is_stale(pool->receiver, slot->time_ns));
         s->fresh++) {
        stream_drop_copy(pool, slot);
        if (!slot_is_delivered(slot))
            continue;
        if (gap < s->fresh)
            log_gap(pool, s, gap, s->fresh);
        gap = s->fresh + 1;
    }
    if (gap < s->fresh)
        log_gap(pool, s, gap, s->fresh);
}

rtp_stream *stream_new(stream_pool *pool, const mcfec_packet *packet)
{
    const int64_t sequence = rtp_sequence(packet->data);
    rtp_stream *s = malloc(sizeof(*s));

    if (!s)
        return NULL;
    *s = (rtp_stream){ .flow = packet->flow,
                       .ssrc = rtp_ssrc(packet->data),
                       .slots.item_bytes = sizeof(ledger_slot),
                       .first = sequence,
                       .end = sequence,
                       .fresh = sequence,
                       .heard_ns = pool->receiver->now_ns,
                       .disputed_ns = LONG_AGO_NS };
    if (!ring_reserve(&s->slots, FIRST_SLOTS, 0)) {
        free(s);
        return NULL;
    }
    delivery_init(&s->order, pool->receiver->config.latency_ns);
    delivery_restart(&s->order, sequence);
    pool->slot_count += FIRST_SLOTS;
    return s;
}

void stream_free(stream_pool *pool, rtp_stream *s)
{
    give_up(pool, s, s->end);
    delivery_release(&s->order);
    pool->slot_count -= (size_t)s->slots.capacity;
    ring_release(&s->slots);
    free(s);
}

void stream_pool_release(stream_pool *pool)
{
    while (pool->spare_count)
        buffer_release(&spares_of(pool)[--pool->spare_count]);
    buffer_release(&pool->spares);
}

bool stream_is_near(const stream_pool *pool, const rtp_stream *s, uint16_t sequence)
{
    const int64_t ahead = stream_unwrap(s, sequence) - s->end;

    if (ahead >= 0)
        return ahead < max64(s->slots.capacity, MIN_JUMP);
    return ahead >= -s->slots.capacity && !receiver_is_stale(pool->receiver, s->heard_ns);
}

/* The ring grows rather than forget what is still of use. */
static void make_room(stream_pool *pool, rtp_stream *s, int64_t end)
{
    const int64_t had = s->slots.capacity;

    give_up(pool, s, INT64_MIN);
    if (pool->slot_count < MAX_SLOTS_IN_ALL)
        ring_reserve(&s->slots, min64(end - s->fresh, MAX_SLOTS), s->end);
    pool->slot_count += (size_t)(s->slots.capacity - had);
    give_up(pool, s, end - s->slots.capacity);
    s->first = max64(s->first, end - s->slots.capacity);
    s->fresh = max64(s->fresh, s->first);
}

ledger_slot *stream_obtain_slot(stream_pool *pool, rtp_stream *s, int64_t sequence)
{
    const ledger_slot missing = { .time_ns = pool->receiver->now_ns };

    if (sequence >= s->end)
        make_room(pool, s, sequence + 1);
    for (s->end = max64(s->end, s->first); s->end <= sequence; s->end++)
        *(ledger_slot *)ring_at(&s->slots, s->end) = missing;
    if (s->fresh == s->first)
        s->fresh = min64(s->fresh, sequence);
    while (s->first > sequence)
        *(ledger_slot *)ring_at(&s->slots, --s->first) = missing;
    return stream_slot(s, sequence);
}

void stream_keep(stream_pool *pool, const rtp_stream *s, int64_t sequence,
                 const mcfec_packet *packet)
{
    ledger_slot *slot = stream_slot(s, sequence);

    slot->state = SLOT_RECEIVED;
    slot->print = print_of(packet, 0);
    slot->time_ns = packet->time_ns;
    slot->bytes = (uint16_t)packet->bytes;
    if (sequence >= s->fresh)
        keep_copy(pool, slot, packet);
}
