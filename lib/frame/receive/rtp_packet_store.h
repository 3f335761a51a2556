/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The RTP packets that a receiver has had lately, by flow, SSRC and sequence number. It delivers
 * each once, in its stream's order if asked to, and keeps a copy for repair to work with.
 *
 * A packet far from every stream begins another, so a stray disturbs nothing that goes on. */
#pragma once

#include "frame/receive/rtp_late_duplicates.h"
#include "frame/receive/rtp_stream.h"
#include "frame/receive/stray.h"

typedef struct ledger {
    receiver_core *receiver;
    buffer streams; /* of pointers, the latest heard first */
    size_t stream_count;
    stream_pool pool;
    replay replay;
    /* A packet whose number another had. A second such shows that a sender has started over. */
    stray rival;
} ledger;

void ledger_init(ledger *l, receiver_core *receiver);
void ledger_release(ledger *l);

/* Forgets every stream. Packets that waited can be pulled at once. */
void ledger_flush(ledger *l);

/* Both take an RTP packet. The first returns as mcfec_receiver_push_source() does, and the second
 * counts what becomes of it. */
mcfec_status ledger_receive(ledger *l, const mcfec_packet *packet);
void ledger_recover(ledger *l, const mcfec_packet *packet);

int64_t ledger_next_ns(const ledger *l);
bool ledger_pull(ledger *l, int64_t now_ns, mcfec_packet *packet);

static inline rtp_stream *ledger_stream(const ledger *l, size_t index)
{
    return ((rtp_stream **)l->streams.data)[index];
}
