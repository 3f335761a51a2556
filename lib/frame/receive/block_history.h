/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a block receiver knows of one source block, and how it recovers the rest of it. */
#pragma once

#include "frame/block_code.h"
#include "frame/receive/peak.h"
#include "frame/receive/receiver_core.h"

/* A place in the sender's order is a block number and an ESI. */
#define BLOCK_PLACES (INT64_C(1) << 16)

typedef struct received_block {
    int64_t number;
    bool in_use;
    int64_t first_ns;  /* when it was first heard of */
    int64_t before_ns; /* when the last packet of an earlier block came */
    int64_t seen_ns;   /* when its latest source packet did, or else when it was first heard of */
    int64_t repair_ns; /* when its latest repair came */
    unsigned k;        /* or 0 until a packet has said */
    unsigned announced_k; /* as repair last gave it, or 0 */
    unsigned received;    /* source symbols */
    bool solved;
    unsigned symbol_bytes; /* Raptor's */
    bool trusted;          /* that the sender has that size, or for Reed-Solomon our matrix */
    symbol_store source, repair;
    buffer marks;       /* one for each source symbol */
    buffer repair_esis; /* of uint16_t */
} received_block;

/* What all blocks of a receiver share. */
typedef struct block_decoder {
    mcfec_receiver *receiver;
    block_code code;
    block_solution solution;
    buffer scratch;
    peak reach;            /* the age of a block's first packet when its repair comes */
    unsigned proven_bytes; /* the symbol size that repair last bore out, or 0 */
    /* Reed-Solomon: how many blocks have borne the matrix out, the last of them, and whether one
     * has spoken against it */
    unsigned proofs;
    int64_t proof_block;
    bool refuted;
} block_decoder;

void received_block_reset(received_block *b, int64_t number, int64_t before_ns, int64_t now_ns);
void received_block_release(received_block *b);

/* Whether a received packet has any of `count` symbols from id.esi on, or gave another k. */
bool block_conflicts(const received_block *b, block_id id, unsigned count);

/* If a Raptor packet at this ESI would overlap one that has just come, says what the earlier one
 * has room for. */
bool block_find_overlap(const block_decoder *dec, const received_block *b, size_t packet_bytes,
                        unsigned esi, size_clue *clue);

/* Tells the search of each packet in a Raptor block of k symbols. Returns false if one is past k.
 */
bool block_gather_clues(const received_block *b, unsigned k, size_search *search);

/* Lays a Raptor block's packets out in symbols of a size at which none overlap. Repair is lost. */
void block_resize(block_decoder *dec, received_block *b, unsigned symbol_bytes);

/* Delivers what was kept back. */
void block_trust(block_decoder *dec, received_block *b);

/* Both deliver whatever the packet lets them recover. */
void block_add_source(block_decoder *dec, received_block *b, const mcfec_packet *packet,
                      block_id id, unsigned count);
void block_add_repair(block_decoder *dec, received_block *b, block_id id, const uint8_t *symbols,
                      unsigned count, size_t symbol_bytes);
