/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/read_file.h"

#include "session/sdp/sdp_lines.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <string.h>

GBytes *session_read_file(const gchar *path, GError **error)
{
    g_autofree gchar *data = g_malloc(MCFEC_SESSION_MAX_BYTES + 1);
    FILE *file = g_fopen(path, "rb");
    const gsize size = file ? fread(data, 1, MCFEC_SESSION_MAX_BYTES + 1, file) : 0;
    const gboolean failed = !file || ferror(file);

    if (failed)
        g_set_error(error, MCFEC_SESSION_ERROR, 0, "%s: %s", path, g_strerror(errno));
    if (file)
        fclose(file);
    return failed ? NULL : g_bytes_new(data, size);
}

static gchar *text_of(GBytes *file)
{
    return decode_text(g_bytes_get_data(file, NULL), g_bytes_get_size(file));
}

GBytes *session_read_files(const gchar *path, const gchar *second_path, GError **error)
{
    g_autoptr(GBytes) first = session_read_file(path, error);

    if (!first || !second_path || g_bytes_get_size(first) > MCFEC_SESSION_MAX_BYTES)
        return g_steal_pointer(&first);

    g_autoptr(GBytes) second = session_read_file(second_path, error);
    if (!second || g_bytes_get_size(second) > MCFEC_SESSION_MAX_BYTES)
        return g_steal_pointer(&second);

    g_autofree gchar *head = text_of(first);
    g_autofree gchar *tail = text_of(second);
    gchar *both = g_strconcat(head, g_str_has_suffix(head, "\n") ? "" : "\n", tail, NULL);
    return g_bytes_new_take(both, strlen(both));
}

void session_blame_files(GError **error, const gchar *path, const gchar *second_path)
{
    if (second_path)
        g_prefix_error(error, "%s followed by %s: ", path, second_path);
    else if (path)
        g_prefix_error(error, "%s: ", path);
}
