/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rtp_packet_store.h"

#include <inttypes.h>

enum {
    /* A late copy has some packets that the original lost, but never so many in a row. */
    NOVEL_TO_TRUST = 64
};

static rtp_stream **streams_of(const ledger *l)
{
    return (rtp_stream **)l->streams.data;
}

void ledger_init(ledger *l, receiver_core *receiver)
{
    *l = (ledger){ .receiver = receiver, .pool.receiver = receiver };
    replay_forget(&l->replay, receiver);
}

static void remove_stream(ledger *l, size_t index)
{
    rtp_stream *s = ledger_stream(l, index);

    for (mcfec_packet packet; delivery_pull(&s->order, MCFEC_NEVER, &packet);)
        delivery_add_stray(&l->receiver->queue, &packet);
    stream_free(&l->pool, s);
    memmove(streams_of(l) + index, streams_of(l) + index + 1,
            (--l->stream_count - index) * sizeof(rtp_stream *));
}

void ledger_flush(ledger *l)
{
    while (l->stream_count)
        remove_stream(l, l->stream_count - 1);
    replay_forget(&l->replay, l->receiver);
    l->rival.held = false;
}

void ledger_release(ledger *l)
{
    l->receiver->log.logger = NULL;
    ledger_flush(l);
    stream_pool_release(&l->pool);
    buffer_release(&l->streams);
    buffer_release(&l->rival.storage);
}

static rtp_stream *put_first(const ledger *l, rtp_stream *s, size_t from)
{
    memmove(streams_of(l) + 1, streams_of(l), from * sizeof(rtp_stream *));
    return streams_of(l)[0] = s;
}

/* Returns NULL if memory is short. */
static rtp_stream *add_stream(ledger *l, const mcfec_packet *packet)
{
    if (l->stream_count && ledger_stream(l, 0)->flow == packet->flow)
        JOURNAL(&l->receiver->log, NULL,
                "SSRC %08" PRIx32 " packet %u: another run of numbers begins here",
                rtp_ssrc(packet->data), rtp_sequence(packet->data));
    if (l->stream_count == MAX_STREAMS)
        remove_stream(l, MAX_STREAMS - 1);

    rtp_stream *s = buffer_reserve(&l->streams, (l->stream_count + 1) * sizeof(rtp_stream *))
                        ? stream_new(&l->pool, packet)
                        : NULL;
    return s ? put_first(l, s, l->stream_count++) : NULL;
}

/* Finds the nearest stream that the packet may be of, and puts it first. */
static rtp_stream *find_stream(ledger *l, const mcfec_packet *packet)
{
    const uint16_t sequence = rtp_sequence(packet->data);
    int64_t least = INT64_MAX, most_behind = 0;
    size_t best = 0;

    for (size_t i = 0; i < l->stream_count; i++) {
        const rtp_stream *s = ledger_stream(l, i);
        const int64_t behind = s->end - stream_unwrap(s, sequence);

        if (s->ssrc != rtp_ssrc(packet->data) || s->flow != packet->flow)
            continue;
        most_behind = max64(most_behind, behind);
        if (distance64(behind, 0) < least && stream_is_near(&l->pool, s, sequence)) {
            least = distance64(behind, 0);
            best = i;
        }
    }
    if (least == INT64_MAX)
        return NULL;
    /* It may be a late copy of the one that is ahead. */
    if (most_behind > least)
        ledger_stream(l, best)->novel = 0;
    return put_first(l, ledger_stream(l, best), best);
}

/* All but the first, which is in use. */
static void remove_stale_streams(ledger *l)
{
    while (l->stream_count > 1 &&
           receiver_is_stale(l->receiver, ledger_stream(l, l->stream_count - 1)->heard_ns))
        remove_stream(l, l->stream_count - 1);
}

static mcfec_status deliver(ledger *l, rtp_stream *s, const mcfec_packet *packet, int64_t sequence)
{
    receiver_core *r = l->receiver;

    s->heard_ns = r->now_ns;
    s->novel += s->novel < NOVEL_TO_TRUST;
    replay_note_delivery(&l->replay, r, packet);
    return r->config.ordered ? delivery_add(&s->order, packet, (extent){ sequence, sequence + 1 })
                             : delivery_add_stray(&r->queue, packet);
}

static mcfec_status deliver_out_of_order(ledger *l, const mcfec_packet *packet)
{
    replay_note_delivery(&l->replay, l->receiver, packet);
    return delivery_add_stray(&l->receiver->queue, packet);
}

static void note_restart(const ledger *l, const mcfec_packet *packet)
{
    l->receiver->stats.restarts++;
    JOURNAL(&l->receiver->log, NULL, "SSRC %08" PRIx32 " packet %u: the sender restarts here",
            rtp_ssrc(packet->data), rtp_sequence(packet->data));
}

/* The first stream gives way to one that begins with the rival, which has been delivered. */
static void follow_rival(ledger *l)
{
    const mcfec_packet *rival = &l->rival.packet;

    note_restart(l, rival);
    remove_stream(l, 0);
    l->rival.held = false;

    rtp_stream *s = add_stream(l, rival);
    if (!s)
        return;
    s->disputed_ns = l->receiver->now_ns;
    stream_obtain_slot(&l->pool, s, s->first);
    stream_keep(&l->pool, s, s->first, rival);
    delivery_restart(&s->order, s->end);
}

static bool confirms_rival(const ledger *l, const rtp_stream *s, const mcfec_packet *packet)
{
    const mcfec_packet *rival = &l->rival.packet;

    return l->rival.held && !receiver_is_stale(l->receiver, rival->time_ns) &&
           rival->flow == s->flow && rtp_ssrc(rival->data) == s->ssrc &&
           rtp_sequence(rival->data) != rtp_sequence(packet->data);
}

