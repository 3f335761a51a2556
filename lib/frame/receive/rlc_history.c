/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rlc_history.h"

#include "frame/wire/adui.h"
#include "util/rtp.h"

#include <string.h>

enum {
    FIRST_CAPACITY = 256,
    MAX_BACKLOG_BYTES = 4 << 20,
    /* So many windows in a row that begin with a packet are taken for the sender's habit. */
    STARTS_TO_TRUST = 8,
    /* In sixteenths of a term that the equations which agree can be expected to have. */
    EVIDENCE_TO_PROVE = 64,
};

enum {
    PACKET_FIRST = 1,
    PACKET_LAST = 2,
    WINDOW_FIRST = 4,
    WINDOW_LAST = 8,
    JUDGED = 16, /* its solved packet has been delivered or given up */
};

typedef struct mark {
    int64_t born_ns; /* the earliest that it could have arrived */
    int64_t seen_ns;
    unsigned flags;
} mark;

static mark *mark_at(const rlc_history *h, int64_t esi)
{
    return ring_at(&h->marks, esi);
}

static rlc_state state_at(const rlc_history *h, int64_t esi)
{
    return rlc_decoder_state(&h->decoder, esi);
}

static int64_t begin_of(const rlc_history *h)
{
    return max64(rlc_decoder_begin(&h->decoder), h->floor);
}

static bool reserve(rlc_history *h, int64_t symbols)
{
    return symbols <= h->decoder.states.capacity ||
           (symbols <= h->most_symbols && ring_reserve(&h->marks, symbols, h->decoder.end) &&
            rlc_decoder_reserve(&h->decoder, symbols));
}

bool rlc_history_init(rlc_history *h, mcfec_receiver *receiver, unsigned symbol_bytes)
{
    const size_t part_bytes = memory_cap(&receiver->config, RLC_MAX_PART_BYTES);

    *h = (rlc_history){ .receiver = receiver,
                        .marks.item_bytes = sizeof(mark),
                        .most_symbols = rlc_max_history(symbol_bytes, part_bytes),
                        .backlog.most_bytes = memory_cap(&receiver->config, MAX_BACKLOG_BYTES) };
    rlc_decoder_init(&h->decoder, receiver->config.scheme, symbol_bytes, part_bytes);
    h->decoder.code.coefs.keeps_none = receiver->config.memory_limit_bytes != 0;
    return reserve(h, min64(FIRST_CAPACITY, h->most_symbols));
}

void rlc_history_release(rlc_history *h)
{
    rlc_decoder_release(&h->decoder);
    buffer_release(&h->backlog.queue);
    ring_release(&h->marks);
    buffer_release(&h->adui);
}

void rlc_history_reset(rlc_history *h, int64_t esi)
{
    rlc_decoder_reset(&h->decoder, esi);
    memset(h->marks.items, 0, (size_t)h->marks.capacity * sizeof(mark));
    rlc_backlog_clear(&h->backlog);
    h->origin = esi;
    h->floor = h->resumes_at = h->last_start = h->furthest = INT64_MIN;
    h->started_ns = h->whole_ns = h->receiver->now_ns;
    h->unsent_ns = h->furthest_ns = h->placing_lag_ns = h->aligned_starts = h->evidence =
        h->weight = 0;
    h->window = (extent){ esi, esi };
    h->reach = h->lag = (peak){ 0 };
    h->starts_mislead = h->ends_mislead = h->trusted = false;
}

void rlc_history_succeed(rlc_history *h, const rlc_history *other, int64_t esi)
{
    rlc_history_reset(h, esi);
    if (esi >= begin_of(other))
        h->unsent_ns = esi < other->decoder.end ? mark_at(other, esi)->born_ns : other->unsent_ns;
    h->started_ns = rlc_history_seen_ns(other, esi);
    h->floor = other->floor;
    h->reach = other->reach;
    h->lag = other->lag;
}

static bool has_received(const rlc_history *h, int64_t esi)
{
    return esi >= begin_of(h) && esi < h->decoder.end && state_at(h, esi) == RLC_RECEIVED;
}

int64_t rlc_history_seen_ns(const rlc_history *h, int64_t esi)
{
    if (esi >= h->decoder.end)
        return h->receiver->now_ns;
    if (esi < rlc_decoder_begin(&h->decoder))
        return esi < h->floor ? LONG_AGO_NS : h->started_ns;
    return max64(mark_at(h, esi)->seen_ns, h->started_ns);
}

