/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Splits text into rows and cells, as spreadsheets, NumPy and people write tables. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

/* A piece of the text. With a start of NULL, it has been used up. */
typedef struct span {
    const char *at, *end;
} span;

typedef struct table {
    span rest;    /* of text whose lines end in \n */
    size_t line;  /* the number of the latest row's, from 1 */
    span comment; /* the last that had a line to itself */
} table;

/* The next line that has more than separators or a comment on it. Its start is NULL at the end. */
span table_next_row(table *t);

/* One of ";\t|," or else a space. Where a comma is the decimal point, semicolons part the cells. */
char table_separator(span row);

/* Takes a cell off the row, and returns it without quotes or spaces around it. */
span table_next_cell(span *row, char separator);

/* The length of its start, if that is what a spreadsheet shows for a formula that failed, such as
 * #DIV/0!, #NAME? or #N/A; or else 0. */
size_t span_failed_formula(span s);

span span_trim(span s);
bool span_contains(span s, const char *word);

/* Moves its start past any of these characters. Returns whether there were some. */
bool span_skip(span *s, const char *any_of);

static inline size_t span_length(span s)
{
    return (size_t)(s.end - s.at);
}

static inline bool span_equals(span s, const char *word)
{
    return span_length(s) == strlen(word) && !memcmp(s.at, word, span_length(s));
}
