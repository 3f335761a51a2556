/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/stream.h"

#include "frame/wire/inband.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct place_name {
    char text[48];
} place_name;

static place_name name_of(const stream *s, int64_t place)
{
    const numbering *n = s->detector.numbering;
    const uint32_t number = (uint32_t)((place & ((n->unit << n->bits) - 1)) / n->unit);
    place_name name;

    if (!receiver_has_trailers(s->receiver))
        snprintf(name.text, sizeof(name), "SSRC %08" PRIx32 " packet %" PRIu32, s->ssrc, number);
    else if (n->unit == 1)
        snprintf(name.text, sizeof(name), "ESI %" PRIu32, number);
    else
        snprintf(name.text, sizeof(name), "block %" PRIu32 " ESI %" PRId64, number,
                 place & (n->unit - 1));
    return name;
}

void stream_init(stream *s, mcfec_receiver *receiver, const numbering *n, delivery *queue)
{
    *s = (stream){ .receiver = receiver, .queue = queue };
    restart_detector_init(&s->detector, n, receiver->config.latency_ns);
    loss_log_init(&s->losses, n->unit, receiver->config.latency_ns);
}

void stream_follow_budget(stream *s)
{
    s->detector.budget_ns = s->losses.budget_ns = s->receiver->config.latency_ns;
    delivery_set_hold(s->queue, s->receiver->config.latency_ns);
}

void stream_release(stream *s)
{
    loss_log_release(&s->losses);
}

void stream_flush(stream *s)
{
    stream_count_losses(s, MCFEC_NEVER);
    delivery_restart(s->queue, 0);
    restart_detector_init(&s->detector, s->detector.numbering, s->detector.budget_ns);
}

static const char *why_lost(const stream *s, int64_t now_ns)
{
    const mcfec_receiver *r = s->receiver;

    if (!r->stats.repair || receiver_is_stale(r, r->repair_ns))
        return "no repair is coming";
    if (restart_detector_is_in_doubt(&s->detector, now_ns - r->config.latency_ns / 2))
        return "repair is not used, since packets of two senders may be mixed";
    return receiver_trusts_repair(r)
               ? "too little repair came within the budget"
               : "repair does not add up, so the sender may have another code";
}

void stream_count_losses(stream *s, int64_t now_ns)
{
    mcfec_receiver *r = s->receiver;

    for (loss lost; s->losses.count && loss_log_take(&s->losses, now_ns, &lost);) {
        r->stats.lost += lost.packets;
        if (lost.packets)
            RECEIVER_LOG(r, "%s: gave up from here until %s: %s", name_of(s, lost.place.first).text,
                         name_of(s, lost.place.end).text, why_lost(s, r->now_ns));
    }
}

/* Whether the stream is only now coming up to a packet that it already distrusts. */
static bool is_written_off(const stream *s, extent place, int64_t time_ns)
{
    const restart_detector *d = &s->detector;

    return place.first > d->last.first && time_ns < d->usable_from_ns &&
           !restart_detector_is_in_doubt(d, s->receiver->now_ns);
}

static arrival look_up(const stream *s, const mcfec_packet *packet, extent place)
{
    const mcfec_receiver *r = s->receiver;
    const fingerprints *f = &r->delivered;
    arrival a = { packet, place, print_of_source(packet), .evidence = receiver_evidence(r) };

    for (a.index = fingerprints_latest(f, stream_number(s, place.first)); a.index != NO_FINGERPRINT;
         a.index = fingerprints_previous(f, a.index)) {
        const fingerprint *known = fingerprint_at(f, a.index);
        const int64_t time_ns = fingerprint_time_ns(f, known);

        a.is_duplicate =
            known->print == (known->is_recovered ? print_of_recovered(packet) : a.print);
        if (a.is_duplicate)
            break;
        a.evidence.was_ever_taken = true;
        if (known->is_belated || time_ns + MCFEC_MS <= s->detector.began_ns)
            continue;
        a.evidence.is_taken = true;
        if (!receiver_is_stale(r, time_ns) && !is_written_off(s, place, time_ns))
            *(known->is_recovered ? &a.corrects : &a.evidence.conflicts) = true;
    }
    return a;
}

