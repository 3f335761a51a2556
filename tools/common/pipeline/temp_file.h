/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A temporary file for what would else make memory grow with a video's length. It has no name, so
 * it goes with the process. One thread fills it, and then any may read it. */
#pragma once

#include <gst/gst.h>

typedef struct TempFile TempFile;

TempFile *temp_file_new(GError **error);
void temp_file_free(TempFile *spool);

/* Returns the offset at which the buffer's bytes now lie. temp_file_check() tells of a failure. */
guint64 temp_file_add(TempFile *spool, GstBuffer *buffer);
gboolean temp_file_check(const TempFile *spool, GError **error);
guint64 temp_file_bytes(const TempFile *spool);

void temp_file_read(const TempFile *spool, guint64 offset, gpointer data, gsize bytes);
GstBuffer *temp_file_read_buffer(const TempFile *spool, guint64 offset, gsize bytes);
