/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/fingerprints.h"

#include "util/random.h"
#include "util/rtp.h"

enum {
    MIN_KEPT_MS = 10000,
    FIRST_FINGERPRINTS = 256,
    MAX_FINGERPRINTS = 32768, /* so that 16 bits of an index are enough */
    /* A payload ID, and the part of the first symbol that is made of the packets' own headers */
    REPAIR_START_BYTES = 64,
};

void fingerprints_init(fingerprints *f)
{
    *f = (fingerprints){ .ring.item_bytes = sizeof(fingerprint) };
}

void fingerprints_set_budget(fingerprints *f, int64_t budget_ns)
{
    f->kept_ms = max64(MIN_KEPT_MS, 4 * budget_ns / MCFEC_MS);
}

void fingerprints_release(fingerprints *f)
{
    ring_release(&f->ring);
    buffer_release(&f->buckets);
}

void fingerprints_forget(fingerprints *f)
{
    f->first = f->end;
}

void fingerprints_advance(fingerprints *f, int64_t now_ns)
{
    const int64_t now_ms = now_ns / MCFEC_MS, oldest_ns = (now_ms - f->kept_ms) * MCFEC_MS;

    while (f->first < f->end && fingerprint_time_ns(f, fingerprint_at(f, f->first)) < oldest_ns)
        f->first++;
    f->now_ms = now_ms;
}

/* Numbers that follow each other get buckets that do, which the cache can fetch ahead. They may
 * step by a packet's symbols or by a block, so each round of the buckets begins elsewhere. */
static uint16_t *bucket_of(const fingerprints *f, uint32_t number)
{
    const uint32_t mixed = number + ((number & -(uint32_t)f->ring.capacity) * 0x9e3779b1U >> 16);

    return (uint16_t *)f->buckets.data + (mixed & (f->ring.capacity - 1));
}

/* A bucket that has been empty for long leads into another's chain. That only costs time, since
 * whoever walks a chain compares the numbers. */
static int64_t head_before(const fingerprints *f, uint32_t number, int64_t end)
{
    return end - 1 - (uint16_t)(end - 1 - *bucket_of(f, number));
}

static void link_to_bucket(const fingerprints *f, int64_t index)
{
    fingerprint *p = fingerprint_at(f, index);
    const int64_t head = head_before(f, p->number, index);

    p->older = head >= f->first ? (uint16_t)(index - head) : 0;
    *bucket_of(f, p->number) = (uint16_t)index;
}

static void grow(fingerprints *f)
{
    const int64_t count = max64(2 * f->ring.capacity, FIRST_FINGERPRINTS);

    if (count > MAX_FINGERPRINTS || !buffer_reserve(&f->buckets, count * sizeof(uint16_t)) ||
        !ring_reserve(&f->ring, count, f->end))
        return;
    for (int64_t i = 0; i < count; i++)
        ((uint16_t *)f->buckets.data)[i] = (uint16_t)(f->first - 1);
    for (int64_t i = f->first; i < f->end; i++)
        link_to_bucket(f, i);
}

int64_t fingerprints_add(fingerprints *f, fingerprint added)
{
    if (f->end - f->first == f->ring.capacity)
        grow(f);
    if (!f->ring.capacity)
        return NO_FINGERPRINT;
    f->first = max64(f->first, f->end + 1 - f->ring.capacity);
    added.time_ms = (uint32_t)f->now_ms;
    *fingerprint_at(f, f->end) = added;
    link_to_bucket(f, f->end);
    return f->end++;
}

static int64_t older_than(const fingerprints *f, int64_t index)
{
    const fingerprint *p = fingerprint_at(f, index);

    return p->older ? index - p->older : NO_FINGERPRINT;
}

static int64_t find_from(const fingerprints *f, uint32_t number, int64_t index)
{
    while (index >= f->first && fingerprint_at(f, index)->number != number)
        index = older_than(f, index);
    return index >= f->first ? index : NO_FINGERPRINT;
}

int64_t fingerprints_latest(const fingerprints *f, uint32_t number)
{
    return f->first < f->end ? find_from(f, number, head_before(f, number, f->end))
                             : NO_FINGERPRINT;
}

int64_t fingerprints_previous(const fingerprints *f, int64_t index)
{
    return find_from(f, fingerprint_at(f, index)->number, older_than(f, index));
}

static uint64_t mix(uint64_t hash, const uint8_t *data)
{
    uint64_t word;

    memcpy(&word, data, sizeof(word));
    return (hash ^ hash >> 29 ^ word) * UINT64_C(0xbf58476d1ce4e5b9);
}

/* Of the first `start_bytes` and the last 8. Four hashes side by side keep the multiplier busy. */
static uint64_t hash_ends(const mcfec_packet *packet, size_t start_bytes)
{
    const uint8_t *data = packet->data;
    uint64_t a = (uint64_t)packet->flow << 32 | packet->bytes, b = 0, c = 0, d = 0;
    size_t at = 0;

    if (packet->bytes < 8) {
        for (; at < packet->bytes; at++)
            b = b << 8 | data[at];
        return random_bits(random_bits(a, 0), b);
    }
    start_bytes = start_bytes < packet->bytes ? start_bytes : packet->bytes;
    for (; at + 32 <= start_bytes; at += 32) {
        a = mix(a, data + at);
        b = mix(b, data + at + 8);
        c = mix(c, data + at + 16);
        d = mix(d, data + at + 24);
    }
    for (; at + 8 <= start_bytes; at += 8)
        a = mix(a, data + at);
    b = mix(b, data + packet->bytes - 8);
    return random_bits(random_bits(random_bits(a, 0), b), random_bits(random_bits(c, 0), d));
}

/* RTP begins with its sequence number, timestamp and SSRC, and SRTP ends with a tag. Other packets
 * may differ anywhere. */
uint32_t print_of_source(const mcfec_packet *packet)
{
    const bool is_rtp = rtp_is_packet(packet->data, packet->bytes);

    return (uint32_t)hash_ends(packet, is_rtp ? 2 * RTP_HEADER_BYTES : packet->bytes);
}

uint32_t print_of_recovered(const mcfec_packet *packet)
{
    return (uint32_t)hash_ends(packet, packet->bytes);
}

uint64_t print_of_repair(const mcfec_packet *packet)
{
    return hash_ends(packet, REPAIR_START_BYTES);
}