/* Moves the end forward. The history grows rather than forget what is still of use. */
static void slide(rlc_history *h, int64_t end, int64_t now_ns)
{
    rlc_decoder *dec = &h->decoder;
    int64_t leaving;

    if (end <= dec->end)
        return;
    while ((leaving = min64(end - dec->states.capacity, dec->end) - 1) >= h->origin &&
           leaving >= begin_of(h)) {
        if (end - dec->end > MCFEC_MAX_WINDOW_SYMBOLS ||
            receiver_is_stale(h->receiver, mark_at(h, leaving)->seen_ns) ||
            !reserve(h, 2 * dec->states.capacity)) {
            h->floor = leaving + 1;
            break;
        }
    }
    for (int64_t esi = max64(dec->end, end - h->marks.capacity); esi < end; esi++)
        *mark_at(h, esi) = (mark){ .born_ns = h->unsent_ns, .seen_ns = now_ns };
    rlc_decoder_slide(dec, end);
}

/* Something was wrong, and nothing says what: gives up all that only equations vouch for. */
static void retract(rlc_history *h)
{
    rlc_decoder_retract(&h->decoder);
    for (int64_t esi = begin_of(h); esi < h->decoder.end; esi++)
        if (state_at(h, esi) == RLC_MISSING)
            mark_at(h, esi)->flags &= ~(unsigned)(PACKET_FIRST | PACKET_LAST | JUDGED);
}

static void contradict(rlc_history *h)
{
    mcfec_receiver *r = h->receiver;

    h->evidence = 0;
    retract(h);
    if (restart_detector_is_in_doubt(r->detector, r->now_ns))
        return;
    receiver_contradiction(r, rlc_history_symbol_bytes(h), !h->trusted);
    if (h->trusted)
        restart_detector_add_contradiction(r->detector, r->now_ns);
}

/* An equation of few terms may hold at a wrong size, if the keys beside it happen to have none. */
static unsigned weight_of(const rlc_history *h, const rlc_equation *eq)
{
    if (eq->density == RLC_FULL_DENSITY && !rlc_is_plain_xor(&h->decoder.code, eq->density))
        return EVIDENCE_TO_PROVE;
    return eq->count * (eq->density + 1U);
}

/* Notes an agreement, and returns whether the size is proved. */
static bool agree(rlc_history *h)
{
    h->evidence = (unsigned)min64(h->evidence + h->weight, EVIDENCE_TO_PROVE);
    return h->evidence == EVIDENCE_TO_PROVE;
}

static bool follows_packet(const rlc_history *h, int64_t esi)
{
    const unsigned ends = PACKET_LAST | (h->ends_mislead ? 0 : WINDOW_LAST);

    return esi > begin_of(h) && mark_at(h, esi - 1)->flags & ends;
}

void rlc_history_forget(rlc_history *h, int64_t before_ns)
{
    if (follows_packet(h, h->decoder.end))
        h->resumes_at = h->decoder.end;
    for (int64_t esi = rlc_decoder_begin(&h->decoder); esi < h->decoder.end; esi++) {
        mark *m = mark_at(h, esi);
        const bool is_kept = state_at(h, esi) == RLC_RECEIVED && m->seen_ns >= before_ns;

        m->flags &= is_kept ? PACKET_FIRST | PACKET_LAST : 0;
        if (!is_kept)
            rlc_decoder_forget(&h->decoder, esi);
    }
    rlc_decoder_clear_solved(&h->decoder);
    rlc_backlog_clear(&h->backlog);
}

static bool surely_starts(const rlc_history *h, int64_t esi)
{
    /* A sender's first packet begins at 0, but one that has wrapped may be anywhere in a packet. */
    return mark_at(h, esi)->flags & PACKET_FIRST || follows_packet(h, esi) ||
           (esi == h->resumes_at && mark_at(h, esi)->flags & WINDOW_FIRST) ||
           ((uint32_t)esi == 0 && mark_at(h, esi)->flags & WINDOW_FIRST && !h->ends_mislead &&
            distance64(h->origin, esi) <= MCFEC_MAX_WINDOW_SYMBOLS);
}

