/* Reads RLC's payload IDs, and hands packets to the history. */
#include "frame/adui.h"
#include "frame/rlc_history.h"
#include "frame/rlc_wire.h"

typedef struct rlc_receiver {
    mcfec_receiver base;
    rlc_history history;
} rlc_receiver;

static rlc_history *history_of(const mcfec_receiver *r)
{
    return &((rlc_receiver *)r)->history;
}

static bool init(mcfec_receiver *r)
{
    return rlc_history_init(history_of(r), r);
}

static void release(mcfec_receiver *r)
{
    rlc_history_release(history_of(r));
}

static void reset(mcfec_receiver *r, int64_t esi)
{
    rlc_history_reset(history_of(r), esi);
}

static history_bounds bounds(const mcfec_receiver *r)
{
    const rlc_history *h = history_of(r);

    return (history_bounds){ h->origin, h->floor, h->decoder.end };
}

static bool place_source(mcfec_receiver *r, const mcfec_packet *packet, int64_t near, extent *place)
{
    place->first = unwrap(read_be(packet->data + packet->bytes, RLC_TRAILER_BYTES), 32, near);
    place->end = place->first + adui_symbols(packet->bytes, r->config.symbol_bytes);
    return true;
}

static bool place_repair(mcfec_receiver *r, const mcfec_packet *packet, int64_t near, extent *place)
{
    if (packet->bytes <= RLC_HEADER_BYTES)
        return false;
    if ((packet->bytes - RLC_HEADER_BYTES) % r->config.symbol_bytes) {
        receiver_size_mismatch(r);
        return false;
    }

    const rlc_equation eq = rlc_read_header(packet->data, near);
    *place = (extent){ eq.first, rlc_equation_end(&eq) };
    return eq.count;
}

static packet_match match(mcfec_receiver *r, const mcfec_packet *packet, extent place)
{
    return rlc_history_match(history_of(r), packet, place);
}

static int64_t seen_ns(const mcfec_receiver *r, int64_t esi)
{
    return rlc_history_seen_ns(history_of(r), esi);
}

static bool has_received(const mcfec_receiver *r, int64_t esi)
{
    return rlc_history_has_received(history_of(r), esi);
}

static void add_source(mcfec_receiver *r, const mcfec_packet *packet, extent place)
{
    rlc_history_add_source(history_of(r), packet, place);
}

static bool add_repair(mcfec_receiver *r, const mcfec_packet *packet, extent place)
{
    const rlc_equation eq = rlc_read_header(packet->data, place.first);

    rlc_history_add_repair(history_of(r), eq, packet->data + RLC_HEADER_BYTES,
                           (packet->bytes - RLC_HEADER_BYTES) / r->config.symbol_bytes);
    /* With no key, a sender may well make the same packet twice. */
    return !rlc_is_plain_xor(&history_of(r)->decoder.code, eq.density) &&
           receiver_repeats(r, packet->data, RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES);
}

const receiver_ops rlc_receiver_ops = {
    .instance_bytes = sizeof(rlc_receiver),
    .trailer_bytes = RLC_TRAILER_BYTES,
    .unit = 1,
    .min_jump = 256,
    .number_bits = 32,
    .init = init,
    .release = release,
    .reset = reset,
    .bounds = bounds,
    .place_source = place_source,
    .place_repair = place_repair,
    .match = match,
    .seen_ns = seen_ns,
    .has_received = has_received,
    .add_source = add_source,
    .add_repair = add_repair,
};
