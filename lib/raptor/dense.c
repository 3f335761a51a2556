/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "raptor/dense.h"

#include "util/array_layout.h"

#include <string.h>

/* An unknown's coefficient in each dense row. */
typedef union column {
    uint8_t in_row[RAPTOR_MAX_H];
    uint64_t words[RAPTOR_MAX_H / 8];
} column;

typedef struct planner {
    raptor_dense_plan *d;
    const gf_field *field;
    const raptor_graph *g;
    const raptor_plan *plan;
    uint64_t *bits;  /* by unknown: the inactive ones that it is the sum of, besides symbols */
    column *columns; /* by unknown */
    uint8_t *matrix; /* by dense row: the free unknowns, then as in `coefs` */
} planner;

static size_t lay_out(planner *p, uint8_t *base)
{
    raptor_dense_plan *d = p->d;
    const size_t inactives = p->plan->inactives, unknowns = p->g->l;
    array_layout c = { base, 0 };

    d->rows = layout_add(&c, inactives * sizeof(uint16_t));
    d->leads = layout_add(&c, inactives * sizeof(uint16_t));
    d->equations = layout_add(&c, (inactives + 1) * 2 * d->words * sizeof(uint64_t));
    d->dense.pairs = layout_add(&c, unknowns * sizeof(*d->dense.pairs));
    d->coefs = layout_add(&c, RAPTOR_MAX_H * (RAPTOR_MAX_H + inactives));
    p->bits = layout_add(&c, unknowns * d->words * sizeof(uint64_t));
    p->columns = layout_add(&c, unknowns * sizeof(column));
    p->matrix = layout_add(&c, RAPTOR_MAX_H * (inactives + RAPTOR_MAX_H));
    return c.used;
}

static void add_words(uint64_t *to, const uint64_t *from, size_t words)
{
    for (size_t i = 0; i < words; i++)
        to[i] ^= from[i];
}

/* The row's own unknown, if `to` is that, must be zero so far. */
static void sum_bits(const planner *p, uint64_t *to, unsigned row)
{
    const raptor_plan *plan = p->plan;
    const size_t words = p->d->words;

    for (size_t w = 0; w < words; w++) {
        uint64_t sum = 0;

        for (uint32_t t = plan->row_start[row]; t < plan->row_start[row + 1]; t++)
            sum ^= p->bits[plan->row_terms[t] * words + w];
        to[w] = sum;
    }
}

static void express_unknowns(const planner *p)
{
    const raptor_plan *plan = p->plan;
    const size_t words = p->d->words;

    memset(p->bits, 0, p->g->l * words * sizeof(uint64_t));
    for (unsigned i = 0; i < plan->inactives; i++)
        p->bits[plan->inactive_columns[i] * words + i / 64] = UINT64_C(1) << i % 64;
    for (unsigned i = 0; i < plan->pivots; i++)
        sum_bits(p, p->bits + plan->pivot_columns[i] * words, plan->pivot_rows[i]);
}

static void add_words_if(uint64_t *to, const uint64_t *from, size_t words, bool wanted)
{
    for (size_t i = 0; i < words; i++)
        to[i] ^= from[i] & -(uint64_t)wanted;
}

/* Gauss-Jordan: no equation has another's led unknown. */
static void use_row(const planner *p, unsigned row)
{
    raptor_dense_plan *d = p->d;
    const size_t words = d->words, width = 2 * words;
    uint64_t *added = d->equations + d->led * width;
    size_t first = 0;

    sum_bits(p, added, row);
    memset(added + words, 0, words * sizeof(uint64_t));
    for (unsigned i = 0; i < d->led; i++)
        add_words_if(added, d->equations + i * width, width, bits_have(added, d->leads[i]));
    while (first < words && !added[first])
        first++;
    if (first == words)
        return;

    const unsigned lead = 64 * first + __builtin_ctzll(added[first]);
    added[words + d->led / 64] |= UINT64_C(1) << d->led % 64;
    for (uint64_t *other = d->equations; other < added; other += width)
        add_words_if(other, added, width, bits_have(other, lead));
    d->rows[d->led] = (uint16_t)row;
    d->leads[d->led++] = (uint16_t)lead;
}

static void list_free_unknowns(const planner *p)
{
    raptor_dense_plan *d = p->d;
    uint64_t *is_led = d->equations + 2 * d->words * d->led;

    memset(is_led, 0, d->words * sizeof(uint64_t));
    for (unsigned i = 0; i < d->led; i++)
        is_led[d->leads[i] / 64] |= UINT64_C(1) << d->leads[i] % 64;
    for (unsigned i = 0; i < p->plan->inactives; i++)
        if (!bits_have(is_led, i))
            d->frees[d->free++] = (uint16_t)i;
}

