/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rlc/system.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_UNKNOWNS = 4096,
    /* Rows are worked on in whole steps, which keeps their vectors within cache lines. */
    ROW_STEP = 32,
    /* What it costs to begin a row operation, or to look at a row, in bytes of work. */
    ROW_WORK = 64,
    /* Rows stay young only in a system that is large, and far from solved. */
    MIN_RANK_TO_WAIT = 128,
    MIN_TERMS_TO_WAIT = 32,
};

void rlc_system_init(rlc_system *sys, gf_field field, size_t symbol_bytes, size_t most_bytes)
{
    size_t most = MAX_UNKNOWNS;

    while (most * (symbol_bytes + most) > most_bytes)
        most /= 2;
    *sys = (rlc_system){ .field = field, .symbol_bytes = symbol_bytes, .most = most };
}

void rlc_system_release(rlc_system *sys)
{
    free(sys->unknowns);
    free(sys->columns);
    free(sys->rows);
    buffer_release(&sys->storage);
    buffer_release(&sys->sources);
    buffer_release(&sys->coefs);
}

static size_t bytes_with(const rlc_system *sys, size_t columns)
{
    return (sys->symbol_bytes + columns + ROW_STEP - 1) / ROW_STEP * ROW_STEP;
}

/* Past its last column, a row is zero. */
static size_t row_bytes(const rlc_system *sys)
{
    return bytes_with(sys, sys->width);
}

static uint8_t *row_at(const rlc_system *sys, size_t index)
{
    return sys->storage.data + index * sys->stride;
}

static uint8_t *coefs_at(const rlc_system *sys, size_t index)
{
    return row_at(sys, index) + sys->symbol_bytes;
}

/* Makes room for the rows and those to work in, at this width. Rows that have become much shorter
 * are moved together, so a fade of n symbols takes about n * n / 3 bytes. */
static bool make_room(rlc_system *sys, size_t width)
{
    const size_t old = sys->stride, roomy = bytes_with(sys, width + width / 8);
    const size_t stride = bytes_with(sys, width) > old || roomy < old - old / 8 ? roomy : old;

    if (!buffer_reserve(&sys->storage, (sys->rank + 1 + GF_BATCH_ROWS) * stride))
        return false;
    sys->stride = stride;
    for (size_t r = 0; stride < old && r < sys->rank; r++)
        memmove(row_at(sys, r), sys->storage.data + r * old, stride);
    for (size_t r = sys->rank; stride > old && r-- > 0;) {
        memmove(row_at(sys, r), sys->storage.data + r * old, old);
        memset(row_at(sys, r) + old, 0, stride - old);
    }
    return true;
}

static bool grow_unknowns(rlc_system *sys)
{
    const size_t capacity = sys->capacity ? 2 * sys->capacity : 64;
    void *grown;

    if (capacity > sys->most || !buffer_reserve(&sys->coefs, capacity + 1) ||
        !buffer_reserve(&sys->sources, (capacity + 1) * sizeof(uint8_t *)))
        return false;
    if (!(grown = realloc(sys->unknowns, capacity * sizeof(*sys->unknowns))))
        return false;
    sys->unknowns = grown;
    if (!(grown = realloc(sys->columns, capacity * sizeof(*sys->columns))))
        return false;
    sys->columns = grown;
    if (!(grown = realloc(sys->rows, capacity * sizeof(*sys->rows))))
        return false;
    sys->rows = grown;
    for (; sys->capacity < capacity; sys->capacity++)
        sys->unknowns[sys->capacity].index = (uint16_t)(sys->capacity + 1);
    return true;
}

int rlc_system_add_unknown(rlc_system *sys, int64_t esi)
{
    const size_t unknown = sys->unused;

    if ((unknown == sys->capacity && !grow_unknowns(sys)) || !make_room(sys, sys->width + 1))
        return -1;
    sys->unused = sys->unknowns[unknown].index;
    sys->unknowns[unknown] = (rlc_unknown){ .esi = esi, .index = (uint16_t)sys->width };
    sys->columns[sys->width++] = (uint16_t)unknown;
    return (int)unknown;
}

/* The column of the oldest unknown, among those where coefs (if given) is not zero; or -1. */
static int oldest_column(const rlc_system *sys, const uint8_t *coefs)
{
    int64_t oldest_esi = INT64_MAX;
    int oldest = -1;

    for (size_t c = 0; c < sys->width; c++) {
        const int64_t esi = sys->unknowns[sys->columns[c]].esi;

        if (esi < oldest_esi && (!coefs || coefs[c])) {
            oldest_esi = esi;
            oldest = (int)c;
        }
    }
    return oldest;
}

