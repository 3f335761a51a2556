/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Maps one sender's RTP time to running time. The packets that come quickest show the transit time
 * best, so the map follows them: slowly, since each step shows in the sound. */
#pragma once

#include <glib.h>

typedef struct MediaClock {
    guint32 rtp_time;
    gint64 time_ns; /* of that RTP time */
    /* The least by which packets came after their time: in this period, and in the one before */
    gint64 lateness_ns[2];
    gint64 period_began_ns;
} MediaClock;

/* Takes this packet to have come just on time. */
void media_clock_start(MediaClock *c, guint32 rtp_time, gint64 arrival_ns);

gint64 media_clock_time_ns(const MediaClock *c, guint32 rtp_time, gint clock_rate);

/* Moves all times by this much. */
void media_clock_shift(MediaClock *c, gint64 by_ns);

/* For a packet that came in order. Moves the map a little towards the quickest of late. */
void media_clock_follow(MediaClock *c, guint32 rtp_time, gint clock_rate, gint64 arrival_ns);
