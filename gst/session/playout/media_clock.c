/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/media_clock.h"

#include <mcfec/common.h>

/* Longer than a key frame takes to pass a bearer's queue. */
#define PERIOD_NS (2000 * MCFEC_MS)
/* More than this is not drift or jitter, but a path that has changed. */
#define GREAT_ERROR_NS (200 * MCFEC_MS)

/* The map moves by these fractions of the media's time. */
enum {
    SLOW_DIVISOR = 100,
    QUICK_DIVISOR = 10,
};

void media_clock_start(MediaClock *c, guint32 rtp_time, gint64 arrival_ns)
{
    *c = (MediaClock){ rtp_time, arrival_ns, .period_began_ns = arrival_ns };
}

gint64 media_clock_time_ns(const MediaClock *c, guint32 rtp_time, gint clock_rate)
{
    return c->time_ns + (gint32)(rtp_time - c->rtp_time) * (1000 * MCFEC_MS) / clock_rate;
}

void media_clock_shift(MediaClock *c, gint64 by_ns)
{
    c->time_ns += by_ns;
    c->lateness_ns[0] -= by_ns;
    c->lateness_ns[1] -= by_ns;
}

static void note_lateness(MediaClock *c, gint64 lateness_ns, gint64 arrival_ns)
{
    if (arrival_ns - c->period_began_ns < PERIOD_NS) {
        c->lateness_ns[0] = MIN(c->lateness_ns[0], lateness_ns);
        return;
    }
    c->lateness_ns[1] = c->lateness_ns[0];
    c->lateness_ns[0] = lateness_ns;
    c->period_began_ns = arrival_ns;
}

void media_clock_follow(MediaClock *c, guint32 rtp_time, gint clock_rate, gint64 arrival_ns)
{
    const gint64 time_ns = media_clock_time_ns(c, rtp_time, clock_rate);
    const gint64 passed_ns = time_ns - c->time_ns;

    note_lateness(c, arrival_ns - time_ns, arrival_ns);
    if (passed_ns <= 0)
        return;

    const gint64 error_ns = MIN(c->lateness_ns[0], c->lateness_ns[1]);
    /* Not for a few early packets among late ones, as when silence is packed many frames to one. */
    const gboolean hurries = arrival_ns - time_ns < -GREAT_ERROR_NS;
    const gint64 most_ns = passed_ns / (hurries ? QUICK_DIVISOR : SLOW_DIVISOR);
    c->rtp_time = rtp_time;
    c->time_ns = time_ns;
    /* All that is so late would be dropped by a sink, so nothing is gained by going gently. */
    media_clock_shift(c, error_ns > GREAT_ERROR_NS ? error_ns : CLAMP(error_ns, -most_ns, most_ns));
}
