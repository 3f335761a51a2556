/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "raptor/peel.h"

#include "util/array_layout.h"

#include <string.h>

typedef struct peeler {
    raptor_plan *plan;
    uint32_t *column_start;
    uint16_t *column_rows;
    bool *settled;             /* by column: solved or inactive */
    uint16_t *degree;          /* by row: its columns that are not settled, */
    uint16_t *sum;             /* and their XOR, which names the last one */
    uint16_t *singles, *pairs; /* rows that have come down to one and to two */
    unsigned single_count, pair_count;
} peeler;

/* Returns the bytes needed. The arrays that must start out zero come first. */
static size_t lay_out(peeler *p, uint8_t *base, size_t columns, size_t *zero_bytes)
{
    raptor_plan *plan = p->plan;
    const size_t rows = plan->rows,
                 terms = (rows * RAPTOR_MAX_DEGREE + RAPTOR_LDPC_DEGREE * columns);
    array_layout c = { base, 0 };

    plan->row_start = layout_add(&c, (rows + 2) * sizeof(uint32_t));
    plan->row_is_pivot = layout_add(&c, rows);
    p->column_start = layout_add(&c, (columns + 2) * sizeof(uint32_t));
    p->settled = layout_add(&c, columns);
    p->sum = layout_add(&c, rows * sizeof(uint16_t));
    p->degree = layout_add(&c, rows * sizeof(uint16_t));
    plan->column_is_inactive = layout_add(&c, columns);
    *zero_bytes = c.used;
    p->singles = layout_add(&c, rows * sizeof(uint16_t));
    p->pairs = layout_add(&c, rows * sizeof(uint16_t));
    plan->pivot_rows = layout_add(&c, columns * sizeof(uint16_t));
    plan->pivot_columns = layout_add(&c, columns * sizeof(uint16_t));
    plan->inactive_columns = layout_add(&c, columns * sizeof(uint16_t));
    plan->row_terms = layout_add(&c, terms * sizeof(uint16_t));
    p->column_rows = layout_add(&c, terms * sizeof(uint16_t));
    return c.used;
}

/* A counting sort: start[i + 1] is where list i is being filled, and so ends up as its end. */
static void counts_to_starts(uint32_t *start, unsigned lists)
{
    for (unsigned i = 2; i <= lists; i++)
        start[i] += start[i - 1];
}

static void list_rows(raptor_plan *plan, const raptor_graph *g, const uint32_t *isis)
{
    uint32_t *start = plan->row_start;
    unsigned rows[RAPTOR_LDPC_DEGREE];

    for (unsigned i = 0; i < g->b; i++) {
        raptor_ldpc_rows(g, i, rows);
        for (unsigned n = 0; n < RAPTOR_LDPC_DEGREE; n++)
            start[rows[n] + 2]++;
    }
    for (unsigned row = 0; row < g->s; row++)
        start[row + 2] += raptor_ldpc_own_terms(g, row, plan->row_terms);
    counts_to_starts(start, g->s);
    for (unsigned i = 0; i < g->b; i++) {
        raptor_ldpc_rows(g, i, rows);
        for (unsigned n = 0; n < RAPTOR_LDPC_DEGREE; n++)
            plan->row_terms[start[rows[n] + 1]++] = (uint16_t)i;
    }
    for (unsigned row = 0; row < g->s; row++)
        start[row + 1] += raptor_ldpc_own_terms(g, row, plan->row_terms + start[row + 1]);
    for (unsigned row = g->s; row < plan->rows; row++)
        start[row + 1] =
            start[row] + raptor_lt_terms(g, isis[row - g->s], plan->row_terms + start[row]);
}

static void note_degree(peeler *p, unsigned row)
{
    if (p->degree[row] == 1)
        p->singles[p->single_count++] = (uint16_t)row;
    else if (p->degree[row] == 2)
        p->pairs[p->pair_count++] = (uint16_t)row;
}

/* The columns from `columns` on are inactive from the start, and are left out. */
static void list_columns(peeler *p, unsigned columns)
{
    const raptor_plan *plan = p->plan;

    for (uint32_t t = 0; t < plan->row_start[plan->rows]; t++)
        if (plan->row_terms[t] < columns)
            p->column_start[plan->row_terms[t] + 2]++;
    counts_to_starts(p->column_start, columns);
    for (unsigned row = 0; row < plan->rows; row++) {
        for (uint32_t t = plan->row_start[row]; t < plan->row_start[row + 1]; t++) {
            if (plan->row_terms[t] >= columns)
                continue;
            p->column_rows[p->column_start[plan->row_terms[t] + 1]++] = (uint16_t)row;
            p->sum[row] ^= plan->row_terms[t];
            p->degree[row]++;
        }
        note_degree(p, row);
    }
}

static void settle(peeler *p, unsigned column)
{
    p->settled[column] = true;
    for (uint32_t t = p->column_start[column]; t < p->column_start[column + 1]; t++) {
        const unsigned row = p->column_rows[t];

        p->sum[row] ^= column;
        p->degree[row]--;
        note_degree(p, row);
    }
}

static void inactivate(peeler *p, unsigned column)
{
    p->plan->inactive_columns[p->plan->inactives++] = (uint16_t)column;
    p->plan->column_is_inactive[column] = p->settled[column] = true;
}

/* One of a pair frees the other at once. */
static unsigned pick_inactive(peeler *p, unsigned *first_unsettled)
{
    const raptor_plan *plan = p->plan;

    while (p->pair_count) {
        const unsigned row = p->pairs[--p->pair_count];

        for (uint32_t t = plan->row_start[row]; p->degree[row] == 2; t++)
            if (!p->settled[plan->row_terms[t]])
                return plan->row_terms[t];
    }
    while (p->settled[*first_unsettled])
        ++*first_unsettled;
    return *first_unsettled;
}

bool raptor_plan_make(raptor_plan *plan, const raptor_graph *g, const uint32_t *isis,
                      unsigned count)
{
    peeler p = { .plan = plan };
    size_t zero_bytes;

    plan->rows = g->s + count;
    plan->pivots = plan->inactives = 0;
    if (!buffer_reserve(&plan->storage, lay_out(&p, NULL, g->l, &zero_bytes)))
        return false;
    lay_out(&p, plan->storage.data, g->l, &zero_bytes);
    memset(plan->storage.data, 0, zero_bytes);
    list_rows(plan, g, isis);
    list_columns(&p, g->w);
    for (unsigned column = g->w; column < g->l; column++)
        inactivate(&p, column);

    for (unsigned first_unsettled = 0; plan->pivots + plan->inactives < g->l;) {
        if (!p.single_count) {
            const unsigned column = pick_inactive(&p, &first_unsettled);

            inactivate(&p, column);
            settle(&p, column);
            continue;
        }

        const uint16_t row = p.singles[--p.single_count];
        if (p.degree[row] == 1) {
            plan->row_is_pivot[row] = true;
            plan->pivot_rows[plan->pivots] = row;
            plan->pivot_columns[plan->pivots++] = p.sum[row];
            settle(&p, p.sum[row]);
        }
    }
    return true;
}
