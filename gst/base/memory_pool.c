/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/memory_pool.h"

#include <string.h>

/* A share or a buffer would hold a reference. One whose flags were changed is not wanted back. */
static gboolean is_reusable(GstMemory *memory, gsize size)
{
    return memory && GST_MINI_OBJECT_REFCOUNT_VALUE(memory) == 1 && memory->maxsize >= size &&
           GST_MEMORY_FLAGS(memory) == GST_MINI_OBJECT_FLAG_LOCKABLE;
}

GstMemory *recycler_copy(Recycler *recycler, const guint8 *data, gsize size)
{
    if (!is_reusable(recycler->items[recycler->next].memory, size))
        recycler->next = (recycler->next + 1) % RECYCLER_ITEMS;

    GstMemory **memory = &recycler->items[recycler->next].memory;
    guint8 **bytes = &recycler->items[recycler->next].data;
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

void recycler_clear(Recycler *recycler)
{
    for (guint i = 0; i < RECYCLER_ITEMS; i++)
        g_clear_pointer(&recycler->items[i].memory, gst_memory_unref);
}
