/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/restart_detector.h"

enum {
    /* In ESIs or in blocks. Any further ahead, and nothing known could be of use. */
    MAX_FADE = 4095,
    /* More repair in a row than a restart would leave astray is of another code. */
    UNFIT_TO_MISMATCH = 16,
};

static void forget(continuity *c)
{
    c->core->started = c->stray.held = false;
    c->left_ns = c->overlap_until_ns = LONG_AGO_NS;
    echo_forget(&c->echo);
}

void continuity_init(continuity *c, receiver_core *core)
{
    *c = (continuity){ .core = core };
    forget(c);
}

void continuity_flush(continuity *c)
{
    receiver_core *r = c->core;

    r->now_ns = r->wary_until_ns = 0;
    r->withheld_until_ns = MCFEC_NEVER;
    prints_forget(&r->delivered);
    memset(r->recent_repairs, 0, sizeof(r->recent_repairs));
    receiver_restart_order(r, 0);
    forget(c);
}

void continuity_release(continuity *c)
{
    buffer_release(&c->stray.storage);
}

/* The furthest that one packet may move the stream ahead on its own word. */
static int64_t max_jump(const continuity *c)
{
    const receiver_core *r = c->core;

    return max64(r->ops->min_jump * r->ops->unit, 2 * c->widest_repair);
}

/* A silence may be a fade that took a key frame, which is far more than any repair so far covers.
 */
static int64_t max_source_jump(const continuity *c)
{
    const receiver_core *r = c->core;
    const int64_t silent_ns = r->now_ns - max64(c->last_source_ns, c->last_repair_ns);

    return silent_ns > r->config.latency_ns / 16 ? max64(max_jump(c), MAX_FADE) : max_jump(c);
}

static void start(continuity *c, int64_t place)
{
    receiver_core *r = c->core;

    r->ops->reset(r, place);
    r->started = true;
    r->last_source = (extent){ place, place };
    c->last_source_ns = c->last_repair_ns = LONG_AGO_NS;
    c->widest_repair = 0;
    c->head = c->opening_end = place;
    c->began_ns = r->now_ns;
}

/* A stream's first number is taken as it stands, so that 0 is where a sender begins. */
static bool locate(continuity *c, const mcfec_packet *packet, bool is_repair, extent *place)
{
    receiver_core *r = c->core;
    const int64_t near =
        r->started ? r->ops->bounds(r).end : r->ops->unit << (r->ops->number_bits - 1);

    if (!(is_repair ? r->ops->place_repair : r->ops->place_source)(r, packet, near, place))
        return false;
    if (!r->started)
        start(c, place->first);
    return true;
}

static void accept_source(continuity *c, const mcfec_packet *packet, extent place)
{
    receiver_core *r = c->core;

    r->ops->add_source(r, packet, place);
    r->last_source = place;
    c->head = max64(c->head, place.end);
    if (!receiver_is_stale(r, c->began_ns) && (c->left_ns == LONG_AGO_NS || c->head <= c->left_at))
        c->opening_end = c->head;
    r->last_source_bytes = packet->bytes;
    c->last_source_ns = r->now_ns;
}

static mcfec_status accept_repair(continuity *c, const mcfec_packet *packet, extent place)
{
    receiver_core *r = c->core;

    c->widest_repair = max64(c->widest_repair, place.end - place.first);
    c->last_repair_end = place.end;
    c->last_repair_ns = r->now_ns;
    return r->ops->add_repair(r, packet, place);
}

static bool confirms_stray(const continuity *c, int64_t position)
{
    return c->stray.held && distance64(position, c->stray.position) <= max_jump(c);
}

/* Two packets agree on a new numbering: goes on from the first of them. */
static void follow_stray(continuity *c)
{
    receiver_core *r = c->core;
    stray *s = &c->stray;
    const int64_t ahead = s->position - r->ops->bounds(r).end;
    const bool fade = ahead > max_jump(c) && ahead <= MAX_FADE * r->ops->unit;
    extent place;

    /* With no pause, the old numbering may well go on beside the new. */
    const bool abrupt = r->now_ns - c->last_source_ns <= r->config.latency_ns / 2;
    c->overlap_until_ns = r->wary_until_ns = abrupt ? r->now_ns + 2 * r->config.latency_ns : 0;
    c->left_at = c->head;
    c->left_ns = r->now_ns;
    echo_forget(&c->echo);
    s->held = false;
    r->started = fade;
    r->stats.restarts += !fade;
    locate(c, &s->packet, s->is_repair, &place);
    JOURNAL(&r->log, &place.first,
            fade ? "the stream goes on here after a long gap" : "the sender restarts here");
    receiver_restart_order(r, s->delivered ? place.end : place.first);
    if (s->is_repair)
        accept_repair(c, &s->packet, place);
    else if (s->delivered)
        accept_source(c, &s->packet, place);
}