/* What the RTP packets of one stream have in common, or 0 for any other packet. */
static uint64_t likeness_of(uint8_t flow, const uint8_t *data, size_t bytes)
{
    if (!rtp_is_packet(data, bytes))
        return 0;
    return (uint64_t)flow << 40 | (uint64_t)(data[1] | RTP_MARKER) << 32 | rtp_ssrc(data);
}

/* Chance gives a symbol from inside a packet these 49 bits too seldom to matter. */
static bool begins_like_received(const rlc_history *h, int64_t esi)
{
    const uint8_t *symbol = ring_at(&h->decoder.symbols, esi);
    const uint64_t known = h->likenesses[symbol[0] % RLC_LIKENESSES];

    return known && h->decoder.code.symbol_bytes >= ADUI_HEADER_BYTES + RTP_HEADER_BYTES &&
           known == likeness_of(symbol[0], symbol + ADUI_HEADER_BYTES, adui_packet_bytes(symbol));
}

/* For a symbol that is not missing. */
static bool may_start(const rlc_history *h, int64_t esi)
{
    return surely_starts(h, esi) ||
           (mark_at(h, esi)->flags & WINDOW_FIRST && !h->starts_mislead &&
            h->aligned_starts >= STARTS_TO_TRUST) ||
           (state_at(h, esi) != RLC_RECEIVED && begins_like_received(h, esi));
}

static bool read_packet(rlc_history *h, extent place, mcfec_packet *packet)
{
    const size_t bytes = (size_t)(place.end - place.first) * h->decoder.code.symbol_bytes;

    if (!buffer_reserve(&h->adui, bytes))
        return false;
    adui_read(&h->decoder.symbols, h->decoder.code.symbol_bytes, place.first, place.end,
              h->adui.data);
    return adui_parse(h->adui.data, bytes, packet);
}

static extent extent_from(const rlc_history *h, int64_t first)
{
    const size_t bytes = rlc_history_packet_bytes(h, first);

    return (extent){ first, first + adui_symbols(bytes, h->decoder.code.symbol_bytes) };
}

static int64_t birth_ns(const rlc_history *h, int64_t esi)
{
    const mark *m = mark_at(h, esi);
    const int64_t born_ns = esi >= h->furthest ? max64(m->born_ns, h->furthest_ns) : m->born_ns;

    return extent_has(h->window, esi)
               ? receiver_birth_ns(h->receiver, h->window_ns, born_ns, m->seen_ns, &h->reach)
               : born_ns;
}

/* Takes the solved symbol at a packet's start, marks where the packet ends, and delivers it if it
 * is whole. Returns false if it cannot be a packet. */
static bool examine(rlc_history *h, int64_t first)
{
    const extent place = extent_from(h, first);
    mark *m = mark_at(h, first);
    bool whole = true;
    mcfec_packet packet;

    /* Zeros, which packets often have inside, read as an empty packet. */
    if (!rlc_history_packet_bytes(h, first) && !surely_starts(h, first))
        return false;
    /* The window that solved this symbol ended with a packet, so not inside this one. */
    if (place.end > h->decoder.end)
        return h->ends_mislead;
    for (int64_t esi = first + 1; esi < place.end; esi++) {
        if (state_at(h, esi) == RLC_RECEIVED || surely_starts(h, esi))
            return false;
        whole &= state_at(h, esi) != RLC_MISSING;
    }
    if (whole && !read_packet(h, place, &packet))
        return false;
    m->flags |= PACKET_FIRST;
    mark_at(h, place.end - 1)->flags |= PACKET_LAST;
    if (!whole || !h->trusted)
        return true;

    for (int64_t esi = first; esi < place.end; esi++)
        mark_at(h, esi)->flags |= JUDGED;
    packet.time_ns = birth_ns(h, first);
    h->origin = min64(h->origin, first);
    h->receiver->framing->recover(h->receiver, &packet, place);
    return true;
}

/* Walks the packets that have a symbol in [from, to), and any that their lengths lead on to. */
static void walk(rlc_history *h, int64_t from, int64_t to)
{
    const int64_t begin = begin_of(h);
    int64_t esi = max64(from, begin);

    while (esi > begin && state_at(h, esi) != RLC_MISSING && !may_start(h, esi))
        esi--;
    for (; esi < min64(to, h->decoder.end); esi++) {
        const rlc_state state = state_at(h, esi);

        if (state == RLC_MISSING || state == RLC_RECEIVED || mark_at(h, esi)->flags & JUDGED ||
            !may_start(h, esi))
            continue;
        if (examine(h, esi)) {
            to = max64(to, extent_from(h, esi).end + 1);
        } else if (surely_starts(h, esi)) {
            contradict(h);
            return;
        }
    }
}

