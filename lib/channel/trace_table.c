/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "channel/trace_table.h"

#include "util/table.h"

#include <stdio.h>

enum {
    EVERY_COLUMN = -1,
    MAX_QUOTED_BYTES = 20,
    /* A title, a subtitle, the names and their units */
    MAX_HEADINGS = 4,
};

typedef struct trace_table {
    table text;
    bool is_told; /* which value means lost */
    char delimiter;
    long column;
    uint8_t *entries;
    size_t count;
} trace_table;

static long count_cells(span row, char delimiter)
{
    long count = 0;

    for (; row.at; count++)
        table_next_cell(&row, delimiter);
    return count;
}

/* Returns 0, 1, or -1 for what is neither. */
static int value_of(span cell)
{
    if (span_equals(cell, "true") || span_equals(cell, "false"))
        return *cell.at == 't';
    if (!span_length(cell) || !strchr("01", *cell.at))
        return -1;

    const int value = *cell.at++ == '1';
    if (span_skip(&cell, ".,"))
        span_skip(&cell, "0");
    if (span_skip(&cell, "e")) {
        span_skip(&cell, "+-");
        span_skip(&cell, "0");
    }
    return span_length(cell) ? -1 : value;
}

/* pandas gives its index no name, and a series that has none the name 0. */
static bool is_heading(span row)
{
    if (span_equals(span_trim(row), ",0"))
        return true;
    for (const char delimiter = table_separator(row); row.at;) {
        span cell = table_next_cell(&row, delimiter);

        if (span_failed_formula(cell))
            return false;
        if (value_of(cell) < 0 && (span_skip(&cell, "0123456789.,e+- "), span_length(cell)))
            return true;
    }
    return false;
}

static bool has_any(span name, const char *const *words)
{
    for (; *words; words++)
        if (span_contains(name, *words))
            return true;
    return false;
}

static bool denies_loss(span name)
{
    return has_any(name, (const char *[]){ "0=los", "0 = los", "0: los", "not los", "not_los",
                                           "no_los", NULL });
}

static bool speaks_of_loss(span name)
{
    return has_any(name, (const char *[]){ "lost", "loss", NULL }) && !denies_loss(name);
}

/* Under such a name a 1 may well stand for a packet that came. */
static bool speaks_of_success(span name)
{
    static const char *const good[] = { "receiv", "ok",     "crc",     "pass",    "good",
                                        "succe",  "valid",  "deliver", "decoded", "arriv",
                                        "status", "result", NULL };
    static const char *const bad[] = { "err", "fail",   "bad",  "invalid", "nok",
                                       "not", "broken", "drop", NULL };

    return denies_loss(name) || span_equals(span_trim(name), "ack") ||
           (has_any(name, good) && !has_any(name, bad) && !speaks_of_loss(name));
}

static long find_column(span heading, char delimiter, bool (*is_wanted)(span name))
{
    long found = span_equals(span_trim(heading), ",0") ? 1 : EVERY_COLUMN;

    for (long column = 0; heading.at; column++) {
        const span name = table_next_cell(&heading, delimiter);

        if (span_equals(name, "lost"))
            return column;
        if (found == EVERY_COLUMN && is_wanted(name))
            found = column;
    }
    return found;
}

/* Returns the first row of entries. Of the rows above it, the heading is the last that speaks of
 * loss or success, or else the first. */
static span skip_headings(trace_table *t, span *heading)
{
    span row = table_next_row(&t->text);

    for (int n = 0; n < MAX_HEADINGS && row.at && is_heading(row); n++) {
        if (!heading->at || speaks_of_loss(row) || speaks_of_success(row))
            *heading = row;
        row = table_next_row(&t->text);
    }
    return row;
}

/* Returns the first row of entries. NumPy writes its heading as a comment. */
static span read_heading(trace_table *t, const char **fault)
{
    span heading = { 0 };
    const span row = skip_headings(t, &heading);
    const bool has_heading = heading.at != NULL;

    if (!row.at)
        return row;
    heading = has_heading ? heading : t->text.comment;
    t->delimiter = table_separator(row);

    const long columns = heading.at ? count_cells(heading, t->delimiter) : 0;
    const bool has_columns = columns > 1 && columns == count_cells(row, t->delimiter);
    if (has_columns)
        t->column = find_column(heading, t->delimiter, speaks_of_loss);
    if (has_columns && t->is_told && t->column == EVERY_COLUMN)
        t->column = find_column(heading, t->delimiter, speaks_of_success);
    if (!has_heading || t->column != EVERY_COLUMN)
        return row;
    if (speaks_of_success(heading) && !t->is_told)
        *fault = "which value means lost? Add the line \"# lost-value: 0\" (or 1), or give mcfec "
                 "trace --lost-value";
    else if (columns > 1 && count_cells(row, t->delimiter) > 1)
        *fault = "no column of its heading is named lost";
    else if (t->delimiter == ',' && value_of(span_trim(row)) >= 0)
        t->delimiter = ';';
    return row;
}

static bool add_cell(trace_table *t, span cell)
{
    const int value = value_of(cell);
    span digits = cell;

    if (value >= 0) {
        t->entries[t->count++] = (uint8_t)value;
        return true;
    }
    span_skip(&digits, "01");
    if (span_length(digits) || t->column != EVERY_COLUMN)
        return false;
    for (; cell.at < cell.end; cell.at++)
        t->entries[t->count++] = *cell.at == '1';
    return true;
}

/* Returns false, with the cell that is no entry. */
static bool add_row(trace_table *t, span row, span *cell)
{
    for (long column = 0; row.at; column++) {
        *cell = table_next_cell(&row, t->delimiter);
        if (column == t->column)
            return add_cell(t, *cell);
        if (t->column == EVERY_COLUMN && !add_cell(t, *cell))
            return false;
    }
    cell->at = cell->end;
    return t->column == EVERY_COLUMN;
}

size_t trace_table_parse(const char *text, size_t bytes, bool is_told, uint8_t *entries,
                         char *error, size_t error_bytes)
{
    trace_table t = { .text.rest = { text, text + bytes },
                      .is_told = is_told,
                      .column = EVERY_COLUMN,
                      .entries = entries };
    const char *fault = NULL;
    span row = read_heading(&t, &fault), cell;

    if (fault || !row.at) {
        snprintf(error, error_bytes, "line %zu: %s", t.text.line,
                 fault ? fault : "it has a heading but no entry: expected a 0 or 1 for each PDU");
        return 0;
    }
    for (; row.at; row = table_next_row(&t.text)) {
        if (add_row(&t, row, &cell))
            continue;
        snprintf(error, error_bytes,
                 "line %zu: found \"%.*s\", expected 0 or 1 (start a comment with #)", t.text.line,
                 (int)(span_length(cell) < MAX_QUOTED_BYTES ? span_length(cell) : MAX_QUOTED_BYTES),
                 cell.at);
        return 0;
    }
    if (!t.count)
        snprintf(error, error_bytes, "it has no entry: expected a 0 or 1 for each PDU");
    return t.count;
}
