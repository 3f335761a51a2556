/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rlc_sizes.h"

#include "frame/wire/adui.h"

#define UNPROVEN INT64_MIN

static mcfec_receiver *receiver_of(const rlc_sizes *e)
{
    return e->current.history.receiver;
}

static unsigned size_of(const rlc_stretch *stretch)
{
    return rlc_history_symbol_bytes(&stretch->history);
}

static extent range_of(const rlc_sizes *e, const rlc_stretch *stretch)
{
    return (extent){ stretch->first, stretch == &e->older ? e->current.first : INT64_MAX };
}

static void announce(rlc_sizes *e, const rlc_stretch *stretch, int64_t from)
{
    mcfec_receiver *r = receiver_of(e);

    if (r->framing->resize)
        r->framing->resize(r, (extent){ from, range_of(e, stretch).end }, size_of(stretch));
    receiver_assume_size(r, size_of(&e->current));
}

bool rlc_sizes_init(rlc_sizes *e, mcfec_receiver *receiver)
{
    return rlc_history_init(&e->current.history, receiver, receiver->config.symbol_bytes);
}

static void drop_older(rlc_sizes *e)
{
    if (e->has_older)
        rlc_history_release(&e->older.history);
    e->has_older = false;
}

void rlc_sizes_release(rlc_sizes *e)
{
    drop_older(e);
    rlc_history_release(&e->current.history);
}

void rlc_sizes_reset(rlc_sizes *e, int64_t esi)
{
    drop_older(e);
    size_search_settle(&receiver_of(e)->search, size_of(&e->current));
    rlc_history_reset(&e->current.history, esi);
    e->current.first = INT64_MIN;
    e->current.proven_end = UNPROVEN;
}

void rlc_sizes_forget(rlc_sizes *e, int64_t before_ns)
{
    rlc_history_forget(&e->current.history, before_ns);
    if (e->has_older)
        rlc_history_forget(&e->older.history, before_ns);
}

extent rlc_sizes_place(rlc_sizes *e, const mcfec_packet *packet, int64_t esi)
{
    const unsigned symbol_bytes = rlc_history_symbol_bytes(rlc_sizes_history_at(e, esi));

    return (extent){ esi, esi + adui_symbols(packet->bytes, symbol_bytes) };
}

static void retire_older(rlc_sizes *e)
{
    rlc_history *h = &e->current.history;

    if (!e->has_older || !receiver_is_stale(h->receiver, e->changed_ns))
        return;
    drop_older(e);
    h->floor = max64(h->floor, e->current.first);
    e->current.first = INT64_MIN;
}

/* Lays a stretch's packets out anew from an ESI on. Those before it become the older stretch,
 * unless there is one already and this was only a guess at the next. */
static bool resize(rlc_sizes *e, rlc_stretch *stretch, int64_t from, unsigned symbol_bytes)
{
    const bool splits = stretch == &e->current && from > stretch->first &&
                        (!e->has_older || stretch->proven_end != UNPROVEN);
    rlc_stretch next = { .first = splits ? from : stretch->first, .proven_end = UNPROVEN };

    if (!rlc_history_init(&next.history, receiver_of(e), symbol_bytes)) {
        rlc_history_release(&next.history);
        return false;
    }
    if (splits)
        drop_older(e);
    rlc_history_succeed(&next.history, &stretch->history, from);
    rlc_history_copy(&next.history, &stretch->history, (extent){ from, range_of(e, stretch).end });
    if (splits) {
        e->older = *stretch;
        e->has_older = true;
        e->changed_ns = receiver_of(e)->now_ns;
    } else {
        rlc_history_release(&stretch->history);
    }
    *stretch = next;
    announce(e, stretch, from);
    return true;
}

/* The change came earlier than was thought. */
static void extend_current(rlc_sizes *e, int64_t from)
{
    const extent range = { from, e->current.first };

    rlc_history_copy(&e->current.history, &e->older.history, range);
    e->current.first = from;
    announce(e, &e->current, from);
}

