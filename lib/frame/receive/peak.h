/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The greatest of a delay's recent values: those of this period, and of the one before. */
#pragma once

#include "util/util.h"

typedef struct peak {
    int64_t period_end_ns, current_ns, previous_ns;
    bool observed;
} peak;

/* After a whole period with nothing observed, the peak is `unknown_ns`. */
static inline void peak_advance(peak *p, int64_t now_ns, int64_t period_ns, int64_t unknown_ns)
{
    if (now_ns < p->period_end_ns)
        return;

    const bool known = p->observed && now_ns < p->period_end_ns + period_ns;
    *p = (peak){ .period_end_ns = now_ns + period_ns,
                 .previous_ns = known ? p->current_ns : unknown_ns };
}

/* For a delay that may have been cut short, and so does not make the peak known. */
static inline void peak_raise(peak *p, int64_t delay_ns)
{
    p->current_ns = max64(p->current_ns, delay_ns);
}

static inline void peak_observe(peak *p, int64_t delay_ns)
{
    peak_raise(p, delay_ns);
    p->observed = true;
}

static inline int64_t peak_ns(const peak *p)
{
    return max64(p->current_ns, p->previous_ns);
}
