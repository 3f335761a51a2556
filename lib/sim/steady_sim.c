/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/steady_sim.h"

#include "util/random.h"
#include "util/util.h"

#include <string.h>

enum {
    NUMBER_BYTES = 4,
    MAX_PAYLOAD_BYTES = 9000,
    OFFSETS = 4093,
};

/* Packet n is its number, then noise from an offset that depends on it. */
typedef struct rig {
    mcfec_sender *sender;
    mcfec_receiver *receiver;
    size_t payload_bytes, wire_bytes;
    loss_counter loss_counter;
    const char *fault;
    uint8_t noise[OFFSETS + MAX_PAYLOAD_BYTES];
    uint8_t wire[MAX_PAYLOAD_BYTES + MCFEC_MAX_TRAILER_BYTES];
} rig;

static void rig_open(rig *r, const mcfec_sender_config *tx, int64_t receiver_latency_ns,
                     unsigned system, size_t payload_bytes, int64_t duration)
{
    mcfec_receiver_config rx;

    mcfec_receiver_config_init(&rx, tx->scheme);
    rx.symbol_bytes = tx->symbol_bytes;
    rx.latency_ns = receiver_latency_ns;
    rx.system_symbols = system;
    *r = (rig){ .sender = mcfec_sender_new(tx),
                .receiver = mcfec_receiver_new(&rx),
                .payload_bytes = payload_bytes,
                .loss_counter.duration = max64(duration, 1) };
    if (!r->sender || !r->receiver || payload_bytes > MAX_PAYLOAD_BYTES)
        r->fault = "the codec could not be set up";
    for (size_t i = 0; i < sizeof(r->noise); i++)
        r->noise[i] = (uint8_t)random_bits(0, i);
}

static steady_sim_result rig_close(rig *r)
{
    mcfec_sender_free(r->sender);
    mcfec_receiver_free(r->receiver);
    return (steady_sim_result){ r->fault, loss_counter_rate(&r->loss_counter) };
}

static void send_source(rig *r, uint32_t number, int64_t now_ns)
{
    memcpy(r->wire, r->noise + number % OFFSETS, r->payload_bytes);
    memcpy(r->wire, &number, NUMBER_BYTES);
    r->wire_bytes = r->payload_bytes + mcfec_sender_push(r->sender, 0, r->wire, r->payload_bytes,
                                                         now_ns, r->wire + r->payload_bytes);
}

/* Counts it as lost until it is recovered in time. */
static void receive_source(rig *r, bool lost, uint32_t number, int64_t now_ns)
{
    r->loss_counter.sent++;
    if (lost)
        loss_counter_lose(&r->loss_counter, number, 1);
    else
        mcfec_receiver_push_source(r->receiver, 0, r->wire, r->wire_bytes, now_ns, NULL);
}

/* Packets numbered before `oldest` are too late. */
static void collect(rig *r, int64_t now_ns, int64_t oldest)
{
    for (mcfec_packet p; mcfec_receiver_pull(r->receiver, now_ns, &p);) {
        uint32_t number = 0;

        if (p.bytes == r->payload_bytes)
            memcpy(&number, p.data, NUMBER_BYTES);
        if (p.bytes != r->payload_bytes ||
            (p.recovered &&
             memcmp(p.data + NUMBER_BYTES, r->noise + number % OFFSETS + NUMBER_BYTES,
                    p.bytes - NUMBER_BYTES) != 0))
            r->fault = "a recovered packet differs from the one sent";
        else if (p.recovered && number >= oldest)
            loss_counter_lose(&r->loss_counter, number, -1);
    }
}

/* The sender always has repair ready, and it is pulled only for the slots that are free. The
 * receiver is given time to spare, since here the true deadlines are known. */
static void open_slotted(rig *r, const slotted_link *link, mcfec_sender_config *tx, unsigned system)
{
    const size_t adui_bytes = (size_t)link->symbols * link->symbol_bytes;

    tx->symbol_bytes = link->symbol_bytes;
    tx->mtu_bytes = 8 + adui_bytes;
    rig_open(r, tx, 2 * link->budget_slots * link->slot_ns, system, adui_bytes - 3,
             recording_slots(link->recording, link->packet_bytes));
}

static bool slot_is_lost(const slotted_link *link, int64_t slot)
{
    return recording_loses_slot(link->recording, slot, link->packet_bytes);
}

static void play_slot(rig *r, const slotted_link *link, int64_t slot, bool is_source)
{
    const int64_t now_ns = slot * link->slot_ns;
    const bool lost = slot_is_lost(link, slot);
    mcfec_packet repair;

    if (is_source) {
        send_source(r, slot, now_ns);
        receive_source(r, lost, slot, now_ns);
    } else if (mcfec_sender_pull(r->sender, now_ns, &repair) && !lost) {
        mcfec_receiver_push_repair(r->receiver, repair.data, repair.bytes, now_ns);
    }
    collect(r, now_ns, slot - link->budget_slots);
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
            mcfec_sender_configure(r.sender, &tx);
            mcfec_sender_pull(r.sender, slot * link->slot_ns, &(mcfec_packet){ 0 });
            tx.enabled = true;
            mcfec_sender_configure(r.sender, &tx);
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

static void carry_repair(rig *r, mcfec_channel *channel, int64_t until_ns)
{
    int64_t arrival_ns;

    for (mcfec_packet p; mcfec_sender_pull(r->sender, until_ns, &p);) {
        if (mcfec_channel_send(channel, p.bytes, p.time_ns, &arrival_ns) != MCFEC_PASSED)
            continue;
        mcfec_receiver_push_repair(r->receiver, p.data, p.bytes, arrival_ns);
        collect(r, arrival_ns, 0);
    }
}

steady_sim_result steady_sim_paced(const paced_link *link, int64_t packets)
{
    mcfec_channel *channel = mcfec_channel_new(&link->channel);
    rig r;

    rig_open(&r, &link->sender, link->sender.latency_ns, 0, link->payload_bytes, packets);
    if (!channel)
        r.fault = "the channel could not be set up";
    for (int64_t n = 0, arrival_ns; n < packets && !r.fault; n++) {
        const int64_t now_ns = n * link->interval_ns;

        carry_repair(&r, channel, now_ns);
        send_source(&r, n, now_ns);

        const mcfec_fate fate = mcfec_channel_send(channel, r.wire_bytes, now_ns, &arrival_ns);
        receive_source(&r, fate != MCFEC_PASSED, n, arrival_ns);
        collect(&r, arrival_ns, 0);
    }
    if (!r.fault)
        carry_repair(&r, channel, MCFEC_NEVER);
    mcfec_channel_free(channel);
    return rig_close(&r);
}
