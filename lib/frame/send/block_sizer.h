/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Guesses how many packets the next Reed-Solomon block will get before its time is up. Its first
 * packet must already say, and each one too many costs a repair symbol. */
#pragma once

#include "util/util.h"

enum {
    /* Up to here there are enough ESIs for repair, however short the block falls. */
    MAX_GUESSED_K = 127,
    SIZER_HISTORY = 256,
};

typedef struct block_sizer {
    int64_t sent_ns[SIZER_HISTORY];
    uint64_t sent;
    unsigned caution; /* how far under the limit recent short blocks have pushed the guess */
} block_sizer;

static inline void sizer_add_packet(block_sizer *s, int64_t now_ns)
{
    s->sent_ns[s->sent++ % SIZER_HISTORY] = now_ns;
}

static inline unsigned sizer_count_since(const block_sizer *s, int64_t since_ns)
{
    unsigned count = 0;

    while (count < s->sent && count < SIZER_HISTORY &&
           s->sent_ns[(s->sent - 1 - count) % SIZER_HISTORY] >= since_ns)
        count++;
    return count;
}

/* The quieter of the last two stretches, so that one I-frame does not raise the guess. */
static inline unsigned sizer_guess(const block_sizer *s, int64_t now_ns, int64_t duration_ns)
{
    const unsigned last = sizer_count_since(s, now_ns - duration_ns);
    const unsigned both = sizer_count_since(s, now_ns - 2 * duration_ns);
    const bool has_two = both > last && both < SIZER_HISTORY && both < s->sent;

    return (unsigned)clamp64(has_two ? min64(last, both - last) : last, 1,
                             MAX_GUESSED_K - s->caution);
}

static inline void sizer_add_block(block_sizer *s, unsigned guessed, unsigned got)
{
    const int64_t limit = MAX_GUESSED_K - s->caution;
    /* A block that is very short was cut by a pause, which says little of the rate. */
    const int64_t next = got < guessed ? max64(got, guessed * 3 / 4) : limit + 1 + limit / 16;

    s->caution = (unsigned)(MAX_GUESSED_K - clamp64(next, 1, MAX_GUESSED_K));
}
