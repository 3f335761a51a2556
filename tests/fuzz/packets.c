/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Feeds a receiver the packets of a real sender, lost, held back or damaged as the input says, and
 * packets that the input makes up. Each build covers SCHEMES schemes from FIRST_SCHEME, with one
 * FRAMING. */
#include "fuzz.h"

#include <mcfec/receiver.h>
#include <mcfec/sender.h>
#include <string.h>

enum {
    MAX_STEPS = 200,
    /* Larger systems would make each run slow. tests/lib/limits.c has the largest. */
    MAX_PACKET_SYMBOLS = 12,
    MAX_CARRIED_BYTES = 1 << 18,
    MAX_UDP_BYTES = 65535,
    RTP_BYTES = 12,
};

typedef struct link {
    script input;
    mcfec_sender *sender;
    mcfec_receiver *receiver;
    int64_t now_ns;
    size_t most_packet_bytes, carried_bytes;
    bool forged, is_rtp, is_inband;
    uint16_t sequence;
    unsigned lent; /* source packets that the receiver has yet to give back */
    mcfec_packet delayed;
    bool delayed_is_repair;
} link;

/* A real packet is a piece of this, from its flow ID on. */
static uint8_t ramp[MAX_UDP_BYTES + 256];

static void drain(link *l, int64_t until_ns)
{
    static uint8_t copy[MAX_UDP_BYTES];

    for (mcfec_packet p; mcfec_receiver_pull(l->receiver, until_ns, &p);) {
        REQUIRE(p.bytes <= MAX_UDP_BYTES && p.recovered == !p.tag);
        memcpy(copy, p.data, p.bytes);
        const size_t header = l->is_rtp && p.bytes >= RTP_BYTES ? RTP_BYTES : 0;
        REQUIRE(l->forged || !memcmp(copy + header, ramp + p.flow + header, p.bytes - header));
        l->lent -= !p.recovered;
        free(p.tag);
    }
    REQUIRE(until_ns == MCFEC_NEVER || mcfec_receiver_next_ns(l->receiver) > until_ns);
}

/* Each packet has an allocation of its own size, so that ASan sees any read past it. */
static mcfec_packet copy_of(mcfec_packet p)
{
    p.tag = malloc(p.bytes ? p.bytes : 1);
    REQUIRE(p.tag);
    p.data = memcpy(p.tag, p.data, p.bytes);
    return p;
}

static void deliver(link *l, mcfec_packet p, bool is_repair)
{
    if (l->is_inband)
        is_repair = mcfec_inband_is_repair(p.data, p.bytes);
    if (!is_repair && mcfec_receiver_push_source(l->receiver, p.flow, p.data, p.bytes, l->now_ns,
                                                 p.tag) == MCFEC_OK) {
        l->lent++;
    } else {
        if (is_repair)
            mcfec_receiver_push_repair(l->receiver, p.data, p.bytes, l->now_ns);
        free(p.tag);
    }
    drain(l, l->now_ns);
}

/* The payload ID is at the start of repair and at the end of a source packet. With no trailers, a
 * map or an RTP header is at the other end. */
static void damage(link *l, mcfec_packet p, bool is_repair)
{
    if (!p.bytes)
        return;

    const size_t offset = script_take(&l->input, 1) % p.bytes;

    ((uint8_t *)p.tag)[is_repair != (l->is_rtp && offset % 2) ? offset : p.bytes - 1 - offset] ^=
        script_take(&l->input, 1);
    l->forged = true;
}

static void carry(link *l, mcfec_packet p, bool is_repair)
{
    const unsigned fate = script_take(&l->input, 1) % 8;

    l->carried_bytes += p.bytes;
    if (fate == 1 || fate == 2 || (fate == 3 && !is_repair))
        return;
    if (fate == 4)
        deliver(l, copy_of(p), is_repair);
    p = copy_of(p);
    if (fate == 5)
        damage(l, p, is_repair);
    if (fate != 6) {
        deliver(l, p, is_repair);
        return;
    }
    if (l->delayed.tag)
        deliver(l, l->delayed, l->delayed_is_repair);
    l->delayed = p;
    l->delayed_is_repair = is_repair;
}

/* Its numbers have gaps and go back, but no two packets share one. */
static void write_rtp_header(link *l, uint8_t *data)
{
    const unsigned choice = script_take(&l->input, 1);

    l->sequence += choice < 240 ? 1 : (choice & 15) * 20 + 1;
    memset(data, 0, RTP_BYTES);
    data[0] = 0x80;
    data[2] = l->sequence >> 8;
    data[3] = (uint8_t)l->sequence ^ 1;
    data[11] = choice % 16 == 7;
}

static void forge_inband(link *l, uint8_t *data, bool is_repair)
{
    static const uint8_t start[] = { 0x80, 127, [RTP_BYTES] = 0xcd, 0x43, 0x46 };

    memcpy(data, start, sizeof(start));
    data[sizeof(start)] = is_repair ? 1 : 2;
    for (size_t i = 0; i < 13; i++)
        data[MCFEC_INBAND_HEADER_BYTES + i] = (uint8_t)script_take(&l->input, 1);
}

