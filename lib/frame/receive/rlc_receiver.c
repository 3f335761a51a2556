/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads RLC's payload IDs, and hands packets to the history of their stretch. */
#include "frame/receive/rlc_receiver.h"

#include "frame/receive/rlc_sizes.h"
#include "frame/wire/adui.h"
#include "frame/wire/rlc_id.h"

typedef struct rlc_receiver {
    receiver_core base;
    rlc_sizes sizes;
} rlc_receiver;

static rlc_sizes *sizes_of(const receiver_core *r)
{
    return &((rlc_receiver *)r)->sizes;
}

static rlc_history *history_at(const receiver_core *r, int64_t esi)
{
    rlc_sizes *e = sizes_of(r);

    return rlc_sizes_is_older(e, esi) ? &e->older.history : &e->current.history;
}

static bool init(receiver_core *r)
{
    return rlc_sizes_init(sizes_of(r), r);
}

static void release(receiver_core *r)
{
    rlc_sizes_release(sizes_of(r));
}

static void reset(receiver_core *r, int64_t esi)
{
    rlc_sizes_reset(sizes_of(r), esi);
}

static history_bounds bounds(const receiver_core *r)
{
    const rlc_history *oldest = history_at(r, INT64_MIN), *newest = history_at(r, INT64_MAX);

    return (history_bounds){ oldest->origin, oldest->floor, newest->decoder.end };
}

static extent place_at(const receiver_core *r, const mcfec_packet *packet, int64_t esi)
{
    const rlc_history *h = history_at(r, r->started ? esi : INT64_MAX);

    return (extent){ esi, esi + adui_symbols(packet->bytes, rlc_history_symbol_bytes(h)) };
}

static bool place_source(receiver_core *r, const mcfec_packet *packet, int64_t near, extent *place)
{
    const uint32_t esi = read_be(packet->data + packet->bytes, RLC_TRAILER_BYTES);

    *place = place_at(r, packet, unwrap(esi, 32, near));
    return true;
}

static void fit_source(receiver_core *r, const mcfec_packet *packet, extent *place)
{
    if (rlc_sizes_fit_source(sizes_of(r), packet, *place))
        *place = place_at(r, packet, place->first);
}

static bool place_repair(receiver_core *r, const mcfec_packet *packet, int64_t near, extent *place)
{
    (void)r;
    if (packet->bytes < RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES)
        return false;

    const rlc_equation eq = rlc_read_header(packet->data, near);
    *place = (extent){ eq.first, rlc_equation_end(&eq) };
    return eq.count;
}

static packet_match match(receiver_core *r, const mcfec_packet *packet, extent place)
{
    return rlc_history_match(history_at(r, place.first), packet, place);
}

static int64_t seen_ns(const receiver_core *r, int64_t esi)
{
    return rlc_history_seen_ns(history_at(r, esi), esi);
}

static bool has_received(const receiver_core *r, int64_t esi)
{
    return rlc_history_has_received(history_at(r, esi), esi);
}

static void add_source(receiver_core *r, const mcfec_packet *packet, extent place)
{
    rlc_sizes_add_source(sizes_of(r), packet, place);
}

static mcfec_status add_repair(receiver_core *r, const mcfec_packet *packet, extent place)
{
    const rlc_equation eq = rlc_read_header(packet->data, place.first);
    const bool repeats =
        receiver_repeats(r, packet->data, RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES);

    if (!rlc_sizes_add_repair(sizes_of(r), eq, packet->data + RLC_HEADER_BYTES,
                              packet->bytes - RLC_HEADER_BYTES, repeats)) {
        receiver_size_mismatch(r);
        return MCFEC_INVALID;
    }
    /* With no key, a sender may well make the same packet twice. */
    return repeats && !rlc_is_plain_xor(&history_at(r, eq.first)->decoder.code, eq.density)
               ? MCFEC_DUPLICATE
               : MCFEC_OK;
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
    .fit_source = fit_source,
    .match = match,
    .seen_ns = seen_ns,
    .has_received = has_received,
    .add_source = add_source,
    .add_repair = add_repair,
};