static bool is_overtaken(const mcfec_receiver *r, const fingerprint *known)
{
    return known->is_recovered && !receiver_is_stale(r, fingerprint_time_ns(&r->delivered, known));
}

arrival stream_identify(stream *s, const mcfec_packet *packet, extent place)
{
    mcfec_receiver *r = s->receiver;
    const arrival a = look_up(s, packet, place);

    if (!a.is_duplicate)
        return a;

    const fingerprint *known = fingerprint_at(&r->delivered, a.index);
    const int64_t age_ns = r->now_ns - fingerprint_time_ns(&r->delivered, known);
    if (is_overtaken(r, known) ||
        !late_duplicates_add(&r->duplicates, a.index, age_ns, known->opens_numbering, r->now_ns))
        return a;
    RECEIVER_LOG(r, "%s: the sender has started over with the same packets",
                 name_of(s, place.first).text);
    receiver_forget_packets(r);
    return look_up(s, packet, place);
}

/* Repair can use the first arrival of a packet that it had rebuilt, like any other. */
static bool judge_duplicate(stream *s, arrival *a)
{
    mcfec_receiver *r = s->receiver;
    fingerprint *known = fingerprint_at(&r->delivered, a->index);
    const bool fits = restart_detector_add_duplicate(&s->detector, a->place,
                                                     fingerprint_time_ns(&r->delivered, known),
                                                     known->is_stray, r->now_ns);

    if (!is_overtaken(r, known))
        return false;
    known->is_recovered = false;
    known->print = a->print;
    late_duplicates_add_new(&r->duplicates, r->now_ns);
    r->stats.overtaken++;
    r->stats.repaired--;
    a->evidence.conflicts = false;
    return fits;
}

void stream_judge(stream *s, arrival *a)
{
    mcfec_receiver *r = s->receiver;

    a->verdict = VERDICT_LATE;
    if (a->is_duplicate && !judge_duplicate(s, a))
        return;
    a->verdict = restart_detector_judge_source(&s->detector, a->place, a->evidence, r->now_ns);
    if (a->verdict >= VERDICT_FITS || a->place.first > s->detector.end)
        late_duplicates_add_new(&r->duplicates, r->now_ns);
    stream_follow(s, a->verdict);
}

/* Numbering by trailers begins at 0, so an order waits for a new sender's first packets. They may
 * be in a slower flow, or yet to be recovered. In band, repair shows whether any are missing. */
static void restart_order(stream *s, verdict v, int64_t place)
{
    const restart_detector *d = &s->detector;

    if (s->receiver->config.framing == MCFEC_FRAMING_INBAND && v == VERDICT_FIRST) {
        delivery_restart(s->queue, DELIVERY_START_UNKNOWN);
    } else if (!receiver_has_trailers(s->receiver) || v == VERDICT_AFTER_GAP ||
               v == VERDICT_REWIND) {
        delivery_restart(s->queue, place);
    } else if (v == VERDICT_RESTART) {
        delivery_restart(s->queue, place - numbering_wrap(d->numbering, place));
        /* That has been delivered already. */
        if (place == d->stray.end)
            delivery_skip(s->queue, (extent){ d->stray.first, place });
    }
}

void stream_follow(stream *s, verdict v)
{
    static const char *const words[] = {
        [VERDICT_AFTER_GAP] = "the stream goes on here after a long gap",
        [VERDICT_REWIND] = "the stream goes on here, so a number further ahead was false",
        [VERDICT_RESTART] = "the sender restarts here",
    };
    const int64_t place = s->detector.resumes_at;

    if (v <= VERDICT_FITS)
        return;
    if (v == VERDICT_RESTART || v == VERDICT_AFTER_GAP)
        stream_count_losses(s, MCFEC_NEVER);
    if (v != VERDICT_AFTER_GAP)
        loss_log_rewind(&s->losses, place);
    restart_order(s, v, place);
    if (v != VERDICT_FIRST)
        RECEIVER_LOG(s->receiver, "%s: %s", name_of(s, place).text, words[v]);
}

