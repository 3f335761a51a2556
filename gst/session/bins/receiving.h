/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Builds the inside of mcfecsrc: for each flow, the chain from its socket to its pad. */
#pragma once

#include "session/bins/call_follower.h"

typedef struct Receiving {
    Intakes intakes;
    Tuner *tuner; /* while it follows a group */
    /* Under the object lock, and fixed from READY on */
    gchar *group;
    gboolean reports, uses_fec;

    gsize unprotected; /* packets of flows that have no decoder to count them; atomic */
} Receiving;

/* Returns the end of each source flow's chain, with no element for one that is left out. */
Tail *receiving_build(Receiving *receiving, GstMcfecBin *bin);

void receiving_add_stats(Receiving *receiving, GstStructure *sum);
