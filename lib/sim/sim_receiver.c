/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/sim_receiver.h"

#include "sim/sim_decoder.h"

void sim_receiver_open(sim_receiver *l, const mcfec_channel_config *channel,
                       const mcfec_sender_config *tx, bool decodes)
{
    mcfec_receiver_config rx = sim_decoder_config(tx);

    rx.passes_doubtful = true;
    *l = (sim_receiver){ .channel = mcfec_channel_new(channel),
                         .ideal.budget_ns = sim_recovery_ns(tx),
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

static void note_decoded(void *data, int64_t number, bool is_recovered, int64_t now_ns)
{
    sim_receiver *l = data;

    if (is_recovered && now_ns - stream_at(l->stream, number).time_ns < l->ideal.budget_ns) {
        l->real_lost--;
        playout_log_recovery(l->real_log, number, now_ns);
        play(l, number);
    }
}

static void take_repair(sim_receiver *l, const air_packet *repair, int64_t now_ns)
{
    ideal_add_repair(&l->ideal, repair);
    for (int64_t number; (number = ideal_pull(&l->ideal, now_ns)) >= 0; l->ideal_lost--) {
        playout_log_recovery(l->ideal_log, number, now_ns);
        if (!l->real)
            play(l, number);
    }
}

static void take_source(sim_receiver *l, const air_packet *source, int64_t now_ns)
{
    const bool is_late = now_ns - source->time_ns >= l->ideal.budget_ns;

    l->ideal_lost += is_late;
    l->real_lost += is_late;
    playout_log_arrival(l->ideal_log, source->number, now_ns);
    playout_log_arrival(l->real_log, source->number, now_ns);
    if (l->reporter)
        mcfec_reporter_note_arrival(l->reporter, source->data, source->bytes);
    if (!is_late)
        play(l, source->number);
}

void sim_receiver_hear(sim_receiver *l, const sim_sender *a, const air_packet *packet)
{
    int64_t now_ns;

    if (l->fault)
        return;
    if (mcfec_channel_send(l->channel, packet->bytes, packet->time_ns, &now_ns) == MCFEC_PASSED) {
        (packet->number < 0 ? take_repair : take_source)(l, packet, now_ns);
        l->stream = a->stream;
        if (l->real && !sim_decode(l->real, a, packet, now_ns, note_decoded, l))
            l->fault = SIM_WRONG_PACKET;
    } else if (packet->number >= 0) {
        l->lost_before++;
        l->ideal_lost++;
        l->real_lost++;
        if (!ideal_lose_source(&l->ideal, packet))
            l->fault = "out of memory";
    }
}