static void collect(rlc_history *h)
{
    rlc_decoder *dec = &h->decoder;

    if (dec->solved_first < dec->solved_end)
        walk(h, dec->solved_first, dec->solved_end);
    rlc_decoder_clear_solved(dec);
}

void rlc_history_trust(rlc_history *h)
{
    if (h->trusted)
        return;
    h->trusted = true;
    walk(h, begin_of(h), h->decoder.end);
}

void rlc_history_abut(rlc_history *h, const rlc_history *other, int64_t esi)
{
    if (esi >= begin_of(h) && esi < h->decoder.end && esi <= other->decoder.end &&
        follows_packet(other, esi))
        mark_at(h, esi)->flags |= PACKET_FIRST;
}

int64_t rlc_history_packet_over(const rlc_history *h, int64_t esi)
{
    for (; has_received(h, esi); esi--)
        if (mark_at(h, esi)->flags & PACKET_FIRST)
            return esi;
    return INT64_MAX;
}

int64_t rlc_history_next_packet(const rlc_history *h, int64_t esi)
{
    for (esi = max64(esi, begin_of(h)); esi < h->decoder.end; esi++)
        if (state_at(h, esi) == RLC_RECEIVED && mark_at(h, esi)->flags & PACKET_FIRST)
            return esi;
    return INT64_MAX;
}

size_t rlc_history_packet_bytes(const rlc_history *h, int64_t first)
{
    return adui_packet_bytes(ring_at(&h->decoder.symbols, first));
}

/* Reads the received packet that begins at an ESI, if there is one. */
static bool read_received(rlc_history *h, int64_t esi, mcfec_packet *packet)
{
    if (state_at(h, esi) != RLC_RECEIVED || !(mark_at(h, esi)->flags & PACKET_FIRST))
        return false;

    const extent place = extent_from(h, esi);
    if (place.end > h->decoder.end || !read_packet(h, place, packet))
        return false;
    packet->time_ns = mark_at(h, esi)->seen_ns;
    return true;
}

static extent part_held(const rlc_history *h, extent range)
{
    return (extent){ max64(range.first, begin_of(h)), min64(range.end, h->decoder.end) };
}

void rlc_history_copy(rlc_history *h, rlc_history *other, extent range)
{
    mcfec_packet packet;

    range = part_held(other, range);
    for (int64_t esi = range.first; esi < range.end; esi++) {
        if (!read_received(other, esi, &packet))
            continue;

        const extent place = { esi,
                               esi + adui_symbols(packet.bytes, h->decoder.code.symbol_bytes) };
        if (rlc_history_match(h, &packet, place) == RLC_FREE)
            rlc_history_add_source(h, &packet, place);
    }
}

rlc_match rlc_history_match(rlc_history *h, const mcfec_packet *packet, extent place)
{
    mcfec_packet known;

    if (place.first >= h->decoder.end || place.first < begin_of(h))
        return RLC_FREE;
    if (read_received(h, place.first, &known))
        return known.flow == packet->flow && known.bytes == packet->bytes &&
                       !memcmp(known.data, packet->data, packet->bytes)
                   ? RLC_SAME
                   : RLC_CONFLICTS;

    const int64_t end = min64(place.end, h->decoder.end);
    return rlc_decoder_find(&h->decoder, RLC_RECEIVED, place.first, end) < end ? RLC_OVERLAPS
                                                                               : RLC_FREE;
}

/* Compares the packet with the symbols that were solved or received at its place. */
static rlc_verdict compare(rlc_history *h, const mcfec_packet *packet, extent place)
{
    const size_t symbol_bytes = h->decoder.code.symbol_bytes;
    const int64_t count = place.end - place.first;
    int64_t esi = place.first;

    while (esi < place.end && state_at(h, esi) == RLC_MISSING)
        esi++;
    if (esi == place.end || !buffer_reserve(&h->adui, (size_t)count * symbol_bytes))
        return RLC_ACCEPTED;
    adui_write_flat(h->adui.data, (size_t)count * symbol_bytes, packet);
    for (; esi < place.end; esi++)
        if (state_at(h, esi) != RLC_MISSING &&
            memcmp(ring_at(&h->decoder.symbols, esi),
                   h->adui.data + (size_t)(esi - place.first) * symbol_bytes, symbol_bytes) != 0)
            return RLC_CONTRADICTS;
    return RLC_AGREES;
}

