/* Helpers for the test vectors of other implementations. */
#pragma once

#include "schemes.h"

static inline uint8_t vector_byte(size_t symbol, size_t at)
{
    return (uint8_t)(17 * symbol + 29 * at + symbol * at % 251 + (symbol >> 8) + 1);
}

static inline unsigned number(const char *text)
{
    return (unsigned)g_ascii_strtoull(text, NULL, 10);
}

static inline void assert_hex(const uint8_t *data, size_t bytes, const char *expected)
{
    g_autoptr(GString) hex = g_string_new("");

    for (size_t i = 0; i < bytes; i++)
        g_string_append_printf(hex, "%02x", data[i]);
    g_assert_cmpstr(hex->str, ==, expected);
}
