/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds what the two sides have decoded until it is due, and counts the damage. As in any player, a
 * picture stays on the screen until the next one comes. */
#pragma once

#include "demo/radio_link.h"

typedef struct Damage {
    gboolean is_damaged; /* the picture on the screen differs from the one that was sent */
    guint frames;
    gint64 total_ns, longest_ns, present_ns; /* the last is of the stretch that is going on */
} Damage;

/* It starts out zero. */
typedef struct Playout {
    GstSample *shown[SIDES + 1], *next[SIDES + 1], *next_sound[SIDES];
    guint frames;
    gint64 time_ns;
    Damage damage[SIDES];
} Playout;

void playout_clear(Playout *p);

/* Puts the pictures of this time on the screen. */
void playout_advance(Playout *p, RadioLink *link, gint64 time_ns);

/* Fills in `count` samples, from sample number `first` on: those of one side, or silence for SIDES.
 */
void playout_read_sound(Playout *p, RadioLink *link, Side heard, gint64 first, gint16 *samples,
                        gsize count);
