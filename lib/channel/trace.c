/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads loss traces: 0 and 1, with or without separators, in UTF-8 or UTF-16. */
#include "channel/trace_table.h"
#include "util/table.h"
#include "util/text.h"

#include <mcfec/channel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Headings are matched in lower case, and an error may quote the text. A failed formula keeps
 * its capitals, by which it is told from a comment. */
static void fold_to_ascii(char *text, size_t bytes)
{
    for (char *c = text; c < text + bytes; c++)
        if (*c == '#' && span_failed_formula((span){ c, text + bytes }))
            c += span_failed_formula((span){ c, text + bytes }) - 1;
        else if (*c >= 'A' && *c <= 'Z')
            *c += 'a' - 'A';
        else if (*c != '\n' && *c != '\t' && (*c < ' ' || *c > '~'))
            *c = '?';
}

/* Writes the digits to `entries`, and returns how many. Returns SIZE_MAX if there is
 * anything but those, separators and comments. */
static size_t read_digits(const char *text, size_t bytes, uint8_t *entries)
{
    size_t count = 0;
    bool in_comment = false;

    for (size_t i = 0; i < bytes; i++) {
        const char c = text[i];

        if (c == '#' && !in_comment && span_failed_formula((span){ text + i, text + bytes }))
            return SIZE_MAX;
        in_comment = c == '#' || (in_comment && c != '\n');
        if (in_comment || strchr("\n \t,;|\"", c))
            continue;
        if (c != '0' && c != '1')
            return SIZE_MAX;
        entries[count++] = c == '1';
    }
    return count;
}

/* Returns what a comment says that a loss is written as, or -1. */
static int read_lost_value(const char *text)
{
    return strstr(text, "# lost-value: 0") ? 0 : strstr(text, "# lost-value: 1") ? 1 : -1;
}

size_t mcfec_trace_parse(uint8_t *text, size_t bytes, char *error, size_t error_bytes)
{
    if (bytes > MCFEC_MAX_TRACE_BYTES) {
        snprintf(error, error_bytes, "it is over the limit of %zu MiB",
                 MCFEC_MAX_TRACE_BYTES >> 20);
        return 0;
    }

    char *plain = text_decode(text, bytes, &bytes);
    if (!plain) {
        snprintf(error, error_bytes, "there is not enough memory to read it");
        return 0;
    }
    fold_to_ascii(plain, bytes);

    const int lost_value = read_lost_value(plain);
    size_t count = read_digits(plain, bytes, text);
    if (count == SIZE_MAX)
        count = trace_table_parse(plain, bytes, lost_value >= 0, text, error, error_bytes);
    else if (!count)
        snprintf(error, error_bytes, "it has no entry: expected a 0 or 1 for each PDU");
    for (size_t i = 0; !lost_value && i < count; i++)
        text[i] = !text[i];
    free(plain);
    return count;
}
