/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads a trace that a spreadsheet, NumPy or pandas has written: with a heading, further columns,
 * or entries such as 1.0 and TRUE. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As mcfec_trace_parse(), for ASCII in lower case whose lines end in \n. Unless `is_told`
 * which value means lost, it refuses a heading that leaves this in doubt. */
size_t trace_table_parse(const char *text, size_t bytes, bool is_told, uint8_t *entries,
                         char *error, size_t error_bytes);
