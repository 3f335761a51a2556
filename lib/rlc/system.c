#include "rlc/system.h"

#include "util/util.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_UNKNOWNS = 4096,
    MAX_STORAGE_BYTES = 32 << 20,
    /* Rows are worked on in whole steps, which keeps short ones in the vector kernels. */
    WIDTH_STEP = 16,
};

void rlc_system_init(rlc_system *sys, gf_field field, size_t symbol_bytes)
{
    size_t most = MAX_UNKNOWNS;

    while (most * (symbol_bytes + most) > MAX_STORAGE_BYTES)
        most /= 2;
    *sys = (rlc_system){ .field = field, .symbol_bytes = symbol_bytes, .max_capacity = most };
}

void rlc_system_release(rlc_system *sys)
{
    free(sys->columns);
    free(sys->storage);
    free(sys->spare_rows);
    free(sys->terms);
    free(sys->coefs);
}

static size_t row_bytes(const rlc_system *sys)
{
    return sys->symbol_bytes + (sys->width + WIDTH_STEP - 1) / WIDTH_STEP * WIDTH_STEP;
}

static bool grow(rlc_system *sys)
{
    if (sys->capacity == sys->max_capacity)
        return false;

    rlc_system grown = *sys;
    grown.capacity = sys->capacity ? 2 * sys->capacity : WIDTH_STEP;
    const size_t rows = grown.capacity + 1, stride = sys->symbol_bytes + grown.capacity;
    grown.columns = calloc(grown.capacity, sizeof(*grown.columns));
    grown.storage = calloc(rows, stride);
    grown.spare_rows = calloc(rows, sizeof(*grown.spare_rows));
    grown.terms = calloc(rows, sizeof(*grown.terms));
    grown.coefs = calloc(rows, 1);
    if (!grown.columns || !grown.storage || !grown.spare_rows || !grown.terms || !grown.coefs) {
        rlc_system_release(&grown);
        return false;
    }

    grown.spare_count = 0;
    for (size_t i = 0; i < rows; i++) {
        uint8_t *row = grown.storage + i * stride;

        if (i < sys->width)
            grown.columns[i] = sys->columns[i];
        if (i < sys->width && sys->columns[i].row)
            grown.columns[i].row = memcpy(row, sys->columns[i].row, row_bytes(sys));
        else
            grown.spare_rows[grown.spare_count++] = row;
    }

    rlc_system old = *sys;
    *sys = grown;
    rlc_system_release(&old);
    return true;
}

int rlc_system_add_unknown(rlc_system *sys, int64_t esi)
{
    size_t c = 0;

    while (c < sys->width && sys->columns[c].used)
        c++;
    if (c == sys->capacity && !grow(sys))
        return -1;
    sys->columns[c] = (rlc_column){ .esi = esi, .used = true };
    sys->width += c == sys->width;
    return (int)c;
}

/* The oldest column in use, among those where coefs (if given) is not zero. */
static int oldest_of(const rlc_system *sys, const uint8_t *coefs)
{
    int oldest = -1;

    for (size_t c = 0; c < sys->width; c++)
        if ((coefs ? coefs[c] : sys->columns[c].used) &&
            (oldest < 0 || sys->columns[c].esi < sys->columns[oldest].esi))
            oldest = (int)c;
    return oldest;
}

int rlc_system_oldest(const rlc_system *sys)
{
    return oldest_of(sys, NULL);
}

void rlc_system_drop(rlc_system *sys, int column)
{
    if (sys->columns[column].row)
        sys->spare_rows[sys->spare_count++] = sys->columns[column].row;
    sys->columns[column] = (rlc_column){ 0 };
    while (sys->width && !sys->columns[sys->width - 1].used)
        sys->width--;
}

uint8_t *rlc_system_new_row(rlc_system *sys)
{
    uint8_t *row = sys->spare_rows[--sys->spare_count];

    memset(row + sys->symbol_bytes, 0, sys->capacity);
    return row;
}

/* No pivot is in another's row, so one dot product clears them all. */
static void reduce(rlc_system *sys, uint8_t *row)
{
    const uint8_t *coefs = row + sys->symbol_bytes;
    size_t count = 1;

    sys->terms[0] = row;
    sys->coefs[0] = 1;
    for (size_t c = 0; c < sys->width; c++) {
        if (coefs[c] && sys->columns[c].row) {
            sys->terms[count] = sys->columns[c].row;
            sys->coefs[count++] = coefs[c];
        }
    }
    if (count > 1)
        gf_dot(&sys->field, row, sys->terms, sys->coefs, count, row_bytes(sys));
}

/* Clears a column from every row, given the first `bytes` of a row that has 1 there. */
static void eliminate(rlc_system *sys, int column, const uint8_t *with, size_t bytes)
{
    const size_t at = sys->symbol_bytes + (size_t)column;

    for (size_t c = 0; c < sys->width; c++) {
        uint8_t *row = sys->columns[c].row;

        if (row && row[at]) {
            gf_madd(&sys->field, row, with, row[at], bytes);
            row[at] = 0;
            sys->columns[c].changed = true;
        }
    }
}

bool rlc_system_insert(rlc_system *sys, uint8_t *row)
{
    const uint8_t *coefs = row + sys->symbol_bytes;

    reduce(sys, row);

    const int pivot = oldest_of(sys, coefs);
    if (pivot < 0) {
        sys->spare_rows[sys->spare_count++] = row;
        return all_zero(row, sys->symbol_bytes);
    }
    gf_scale(&sys->field, row, sys->field.tables->inverse[coefs[pivot]], row_bytes(sys));
    eliminate(sys, pivot, row, row_bytes(sys));
    sys->columns[pivot].row = row;
    sys->columns[pivot].changed = true;
    return true;
}

bool rlc_system_substitute(rlc_system *sys, int column, const uint8_t *symbol)
{
    uint8_t *own = sys->columns[column].row;

    eliminate(sys, column, symbol, sys->symbol_bytes);
    sys->columns[column].row = NULL;
    rlc_system_drop(sys, column);
    return !own || rlc_system_insert(sys, own);
}

int rlc_system_next_solved(rlc_system *sys, int from)
{
    for (size_t c = (size_t)from; c < sys->width; c++) {
        rlc_column *column = &sys->columns[c];

        if (!column->changed)
            continue;
        column->changed = false;

        const uint8_t *coefs = column->row + sys->symbol_bytes;
        if (all_zero(coefs + c + 1, sys->width - c - 1) && all_zero(coefs, c))
            return (int)c;
    }
    return -1;
}
