/* Decides whether an RLC packet belongs to the stream so far, is a stray, or shows that the sender
 * has started over. Source packets are delivered in each case. */
#include "frame/adui.h"
#include "frame/rlc_history.h"
#include "frame/rlc_wire.h"
#include "frame/stray.h"

enum {
    MIN_JUMP_SYMBOLS = 256
};

typedef struct rlc_receiver {
    mcfec_receiver base;
    rlc_history history;
    bool started;
    extent last_source;
    int64_t last_window_end, last_repair_ns;
    int64_t widest_window;
    stray stray;
} rlc_receiver;

static bool init(mcfec_receiver *base)
{
    return rlc_history_init(&((rlc_receiver *)base)->history, base);
}

static void release(mcfec_receiver *base)
{
    rlc_receiver *r = (rlc_receiver *)base;

    rlc_history_release(&r->history);
    buffer_release(&r->stray.storage);
}

static void flush(mcfec_receiver *base)
{
    rlc_receiver *r = (rlc_receiver *)base;

    r->started = r->stray.held = false;
}

/* The furthest that one packet may move the stream ahead on its own word. */
static int64_t max_jump(const rlc_receiver *r)
{
    return max64(MIN_JUMP_SYMBOLS, 2 * r->widest_window);
}

static void start(rlc_receiver *r, int64_t esi)
{
    rlc_history_reset(&r->history, esi);
    r->started = true;
    r->last_source = (extent){ esi, esi };
    r->last_repair_ns = LONG_AGO_NS;
    r->widest_window = 0;
}

/* A stream's first ESI is taken as it stands, so that 0 is where a sender begins. */
static int64_t near_esi(const rlc_receiver *r)
{
    return r->started ? r->history.decoder.end : INT64_C(1) << 31;
}

static extent place_of(const rlc_receiver *r, const mcfec_packet *packet, int64_t near)
{
    const int64_t first =
        unwrap(read_be(packet->data + packet->bytes, RLC_TRAILER_BYTES), 32, near);

    return (extent){ first, first + adui_symbols(packet->bytes, r->base.config.symbol_bytes) };
}

static void accept_source(rlc_receiver *r, const mcfec_packet *packet, extent place)
{
    rlc_history_add_source(&r->history, packet, place);
    r->last_source = place;
}

static void accept_repair(rlc_receiver *r, const mcfec_packet *packet, rlc_equation eq)
{
    r->widest_window = max64(r->widest_window, eq.count);
    r->last_window_end = rlc_equation_end(&eq);
    r->last_repair_ns = r->base.now_ns;
    rlc_history_add_repair(&r->history, eq, packet->data + RLC_HEADER_BYTES,
                           (packet->bytes - RLC_HEADER_BYTES) / r->base.config.symbol_bytes);
}

static bool confirms_stray(const rlc_receiver *r, int64_t position)
{
    return r->stray.held && distance64(position, r->stray.position) <= max_jump(r);
}

/* Two packets agree on a new numbering: goes on from the first of them. */
static void follow_stray(rlc_receiver *r)
{
    const mcfec_packet *packet = &r->stray.packet;
    const int64_t end = r->history.decoder.end;
    /* A short way ahead is only a long fade, and what came before it may still be of use. */
    const bool fade = r->stray.position > end + max_jump(r) &&
                      r->stray.position <= end + MCFEC_MAX_WINDOW_SYMBOLS;

    r->stray.held = false;
    r->started = fade;
    r->base.stats.restarts += !fade;
    if (r->stray.is_repair) {
        const rlc_equation eq = rlc_read_header(packet->data, near_esi(r));

        if (!fade)
            start(r, eq.first);
        delivery_restart(&r->base.queue, eq.first);
        accept_repair(r, packet, eq);
    } else {
        const extent place = place_of(r, packet, near_esi(r));

        if (!fade)
            start(r, place.first);
        delivery_restart(&r->base.queue, r->stray.delivered ? place.end : place.first);
        if (r->stray.delivered)
            accept_source(r, packet, place);
    }
}

static bool source_fits(const rlc_receiver *r, extent place, rlc_match match)
{
    const int64_t expected = r->last_source.end;

    if (match == RLC_MATCH_FORGOTTEN || place.first > r->history.decoder.end + max_jump(r))
        return false;
    /* The packet that the stream expects wins over whatever had taken its number. */
    if (match == RLC_MATCH_CONFLICT)
        return place.first == expected;
    if (match != RLC_MATCH_TWIN && stray_is_nearer(&r->stray, place.first, expected))
        return false;
    return (match != RLC_MATCH_TWIN && place.first >= expected) ||
           !receiver_is_stale(&r->base, rlc_history_seen_ns(&r->history, place.first));
}