static mcfec_packet unwrapped(const mcfec_receiver *r, const mcfec_packet *packet)
{
    mcfec_packet body;

    return r->config.framing == MCFEC_FRAMING_INBAND && inband_open(packet, &body) == INBAND_WRAPPED
               ? body
               : *packet;
}

static mcfec_status enqueue(stream *s, arrival *a, bool is_in_order)
{
    mcfec_receiver *r = s->receiver;
    const bool is_dropped = a->verdict == VERDICT_LATE && r->config.ordered;
    const mcfec_packet packet = unwrapped(r, a->packet);
    mcfec_status status = is_in_order ? delivery_add(s->queue, &packet, a->place) : MCFEC_LATE;

    /* A packet that corrects or conflicts may find that its turn went to a wrong one. */
    if (status == MCFEC_LATE && !is_dropped &&
        (!is_in_order || a->corrects || a->evidence.conflicts))
        status = delivery_add_stray(s->queue, &packet);
    /* One that has come after its turn is still known, to repair and when it comes again. */
    if (status != MCFEC_OK && (status != MCFEC_LATE || a->packet->recovered))
        return status;
    if (status == MCFEC_OK &&
        (is_in_order || (a->verdict == VERDICT_LATE && a->place.end <= s->losses.end.place)))
        loss_log_fill(&s->losses, a->place, a->packet->bytes, r->now_ns);
    a->index = fingerprints_add(
        &r->delivered,
        (fingerprint){ stream_number(s, a->place.first),
                       a->packet->recovered ? print_of_recovered(a->packet) : a->print,
                       .is_stray = a->verdict == VERDICT_STRAY && !a->packet->recovered,
                       .is_belated = a->verdict == VERDICT_LATE,
                       .is_recovered = a->packet->recovered,
                       .opens_numbering =
                           restart_detector_is_opening(&s->detector, a->place.first, r->now_ns) });
    return status;
}

mcfec_status stream_deliver(stream *s, arrival *a)
{
    if (a->is_duplicate)
        return MCFEC_DUPLICATE;
    if (a->verdict == VERDICT_STRAY)
        RECEIVER_LOG(s->receiver, "%s: passed on, though it does not fit the stream",
                     name_of(s, a->place.first).text);
    return enqueue(s, a, a->verdict >= VERDICT_FITS);
}

static bool is_too_late(const mcfec_receiver *r, const mcfec_packet *rebuilt)
{
    const int64_t doubt_ns = r->config.passes_doubtful ? r->config.latency_ns / 2 : 0;

    return r->now_ns - rebuilt->time_ns > r->config.latency_ns + doubt_ns;
}

void stream_recover(stream *s, const mcfec_packet *packet, extent place)
{
    mcfec_receiver *r = s->receiver;
    arrival a = look_up(s, packet, place);
    const bool is_in_order = restart_detector_is_near(&s->detector, place.first) &&
                             !restart_detector_is_in_doubt(&s->detector, r->now_ns);
    mcfec_status status;

    /* One that has been delivered was only thought to be missing. */
    if (a.is_duplicate)
        return;
    a.corrects = a.evidence.conflicts = false;
    if (!receiver_trusts_repair(r))
        status = MCFEC_INVALID;
    else if (is_too_late(r, packet))
        status = MCFEC_LATE;
    else
        status = enqueue(s, &a, is_in_order);
    if (status == MCFEC_OK && is_in_order && !receiver_has_trailers(r))
        restart_detector_add_recovered(&s->detector, place);
    receiver_count_drop(r, status);
    r->stats.recovered += status == MCFEC_OK;
    r->stats.repaired += status == MCFEC_OK;
    RECEIVER_LOG(r, "%s: %s %zu bytes of flow %u, at most %d ms after they were due",
                 name_of(s, place.first).text,
                 status == MCFEC_OK        ? "recovered"
                 : status == MCFEC_LATE    ? "solved too late, and dropped,"
                 : status == MCFEC_INVALID ? "dropped, since repair has not been adding up,"
                                           : "dropped",
                 packet->bytes, packet->flow, (int)((r->now_ns - packet->time_ns) / MCFEC_MS));
}
