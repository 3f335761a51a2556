/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/restart_detector.h"

/* For how long a sender that was left may be only pausing. */
#define LEFT_KEPT_NS (10 * SECOND_NS)

enum {
    /* In numbers. A jump of up to this is a fade, and any further one needs a silence to match. */
    MAX_FADE = 4095,
    YOUNG_PACKETS = 32,
};

/* Packets of one frame come closer together than this, so a longer gap may be a fade. */
static int64_t frame_gap_ns(const restart_detector *d)
{
    return d->budget_ns / 16;
}

/* The most that a path is taken to reorder source packets by. */
static int64_t reordering_ns(const restart_detector *d)
{
    return d->budget_ns / 2;
}

void restart_detector_init(restart_detector *d, const numbering *n, int64_t budget_ns)
{
    *d = (restart_detector){ .numbering = n,
                             .budget_ns = budget_ns,
                             .heard_ns = LONG_AGO_NS,
                             .stray.time_ns = LONG_AGO_NS,
                             .left.time_ns = LONG_AGO_NS,
                             .rival_ns = LONG_AGO_NS,
                             .changed_ns = LONG_AGO_NS,
                             .doubt_ns = LONG_AGO_NS,
                             .usable_from_ns = LONG_AGO_NS };
}

/* The furthest that one packet may move the numbering ahead on its own word. */
static int64_t max_jump(const restart_detector *d)
{
    return max64(d->numbering->min_jump * d->numbering->unit, 2 * d->widest_repair);
}

static int64_t furthest(const restart_detector *d)
{
    return max64(d->end, d->last.end);
}

static bool is_silent(const restart_detector *d, int64_t now_ns)
{
    return now_ns - d->heard_ns > d->budget_ns;
}

static bool has_rival(const restart_detector *d, int64_t now_ns)
{
    return now_ns - d->rival_ns <= d->budget_ns;
}

static bool holds_stray(const restart_detector *d, int64_t now_ns)
{
    return now_ns - d->stray.time_ns <= 2 * d->budget_ns;
}

bool restart_detector_is_near(const restart_detector *d, int64_t place)
{
    return place >= d->reached[CHECKPOINTS - 1] - max_jump(d) && place <= furthest(d) + max_jump(d);
}

bool restart_detector_is_young(const restart_detector *d)
{
    return d->packets < YOUNG_PACKETS;
}

bool restart_detector_is_opening(const restart_detector *d, int64_t place, int64_t now_ns)
{
    /* If the restart was a second path after all, what lies past the old place is not its own. */
    return d->began_at_start && !has_rival(d, now_ns) && now_ns - d->began_ns <= 2 * d->budget_ns &&
           (d->changed_ns == LONG_AGO_NS || place < d->opening_end ||
            d->packets < YOUNG_PACKETS / 2);
}

bool restart_detector_expects_stray(const restart_detector *d, int64_t place, int64_t now_ns)
{
    return holds_stray(d, now_ns) && d->stray.is_source &&
           (!d->stray.is_passed || has_rival(d, now_ns)) &&
           distance64(place, d->stray.end) < distance64(place, d->last.end);
}

static void distrust_before(restart_detector *d, int64_t time_ns)
{
    d->usable_from_ns = max64(d->usable_from_ns, time_ns);
}

/* The other sender's packets may be on their way for a while after the last sign of it. */
static void doubt(restart_detector *d, int64_t sign_ns)
{
    d->doubt_ns = max64(d->doubt_ns, sign_ns);
    distrust_before(d, sign_ns + reordering_ns(d));
}

static void suspect_new_sender(restart_detector *d, int64_t now_ns)
{
    doubt(d, now_ns);
    if (has_rival(d, now_ns))
        return;
    d->changed_ns = now_ns;
    d->copy_is_old = d->lag_ns > 0;
}

