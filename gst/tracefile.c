#include "tracefile.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <mcfec/channel.h>

GBytes *trace_file_load(const gchar *path, GError **error)
{
    g_autofree gchar *text = NULL;
    gchar reason[128] = "it is not a plain file";
    GStatBuf status;
    gsize size;

    if (g_stat(path, &status) != 0) {
        g_strlcpy(reason, g_strerror(errno), sizeof(reason));
    } else if ((guint64)status.st_size > MCFEC_MAX_TRACE_BYTES) {
        mcfec_trace_parse(NULL, status.st_size, reason, sizeof(reason));
    } else if (g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        if (!g_file_get_contents(path, &text, &size, error))
            return NULL;
        size = mcfec_trace_parse((guint8 *)text, size, reason, sizeof(reason));
        if (size)
            return g_bytes_new_take(g_steal_pointer(&text), size);
    }
    g_set_error(error, G_FILE_ERROR, G_FILE_ERROR_INVAL, "Cannot use the trace \"%s\": %s.", path,
                reason);
    return NULL;
}
