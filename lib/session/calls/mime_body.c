/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/calls/mime_body.h"

#include <string.h>

/* No line of SDP or of our XML begins with two hyphens. */
#define BOUNDARY "mbms-announcement"

/* The lines of a part's content */
typedef struct Place {
    guint first, end;
} Place;

/* A header may be folded after its colon. */
static gboolean gives_type(gchar **line, const gchar *type)
{
    g_autofree gchar *header =
        g_strconcat(*line, g_str_has_suffix(*line, ":") ? line[1] : NULL, NULL);
    g_auto(GStrv) words = g_strsplit_set(header, ":;", 3);

    return g_strv_length(words) >= 2 && !g_ascii_strcasecmp(g_strstrip(words[0]), "Content-Type") &&
           !g_ascii_strcasecmp(g_strstrip(words[1]), type);
}

/* The delimiter before a part is the one that ends it, so the outer header need not be there. */
static gboolean find_place(Place *place, gchar **lines, const gchar *type)
{
    const gchar *delimiter = NULL;
    guint i = 0;

    for (; lines[i] && !gives_type(lines + i, type); i++)
        delimiter = g_str_has_prefix(lines[i], "--") ? lines[i] : delimiter;
    if (!lines[i])
        return FALSE;

    guint end = i;
    while (lines[end] && !(delimiter && g_str_has_prefix(lines[end], delimiter)))
        end++;
    /* A blank line ends the headers. */
    while (i < end && *lines[i])
        i++;
    *place = (Place){ MIN(i + 1, end), end };
    return TRUE;
}

static gchar **split_lines(const gchar *text)
{
    gchar **lines = g_strsplit_set(text, "\n", 0);

    for (gchar **line = lines; *line; line++)
        g_strchomp(*line);
    return lines;
}

gchar *mime_body_find_part(const gchar *text, const gchar *type)
{
    g_auto(GStrv) lines = split_lines(text);
    Place place;

    if (!find_place(&place, lines, type))
        return NULL;

    GString *part = g_string_new("");
    for (guint i = 0; i < place.end; i++)
        g_string_append_printf(part, "%s\n", i < place.first ? "" : lines[i]);
    return g_string_free(part, FALSE);
}

gchar *mime_body_replace_part(const gchar *text, const gchar *type, const gchar *content)
{
    g_auto(GStrv) lines = split_lines(text);
    GString *body = g_string_new("");
    Place place = { 0 };

    find_place(&place, lines, type);
    for (guint i = 0; lines[i]; i++) {
        if (i == place.first)
            g_string_append_printf(body, "%s\r\n", content);
        if (i < place.first || i >= place.end)
            g_string_append_printf(body, "%s%s", lines[i], lines[i + 1] ? "\r\n" : "");
    }
    return g_string_free(body, FALSE);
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
