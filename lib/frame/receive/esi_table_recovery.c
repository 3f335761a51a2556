/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* RLC with no trailers. The table in each repair packet says which stored packets have which ESIs,
 * and those then become known symbols. */
#include "frame/receive/rlc_sizes.h"
#include "frame/receive/rtp_recovery.h"
#include "frame/wire/rlc_id.h"

typedef struct placing {
    stored_packet *packet;
    int64_t esi;
} placing;

typedef struct esi_table_recovery {
    rtp_recovery base;
    restart_detector detector; /* of the ESIs */
    rlc_sizes sizes;
    int64_t forgotten_ns; /* there are no symbols from before this */
    buffer placings;      /* of the latest table, newest first */
    size_t placing_count;
    int64_t newest_ns; /* when the last of the packets that it names came */
    int64_t began_ns;  /* when the first packet of their stream did */
    bool names_new_sender;
} esi_table_recovery;

static void flush(rtp_recovery *base)
{
    static const numbering esis = RLC_NUMBERING;

    restart_detector_init(&((esi_table_recovery *)base)->detector, &esis,
                          base->receiver->config.latency_ns);
}

static bool init(rtp_recovery *base)
{
    esi_table_recovery *m = (esi_table_recovery *)base;

    flush(base);
    base->receiver->detector = &m->detector;
    return rlc_sizes_init(&m->sizes, base->receiver);
}

static void release(rtp_recovery *base)
{
    esi_table_recovery *m = (esi_table_recovery *)base;

    rlc_sizes_release(&m->sizes);
    buffer_release(&m->placings);
}

/* If two SSRCs that are sending fit the name, either might be the wrong one. */
static const stream *find_named(const rtp_recovery *m, esi_table_name name)
{
    const stream *found = NULL;

    for (size_t i = 0; i < m->streams->count; i++) {
        const stream *s = rtp_streams_at(m->streams, i);

        if (s->flow != name.flow || esi_table_tag_of(s->ssrc) != name.tag ||
            receiver_is_stale(m->receiver, s->detector.heard_ns))
            continue;
        if (found)
            return NULL;
        found = s;
    }
    return found;
}

static void list_run(esi_table_recovery *m, const esi_table_run *run)
{
    const stream *s = find_named(&m->base, run->newest);

    if (!s)
        return;
    restart_detector_share_doubt(&m->detector, &s->detector);
    m->names_new_sender |= restart_detector_has_started_over(&s->detector, m->detector.heard_ns);
    for (unsigned i = 0; i < run->count; i++) {
        stored_packet *p =
            rtp_packet_store_find(m->base.store, s, (uint16_t)(run->newest.sequence - i));

        if (!p || !rtp_packet_store_may_use(m->base.store, s, p))
            continue;
        m->newest_ns = max64(m->newest_ns, p->time_ns);
        m->began_ns = max64(m->began_ns, s->detector.began_ns);
        if (p->copy.data && buffer_reserve(&m->placings, (m->placing_count + 1) * sizeof(placing)))
            ((placing *)m->placings.data)[m->placing_count++] =
                (placing){ p, run->end_esi - (int64_t)(i + 1) * run->symbols };
    }
}

/* Returns false if the table is malformed. */
static bool list_placings(esi_table_recovery *m, const uint8_t *table, size_t bytes, extent window)
{
    esi_table_reader reader;

    m->placing_count = 0;
    m->names_new_sender = false;
    m->newest_ns = m->began_ns = LONG_AGO_NS;
    esi_table_open(&reader, table, bytes, window);
    for (esi_table_run run; esi_table_read(&reader, &run);)
        list_run(m, &run);
    return !reader.is_malformed;
}

/* An overlap may come of a wrong guess at the size, but two packets at one ESI cannot. */
static bool placings_conflict(esi_table_recovery *m)
{
    for (size_t i = 0; m->detector.is_started && i < m->placing_count; i++) {
        const placing *p = (placing *)m->placings.data + i;
        const mcfec_packet packet = stored_packet_view(p->packet);
        rlc_history *h = rlc_sizes_history_at(&m->sizes, p->esi);

        if (rlc_history_match(h, &packet, rlc_sizes_place(&m->sizes, &packet, p->esi)) ==
            RLC_CONFLICTS)
            return true;
    }
    return false;
}