/* Repair may be so far ahead of the source packets that it is the first to speak of them all. A
 * lost one was still not due before the packet that it follows. */
static void note_furthest(rlc_history *h, extent place, int64_t now_ns)
{
    if (place.first < h->furthest)
        return;
    for (int64_t esi = max64(h->furthest, begin_of(h)); h->furthest_ns && esi < place.first; esi++)
        mark_at(h, esi)->born_ns = max64(mark_at(h, esi)->born_ns, h->furthest_ns);
    h->furthest = place.end;
    h->furthest_ns = now_ns;
}

bool rlc_history_add_source(rlc_history *h, const mcfec_packet *packet, extent place)
{
    rlc_decoder *dec = &h->decoder;
    const int64_t now_ns = packet->time_ns;
    const bool is_newest = place.first >= dec->end;

    if (place.first < h->floor || !reserve(h, max64(place.end, dec->end) - place.first))
        return false;
    slide(h, place.end, now_ns);
    /* A packet with no trailer is placed only now, and may have come before repair that left it
     * out. */
    if (is_newest && h->window.first < h->window.end)
        h->placing_lag_ns = max64(h->window_ns - now_ns, 0);
    if (h->placing_lag_ns)
        peak_observe(&h->lag, h->placing_lag_ns);

    const rlc_verdict with_solved = is_newest ? RLC_ACCEPTED : compare(h, packet, place);
    if (with_solved == RLC_CONTRADICTS)
        contradict(h);
    adui_write(&dec->symbols, dec->code.symbol_bytes, place.first, packet);
    for (int64_t esi = place.first; esi < place.end; esi++)
        *mark_at(h, esi) = (mark){ .born_ns = now_ns, .seen_ns = now_ns };
    mark_at(h, place.first)->flags |= PACKET_FIRST;
    mark_at(h, place.end - 1)->flags |= PACKET_LAST;
    h->likenesses[packet->flow % RLC_LIKENESSES] =
        likeness_of(packet->flow, packet->data, packet->bytes);
    h->origin = min64(h->origin, place.first);
    if (place.end == dec->end)
        h->unsent_ns = now_ns;
    note_furthest(h, place, now_ns);

    const rlc_verdict with_equations = rlc_decoder_add_source(dec, place.first, place.end);
    if (with_equations == RLC_CONTRADICTS)
        contradict(h);
    if (!is_newest) {
        collect(h);
        walk(h, place.end - 1, place.end + 1);
    }
    return max64(with_solved, with_equations) == RLC_AGREES && agree(h);
}

/* After a burst, a window's edges may be the only sign of where packets begin. */
static void learn_edges(rlc_history *h, extent window)
{
    mark *first = mark_at(h, window.first), *last = mark_at(h, window.end - 1);

    if (state_at(h, window.first) == RLC_RECEIVED) {
        h->starts_mislead |= !(first->flags & PACKET_FIRST);
        h->aligned_starts += window.first != h->last_start;
        h->last_start = window.first;
    }
    h->ends_mislead |= state_at(h, window.end - 1) == RLC_RECEIVED && !(last->flags & PACKET_LAST);
    first->flags |= WINDOW_FIRST;
    last->flags |= WINDOW_LAST;
}

static void learn_delays(rlc_history *h, extent window, bool slides)
{
    const int64_t now_ns = h->receiver->now_ns, budget_ns = h->receiver->config.latency_ns;

    receiver_advance_reach(h->receiver, &h->reach);
    peak_advance(&h->lag, now_ns, 4 * budget_ns, budget_ns);
    /* A window that has yet to slide is still growing, and shows only that the reach is no less. */
    if (state_at(h, window.first) == RLC_RECEIVED)
        (slides ? peak_observe : peak_raise)(&h->reach, now_ns - mark_at(h, window.first)->seen_ns);
    peak_observe(&h->lag, now_ns - rlc_history_seen_ns(h, window.end));
    if (window.end == h->decoder.end)
        h->unsent_ns = max64(h->unsent_ns, now_ns - peak_ns(&h->lag));
}

