/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An instance's counters. Its worker writes them, and any thread may read them. */
#pragma once

#include <glib.h>
#include <stdatomic.h>

/* Each count of bytes follows that of its packets. */
typedef enum Counter {
    COUNT_PACKETS,
    COUNT_BYTES,
    COUNT_REPAIR_PACKETS,
    COUNT_REPAIR_BYTES,
    COUNT_UNPROTECTED,
    COUNT_REFUSED,
    COUNT_OVERSIZED,
    COUNT_OVERFLOWED,
    COUNT_UNSENT,
    COUNT_RTCP_PACKETS,
    COUNT_RTCP_BYTES,
    COUNT_PASSED_PACKETS,
    COUNT_PASSED_BYTES,
    COUNT_SEQUENCES,
    COUNT_SEQUENCE_BYTES,
    COUNT_MALFORMED,
    COUNT_FORBIDDEN,
    COUNT_UNALIGNED,
    COUNT_REPORTS,
    COUNT_UNUSED_REPORTS,
    COUNT_REPORTING_HOSTS,
    COUNT_RECOVERED,
    COUNT_LOST,
    COUNT_LATE,
    COUNT_DUPLICATE,
    COUNT_INVALID,
    COUNTERS,
} Counter;

typedef struct Counts {
    _Atomic guint64 of[COUNTERS];
    _Atomic gint64 latency_ns; /* of an instance that repairs: the budget that it has learnt */
} Counts;

static inline guint64 counts_read(const Counts *counts, Counter counter)
{
    return atomic_load_explicit(&counts->of[counter], memory_order_relaxed);
}

static inline void counts_set(Counts *counts, Counter counter, guint64 value)
{
    atomic_store_explicit(&counts->of[counter], value, memory_order_relaxed);
}

/* With one writer, it needs no locked instruction. */
static inline void counts_add(Counts *counts, Counter counter, guint64 more)
{
    counts_set(counts, counter, counts_read(counts, counter) + more);
}
