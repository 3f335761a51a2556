/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Rows of named values, printed as aligned text, CSV, JSON or HTML. */
#pragma once

#include <glib.h>

typedef enum Unit {
    UNIT_NONE, /* a bare number, or true or false */
    UNIT_TEXT,
    UNIT_SHARE, /* of 1, which people read as a percentage */
    UNIT_PERCENT,
    UNIT_MS,
    UNIT_KBIT_S,
    UNIT_DB,
    UNIT_BYTES,
} Unit;

typedef struct Column {
    const char *name; /* programs rely on it */
    Unit unit;
    const char *heading; /* for people, if the name will not do */
} Column;

typedef struct Table {
    const Column *columns;
    guint width;
    GPtrArray *cells;    /* row by row; an empty one has no value */
    Column *own_columns; /* freed with the table, or NULL */
} Table;

Table *table_new(const Column *columns, guint width);
void table_free(Table *table);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Table, table_free)

/* Returns the index of the column with this name, or -1. */
int table_find_column(const Table *table, const char *name);

/* A copy with only some columns, whose names have a space between them. */
Table *table_select(const Table *table, const char *names);

/* Each fills the next cell. The second leaves it empty unless `known`. */
void table_add(Table *table, const char *text);
void table_add_number(Table *table, gboolean known, const char *format, double value);

/* Three significant digits, as in "7.07%". */
char *share_as_percent(double share);

/* Text for a terminal and HTML have headings, percentages and units. The rest is for programs. */
void table_write_text(const Table *table, gboolean for_people, GString *out);
void table_write_csv(const Table *table, GString *out);
void table_write_html(const Table *table, GString *out);
/* An array of objects or, for a table of one row, that object alone. */
void table_write_json(const Table *table, gboolean as_array, GString *out);
