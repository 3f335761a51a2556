/* Loads a loss trace. */
#pragma once

#include <glib.h>

/* One byte for each entry, 1 for a loss. Returns NULL and sets the error if the file is no trace.
 */
GBytes *trace_file_load(const gchar *path, GError **error);
