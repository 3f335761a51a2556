/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/reorder_queue.h"

#include "util/util.h"

/* A packet that is further from its time than this is of another clock. */
#define MAX_TIME_ERROR_NS SECOND_NS
/* For at least this long, a packet that is behind is taken to be late, and not a new start. */
#define MIN_MEMORY_NS (2 * SECOND_NS)
/* B-frames put timestamps out of order by less than this. */
#define MAX_FRAME_REORDER_NS (400 * MCFEC_MS)
/* Audio packets that are further apart have a silence between them. */
#define MAX_SPACING_NS (120 * MCFEC_MS)

enum {
    /* Half of the sequence numbers, less a margin. It is reached only if downstream is blocked. */
    MAX_PACKETS = 30000,
    /* RFC 3550 annex A.1: a longer jump is a restart, and not a loss. */
    MAX_DROPOUT = 3000,
};

static guint count_of(const Run *run)
{
    return run->packets->len - run->first;
}

static QueuedPacket *packet_at(const Run *run, guint index)
{
    return &g_array_index(run->packets, QueuedPacket, run->first + index);
}

static QueuedPacket take_first(Run *run)
{
    const QueuedPacket packet = *packet_at(run, 0);

    if (++run->first >= count_of(run)) {
        g_array_remove_range(run->packets, 0, run->first);
        run->first = 0;
    }
    return packet;
}

static void remove_run(ReorderQueue *q, guint index)
{
    Run *run = &q->runs[index];

    for (; count_of(run); q->counts.stray++)
        gst_buffer_unref(take_first(run).buffer);
    g_array_unref(run->packets);
    memmove(run, run + 1, (--q->run_count - index) * sizeof(*run));
}

void reorder_queue_clear(ReorderQueue *q)
{
    const ReorderCounts counts = q->counts;

    while (q->run_count)
        remove_run(q, 0);
    q->counts = counts;
    q->departed = (QueuedPacket){ 0 };
    q->spacing_ns = q->arrival_ns = 0;
}

/* Two senders' packets may overlap by this much while one takes over from the other. */
static gint64 overlap_ns(const ReorderQueue *q)
{
    return q->latency_ns / 2;
}

/* When a packet would have come by the quickest way. */
static gint64 due_ns(const QueuedPacket *p)
{
    return MIN(p->time_ns, p->arrival_ns);
}

static gboolean is_on_clock(const ReorderQueue *q, const Run *run, const QueuedPacket *p)
{
    const gint64 lateness_ns = p->arrival_ns - p->time_ns;

    return lateness_ns >= -MAX_TIME_ERROR_NS &&
           lateness_ns <= (p->number > run->highest
                               ? MAX(MAX_TIME_ERROR_NS + q->hold_ns, q->latency_ns)
                               : MAX(MIN_MEMORY_NS, 2 * MAX(q->latency_ns, q->hold_ns)));
}

/* For the packet after the highest: whether its sender's timestamps have jumped. Sound also steps
 * far and is early when a packet of many silent frames is followed by a short one. */
static gboolean has_stepped(const ReorderQueue *q, Run *run, const QueuedPacket *p)
{
    const gboolean was_steady = !q->is_audio || run->step_ns <= MAX_SPACING_NS;

    run->step_ns =
        p->time_ns - media_clock_time_ns(&run->clock, run->highest_rtp_time, p->clock_rate);
    if (run->step_ns < -MAX_FRAME_REORDER_NS)
        return p->arrival_ns - p->time_ns > q->latency_ns;
    return was_steady && MIN(run->step_ns, p->time_ns - p->arrival_ns) > MAX_FRAME_REORDER_NS;
}