/* There was no change: a stray packet had made it seem so. */
static void rejoin(rlc_sizes *e)
{
    const extent range = range_of(e, &e->current);

    rlc_history_copy(&e->older.history, &e->current.history, range);
    rlc_history_release(&e->current.history);
    e->current = e->older;
    e->has_older = false;
    announce(e, &e->current, range.first);
}

/* The start of a packet that has just come and that this place overlaps, or else the place's own.
 */
static int64_t find_overlap(const rlc_history *h, extent place)
{
    const int64_t other =
        min64(rlc_history_packet_over(h, place.first), rlc_history_next_packet(h, place.first));

    return other < place.end &&
                   receiver_has_just_had(h->receiver, other, rlc_history_seen_ns(h, other))
               ? other
               : place.first;
}

/* The first packets of a new size may come out of order. */
static bool move_boundary(rlc_sizes *e, extent place)
{
    const int64_t other = find_overlap(&e->older.history, place), from = min64(other, place.first);

    if ((other == place.first && place.end <= e->current.first) || from < e->older.proven_end ||
        e->current.proven_end != UNPROVEN)
        return false;
    extend_current(e, from);
    return true;
}

static bool widen(rlc_sizes *e, const mcfec_packet *packet, int64_t esi)
{
    rlc_stretch *stretch = &e->current;
    const rlc_history *h = &stretch->history;

    if (esi >= h->decoder.end || esi < max64(stretch->first, stretch->proven_end))
        return false;

    const extent place = { esi, esi + adui_symbols(packet->bytes, size_of(stretch)) };
    const int64_t other = find_overlap(h, place), from = min64(other, place.first);
    if (other == place.first || from < stretch->proven_end)
        return false;

    const size_clue clue = { from == other ? rlc_history_packet_bytes(h, other) : packet->bytes,
                             distance64(other, place.first) };
    const bool guessed = e->has_older && stretch->proven_end == UNPROVEN;
    return size_to_fit(clue) > size_of(stretch) &&
           resize(e, stretch, guessed ? stretch->first : from, size_to_fit(clue));
}

void rlc_sizes_fit_source(rlc_sizes *e, const mcfec_packet *packet, extent *place)
{
    retire_older(e);

    const bool moved = rlc_sizes_is_older(e, place->first) && move_boundary(e, *place);
    if (widen(e, packet, place->first) || moved)
        *place = rlc_sizes_place(e, packet, place->first);
}

/* The stretch that a window belongs to, having moved the boundary between them if need be. */
static rlc_stretch *route(rlc_sizes *e, extent window, size_t bytes)
{
    if (!rlc_sizes_is_older(e, window.first))
        return &e->current;

    const bool fits_older = bytes % size_of(&e->older) == 0;
    const bool settled = e->current.proven_end != UNPROVEN;
    if (window.end <= e->current.first && (fits_older || e->older.proven_end == UNPROVEN))
        return &e->older;
    if (window.first < e->older.proven_end && (settled || !fits_older))
        return NULL;
    if (window.first < e->older.proven_end)
        rejoin(e);
    else
        extend_current(e, window.first);
    return &e->current;
}

static void gather_clues(const rlc_history *h, extent window, int64_t end, size_search *search)
{
    for (int64_t esi = rlc_history_next_packet(h, window.first), next; esi < end; esi = next) {
        const size_t bytes = rlc_history_packet_bytes(h, esi);

        next = rlc_history_next_packet(h, esi + 1);
        if (next < end)
            size_search_add_clue(search, (size_clue){ bytes, next - esi });
        if (esi < window.end && next > window.end)
            size_search_add_hint(search, (size_clue){ bytes, window.end - esi },
                                 h->receiver->now_ns);
    }
}

static void prove(rlc_stretch *stretch, extent window)
{
    if (window.first >= stretch->proven_end)
        size_search_settle(&stretch->history.receiver->search, size_of(stretch));
    stretch->proven_end = max64(stretch->proven_end, window.end);
    rlc_history_trust(&stretch->history);
}

