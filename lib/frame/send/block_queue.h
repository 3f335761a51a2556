/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A sender's closed blocks: decides how much repair each gets and when, and makes it. */
#pragma once

#include "frame/block_code.h"
#include "frame/send/block_schedule.h"
#include "frame/send/sender_core.h"

enum {
    /* Past either, the oldest block's repair is sent at once or given up. */
    MAX_WAITING_BLOCKS = 256,
    MAX_WAITING_BYTES = 16 << 20,
};

typedef struct source_block {
    int64_t number;
    block_times times;
    unsigned most_packets;
    unsigned widest; /* the symbols of its longest packet */
    unsigned fillers;
    unsigned k; /* of the code: symbols past the source's are zero */
    symbol_store source;
} source_block;

/* Writes the header of a repair packet whose symbols begin at this ESI. */
typedef void block_header_fn(mcfec_sender *sender, const source_block *b, unsigned esi,
                             bool is_last, uint8_t *to);

typedef struct block_format {
    size_t header_bytes;
    block_header_fn *write_header;
    bool is_widest_only; /* each repair packet must have as many symbols as the widest source */
} block_format;

typedef struct block_queue {
    mcfec_sender *sender;
    block_format format;
    block_code code;
    ring blocks; /* those up to `waiting`, then spares */
    unsigned waiting;
    size_t waiting_bytes;
    double owed; /* repair symbols carried from block to block */
    int64_t latest_ns;
} block_queue;

void block_queue_init(block_queue *q, mcfec_sender *sender, block_format format);
void block_queue_release(block_queue *q);
void block_queue_configured(block_queue *q);
void block_queue_flush(block_queue *q);

bool block_queue_makes_repair(const block_queue *q);

/* Call this for each source packet. */
void block_queue_note_packet(block_queue *q);

/* Takes a block that closes now. Its storage is swapped for some that is spare. */
void block_queue_add(block_queue *q, source_block *b);

/* When the next step is due, or MCFEC_NEVER; and that step, as in sender_ops. */
int64_t block_queue_next_ns(const block_queue *q);
size_t block_queue_step(block_queue *q);
