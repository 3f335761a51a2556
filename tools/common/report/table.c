/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/report/table.h"

#include <math.h>
#include <string.h>

Table *table_new(const Column *columns, guint width)
{
    const Table table = { columns, width, g_ptr_array_new_with_free_func(g_free), NULL };

    return g_memdup2(&table, sizeof(table));
}

void table_free(Table *table)
{
    g_ptr_array_unref(table->cells);
    g_free(table->own_columns);
    g_free(table);
}

int table_find_column(const Table *table, const char *name)
{
    for (guint i = 0; i < table->width; i++)
        if (g_str_equal(table->columns[i].name, name))
            return (int)i;
    return -1;
}

Table *table_select(const Table *table, const char *names)
{
    g_auto(GStrv) list = g_strsplit(names, " ", 0);
    Column *columns = g_new(Column, g_strv_length(list));
    Table *copy = table_new(columns, g_strv_length(list));

    copy->own_columns = columns;
    for (guint i = 0; list[i]; i++)
        columns[i] = table->columns[table_find_column(table, list[i])];
    for (guint first = 0; first < table->cells->len; first += table->width)
        for (char **name = list; *name; name++)
            table_add(copy, table->cells->pdata[first + table_find_column(table, *name)]);
    return copy;
}

void table_add(Table *table, const char *text)
{
    g_ptr_array_add(table->cells, g_utf8_make_valid(text, -1));
}

void table_add_number(Table *table, gboolean known, const char *format, double value)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE] = "";

    table_add(table, known ? g_ascii_formatd(text, sizeof(text), format, value) : text);
}

char *share_as_percent(double share)
{
    const double percent = 100 * share;
    /* 9.996 rounds to 10.0, which has a digit more before its point. */
    const double digits = percent ? floor(log10(fabs(percent) * 1.0005)) + 1 : 3;

    return g_strdup_printf("%.*f%%", (int)CLAMP(3 - digits, 0, 8), percent);
}

static char *with_unit(const char *cell, Unit unit)
{
    static const char *const suffixes[] = {
        [UNIT_PERCENT] = "%", [UNIT_MS] = " ms",       [UNIT_KBIT_S] = " kbit/s",
        [UNIT_DB] = " dB",    [UNIT_BYTES] = " bytes",
    };

    if (*cell && unit == UNIT_SHARE)
        return share_as_percent(g_ascii_strtod(cell, NULL));
    return g_strconcat(cell, *cell ? suffixes[unit] : NULL, NULL);
}

/* Every cell as it is to be printed, with the headings as the first row. */
static char **spell_out(const Table *table, gboolean for_people)
{
    char **cells = g_new0(char *, table->width + table->cells->len + 1);

    g_assert(table->width > 0);
    for (guint i = 0; i < table->width; i++) {
        const Column *column = &table->columns[i];

        cells[i] = g_strdup(for_people && column->heading ? column->heading : column->name);
    }
    for (guint i = 0; i < table->cells->len; i++)
        cells[table->width + i] =
            with_unit(g_ptr_array_index(table->cells, i),
                      for_people ? table->columns[i % table->width].unit : UNIT_NONE);
    return cells;
}

static gboolean ends_row(const Table *table, guint index)
{
    return (index + 1) % table->width == 0;
}

void table_write_text(const Table *table, gboolean for_people, GString *out)
{
    g_auto(GStrv) cells = spell_out(table, for_people);
    g_autofree int *widths = g_new0(int, table->width);

    for (guint i = 0; cells[i]; i++)
        widths[i % table->width] = MAX(widths[i % table->width], (int)strlen(cells[i]));
    for (guint i = 0; cells[i]; i++) {
        const char *cell = *cells[i] ? cells[i] : "-";
        const int width = widths[i % table->width];

        if (table->columns[i % table->width].unit != UNIT_TEXT)
            g_string_append_printf(out, "%*s", width, cell);
        else
            g_string_append_printf(out, "%-*s", ends_row(table, i) ? 0 : width, cell);
        g_string_append(out, ends_row(table, i) ? "\n" : "  ");
    }
}

void table_write_csv(const Table *table, GString *out)
{
    g_auto(GStrv) cells = spell_out(table, FALSE);

    for (guint i = 0; cells[i]; i++) {
        g_autoptr(GString) cell = g_string_new(cells[i]);

        /* A spreadsheet would take it for a formula. */
        if (table->columns[i % table->width].unit == UNIT_TEXT && strspn(cell->str, "=+-@\t\r"))
            g_string_prepend_c(cell, '\'');
        if (strpbrk(cell->str, ",\"\r\n")) {
            g_string_replace(cell, "\"", "\"\"", 0);
            g_string_append_c(g_string_prepend_c(cell, '"'), '"');
        }
        g_string_append_printf(out, "%s%c", cell->str, ends_row(table, i) ? '\n' : ',');
    }
}

void table_write_html(const Table *table, GString *out)
{
    g_auto(GStrv) cells = spell_out(table, TRUE);

    g_string_append(out, "<div class=\"wide\"><table>\n");
    for (char **row = cells; *row; row += table->width) {
        const char *tag = row == cells ? "th" : "td";

        g_string_append(out, "<tr>");
        for (guint i = 0; i < table->width; i++) {
            g_autofree char *cell = g_markup_escape_text(row[i], -1);

            g_string_append_printf(out, "<%s%s>%s</%s>", tag,
                                   table->columns[i].unit == UNIT_TEXT ? " class=\"text\"" : "",
                                   cell, tag);
        }
        g_string_append(out, "</tr>\n");
    }
    g_string_append(out, "</table></div>\n");
}

static void write_json_string(const char *text, GString *out)
{
    g_string_append_c(out, '"');
    for (const guchar *c = (const guchar *)text; *c; c++)
        g_string_append_printf(out, *c < ' ' || *c == '"' || *c == '\\' ? "\\u%04x" : "%c", *c);
    g_string_append_c(out, '"');
}

void table_write_json(const Table *table, gboolean as_array, GString *out)
{
    g_string_append(out, as_array ? "[\n" : "");
    for (guint i = 0; i < table->cells->len; i++) {
        const Column *column = &table->columns[i % table->width];
        const char *cell = g_ptr_array_index(table->cells, i);

        g_string_append_printf(out, "%s\"%s\": ", i % table->width ? ", " : "{", column->name);
        if (*cell && column->unit == UNIT_TEXT)
            write_json_string(cell, out);
        else
            g_string_append(out, *cell ? cell : "null");
        if (ends_row(table, i))
            g_string_append(out, i + 1 < table->cells->len ? "},\n" : "}\n");
    }
    g_string_append(out, as_array ? "]\n" : "");
}
