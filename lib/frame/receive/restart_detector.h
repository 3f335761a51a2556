/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decides whether a packet belongs to the stream so far, is a stray or a late copy, or shows that
 * the sender has started over. Each source packet is delivered once in every case. */
#pragma once

#include "frame/receive/late_duplicates.h"
#include "frame/receive/receiver_core.h"
#include "frame/receive/stray.h"

typedef struct continuity {
    receiver_core *core;
    int64_t head; /* the furthest that a source packet has ended */
    int64_t last_source_ns;
    /* When this numbering began, and how far it got in two budgets without passing the one before
     */
    int64_t began_ns, opening_end;
    int64_t last_repair_end, last_repair_ns;
    int64_t widest_repair;
    unsigned unfit_repairs; /* since one that did fit */
    stray stray;
    echo echo;
    /* Where and when the numbering before this one was left */
    int64_t left_at, left_ns;
    int64_t overlap_until_ns; /* the history may lack what was delivered of that one */
} continuity;

void continuity_init(continuity *c, receiver_core *core);
void continuity_release(continuity *c);

/* Forgets the stream and lets time start over. */
void continuity_flush(continuity *c);

/* A source packet's trailer follows its data. Counting the result is left to the caller. */
mcfec_status continuity_push_source(continuity *c, const mcfec_packet *packet);
mcfec_status continuity_push_repair(continuity *c, const mcfec_packet *packet);