static mcfec_status push_source(mcfec_receiver *base, const mcfec_packet *packet)
{
    rlc_receiver *r = (rlc_receiver *)base;
    const extent place = place_of(r, packet, near_esi(r));

    if (!r->started)
        start(r, place.first);

    const rlc_match match = rlc_history_match(&r->history, packet, place);
    if (source_fits(r, place, match)) {
        mcfec_status status =
            match == RLC_MATCH_TWIN ? MCFEC_DUPLICATE : delivery_add(&base->queue, packet, place);

        /* Its turn went to a wrong packet. */
        if (status == MCFEC_LATE && match != RLC_MATCH_NEW)
            status = delivery_add_stray(&base->queue, packet);
        r->stray.held &= match == RLC_MATCH_TWIN;
        if (match != RLC_MATCH_TWIN || !rlc_history_has_received(&r->history, place.first))
            accept_source(r, packet, place);
        return status;
    }

    if (stray_equals(&r->stray, packet, RLC_TRAILER_BYTES))
        return MCFEC_DUPLICATE;
    if (match == RLC_MATCH_CONFLICT && place.first > r->last_source.first &&
        place.first < r->last_source.end)
        receiver_size_mismatch(base);
    if (confirms_stray(r, place.first)) {
        follow_stray(r);
        return push_source(base, packet);
    }
    stray_hold(&r->stray, packet, RLC_TRAILER_BYTES, place.end);
    r->stray.delivered = match != RLC_MATCH_TWIN;
    return r->stray.delivered ? delivery_add_stray(&base->queue, packet) : MCFEC_DUPLICATE;
}

static bool repair_fits(const rlc_receiver *r, const rlc_equation *eq)
{
    const int64_t end = rlc_equation_end(eq), known_end = r->history.decoder.end;

    if (end > known_end)
        return eq->first <= known_end || end <= known_end + max_jump(r);
    /* A sender with a longer budget than ours goes on repairing through a pause. */
    if (end == r->last_window_end &&
        r->base.now_ns - r->last_repair_ns <= r->base.config.latency_ns)
        return true;
    if (end <= r->history.floor || end < r->history.origin - max_jump(r))
        return false;
    return !rlc_history_has_received(&r->history, end - 1) ||
           !receiver_is_stale(&r->base, rlc_history_seen_ns(&r->history, end - 1));
}

static mcfec_status push_repair(mcfec_receiver *base, const mcfec_packet *packet)
{
    rlc_receiver *r = (rlc_receiver *)base;

    if (packet->bytes <= RLC_HEADER_BYTES)
        return MCFEC_INVALID;
    if ((packet->bytes - RLC_HEADER_BYTES) % base->config.symbol_bytes) {
        receiver_size_mismatch(base);
        return MCFEC_INVALID;
    }

    rlc_equation eq = rlc_read_header(packet->data, near_esi(r));
    if (!eq.count)
        return MCFEC_INVALID;
    if (!r->started)
        start(r, eq.first);

    const int64_t end = rlc_equation_end(&eq);
    if (repair_fits(r, &eq)) {
        /* It may be for either numbering, and must not be mixed with the wrong one. */
        if (stray_is_nearer(&r->stray, end, r->history.decoder.end) &&
            base->now_ns - r->stray.packet.time_ns <= base->config.latency_ns)
            return MCFEC_OK;
        r->stray.held &= !r->stray.is_repair;
    } else if (stray_equals(&r->stray, packet, 0)) {
        return MCFEC_DUPLICATE;
    } else if (confirms_stray(r, end)) {
        follow_stray(r);
        eq = rlc_read_header(packet->data, near_esi(r));
    } else {
        if (!r->stray.held || r->stray.is_repair)
            stray_hold(&r->stray, packet, 0, end);
        return MCFEC_OK;
    }
    accept_repair(r, packet, eq);

    /* With no key, a sender may well make the same packet twice. */
    const bool keyed = !rlc_is_plain_xor(&r->history.decoder.code, eq.density);
    return keyed && receiver_repeats(base, packet->data, RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES)
               ? MCFEC_DUPLICATE
               : MCFEC_OK;
}

const receiver_ops rlc_receiver_ops = {
    sizeof(rlc_receiver), RLC_TRAILER_BYTES, init, release, push_source, push_repair, flush,
};