static void settle_births(rlc_history *h, int64_t first, int64_t end)
{
    const int64_t covered_ns = h->window_ns - peak_ns(&h->reach);

    for (int64_t esi = max64(first, rlc_decoder_begin(&h->decoder)); esi < end; esi++)
        if (state_at(h, esi) != RLC_RECEIVED)
            mark_at(h, esi)->born_ns = max64(mark_at(h, esi)->born_ns, covered_ns);
}

/* The last window over a symbol says the most, so only those that this one leaves are visited. */
static void move_window(rlc_history *h, extent window)
{
    settle_births(h, h->window.first, min64(h->window.end, window.first));
    settle_births(h, max64(h->window.first, window.end), h->window.end);
    h->window = window;
    h->window_ns = h->receiver->now_ns;
}

/* A symbol that windows have left cannot help with newer ones, and is kept only for its own sake.
 */
static void give_up_useless(rlc_history *h, extent window)
{
    rlc_decoder *dec = &h->decoder;
    int64_t esi = max64(dec->given_up, rlc_decoder_begin(dec));

    while (esi < window.first && receiver_is_stale(h->receiver, mark_at(h, esi)->seen_ns))
        esi++;
    rlc_decoder_give_up(dec, esi);
    if (h->receiver->config.system_symbols)
        rlc_decoder_give_up(dec, dec->end - h->receiver->config.system_symbols);
}

static bool work_on(rlc_history *h, const rlc_waiting *repair)
{
    const int64_t first = repair->eq.first, end = rlc_equation_end(&repair->eq);
    const rlc_verdict result = rlc_decoder_add_repair(&h->decoder, repair->eq, repair->symbols,
                                                      repair->count, repair->check);

    if (rlc_backlog_is_for(&repair->eq))
        rlc_backlog_charge(&h->backlog, h->decoder.system.work, h->receiver->now_ns);
    if (result == RLC_CONTRADICTS) {
        contradict(h);
        return false;
    }
    if (result == RLC_AGREES)
        h->receiver->faults = 0;
    if (result == RLC_AGREES || rlc_decoder_find(&h->decoder, RLC_MISSING, first, end) == end)
        h->whole_ns = h->receiver->now_ns;
    collect(h);
    walk(h, first, first + 1);
    walk(h, end - 1, end + 1);
    return result == RLC_AGREES && repair->check && agree(h);
}

static bool is_still_of_use(const rlc_history *h, const rlc_equation *eq)
{
    const mcfec_receiver *r = h->receiver;

    return eq->first >= rlc_decoder_begin(&h->decoder) &&
           r->now_ns - mark_at(h, rlc_equation_end(eq) - 1)->seen_ns <= r->config.latency_ns;
}

bool rlc_history_catch_up(rlc_history *h)
{
    const size_t symbol_bytes = rlc_history_symbol_bytes(h);
    bool agrees = false;

    for (rlc_waiting next; rlc_backlog_take(&h->backlog, symbol_bytes, h->receiver->now_ns, &next);)
        if (is_still_of_use(h, &next.eq))
            agrees |= work_on(h, &next);
    return agrees;
}

bool rlc_history_add_repair(rlc_history *h, rlc_equation eq, const uint8_t *symbols, size_t count,
                            bool check)
{
    mcfec_receiver *r = h->receiver;
    rlc_decoder *dec = &h->decoder;
    const extent window = { eq.first, rlc_equation_end(&eq) };
    const bool slides = window.first > h->window.first && window.first < h->window.end;

    /* Twice the window, for late symbols still help to solve newer ones. */
    reserve(h, 2 * (int64_t)eq.count);
    if (!reserve(h, max64(window.end, dec->end) - window.first))
        return false;
    slide(h, window.end, r->now_ns - h->placing_lag_ns);

    give_up_useless(h, window);
    learn_edges(h, window);
    move_window(h, window);
    h->weight = weight_of(h, &eq);
    learn_delays(h, window, slides);

    const rlc_waiting repair = { eq, symbols, count, check };
    if (!rlc_backlog_is_for(&eq) || rlc_backlog_is_idle(&h->backlog, r->now_ns))
        return work_on(h, &repair);
    rlc_backlog_add(&h->backlog, &repair, rlc_history_symbol_bytes(h));
    return rlc_history_catch_up(h);
}
