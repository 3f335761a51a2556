/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/text/output_file.h"

#include "common/cli/cli.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>

enum {
    MAX_LINKS = 40 /* as in Linux */
};

char *output_file_resolve(const char *path)
{
    char *resolved = g_strdup(path);

    for (int links = 0; links < MAX_LINKS; links++) {
        g_autofree char *target = g_file_read_link(resolved, NULL);
        g_autofree char *folder = g_path_get_dirname(resolved);

        if (!target)
            break;
        g_free(resolved);
        resolved =
            g_path_is_absolute(target) ? g_strdup(target) : g_build_filename(folder, target, NULL);
    }
    return resolved;
}

static gboolean write_and_close(FILE *file, gconstpointer data, gsize size)
{
    return file && ((fwrite(data, 1, size, file) != size) | fclose(file)) == 0;
}

/* g_file_set_contents_full() would keep the old file's mode. */
static gboolean replace(const char *path, gconstpointer data, gsize size, int mode)
{
    g_autofree char *temporary = g_strconcat(path, ".XXXXXX", NULL);
    const int fd = g_mkstemp_full(temporary, O_WRONLY | O_CLOEXEC, mode);

    if (fd < 0)
        return FALSE;
    if (write_and_close(fdopen(fd, "w"), data, size) && g_rename(temporary, path) == 0)
        return TRUE;

    const int cause = errno;
    g_unlink(temporary);
    errno = cause;
    return FALSE;
}

gboolean output_file_write(const char *path, gconstpointer data, gsize size, gboolean is_secret,
                           GError **error)
{
    g_autofree char *resolved = output_file_resolve(path);
    /* /dev/stdout may lead to a plain file, which the shell has open. */
    const gboolean is_node =
        (g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(path, G_FILE_TEST_IS_REGULAR)) ||
        g_file_test(resolved, G_FILE_TEST_IS_SYMLINK) || g_str_has_prefix(path, "/dev/std") ||
        g_str_has_prefix(path, "/dev/fd/");

    return (is_node ? write_and_close(g_fopen(path, "a"), data, size)
                    : replace(resolved, data, size, is_secret ? 0600 : 0666)) ||
           cli_fail(error, "cannot write \"%s\": %s", path, g_strerror(errno));
}

gboolean output_file_write_sdp(const char *path, const char *sdp, GError **error)
{
    return output_file_write(path, sdp, strlen(sdp), strstr(sdp, "inline:") != NULL, error);
}
