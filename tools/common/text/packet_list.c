/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/text/packet_list.h"

#include "common/cli/cli.h"
#include "util/table.h"
#include "util/text.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <math.h>

/* Microseconds since 1970 fit, and so their nanoseconds fit 64 bits. */
#define MAX_TIME_US 4e15
#define DIGITS "0123456789"

enum {
    MAX_HEADING_LINES = 10,
    MAX_CELLS = 32,
    /* The columns of Wireshark's "Export Packet Dissections", whose lengths are of whole frames */
    WIRESHARK_TIME = 1,
    WIRESHARK_SOURCE = 2,
    WIRESHARK_PROTOCOL = 4,
    WIRESHARK_LENGTH = 5,
    V4_FRAME_HEADER_BYTES = 14 + 20 + 8,
    V6_FRAME_HEADER_BYTES = 14 + 40 + 8,
};

/* Columns count from the right, since a heading may leave out that of the rows' numbers. */
typedef struct Layout {
    guint time, bytes;
    gboolean is_named; /* by a heading, so that there may be others */
    double unit_us;
    gboolean is_of_wireshark;
} Layout;

static gboolean matches(const char *pattern, const char *cell)
{
    return g_regex_match_simple(pattern, cell, G_REGEX_CASELESS | G_REGEX_RAW, 0);
}

static gboolean has_thousands(const char *cell)
{
    size_t digits = strspn(cell, DIGITS);

    if (digits < 1 || digits > 3 || *cell == '0')
        return FALSE;
    for (cell += digits; *cell == ',' && (digits = strspn(cell + 1, DIGITS)) == 3;)
        cell += 1 + digits;
    return !*cell || (*cell == '.' && !cell[1 + strspn(cell + 1, DIGITS)]);
}

/* A spreadsheet parts cells by semicolons where the comma is its decimal point. With tabs, 1,200
 * could be either, and stays no number. */
static void resolve_commas(char *cell, char separator)
{
    if (separator == ';') {
        g_strdelimit(cell, ",", '.');
    } else if (separator == ',' && has_thousands(cell)) {
        for (char *comma; (comma = strchr(cell, ','));)
            memmove(comma, comma + 1, strlen(comma));
    }
}

/* Ends each cell of the row in place, and leaves empty ones out. Returns how many. */
static guint split_cells(span row, char *cells[MAX_CELLS])
{
    const char separator = table_separator(row);
    guint count = 0;

    while (count < MAX_CELLS && row.at) {
        const span cell = table_next_cell(&row, separator);

        if (!span_length(cell))
            continue;
        *(char *)cell.end = '\0';
        cells[count] = (char *)cell.at;
        resolve_commas(cells[count++], separator);
    }
    return count;
}

static void read_heading(Layout *layout, char **cells, guint count)
{
    Layout named = { count, count, TRUE, 1, FALSE };

    if (count > WIRESHARK_LENGTH && matches("^No\\.$", cells[0]) &&
        matches("^Protocol$", cells[WIRESHARK_PROTOCOL]) &&
        matches("^Length$", cells[WIRESHARK_LENGTH])) {
        *layout = (Layout){ WIRESHARK_LENGTH - WIRESHARK_TIME, 0, TRUE, 1e6, TRUE };
        return;
    }
    for (guint i = count; i-- > 0;) {
        if (matches("byte|len|size", cells[i])) {
            named.bytes = count - 1 - i;
        } else if (matches("time", cells[i])) {
            named.time = count - 1 - i;
            named.unit_us = matches("[^a-z]ms\\b|milli", cells[i])                            ? 1e3
                            : matches("[ _(\\[](s|secs?|seconds)\\b|^frame\\.time", cells[i]) ? 1e6
                                                                                              : 1;
        }
    }
    if (named.time < count && named.bytes < count)
        *layout = named;
}

static gboolean read_number(const char *cell, double *number)
{
    char *end;

    *number = g_ascii_strtod(cell, &end);
    return end != cell && !*end;
}

static gboolean add_packet(stream *s, const Layout *layout, char **cells, guint count,
                           double *latest_us, GError **error)
{
    double time_us, bytes;

    if (layout->is_of_wireshark && count > WIRESHARK_LENGTH) {
        if (matches("^(ARP|ICMP|IGMP|TCP|TLS|HTTP|RTSP|RTCP|SIP|M?DNS|DHCP|NTP|SSDP|STP|LLDP)",
                    cells[WIRESHARK_PROTOCOL]))
            return TRUE;
        count = WIRESHARK_LENGTH + 1;
    }
    if ((layout->is_named ? count <= MAX(layout->time, layout->bytes) : count != 2) ||
        !read_number(cells[count - 1 - layout->time], &time_us) ||
        !read_number(cells[count - 1 - layout->bytes], &bytes))
        return cli_fail(error,
                        "expected a time in microseconds and a length in bytes, as plain numbers");
    if (layout->is_of_wireshark)
        bytes -=
            strchr(cells[WIRESHARK_SOURCE], ':') ? V6_FRAME_HEADER_BYTES : V4_FRAME_HEADER_BYTES;
    time_us = round(time_us * layout->unit_us);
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
    g_autofree char *text = text_decode(data, size, NULL);
    Layout layout = { 1, 0, FALSE, 1, FALSE };
    double latest_us = 0, first;
    table rows = { .rest = { text, text + strlen(text) } };
    guint headings = 0;

    for (span row; (row = table_next_row(&rows)).at;) {
        char *cells[MAX_CELLS];
        const guint count = split_cells(row, cells);

        if (!count)
            continue;
        if (!s->count && !read_number(cells[0], &first) && !read_number(cells[count - 1], &first) &&
            headings++ < MAX_HEADING_LINES) {
            read_heading(&layout, cells, count);
        } else if (!add_packet(s, &layout, cells, count, &latest_us, error)) {
            g_prefix_error(error, "line %zu: ", rows.line);
            return FALSE;
        }
    }
    return s->count || cli_fail(error, "it has no packets");
}

/* It may be a pipe, whose length is not known beforehand. */
static gboolean read_list(stream *s, FILE *file, GError **error)
{
    g_autofree char *data = g_malloc(LIST_MAX_BYTES + 1);
    const gsize size = fread(data, 1, LIST_MAX_BYTES + 1, file);

    if (ferror(file))
        return cli_fail(error, "%s", g_strerror(errno));
    if (size > LIST_MAX_BYTES)
        return cli_fail(error, "it has over %d MiB", LIST_MAX_BYTES >> 20);
    return list_parse(s, data, size, error);
}

gboolean list_load(stream *s, const char *path, GError **error)
{
    FILE *file = g_str_equal(path, "-") ? stdin : g_fopen(path, "rb");
    const gboolean is_read =
        file ? read_list(s, file, error) : cli_fail(error, "%s", g_strerror(errno));

    if (file && file != stdin)
        fclose(file);
    if (is_read)
        return TRUE;
    g_prefix_error(error, "cannot use the list \"%s\": ", path);
    return FALSE;
}
