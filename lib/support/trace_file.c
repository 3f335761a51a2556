/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/trace_file.h"

#include "util/text.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <mcfec/channel.h>

#define HEAD_BYTES 1024

static void read_bearer(const gchar *text, gsize size, TraceBearer *bearer)
{
    g_autoptr(GRegex) line =
        g_regex_new("#\\h*bearer:\\h*bitrate=([1-9]\\d{0,8})[\\h,;|\"]+pdu-size=([1-9]\\d{0,8})\\b",
                    G_REGEX_CASELESS | G_REGEX_RAW, 0, NULL);
    g_autofree gchar *head = text_decode(text, MIN(size, HEAD_BYTES), NULL);
    g_autoptr(GMatchInfo) match = NULL;

    bearer->is_of_packets = strstr(head, TRACE_PACKETS_LINE) != NULL;
    if (g_regex_match(line, head, 0, &match)) {
        g_auto(GStrv) numbers = g_match_info_fetch_all(match);

        bearer->bitrate = (guint)g_ascii_strtoull(numbers[1], NULL, 10);
        bearer->pdu_bytes = (guint)g_ascii_strtoull(numbers[2], NULL, 10);
    }
}

/* At the end, so that lines keep their numbers. */
static gchar *add_lost_value(gchar *taken, gsize *size, const gchar *value)
{
    g_autofree gchar *plain = text_decode(taken, *size, NULL);
    gchar *text = g_strconcat(plain, "\n# lost-value: ", value, NULL);

    g_free(taken);
    *size = strlen(text);
    return text;
}

GBytes *trace_file_load(const gchar *path, TraceBearer *bearer, GError **error)
{
    g_autofree gchar *text = NULL;
    gchar reason[160] = "it is not a plain file";
    GStatBuf status;
    gsize size;

    if (g_stat(path, &status) != 0) {
        g_strlcpy(reason, g_strerror(errno), sizeof(reason));
    } else if ((guint64)status.st_size > MCFEC_MAX_TRACE_BYTES) {
        mcfec_trace_parse(NULL, status.st_size, reason, sizeof(reason));
    } else if (g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        if (!g_file_get_contents(path, &text, &size, error))
            return NULL;
        read_bearer(text, size, bearer);
        if (bearer->lost_value)
            text = add_lost_value(text, &size, bearer->lost_value);
        size = mcfec_trace_parse((guint8 *)text, size, reason, sizeof(reason));
        if (size)
            return g_bytes_new_take(g_steal_pointer(&text), size);
    }
    g_set_error(error, G_FILE_ERROR, G_FILE_ERROR_INVAL, "Cannot use the trace \"%s\": %s.", path,
                reason);
    return NULL;
}
