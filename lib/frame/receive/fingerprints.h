/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Short fingerprints of the latest packets that were delivered. They outlast the history, so that a
 * copy which comes much later is still known. */
#pragma once

#include "util/ring.h"

typedef struct prints {
    ring ring;          /* of uint32_t */
    int64_t first, end; /* counted from the first ever added */
    int64_t lap,
        lap_ns; /* a count, and when it was reached: to see how soon the ring comes round */
} prints;

void prints_init(prints *p);
void prints_release(prints *p);
void prints_forget(prints *p);

/* `number` is the packet's on the wire. */
uint32_t print_of(const mcfec_packet *packet, uint32_t number);
void prints_add(prints *p, const mcfec_packet *packet, uint32_t number, int64_t now_ns);

/* Returns which packet this was, or -1. The search begins at `from`. */
int64_t prints_find(const prints *p, const mcfec_packet *packet, uint32_t number, int64_t from);
