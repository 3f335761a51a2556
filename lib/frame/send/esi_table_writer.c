/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/esi_table_writer.h"

#include "frame/wire/esi_table.h"

typedef struct entry {
    extent place;
    esi_table_name name;
    unsigned run; /* it and those just before that are of its stream and length, and in sequence */
} entry;

/* A table being written. */
typedef struct draft {
    uint8_t *at, *end;
    esi_table_name next[ESI_TABLE_STREAMS]; /* each stream's next packet, going back */
    unsigned streams;
    unsigned last_stream, last_symbols;
    uint8_t *repeat; /* the last item, if it is one */
} draft;

static const entry *entry_at(const esi_table_writer *w, int64_t index)
{
    return ring_at(&w->entries, index);
}

void esi_table_writer_init(esi_table_writer *w)
{
    *w = (esi_table_writer){ .entries.item_bytes = sizeof(entry) };
}

void esi_table_writer_release(esi_table_writer *w)
{
    ring_release(&w->entries);
}

void esi_table_writer_flush(esi_table_writer *w)
{
    w->first = w->end;
    w->sweep_ns = 0;
}

bool esi_table_writer_reserve(esi_table_writer *w, int64_t floor)
{
    while (w->first < w->end && entry_at(w, w->first)->place.end <= floor)
        w->first++;
    return ring_reserve(&w->entries, w->end + 1 - w->first, w->end);
}

static bool follows(const entry *e, const entry *before)
{
    return e->name.tag == before->name.tag && e->name.flow == before->name.flow &&
           e->name.sequence == (uint16_t)(before->name.sequence + 1) &&
           e->place.end - e->place.first == before->place.end - before->place.first;
}

void esi_table_writer_add(esi_table_writer *w, const mcfec_packet *packet, extent place)
{
    entry e = { place,
                { esi_table_tag_of(rtp_ssrc(packet->data)), rtp_sequence(packet->data),
                  packet->flow },
                1 };

    if (w->first < w->end && follows(&e, entry_at(w, w->end - 1)))
        e.run = (unsigned)min64(entry_at(w, w->end - 1)->run + 1, ESI_TABLE_MAX_REPEATS);
    *(entry *)ring_at(&w->entries, w->end++) = e;
}

