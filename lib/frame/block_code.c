/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/block_code.h"

#include <stdlib.h>
#include <string.h>

static const uint8_t filler[MCFEC_MIN_SYMBOL_BYTES] = { 255, 0, 0, 1 };

bool store_reserve(symbol_store *store, mcfec_scheme scheme, unsigned count, size_t symbol_bytes)
{
    const symbol_store old = *store;
    const size_t width = old.width > symbol_bytes ? old.width : symbol_bytes;
    const size_t pitch = scheme_is_raptor(scheme) ? width : gf_pitch(width);

    count = count > old.count ? count : old.count;
    if (!buffer_reserve(&store->bytes, count * pitch))
        return false;
    store->width = width;
    store->pitch = pitch;
    for (unsigned i = old.count; width != old.width && i-- > 0;) {
        memmove(store_at(store, i), store->bytes.data + i * old.pitch, old.width);
        memset(store_at(store, i) + old.width, 0, width - old.width);
    }
    store->count = count;
    return true;
}

void store_write_adui(const symbol_store *store, unsigned first, unsigned count,
                      const mcfec_packet *packet)
{
    adui_write_flat(store_at(store, first), count * store->width, packet);
}

void store_write_filler(const symbol_store *store, unsigned index)
{
    memcpy(memset(store_at(store, index), 0, store->width), filler, sizeof(filler));
}

bool adui_is_filler(const uint8_t *adui, size_t bytes)
{
    return !memcmp(adui, filler, sizeof(filler)) &&
           all_zero(adui + sizeof(filler), bytes - sizeof(filler));
}

void block_code_init(block_code *code, mcfec_scheme scheme)
{
    *code = (block_code){ .scheme = scheme,
                          .solver.field = gf_field_of(&gf256_tables),
                          .solver.code = raptor_code_of(scheme) };
}

void block_code_release(block_code *code)
{
    raptor_solver_release(&code->solver);
    buffer_release(&code->symbols);
    buffer_release(&code->esis);
}

void block_solution_release(block_solution *solution)
{
    free(solution->rs);
    buffer_release(&solution->raptor.intermediate);
}

bool block_code_begin(block_code *code, unsigned most)
{
    code->count = 0;
    return buffer_reserve(&code->symbols, most * sizeof(uint8_t *)) &&
           buffer_reserve(&code->esis, most * sizeof(uint16_t));
}

bool block_code_solve(block_code *code, block_solution *solution, unsigned k, size_t symbol_bytes)
{
    const uint8_t *const *symbols = (const uint8_t **)code->symbols.data;
    const uint16_t *esis = (const uint16_t *)code->esis.data;

    solution->symbol_bytes = symbol_bytes;
    if (scheme_is_raptor(code->scheme))
        return raptor_solve(&code->solver, &solution->raptor, k, symbol_bytes, symbols, esis,
                            code->count);
    if (!solution->rs)
        solution->rs = calloc(1, sizeof(*solution->rs));
    if (!solution->rs || code->count < k)
        return false;
    rs_set_basis(solution->rs, k, symbols, esis);
    return true;
}

void block_code_make(const block_code *code, const block_solution *solution, block_batch *batch,
                     unsigned esi, uint8_t *symbol)
{
    if (scheme_is_raptor(code->scheme)) {
        raptor_make_symbol(&code->solver.field, &solution->raptor, esi, symbol);
        return;
    }
    batch->esis[batch->count] = (uint16_t)esi;
    batch->symbols[batch->count++] = symbol;
    if (batch->count == GF_BATCH_ROWS)
        block_code_finish(code, solution, batch);
}

void block_code_finish(const block_code *code, const block_solution *solution, block_batch *batch)
{
    if (batch->count)
        rs_make_symbols(&code->solver.field, solution->rs, batch->esis, batch->symbols,
                        batch->count, solution->symbol_bytes);
    batch->count = 0;
}
