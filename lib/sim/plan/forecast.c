/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/forecast.h"

#include "sim/plan/ideal_receiver.h"
#include "sim/playout_model.h"

#include <stdlib.h>

#define FULL_SHARE 0.98

enum {
    SLOTS_PER_SECOND = 250, /* past that, a set of fades is made shorter */
    BUDGETS_PER_PASS = 20,
    /* So that a pass neither begins with no repair under way, nor ends with repair to spare */
    LEAD_BUDGETS = 2,
    ENOUGH_LOSSES = 50000,
};

typedef struct transmission {
    air_packet packet;
    int64_t arrival_ns; /* or MCFEC_NEVER if it overflows */
    int32_t first_slot, last_slot;
} transmission;

typedef struct pass {
    buffer transmissions;
    size_t count;
    int64_t lead, sources; /* packets before and after, and those that count */
    int64_t slots, used_slots;
    double media_bytes, air_bytes; /* while those are sent */
    playout_packet *log;           /* of each source packet, if frames are counted */
    const mcfec_sender_config *config;
} pass;

bool fade_set_make(fade_set *w, const mcfec_channel_config *channel, int64_t duration_ns)
{
    mcfec_channel_config one_each = *channel;
    const double pdu_bit_ns = 8.0 * channel->pdu_bytes * SECOND_NS;

    /* A PDU of as many bytes as this bit rate sends in one period. */
    if (channel->msp_ns) {
        one_each.pdu_bytes = MCFEC_IP_UDP_BYTES * (unsigned)(channel->msp_ns / MCFEC_MS);
        one_each.bitrate = MCFEC_IP_UDP_BYTES * 8000;
    }
    w->channel = *channel;
    w->slot_ns = channel->msp_ns ? (double)channel->msp_ns : pdu_bit_ns / (double)channel->bitrate;
    return recording_make(&w->slots, &one_each,
                          (int64_t)fmin((double)duration_ns / w->slot_ns,
                                        (double)duration_ns / SECOND_NS * SLOTS_PER_SECOND));
}

void fade_set_release(fade_set *w)
{
    free(w->slots.lost);
}

/* Half a byte's time keeps rounding from reaching into a neighbour. */
static transmission transmit(const fade_set *w, mcfec_channel *clear, const air_packet *packet)
{
    const double byte_ns = w->channel.bitrate ? 8.0 * SECOND_NS / (double)w->channel.bitrate : 0;
    transmission f = { .packet = *packet };

    if (mcfec_channel_send(clear, packet->bytes, packet->time_ns, &f.arrival_ns) != MCFEC_PASSED)
        return (transmission){ .packet = *packet, .arrival_ns = MCFEC_NEVER };

    const double last_ns = (double)f.arrival_ns - byte_ns / 2;
    f.first_slot =
        (int32_t)((last_ns - (packet->bytes + MCFEC_IP_UDP_BYTES - 1) * byte_ns) / w->slot_ns);
    f.last_slot = (int32_t)(last_ns / w->slot_ns);
    return f;
}

static bool is_counted(const pass *p, int64_t number)
{
    return number >= p->lead && number < p->lead + p->sources;
}

/* Returns false if memory is short. */
static bool add_transmission(pass *p, const sim_sender *a, transmission f)
{
    if (!buffer_reserve(&p->transmissions, (p->count + 1) * sizeof(f)))
        return false;
    ((transmission *)p->transmissions.data)[p->count++] = f;
    if (is_counted(p, a->next - 1)) {
        p->air_bytes += f.packet.bytes + MCFEC_IP_UDP_BYTES;
        if (f.packet.number >= 0)
            p->media_bytes +=
                (double)stream_at(a->stream, f.packet.number).bytes + MCFEC_IP_UDP_BYTES;
    }
    p->used_slots += max64(f.last_slot + 1 - max64(f.first_slot, p->slots), 0);
    p->slots = max64(p->slots, f.last_slot + 1);
    return true;
}

static const char *record(pass *p, sim_sender *a, const fade_set *w)
{
    mcfec_channel_config config = w->channel;

    config.markov = *mcfec_markov_preset("none");
    config.trace = NULL;
    config.journey = NULL;
    config.journey_legs = 0;

    mcfec_channel *clear = mcfec_channel_new(&config);
    bool has_room = clear != NULL;
    for (air_packet packet; has_room && sim_sender_next(a, &packet);)
        has_room = add_transmission(p, a, transmit(w, clear, &packet));
    mcfec_channel_free(clear);
    if (!has_room)
        return "out of memory";
    return p->slots <= w->slots.pdus
               ? NULL
               : "the stream has too few packets for its length, or for the budget";
}

