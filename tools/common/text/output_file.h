/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes a file that the user has named. */
#pragma once

#include <glib.h>

/* The file that a path leads to by any symbolic links, which need not exist yet. */
char *output_file_resolve(const char *path);

/* A plain file is replaced in one step, so that it never has half its data or, with `is_secret`, a
 * mode that lets others read it. A link is followed, and a device or a FIFO is written to. */
gboolean output_file_write(const char *path, gconstpointer data, gsize size, gboolean is_secret,
                           GError **error);

/* The same for an SDP, which is secret if it has a key. */
gboolean output_file_write_sdp(const char *path, const char *sdp, GError **error);
