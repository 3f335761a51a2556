/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lays several arrays out in one allocation. With no base, it only adds up their sizes. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct array_layout {
    uint8_t *base;
    size_t used;
} array_layout;

static inline void *layout_add(array_layout *c, size_t bytes)
{
    const size_t at = c->used;

    c->used += (bytes + 15) / 16 * 16;
    return c->base ? c->base + at : NULL;
}
