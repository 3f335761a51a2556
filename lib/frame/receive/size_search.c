/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/size_search.h"

#include "frame/wire/adui.h"

enum {
    /* A lost packet can make a smaller size fit by chance, so a rival must fit this many more. */
    LEAD_TO_WIN = 3,
    STRIKES_TO_BAR = 2,
    USUAL_MOST_BYTES = 1500,
};

static unsigned least_for(size_clue clue)
{
    return divide_up(ADUI_HEADER_BYTES + clue.packet_bytes, clue.room);
}

unsigned size_to_fit(size_clue clue)
{
    const int64_t whole = min64(ADUI_HEADER_BYTES + clue.packet_bytes, USUAL_MOST_BYTES);

    return (unsigned)max64(least_for(clue), whole);
}

void size_search_add_clue(size_search *s, size_clue clue)
{
    if (buffer_reserve(&s->clues, (s->clue_count + 1) * sizeof(clue)))
        ((size_clue *)s->clues.data)[s->clue_count++] = clue;
}

void size_search_add_hint(size_search *s, size_clue hint, int64_t now_ns)
{
    if (least_for(hint) < s->least_rival)
        return;
    s->least_rival = least_for(hint);
    s->hinted_ns = now_ns;
}

void size_search_add_padding(size_search *s, const uint8_t *symbols, size_t bytes)
{
    for (s->zero_bytes = 0; s->zero_bytes < bytes && !symbols[bytes - 1 - s->zero_bytes];)
        s->zero_bytes++;
}

static int64_t count_exact(const size_clue *clues, size_t count, unsigned symbol_bytes)
{
    int64_t exact = 0;

    for (size_t i = 0; i < count; i++)
        exact += adui_symbols(clues[i].packet_bytes, symbol_bytes) == clues[i].room;
    return exact;
}

static size_suspect *find_suspect(size_search *s, unsigned symbol_bytes)
{
    for (size_t i = 0; i < SIZE_SUSPECTS; i++)
        if (s->suspects[i].symbol_bytes == symbol_bytes)
            return &s->suspects[i];
    return NULL;
}

/* The lowest is tried first. A size that has failed waits for those that have had no turn. */
static unsigned rank_of(size_search *s, unsigned symbol_bytes)
{
    const size_suspect *suspect = find_suspect(s, symbol_bytes);

    return symbol_bytes == s->favourites[0]   ? 0
           : symbol_bytes == s->favourites[1] ? 1
                                              : 2 + (suspect ? suspect->strikes : 0);
}

size_standing size_search_pick(size_search *s, size_t repair_bytes, int64_t now_ns, unsigned *guess)
{
    const size_clue *clues = (const size_clue *)s->clues.data;
    const size_t count = s->clue_count, zero_bytes = s->zero_bytes;
    int64_t least = MCFEC_MIN_SYMBOL_BYTES, best_score = INT64_MIN, guess_score = INT64_MIN;
    unsigned best = 0, fitting = 0;

    /* A hint may have come from a damaged packet. */
    if (now_ns - s->hinted_ns > s->budget_ns / 2)
        s->least_rival = 0;
    s->clue_count = s->zero_bytes = 0;
    for (size_t i = 0; i < count; i++)
        least = max64(least, least_for(clues[i]));
    /* Of other equals the largest is tried first, since senders put few symbols in a packet. */
    for (size_t symbols = 1; symbols * (size_t)least <= repair_bytes; symbols++) {
        const unsigned size = (unsigned)(repair_bytes / symbols);

        if (repair_bytes % symbols || size > MCFEC_MAX_SYMBOL_BYTES)
            continue;

        const size_suspect *suspect = find_suspect(s, size);
        const bool barred = (suspect && now_ns < suspect->barred_until_ns) || size <= zero_bytes;
        const int64_t score = count_exact(clues, count, size) - (barred ? INT32_MAX : 0);
        if (score > best_score || (score == best_score && rank_of(s, size) < rank_of(s, best))) {
            best_score = score;
            best = size;
        }
        guess_score = size == *guess ? score : guess_score;
        fitting++;
    }
    if (!fitting)
        return SIZE_IMPOSSIBLE;
    if (guess_score > best_score - LEAD_TO_WIN || (guess_score >= 0 && best < s->least_rival))
        return fitting == 1 ? SIZE_ALONE : SIZE_POSSIBLE;
    *guess = best;
    return SIZE_OTHER;
}

bool size_search_strike(size_search *s, unsigned symbol_bytes, int64_t now_ns)
{
    size_suspect *suspect = find_suspect(s, symbol_bytes);

    if (!suspect) {
        suspect = &s->suspects[s->next_suspect++ % SIZE_SUSPECTS];
        *suspect = (size_suspect){ .symbol_bytes = symbol_bytes };
    }
    if (++suspect->strikes % STRIKES_TO_BAR == 0)
        suspect->barred_until_ns = now_ns + s->budget_ns;
    return suspect->strikes > STRIKES_TO_BAR;
}

void size_search_settle(size_search *s, unsigned symbol_bytes)
{
    if (symbol_bytes != s->favourites[0]) {
        s->favourites[1] = s->favourites[0];
        s->favourites[0] = symbol_bytes;
    }
    memset(s->suspects, 0, sizeof(s->suspects));
    s->least_rival = 0;
}