/* A second path that has ended will not bring the old sender's packets after all. */
static void follow_second_path(restart_detector *d, int64_t lag_ns, int64_t now_ns)
{
    d->lag_ns = lag_ns;
    if (lag_ns || d->doubt_ns <= now_ns)
        return;
    d->doubt_ns = now_ns - reordering_ns(d);
    d->usable_from_ns = now_ns;
}

static void take_checkpoints(restart_detector *d, int64_t now_ns)
{
    const int64_t step_ns = d->budget_ns / CHECKPOINTS_PER_BUDGET;

    if (now_ns - d->checkpoint_ns < step_ns)
        return;

    const int64_t steps = (now_ns - d->checkpoint_ns) / step_ns;
    if (now_ns - d->began_ns > d->budget_ns + step_ns)
        d->pace =
            max64(d->pace, d->last.first - max64(d->reached[CHECKPOINTS_PER_BUDGET], d->origin));
    d->checkpoint_ns += steps * step_ns;
    for (int64_t i = CHECKPOINTS - 1; i >= 0; i--)
        d->reached[i] = i < steps ? d->last.first : d->reached[i - steps];
}

static void begin(restart_detector *d, int64_t place, int64_t now_ns)
{
    d->is_started = true;
    d->has_source = d->has_repair = false;
    d->end = d->resumes_at = d->origin = place;
    d->last = (extent){ place, place };
    d->began_ns = d->checkpoint_ns = d->heard_ns = now_ns;
    d->widest_repair = d->pace = d->packets = 0;
    d->stray.time_ns = LONG_AGO_NS;
    d->left.landed_at = INT64_MIN;
    for (int i = 0; i < CHECKPOINTS; i++)
        d->reached[i] = place - max_jump(d);
}

static verdict start(restart_detector *d, int64_t place, int64_t now_ns)
{
    begin(d, place, now_ns);
    d->began_at_start = true;
    distrust_before(d, now_ns - reordering_ns(d));
    return VERDICT_FIRST;
}

/* Repair goes on for a budget after its packets, and is not shown to every detector. */
static verdict restart(restart_detector *d, int64_t place, int64_t now_ns)
{
    const bool may_go_on = now_ns - d->heard_ns <= (d->has_repair ? 1 : 2) * d->budget_ns;

    d->began_at_start = !may_go_on || restart_detector_is_young(d) ||
                        place - d->origin < (d->last.first - d->origin) / 4;
    d->left.at = d->opening_end = d->last.end;
    d->left.widest_repair =
        max64(d->widest_repair, d->numbering->min_jump * d->numbering->unit / 2);
    d->left.time_ns = may_go_on ? max64(d->heard_ns, now_ns - reordering_ns(d)) : d->heard_ns;
    d->changed_ns = now_ns;
    d->copy_is_old = d->lag_ns > 0;
    if (d->lag_ns)
        doubt(d, now_ns + d->lag_ns);
    if (!may_go_on)
        distrust_before(d, now_ns);
    begin(d, place, now_ns);
    return VERDICT_RESTART;
}

/* What every packet of the numbering does. */
static void hear(restart_detector *d, extent place, int64_t end, int64_t now_ns)
{
    /* A new sender may have taken up the numbers in a silence, with nothing to show for it. */
    if (is_silent(d, now_ns))
        distrust_before(d, now_ns - reordering_ns(d));
    if (now_ns - d->left.time_ns <= d->budget_ns &&
        place.end >= d->left.at - 4 * d->left.widest_repair &&
        place.first <= d->left.at + 4 * d->left.widest_repair)
        doubt(d, d->left.time_ns);
    d->heard_ns = now_ns;
    if (end >= d->end)
        d->behind_ns = MCFEC_NEVER;
    d->end = max64(d->end, end);
}

