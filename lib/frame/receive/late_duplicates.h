/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Packets that come again long after they were delivered. They are from a second path, or from a
 * sender that has started over with the same packets. The two look alike but for one thing: beside
 * a second path, new packets go on coming. */
#pragma once

#include "frame/receive/fingerprints.h"

typedef struct late_duplicates {
    int64_t budget_ns;
    int64_t lag_ns;     /* the greatest age of a recent one */
    int64_t heard_ns;   /* when the latest came */
    int64_t last_index; /* its fingerprint's */
    bool is_latest;     /* no new packet has come since */
    int64_t new_ns;     /* when the latest new packet came */
    int64_t usual_gap_ns;
    unsigned turns; /* times that a new packet has followed a duplicate */
    int64_t turn_ns;
} late_duplicates;

void late_duplicates_init(late_duplicates *l, int64_t budget_ns);

/* Notes a packet that moves a stream forward. */
void late_duplicates_add_new(late_duplicates *l, int64_t now_ns);

/* Notes a duplicate of the fingerprint at `index`, which was delivered `age_ns` ago. Returns
 * whether it shows that the sender has started over, and so is a new packet after all. */
bool late_duplicates_add(late_duplicates *l, int64_t index, int64_t age_ns, bool opens_numbering,
                         int64_t now_ns);

/* How far behind a second path is, or 0 if there is none. It may be in a pause of the sender's. */
int64_t late_duplicates_lag_ns(const late_duplicates *l, const fingerprints *delivered,
                               int64_t now_ns);

/* Whether a second path has come to where the first brought nothing, for a pause or a fade. */
bool late_duplicates_are_in_gap(const late_duplicates *l, const fingerprints *delivered,
                                int64_t now_ns);

/* Whether a second path is delivering now. Its repair goes on for a budget after its packets. */
static inline bool late_duplicates_are_coming(const late_duplicates *l, int64_t now_ns)
{
    return now_ns - l->heard_ns <= 2 * l->budget_ns;
}
