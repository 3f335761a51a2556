/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/loss_log.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

enum {
    NAME_BYTES = 48,
    LINE_BYTES = 256,
};

void journal_init(journal *j, int64_t unit, int64_t budget_ns)
{
    *j = (journal){ .unit = unit };
    delivery_init(&j->order, budget_ns);
}

void journal_release(journal *j)
{
    delivery_release(&j->order);
}

static const char *name_of(const journal *j, int64_t place, char name[NAME_BYTES])
{
    const int64_t esi = place & (j->unit - 1);

    if (j->unit == 1)
        snprintf(name, NAME_BYTES, "ESI %" PRIu32, (uint32_t)place);
    else
        snprintf(name, NAME_BYTES, "block %" PRId64 " ESI %" PRId64, (place - esi) / j->unit, esi);
    return name;
}

void journal_write(const journal *j, const int64_t *place, const char *format, ...)
{
    char name[NAME_BYTES], line[LINE_BYTES];
    const int used = place ? snprintf(line, sizeof(line), "%s: ", name_of(j, *place, name)) : 0;
    va_list args;

    va_start(args, format);
    vsnprintf(line + used, sizeof(line) - (size_t)used, format, args);
    va_end(args);
    j->logger(j->cookie, line);
}

void journal_fill(journal *j, extent place, size_t packet_bytes, int64_t now_ns)
{
    const mcfec_packet token = { .data = (const uint8_t *)"",
                                 .bytes = packet_bytes,
                                 .time_ns = now_ns };

    if (!j->in_step)
        delivery_restart(&j->order, place.first);
    j->in_step = true;
    delivery_add(&j->order, &token, place);
}

void journal_advance(journal *j, int64_t now_ns, const char *reason)
{
    char name[NAME_BYTES];

    for (mcfec_packet token; delivery_next_ns(&j->order) <= min64(now_ns, MCFEC_NEVER - 1);) {
        const extent gap = delivery_gap(&j->order);

        delivery_pull_first(&j->order, &token);
        if (gap.first < gap.end && j->order.expected > gap.first)
            journal_write(j, &gap.first, "gave up from here until %s: %s",
                          name_of(j, gap.end, name), reason);
    }
}