/* How many entries end at or before this ESI. */
static int64_t entries_until(const esi_table_writer *w, int64_t esi)
{
    int64_t low = w->first, high = w->end;

    while (low < high) {
        const int64_t middle = low + (high - low) / 2;

        if (entry_at(w, middle)->place.end <= esi)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The stream that can go on with this packet, perhaps by a jump, or else a new one. */
static unsigned choose_stream(const draft *p, esi_table_name n, int *jump)
{
    for (unsigned i = 0; i < p->streams; i++) {
        *jump = (int16_t)(n.sequence - p->next[i].sequence);
        if (p->next[i].flow == n.flow && p->next[i].tag == n.tag &&
            (!*jump || (i < ESI_TABLE_SHORT_STREAMS && *jump == (int8_t)*jump)))
            return i;
    }
    *jump = 0;
    return p->streams;
}

/* Returns how many of `count` repeats it has written in one item, or 0 if the table is full. */
static int64_t write_repeats(draft *p, int64_t count)
{
    const uint8_t fullest = ESI_TABLE_REPEAT + ESI_TABLE_MAX_REPEATS - 1;

    if (!p->repeat || *p->repeat == fullest) {
        if (p->at == p->end)
            return 0;
        p->repeat = p->at++;
        *p->repeat = ESI_TABLE_REPEAT - 1;
    }
    count = min64(count, fullest - *p->repeat);
    *p->repeat += count;
    return count;
}

static bool write_item(draft *p, esi_table_name n, unsigned stream, int jump, unsigned symbols)
{
    const bool is_new = stream == p->streams;
    const bool is_short = stream < ESI_TABLE_SHORT_STREAMS && symbols <= ESI_TABLE_SHORT_SYMBOLS;

    if (stream == ESI_TABLE_STREAMS || p->end - p->at < (jump ? 2 : 0) +
                                                            (is_short ? 1 : ESI_TABLE_LONG_BYTES) +
                                                            (is_new ? ESI_TABLE_STREAM_BYTES : 0))
        return false;
    if (jump) {
        *p->at++ = (uint8_t)(stream << 5);
        *p->at++ = (uint8_t)jump;
    }
    if (is_short) {
        *p->at++ = (uint8_t)(stream << 5 | symbols);
    } else {
        write_be(p->at, ESI_TABLE_LONG_BYTES, (ESI_TABLE_LONG | stream) << 16 | symbols);
        p->at += ESI_TABLE_LONG_BYTES;
    }
    if (is_new) {
        p->at[0] = n.flow;
        write_be(p->at + 1, 4, (uint32_t)n.tag << 16 | n.sequence);
        p->at += ESI_TABLE_STREAM_BYTES;
        p->streams++;
    }
    p->last_stream = stream;
    p->last_symbols = symbols;
    p->repeat = NULL;
    return true;
}

/* Writes the entries before `end`, back to `first` or until the table is full. Returns how far. */
static int64_t write_entries(const esi_table_writer *w, draft *p, int64_t first, int64_t end)
{
    while (end > first) {
        const entry *e = entry_at(w, end - 1);
        const unsigned symbols = (unsigned)(e->place.end - e->place.first);
        int jump;
        const unsigned stream = choose_stream(p, e->name, &jump);
        const bool repeats = !jump && stream == p->last_stream && symbols == p->last_symbols;

        const int64_t count = repeats ? write_repeats(p, min64(e->run, end - first))
                                      : write_item(p, e->name, stream, jump, symbols);
        if (!count)
            break;
        p->next[stream] = e->name;
        p->next[stream].sequence -= count;
        end -= count;
    }
    return end;
}

static bool write_skip(draft *p, int64_t symbols)
{
    if (p->end - p->at < 2 * ESI_TABLE_LONG_BYTES + ESI_TABLE_STREAM_BYTES)
        return false;
    write_be(p->at, ESI_TABLE_LONG_BYTES, ESI_TABLE_SKIP << 16 | (uint32_t)symbols);
    p->at += ESI_TABLE_LONG_BYTES;
    p->streams = p->last_symbols = 0;
    return true;
}

static int64_t take_unnamed(esi_table_writer *w, int64_t top)
{
    const int64_t unnamed = w->named[0];

    memmove(w->named, w->named + 1, sizeof(w->named) - sizeof(*w->named));
    w->named[ESI_TABLE_FIRST_MENTIONS - 1] = max64(w->named[ESI_TABLE_FIRST_MENTIONS - 1], top);
    return unnamed;
}

size_t esi_table_write(esi_table_writer *w, extent window, int64_t now_ns, int64_t sweep_every_ns,
                       uint8_t *to, size_t room)
{
    const int64_t bottom = entries_until(w, window.first), top = entries_until(w, window.end);
    const int64_t unnamed = max64(take_unnamed(w, top), bottom);
    draft p;

    p.at = to;
    p.end = to + min64((int64_t)room - 1, ESI_TABLE_MAX_BYTES);
    p.streams = p.last_stream = p.last_symbols = 0;
    p.repeat = NULL;

    const int64_t reached = write_entries(w, &p, unnamed, top);
    if (w->sweep <= bottom && (now_ns >= w->sweep_ns || reached > unnamed)) {
        w->sweep = top;
        w->sweep_ns = now_ns + sweep_every_ns;
    }
    w->sweep = min64(w->sweep, reached);
    if (w->sweep > bottom &&
        (w->sweep == reached ||
         write_skip(&p, entry_at(w, reached - 1)->place.end - entry_at(w, w->sweep)->place.first)))
        w->sweep = write_entries(w, &p, bottom, w->sweep);
    *p.at = (uint8_t)(p.at - to);
    return (size_t)(p.at + 1 - to);
}
