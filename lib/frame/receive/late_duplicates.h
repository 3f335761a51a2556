/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A second copy of the stream that comes so much later that the history has forgotten the first, as
 * over a second path. It looks just like a sender that has started over with the same packets, but
 * for one thing: the first copy goes on. */
#pragma once

#include "util/util.h"

enum {
    /* One turn may be no more than packets out of order around a restart. */
    ECHO_CERTAIN_TURNS = 2
};

typedef struct echo {
    int64_t position, heard_ns; /* where its latest packet ended, and when that came */
    /* The count of the stream's packets up to the latest that it has matched, and when that was */
    int64_t index, matched_ns;
    unsigned turns; /* times that the stream has gone on after it */
    bool was_last;
    /* Of the stream itself */
    int64_t led_ns, gap_ns; /* its latest packet, and its longest recent silence */
} echo;

static inline void echo_forget(echo *e)
{
    *e = (echo){ .heard_ns = LONG_AGO_NS, .matched_ns = LONG_AGO_NS, .led_ns = LONG_AGO_NS };
}

static inline bool echo_is_certain(const echo *e)
{
    return e->turns >= ECHO_CERTAIN_TURNS;
}

static inline void echo_note_copy(echo *e, int64_t position, int64_t now_ns)
{
    e->position = position;
    e->heard_ns = now_ns;
    e->was_last = true;
}

static inline void echo_confirm(echo *e, int64_t position, int64_t now_ns)
{
    echo_note_copy(e, position, now_ns);
    e->turns = ECHO_CERTAIN_TURNS;
    e->led_ns = now_ns;
}

static inline void echo_note_match(echo *e, int64_t index, int64_t now_ns)
{
    e->index = index + 1;
    e->matched_ns = now_ns;
}

static inline void echo_note_original(echo *e, int64_t now_ns, int64_t budget_ns)
{
    const int64_t gap_ns = e->led_ns == LONG_AGO_NS ? 0 : min64(now_ns - e->led_ns, budget_ns);

    e->gap_ns = max64(gap_ns, e->gap_ns - gap_ns / 16);
    e->led_ns = now_ns;
    if (e->was_last && !echo_is_certain(e))
        e->turns++;
    e->was_last = false;
}

/* Whether the stream has been silent for no longer than it often is. */
static inline bool echo_original_goes_on(const echo *e, int64_t now_ns)
{
    return now_ns - e->led_ns <= e->gap_ns + e->gap_ns / 2;
}