static void move_on(restart_detector *d, extent place, int64_t now_ns)
{
    /* The stray may have been all that a fade left of a new sender's first packets. */
    if (holds_stray(d, now_ns) && !d->stray.is_passed && now_ns - d->last_ns > d->budget_ns / 8 &&
        restart_detector_is_near(d, d->stray.end))
        suspect_new_sender(d, now_ns);
    d->stray.is_passed = true;
    d->last = place;
    d->last_ns = now_ns;
    d->belated_ns = MCFEC_NEVER;
    d->packets += d->packets < YOUNG_PACKETS;
}

static bool is_next(const restart_detector *d, int64_t place)
{
    const int64_t unit = d->numbering->unit;

    return place == d->last.end || place == ((d->last.end + unit - 1) & -unit);
}

/* Whether a packet jumps to where the numbering that was left would go on. */
static bool jumps_to_left(const restart_detector *d, int64_t place, int64_t now_ns)
{
    return now_ns - d->left.time_ns <= LEFT_KEPT_NS && !is_next(d, place) &&
           2 * distance64(place, d->left.at) < distance64(place, d->last.end);
}

/* A loss may jump to there too, but only two senders then step back again. Flows on two sockets
 * also do, within the moment that it takes to read both. */
static void watch_left(restart_detector *d, extent place, int64_t now_ns)
{
    if (place.first < d->left.landed_at && d->last.first >= d->left.landed_at) {
        if (now_ns - d->left.landed_ns <= frame_gap_ns(d) / 8)
            return;
        doubt(d, now_ns);
        d->left.at = d->last.end;
        d->left.landed_at = INT64_MIN;
    } else if (d->has_source && place.first > d->last.end && place.end > d->left.at &&
               jumps_to_left(d, place.first, now_ns)) {
        d->left.landed_at = place.first;
        d->left.landed_ns = now_ns;
    }
}

static void accept_source(restart_detector *d, extent place, evidence e, int64_t now_ns)
{
    if (!e.changes_flow)
        watch_left(d, place, now_ns);
    /* Where a packet ends is only a guess until its symbol size is known. */
    hear(d, place, place.first + 1, now_ns);
    move_on(d, place, now_ns);
    d->has_source = true;
}

static void accept_repair(restart_detector *d, extent place, int64_t now_ns)
{
    hear(d, place, place.end, now_ns);
    if (!d->has_source)
        move_on(d, (extent){ max64(place.first, place.end - d->numbering->unit), place.end },
                now_ns);
    d->repair_end = place.end;
    d->widest_repair = max64(d->widest_repair, place.end - place.first);
    d->has_repair = true;
}

/* Whether a packet jumps to the numbering that was left, too far for a loss to explain it. */
static bool resumes_left(const restart_detector *d, int64_t place, int64_t now_ns)
{
    return jumps_to_left(d, place, now_ns) &&
           distance64(place, d->last.end) > max64(d->widest_repair, d->left.widest_repair / 8);
}

static bool is_after_fade(const restart_detector *d, int64_t place, int64_t now_ns)
{
    const int64_t ahead = place - furthest(d), budgets = (now_ns - d->heard_ns) / d->budget_ns + 1;

    return ahead > max_jump(d) && !resumes_left(d, place, now_ns) && !has_rival(d, now_ns) &&
           (ahead <= MAX_FADE * d->numbering->unit || ahead / budgets <= 2 * d->pace);
}

static verdict follow(restart_detector *d, int64_t from, extent place, int64_t now_ns)
{
    const int64_t first_ns =
        holds_stray(d, now_ns) && !d->stray.is_passed ? d->stray.time_ns : now_ns;
    const verdict v =
        is_after_fade(d, place.end, now_ns) ? VERDICT_AFTER_GAP : restart(d, place.first, now_ns);

    if (v == VERDICT_RESTART)
        d->began_ns = first_ns;
    d->resumes_at = from;
    d->stray.time_ns = LONG_AGO_NS;
    return v;
}

/* One stray may be a damaged packet. A second one near it is another numbering, which is followed
 * unless this one goes on too. */