int rlc_system_oldest(const rlc_system *sys)
{
    int oldest = sys->width ? sys->columns[oldest_column(sys, NULL)] : -1;

    for (size_t r = 0; r < sys->rank; r++)
        if (oldest < 0 || sys->unknowns[sys->rows[r].pivot].esi < sys->unknowns[oldest].esi)
            oldest = sys->rows[r].pivot;
    return oldest;
}

/* Takes out columns that no row needs any more. The last takes the place of each in turn. */
static void remove_columns(rlc_system *sys, uint16_t *list, size_t count)
{
    const size_t width = sys->width;

    for (size_t i = 0; i < count; i++) {
        const size_t last = --sys->width;

        for (size_t later = i + 1; later < count; later++)
            list[later] = list[later] == last ? list[i] : list[later];
        sys->columns[list[i]] = sys->columns[last];
        sys->unknowns[sys->columns[last]].index = list[i];
    }
    sys->work += sys->rank * ROW_WORK;
    for (size_t r = 0; r < sys->rank; r++) {
        uint8_t *coefs = coefs_at(sys, r);

        for (size_t i = 0; i < count; i++) {
            coefs[list[i]] = coefs[width - 1 - i];
            coefs[width - 1 - i] = 0;
        }
    }
}

/* Clears a column in rows [first, end), given the first `bytes` of a row that has 1 there. */
static void eliminate(rlc_system *sys, size_t first, size_t end, size_t column, const uint8_t *with,
                      size_t bytes)
{
    sys->work += (end - first) * (2 * bytes + ROW_WORK);
    for (size_t r = first; r < end; r++) {
        uint8_t *coef = coefs_at(sys, r) + column;

        if (*coef) {
            gf_madd(&sys->field, row_at(sys, r), with, *coef, bytes);
            *coef = 0;
            sys->rows[r].changed = true;
        }
    }
}

/* Clears the young rows' columns in a batch of settled rows. */
static void eliminate_young(rlc_system *sys, size_t first, size_t rows)
{
    const size_t young = sys->young, bytes = row_bytes(sys);
    const uint8_t *sources[RLC_MAX_YOUNG];
    uint8_t *sums[GF_BATCH_ROWS], coefs[GF_BATCH_ROWS * RLC_MAX_YOUNG];

    for (size_t y = 0; y < young; y++)
        sources[y] = row_at(sys, sys->rank - young + y);
    for (size_t r = 0; r < rows; r++) {
        sums[r] = row_at(sys, sys->rank + r);
        for (size_t y = 0; y < young; y++)
            coefs[r * young + y] = coefs_at(sys, first + r)[sys->young_columns[y]];
        sys->rows[first + r].changed = true;
    }
    sys->work += rows * young * bytes;
    gf_dots(&sys->field, sums, rows, sources, coefs, young, bytes);
    for (size_t r = 0; r < rows; r++)
        gf_madd(&sys->field, row_at(sys, first + r), sums[r], 1, bytes);
}

static void settle(rlc_system *sys)
{
    const size_t settled = sys->rank - sys->young;

    if (!sys->young)
        return;
    if (sys->young == 1)
        eliminate(sys, 0, settled, sys->young_columns[0], row_at(sys, settled), row_bytes(sys));
    for (size_t r = 0; sys->young > 1 && r < settled; r += GF_BATCH_ROWS)
        eliminate_young(sys, r, settled - r < GF_BATCH_ROWS ? settled - r : GF_BATCH_ROWS);
    remove_columns(sys, sys->young_columns, sys->young);
    for (size_t r = settled; r < sys->rank; r++) {
        sys->unknowns[sys->rows[r].pivot].is_pivot = true;
        sys->unknowns[sys->rows[r].pivot].index = (uint16_t)r;
    }
    sys->young = 0;
}

/* The last row takes its place. */
static void remove_row(rlc_system *sys, size_t index)
{
    if (index == --sys->rank)
        return;
    memcpy(row_at(sys, index), row_at(sys, sys->rank), row_bytes(sys));
    sys->rows[index] = sys->rows[sys->rank];
    sys->unknowns[sys->rows[index].pivot].index = (uint16_t)index;
}

static void free_unknown(rlc_system *sys, int unknown)
{
    sys->unknowns[unknown].index = (uint16_t)sys->unused;
    sys->unused = (size_t)unknown;
}

