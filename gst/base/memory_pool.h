/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Memory for the bytes that an element makes, used again once downstream has let go of it. A
 * GstBufferPool holds whole buffers, which a trailer is not, and makes a system call for each. */
#pragma once

#include <gst/gst.h>

enum {
    RECYCLER_ITEMS = 16
};

typedef struct Recycler {
    struct {
        GstMemory *memory;
        guint8 *data;
    } items[RECYCLER_ITEMS];
    guint next;
} Recycler;

/* Returns a reference to memory that holds a copy of these bytes. */
GstMemory *recycler_copy(Recycler *recycler, const guint8 *data, gsize size);
void recycler_clear(Recycler *recycler);