/* Either packet may be the false one, so repair is to use neither. */
static mcfec_status dispute(ledger *l, rtp_stream *s, ledger_slot *slot, const mcfec_packet *packet)
{
    if (confirms_rival(l, s, packet)) {
        follow_rival(l);
        return ledger_receive(l, packet);
    }
    if (stray_equals(&l->rival, packet, 0))
        return MCFEC_DUPLICATE;
    stray_hold(&l->rival, packet, 0, 0);
    stream_drop_copy(&l->pool, slot);
    s->disputed_ns = l->receiver->now_ns;
    return deliver_out_of_order(l, packet);
}

static bool is_late_copy(ledger *l, const mcfec_packet *packet)
{
    const replay_verdict verdict = replay_judge(&l->replay, l->receiver, packet);

    if (verdict == REPLAY_RESTART) {
        note_restart(l, packet);
        ledger_flush(l);
    }
    return verdict == REPLAY_COPY;
}

/* Only a stream that is young, or a slot that is old, leaves room for doubt. */
static bool may_be_late_copy(const ledger *l, const rtp_stream *s, const mcfec_packet *packet)
{
    const int64_t sequence = s ? stream_unwrap(s, rtp_sequence(packet->data)) : 0;
    const ledger_slot *slot = s ? stream_slot(s, sequence) : NULL;

    if (slot && slot_is_delivered(slot))
        return l->receiver->now_ns - slot->time_ns > l->receiver->config.latency_ns;
    return !s || s->novel < NOVEL_TO_TRUST || sequence < s->fresh;
}

/* Returns the packet's stream, or else NULL with the reason. */
static rtp_stream *admit(ledger *l, const mcfec_packet *packet, mcfec_status *status)
{
    rtp_stream *s = find_stream(l, packet);

    *status = MCFEC_DUPLICATE;
    if (may_be_late_copy(l, s, packet) && is_late_copy(l, packet)) {
        if (s && s->novel < NOVEL_TO_TRUST)
            s->novel = 0;
        return NULL;
    }
    *status = MCFEC_NO_MEMORY;
    if (!s || !l->stream_count)
        s = add_stream(l, packet);
    remove_stale_streams(l);
    return s;
}

mcfec_status ledger_receive(ledger *l, const mcfec_packet *packet)
{
    mcfec_receiver_stats *stats = &l->receiver->stats;
    mcfec_status status;
    rtp_stream *s = admit(l, packet, &status);

    if (!s)
        return status;

    const int64_t sequence = stream_unwrap(s, rtp_sequence(packet->data));
    ledger_slot *slot = stream_obtain_slot(&l->pool, s, sequence);
    const bool is_twin = slot_is_delivered(slot) && slot->print == print_of(packet, 0);

    if (slot->state == SLOT_RECEIVED)
        return is_twin ? MCFEC_DUPLICATE : dispute(l, s, slot, packet);
    if (!slot_is_delivered(slot))
        status = deliver(l, s, packet, sequence);
    else
        status = is_twin ? MCFEC_DUPLICATE : deliver_out_of_order(l, packet);
    stats->overtaken += is_twin;
    stats->code_mismatches += slot->state == SLOT_RECOVERED && !is_twin;
    stream_keep(&l->pool, s, sequence, packet);
    return status;
}

static mcfec_status deliver_recovered(ledger *l, const mcfec_packet *packet)
{
    const receiver_core *r = l->receiver;
    mcfec_status status;
    rtp_stream *s = admit(l, packet, &status);

    if (!s)
        return status;

    const int64_t sequence = stream_unwrap(s, rtp_sequence(packet->data));
    ledger_slot *slot = stream_obtain_slot(&l->pool, s, sequence);
    if (slot->state != SLOT_MISSING)
        return MCFEC_DUPLICATE;
    slot->state = SLOT_TOO_LATE;
    if (receiver_is_too_late(r, packet))
        return MCFEC_LATE;
    slot->state = SLOT_RECOVERED;
    slot->print = print_of(packet, 0);
    return deliver(l, s, packet, sequence);
}

/* One that is there already was only thought to be missing. */
void ledger_recover(ledger *l, const mcfec_packet *packet)
{
    receiver_core *r = l->receiver;
    const mcfec_status status = deliver_recovered(l, packet);

    r->stats.recovered += status == MCFEC_OK;
    r->stats.late += status == MCFEC_LATE;
    if (status == MCFEC_OK || status == MCFEC_LATE)
        JOURNAL(&r->log, NULL,
                "SSRC %08" PRIx32
                " packet %u: %s %zu bytes of flow %u, at most %d ms after they were due",
                rtp_ssrc(packet->data), rtp_sequence(packet->data),
                status == MCFEC_OK ? "recovered" : "solved too late, and dropped,", packet->bytes,
                packet->flow, (int)((r->now_ns - packet->time_ns) / MCFEC_MS));
}

int64_t ledger_next_ns(const ledger *l)
{
    int64_t next_ns = delivery_next_ns(&l->receiver->queue);

    for (size_t i = 0; l->receiver->config.ordered && i < l->stream_count; i++)
        next_ns = min64(next_ns, delivery_next_ns(&ledger_stream(l, i)->order));
    return next_ns;
}

bool ledger_pull(ledger *l, int64_t now_ns, mcfec_packet *packet)
{
    bool pulled = delivery_pull(&l->receiver->queue, now_ns, packet);

    for (size_t i = l->receiver->config.ordered ? l->stream_count : 0; !pulled && i-- > 0;)
        pulled = delivery_pull(&ledger_stream(l, i)->order, now_ns, packet);
    return pulled;
}
