/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reed-Solomon (RFC 6865) and the Raptor codes (RFC 6681) behind one interface: how a block's
 * symbols are stored and made. */
#pragma once

#include "frame/defaults.h"
#include "frame/wire/adui.h"
#include "frame/wire/block_id.h"
#include "raptor/raptor.h"
#include "rs/rs.h"

enum {
    /* RFC 6681 clause 6.2.1.2 wants Kmax below the code's own limit. */
    RAPTOR_MAX_SENT_K = RAPTOR_MAX_K - 1,
};

static inline const raptor_code *raptor_code_of(mcfec_scheme scheme)
{
    return scheme == MCFEC_RAPTORQ ? &raptor_q : &raptor_r10;
}

/* Raptor's symbols lie side by side. Reed-Solomon's are as long as the block's longest ADUI, so
 * they can widen, and each begins a cache line. */
typedef struct symbol_store {
    buffer bytes;
    size_t width, pitch;
    unsigned count;
} symbol_store;

static inline uint8_t *store_at(const symbol_store *store, unsigned index)
{
    return store->bytes.data + index * store->pitch;
}

/* Makes it at least this many and this wide, padding those there are. New ones are not set. */
bool store_reserve(symbol_store *store, mcfec_scheme scheme, unsigned count, size_t symbol_bytes);

void store_write_adui(const symbol_store *store, unsigned first, unsigned count,
                      const mcfec_packet *packet);

/* A filler takes the place of a source symbol that a block was promised but never got. It is an
 * empty packet of flow 255, told from a real one by a 1 in its padding. It is never sent. */
void store_write_filler(const symbol_store *store, unsigned index);
bool adui_is_filler(const uint8_t *adui, size_t bytes);

/* What lets any symbol of one block be made. */
typedef struct block_solution {
    rs_basis *rs;
    raptor_block raptor;
    size_t symbol_bytes;
} block_solution;

typedef struct block_code {
    mcfec_scheme scheme;
    raptor_solver solver;
    /* The symbols to solve from */
    buffer symbols, esis;
    unsigned count;
} block_code;

void block_code_init(block_code *code, mcfec_scheme scheme);
void block_code_release(block_code *code);
void block_solution_release(block_solution *solution);

/* Starts a list of at most this many symbols. */
bool block_code_begin(block_code *code, unsigned most);

static inline void block_code_add(block_code *code, unsigned esi, const uint8_t *symbol)
{
    ((const uint8_t **)code->symbols.data)[code->count] = symbol;
    ((uint16_t *)code->esis.data)[code->count++] = (uint16_t)esi;
}

/* Returns false if the listed symbols, which must outlast the solution, are not enough. */
bool block_code_solve(block_code *code, block_solution *solution, unsigned k, size_t symbol_bytes);

/* Symbols to make together. */
typedef struct block_batch {
    size_t count;
    uint16_t esis[GF_BATCH_ROWS];
    uint8_t *symbols[GF_BATCH_ROWS];
} block_batch;

/* Asks for a symbol, which is made by the time that the batch is finished. */
void block_code_make(const block_code *code, const block_solution *solution, block_batch *batch,
                     unsigned esi, uint8_t *symbol);
void block_code_finish(const block_code *code, const block_solution *solution, block_batch *batch);
