/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the files that describe a session. An error names the file. */
#pragma once

#include <mcfec/session.h>

/* Stops at a byte more than MCFEC_SESSION_MAX_BYTES, which the parsers then refuse. */
GBytes *session_read_file(const gchar *path, GError **error);

/* The SDP of both files as one text in UTF-8. `second_path` may be NULL. */
gchar *session_read_sdp(const gchar *path, const gchar *second_path, GError **error);

/* Puts the files' names before an error in their text. Either may be NULL. */
void session_blame_files(GError **error, const gchar *path, const gchar *second_path);

McfecKeyFile *session_load_keys(const gchar *path, GError **error);

/* Fails if a receiver would have nothing to listen to. */
gboolean session_check_ports(const McfecSession *session, GError **error);
