/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Remembers which RTP packet has which ESIs, and writes that into repair packets.
 *
 * A packet is in the tables of the first few repair packets that cover it, so with no loss a
 * receiver can place it at once. In case a fade takes those, the whole window is gone over several
 * times in each budget, across as many repair packets as that needs. */
#pragma once

#include "frame/packet_extent.h"
#include "util/ring.h"

enum {
    ESI_TABLE_FIRST_MENTIONS = 2
};

typedef struct esi_table_writer {
    ring entries;
    int64_t first, end;
    int64_t named[ESI_TABLE_FIRST_MENTIONS]; /* where the latest repair packets' windows ended,
                                                oldest first */
    int64_t sweep;                           /* the entries before this are still to be gone over */
    int64_t sweep_ns;                        /* when the next sweep begins */
} esi_table_writer;

void esi_table_writer_init(esi_table_writer *w);
void esi_table_writer_release(esi_table_writer *w);
void esi_table_writer_flush(esi_table_writer *w);

/* Makes room for one more packet, and forgets those before this ESI. */
bool esi_table_writer_reserve(esi_table_writer *w, int64_t floor);
void esi_table_writer_add(esi_table_writer *w, const mcfec_packet *packet, extent place);

/* Writes a table and its length in at most `room` bytes, and returns how many it took. */
size_t esi_table_write(esi_table_writer *w, extent window, int64_t now_ns, int64_t sweep_every_ns,
                       uint8_t *to, size_t room);