static verdict judge_stray(restart_detector *d, extent place, bool is_source, int64_t now_ns)
{
    const int64_t position = is_source ? place.first : place.end;
    const bool is_second =
        holds_stray(d, now_ns) && distance64(position, d->stray.end) <= max_jump(d);
    const int64_t idle_ns = now_ns - d->last_ns;

    if (is_silent(d, now_ns))
        return follow(d, place.first, place, now_ns);
    if ((is_second && d->stray.is_passed) ||
        (resumes_left(d, position, now_ns) && !(is_second && idle_ns > d->budget_ns / 4)))
        d->rival_ns = now_ns;

    /* While source packets flow, repair that does not fit them may be merely old. */
    const bool has_ceased = has_rival(d, now_ns) ? idle_ns > d->budget_ns / 4
                                                 : is_source || d->stray.is_source ||
                                                       !d->has_source || idle_ns > reordering_ns(d);
    /* Of two that go on, the one ahead is followed, since the other may be its late copy. */
    const bool leads = has_rival(d, now_ns) && (is_source ? d->stray.is_source : !d->has_source) &&
                       position > furthest(d);
    if (is_second && (leads || (!d->stray.is_passed && has_ceased))) {
        const bool follows_on = d->stray.is_source && d->stray.end <= position;

        return follow(d, follows_on ? d->stray.end : place.first, place, now_ns);
    }
    if (restart_detector_is_near(d, position) &&
        (is_second || restart_detector_is_young(d) || now_ns - d->began_ns <= 2 * d->budget_ns))
        suspect_new_sender(d, now_ns);
    if (is_source || !holds_stray(d, now_ns) || !d->stray.is_source || d->stray.is_passed) {
        d->stray.first = place.first;
        d->stray.end = place.end;
        d->stray.time_ns = now_ns;
        d->stray.is_source = is_source;
        d->stray.is_passed = false;
    }
    return VERDICT_STRAY;
}

/* The furthest that a packet which comes now may be. A fade may have taken a key frame, which is
 * far more than any repair so far covers. If a second path has filled the silence, the first is its
 * lag ahead when it comes back. */
static int64_t horizon(const restart_detector *d, evidence e, int64_t now_ns)
{
    const bool may_have_faded = now_ns - d->heard_ns > frame_gap_ns(d) || d->lag_ns;

    return furthest(d) + max64(max_jump(d), may_have_faded || e.changes_flow ? MAX_FADE : 0);
}

/* How far a numbering's start may lie before its first packet to come: sound may overtake a whole
 * key frame. */
static int64_t overtaken_at_start(const restart_detector *d, int64_t now_ns)
{
    return now_ns - d->began_ns <= d->budget_ns ? MAX_FADE : 0;
}

/* Whether a jump is that from one flow to another, and not to the sender that was left. */
static bool is_skew(const restart_detector *d, evidence e, int64_t now_ns)
{
    return e.changes_flow && !has_rival(d, now_ns) && now_ns - d->left.time_ns > d->budget_ns;
}

static bool source_fits(const restart_detector *d, extent place, evidence e, int64_t now_ns)
{
    const int oldest = CHECKPOINTS_PER_BUDGET / (restart_detector_is_in_doubt(d, now_ns) ? 2 : 1);

    if (place.first > horizon(d, e, now_ns) ||
        (resumes_left(d, place.first, now_ns) && !is_skew(d, e, now_ns)) ||
        restart_detector_expects_stray(d, place.first, now_ns))
        return false;
    if (is_silent(d, now_ns))
        return place.first >= d->end && !e.conflicts;
    /* The packet that is next in turn wins over whatever had taken its number. */
    if (e.conflicts)
        return is_next(d, place.first);
    if (place.first > d->last.first)
        return true;
    return place.first >
               d->reached[oldest] - (e.changes_flow ? overtaken_at_start(d, now_ns) : 0) &&
           (place.first >= d->origin || d->changed_ns == LONG_AGO_NS ||
            now_ns - d->began_ns <= reordering_ns(d));
}

