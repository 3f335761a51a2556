/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts what comes on several pads in order of time, so that a pipeline that is not live does the
 * same on every run, whichever thread is faster. What one thread brings keeps its order.
 *
 * What is early waits here and not in its thread. Blocking that would fill the queue before it, and
 * so stop an encoder further up from sending the very packet that is awaited. */
#pragma once

#include "base/pad_pairs.h"

typedef struct Turns {
    const Ports *ports;
    GQueue waiting; /* in order */
    gsize bytes;
} Turns;

/* Notes a buffer, list or event of this running time, or of -1 for none. Returns TRUE if its turn
 * has come, and else keeps it. */
gboolean turns_admit(Turns *turns, Port *port, gpointer object, gint64 time_ns);

/* Notes that nothing earlier than this will come on a port. */
void turns_skip_to(Port *port, gint64 time_ns);

/* The next that was kept and whose turn has come, or NULL. */
gpointer turns_next(Turns *turns, Port **port);

/* Whether a port has got this far ahead, or too much is kept, so that its thread should wait. */
gboolean turns_is_ahead(const Turns *turns, const Port *port, gint64 lead_ns);

/* Returns a port that is being waited for, or NULL. */
Port *turns_find_laggard(const Turns *turns);

/* Drops what is kept for a port. */
void turns_forget(Turns *turns, Port *port);

static inline gboolean turns_is_idle(const Turns *turns)
{
    return !turns->waiting.length;
}
