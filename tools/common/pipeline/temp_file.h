/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A temporary file for what would else make memory grow with a video's length. It has no name, so
 * it goes with the process. One thread fills it, and then any may read it. */
#pragma once

#include <gst/gst.h>

typedef struct Spool Spool;

Spool *spool_new(GError **error);
void spool_free(Spool *spool);

/* Returns the offset at which the buffer's bytes now lie. spool_check() tells of a failure. */
guint64 spool_add(Spool *spool, GstBuffer *buffer);
gboolean spool_check(const Spool *spool, GError **error);
guint64 spool_bytes(const Spool *spool);

void spool_read(const Spool *spool, guint64 offset, gpointer data, gsize bytes);
GstBuffer *spool_read_buffer(const Spool *spool, guint64 offset, gsize bytes);
