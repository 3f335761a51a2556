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

/* A repair packet, in its parts. */
typedef struct repair_parts {
    inband_repair id; /* but for its equation, all zero unless it is in band */
    const uint8_t *symbols;
    size_t bytes, table_bytes; /* the table follows the symbols */
} repair_parts;

typedef struct esi_table_recovery {
    rtp_recovery base;
    restart_detector detector; /* of the ESIs */
    rlc_sizes sizes;
    int64_t forgotten_ns; /* there are no symbols from before this */
    buffer placings;      /* of the latest table, newest first */
    size_t placing_count;
    int64_t newest_ns; /* when the last of the packets that it names came */
    int64_t began_ns;  /* when the first packet of their stream did */
    bool names_new_sender, skips_placed;
    /* In band: the sender that is followed, when it was last heard, and what it then said */
    uint32_t repair_ssrc;
    int64_t repair_ssrc_ns, told_budget_ns;
} esi_table_recovery;

static void flush(rtp_recovery *base)
{
    static const numbering esis = RLC_NUMBERING;

    restart_detector_init(&((esi_table_recovery *)base)->detector, &esis,
                          base->receiver->config.latency_ns);
    ((esi_table_recovery *)base)->repair_ssrc_ns = LONG_AGO_NS;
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

static bool is_inband(const esi_table_recovery *m)
{
    return m->base.receiver->config.framing == MCFEC_FRAMING_INBAND;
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

/* Each packet is named several times. In band the repair's SSRC shows a new sender, so there is no
 * need to compare the packets again. */
static bool is_placed(esi_table_recovery *m, int64_t esi)
{
    const rlc_decoder *dec = &rlc_sizes_history_at(&m->sizes, esi)->decoder;

    return m->skips_placed && esi >= rlc_decoder_begin(dec) && esi < dec->end &&
           rlc_decoder_state(dec, esi) == RLC_RECEIVED;
}

static void list_run(esi_table_recovery *m, const esi_table_run *run)
{
    const stream *s = find_named(&m->base, run->newest);

    if (!s)
        return;
    restart_detector_share_doubt(&m->detector, &s->detector);
    m->names_new_sender |= restart_detector_has_started_over(&s->detector, m->detector.heard_ns);
    for (unsigned i = 0; i < run->count; i++) {
        const int64_t esi = run->end_esi - (int64_t)(i + 1) * run->symbols;

        if (i && is_placed(m, esi))
            continue;

        stored_packet *p =
            rtp_packet_store_find(m->base.store, s, (uint16_t)(run->newest.sequence - i));

        if (!p || !rtp_packet_store_may_use(m->base.store, s, p))
            continue;
        m->newest_ns = max64(m->newest_ns, p->time_ns);
        m->began_ns = max64(m->began_ns, s->detector.began_ns);
        if (p->copy.data && buffer_reserve(&m->placings, (m->placing_count + 1) * sizeof(placing)))
            ((placing *)m->placings.data)[m->placing_count++] = (placing){ p, esi };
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
        if (!is_inband(m))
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

static bool split(const esi_table_recovery *m, const mcfec_packet *packet, repair_parts *parts)
{
    const int64_t near = restart_detector_near(&m->detector);
    mcfec_packet rest = *packet;

    *parts = (repair_parts){ 0 };
    if (is_inband(m)) {
        if (inband_open(packet, &rest) != INBAND_REPAIR ||
            !inband_read_repair(&rest, near, &parts->id))
            return false;
    } else {
        if (rest.bytes < RLC_HEADER_BYTES)
            return false;
        parts->id.eq = rlc_read_header(rest.data, near);
        rest.data += RLC_HEADER_BYTES;
        rest.bytes -= RLC_HEADER_BYTES;
    }
    parts->table_bytes = rest.bytes ? rest.data[rest.bytes - 1] : 0;
    if (rest.bytes < MCFEC_MIN_SYMBOL_BYTES + parts->table_bytes + 1)
        return false;
    parts->symbols = rest.data;
    parts->bytes = rest.bytes - parts->table_bytes - 1;
    return !is_inband(m) || parts->bytes % parts->id.symbol_bytes == 0;
}

/* Of two in-band senders, the first is followed until it falls silent. Returns false for the other.
 */
static bool follow_sender(esi_table_recovery *m, uint32_t ssrc)
{
    const mcfec_receiver *r = m->base.receiver;

    if (ssrc != m->repair_ssrc && r->now_ns - m->repair_ssrc_ns <= r->config.latency_ns / 8)
        return false;
    m->names_new_sender |= ssrc != m->repair_ssrc;
    m->repair_ssrc = ssrc;
    m->repair_ssrc_ns = r->now_ns;
    return true;
}

/* One packet alone may be damaged. */
static void follow_budget(esi_table_recovery *m, int64_t budget_ns)
{
    mcfec_receiver *r = m->base.receiver;
    const bool is_confirmed = budget_ns == m->told_budget_ns;

    m->told_budget_ns = budget_ns;
    if (!is_confirmed || budget_ns == r->config.latency_ns)
        return;
    RECEIVER_LOG(r, "the sender's budget is %d ms", (int)(budget_ns / MCFEC_MS));
    receiver_set_budget(r, budget_ns);
    m->detector.budget_ns = budget_ns;
    for (size_t i = 0; i < m->base.streams->count; i++)
        stream_follow_budget(rtp_streams_at(m->base.streams, i));
}

/* With nothing missing in a window, no packet is to come before a new stream's first. */
static void settle_starts(esi_table_recovery *m, extent window)
{
    const rlc_decoder *dec = &rlc_sizes_history_at(&m->sizes, window.first)->decoder;

    for (size_t i = 0; i < m->base.streams->count; i++) {
        const stream *s = rtp_streams_at(m->base.streams, i);

        if (s->queue->expected == DELIVERY_START_UNKNOWN && s->detector.began_ns <= m->newest_ns &&
            window.first >= rlc_decoder_begin(dec) && window.end <= dec->end &&
            rlc_decoder_find(dec, RLC_MISSING, window.first, window.end) == window.end)
            delivery_settle_start(s->queue);
    }
}

static mcfec_status use_repair(esi_table_recovery *m, const repair_parts *parts, extent window)
{
    mcfec_receiver *r = m->base.receiver;

    if (is_inband(m)) {
        follow_budget(m, parts->id.latency_ns);
        if (!rlc_sizes_tell(&m->sizes, window, parts->id.symbol_bytes)) {
            receiver_size_mismatch(r);
            return MCFEC_INVALID;
        }
    }
    place_packets(m);
    if (restart_detector_is_in_doubt(&m->detector, r->now_ns))
        return MCFEC_OK;
    return rlc_sizes_add_repair(&m->sizes, parts->id.eq, parts->symbols, parts->bytes);
}

static mcfec_status add_repair(rtp_recovery *base, const mcfec_packet *packet)
{
    esi_table_recovery *m = (esi_table_recovery *)base;
    mcfec_receiver *r = base->receiver;
    repair_parts parts;

    if (!split(m, packet, &parts))
        return MCFEC_INVALID;

    m->skips_placed = is_inband(m) && rtp_ssrc(packet->data) == m->repair_ssrc;

    const extent window = { parts.id.eq.first, rlc_equation_end(&parts.id.eq) };
    if (!parts.id.eq.count ||
        !list_placings(m, parts.symbols + parts.bytes, parts.table_bytes, window)) {
        r->stats.code_mismatches++;
        return MCFEC_INVALID;
    }
    if (receiver_repeats(r, packet))
        return MCFEC_DUPLICATE;
    if (is_inband(m) && !follow_sender(m, rtp_ssrc(packet->data)))
        return MCFEC_OK;

    evidence e = receiver_evidence(r);
    e.conflicts = m->names_new_sender || placings_conflict(m);
    e.may_be_belated &= r->now_ns - m->newest_ns > r->config.latency_ns / 2;
    /* The sender changed when its stream began, and a second path shows that one lag later. */
    e.lag_ns = max64(e.lag_ns - (r->now_ns - m->began_ns), 0);

    const verdict v = restart_detector_judge_repair(&m->detector, window, e, r->now_ns);
    mcfec_status status = receiver_count_repair(r, v);
    if (v < VERDICT_FITS)
        return status;
    prepare(m, v, window.first);
    status = use_repair(m, &parts, window);
    if (is_inband(m))
        settle_starts(m, window);
    return status;
}

const rtp_recovery_ops esi_table_recovery_ops = {
    .instance_bytes = sizeof(esi_table_recovery),
    .init = init,
    .release = release,
    .flush = flush,
    .add_repair = add_repair,
};