/* If the packet is of this run, gives it its number and time there. */
static gboolean place_in(const ReorderQueue *q, Run *run, QueuedPacket *p)
{
    if (p->ssrc != run->ssrc)
        return FALSE;
    p->number = unwrap(p->sequence, 16, run->has_begun ? run->next : run->highest);
    p->time_ns = media_clock_time_ns(&run->clock, p->rtp_time, p->clock_rate);
    /* A number that has had its turn, with a time that has not, is a sender's new start. */
    if (run->has_begun && p->number < run->next)
        return is_on_clock(q, run, p) &&
               p->time_ns <=
                   q->departed.time_ns + (run->next - p->number < MAX_DROPOUT ? overlap_ns(q) : 0);
    if (p->number != run->highest + 1)
        return is_on_clock(q, run, p);
    if (!is_on_clock(q, run, p) || (has_stepped(q, run, p) && run->has_begun))
        media_clock_start(&run->clock, p->rtp_time, p->time_ns = p->arrival_ns);
    return TRUE;
}

static Run *find_run(ReorderQueue *q, QueuedPacket *p)
{
    for (guint i = 0; i < q->run_count; i++)
        if (place_in(q, &q->runs[i], p))
            return &q->runs[i];
    if (q->run_count == REORDER_MAX_RUNS)
        remove_run(q, q->run_count - 1);

    Run *run = &q->runs[q->run_count++];
    *run = (Run){ .ssrc = p->ssrc,
                  .packets = g_array_new(FALSE, FALSE, sizeof(QueuedPacket)),
                  .highest = p->sequence,
                  .highest_rtp_time = p->rtp_time,
                  .heard_ns = p->arrival_ns };
    p->number = p->sequence;
    media_clock_start(&run->clock, p->rtp_time, p->time_ns = p->arrival_ns);
    return run;
}

/* Until a packet has left, a run's times can jump to those of its quickest packet. They stay late
 * enough for its first to be played. */
static void settle_clock(const ReorderQueue *q, Run *run, QueuedPacket *p)
{
    if (!count_of(run))
        return;

    const gint64 room_ns = packet_at(run, 0)->time_ns - MAX(p->arrival_ns - q->latency_ns, 0);
    const gint64 by_ns = MIN(p->time_ns - p->arrival_ns, room_ns);
    if (by_ns <= 0)
        return;
    media_clock_start(&run->clock, p->rtp_time, p->time_ns -= by_ns);
    for (guint i = 0; i < count_of(run); i++)
        packet_at(run, i)->time_ns -= by_ns;
}

