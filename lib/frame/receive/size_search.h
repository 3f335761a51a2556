/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds a sender's symbol size. It divides the length of a repair packet's symbols, and a packet
 * takes ceil(ADUI / size) ESIs, so those of neighbours fit together exactly. That leaves a few
 * sizes, and only arithmetic on a repair symbol can choose among them. */
#pragma once

#include "util/ring.h"

/* A received packet, and how many ESIs on the next thing is known to begin. */
typedef struct size_clue {
    uint32_t packet_bytes, room;
} size_clue;

typedef struct size_suspect {
    unsigned symbol_bytes, strikes;
    int64_t barred_until_ns;
} size_suspect;

enum {
    SIZE_SUSPECTS = 16
};

typedef struct size_search {
    int64_t budget_ns;
    buffer clues;
    size_t clue_count;
    size_t zero_bytes;                    /* at the end of the repair packet */
    unsigned least_rival;                 /* no smaller size is tried while the guess is possible */
    int64_t hinted_ns;                    /* when that was last borne out */
    size_suspect suspects[SIZE_SUSPECTS]; /* sizes at which repair has not added up */
    unsigned next_suspect;
    unsigned
        favourites[2]; /* the last sizes that were right, which are tried before their equals */
} size_search;

typedef enum size_standing {
    SIZE_IMPOSSIBLE, /* no size fits */
    SIZE_OTHER,      /* the guess does not, or another fits much better */
    SIZE_POSSIBLE,   /* the guess is among those that do */
    SIZE_ALONE,      /* no other does */
} size_standing;

/* A size to go on with when the present one would make a packet overrun its room. It errs on the
 * large side, where a loss is never taken for an unbroken run. */
unsigned size_to_fit(size_clue clue);

void size_search_add_clue(size_search *s, size_clue clue);

/* The same for a room that some senders do not keep to, such as up to a window's end. */
void size_search_add_hint(size_search *s, size_clue hint, int64_t now_ns);

/* The padding of short packets would pass for whole symbols of a size that is too small, and zeros
 * agree with anything. */
void size_search_add_padding(size_search *s, const uint8_t *symbols, size_t bytes);

/* Uses up the clues. Changes the guess to the size to try on a repair packet with so many bytes of
 * symbols. */
size_standing size_search_pick(size_search *s, size_t repair_bytes, int64_t now_ns,
                               unsigned *guess);

/* Notes that repair did not add up at this size. Once may be damage, but twice bars it for a
 * budget. Returns whether it has been barred before, which suggests that the size is not at fault.
 */
bool size_search_strike(size_search *s, unsigned symbol_bytes, int64_t now_ns);

/* Forgets the strikes and hints, since this size is right or is where to begin. */
void size_search_settle(size_search *s, unsigned symbol_bytes);