/* Whether packets have gone on in order, for longer than they could be out of order, and neither
 * they nor their repair has come up to the furthest number. */
static bool end_is_false(restart_detector *d, extent place, int64_t now_ns)
{
    if (place.first <= d->last.first || place.end + d->numbering->unit > d->end ||
        (d->has_repair && d->has_source && d->repair_end == d->end))
        return false;
    d->behind_ns = min64(d->behind_ns, now_ns);
    return now_ns - d->behind_ns > reordering_ns(d);
}

static verdict rewind_to(restart_detector *d, int64_t place, int64_t now_ns)
{
    begin(d, place, now_ns);
    return VERDICT_REWIND;
}

/* Whether a packet is where a second path would bring one that the first has lost. */
static bool is_in_turn_of_copy(const restart_detector *d, int64_t place, evidence e, int64_t now_ns)
{
    const int64_t distance = distance64(place, d->copy_first);
    const int64_t reach = d->copy_is_old ? d->copy_first : max64(d->copy_first, d->last.first);

    if (place < d->copy_first - max_jump(d) || place > reach + max_jump(d) ||
        (restart_detector_expects_stray(d, place, now_ns) &&
         distance64(place, d->stray.end) < distance) ||
        (resumes_left(d, place, now_ns) && 2 * distance64(place, d->left.at) < distance))
        return false;
    if (place <= d->copy_first)
        return !e.was_ever_taken && !e.conflicts;
    return d->copy_is_old || (!e.is_taken && !e.conflicts);
}

/* Whether a second path has come to packets that the first lost, in a fade of any length. */
static bool fills_fade(const restart_detector *d, int64_t place, evidence e)
{
    return place > d->copy_first && !e.is_taken &&
           (e.may_fill_fade || (e.lag_ns && place > d->origin && place < d->last.first));
}

/* Packets that go on for long with neither the numbering nor a duplicate are a sender's own. */
static bool is_belated(restart_detector *d, int64_t place, evidence e, int64_t now_ns)
{
    if (!e.may_be_belated || (is_next(d, place) && !is_silent(d, now_ns)) ||
        !is_in_turn_of_copy(d, place, e, now_ns))
        return false;
    d->belated_ns = min64(d->belated_ns, now_ns);
    return now_ns - d->belated_ns <= d->budget_ns / 4 || fills_fade(d, place, e);
}

static bool old_copies_are_coming(const restart_detector *d, int64_t now_ns)
{
    return d->copy_is_old && restart_detector_is_in_doubt(d, now_ns);
}

static verdict classify_source(restart_detector *d, extent place, evidence e, int64_t now_ns)
{
    const bool fits = source_fits(d, place, e, now_ns);
    const bool is_nearer_to_old =
        old_copies_are_coming(d, now_ns) &&
        distance64(place.first, d->copy_first) < distance64(place.first, d->last.end);

    if ((!fits || is_nearer_to_old) && is_belated(d, place.first, e, now_ns))
        return VERDICT_LATE;
    if (!fits)
        return judge_stray(d, place, true, now_ns);
    if (e.conflicts && !old_copies_are_coming(d, now_ns))
        suspect_new_sender(d, now_ns);
    return end_is_false(d, place, now_ns) ? rewind_to(d, place.first, now_ns) : VERDICT_FITS;
}

verdict restart_detector_judge_source(restart_detector *d, extent place, evidence e, int64_t now_ns)
{
    follow_second_path(d, e.lag_ns, now_ns);
    take_checkpoints(d, now_ns);

    const verdict v =
        d->is_started ? classify_source(d, place, e, now_ns) : start(d, place.first, now_ns);
    if (v >= VERDICT_FITS)
        accept_source(d, place, e, now_ns);
    return v;
}

