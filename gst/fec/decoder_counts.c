/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/decoder_counts.h"

#include "base/properties.h"

void decoder_counts_add(DecoderCounts *c, const mcfec_receiver *receiver)
{
    if (!receiver)
        return;

    const mcfec_receiver_stats *more = mcfec_receiver_get_stats(receiver);
    c->packets.received += more->received;
    c->packets.recovered += more->recovered;
    c->packets.overtaken += more->overtaken;
    c->packets.unprotected += more->unprotected;
    c->packets.repaired += more->repaired;
    c->packets.lost += more->lost;
    c->packets.late += more->late;
    c->packets.duplicate += more->duplicate;
    c->packets.invalid += more->invalid;
    c->packets.repair += more->repair;
    c->packets.restarts += more->restarts;
    c->packets.symbol_bytes = more->symbol_bytes;
}

GstStructure *decoder_counts_to_stats(const DecoderCounts *c)
{
    const Count counts[] = {
        { "received", c->packets.received },   { "recovered", c->packets.recovered },
        { "late", c->packets.late },           { "duplicate", c->packets.duplicate },
        { "invalid", c->packets.invalid },     { "repair-packets", c->packets.repair },
        { "restarts", c->packets.restarts },   { "unrouted", c->unrouted },
        { "max-delay", c->max_delay_ns },      { "symbol-size", c->packets.symbol_bytes },
        { "overtaken", c->packets.overtaken }, { "unprotected", c->packets.unprotected },
        { "repaired", c->packets.repaired },   { "lost", c->packets.lost },
    };

    return stats_new("application/x-mcfec-decoder-stats", counts, G_N_ELEMENTS(counts));
}
