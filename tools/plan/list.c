/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/list.h"

#include "common/cli.h"
#include "session/lines.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <math.h>

#define SEPARATORS " \t,;|\""
/* Microseconds since 1970 fit, and so their nanoseconds fit 64 bits. */
#define MAX_TIME_US 4e15

/* Returns how many the line has, or -1 if it has other things or too many. */
static int read_numbers(const char *at, double numbers[2])
{
    for (int count = 0;; count++) {
        char *end;

        at += strspn(at, SEPARATORS);
        if (!*at || *at == '#')
            return count;
        if (count == 2)
            return -1;
        numbers[count] = g_ascii_strtod(at, &end);
        if (end == at || !strchr(SEPARATORS "#", *end))
            return -1;
        at = end;
    }
}

static gboolean add_packet(stream *s, const double numbers[2], double *latest_us, GError **error)
{
    const double time_us = numbers[0], bytes = numbers[1];

    if (!(time_us >= 0 && time_us <= MAX_TIME_US))
        return cli_fail(error, "the time must be from 0 to %g microseconds", MAX_TIME_US);
    if (time_us < *latest_us - G_USEC_PER_SEC)
        return cli_fail(error, "the time goes back by over a second");
    if (!(bytes >= STREAM_MIN_BYTES && bytes <= STREAM_MAX_BYTES) || bytes != floor(bytes))
        return cli_fail(error, "a packet must have from %d to %d bytes", STREAM_MIN_BYTES,
                        STREAM_MAX_BYTES);
    *latest_us = MAX(*latest_us, time_us);
    stream_add(s, (gint64)time_us * 1000, (size_t)bytes);
    return TRUE;
}

gboolean list_parse(stream *s, const char *data, gsize size, GError **error)
{
    g_autofree char *text = decode_text(data, size);
    gboolean may_be_heading = TRUE;
    double latest_us = 0;
    guint number = 1;

    for (char *rest = text, *line; (line = strsep(&rest, "\n")); number++) {
        double numbers[2];
        const int count = read_numbers(line, numbers);
        const gboolean is_heading =
            count < 0 && may_be_heading && !g_ascii_isdigit(line[strspn(line, SEPARATORS)]);

        may_be_heading &= !count || g_str_has_prefix(line, "sep=");
        if (!count || is_heading)
            continue;
        if (count == 2
                ? !add_packet(s, numbers, &latest_us, error)
                : !cli_fail(error, "expected a time in microseconds and a length in bytes")) {
            g_prefix_error(error, "line %u: ", number);
            return FALSE;
        }
    }
    return s->count || cli_fail(error, "it has no packets");
}

gboolean list_load(stream *s, const char *path, GError **error)
{
    g_autofree char *data = NULL;
    GStatBuf status;
    gsize size = 0;

    if (g_stat(path, &status) != 0)
        cli_fail(error, "%s", g_strerror(errno));
    else if (!S_ISREG(status.st_mode))
        cli_fail(error, "it is not a plain file");
    else if (status.st_size > LIST_MAX_BYTES)
        cli_fail(error, "it has over %d MiB", LIST_MAX_BYTES >> 20);
    else if (g_file_get_contents(path, &data, &size, error) && list_parse(s, data, size, error))
        return TRUE;
    g_prefix_error(error, "cannot use the list \"%s\": ", path);
    return FALSE;
}
