/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rlc_backlog.h"

enum {
    /* About half of what a core with AVX2 can do. */
    WORK_BYTES_PER_NS = 16,
};

/* How far work may run ahead of the rate, and how much of a silence the queue may make up for. */
#define CREDIT_NS (10 * MCFEC_MS)
#define ARREARS_NS (10 * MCFEC_MS)

void rlc_backlog_clear(rlc_backlog *b)
{
    *b = (rlc_backlog){ .queue = b->queue, .most_bytes = b->most_bytes };
}

void rlc_backlog_charge(rlc_backlog *b, uint64_t work_bytes, int64_t now_ns)
{
    const int64_t from_ns = b->head < b->tail ? now_ns - ARREARS_NS : now_ns;

    b->paid_ns = max64(b->paid_ns, from_ns) + (int64_t)(work_bytes / WORK_BYTES_PER_NS);
}

static bool may_work(const rlc_backlog *b, int64_t now_ns)
{
    return b->paid_ns - now_ns < CREDIT_NS;
}

bool rlc_backlog_is_idle(const rlc_backlog *b, int64_t now_ns)
{
    return b->head == b->tail && may_work(b, now_ns);
}

void rlc_backlog_add(rlc_backlog *b, const rlc_waiting *repair, size_t symbol_bytes)
{
    const size_t bytes = repair->count * symbol_bytes;

    if (b->head && b->head >= b->tail / 2) {
        memmove(b->queue.data, b->queue.data + b->head, b->tail - b->head);
        b->tail -= b->head;
        b->head = 0;
    }

    const size_t end = b->tail + sizeof(*repair) + bytes;
    if (end > b->most_bytes || !buffer_reserve(&b->queue, end))
        return;
    memcpy(b->queue.data + b->tail, repair, sizeof(*repair));
    memcpy(b->queue.data + end - bytes, repair->symbols, bytes);
    b->tail = end;
}

bool rlc_backlog_take(rlc_backlog *b, size_t symbol_bytes, int64_t now_ns, rlc_waiting *repair)
{
    if (b->head == b->tail || !may_work(b, now_ns))
        return false;
    memcpy(repair, b->queue.data + b->head, sizeof(*repair));
    repair->symbols = b->queue.data + b->head + sizeof(*repair);
    b->head += sizeof(*repair) + repair->count * symbol_bytes;
    return true;
}
