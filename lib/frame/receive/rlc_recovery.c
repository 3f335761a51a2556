/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RLC with trailers: reads its payload IDs, and hands packets to the history of their size. */
#include "frame/receive/rlc_sizes.h"
#include "frame/receive/trailer_recovery.h"
#include "frame/wire/rlc_id.h"

typedef struct rlc_recovery {
    trailer_recovery base;
    rlc_sizes sizes;
} rlc_recovery;

static rlc_sizes *sizes_of(trailer_recovery *t)
{
    return &((rlc_recovery *)t)->sizes;
}

static bool init(trailer_recovery *t)
{
    return rlc_sizes_init(sizes_of(t), t->receiver);
}

static void release(trailer_recovery *t)
{
    rlc_sizes_release(sizes_of(t));
}

static void reset(trailer_recovery *t, int64_t esi)
{
    rlc_sizes_reset(sizes_of(t), esi);
}

static void forget(trailer_recovery *t, int64_t before_ns)
{
    rlc_sizes_forget(sizes_of(t), before_ns);
}

static bool place_source(trailer_recovery *t, const mcfec_packet *packet, int64_t near,
                         extent *place)
{
    *place =
        rlc_sizes_place(sizes_of(t), packet, rlc_read_trailer(packet->data + packet->bytes, near));
    return true;
}

static bool place_repair(trailer_recovery *t, const mcfec_packet *packet, int64_t near,
                         extent *place)
{
    (void)t;
    if (packet->bytes < RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES)
        return false;

    const rlc_equation eq = rlc_read_header(packet->data, near);
    *place = (extent){ eq.first, rlc_equation_end(&eq) };
    return eq.count;
}

static void fit_source(trailer_recovery *t, const mcfec_packet *packet, extent *place)
{
    rlc_sizes_fit_source(sizes_of(t), packet, place);
}

static bool conflicts(trailer_recovery *t, const mcfec_packet *packet, extent place)
{
    return rlc_history_match(rlc_sizes_history_at(sizes_of(t), place.first), packet, place) >=
           RLC_OVERLAPS;
}

static void add_source(trailer_recovery *t, const mcfec_packet *packet, extent place)
{
    rlc_sizes_add_source(sizes_of(t), packet, place);
}

static mcfec_status add_repair(trailer_recovery *t, const mcfec_packet *packet, extent place)
{
    return rlc_sizes_add_repair(sizes_of(t), rlc_read_header(packet->data, place.first),
                                packet->data + RLC_HEADER_BYTES, packet->bytes - RLC_HEADER_BYTES);
}

const trailer_recovery_ops rlc_recovery_ops = {
    .instance_bytes = sizeof(rlc_recovery),
    .trailer_bytes = RLC_TRAILER_BYTES,
    .numbering = RLC_NUMBERING,
    .init = init,
    .release = release,
    .reset = reset,
    .forget = forget,
    .place_source = place_source,
    .place_repair = place_repair,
    .fit_source = fit_source,
    .conflicts = conflicts,
    .add_source = add_source,
    .add_repair = add_repair,
};
