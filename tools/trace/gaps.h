/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Counts the packets that were sent between two that arrived. Those that were recovered are known.
 * Trailers tell how many symbols are left, which are taken to be in packets of the usual size. */
#pragma once

#include <glib.h>
#include <mcfec/common.h>

enum {
    GAPS_KNOWN_BLOCKS = 256,
};

/* RLC has one endless block. */
typedef struct Position {
    guint32 block, esi;
    guint block_symbols; /* or 0 if that is not said */
} Position;

typedef struct KnownPacket {
    Position position;
    gsize bytes;        /* with no trailer */
    guint symbol_bytes; /* as the decoder took it to be when this arrived */
} KnownPacket;

/* It starts out zero, but for the scheme. */
typedef struct Gaps {
    mcfec_scheme scheme;
    gboolean was_given_up; /* the decoder has stopped waiting for something since the latest */
    guint64 estimated, restarts;

    KnownPacket latest;
    gboolean has_stray; /* one has come since, which lies before it */
    guint recovered, recovered_symbols;
    /* Sums in which older terms count less */
    double packets, symbols;
    double ended, lengths, promised; /* blocks, their symbols, and their k */
    Position blocks[GAPS_KNOWN_BLOCKS];
} Gaps;

/* Reads a whole trailer. */
Position gaps_read_trailer(const Gaps *gaps, const guint8 *trailer);

void gaps_note_repair(Gaps *gaps, const guint8 *packet, gsize bytes);
void gaps_note_recovered(Gaps *gaps, gsize bytes);

/* Takes them in the sender's order, with the symbol size as it is now known. */
guint gaps_count_before(Gaps *gaps, const KnownPacket *next, guint symbol_bytes);