static bool is_twin(packet_match match)
{
    return match == MATCH_RECEIVED || match == MATCH_RECOVERED;
}

static bool source_fits(const continuity *c, extent place, packet_match match)
{
    const receiver_core *r = c->core;
    const int64_t expected = r->last_source.end, unit = r->ops->unit;

    if (match == MATCH_FORGOTTEN || place.first > r->ops->bounds(r).end + max_source_jump(c))
        return false;
    /* The packet that the stream expects wins over whatever had taken its number. */
    if (match == MATCH_CONFLICT)
        return place.first == expected || place.first == ((expected + unit - 1) & -unit);
    if (!is_twin(match) && stray_is_nearer(&c->stray, place.first, expected))
        return false;
    return (!is_twin(match) && place.first >= expected) ||
           !receiver_is_stale(r, r->ops->seen_ns(r, place.first));
}

static mcfec_status take_source(continuity *c, const mcfec_packet *packet, extent place,
                                packet_match match)
{
    receiver_core *r = c->core;
    mcfec_status status = MCFEC_DUPLICATE;

    if (!is_twin(match)) {
        status = receiver_deliver(r, packet, place);
        echo_note_original(&c->echo, r->now_ns, r->config.latency_ns);
        c->stray.held = false;
    }
    r->stats.overtaken += match == MATCH_RECOVERED;
    /* Its turn went to a wrong packet. */
    if (status == MCFEC_LATE && match != MATCH_NEW)
        status = receiver_deliver_stray(r, packet, place);
    if (match != MATCH_RECEIVED)
        accept_source(c, packet, place);
    return status;
}

static bool is_nearer_to_echo(const continuity *c, int64_t position)
{
    return distance64(position, c->echo.position) < distance64(position, c->head);
}

static bool echo_is_heard(const continuity *c)
{
    return echo_is_certain(&c->echo) && !receiver_is_stale(c->core, c->echo.heard_ns);
}

/* Returns false if the packet is not of a copy that is known to follow the stream. */
static bool take_echo(continuity *c, const mcfec_packet *packet, extent place, mcfec_status *status)
{
    receiver_core *r = c->core;
    echo *e = &c->echo;
    const bool wary = r->now_ns < c->overlap_until_ns;

    if (place.first >= c->head || !(echo_is_certain(e) || wary))
        return false;

    const int64_t index = receiver_find_delivered(r, packet, place, e->index);
    const bool both_flow = echo_is_heard(c) && r->now_ns - e->led_ns <= r->config.latency_ns;
    if (index >= 0 && (wary || both_flow || place.first >= e->position)) {
        echo_note_match(e, index, r->now_ns);
        *status = MCFEC_DUPLICATE;
    } else if (index < 0 && echo_is_heard(c) && is_nearer_to_echo(c, place.first) &&
               (both_flow || r->now_ns - e->matched_ns <= r->config.latency_ns)) {
        /* The first copy of this one was lost. */
        *status =
            r->config.ordered && e->index ? MCFEC_LATE : receiver_deliver_stray(r, packet, place);
    } else {
        return false;
    }
    echo_note_copy(e, place.end, r->now_ns);
    return true;
}

/* A sender that starts over with the same packets falls silent, and then repeats its opening. */
static bool may_start_over(const continuity *c, int64_t end)
{
    return end <= c->opening_end && !echo_original_goes_on(&c->echo, c->core->now_ns);
}

/* Whether a packet that does not fit has been delivered before, and so is of a late copy. */
static bool suggests_echo(continuity *c, const mcfec_packet *packet, extent place)
{
    const receiver_core *r = c->core;

    if (may_start_over(c, place.end))
        return false;

    const int64_t index = receiver_find_delivered(r, packet, place, c->echo.index);
    if (index < 0)
        return false;
    echo_note_match(&c->echo, index, r->now_ns);
    echo_note_copy(&c->echo, place.end, r->now_ns);
    if (!echo_original_goes_on(&c->echo, r->now_ns))
        c->echo.turns = ECHO_CERTAIN_TURNS;
    return true;
}

