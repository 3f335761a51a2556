/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "util/table.h"

#define SEPARATORS ";\t|,"
#define PADDING " \t\"'"

static bool is_one_of(char c, const char *any_of)
{
    return c && strchr(any_of, c);
}

bool span_skip(span *s, const char *any_of)
{
    const char *const start = s->at;

    while (s->at < s->end && is_one_of(*s->at, any_of))
        s->at++;
    return s->at > start;
}

static span strip(span s, const char *any_of)
{
    span_skip(&s, any_of);
    while (s.end > s.at && is_one_of(s.end[-1], any_of))
        s.end--;
    return s;
}

span span_trim(span s)
{
    return strip(s, PADDING);
}

bool span_contains(span s, const char *word)
{
    for (; span_length(s) >= strlen(word); s.at++)
        if (!memcmp(s.at, word, strlen(word)))
            return true;
    return false;
}

/* Returns the span's end if there is none. */
static const char *find_unquoted(span s, char wanted)
{
    for (bool is_quoted = false; s.at < s.end && (is_quoted || *s.at != wanted); s.at++)
        is_quoted ^= *s.at == '"';
    return s.at;
}

size_t span_failed_formula(span s)
{
    if (!span_length(s) || *s.at != '#')
        return 0;

    span rest = { s.at + 1, s.end };
    span_skip(&rest, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");

    const span name = { s.at, rest.at };
    return span_equals(name, "#N/A") || span_equals(name, "#NV") ||
                   (span_length(name) > 3 && span_length(rest) && is_one_of(*rest.at, "!?"))
               ? span_length(name)
               : 0;
}

static const char *find_comment(span line)
{
    while (line.at < line.end && (*line.at != '#' || span_failed_formula(line)))
        line.at++;
    return line.at;
}

/* A spreadsheet that did not split a line into cells saves it whole, in quotes. */
static span unwrap_row(span row)
{
    const span whole = strip(row, " ");
    const bool is_wrapped = span_length(whole) > 1 && *whole.at == '"' &&
                            memchr(whole.at + 1, '"', span_length(whole) - 1) == whole.end - 1;

    return is_wrapped ? (span){ whole.at + 1, whole.end - 1 } : row;
}

span table_next_row(table *t)
{
    while (t->rest.at) {
        const char *const line_end = memchr(t->rest.at, '\n', span_length(t->rest));
        const span line = { t->rest.at, line_end ? line_end : t->rest.end };
        const span row = { line.at, find_comment(line) };

        t->rest.at = line_end ? line_end + 1 : NULL;
        t->line++;
        /* Excel may begin a file with "sep=;". */
        if (span_length(strip(row, " \"" SEPARATORS)) && !span_contains(row, "sep="))
            return unwrap_row(row);
        if (row.end < line.end)
            t->comment = (span){ row.end + 1, line.end };
    }
    return t->rest;
}

char table_separator(span row)
{
    const char *candidate = SEPARATORS;

    row = strip(row, " \t");
    while (*candidate && find_unquoted(row, *candidate) == row.end)
        candidate++;
    return (char)(*candidate ? *candidate : ' ');
}

span table_next_cell(span *row, char separator)
{
    if (separator == ' ')
        *row = strip(*row, " \t");

    const span cell = { row->at, find_unquoted(*row, separator) };
    row->at = cell.end < row->end ? cell.end + 1 : NULL;
    return span_trim(cell);
}
