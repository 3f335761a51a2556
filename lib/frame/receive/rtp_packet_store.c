/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rtp_packet_store.h"

#include "util/rtp.h"

enum {
    MAX_COPY_BYTES = 32 << 20
};

static stored_packet *packet_at(const rtp_packet_store *store, int64_t index)
{
    return ring_at(&store->packets, index);
}

static buffer *spares_of(const rtp_packet_store *store)
{
    return (buffer *)store->spares.data;
}

void rtp_packet_store_init(rtp_packet_store *store, const mcfec_receiver *receiver)
{
    *store =
        (rtp_packet_store){ .receiver = receiver, .packets.item_bytes = sizeof(stored_packet) };
}

void rtp_packet_store_drop_copy(rtp_packet_store *store, stored_packet *p)
{
    if (!p->copy.data)
        return;
    if (buffer_reserve(&store->spares, (store->spare_count + 1) * sizeof(buffer))) {
        spares_of(store)[store->spare_count++] = p->copy;
    } else {
        store->copy_bytes -= p->copy.capacity;
        buffer_release(&p->copy);
    }
    p->copy = (buffer){ 0 };
}

void rtp_packet_store_flush(rtp_packet_store *store)
{
    while (store->first < store->end)
        rtp_packet_store_drop_copy(store, packet_at(store, store->first++));
}

void rtp_packet_store_release(rtp_packet_store *store)
{
    rtp_packet_store_flush(store);
    while (store->spare_count)
        buffer_release(&spares_of(store)[--store->spare_count]);
    buffer_release(&store->spares);
    ring_release(&store->packets);
}

static buffer copy_of(rtp_packet_store *store, const mcfec_packet *packet)
{
    buffer copy = store->spare_count ? spares_of(store)[--store->spare_count] : (buffer){ 0 };

    store->copy_bytes -= copy.capacity;
    if (store->copy_bytes + packet->bytes > memory_cap(&store->receiver->config, MAX_COPY_BYTES) ||
        !buffer_reserve(&copy, packet->bytes))
        buffer_release(&copy);
    else
        memcpy(copy.data, packet->data, packet->bytes);
    store->copy_bytes += copy.capacity;
    return copy;
}

/* Brings the indexes up to those of the fingerprints. */
static bool advance(rtp_packet_store *store)
{
    const mcfec_receiver *r = store->receiver;

    while (store->first < store->end &&
           (store->first < r->delivered.first ||
            receiver_is_stale(r, packet_at(store, store->first)->time_ns)))
        rtp_packet_store_drop_copy(store, packet_at(store, store->first++));
    if (store->end < r->delivered.first)
        store->first = store->end = r->delivered.first;
    if (!ring_reserve(&store->packets, r->delivered.end - store->first, store->end))
        return false;
    for (; store->end < r->delivered.end; store->end++)
        *packet_at(store, store->end) = (stored_packet){ .time_ns = r->now_ns };
    return true;
}

void rtp_packet_store_add(rtp_packet_store *store, const arrival *a)
{
    const mcfec_packet *p = a->packet;

    if (advance(store) && a->index >= store->first)
        *packet_at(store, a->index) =
            (stored_packet){ copy_of(store, p),     p->time_ns,         rtp_ssrc(p->data),
                             rtp_sequence(p->data), (uint16_t)p->bytes, p->flow };
}

stored_packet *rtp_packet_store_find(const rtp_packet_store *store, const stream *s,
                                     uint16_t sequence)
{
    const fingerprints *f = &store->receiver->delivered;

    for (int64_t i = fingerprints_latest(f, stream_number(s, sequence)); i >= store->first;
         i = fingerprints_previous(f, i)) {
        stored_packet *p = i < store->end ? packet_at(store, i) : NULL;

        if (p && p->bytes && p->ssrc == s->ssrc && p->flow == s->flow)
            return p;
    }
    return NULL;
}

bool rtp_packet_store_may_use(const rtp_packet_store *store, const stream *s,
                              const stored_packet *p)
{
    const restart_detector *d = &s->detector;
    const int64_t now_ns = store->receiver->now_ns;
    const int64_t place = unwrap(p->sequence, 16, d->last.first);

    /* It lay ahead of where the stream was then taken up, so its number was false or another's. */
    if (p->time_ns < d->began_ns && place >= d->origin && restart_detector_is_near(d, place))
        return false;
    /* After a silence, the repair may be that of a new sender with the same numbers. */
    return p->time_ns >= d->usable_from_ns && !restart_detector_is_in_doubt(d, now_ns) &&
           now_ns - d->heard_ns <= d->budget_ns;
}
