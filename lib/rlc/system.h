/* A linear system in reduced row echelon form, kept so as equations and values come in.
 *
 * Each row's pivot is its oldest unknown. So an unknown is determined exactly when its row has no
 * other, and the oldest unknown is in one row at most: dropping it loses nothing about the rest.
 *
 * Only missing symbols have a column, and a row is its symbol followed by its coefficients, so
 * that one kernel call does a whole row operation. */
#pragma once

#include "gf/gf.h"

typedef struct rlc_column {
    int64_t esi;
    uint8_t *row; /* the one whose pivot this is, or NULL */
    bool used;
    bool changed; /* the row has, since it was last found unsolved */
} rlc_column;

typedef struct rlc_system {
    gf_field field;
    size_t symbol_bytes;
    rlc_column *columns;
    size_t width; /* columns from here on are unused */
    size_t capacity, max_capacity;
    uint8_t *storage; /* capacity + 1 rows */
    uint8_t **spare_rows;
    size_t spare_count;
    const uint8_t **terms;
    uint8_t *coefs;
} rlc_system;

void rlc_system_init(rlc_system *sys, gf_field field, size_t symbol_bytes);
void rlc_system_release(rlc_system *sys);

/* Returns the new unknown's column, or -1 if the system is full. Rows may move. */
int rlc_system_add_unknown(rlc_system *sys, int64_t esi);

/* The column of the oldest unknown, or -1. */
int rlc_system_oldest(const rlc_system *sys);

/* Gives up an unknown, which must be the oldest or be solved. */
void rlc_system_drop(rlc_system *sys, int column);

/* Returns a row with zero coefficients, to fill in and insert. There must be an unknown. */
uint8_t *rlc_system_new_row(rlc_system *sys);

/* Both return false if that contradicts what the system holds. The second frees the column. */
bool rlc_system_insert(rlc_system *sys, uint8_t *row);
bool rlc_system_substitute(rlc_system *sys, int column, const uint8_t *symbol);

/* The next solved column from `from` on, or -1. Its row begins with its value. */
int rlc_system_next_solved(rlc_system *sys, int from);
