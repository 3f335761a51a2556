/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Memory for the bytes that an element makes, used again once downstream has let go of it. A
 * GstBufferPool holds whole buffers, which a trailer is not, and makes a system call for each. */
#pragma once

#include <gst/gst.h>

enum {
    MEMORY_POOL_ITEMS = 16
};

typedef struct MemoryPool {
    struct {
        GstMemory *memory;
        guint8 *data;
    } items[MEMORY_POOL_ITEMS];
    guint next;
} MemoryPool;

/* Returns a reference to memory that holds a copy of these bytes. */
GstMemory *memory_pool_copy(MemoryPool *pool, const guint8 *data, gsize size);
void memory_pool_clear(MemoryPool *pool);
