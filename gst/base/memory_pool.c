/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/memory_pool.h"

#include <string.h>

/* A share or a buffer would hold a reference. One whose flags were changed is not wanted back. */
static gboolean is_reusable(GstMemory *memory, gsize size)
{
    return memory && GST_MINI_OBJECT_REFCOUNT_VALUE(memory) == 1 && memory->maxsize >= size &&
           GST_MEMORY_FLAGS(memory) == GST_MINI_OBJECT_FLAG_LOCKABLE;
}

GstMemory *memory_pool_copy(MemoryPool *pool, const guint8 *data, gsize size)
{
    if (!is_reusable(pool->items[pool->next].memory, size))
        pool->next = (pool->next + 1) % MEMORY_POOL_ITEMS;

    GstMemory **memory = &pool->items[pool->next].memory;
    guint8 **bytes = &pool->items[pool->next].data;
    if (!is_reusable(*memory, size)) {
        g_clear_pointer(memory, gst_memory_unref);
        *bytes = g_malloc(size);
        *memory = gst_memory_new_wrapped(0, *bytes, size, 0, size, *bytes, g_free);
    }
    if ((*memory)->offset || (*memory)->size != size)
        gst_memory_resize(*memory, -(gssize)(*memory)->offset, size);
    memcpy(*bytes, data, size);
    return gst_memory_ref(*memory);
}

void memory_pool_clear(MemoryPool *pool)
{
    for (guint i = 0; i < MEMORY_POOL_ITEMS; i++)
        g_clear_pointer(&pool->items[i].memory, gst_memory_unref);
}
