/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Loads a loss trace. */
#pragma once

#include <glib.h>

/* The comment by which a trace says what bearer it is of. */
#define TRACE_BEARER_LINE "# bearer: bitrate=%u pdu-size=%u"
/* The comment that begins the trace of a capture. */
#define TRACE_PACKETS_LINE "# An entry for each packet"

typedef struct TraceBearer {
    guint bitrate, pdu_bytes;
    gboolean is_of_packets; /* and not of PDUs */
    const char *lost_value; /* "0" or "1" if the caller says which means lost, or NULL */
} TraceBearer;

/* One byte for each entry, 1 for a loss, or NULL and an error if the file is no trace. Leaves the
 * bearer as it is, unless the file names one. */
GBytes *trace_file_load(const gchar *path, TraceBearer *bearer, GError **error);
