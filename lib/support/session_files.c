/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/session_files.h"

#include "util/text.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <string.h>

GBytes *session_read_file(const gchar *path, GError **error)
{
    gchar *data = g_malloc(MCFEC_SESSION_MAX_BYTES + 1);
    FILE *file = g_fopen(path, "rb");
    const gsize size = file ? fread(data, 1, MCFEC_SESSION_MAX_BYTES + 1, file) : 0;
    const gboolean failed = !file || ferror(file);

    if (failed)
        g_set_error(error, MCFEC_SESSION_ERROR, 0, "%s: %s", path, g_strerror(errno));
    if (file)
        fclose(file);

    GBytes *bytes = failed ? NULL : g_bytes_new(data, size);
    g_free(data);
    return bytes;
}

static gchar *read_text(const gchar *path, GError **error)
{
    g_autoptr(GBytes) file = session_read_file(path, error);

    if (file && g_bytes_get_size(file) <= MCFEC_SESSION_MAX_BYTES)
        return text_decode(g_bytes_get_data(file, NULL), g_bytes_get_size(file), NULL);
    if (file)
        g_set_error(error, MCFEC_SESSION_ERROR, 0, "%s: it is over the limit of %d KiB", path,
                    MCFEC_SESSION_MAX_BYTES >> 10);
    return NULL;
}

gchar *session_read_sdp(const gchar *path, const gchar *second_path, GError **error)
{
    g_autofree gchar *head = read_text(path, error);

    if (!head || !second_path)
        return g_steal_pointer(&head);

    g_autofree gchar *tail = read_text(second_path, error);
    return tail ? g_strconcat(head, g_str_has_suffix(head, "\n") ? "" : "\n", tail, NULL) : NULL;
}

void session_blame_files(GError **error, const gchar *path, const gchar *second_path)
{
    if (second_path)
        g_prefix_error(error, "%s followed by %s: ", path, second_path);
    else if (path)
        g_prefix_error(error, "%s: ", path);
}

McfecKeyFile *session_load_keys(const gchar *path, GError **error)
{
    g_autoptr(GBytes) text = session_read_file(path, error);
    McfecKeyFile *keys =
        text ? mcfec_key_file_parse(g_bytes_get_data(text, NULL), g_bytes_get_size(text), error)
             : NULL;

    if (text && !keys)
        session_blame_files(error, path, NULL);
    return keys;
}

gboolean session_check_ports(const McfecSession *session, GError **error)
{
    for (guint i = 0; i < session->sources->len; i++)
        if (mcfec_source_flow_is_usable(mcfec_session_get_source(session, i)))
            return TRUE;
    g_set_error(error, MCFEC_SESSION_ERROR, 0,
                "line %u: every port is 0, so there is nothing to listen to. An RTSP server "
                "describes its media like that: relay it with mcfec send --copy and its URL",
                mcfec_session_get_source(session, 0)->line);
    return FALSE;
}
