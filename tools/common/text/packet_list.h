/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads a packet list: on each line a time in microseconds, and a UDP payload's bytes. */
#pragma once

#include "sim/packet_stream.h"

#include <glib.h>

enum {
    LIST_MAX_BYTES = 64 << 20
};

/* It takes the text as people save it. An error names the line. Release the stream either way. */
gboolean list_parse(stream *s, const char *data, gsize size, GError **error);

/* "-" is standard input. */
gboolean list_load(stream *s, const char *path, GError **error);
