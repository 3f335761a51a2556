/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The RLC decoder: source and repair symbols in, solved symbols out. It knows nothing of packets
 * or time. Its history is the ESIs from rlc_decoder_begin() up to `end`. */
#pragma once

#include "rlc/code.h"
#include "rlc/system.h"

typedef enum rlc_state {
    RLC_MISSING,
    RLC_SOLVED,    /* from equations that nothing has checked yet */
    RLC_CONFIRMED, /* solved, and a further equation agrees */
    RLC_RECEIVED,
} rlc_state;

typedef struct rlc_decoder {
    rlc_code code;
    rlc_system system;
    ring symbols;
    ring states;   /* a byte each, so that a window is searched quickly */
    ring unknowns; /* a missing symbol's name in the system, plus 1; or 0 */
    int64_t end;
    /* The ESIs solved since the caller last cleared this span lie within it. */
    int64_t solved_first, solved_end;
    int64_t given_up;     /* no symbol before this is in the system */
    unsigned agreed_bits; /* of evidence, since a symbol was last solved */
    buffer sums, terms;
} rlc_decoder;

void rlc_decoder_init(rlc_decoder *dec, mcfec_scheme scheme, size_t symbol_bytes,
                      size_t most_system_bytes);
void rlc_decoder_release(rlc_decoder *dec);

/* Lengthens the history. What it had already forgotten comes back as missing. */
bool rlc_decoder_reserve(rlc_decoder *dec, int64_t symbols);

/* Forgets everything, and puts the end of the history here. */
void rlc_decoder_reset(rlc_decoder *dec, int64_t end);

/* Moves the end forward, forgetting the oldest symbols. */
void rlc_decoder_slide(rlc_decoder *dec, int64_t end);

/* Makes a symbol missing, and takes it out of the system. */
void rlc_decoder_forget(rlc_decoder *dec, int64_t esi);

/* Takes the missing symbols before this ESI out of the system. */
void rlc_decoder_give_up(rlc_decoder *dec, int64_t before);

/* Forgets all equations and solutions, after one has proved wrong. A wrong solution may have been
 * confirmed by chance, and would spoil every later one. */
void rlc_decoder_retract(rlc_decoder *dec);

/* Takes in source symbols that the caller has written to dec->symbols. */
rlc_verdict rlc_decoder_add_source(rlc_decoder *dec, int64_t first, int64_t end);

/* Takes repair symbols, side by side, whose window is in the history. With nothing missing they
 * cost no arithmetic, unless they can confirm a solution or `check` is set. */
rlc_verdict rlc_decoder_add_repair(rlc_decoder *dec, rlc_equation eq, const uint8_t *symbols,
                                   size_t count, bool check);

/* The first symbol from `first` on that is in this state, or else `end`. */
int64_t rlc_decoder_find(const rlc_decoder *dec, rlc_state state, int64_t first, int64_t end);

static inline int64_t rlc_decoder_begin(const rlc_decoder *dec)
{
    return dec->end - dec->states.capacity;
}

static inline rlc_state rlc_decoder_state(const rlc_decoder *dec, int64_t esi)
{
    return *(const uint8_t *)ring_at(&dec->states, esi);
}

static inline void rlc_decoder_clear_solved(rlc_decoder *dec)
{
    dec->solved_first = INT64_MAX;
    dec->solved_end = INT64_MIN;
}
