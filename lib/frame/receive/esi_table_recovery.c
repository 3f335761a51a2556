/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RLC with no trailers. Each repair packet's map says what the trailers would have been, so they
 * are put on copies of the packets, and an ordinary RLC receiver does the rest. */
#include "frame/receive/restart_detector.h"
#include "frame/receive/rlc_receiver.h"
#include "frame/receive/rtp_recovery.h"
#include "frame/wire/esi_table.h"
#include "frame/wire/rlc_id.h"

typedef struct placing {
    ledger_slot *slot;
    uint32_t esi;
    uint8_t flow;
} placing;

typedef struct map_mender {
    mender base;
    receiver_core *rlc;
    continuity stream;
    buffer placings; /* of the latest map, newest first */
    size_t placing_count;
} map_mender;

typedef struct named_stream {
    const rtp_stream *stream; /* or NULL if nothing has come of it */
    int64_t next;
} named_stream;

typedef struct reader {
    map_mender *m;
    const uint8_t *at, *end;
    int64_t esi, first_esi; /* how far back it has come, and may */
    named_stream streams[ESI_TABLE_STREAMS];
    unsigned stream_count, last_stream, last_symbols;
} reader;

static bool init(mender *base)
{
    map_mender *m = (map_mender *)base;
    mcfec_receiver_config config = base->receiver->config;

    config.ordered = false;
    m->rlc = receiver_core_new(&rlc_receiver_ops, &config);
    if (m->rlc)
        continuity_init(&m->stream, m->rlc);
    return m->rlc != NULL;
}

static void release(mender *base)
{
    map_mender *m = (map_mender *)base;

    continuity_release(&m->stream);
    if (m->rlc)
        receiver_core_free(m->rlc);
    buffer_release(&m->placings);
}

static void flush(mender *base)
{
    continuity_flush(&((map_mender *)base)->stream);
}

/* If two SSRCs fit the name, either might be the wrong one. */
static const rtp_stream *find_named(const ledger *l, uint8_t flow, uint16_t tag, uint16_t sequence)
{
    const rtp_stream *found = NULL;

    for (size_t i = 0; i < l->stream_count; i++) {
        const rtp_stream *s = ledger_stream(l, i);

        if (s->flow != flow || esi_table_tag_of(s->ssrc) != tag ||
            !stream_is_near(&l->pool, s, sequence))
            continue;
        if (found && found->ssrc != s->ssrc)
            return NULL;
        found = found ? found : s;
    }
    return found;
}

static bool read_stream(reader *r)
{
    if (r->end - r->at < ESI_TABLE_STREAM_BYTES)
        return false;

    const uint16_t sequence = (uint16_t)read_be(r->at + 3, 2);
    const rtp_stream *s =
        find_named(r->m->base.ledger, r->at[0], (uint16_t)read_be(r->at + 1, 2), sequence);
    r->streams[r->stream_count++] = (named_stream){ s, s ? stream_unwrap(s, sequence) : 0 };
    r->at += ESI_TABLE_STREAM_BYTES;
    return true;
}

/* So many packets like the last. Only the oldest of all may begin before the window. */
static bool read_packets(reader *r, unsigned count)
{
    map_mender *m = r->m;
    named_stream *named = &r->streams[r->last_stream];

    if (!r->last_symbols || r->esi - (int64_t)(count - 1) * r->last_symbols <= r->first_esi)
        return false;
    for (; count; count--, named->next--) {
        ledger_slot *slot = named->stream ? stream_slot(named->stream, named->next) : NULL;

        r->esi -= r->last_symbols;
        if (slot && slot->copy.data &&
            buffer_reserve(&m->placings, (m->placing_count + 1) * sizeof(placing)))
            ((placing *)m->placings.data)[m->placing_count++] =
                (placing){ slot, (uint32_t)r->esi, named->stream->flow };
    }
    return true;
}

