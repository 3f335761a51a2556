/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A linear system in reduced row echelon form, kept so as equations and values come in.
 *
 * Each row's pivot is its oldest unknown. So an unknown is determined exactly when its row has no
 * other, and the oldest unknown is in one row at most: dropping it loses nothing about the rest.
 *
 * A pivot is in no other row, so only the other unknowns have a column, and rows get shorter as a
 * fade is solved. A row is its symbol followed by its columns, so that one kernel call does a whole
 * row operation.
 *
 * Each new row changes all the others, which in a long fade are past the cache. So there a few
 * young rows are reduced only among themselves, and then taken out of the settled ones in one pass.
 */
#pragma once

#include "gf/gf.h"
#include "util/ring.h"

/* What a new equation or value is to the old ones. The greater of two outweighs the other. */
typedef enum rlc_verdict {
    RLC_ACCEPTED,
    RLC_AGREES, /* it follows from them */
    RLC_CONTRADICTS,
} rlc_verdict;

typedef struct rlc_unknown {
    int64_t esi;
    uint16_t index; /* its row if it is a pivot, else its column; if unused, the next that is */
    bool is_pivot;
} rlc_unknown;

typedef struct rlc_row {
    uint16_t pivot;
    bool changed; /* since it was last found unsolved */
} rlc_row;

enum {
    RLC_MAX_YOUNG = 16
};

typedef struct rlc_system {
    gf_field field;
    size_t symbol_bytes;
    /* An unknown keeps its place here, which is its name, while its row or column moves. */
    rlc_unknown *unknowns;
    size_t capacity, most, unused;
    uint16_t *columns; /* the unknown of each */
    rlc_row *rows;
    size_t width, rank;
    /* The last rows are young. Their pivots still have these columns. */
    size_t young;
    bool has_lanes; /* so most rows have nothing in common, and none stays young */
    uint16_t young_columns[RLC_MAX_YOUNG];
    buffer storage; /* the rows, and some more to work in */
    size_t stride;
    buffer sources, coefs;
    uint64_t work; /* bytes of row operations since the caller last cleared it */
} rlc_system;

typedef struct rlc_unknown_term {
    uint16_t unknown;
    uint8_t coef;
} rlc_unknown_term;

void rlc_system_init(rlc_system *sys, gf_field field, size_t symbol_bytes, size_t most_bytes);
void rlc_system_release(rlc_system *sys);

/* Returns the new unknown, or -1 if the system is full. */
int rlc_system_add_unknown(rlc_system *sys, int64_t esi);

/* The oldest unknown, or -1. */
int rlc_system_oldest(const rlc_system *sys);

/* Gives up an unknown, which must be the oldest or be solved. */
void rlc_system_drop(rlc_system *sys, int unknown);

/* Says that the terms sum to the symbol. It is ignored if memory is short. */
rlc_verdict rlc_system_insert(rlc_system *sys, const rlc_unknown_term *terms, size_t count,
                              const uint8_t *symbol);

/* Gives an unknown its value, which ends it. */
rlc_verdict rlc_system_substitute(rlc_system *sys, int unknown, const uint8_t *symbol);

/* A solved unknown, and its value until it is dropped; or -1. The cursor starts at the rank. */
int rlc_system_next_solved(rlc_system *sys, size_t *cursor, const uint8_t **value);
