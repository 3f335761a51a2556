/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The mbmslosssim that all of a sending bin's packets cross, once a channel or a journey is set.
 * Until then none is built. The bin's lock guards it. */
#pragma once

#include "session/bins/flow_parts.h"

typedef struct SimulatedBearer {
    GstElement *model; /* never linked: it holds the properties, which the real ones follow */
    Parts parts;       /* with no bin until it has been needed */
} SimulatedBearer;

/* The properties of mbmslosssim that a bin has too. The list ends with NULL. */
extern const gchar *const simulated_bearer_properties[];

gboolean simulated_bearer_is_set(const SimulatedBearer *b);

/* If the bearer is set, puts it before this tap, unless it is there. The pads that it takes are
 * given back when the `owner` retires. */
void simulated_bearer_insert(SimulatedBearer *b, Parts *owner, GstElement *tap);

void simulated_bearer_clear(SimulatedBearer *b);

/* Adds all but `channel-passed`, which is what the taps have counted. */
void simulated_bearer_add_stats(const SimulatedBearer *b, GstStructure *sum);
