/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts one flow's RTP in order, gives each packet its time, and says when to give up a gap. It has
 * no lock and no clock.
 *
 * rtpjitterbuffer does not suit packets that FEC has recovered. It drops those that precede the
 * first to come, as a key frame's start may, and those further behind than the packet rate leads it
 * to expect. It also takes a new SSRC for a jump in the old one's numbers.
 *
 * Here each unbroken numbering of one SSRC is a *run*. The first run plays, and the others wait for
 * it to end. What they hold is dropped if it goes on instead. So a stray packet, a new talker and a
 * sender that starts over are all one case.
 *
 * Under a long repair window, a gap in video is waited for past its time. The last good picture
 * stays on the screen meanwhile. When the gap is solved, all that has waited leaves at once with
 * its own times, so a decoder catches up and a sink shows only what is on time. */
#pragma once

#include "session/playout/media_clock.h"
#include "support/key_frames.h"

enum {
    REORDER_MAX_RUNS = 4
};

typedef struct QueuedPacket {
    GstBuffer *buffer;
    guint32 ssrc, rtp_time;
    guint16 sequence;
    gint clock_rate;
    gint64 arrival_ns;
    gboolean has_marker; /* in video, it ends its frame */
    KeyPart key_parts;
    /* Set by the queue */
    gboolean fills_gap;
    gboolean left_on_time;
    gint64 number; /* the sequence number, which here does not wrap */
    gint64 time_ns;
} QueuedPacket;

typedef struct Run {
    guint32 ssrc;
    MediaClock clock;
    GArray *packets; /* of QueuedPacket, in order from the index `first` on */
    guint first;
    gboolean has_begun; /* a packet has left */
    gint64 next;        /* the number that is to leave next, once it has begun */
    gint64 highest, latest;
    guint32 highest_rtp_time;
    gint64 step_ns;       /* in media time, to the highest from the packet before */
    gint64 heard_ns;      /* when the highest came */
    gboolean has_picture; /* some of a key frame has left, so there is a picture to hold */
    gboolean is_failing;  /* its last gap went unsolved */
} Run;

typedef struct ReorderCounts {
    guint64 delivered, lost;
    guint64 late;  /* came after their turn, or twice */
    guint64 stray; /* did not belong to the stream that was playing */
    guint64 holds; /* times that a gap was waited for past its time */
} ReorderCounts;

typedef struct ReorderQueue {
    gint64 latency_ns;    /* how long after its time a packet is waited for */
    gboolean starts_fast; /* a talker's first packet does not wait for earlier ones */
    gboolean is_audio;    /* each lost packet is given up at its own time, to be concealed */
    gint64 hold_ns;       /* how long in all a gap may be waited for, if that is over the latency */
    gboolean knows_key_frames; /* packets come with their key_parts */

    Run runs[REORDER_MAX_RUNS];
    guint run_count;
    QueuedPacket departed; /* the last to leave, or with a clock rate of 0, none */
    gint64 spacing_ns;     /* between the last two of audio */
    gint64 arrival_ns;     /* the latest of any packet */
    gint64 on_time_ns;     /* the time of the last frame that all left by its time */
    gboolean is_holding;   /* a gap has been waited for past its time since then */
    gboolean is_discont;
    ReorderCounts counts;
} ReorderQueue;

/* What leaves: a packet, or with no buffer, news of a gap. */
typedef struct Departure {
    QueuedPacket packet; /* for a gap, the number and time of its first */
    gint64 duration_ns;  /* of a gap */
    gboolean is_discont;
} Departure;

/* Drops all packets and lets time start over. The settings and counts stay. */
void reorder_queue_clear(ReorderQueue *q);

/* Takes the packet's buffer. Returns whether the next departure may have changed. */
gboolean reorder_queue_push(ReorderQueue *q, QueuedPacket packet);

/* The flow's first packet while it waits to leave, or else NULL. Its time may yet move back. */
const QueuedPacket *reorder_queue_peek_opening(const ReorderQueue *q);

/* Yields what is due by now_ns. Otherwise it returns FALSE, and sets *wake_ns to the time to ask
 * again, or to G_MAXINT64. */
gboolean reorder_queue_pop(ReorderQueue *q, gint64 now_ns, Departure *out, gint64 *wake_ns);
