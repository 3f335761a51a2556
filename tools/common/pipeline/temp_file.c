/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/temp_file.h"

#include "common/cli/cli.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <unistd.h>

struct TempFile {
    int fd, first_errno;
    guint64 bytes;
};

static gboolean refuse(GError **error, int number)
{
    return cli_fail(error,
                    "cannot write a temporary file in \"%s\": %s. TMPDIR names another folder",
                    g_get_tmp_dir(), g_strerror(number));
}

TempFile *temp_file_new(GError **error)
{
    g_autofree char *path = g_build_filename(g_get_tmp_dir(), "mcfec-XXXXXX", NULL);
    const TempFile spool = { .fd = g_mkstemp(path) };

    if (spool.fd < 0) {
        refuse(error, errno);
        return NULL;
    }
    g_unlink(path);
    return g_memdup2(&spool, sizeof(spool));
}

void temp_file_free(TempFile *spool)
{
    close(spool->fd);
    g_free(spool);
}

guint64 temp_file_add(TempFile *spool, GstBuffer *buffer)
{
    const guint64 offset = spool->bytes;
    GstMapInfo map;

    gst_buffer_map(buffer, &map, GST_MAP_READ);
    for (gsize done = 0; done < map.size && !spool->first_errno;) {
        const ssize_t written = write(spool->fd, map.data + done, map.size - done);

        spool->first_errno = written < 0 ? errno : 0;
        done += written;
    }
    spool->bytes += map.size;
    gst_buffer_unmap(buffer, &map);
    return offset;
}

gboolean temp_file_check(const TempFile *spool, GError **error)
{
    return !spool->first_errno || refuse(error, spool->first_errno);
}

guint64 temp_file_bytes(const TempFile *spool)
{
    return spool->bytes;
}

void temp_file_read(const TempFile *spool, guint64 offset, gpointer data, gsize bytes)
{
    if (pread(spool->fd, data, bytes, (off_t)offset) != (ssize_t)bytes)
        g_error("cannot read a temporary file back: %s", g_strerror(errno));
}

GstBuffer *temp_file_read_buffer(const TempFile *spool, guint64 offset, gsize bytes)
{
    gpointer data = g_malloc(bytes);

    temp_file_read(spool, offset, data, bytes);
    return gst_buffer_new_wrapped(data, bytes);
}