/* Each keeps the time at which it came, from which deadlines are reckoned. */
static void place_packets(esi_table_recovery *m)
{
    for (size_t i = m->placing_count; i-- > 0;) {
        const placing *p = (placing *)m->placings.data + i;
        const mcfec_packet packet = stored_packet_view(p->packet);
        extent place = rlc_sizes_place(&m->sizes, &packet, p->esi);

        if (!packet.data)
            continue;
        rlc_sizes_fit_source(&m->sizes, &packet, &place);
        rlc_sizes_add_source(&m->sizes, &packet, place);
        m->base.receiver->last_source_first = p->esi;
        rtp_packet_store_drop_copy(m->base.store, p->packet);
    }
}

/* Forgets the symbols that may not go with a repair packet that has this verdict. */
static void prepare(esi_table_recovery *m, verdict v, int64_t esi)
{
    mcfec_receiver *r = m->base.receiver;
    const restart_detector *d = &m->detector;

    if (v >= VERDICT_FIRST) {
        rlc_sizes_reset(&m->sizes, esi);
        m->forgotten_ns = r->now_ns;
        r->faults = 0;
    }
    if (v == VERDICT_RESTART) {
        RECEIVER_LOG(r, "ESI %u: the numbering of repair starts over here", (unsigned)esi);
        m->base.repair_restarts++;
        rtp_recovery_count_restarts(&m->base);
    }
    if (m->forgotten_ns < d->usable_from_ns && !restart_detector_is_in_doubt(d, r->now_ns)) {
        rlc_sizes_forget(&m->sizes, d->usable_from_ns);
        m->forgotten_ns = d->usable_from_ns;
    }
}

static mcfec_status add_repair(rtp_recovery *base, const mcfec_packet *packet)
{
    esi_table_recovery *m = (esi_table_recovery *)base;
    mcfec_receiver *r = base->receiver;
    const size_t table_bytes = packet->bytes ? packet->data[packet->bytes - 1] : 0;

    if (packet->bytes < RLC_HEADER_BYTES + MCFEC_MIN_SYMBOL_BYTES + table_bytes + 1)
        return MCFEC_INVALID;

    const size_t symbol_bytes = packet->bytes - RLC_HEADER_BYTES - table_bytes - 1;
    const uint8_t *symbols = packet->data + RLC_HEADER_BYTES;
    const rlc_equation eq = rlc_read_header(packet->data, restart_detector_near(&m->detector));
    const extent window = { eq.first, rlc_equation_end(&eq) };
    if (!eq.count || !list_placings(m, symbols + symbol_bytes, table_bytes, window)) {
        r->stats.code_mismatches++;
        return MCFEC_INVALID;
    }
    if (receiver_repeats(r, packet))
        return MCFEC_DUPLICATE;

    evidence e = receiver_evidence(r);
    e.conflicts = m->names_new_sender || placings_conflict(m);
    e.may_be_belated &= r->now_ns - m->newest_ns > r->config.latency_ns / 2;
    /* The sender changed when its stream began, and a second path shows that one lag later. */
    e.lag_ns = max64(e.lag_ns - (r->now_ns - m->began_ns), 0);

    const verdict v = restart_detector_judge_repair(&m->detector, window, e, r->now_ns);
    const mcfec_status status = receiver_count_repair(r, v);
    if (v < VERDICT_FITS)
        return status;
    prepare(m, v, window.first);
    place_packets(m);
    return restart_detector_is_in_doubt(&m->detector, r->now_ns)
               ? status
               : rlc_sizes_add_repair(&m->sizes, eq, symbols, symbol_bytes);
}

const rtp_recovery_ops esi_table_recovery_ops = {
    .instance_bytes = sizeof(esi_table_recovery),
    .init = init,
    .release = release,
    .flush = flush,
    .add_repair = add_repair,
};
