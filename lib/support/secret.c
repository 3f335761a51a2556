/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/secret.h"

#include <string.h>
#include <sys/random.h>

gssize hex_parse(guint8 *bytes, gsize most, const gchar *hex)
{
    gsize digits = 0;

    if (!hex)
        return 0;
    hex += g_ascii_strncasecmp(hex, "0x", 2) ? 0 : 2;
    for (; *hex; hex++) {
        if (g_ascii_isspace(*hex) || *hex == ':')
            continue;
        if (!g_ascii_isxdigit(*hex) || digits == 2 * most)
            return -1;
        bytes[digits / 2] = (guint8)(bytes[digits / 2] << 4 | g_ascii_xdigit_value(*hex));
        digits++;
    }
    return digits % 2 ? -1 : (gssize)digits / 2;
}

gchar *hex_of(const guint8 *bytes, gsize size)
{
    GString *hex = g_string_sized_new(2 * size);

    for (gsize i = 0; i < size; i++)
        g_string_append_printf(hex, "%02x", bytes[i]);
    return g_string_free(hex, FALSE);
}

gboolean random_secret(guint8 *bytes, gsize size)
{
    return getrandom(bytes, size, 0) == (gssize)size;
}

void secret_free(gchar *secret)
{
    if (secret)
        explicit_bzero(secret, strlen(secret));
    g_free(secret);
}