static bool repair_fits(const restart_detector *d, extent place, int64_t now_ns)
{
    if ((place.first > furthest(d) && place.end > horizon(d, (evidence){ 0 }, now_ns)) ||
        resumes_left(d, place.end, now_ns))
        return false;
    if (is_silent(d, now_ns))
        return place.end >= d->end &&
               !(d->has_repair && (place.end == d->repair_end || place.first <= d->origin));
    return place.end >
           min64(d->reached[CHECKPOINTS - 1] - overtaken_at_start(d, now_ns), d->last.first);
}

/* The old sender may have gone on unheard through a fade, and its last repair may be slow. */
static bool outruns_restart(const restart_detector *d, extent place, int64_t now_ns)
{
    return d->has_source && now_ns - d->changed_ns <= reordering_ns(d) && place.first > d->last.end;
}

static bool covers_stray(const restart_detector *d, extent place, int64_t now_ns)
{
    return holds_stray(d, now_ns) && d->stray.is_source && extent_has(place, d->stray.end - 1);
}

/* Whether repair goes on from the last after a silence, as when its reader has stalled. A new
 * sender's first would not be so far from the start. */
static bool was_held_up(const restart_detector *d, extent place, int64_t now_ns)
{
    return is_silent(d, now_ns) && d->has_source && d->has_repair &&
           !restart_detector_is_young(d) && place.first > d->origin && place.end >= d->repair_end &&
           place.end <= furthest(d);
}

static verdict classify_repair(restart_detector *d, extent place, evidence e, int64_t now_ns)
{
    if (e.conflicts)
        return restart(d, place.first, now_ns);
    if (e.may_be_belated && !d->has_source && place.end < d->last.end)
        return VERDICT_LATE;
    if (was_held_up(d, place, now_ns))
        return VERDICT_UNSURE;
    if (!repair_fits(d, place, now_ns))
        return e.may_be_belated ? VERDICT_LATE : judge_stray(d, place, false, now_ns);
    if (restart_detector_expects_stray(d, place.end, now_ns) || outruns_restart(d, place, now_ns) ||
        covers_stray(d, place, now_ns))
        return VERDICT_UNSURE;
    return !d->has_source && end_is_false(d, (extent){ place.end - 1, place.end }, now_ns)
               ? rewind_to(d, place.first, now_ns)
               : VERDICT_FITS;
}

verdict restart_detector_judge_repair(restart_detector *d, extent place, evidence e, int64_t now_ns)
{
    follow_second_path(d, e.lag_ns, now_ns);
    take_checkpoints(d, now_ns);

    const verdict v =
        d->is_started ? classify_repair(d, place, e, now_ns) : start(d, place.first, now_ns);
    if (v >= VERDICT_FITS)
        accept_repair(d, place, now_ns);
    return v;
}

bool restart_detector_add_duplicate(restart_detector *d, extent place, int64_t delivered_ns,
                                    bool was_stray, int64_t now_ns)
{
    d->belated_ns = MCFEC_NEVER;
    d->copy_first = place.first;
    d->copy_is_old = was_stray || delivered_ns + MCFEC_MS <= d->changed_ns;
    /* Among the old sender's packets there will be some that did not come the first time. */
    if (d->copy_is_old) {
        doubt(d, now_ns);
        return false;
    }
    return d->is_started && now_ns - delivered_ns <= 2 * d->budget_ns &&
           source_fits(d, place, (evidence){ 0 }, now_ns);
}

void restart_detector_share_doubt(restart_detector *d, const restart_detector *other)
{
    doubt(d, other->doubt_ns);
}

void restart_detector_add_recovered(restart_detector *d, extent place)
{
    d->end = max64(d->end, place.end);
    d->behind_ns = MCFEC_NEVER;
}

void restart_detector_add_contradiction(restart_detector *d, int64_t now_ns)
{
    if (restart_detector_is_young(d))
        suspect_new_sender(d, now_ns);
}