static bool arrives(const transmission *f, const uint8_t *lost)
{
    bool is_lost = f->arrival_ns == MCFEC_NEVER;

    for (int32_t slot = f->first_slot; slot <= f->last_slot; slot++)
        is_lost |= lost[slot];
    return !is_lost;
}

/* Returns how many packets stay lost. */
static int64_t play(const pass *p, ideal_receiver *r, const uint8_t *lost)
{
    const transmission *transmissions = (const transmission *)p->transmissions.data;
    int64_t count = 0;

    ideal_reset(r);
    for (const transmission *f = transmissions; f < transmissions + p->count; f++) {
        if (f->packet.number < 0) {
            if (!ideal_wants_repair(r) || !arrives(f, lost))
                continue;
            ideal_add_repair(r, &f->packet);
            for (int64_t number; (number = ideal_pull(r, f->arrival_ns)) >= 0;) {
                count -= is_counted(p, number);
                playout_log_recovery(p->log, number, f->arrival_ns);
            }
        } else if (!arrives(f, lost)) {
            playout_log_arrival(p->log, f->packet.number, MCFEC_NEVER);
            ideal_lose_source(r, &f->packet);
            count += is_counted(p, f->packet.number);
        } else {
            playout_log_arrival(p->log, f->packet.number, f->arrival_ns);
            count += f->arrival_ns - f->packet.time_ns >= r->budget_ns &&
                     is_counted(p, f->packet.number);
        }
    }
    return count;
}

/* Counts packets, or with a log frames. */
static void play_and_count(const pass *p, ideal_receiver *r, const uint8_t *lost, loss_counter *t,
                           int64_t batch)
{
    const int64_t logged = p->sources + 2 * p->lead;
    frame_counts counts = { p->sources, play(p, r, lost) };

    if (p->log) {
        playout_model_run(p->log, logged, p->config->latency_ns, r->budget_ns);
        counts = playout_model_count(p->log, logged, p->lead, p->lead + p->sources);
    }
    loss_counter_lose(t, batch, (double)counts.bad);
    t->sent += (double)counts.all;
}

static loss_rate replay(const pass *p, const fade_set *w, int64_t packets)
{
    const int64_t room = w->slots.pdus - p->slots;
    const int64_t rounds =
        max64(min64(packets / p->sources, room / p->slots) / LOSS_COUNTER_BATCHES, 1);
    const int64_t step = min64(room / (rounds * LOSS_COUNTER_BATCHES), p->slots);
    ideal_receiver r = { .budget_ns = sim_recovery_ns(p->config) };
    loss_counter t = { .duration = LOSS_COUNTER_BATCHES };

    for (int64_t round = 0; round < rounds && t.lost < ENOUGH_LOSSES; round++)
        for (int64_t batch = 0; batch < LOSS_COUNTER_BATCHES; batch++)
            play_and_count(p, &r, w->slots.lost + (batch * rounds + round) * step, &t, batch);
    ideal_release(&r);
    return loss_counter_rate(&t);
}

forecast forecast_make(const stream *s, const mcfec_sender_config *config, const fade_set *w,
                       int64_t packets, bool counts_frames)
{
    const int64_t budget_ns = sim_recovery_ns(config);
    const int64_t loops = (BUDGETS_PER_PASS * budget_ns - 1) / s->loop_ns + 1;
    mcfec_sender_config cheap = *config;
    pass p = { .sources = loops * s->count, .config = config };
    sim_sender a;

    /* What is in a repair symbol has no bearing on when it is sent. */
    cheap.auto_density = false;
    cheap.density = 0;
    while (stream_at(s, p.lead).time_ns < LEAD_BUDGETS * budget_ns)
        p.lead++;
    sim_sender_open(&a, s, &cheap, p.sources + 2 * p.lead);

    forecast f = { .fault = a.sender ? record(&p, &a, w) : mcfec_sender_config_check(config) };
    if (counts_frames)
        p.log = playout_log_new(s, a.count);
    if (!f.fault && p.count && (p.log || !counts_frames)) {
        f.loss = packets ? replay(&p, w, packets) : f.loss;
        f.overhead = p.air_bytes / p.media_bytes - 1;
        f.air_bitrate = stream_bitrate(s) * (1 + f.overhead);
        f.overfills = w->channel.bitrate &&
                      (f.air_bitrate > (double)w->channel.bitrate ||
                       (!w->channel.msp_ns && (double)p.used_slots > FULL_SHARE * (double)p.slots));
    } else if (!f.fault) {
        f.fault = "out of memory";
    }
    sim_sender_close(&a);
    buffer_release(&p.transmissions);
    free(p.log);
    return f;
}
