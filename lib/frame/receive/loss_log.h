/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells a receiver's logger what becomes of packets. To see which gaps are never filled, it keeps
 * the order as an ordered receiver would. With no logger it does nothing. */
#pragma once

#include "frame/receive/delivery.h"

#include <mcfec/receiver.h>

typedef struct journal {
    mcfec_logger *logger;
    void *cookie;
    int64_t unit; /* places in a block, or 1 */
    bool in_step; /* the order has begun */
    delivery order;
} journal;

void journal_init(journal *j, int64_t unit, int64_t budget_ns);
void journal_release(journal *j);

/* Call the rest only if this holds. */
static inline bool journal_is_on(const journal *j)
{
    return j->logger != NULL;
}

/* The line begins with the place, if that is not NULL. */
void journal_write(const journal *j, const int64_t *place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Notes that a place needs no recovery. */
void journal_fill(journal *j, extent place, size_t packet_bytes, int64_t now_ns);

/* Reports the gaps that are a budget old, with the reason. */
void journal_advance(journal *j, int64_t now_ns, const char *reason);

#define JOURNAL(j, ...) (journal_is_on(j) ? journal_write(j, __VA_ARGS__) : (void)0)