static void catch_up(rlc_stretch *stretch)
{
    if (rlc_history_catch_up(&stretch->history))
        prove(stretch, stretch->history.window);
}

void rlc_sizes_add_source(rlc_sizes *e, const mcfec_packet *packet, extent place)
{
    rlc_stretch *stretch = rlc_sizes_is_older(e, place.first) ? &e->older : &e->current;

    if (rlc_history_add_source(&stretch->history, packet, place) &&
        extent_has(stretch->history.window, place.first))
        prove(stretch, stretch->history.window);
    catch_up(&e->current);
    if (e->has_older)
        catch_up(&e->older);
}

/* For a window that touches none of known size. After a pause, the size that was in use is trusted
 * while nothing speaks against it. */
static bool find_size(rlc_sizes *e, rlc_stretch *stretch, extent window, const uint8_t *symbols,
                      size_t bytes)
{
    mcfec_receiver *r = receiver_of(e);
    unsigned size = size_of(stretch);

    gather_clues(&stretch->history, window, range_of(e, stretch).end, &r->search);
    if (!stretch->history.trusted)
        size_search_add_padding(&r->search, symbols, bytes);

    const size_standing standing = size_search_pick(&r->search, bytes, r->now_ns, &size);
    if (standing == SIZE_ALONE)
        prove(stretch, window);
    return standing == SIZE_OTHER ? resize(e, stretch, window.first, size)
                                  : standing != SIZE_IMPOSSIBLE;
}

/* A damaged packet can prove too large a size. Then every window has holes, and so none can ever
 * contradict it. */
static bool needs_search(rlc_stretch *stretch, extent window)
{
    rlc_history *h = &stretch->history;

    if (h->receiver->now_ns - h->whole_ns <= h->receiver->config.latency_ns / 2)
        return window.first >= stretch->proven_end;
    h->whole_ns = h->receiver->now_ns;
    return true;
}

/* A sender's first size is still to be proved, since something on the way may change its packets.
 */
bool rlc_sizes_tell(rlc_sizes *e, extent window, unsigned symbol_bytes)
{
    const bool was_trusted = e->current.history.trusted;
    rlc_stretch *stretch = &e->current;

    retire_older(e);
    if (rlc_sizes_is_older(e, window.end - 1))
        stretch = &e->older;
    else if (rlc_sizes_is_older(e, window.first) && symbol_bytes == size_of(stretch))
        extend_current(e, window.first);
    if (symbol_bytes != size_of(stretch) &&
        (window.first < max64(stretch->first, stretch->proven_end) ||
         !resize(e, stretch, window.first, symbol_bytes)))
        return false;
    if (was_trusted)
        prove(stretch, window);
    return true;
}

mcfec_status rlc_sizes_add_repair(rlc_sizes *e, rlc_equation eq, const uint8_t *symbols,
                                  size_t bytes)
{
    mcfec_receiver *r = receiver_of(e);
    const extent window = { eq.first, rlc_equation_end(&eq) };

    if (!receiver_trusts_repair(r)) {
        e->current.proven_end = UNPROVEN;
        e->current.history.trusted = false;
    }

    rlc_stretch *stretch = route(e, window, bytes);
    if (!stretch ||
        (!eq.stride && needs_search(stretch, window) &&
         !find_size(e, stretch, window, symbols, bytes)) ||
        bytes % size_of(stretch)) {
        receiver_size_mismatch(r);
        return MCFEC_INVALID;
    }
    if (e->has_older && window.first == e->current.first)
        rlc_history_abut(&stretch->history, &e->older.history, window.first);

    const bool proven = window.first < stretch->proven_end;
    const bool check = !proven || r->faults || restart_detector_is_young(r->detector);
    const bool agrees =
        rlc_history_add_repair(&stretch->history, eq, symbols, bytes / size_of(stretch), check);
    if (proven || agrees)
        prove(stretch, window);
    return MCFEC_OK;
}