void rlc_system_drop(rlc_system *sys, int unknown)
{
    const rlc_unknown *u = &sys->unknowns[unknown];

    settle(sys);
    if (u->is_pivot)
        remove_row(sys, u->index);
    else
        remove_columns(sys, &(uint16_t){ u->index }, 1);
    free_unknown(sys, unknown);
}

static bool has_terms(const uint8_t *coefs, size_t width, size_t wanted)
{
    for (size_t c = 0; c < width && wanted; c++)
        wanted -= coefs[c] != 0;
    return !wanted;
}

/* Makes a young row of the one past the last, which has no settled pivot in it. */
static rlc_verdict adopt(rlc_system *sys)
{
    const size_t bytes = row_bytes(sys), settled = sys->rank - sys->young;
    uint8_t *row = row_at(sys, sys->rank), *coefs = coefs_at(sys, sys->rank);

    for (size_t y = 0; y < sys->young; y++)
        gf_madd(&sys->field, row, row_at(sys, settled + y), coefs[sys->young_columns[y]], bytes);

    const int column = oldest_column(sys, coefs);
    if (column < 0)
        return all_zero(row, sys->symbol_bytes) ? RLC_AGREES : RLC_CONTRADICTS;
    gf_scale(&sys->field, row, sys->field.tables->inverse[coefs[column]], bytes);
    eliminate(sys, settled, sys->rank, column, row, bytes);
    sys->rows[sys->rank++] = (rlc_row){ .pivot = sys->columns[column], .changed = true };
    sys->young_columns[sys->young++] = (uint16_t)column;

    /* A short row is a sign that part of the system is about to be solved. */
    const bool can_wait = !sys->has_lanes && sys->young < RLC_MAX_YOUNG &&
                          sys->rank >= MIN_RANK_TO_WAIT &&
                          has_terms(coefs, sys->width, MIN_TERMS_TO_WAIT);
    if (!can_wait)
        settle(sys);
    return RLC_ACCEPTED;
}

/* No pivot is in another's row, so one dot product clears them all. */
rlc_verdict rlc_system_insert(rlc_system *sys, const rlc_unknown_term *terms, size_t count,
                              const uint8_t *symbol)
{
    if (!make_room(sys, sys->width))
        return RLC_ACCEPTED;

    const uint8_t **sources = (const uint8_t **)sys->sources.data;
    uint8_t *coefs = sys->coefs.data, *row = row_at(sys, sys->rank);
    size_t pivots = 0;

    memcpy(row, symbol, sys->symbol_bytes);
    memset(row + sys->symbol_bytes, 0, sys->stride - sys->symbol_bytes);
    for (size_t i = 0; i < count; i++) {
        const rlc_unknown *u = &sys->unknowns[terms[i].unknown];

        if (u->is_pivot) {
            sources[pivots] = row_at(sys, u->index);
            coefs[pivots++] = terms[i].coef;
        } else {
            row[sys->symbol_bytes + u->index] = terms[i].coef;
        }
    }
    sources[pivots] = row;
    coefs[pivots] = 1;
    sys->work += (pivots + 1) * row_bytes(sys);
    if (pivots)
        gf_dot(&sys->field, row, sources, coefs, pivots + 1, row_bytes(sys));
    return adopt(sys);
}

rlc_verdict rlc_system_substitute(rlc_system *sys, int unknown, const uint8_t *symbol)
{
    settle(sys);

    const rlc_unknown u = sys->unknowns[unknown];
    if (!u.is_pivot) {
        eliminate(sys, 0, sys->rank, u.index, symbol, sys->symbol_bytes);
        rlc_system_drop(sys, unknown);
        return RLC_ACCEPTED;
    }

    /* What is left of its row is an equation over the others. */
    const bool kept = make_room(sys, sys->width);
    uint8_t *spare = row_at(sys, sys->rank);
    if (kept) {
        memcpy(spare, row_at(sys, u.index), sys->stride);
        gf_madd(&sys->field, spare, symbol, 1, sys->symbol_bytes);
    }
    rlc_system_drop(sys, unknown);
    if (kept)
        memcpy(row_at(sys, sys->rank), spare, sys->stride);
    return kept ? adopt(sys) : RLC_ACCEPTED;
}

/* It goes from the last row to the first, so that a drop moves only a row that it has seen. */
int rlc_system_next_solved(rlc_system *sys, size_t *cursor, const uint8_t **value)
{
    while (*cursor && !sys->young) {
        rlc_row *row = &sys->rows[--*cursor];

        if (!row->changed)
            continue;
        row->changed = false;
        *value = row_at(sys, *cursor);
        if (all_zero(coefs_at(sys, *cursor), sys->width))
            return row->pivot;
    }
    return -1;
}