static void send_source(link *l, mcfec_packet p, uint8_t *data)
{
    uint8_t header[MCFEC_INBAND_HEADER_BYTES];

    if (!l->is_inband) {
        p.bytes += mcfec_sender_push(l->sender, p.flow, data, p.bytes, l->now_ns, data + p.bytes);
    } else if (mcfec_sender_push_inband(l->sender, data, p.bytes, l->now_ns, header)) {
        memmove(data + sizeof(header), data, p.bytes);
        memcpy(data, header, sizeof(header));
        p.bytes += sizeof(header);
    }
    carry(l, p, false);
}

static void step(link *l)
{
    static uint8_t data[MAX_UDP_BYTES];
    const unsigned kind = script_take(&l->input, 1);
    mcfec_packet p = { .data = data, .flow = kind >> 3 };

    switch (kind % 8) {
    case 0:
        l->now_ns += (int64_t)p.flow * p.flow * MCFEC_MS;
        for (unsigned n = 0; n < MAX_STEPS && mcfec_sender_pull(l->sender, l->now_ns, &p); n++)
            carry(l, p, true);
        drain(l, l->now_ns);
        break;
    case 1:
    case 2:
        p.bytes = script_take_length(&l->input) % (l->most_packet_bytes + 16);
        memset(data, 0, p.bytes);
        for (size_t i = 0; i < p.bytes && i < 16; i++)
            data[kind % 8 == 2 ? i : p.bytes - 1 - i] = (uint8_t)script_take(&l->input, 1);
        if (l->is_inband && p.bytes >= MCFEC_INBAND_HEADER_BYTES + 13)
            forge_inband(l, data, kind % 8 == 2);
        l->forged = true;
        deliver(l, copy_of(p), kind % 8 == 2);
        break;
    case 3:
        if (!p.flow)
            mcfec_receiver_flush(l->receiver);
        break;
    default:
        p.bytes = script_take_length(&l->input) % (l->most_packet_bytes + 1);
        p.flow = l->is_inband ? 0 : p.flow;
        memcpy(data, ramp + p.flow, p.bytes);
        if (l->is_rtp && p.bytes >= RTP_BYTES)
            write_rtp_header(l, data);
        send_source(l, p, data);
    }
}

static void configure(link *l)
{
    static const unsigned sizes[] = { 4, 5, 16, 32, 120, 255, 1400, 2048 };
    const unsigned choice = script_take(&l->input, 1), shape = script_take(&l->input, 1);
    const mcfec_scheme scheme = FIRST_SCHEME + shape % SCHEMES;
    mcfec_receiver_config rx;
    mcfec_sender_config tx;

    mcfec_sender_config_init(&tx, scheme);
    mcfec_receiver_config_init(&rx, scheme);
    tx.framing = rx.framing = FRAMING;
    l->is_rtp = tx.framing != MCFEC_FRAMING_TRAILER;
    l->is_inband = tx.framing == MCFEC_FRAMING_INBAND;
    l->sequence = UINT16_MAX - 20;
    tx.kmax = l->is_rtp && scheme >= MCFEC_RAPTOR ? 101 : 0;
    rx.kmax = shape & 2 ? 0 : tx.kmax;
    tx.symbol_bytes = rx.symbol_bytes = sizes[choice % 8];
    tx.latency_ns = rx.latency_ns = (choice & 8 ? 20 : 480) * MCFEC_MS;
    tx.mtu_bytes += choice % 8 == 7 ? 8000 : 0;
    tx.window_symbols = tx.block_k = choice >> 5;
    tx.density = shape >> 4;
    tx.block_mode = shape & 1;
    rx.ordered = choice & 16;
    /* The receiver may have to find the size, and the sender may change it. */
    tx.auto_symbol_size = tx.auto_density = shape & 8;
    if (shape & 4 && scheme != MCFEC_REED_SOLOMON)
        rx.symbol_bytes = sizes[script_take(&l->input, 1) % 8];
    l->most_packet_bytes = MAX_PACKET_SYMBOLS * tx.symbol_bytes;
    l->sender = mcfec_sender_new(&tx);
    l->receiver = mcfec_receiver_new(&rx);
    REQUIRE(l->sender && l->receiver);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    link l = { .input = { data, data + bytes } };

    for (size_t i = 0; i < sizeof(ramp) && !ramp[sizeof(ramp) - 1]; i++)
        ramp[i] = (uint8_t)i;
    configure(&l);
    for (unsigned n = 0;
         n < MAX_STEPS && l.input.at < l.input.end && l.carried_bytes < MAX_CARRIED_BYTES; n++)
        step(&l);
    drain(&l, MCFEC_NEVER);
    REQUIRE(!l.lent);
    free(l.delayed.tag);
    mcfec_sender_free(l.sender);
    mcfec_receiver_free(l.receiver);
    return 0;
}
