/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/delivery.h"

#include "frame/wire/adui.h"

#include <string.h>

#define NOWHERE ((extent){ INT64_MIN, INT64_MIN })
#define NO_PACKET INT64_MAX

enum {
    /* Past either of these, a gap is given up early. */
    MAX_HELD_PACKETS = 32768,
    MAX_HELD_BYTES = 32 << 20,
    MAX_SPARE_BYTES = 8 << 20,
};

typedef struct entry {
    mcfec_packet packet; /* with no data, for a place to skip */
    extent place;
    int64_t deadline_ns; /* its own, or an earlier one of a packet that waits behind it */
    buffer storage;      /* outlives the packet, for the next one to use */
} entry;

static entry *entry_at(const delivery *d, int64_t index)
{
    return ring_at(&d->entries, index);
}

void delivery_totals_init(delivery_totals *totals, const mcfec_receiver_config *config)
{
    *totals = (delivery_totals){ .most_packets = memory_cap(config, MAX_HELD_PACKETS),
                                 .most_packet_bytes = memory_cap(config, MAX_HELD_BYTES),
                                 .most_spare_bytes = memory_cap(config, MAX_SPARE_BYTES) };
}

void delivery_init(delivery *d, delivery_totals *totals, int64_t hold_ns)
{
    *d = (delivery){ .totals = totals,
                     .entries.item_bytes = sizeof(entry),
                     .hold_ns = hold_ns,
                     .latest_first = NO_PACKET };
}

void delivery_release(delivery *d)
{
    for (int64_t i = 0; i < d->entries.capacity; i++) {
        d->totals->storage_bytes -= sizeof(entry) + entry_at(d, i)->storage.capacity;
        buffer_release(&entry_at(d, i)->storage);
    }
    ring_release(&d->entries);
}

static mcfec_status insert(delivery *d, const mcfec_packet *packet, extent place)
{
    /* Starting over at the same slot keeps few buffers in use. */
    if (d->head == d->tail)
        d->head = d->tail = 0;

    const int64_t had = d->entries.capacity;
    if (!ring_reserve(&d->entries, d->tail + 1 - d->head, d->tail))
        return MCFEC_NO_MEMORY;
    d->totals->storage_bytes += (size_t)(d->entries.capacity - had) * sizeof(entry);

    const int64_t deadline_ns = packet->data ? packet->time_ns + d->hold_ns : MCFEC_NEVER;
    entry added = { *packet, place, deadline_ns, entry_at(d, d->tail)->storage };
    if (packet->recovered) {
        if (!buffer_reserve(&added.storage, packet->bytes))
            return MCFEC_NO_MEMORY;
        added.packet.data = memcpy(added.storage.data, packet->data, packet->bytes);
        d->totals->storage_bytes += added.storage.capacity - entry_at(d, d->tail)->storage.capacity;
    }
    d->totals->packets++;
    d->totals->packet_bytes += packet->bytes;

    int64_t at = d->tail++;
    for (; at > d->head && entry_at(d, at - 1)->place.first > place.first; at--) {
        *entry_at(d, at) = *entry_at(d, at - 1);
        added.deadline_ns = min64(added.deadline_ns, entry_at(d, at)->deadline_ns);
    }
    *entry_at(d, at) = added;
    while (--at >= d->head && entry_at(d, at)->deadline_ns > added.deadline_ns)
        entry_at(d, at)->deadline_ns = added.deadline_ns;
    return MCFEC_OK;
}

mcfec_status delivery_add(delivery *d, const mcfec_packet *packet, extent place)
{
    if (!d->hold_ns)
        return insert(d, packet, NOWHERE);
    return place.first < d->expected ? MCFEC_LATE : insert(d, packet, place);
}

mcfec_status delivery_add_stray(delivery *d, const mcfec_packet *packet)
{
    const int64_t last = d->head < d->tail ? entry_at(d, d->tail - 1)->place.end : INT64_MIN;

    return insert(d, packet, (extent){ last, last });
}

void delivery_skip(delivery *d, extent place)
{
    if (d->hold_ns && place.end > d->expected)
        insert(d, &(mcfec_packet){ 0 }, place);
}

void delivery_resize(delivery *d, extent range, size_t symbol_bytes)
{
    for (int64_t i = d->head; i < d->tail; i++) {
        entry *e = entry_at(d, i);

        if (e->packet.data && e->place.first != e->place.end && extent_has(range, e->place.first))
            e->place.end = e->place.first + adui_symbols(e->packet.bytes, symbol_bytes);
    }
    if (extent_has(range, d->latest_first))
        d->expected = d->latest_first + adui_symbols(d->latest_bytes, symbol_bytes);
}

void delivery_restart(delivery *d, int64_t expected)
{
    for (int64_t i = d->head; i < d->tail; i++)
        entry_at(d, i)->place = NOWHERE;
    d->expected = expected;
    d->latest_first = NO_PACKET;
}

void delivery_settle_start(delivery *d)
{
    if (d->expected == DELIVERY_START_UNKNOWN && d->head < d->tail)
        d->expected = entry_at(d, d->head)->place.first;
}

void delivery_set_hold(delivery *d, int64_t hold_ns)
{
    if (!d->hold_ns)
        return;
    for (int64_t i = d->head; i < d->tail; i++)
        if (entry_at(d, i)->deadline_ns != MCFEC_NEVER)
            entry_at(d, i)->deadline_ns += hold_ns - d->hold_ns;
    d->hold_ns = hold_ns;
}

int64_t delivery_next_ns(const delivery *d)
{
    if (d->head == d->tail)
        return MCFEC_NEVER;
    if (d->totals->packets >= d->totals->most_packets ||
        d->totals->packet_bytes > d->totals->most_packet_bytes)
        return 0;

    const entry *e = entry_at(d, d->head);
    return e->place.first <= d->expected || e->place.first == e->place.end ? 0 : e->deadline_ns;
}

/* Frees the storage of an entry that has just been pulled, and of the whole queue if it is empty.
 */
static void shrink(delivery *d, entry *pulled)
{
    if (pulled->storage.data) {
        buffer_release(&d->totals->parting);
        d->totals->parting = pulled->storage;
        d->totals->storage_bytes -= pulled->storage.capacity;
        pulled->storage = (buffer){ 0 };
    }
    if (d->head == d->tail)
        delivery_release(d);
}

static void pull_first(delivery *d, mcfec_packet *packet)
{
    entry *e = entry_at(d, d->head++);

    *packet = e->packet;
    d->totals->packets--;
    d->totals->packet_bytes -= packet->bytes;
    if (e->place.first != e->place.end && e->place.end > d->expected) {
        d->expected = e->place.end;
        d->latest_first = packet->data ? e->place.first : NO_PACKET;
        d->latest_bytes = packet->bytes;
    }
    if (d->totals->storage_bytes > d->totals->most_spare_bytes)
        shrink(d, e);
}

bool delivery_pull(delivery *d, int64_t now_ns, mcfec_packet *packet)
{
    while (d->head < d->tail && delivery_next_ns(d) <= now_ns) {
        pull_first(d, packet);
        if (packet->data)
            return true;
    }
    return false;
}
