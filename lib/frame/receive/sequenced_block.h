/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The repair that a receiver has for one block of a sequenced flow, and how it solves that.
 *
 * No packet gives the symbol size or Kmax, so a block is tried under a few "readings" of its
 * repair. A right one gives RTP packets with the missing numbers. One that the receiver was neither
 * told nor has proved must also agree with a packet that was not needed. */
#pragma once

#include "frame/block_code.h"
#include "frame/receive/rtp_recovery.h"
#include "frame/wire/sequenced_id.h"

enum {
    MAX_REFUTED = 16
};

typedef struct sequenced_block {
    uint32_t repair_ssrc; /* or 0 if repair has no RTP header */
    uint16_t first;
    unsigned symbols;           /* as in its repair's headers */
    size_t packet_bytes;        /* of each ADUI, and of each repair packet's symbols */
    int64_t seen_ns, repair_ns; /* when its first repair came, and its latest */
    buffer repair, esis;        /* the second of uint16_t */
    unsigned count, least_esi;
    unsigned step;         /* the greatest that a packet's symbols can be, going by the headers */
    unsigned needed;       /* repair packets before it is worth trying again */
    unsigned most_packets; /* that it has had under any reading */
    uint64_t refuted[MAX_REFUTED]; /* readings that gave nonsense */
    unsigned refuted_count;
    bool is_settled, is_counted_wrong;
    bool is_solved; /* settled for good */
} sequenced_block;

/* What all blocks of a receiver share. */
typedef struct sequenced_decoder {
    rtp_recovery *recovery;
    block_code code;
    block_solution solution;
    /* For one block: its ADUIs, a pointer to each stored packet, and an mcfec_packet for each of
     * the rest */
    buffer aduis, sources, recovered;
    /* The sender's Kmax or, if its blocks are not padded, 0. The symbol size is in the stats. */
    unsigned k;
    bool is_proven;
    peak reach; /* the age of a block's first packet when its repair comes */
} sequenced_decoder;

static inline unsigned common_divisor(unsigned a, unsigned b)
{
    return b ? common_divisor(b, a % b) : a;
}

/* Delivers what the block's repair and the stored packets let it recover. */
void sequenced_block_solve(sequenced_decoder *dec, sequenced_block *b);
