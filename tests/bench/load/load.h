/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Streams of 1 Mbit/s through a gateway on loopback, each with half as much repair again. */
#pragma once

#include "client.h"

typedef struct SteadySim {
    const char *program, *options;
    guint cores; /* for the gateway. The load has the second. */
    guint streams;
    gboolean is_framed;     /* 30 bursts a second, as video has, and not evenly spaced */
    gboolean only_forwards; /* with its FEC released */
    const char *intruder;   /* the fields of one more instance, which is flooded, or NULL */
    guint intruder_bytes;
    guint seconds;
} SteadySim;

typedef struct Outcome {
    guint64 packets, dropped;
    double repair_share, cores_used, resident_mb;
    double median_ms, p99_ms, most_ms;
    gboolean load_was_made;
} Outcome;

Outcome steady_sim_run(const SteadySim *trial);
