/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which frames a viewer misses, given when each packet could be had. It follows the receiving bins:
 * a gap is waited for past its time, within the repair window and until a later key frame is due,
 * unless the gap before it went unsolved. */
#pragma once

#include "sim/packet_stream.h"

typedef struct playout_packet {
    int64_t sent_ns;  /* which a frame's packets share */
    int64_t ready_ns; /* when it arrived or was recovered, or MCFEC_NEVER */
    bool begins_key_frame, is_recovered;
    /* Set by playout_model_run() */
    bool is_missing; /* it was given up */
    bool is_late;    /* it, or the news that it is missing, got to the decoder after its time */
} playout_packet;

/* For so many packets of a stream, of which none has come yet. Returns NULL if memory is short. */
playout_packet *playout_log_new(const stream *s, int64_t count);

/* Both do nothing if there is no log. */
static inline void playout_log_arrival(playout_packet *log, int64_t number, int64_t time_ns)
{
    if (log) {
        log[number].ready_ns = time_ns;
        log[number].is_recovered = false;
    }
}

static inline void playout_log_recovery(playout_packet *log, int64_t number, int64_t time_ns)
{
    if (log) {
        log[number].ready_ns = time_ns;
        log[number].is_recovered = true;
    }
}

void playout_model_run(playout_packet *packets, int64_t count, int64_t latency_ns,
                       int64_t window_ns);

typedef struct frame_counts {
    int64_t all;
    int64_t bad; /* late, or with a packet missing since the last key frame */
} frame_counts;

/* After a run, for the frames that end from `first` to before `end`. */
frame_counts playout_model_count(const playout_packet *packets, int64_t count, int64_t first,
                                 int64_t end);
