/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows one numbering: RLC's ESIs, block numbers, or one SSRC's sequence numbers. It judges
 * whether a packet belongs to it, is a stray, or shows that a sender has started over. No packet
 * names its sender, and repair over two senders' packets solves to packets that neither sent. So it
 * also says when repair must not be used. docs/reference/receiver.md has its table of states. */
#pragma once

#include "frame/packet_extent.h"
#include "util/util.h"

typedef struct numbering {
    unsigned bits;    /* of the number that wraps on the wire */
    int64_t unit;     /* the places that one such number stands for */
    int64_t min_jump; /* by how many numbers it can always move ahead without being doubted */
} numbering;

typedef enum verdict {
    VERDICT_STRAY,  /* it does not belong */
    VERDICT_LATE,   /* it does, but a second path brings it long after its time */
    VERDICT_UNSURE, /* repair that may belong, and may be another sender's */
    VERDICT_FITS,
    VERDICT_AFTER_GAP, /* the numbering goes on here, with too much lost to wait for any of it */
    /* With these, nothing from before this packet is of use. */
    VERDICT_FIRST,
    VERDICT_REWIND, /* a false number had moved the numbering ahead */
    VERDICT_RESTART,
} verdict;

/* What is known of a packet besides its place. */
typedef struct evidence {
    bool conflicts;      /* another packet was lately received there */
    bool is_taken;       /* one of this numbering was delivered there, however long ago */
    bool was_ever_taken; /* the same, of any numbering */
    bool changes_flow;   /* it is next in its flow, which may be skewed against the last packet's */
    bool may_be_belated; /* there is a second path, and this may be from it */
    bool may_fill_fade;  /* that path is where the first brought nothing */
    int64_t lag_ns;      /* how far behind that is known to be, or 0 */
} evidence;

enum {
    CHECKPOINTS_PER_BUDGET = 4,
    CHECKPOINTS = 2 * CHECKPOINTS_PER_BUDGET + 1,
};

typedef struct restart_detector {
    const numbering *numbering;
    int64_t budget_ns;
    bool is_started, has_source, has_repair;
    int64_t origin, began_ns; /* where the numbering was taken up, and when its first packet came */
    bool began_at_start;      /* as far as can be told, where its sender did */
    unsigned packets;         /* source packets, or repair if that is all that it is shown */
    extent last;              /* the latest of those */
    int64_t last_ns;          /* when that came */
    int64_t heard_ns;         /* when any packet of the numbering did */
    int64_t end;              /* the furthest that one has reached */
    int64_t behind_ns;        /* since when all packets have been short of that, or MCFEC_NEVER */
    int64_t repair_end;       /* of the latest repair */
    int64_t widest_repair;
    int64_t reached[CHECKPOINTS], checkpoint_ns; /* where `last` was at each, the latest first */
    int64_t pace;                                /* the most places that a budget has had */
    struct {
        int64_t first, end, time_ns;
        bool is_source, is_passed; /* the second: the numbering has gone on since */
    } stray;
    struct {
        int64_t at, time_ns, widest_repair;
        int64_t landed_at; /* the place of a packet that jumped to there, or INT64_MIN */
        int64_t landed_ns;
    } left;                 /* the numbering before a restart, if it may still be heard */
    int64_t opening_end;    /* where that had got to at the restart */
    int64_t lag_ns;         /* of a second path */
    int64_t rival_ns;       /* when another was last seen to go on beside this one */
    int64_t belated_ns;     /* since when all packets have seemed to be late, or MCFEC_NEVER */
    bool copy_is_old;       /* the latest duplicate was of the numbering before */
    int64_t copy_first;     /* its place */
    int64_t changed_ns;     /* packets from before this may be another sender's */
    int64_t doubt_ns;       /* the latest sign that two senders' packets may be confused */
    int64_t usable_from_ns; /* repair must not be used with packets that came before this */
    int64_t resumes_at;     /* where the order goes on, after a verdict beyond VERDICT_FITS */
} restart_detector;

void restart_detector_init(restart_detector *d, const numbering *n, int64_t budget_ns);

/* A source packet must not be a duplicate. The place of repair is that of what it covers. */
verdict restart_detector_judge_source(restart_detector *d, extent place, evidence e,
                                      int64_t now_ns);
verdict restart_detector_judge_repair(restart_detector *d, extent place, evidence e,
                                      int64_t now_ns);

/* Notes a duplicate of a packet that was delivered at delivered_ns, perhaps as a stray. Returns
 * whether it is a recent one of this numbering. */
bool restart_detector_add_duplicate(restart_detector *d, extent place, int64_t delivered_ns,
                                    bool was_stray, int64_t now_ns);

/* Notes that repair disagrees with the packets. In a young numbering, that may be the only sign of
 * a new sender whose first packets were lost. */
void restart_detector_add_contradiction(restart_detector *d, int64_t now_ns);

/* Takes on the doubt of a numbering that goes with this one. */
void restart_detector_share_doubt(restart_detector *d, const restart_detector *other);

/* Notes a packet that repair has rebuilt, whose place no repair has shown to this detector. */
void restart_detector_add_recovered(restart_detector *d, extent place);

/* Whether a sender that starts over with the same packets would soon send the one at this place. */
bool restart_detector_is_opening(const restart_detector *d, int64_t place, int64_t now_ns);

/* Whether a packet that begins at this place is more likely to follow the stray than the rest. */
bool restart_detector_expects_stray(const restart_detector *d, int64_t place, int64_t now_ns);

/* Whether a place is within one jump of where the numbering is. */
bool restart_detector_is_near(const restart_detector *d, int64_t place);

/* Whether so few packets have come that one fade could hide a new sender's up to here. */
bool restart_detector_is_young(const restart_detector *d);

/* Whether a sender has restarted after this time, with numbers near those that it had. */
static inline bool restart_detector_has_started_over(const restart_detector *d, int64_t after_ns)
{
    return d->left.time_ns != LONG_AGO_NS && d->began_ns > after_ns &&
           restart_detector_is_near(d, d->left.at);
}

/* While this holds, nothing may be recovered. */
static inline bool restart_detector_is_in_doubt(const restart_detector *d, int64_t now_ns)
{
    return now_ns - d->doubt_ns <= d->budget_ns;
}

/* What to unwrap a number against. The first is taken as it stands, so that 0 stays 0. */
static inline int64_t restart_detector_near(const restart_detector *d)
{
    return d->is_started ? d->last.first : d->numbering->unit << (d->numbering->bits - 1);
}

/* A place as it is on the wire. */
static inline uint32_t numbering_wrap(const numbering *n, int64_t place)
{
    return (uint32_t)(place & ((n->unit << n->bits) - 1));
}
