/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What follows one pad of mcfecsrc: it shows or records each stream that it finds in the flow.
 * Whatever goes wrong in it does not reach the other flows. */
#pragma once

#include "play/recorder.h"
#include <mcfec/session.h>

typedef struct Outputs {
    Recorder *recorder;    /* or NULL to show */
    const char *display;   /* the factory of a video sink */
    gboolean are_of_calls; /* which take turns, in whichever sections */
    gint packets;          /* that have come out of the session; atomic */
} Outputs;

gboolean flow_is_playable(const McfecSourceFlow *flow);

/* Adds it to the pipeline of the pad's element, and links it. For any thread. */
void branch_add(GstPad *pad, const McfecSourceFlow *flow, Outputs *outputs);

/* If an error is of a branch, switches that off with a warning. Sets `is_news` the first time. */
gboolean branch_bear_error(GstMessage *message, gboolean *is_news);