static bool read_item(reader *r)
{
    const unsigned first = *r->at++;
    const bool is_long = first >= ESI_TABLE_LONG;
    const unsigned stream = is_long ? first - ESI_TABLE_LONG : first >> 5;

    if (!is_long && first >= ESI_TABLE_REPEAT)
        return read_packets(r, first - ESI_TABLE_REPEAT + 1);
    if (is_long && r->end - r->at < 2)
        return false;

    const unsigned symbols = is_long ? read_be(r->at, 2) : first & ESI_TABLE_SHORT_SYMBOLS;
    r->at += is_long ? 2 : 0;
    if (first == ESI_TABLE_SKIP) {
        r->esi -= symbols;
        r->stream_count = r->last_symbols = 0;
        return true;
    }
    if (!is_long && !symbols) {
        if (stream >= r->stream_count || r->at == r->end)
            return false;
        r->streams[stream].next += (int8_t)*r->at++;
        return true;
    }
    r->last_stream = stream;
    r->last_symbols = symbols;
    return (stream < r->stream_count || (stream == r->stream_count && read_stream(r))) &&
           read_packets(r, 1);
}

static bool read_map(map_mender *m, const mcfec_packet *repair, size_t map_bytes)
{
    const rlc_equation eq = rlc_read_header(repair->data, 0);
    reader r;

    r.m = m;
    r.at = repair->data + repair->bytes;
    r.end = r.at + map_bytes;
    r.first_esi = eq.first;
    r.esi = rlc_equation_end(&eq);
    r.stream_count = r.last_stream = r.last_symbols = 0;
    m->placing_count = 0;
    while (r.at < r.end)
        if (!read_item(&r))
            return false;
    return true;
}

/* Each keeps the time at which it came, from which deadlines are reckoned. */
static void place_packets(map_mender *m)
{
    for (size_t i = m->placing_count; i-- > 0;) {
        const placing *p = (placing *)m->placings.data + i;
        const mcfec_packet packet = { .data = p->slot->copy.data,
                                      .bytes = p->slot->bytes,
                                      .time_ns = p->slot->time_ns,
                                      .flow = p->flow };

        if (!packet.data)
            continue;
        write_be(p->slot->copy.data + packet.bytes, RLC_TRAILER_BYTES, p->esi);
        continuity_push_source(&m->stream, &packet);
        stream_drop_copy(&m->base.ledger->pool, p->slot);
    }
}

static void take_results(map_mender *m)
{
    receiver_core *r = m->base.receiver;
    mcfec_receiver_stats *own = &m->rlc->stats;

    for (mcfec_packet packet; delivery_pull(&m->rlc->queue, MCFEC_NEVER, &packet);) {
        if (packet.recovered && rtp_is_packet(packet.data, packet.bytes))
            ledger_recover(m->base.ledger, &packet);
        else
            own->invalid += packet.recovered;
    }
    for (uint64_t i = 0; i < own->late; i++)
        JOURNAL(&r->log, NULL, "a packet was solved too late, and dropped");
    receiver_assume_size(r, (unsigned)own->symbol_bytes);
    r->faults = m->rlc->faults;
    r->stats.late += own->late;
    r->stats.invalid += own->invalid;
    r->stats.size_mismatches += own->size_mismatches;
    r->stats.code_mismatches += own->code_mismatches;
    own->late = own->invalid = own->size_mismatches = own->code_mismatches = 0;
    r->stats.restarts = (uint64_t)max64((int64_t)r->stats.restarts, (int64_t)own->restarts);
}

static mcfec_status add_repair(mender *base, const mcfec_packet *packet)
{
    map_mender *m = (map_mender *)base;
    const size_t map_bytes = packet->bytes ? packet->data[packet->bytes - 1] : 0;
    mcfec_packet repair = *packet;

    if (packet->bytes < RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES + map_bytes + 1)
        return MCFEC_INVALID;
    repair.bytes -= map_bytes + 1;
    if (!read_map(m, &repair, map_bytes)) {
        base->receiver->stats.code_mismatches++;
        return MCFEC_INVALID;
    }
    m->rlc->now_ns = base->receiver->now_ns;
    place_packets(m);

    const mcfec_status status = continuity_push_repair(&m->stream, &repair);
    take_results(m);
    return status;
}

const mender_ops map_mender_ops = {
    .instance_bytes = sizeof(map_mender),
    .init = init,
    .release = release,
    .flush = flush,
    .add_repair = add_repair,
};
