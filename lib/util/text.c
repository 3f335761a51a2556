/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "util/text.h"

#include <iconv.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE "\x1a"

/* `to` has room for twice the bytes. Returns whether all were converted. */
static bool convert(const char *encoding, const void *data, size_t bytes, char *to, size_t *length)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = (char *)data, *out = to;
    size_t room = 2 * bytes;

    *length = 0;
    if ((intptr_t)converter == -1)
        return false;
    iconv(converter, &in, &bytes, &out, &room);
    iconv_close(converter);
    *length = (size_t)(out - to);
    return !bytes;
}

/* Our files begin with ASCII, so UTF-16 shows by a zero byte even without a mark. */
static const char *wide_encoding(const uint8_t *data, size_t bytes)
{
    if (bytes < 2)
        return NULL;
    if ((data[0] == 0xfe && data[1] == 0xff) || (!data[0] && data[1]))
        return "UTF-16BE";
    return (data[0] == 0xff && data[1] == 0xfe) || (data[0] && !data[1]) ? "UTF-16LE" : NULL;
}

static bool skip(const char **at, const char *sequence)
{
    const bool is_there = **at == *sequence && !strncmp(*at, sequence, strlen(sequence));

    *at += is_there ? strlen(sequence) : 0;
    return is_there;
}

static size_t tidy(char *text, size_t length)
{
    char *to = text;

    text[length] = '\0';
    for (const char *at = text; at < text + length;) {
        if (skip(&at, "\r\n") || skip(&at, "\r") || skip(&at, DOS_END_OF_FILE))
            *to++ = '\n';
        else if (skip(&at, NO_BREAK_SPACE))
            *to++ = ' ';
        else if (!skip(&at, UTF8_MARK))
            *to++ = *at++;
    }
    *to = '\0';
    return (size_t)(to - text);
}

char *text_decode(const void *data, size_t bytes, size_t *length)
{
    const char *wide = wide_encoding(data, bytes);
    const size_t mark = bytes >= 3 && !memcmp(data, UTF8_MARK, 3) ? 3 : 0;
    char *text = malloc(2 * bytes + 1);
    size_t written = 0;

    if (!text)
        return NULL;
    /* What is not UTF-8 can only be in names and notes, so any legacy code page will do. */
    if (bytes && !convert(wide ? wide : "UTF-8", data, bytes, text, &written) && !wide)
        convert("ISO-8859-1", (const char *)data + mark, bytes - mark, text, &written);
    written = tidy(text, written);
    if (length)
        *length = written;
    return text;
}
