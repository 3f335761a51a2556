/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/late_duplicates.h"

/* How long a second path is remembered. That outlasts a usual pause between talkers. */
#define KNOWN_NS (60 * SECOND_NS)
/* A packet that comes again later than this, with its stream silent, is hardly a copy. */
#define LONGEST_USUAL_LAG_NS (4 * SECOND_NS)

enum {
    /* One turn may be no more than packets out of order around a restart. */
    TURNS_TO_KNOW = 2,
    /* The longest recent gap, and the greatest recent age, fade by this part. */
    DECAY = 16,
    /* How many in a row the second path may lose just before a gap. */
    LOST_COPIES = 2,
};

void late_duplicates_init(late_duplicates *l, int64_t budget_ns)
{
    *l = (late_duplicates){ .budget_ns = budget_ns,
                            .heard_ns = LONG_AGO_NS,
                            .new_ns = LONG_AGO_NS,
                            .turn_ns = LONG_AGO_NS };
}

static bool second_path_is_known(const late_duplicates *l, int64_t now_ns)
{
    return l->turns == TURNS_TO_KNOW && now_ns - l->turn_ns <= KNOWN_NS;
}

/* When the second path is to bring the packet whose fingerprint has this index. */
static int64_t due_ns(const late_duplicates *l, const fingerprints *delivered, int64_t index)
{
    return fingerprint_time_ns(delivered, fingerprint_at(delivered, index)) + l->lag_ns;
}

bool late_duplicates_are_in_gap(const late_duplicates *l, const fingerprints *delivered,
                                int64_t now_ns)
{
    const int64_t index = l->last_index + 1 + LOST_COPIES;

    return second_path_is_known(l, now_ns) && index >= delivered->first && index < delivered->end &&
           now_ns < due_ns(l, delivered, index);
}

int64_t late_duplicates_lag_ns(const late_duplicates *l, const fingerprints *delivered,
                               int64_t now_ns)
{
    const int64_t next = l->last_index + 1;

    if (!second_path_is_known(l, now_ns) || next < delivered->first)
        return 0;
    if (next == delivered->end)
        return l->lag_ns;
    return now_ns - max64(due_ns(l, delivered, next), l->heard_ns) <= l->budget_ns / 2 ? l->lag_ns
                                                                                       : 0;
}

void late_duplicates_add_new(late_duplicates *l, int64_t now_ns)
{
    const int64_t gap_ns = now_ns - l->new_ns;

    if (gap_ns <= l->budget_ns)
        l->usual_gap_ns = max64(gap_ns, l->usual_gap_ns - gap_ns / DECAY);
    l->new_ns = now_ns;
    if (!l->is_latest)
        return;

    const bool follows_turn = now_ns - l->turn_ns <= 2 * l->budget_ns;
    l->turns = follows_turn || second_path_is_known(l, now_ns) ? TURNS_TO_KNOW : 1;
    l->turn_ns = now_ns;
    l->is_latest = false;
}

bool late_duplicates_add(late_duplicates *l, int64_t index, int64_t age_ns, bool opens_numbering,
                         int64_t now_ns)
{
    const bool is_second = l->is_latest && l->last_index < index;
    const bool has_ceased = now_ns - l->new_ns > l->usual_gap_ns + l->usual_gap_ns / 2;
    const bool is_no_copy = age_ns > LONGEST_USUAL_LAG_NS && now_ns - l->new_ns > l->budget_ns;

    /* Any network may double a packet now and then. */
    if (age_ns <= l->budget_ns / 2)
        return false;
    if (opens_numbering && age_ns > 2 * l->budget_ns && ((is_second && has_ceased) || is_no_copy) &&
        !second_path_is_known(l, now_ns)) {
        late_duplicates_init(l, l->budget_ns);
        return true;
    }
    l->lag_ns = max64(age_ns, l->lag_ns - l->lag_ns / DECAY);
    l->heard_ns = now_ns;
    l->last_index = index;
    l->is_latest = true;
    return false;
}
