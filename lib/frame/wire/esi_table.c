/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/wire/esi_table.h"

void esi_table_open(esi_table_reader *r, const uint8_t *table, size_t bytes, extent window)
{
    r->at = table;
    r->end = table + bytes;
    r->window = window;
    r->stream_count = r->last_stream = r->last_symbols = 0;
    r->is_malformed = false;
}

static bool read_stream(esi_table_reader *r)
{
    if (r->end - r->at < ESI_TABLE_STREAM_BYTES)
        return false;
    r->streams[r->stream_count++] = (esi_table_name){ (uint16_t)read_be(r->at + 1, 2),
                                                      (uint16_t)read_be(r->at + 3, 2), r->at[0] };
    r->at += ESI_TABLE_STREAM_BYTES;
    return true;
}

/* So many packets like the last. Only the oldest of all may begin before the window. */
static bool read_packets(esi_table_reader *r, unsigned count, esi_table_run *run)
{
    if (!r->last_symbols ||
        r->window.end - (int64_t)(count - 1) * r->last_symbols <= r->window.first)
        return false;
    *run = (esi_table_run){ r->streams[r->last_stream], count, r->last_symbols, r->window.end };
    r->streams[r->last_stream].sequence -= count;
    r->window.end -= (int64_t)count * r->last_symbols;
    return true;
}

static bool read_item(esi_table_reader *r, esi_table_run *run)
{
    const unsigned first = *r->at++;
    const bool is_long = first >= ESI_TABLE_LONG;
    const unsigned stream = is_long ? first - ESI_TABLE_LONG : first >> 5;

    if (!is_long && first >= ESI_TABLE_REPEAT)
        return read_packets(r, first - ESI_TABLE_REPEAT + 1, run);
    if (is_long && r->end - r->at < 2)
        return false;

    const unsigned symbols = is_long ? read_be(r->at, 2) : first & ESI_TABLE_SHORT_SYMBOLS;
    r->at += is_long ? 2 : 0;
    if (first == ESI_TABLE_SKIP) {
        r->window.end -= symbols;
        r->stream_count = r->last_symbols = 0;
        return true;
    }
    if (!is_long && !symbols) {
        if (stream >= r->stream_count || r->at == r->end)
            return false;
        r->streams[stream].sequence += (int8_t)*r->at++;
        return true;
    }
    r->last_stream = stream;
    r->last_symbols = symbols;
    return (stream < r->stream_count || (stream == r->stream_count && read_stream(r))) &&
           read_packets(r, 1, run);
}

bool esi_table_read(esi_table_reader *r, esi_table_run *run)
{
    run->count = 0;
    while (!run->count && r->at < r->end && !r->is_malformed)
        r->is_malformed = !read_item(r, run);
    return run->count > 0;
}
