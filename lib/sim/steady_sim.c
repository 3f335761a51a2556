/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/steady_sim.h"

#include "sim/sim_decoder.h"
#include "util/util.h"

typedef struct rig {
    stream_packet packet;
    stream stream; /* that one packet, over and over */
    sim_sender sender;
    mcfec_receiver *receiver;
    int64_t oldest; /* packets numbered before this are too late */
    loss_counter loss_counter;
    const char *fault;
} rig;

static void rig_open(rig *r, const mcfec_sender_config *tx, const mcfec_receiver_config *rx,
                     size_t payload_bytes, int64_t interval_ns, int64_t packets)
{
    *r = (rig){ .packet.bytes = payload_bytes,
                .stream = { .packets = &r->packet, .count = 1, .loop_ns = interval_ns },
                .receiver = mcfec_receiver_new(rx),
                .loss_counter.duration = max64(packets, 1) };
    sim_sender_open(&r->sender, &r->stream, tx, packets);
    if (!r->sender.sender || !r->receiver || payload_bytes < STREAM_MIN_BYTES ||
        payload_bytes > STREAM_MAX_BYTES)
        r->fault = "the codec could not be set up";
}

static steady_sim_result rig_close(rig *r)
{
    sim_sender_close(&r->sender);
    mcfec_receiver_free(r->receiver);
    return (steady_sim_result){ r->fault, loss_counter_rate(&r->loss_counter) };
}

static void note_decoded(void *data, int64_t number, bool is_recovered, int64_t now_ns)
{
    rig *r = data;

    (void)now_ns;
    if (is_recovered && number >= r->oldest)
        loss_counter_lose(&r->loss_counter, number, -1);
}

/* A source packet counts as lost until it is recovered in time. */
static void carry(rig *r, const air_packet *packet, bool is_lost, int64_t now_ns)
{
    r->loss_counter.sent += packet->number >= 0;
    if (is_lost && packet->number >= 0)
        loss_counter_lose(&r->loss_counter, packet->number, 1);
    if (!is_lost && !sim_decode(r->receiver, &r->sender, packet, now_ns, note_decoded, r))
        r->fault = SIM_WRONG_PACKET;
}

/* The sender always has repair ready, and it is pulled only for the slots that are free. The
 * receiver is given time to spare, since here the true deadlines are known. */
static void open_slotted(rig *r, const slotted_link *link, mcfec_sender_config *tx, unsigned system)
{
    const size_t adui_bytes = (size_t)link->symbols * link->symbol_bytes;

    tx->symbol_bytes = link->symbol_bytes;
    tx->mtu_bytes = 8 + adui_bytes;

    mcfec_receiver_config rx = sim_decoder_config(tx);
    rx.latency_ns = 2 * link->budget_slots * link->slot_ns;
    rx.system_symbols = system;
    rig_open(r, tx, &rx, adui_bytes - 3, link->slot_ns,
             recording_slots(link->recording, link->packet_bytes));
}

static bool slot_is_lost(const slotted_link *link, int64_t slot)
{
    return recording_loses_slot(link->recording, slot, link->packet_bytes);
}

static void play_slot(rig *r, const slotted_link *link, int64_t slot, bool is_source)
{
    const int64_t now_ns = slot * link->slot_ns;
    air_packet packet;

    r->oldest = slot - link->budget_slots;
    if (is_source)
        packet = sim_sender_send_source(&r->sender, slot);
    if (is_source || sim_sender_pull_repair(&r->sender, now_ns, &packet))
        carry(r, &packet, slot_is_lost(link, slot), now_ns);
}

steady_sim_result steady_sim_window(const slotted_link *link, int percent, window_rule rule)
{
    mcfec_sender_config tx;
    rig r;

    mcfec_sender_config_init(&tx, MCFEC_RLC_GF256);
    tx.latency_ns = link->budget_slots * link->slot_ns;
    tx.window_symbols = rule.packets;
    tx.repair_bitrate = MCFEC_MAX_BITRATE;
    open_slotted(&r, link, &tx, rule.system);
    for (int64_t slot = 0; slot < r.loss_counter.duration && !r.fault; slot++) {
        const bool is_source = slot_has_source(slot, percent, 100);

        /* An automatic window depends on the time, so repair must not be made ahead of its slot. */
        if (!is_source && !rule.packets) {
            tx.enabled = false;
            mcfec_sender_configure(r.sender.sender, &tx);
            mcfec_sender_pull(r.sender.sender, slot * link->slot_ns, &(mcfec_packet){ 0 });
            tx.enabled = true;
            mcfec_sender_configure(r.sender.sender, &tx);
        }
        if (!is_source || slot + link->budget_slots < r.loss_counter.duration)
            play_slot(&r, link, slot, is_source);
    }
    return rig_close(&r);
}

/* Returns false, having counted it, for a block that needs no codec to tell its fate. */
static bool is_in_doubt(rig *r, const slotted_link *link, block_shape shape, const int *slots,
                        int64_t first)
{
    int lost_sources = 0, extra = -shape.k;

    for (int i = 0; i < shape.n; i++) {
        const bool lost = slot_is_lost(link, first + slots[i]);

        lost_sources += lost && i < shape.k;
        extra += !lost;
    }
    if (lost_sources && (extra == 0 || extra == 1))
        return true;
    r->loss_counter.sent += shape.k;
    loss_counter_lose(&r->loss_counter, first, extra < 0 ? lost_sources : 0);
    return false;
}

steady_sim_result steady_sim_blocks(const slotted_link *link, block_shape shape,
                                    int64_t whole_slots)
{
    int slots[BLOCK_MODEL_MAX_N] = { 0 };
    mcfec_sender_config tx;
    rig r;

    mcfec_sender_config_init(&tx, shape.is_raptorq       ? MCFEC_RAPTORQ
                                  : shape.raptor_symbols ? MCFEC_RAPTOR
                                                         : MCFEC_REED_SOLOMON);
    tx.latency_ns = 2 * link->budget_slots * link->slot_ns;
    tx.block_mode = MCFEC_BLOCK_BEGINNING;
    tx.block_k = shape.k;
    tx.block_n = shape.n;
    open_slotted(&r, link, &tx, 0);
    block_shape_slots(shape, slots);
    for (int64_t first = 0; first + 2 * shape.n <= r.loss_counter.duration && !r.fault;
         first += shape.n)
        if (!shape.raptor_symbols || first < whole_slots ||
            is_in_doubt(&r, link, shape, slots, first))
            for (int i = 0; i < shape.n; i++)
                play_slot(&r, link, first + slots[i], i < shape.k);
    return rig_close(&r);
}

steady_sim_result steady_sim_paced(const paced_link *link, int64_t packets)
{
    const mcfec_receiver_config rx = sim_decoder_config(&link->sender);
    mcfec_channel *channel = mcfec_channel_new(&link->channel);
    rig r;

    rig_open(&r, &link->sender, &rx, link->payload_bytes, link->interval_ns, packets);
    if (!channel)
        r.fault = "the channel could not be set up";
    for (air_packet p; !r.fault && sim_sender_next(&r.sender, &p);) {
        int64_t arrival_ns;
        const mcfec_fate fate = mcfec_channel_send(channel, p.bytes, p.time_ns, &arrival_ns);

        carry(&r, &p, fate != MCFEC_PASSED, arrival_ns);
    }
    mcfec_channel_free(channel);
    return rig_close(&r);
}
