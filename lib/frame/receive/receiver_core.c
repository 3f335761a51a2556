/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/receiver_core.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    LINE_BYTES = 256,
    /* More repair in a row than a restart would leave astray is of another code. */
    STRAYS_TO_MISMATCH = 16,
};

void receiver_log(const mcfec_receiver *r, const char *format, ...)
{
    char line[LINE_BYTES];
    va_list args;

    va_start(args, format);
    vsnprintf(line, sizeof(line), format, args);
    va_end(args);
    r->logger(r->log_cookie, line);
}

mcfec_status receiver_count_drop(mcfec_receiver *r, mcfec_status status)
{
    r->stats.invalid += status == MCFEC_INVALID;
    r->stats.duplicate += status == MCFEC_DUPLICATE;
    r->stats.late += status == MCFEC_LATE;
    return status;
}

void receiver_set_budget(mcfec_receiver *r, int64_t budget_ns)
{
    r->config.latency_ns = r->stats.latency_ns = budget_ns;
    r->search.budget_ns = r->duplicates.budget_ns = budget_ns;
    delivery_set_hold(&r->queue, budget_ns);
    fingerprints_set_budget(&r->delivered, budget_ns);
}

void receiver_forget_packets(mcfec_receiver *r)
{
    fingerprints_forget(&r->delivered);
    late_duplicates_init(&r->duplicates, r->config.latency_ns);
    memset(r->recent_repairs, 0, sizeof(r->recent_repairs));
}

bool receiver_repeats(mcfec_receiver *r, const mcfec_packet *repair)
{
    const uint64_t print = print_of_repair(repair);
    uint64_t *slot = &r->recent_repairs[print % RECENT_REPAIRS];
    const bool repeats = *slot == print;

    *slot = print;
    return repeats;
}

mcfec_status receiver_count_repair(mcfec_receiver *r, verdict v)
{
    if (v >= VERDICT_FITS)
        r->stray_repairs = 0;
    else if (v == VERDICT_STRAY)
        r->stats.code_mismatches += ++r->stray_repairs % STRAYS_TO_MISMATCH == 0;
    return v == VERDICT_LATE ? MCFEC_DUPLICATE : MCFEC_OK;
}

void receiver_assume_size(mcfec_receiver *r, unsigned symbol_bytes)
{
    if (symbol_bytes != r->stats.symbol_bytes)
        RECEIVER_LOG(r, "symbols go from %u to %u bytes", (unsigned)r->stats.symbol_bytes,
                     symbol_bytes);
    r->stats.symbol_bytes = symbol_bytes;
}

void receiver_contradiction(mcfec_receiver *r, unsigned symbol_bytes, bool on_trial)
{
    RECEIVER_LOG(r, "repair does not add up with symbols of %u bytes", symbol_bytes);
    if (on_trial && !size_search_strike(&r->search, symbol_bytes, r->now_ns))
        return;
    receiver_code_mismatch(r);
    r->stats.invalid++;
}
