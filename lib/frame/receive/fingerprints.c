/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/fingerprints.h"

#include "util/random.h"

#define KEPT_NS (10 * SECOND_NS)

enum {
    FIRST_PRINTS = 256,
    MAX_PRINTS = 32768,
};

void prints_init(prints *p)
{
    *p = (prints){ .ring.item_bytes = sizeof(uint32_t) };
}

void prints_release(prints *p)
{
    ring_release(&p->ring);
}

void prints_forget(prints *p)
{
    p->first = p->lap = p->end;
    p->lap_ns = 0;
}

static uint32_t *print_at(const prints *p, int64_t index)
{
    return (uint32_t *)p->ring.items + (index & (p->ring.capacity - 1));
}

/* The ends are enough: RTP begins with its sequence number and SSRC, and SRTP ends with a tag. */
uint32_t print_of(const mcfec_packet *packet, uint32_t number)
{
    uint64_t ends[3] = { 0 };

    if (packet->bytes < sizeof(ends)) {
        memcpy(ends, packet->data, packet->bytes);
    } else {
        memcpy(ends, packet->data, 2 * sizeof(*ends));
        memcpy(ends + 2, packet->data + packet->bytes - sizeof(*ends), sizeof(*ends));
    }

    const uint64_t outline = (uint64_t)number << 32 | (uint64_t)packet->flow << 16 | packet->bytes;
    return (uint32_t)random_bits(random_bits(outline, ends[0]) ^ ends[1], ends[2]);
}

void prints_add(prints *p, const mcfec_packet *packet, uint32_t number, int64_t now_ns)
{
    if (p->end - p->lap >= p->ring.capacity) {
        const bool too_soon = !p->ring.capacity || now_ns - p->lap_ns < KEPT_NS;
        const int64_t wanted = max64(2 * p->ring.capacity, FIRST_PRINTS);

        if (!too_soon || wanted > MAX_PRINTS || !ring_reserve(&p->ring, wanted, p->end)) {
            p->lap = p->end;
            p->lap_ns = now_ns;
        }
        if (!p->ring.capacity)
            return;
    }
    *print_at(p, p->end++) = print_of(packet, number);
    p->first = max64(p->first, p->end - p->ring.capacity);
}

int64_t prints_find(const prints *p, const mcfec_packet *packet, uint32_t number, int64_t from)
{
    const uint32_t print = print_of(packet, number);

    from = clamp64(from, p->first, p->end);
    for (int64_t i = from; i < p->end; i++)
        if (*print_at(p, i) == print)
            return i;
    for (int64_t i = from - 1; i >= p->first; i--)
        if (*print_at(p, i) == print)
            return i;
    return -1;
}
