/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/calls/mime_body.h"

#include <string.h>

/* No line of SDP or of our XML begins with two hyphens. */
#define BOUNDARY "mbms-announcement"

/* Returns the index of the line that gives the type, or -1. */
static gint find_type(gchar **lines, const gchar *type)
{
    for (gint i = 0; lines[i]; i++) {
        g_auto(GStrv) words = g_strsplit_set(lines[i], ":;", 3);

        if (g_strv_length(words) >= 2 &&
            !g_ascii_strcasecmp(g_strstrip(words[0]), "Content-Type") &&
            !g_ascii_strcasecmp(g_strstrip(words[1]), type))
            return i;
    }
    return -1;
}

/* The delimiter before a part is the one that ends it, so the outer header need not be there. */
gchar *mime_body_find_part(const gchar *text, const gchar *type)
{
    g_auto(GStrv) lines = g_strsplit_set(text, "\n", 0);
    const gint typed = find_type(lines, type);
    const gchar *delimiter = NULL;
    gboolean is_content = FALSE;

    if (typed < 0)
        return NULL;

    GString *part = g_string_new("");
    for (gint i = 0; lines[i]; i++) {
        const gchar *line = g_strstrip(lines[i]);

        if (i < typed && g_str_has_prefix(line, "--"))
            delimiter = line;
        if (i > typed && delimiter && g_str_has_prefix(line, delimiter))
            break;
        g_string_append(part, is_content ? line : "");
        g_string_append_c(part, '\n');
        is_content |= i > typed && !*line;
    }
    return g_string_free(part, FALSE);
}

gchar *mime_body_write(const gchar *sdp, const gchar *other_type, const gchar *other)
{
    return g_strdup_printf("Content-Type: multipart/mixed;boundary=" BOUNDARY "\r\n\r\n"
                           "--" BOUNDARY "\r\n"
                           "Content-Type: " MIME_TYPE_SDP "\r\n"
                           "Content-Disposition: render\r\n\r\n%s\r\n"
                           "--" BOUNDARY "\r\n"
                           "Content-Type: %s\r\n\r\n%s\r\n"
                           "--" BOUNDARY "--\r\n",
                           sdp, other_type, other);
}
