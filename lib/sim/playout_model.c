/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/playout_model.h"

#include "util/util.h"

#include <stdlib.h>

playout_packet *playout_log_new(const stream *s, int64_t count)
{
    playout_packet *log = calloc((size_t)count, sizeof(*log));

    for (int64_t i = 0; log && i < count; i++) {
        const stream_packet p = stream_at(s, i);

        log[i] = (playout_packet){ p.time_ns, MCFEC_NEVER, .begins_key_frame = p.begins_key_frame };
    }
    return log;
}

static bool ends_frame(const playout_packet *p, const playout_packet *end)
{
    return p + 1 == end || p[1].sent_ns != p->sent_ns;
}

/* When the first key frame after a packet was sent, or `until_ns` if there is none before that. */
static int64_t next_key_frame_ns(const playout_packet *p, const playout_packet *end,
                                 int64_t until_ns)
{
    while (++p < end && p->sent_ns < until_ns)
        if (p->begins_key_frame)
            return p->sent_ns;
    return until_ns;
}

void playout_model_run(playout_packet *packets, int64_t count, int64_t latency_ns,
                       int64_t window_ns)
{
    int64_t now_ns = 0, on_time_ns = 0;
    bool may_hold = true;

    for (playout_packet *p = packets; p < packets + count; p++) {
        const int64_t due_ns = p->sent_ns + latency_ns;
        int64_t deadline_ns = max64(due_ns, now_ns);

        if (p->ready_ns > deadline_ns && may_hold)
            deadline_ns = max64(
                deadline_ns, latency_ns + next_key_frame_ns(p, packets + count,
                                                            on_time_ns + window_ns - latency_ns));
        p->is_missing =
            p->ready_ns > deadline_ns && (p->is_recovered || p->ready_ns == MCFEC_NEVER);
        now_ns = max64(now_ns, p->is_missing ? deadline_ns : p->ready_ns);
        p->is_late = now_ns > due_ns;
        if (!p->is_late && ends_frame(p, packets + count))
            on_time_ns = p->sent_ns;
        may_hold = !p->is_missing && (may_hold || p->is_recovered);
    }
}

frame_counts playout_model_count(const playout_packet *packets, int64_t count, int64_t first,
                                 int64_t end)
{
    frame_counts frames = { 0 };
    bool is_damaged = false;

    for (int64_t i = 0; i < end; i++) {
        const playout_packet *p = &packets[i];

        is_damaged = p->is_missing || (is_damaged && !p->begins_key_frame);
        if (i < first || !ends_frame(p, packets + count))
            continue;
        frames.all++;
        frames.bad += is_damaged || p->is_late;
    }
    return frames;
}
