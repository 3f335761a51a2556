/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A stretch is a stretch of ESIs with one symbol size. Nothing on the wire says what that is or
 * where it changes, so a receiver lays packets out by a guess, and again when the guess proves
 * wrong. After a change, repair for the stretch before still comes for a budget, so it keeps two.
 */
#pragma once

#include "frame/receive/rlc_history.h"

/* clang-format off */
#define RLC_NUMBERING { .bits = 32, .unit = 1, .min_jump = 256 }
/* clang-format on */

typedef struct rlc_stretch {
    rlc_history history;
    int64_t first;
    /* A window has one size, so one that begins before this has the size that was proved. */
    int64_t proven_end;
} rlc_stretch;

typedef struct rlc_sizes {
    rlc_stretch older, current;
    bool has_older;
    int64_t changed_ns;
} rlc_sizes;

bool rlc_sizes_init(rlc_sizes *e, mcfec_receiver *receiver);
void rlc_sizes_release(rlc_sizes *e);

/* Forgets everything, but for the latest size as a guess, and goes on from this ESI. */
void rlc_sizes_reset(rlc_sizes *e, int64_t esi);

/* Forgets the packets that came before this time, but not what has been proved of the size. */
void rlc_sizes_forget(rlc_sizes *e, int64_t before_ns);

static inline bool rlc_sizes_is_older(const rlc_sizes *e, int64_t esi)
{
    return e->has_older && esi < e->current.first;
}

static inline rlc_history *rlc_sizes_history_at(rlc_sizes *e, int64_t esi)
{
    return rlc_sizes_is_older(e, esi) ? &e->older.history : &e->current.history;
}

/* The ESIs that a packet which begins at `esi` is taken to have. */
extent rlc_sizes_place(rlc_sizes *e, const mcfec_packet *packet, int64_t esi);

/* Makes the symbols larger if this packet would overlap a recent one, and corrects its place. */
void rlc_sizes_fit_source(rlc_sizes *e, const mcfec_packet *packet, extent *place);

void rlc_sizes_add_source(rlc_sizes *e, const mcfec_packet *packet, extent place);

/* Takes up the size that in-band repair gives for its window, before the packets that it names are
 * added. Returns false if the window cannot have that size, or memory is short. */
bool rlc_sizes_tell(rlc_sizes *e, extent window, unsigned symbol_bytes);

/* Finds a repair packet's stretch and size, and delivers whatever it lets that recover. The packet
 * must not be a duplicate, which would prove any size. Returns MCFEC_INVALID if no size fits it. */
mcfec_status rlc_sizes_add_repair(rlc_sizes *e, rlc_equation eq, const uint8_t *symbols,
                                  size_t bytes);
