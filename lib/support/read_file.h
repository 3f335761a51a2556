/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the files that describe a session. An error names the file. */
#pragma once

#include <glib.h>

/* At most a byte more than SESSION_MAX_BYTES. */
GBytes *session_read_file(const gchar *path, GError **error);

/* The SDP of both as one text. The second may be NULL. */
GBytes *session_read_files(const gchar *path, const gchar *second_path, GError **error);

/* Puts their names before an error in that text. */
void session_blame_files(GError **error, const gchar *path, const gchar *second_path);