/* The index of the first packet whose number is not below this. */
static guint find_index(const Run *run, gint64 number)
{
    guint low = 0, high = count_of(run);

    while (low < high) {
        const guint middle = low + (high - low) / 2;

        if (packet_at(run, middle)->number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static gboolean is_too_late(const ReorderQueue *q, const Run *run, const QueuedPacket *p,
                            guint index)
{
    if (index < count_of(run) && packet_at(run, index)->number == p->number)
        return TRUE;
    return run->has_begun ? p->number < run->next
                          : !index && p->time_ns + q->latency_ns < p->arrival_ns;
}

gboolean reorder_queue_push(ReorderQueue *q, QueuedPacket packet)
{
    Run *run = find_run(q, &packet);
    const guint index = find_index(run, packet.number);

    q->arrival_ns = MAX(q->arrival_ns, packet.arrival_ns);
    packet.fills_gap = packet.number < run->highest;
    if (is_too_late(q, run, &packet, index) || count_of(run) == MAX_PACKETS) {
        gst_buffer_unref(packet.buffer);
        q->counts.late++;
        return FALSE;
    }
    if (!run->has_begun) {
        settle_clock(q, run, &packet);
    } else if (packet.number == run->latest + 1) {
        media_clock_follow(&run->clock, packet.rtp_time, packet.clock_rate, packet.arrival_ns);
        packet.time_ns = media_clock_time_ns(&run->clock, packet.rtp_time, packet.clock_rate);
    }
    if (packet.number > run->highest) {
        run->heard_ns = packet.arrival_ns;
        run->highest_rtp_time = packet.rtp_time;
    }
    run->highest = MAX(run->highest, packet.number);
    run->latest = packet.number;
    g_array_insert_val(run->packets, run->first + index, packet);
    return !index || !run->has_begun || (q->is_holding && packet.key_parts);
}

const QueuedPacket *reorder_queue_peek_opening(const ReorderQueue *q)
{
    const Run *run = &q->runs[0];

    return q->run_count && !run->has_begun && count_of(run) ? packet_at(run, 0) : NULL;
}

/* Drops from the waiting runs what came while the first was still going on. */
static void drop_rivals(ReorderQueue *q)
{
    for (guint i = q->run_count; i-- > 1;) {
        Run *run = &q->runs[i];

        for (; count_of(run) && packet_at(run, 0)->arrival_ns + overlap_ns(q) < q->runs[0].heard_ns;
             q->counts.stray++)
            gst_buffer_unref(take_first(run).buffer);
        if (!count_of(run))
            remove_run(q, i);
    }
}

/* The stream has gone on in order below this packet, with media that is newer than it. */
static gboolean is_stray(const ReorderQueue *q, const QueuedPacket *p)
{
    return q->departed.time_ns > p->time_ns + overlap_ns(q) &&
           due_ns(&q->departed) > p->arrival_ns + overlap_ns(q);
}

static void drop_strays(ReorderQueue *q, Run *run)
{
    while (count_of(run) && packet_at(run, 0)->number > run->next &&
           is_stray(q, packet_at(run, 0))) {
        gst_buffer_unref(take_first(run).buffer);
        q->counts.stray++;
        if (!count_of(run)) {
            run->highest = run->next - 1;
            run->highest_rtp_time = q->departed.rtp_time;
        }
    }
}

/* The map may have moved between packets, but one frame has one time, and later ones no earlier. */
static gint64 steady_time_ns(const ReorderQueue *q, const Run *run, const QueuedPacket *p)
{
    const gint32 step = run->has_begun ? (gint32)(p->rtp_time - q->departed.rtp_time) : 1;

    return MAX(!step      ? q->departed.time_ns
               : step > 0 ? MAX(p->time_ns, q->departed.time_ns)
                          : p->time_ns,
               0);
}

/* The picture moves on only with a whole frame. Some formats end theirs with no marker. */
static void note_whole_frame(ReorderQueue *q, const Run *run, const QueuedPacket *p)
{
    if (!run->has_begun || (p->has_marker && p->left_on_time))
        q->on_time_ns = p->time_ns;
    else if (p->rtp_time != q->departed.rtp_time && q->departed.left_on_time)
        q->on_time_ns = q->departed.time_ns;
    else
        return;
    q->is_holding = FALSE;
}

static gboolean depart(ReorderQueue *q, Run *run, Departure *out)
{
    QueuedPacket packet = take_first(run);

    packet.time_ns = steady_time_ns(q, run, &packet);

    const gint64 step_ns = packet.time_ns - q->departed.time_ns;
    if (q->is_audio && !q->is_discont && step_ns > 0 && step_ns <= MAX_SPACING_NS)
        q->spacing_ns = step_ns;
    packet.left_on_time = q->arrival_ns <= packet.time_ns + q->latency_ns;
    note_whole_frame(q, run, &packet);
    *out = (Departure){ packet, .is_discont = q->is_discont };
    q->departed = packet;
    q->is_discont = FALSE;
    q->counts.delivered++;
    run->has_picture |= packet.key_parts || !q->knows_key_frames;
    run->is_failing &= !packet.fills_gap;
    run->has_begun = TRUE;
    run->next = packet.number + 1;
    return TRUE;
}

/* Whether this packet is of a key frame that the gap at the head of its run is no part of. A key
 * frame begins with its parameter sets. */
static gboolean follows_gap(const ReorderQueue *q, const Run *run, const QueuedPacket *p)
{
    return p->key_parts &&
           (p->rtp_time != packet_at(run, 0)->rtp_time ||
            (p->key_parts & KEY_PART_PARAMETERS && p->rtp_time != q->departed.rtp_time));
}

/* Until when the picture may be held for the gap at the head of a run. A receiver that cannot keep
 * up would freeze for good if it waited for each gap, so it waits only if the last was solved. */
static gint64 hold_end_ns(const ReorderQueue *q, const Run *run)
{
    gint64 end_ns = q->on_time_ns + q->hold_ns;

    if (q->hold_ns <= q->latency_ns || run->is_failing ||
        !(run->has_picture || packet_at(run, 0)->key_parts))
        return G_MININT64;
    if (q->run_count > 1)
        end_ns = MIN(end_ns, due_ns(packet_at(&q->runs[1], 0)) + q->latency_ns);
    for (guint i = 0; i < count_of(run); i++)
        if (follows_gap(q, run, packet_at(run, i)))
            return MIN(end_ns, due_ns(packet_at(run, i)) + q->latency_ns);
    return end_ns;
}

/* The packets of a gap in video may all be of the frame that follows it. */
static gboolean give_up(ReorderQueue *q, Run *run, gint64 now_ns, Departure *out, gint64 *wake_ns)
{
    const QueuedPacket *after = packet_at(run, 0);
    const gint64 missing = after->number - run->next;
    const gint64 step_ns =
        clamp64((after->time_ns - q->departed.time_ns) / (missing + 1), 0, q->spacing_ns);

    *wake_ns = due_ns(after) - missing * step_ns + q->latency_ns;
    if (now_ns < *wake_ns)
        return FALSE;

    const gint64 held_until_ns = hold_end_ns(q, run);
    if (now_ns < held_until_ns) {
        q->counts.holds += !q->is_holding;
        q->is_holding = TRUE;
        *wake_ns = held_until_ns;
        return FALSE;
    }

    const gint64 count = step_ns ? MIN((now_ns - *wake_ns) / step_ns + 1, missing) : missing;
    *out = (Departure){ .packet = { .sequence = (guint16)run->next,
                                    .time_ns = MAX(after->time_ns - missing * step_ns, 0) },
                        .duration_ns = count * step_ns };
    run->next += count;
    run->is_failing = run->has_picture;
    q->counts.lost += count;
    q->is_discont = TRUE;
    return TRUE;
}

/* A run's first packet waits for any before it that may yet be recovered. */
static gboolean begin(ReorderQueue *q, guint index, gint64 now_ns, Departure *out, gint64 *wake_ns)
{
    const QueuedPacket *first = packet_at(&q->runs[index], 0);
    const gboolean is_alone = !index || first->arrival_ns - q->runs[0].heard_ns > q->latency_ns;

    *wake_ns = due_ns(first) + (q->starts_fast && is_alone ? 0 : q->latency_ns);
    if (now_ns < *wake_ns)
        return FALSE;

    const guint16 step = first->sequence - q->departed.sequence;
    if (q->departed.clock_rate && first->ssrc == q->departed.ssrc && step && step < MAX_DROPOUT)
        q->counts.lost += step - 1;
    if (index)
        remove_run(q, 0);
    q->is_discont = TRUE;
    return depart(q, &q->runs[0], out);
}

gboolean reorder_queue_pop(ReorderQueue *q, gint64 now_ns, Departure *out, gint64 *wake_ns)
{
    Run *run = &q->runs[0];

    *wake_ns = G_MAXINT64;
    if (!q->run_count)
        return FALSE;
    drop_rivals(q);
    if (!run->has_begun)
        return begin(q, 0, now_ns, out, wake_ns);
    drop_strays(q, run);
    if (!count_of(run))
        return q->run_count > 1 && begin(q, 1, now_ns, out, wake_ns);
    return packet_at(run, 0)->number == run->next ? depart(q, run, out)
                                                  : give_up(q, run, now_ns, out, wake_ns);
}
