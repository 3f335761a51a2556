/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The things in the street scene, seen from the front or the back. Each is drawn in metres, with
 * the origin on the ground under its middle and y going up. */
#pragma once

#include "demo/canvas.h"

void figure_van(cairo_t *cr, gboolean is_braking);
void figure_car(cairo_t *cr, guint32 colour, gboolean is_oncoming);

/* `stride` goes from -1 to 1 and back with each two steps. */
void figure_walker(cairo_t *cr, guint32 coat, double stride);
void figure_tree(cairo_t *cr, guint32 leaves);

/* It hangs over the road, from a post on the left. */
void figure_sign(cairo_t *cr, const char *upper, const char *lower);
