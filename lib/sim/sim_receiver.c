/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/sim_receiver.h"

void sim_receiver_open(sim_receiver *l, const mcfec_channel_config *channel,
                       const mcfec_sender_config *tx, bool decodes)
{
    mcfec_receiver_config rx;

    mcfec_receiver_config_init(&rx, tx->scheme);
    rx.symbol_bytes = tx->symbol_bytes;
    rx.latency_ns = tx->latency_ns;
    rx.passes_doubtful = true;
    *l = (sim_receiver){ .channel = mcfec_channel_new(channel),
                         .ideal.budget_ns = tx->latency_ns,
                         .real = decodes ? mcfec_receiver_new(&rx) : NULL };
    if (!l->channel || (decodes && !l->real))
        l->fault = "the channel or the codec could not be set up";
}

void sim_receiver_close(sim_receiver *l)
{
    mcfec_channel_free(l->channel);
    mcfec_receiver_free(l->real);
    ideal_release(&l->ideal);
}

static void play(const sim_receiver *l, int64_t number)
{
    uint8_t header[STREAM_MIN_BYTES];

    if (!l->reporter)
        return;
    sim_sender_write_header(header, number);
    mcfec_reporter_note_played(l->reporter, header, sizeof(header));
}

static void collect(sim_receiver *l, const sim_sender *a, int64_t now_ns)
{
    for (mcfec_packet p; mcfec_receiver_pull(l->real, now_ns, &p);) {
        if (!p.recovered)
            continue;

        const int64_t number = sim_sender_identify(a, p.data, p.bytes);
        if (number < 0) {
            l->fault = "a recovered packet differs from the one sent";
        } else if (now_ns - stream_at(a->stream, number).time_ns < l->ideal.budget_ns) {
            l->real_lost--;
            play(l, number);
        }
    }
}

static void take_repair(sim_receiver *l, const air_packet *repair, int64_t now_ns)
{
    ideal_add_repair(&l->ideal, repair);
    for (int64_t number; (number = ideal_pull(&l->ideal, now_ns)) >= 0; l->ideal_lost--)
        if (!l->real)
            play(l, number);
    if (l->real)
        mcfec_receiver_push_repair(l->real, repair->data, repair->bytes, now_ns);
}

static void take_source(sim_receiver *l, const air_packet *source, int64_t now_ns)
{
    const bool is_late = now_ns - source->time_ns >= l->ideal.budget_ns;

    l->ideal_lost += is_late;
    l->real_lost += is_late;
    if (l->reporter)
        mcfec_reporter_note_arrival(l->reporter, source->data, source->bytes);
    if (!is_late)
        play(l, source->number);
    if (l->real)
        mcfec_receiver_push_source(l->real, 0, source->data, source->bytes, now_ns, NULL);
}

void sim_receiver_hear(sim_receiver *l, const sim_sender *a, const air_packet *packet)
{
    int64_t now_ns;

    if (l->fault)
        return;
    if (mcfec_channel_send(l->channel, packet->bytes, packet->time_ns, &now_ns) == MCFEC_PASSED) {
        (packet->number < 0 ? take_repair : take_source)(l, packet, now_ns);
        if (l->real)
            collect(l, a, now_ns);
    } else if (packet->number >= 0) {
        l->lost_before++;
        l->ideal_lost++;
        l->real_lost++;
        if (!ideal_lose_source(&l->ideal, packet))
            l->fault = "out of memory";
    }
}
