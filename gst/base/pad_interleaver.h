/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts what comes on several pads in order of time, so that a pipeline that is not live does the
 * same on every run, whichever thread is faster. What one thread brings keeps its order.
 *
 * What is early waits here and not in its thread. Blocking that would fill the queue before it, and
 * so stop an encoder further up from sending the very packet that is awaited. */
#pragma once

#include "base/pad_pairs.h"

typedef struct PadInterleaver {
    const PadPairs *pairs;
    GQueue waiting; /* in order */
    gsize bytes;
} PadInterleaver;

/* Notes a buffer, list or event of this running time, or of -1 for none. Returns TRUE if its turn
 * has come, and else keeps it. */
gboolean pad_interleaver_admit(PadInterleaver *interleaver, PadPair *pair, gpointer object,
                               gint64 time_ns);

/* Notes that nothing earlier than this will come on a pad pair. */
void pad_interleaver_skip_to(PadPair *pair, gint64 time_ns);

/* The next that was kept and whose turn has come, or NULL. */
gpointer pad_interleaver_next(PadInterleaver *interleaver, PadPair **pair);

/* Whether a pad pair has got this far ahead, or too much is kept, so that its thread should wait.
 */
gboolean pad_interleaver_is_ahead(const PadInterleaver *interleaver, const PadPair *pair,
                                  gint64 lead_ns);

/* Returns a pad pair that is being waited for, or NULL. */
PadPair *pad_interleaver_find_laggard(const PadInterleaver *interleaver);

/* Drops what is kept for a pad pair. */
void pad_interleaver_forget(PadInterleaver *interleaver, PadPair *pair);

static inline gboolean pad_interleaver_is_idle(const PadInterleaver *interleaver)
{
    return !interleaver->waiting.length;
}