/* Each byte times 2, modulo x^8 + x^4 + x^3 + x^2 + 1. */
static uint64_t doubled(uint64_t bytes)
{
    const uint64_t tops = bytes & UINT64_C(0x8080808080808080);

    return (bytes ^ tops) << 1 ^ (tops >> 7) * 0x1d;
}

static void write_dense_columns(const planner *p)
{
    const raptor_dense_rows *dense = &p->d->dense;
    const unsigned summed = p->g->k + p->g->s;
    column *columns = p->columns;

    memset(columns, 0, p->g->l * sizeof(column));
    for (unsigned i = 0; i < p->g->h; i++)
        columns[summed + i].in_row[i] = 1;
    for (unsigned c = 0; c + 1 < summed; c++)
        columns[c].in_row[dense->pairs[c][0]] = columns[c].in_row[dense->pairs[c][1]] = 1;
    memcpy(columns[summed - 1].in_row, dense->last, sizeof(column));
    for (unsigned c = summed - 1; c > 0; c--)
        for (size_t w = 0; w < RAPTOR_MAX_H / 8; w++)
            columns[c - 1].words[w] ^=
                dense->growth == 1 ? columns[c].words[w] : doubled(columns[c].words[w]);
}

/* Last solved first, each peeled unknown hands its coefficients on to the rest of its row. */
static void take_out_peeled(const planner *p)
{
    const raptor_plan *plan = p->plan;

    for (unsigned i = plan->pivots; i-- > 0;) {
        const column own = p->columns[plan->pivot_columns[i]];
        const uint32_t *start = plan->row_start + plan->pivot_rows[i];

        for (uint32_t t = start[0]; t < start[1]; t++)
            add_words(p->columns[plan->row_terms[t]].words, own.words, RAPTOR_MAX_H / 8);
    }
}

static void write_matrix(const planner *p, size_t width)
{
    const raptor_dense_plan *d = p->d;
    const uint16_t *inactive = p->plan->inactive_columns;
    const unsigned h = p->g->h;

    memset(p->matrix, 0, h * width);
    for (unsigned r = 0; r < h; r++)
        p->matrix[r * width + d->free + r] = 1;
    for (unsigned i = 0; i < d->led; i++) {
        const column *led = &p->columns[inactive[d->leads[i]]];

        for (unsigned f = 0; f < d->free; f++)
            add_words_if(p->columns[inactive[d->frees[f]]].words, led->words, RAPTOR_MAX_H / 8,
                         bits_have(raptor_dense_equation(d, i), d->frees[f]));
        for (unsigned r = 0; r < h; r++)
            p->matrix[r * width + d->free + h + i] = led->in_row[r];
    }
    for (unsigned f = 0; f < d->free; f++)
        for (unsigned r = 0; r < h; r++)
            p->matrix[r * width + f] = p->columns[inactive[d->frees[f]]].in_row[r];
}

static bool solve_free_unknowns(const planner *p)
{
    raptor_dense_plan *d = p->d;
    const unsigned h = p->g->h;
    const size_t width = d->free + h + d->led;

    p->g->code->dense_rows(p->g, &d->dense);
    write_dense_columns(p);
    take_out_peeled(p);
    write_matrix(p, width);
    for (unsigned f = 0; f < d->free; f++) {
        uint8_t *pivot = p->matrix + f * width;

        for (unsigned r = f + 1; r < h && !pivot[f]; r++)
            gf_madd(p->field, pivot, p->matrix + r * width, 1, width);
        if (!pivot[f])
            return false;
        gf_scale(p->field, pivot, p->field->tables->inverse[pivot[f]], width);
        for (uint8_t *other = p->matrix; other < p->matrix + h * width; other += width)
            if (other != pivot)
                gf_madd(p->field, other, pivot, other[f], width);
    }
    for (size_t f = 0; f < d->free; f++)
        memcpy(d->coefs + f * (h + d->led), p->matrix + f * width + d->free, h + d->led);
    return true;
}

bool raptor_dense_plan_make(raptor_dense_plan *d, const gf_field *field, const raptor_graph *g,
                            const raptor_plan *plan, uint64_t max_work)
{
    planner p = { .d = d, .field = field, .g = g, .plan = plan };
    uint64_t work = 0;

    d->led = d->free = 0;
    d->words = plan->inactives / 64 + 1;
    if (!buffer_reserve(&d->storage, lay_out(&p, NULL)))
        return false;
    lay_out(&p, d->storage.data);
    express_unknowns(&p);
    for (unsigned row = 0; row < plan->rows && d->led < plan->inactives; row++) {
        if (plan->row_is_pivot[row])
            continue;
        work += d->words * 4 * sizeof(uint64_t) * d->led;
        if (work > max_work)
            return false;
        use_row(&p, row);
    }
    if (plan->inactives - d->led > g->h)
        return false;
    list_free_unknowns(&p);
    return !d->free || solve_free_unknowns(&p);
}