/* Whether the numbering that was just left goes on here. Then there are two copies. */
static bool comes_back(const continuity *c, int64_t position)
{
    return !receiver_is_stale(c->core, c->left_ns) && position >= c->left_at &&
           4 * (position - c->left_at) < distance64(position, c->head);
}

static void take_for_echo(continuity *c, int64_t position)
{
    echo_confirm(&c->echo, position, c->core->now_ns);
    c->left_ns = LONG_AGO_NS;
}

/* Of two copies, the one ahead is followed. */
static void choose_numbering(continuity *c)
{
    const int64_t head = c->head, other = c->stray.position;
    const bool two_copies = !c->stray.is_repair && comes_back(c, other);

    if (two_copies && other < head)
        c->stray.held = false;
    else
        follow_stray(c);
    if (two_copies)
        take_for_echo(c, min64(other, head));
}

mcfec_status continuity_push_source(continuity *c, const mcfec_packet *packet)
{
    receiver_core *r = c->core;
    mcfec_status status;
    extent place;

    if (!locate(c, packet, false, &place))
        return MCFEC_INVALID;
    if (take_echo(c, packet, place, &status))
        return status;
    /* Next to a stray, an overlap is more likely to come of a restart. */
    if (!stray_is_nearer(&c->stray, place.first, r->last_source.end))
        r->ops->fit_source(r, packet, &place);

    const packet_match match = r->ops->match(r, packet, place);
    if (source_fits(c, place, match)) {
        if (place.first > c->head && comes_back(c, place.first))
            take_for_echo(c, c->head);
        return take_source(c, packet, place, match);
    }
    if (stray_equals(&c->stray, packet, r->ops->trailer_bytes))
        return MCFEC_DUPLICATE;

    const bool is_copy = suggests_echo(c, packet, place);
    if (!is_copy && confirms_stray(c, place.first)) {
        choose_numbering(c);
        return continuity_push_source(c, packet);
    }
    stray_hold(&c->stray, packet, r->ops->trailer_bytes, place.end);
    c->stray.delivered = !is_copy && !is_twin(match);
    return c->stray.delivered ? receiver_deliver_stray(r, packet, place) : MCFEC_DUPLICATE;
}

static bool repair_fits(const continuity *c, extent place)
{
    const receiver_core *r = c->core;
    const history_bounds known = r->ops->bounds(r);

    if (place.end > known.end)
        return place.first <= known.end || place.end <= known.end + max_jump(c);
    /* A sender with a longer budget than ours goes on repairing through a pause. */
    if (place.end == c->last_repair_end && r->now_ns - c->last_repair_ns <= r->config.latency_ns)
        return true;
    if (place.end <= known.floor || place.end < known.origin - max_jump(c))
        return false;
    return !r->ops->has_received(r, place.end - 1) ||
           !receiver_is_stale(r, r->ops->seen_ns(r, place.end - 1));
}

mcfec_status continuity_push_repair(continuity *c, const mcfec_packet *packet)
{
    receiver_core *r = c->core;
    stray *s = &c->stray;
    extent place;

    if (!locate(c, packet, true, &place))
        return MCFEC_INVALID;

    const bool fits = repair_fits(c, place);
    if (echo_is_heard(c) && (!fits || is_nearer_to_echo(c, place.end)))
        return MCFEC_DUPLICATE;
    if (fits) {
        /* It may be for either numbering, and must not be mixed with the wrong one. */
        if (stray_is_nearer(s, place.end, r->ops->bounds(r).end) &&
            r->now_ns - s->packet.time_ns <= r->config.latency_ns)
            return MCFEC_OK;
        s->held &= !s->is_repair;
        c->unfit_repairs = 0;
        return accept_repair(c, packet, place);
    }
    if (stray_equals(s, packet, 0))
        return MCFEC_DUPLICATE;
    r->stats.code_mismatches += ++c->unfit_repairs % UNFIT_TO_MISMATCH == 0;
    /* While source packets flow in order, repair that does not fit them is merely old. */
    const bool flows = r->now_ns - c->last_source_ns <= r->config.latency_ns / 2;
    const bool is_new = s->delivered || may_start_over(c, s->position);
    if (confirms_stray(c, place.end) && (s->is_repair ? !flows : is_new)) {
        follow_stray(c);
        locate(c, packet, true, &place);
        return accept_repair(c, packet, place);
    }
    if (!s->held || s->is_repair)
        stray_hold(s, packet, 0, place.end);
    return MCFEC_OK;
}
