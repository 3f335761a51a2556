/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A packet's place in its sender's order. */
#pragma once

#include <mcfec/common.h>

/* The next packet begins at `end`. */
typedef struct extent {
    int64_t first, end;
} extent;

static inline bool extent_has(extent range, int64_t place)
{
    return place >= range.first && place < range.end;
}
