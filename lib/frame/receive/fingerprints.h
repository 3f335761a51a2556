/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Short records of the packets that were delivered lately, found by their number. They outlast the
 * symbols that repair works with, so that a copy which comes seconds later is still known. */
#pragma once

#include "util/ring.h"

enum {
    NO_FINGERPRINT = -1
};

typedef struct fingerprint {
    uint32_t number, print;
    uint32_t time_ms;
    uint16_t older;           /* how far back the next one in its bucket is, or 0 */
    bool is_stray : 1;        /* it did not fit its stream */
    bool is_belated : 1;      /* a second path brought it, perhaps from an earlier sender */
    bool is_recovered : 1;    /* and has not arrived since */
    bool opens_numbering : 1; /* it was among its sender's first */
} fingerprint;

typedef struct fingerprints {
    ring ring;
    buffer buckets;     /* of uint16_t: the low bits of the latest index in each */
    int64_t first, end; /* indexes, counted from the first ever added */
    int64_t now_ms, kept_ms;
} fingerprints;

void fingerprints_init(fingerprints *f);
void fingerprints_set_budget(fingerprints *f, int64_t budget_ns);
void fingerprints_release(fingerprints *f);
void fingerprints_forget(fingerprints *f);

/* Forgets those that are too old at now_ns. Call it before the functions below. */
void fingerprints_advance(fingerprints *f, int64_t now_ns);

/* Sets the fingerprint's time, and returns its index, or NO_FINGERPRINT if memory is short. */
int64_t fingerprints_add(fingerprints *f, fingerprint added);

/* The index of the latest with this number, and of the latest before `index` with the same number
 * as that has. Both may be NO_FINGERPRINT. */
int64_t fingerprints_latest(const fingerprints *f, uint32_t number);
int64_t fingerprints_previous(const fingerprints *f, int64_t index);

static inline fingerprint *fingerprint_at(const fingerprints *f, int64_t index)
{
    return (fingerprint *)f->ring.items + (index & (f->ring.capacity - 1));
}

/* When the packet was delivered, rounded down to a millisecond. */
static inline int64_t fingerprint_time_ns(const fingerprints *f, const fingerprint *p)
{
    return (f->now_ms - (uint32_t)(f->now_ms - p->time_ms)) * MCFEC_MS;
}

/* These tell a packet from another with the same number, and are no defence against forgery. A
 * recovered packet may be wrong in any byte, so it is compared whole. */
uint32_t print_of_source(const mcfec_packet *packet);
uint32_t print_of_recovered(const mcfec_packet *packet);
uint64_t print_of_repair(const mcfec_packet *packet);
