/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A sender, a wire and a receiver. A test sends, does to the wire what a network would, receives,
 * and looks at what came out. */
#pragma once

#include "schemes.h"

#include <mcfec/receiver.h>
#include <mcfec/sender.h>

#define MS MCFEC_MS
#define BUDGET (480 * MS)

enum {
    REPAIR = -1
};

typedef struct wire_packet {
    uint8_t *data;
    size_t bytes;
    int64_t time_ns;
    int source; /* an index into scenario.sent, or REPAIR */
    uint8_t flow;
    bool lost;
} wire_packet;

typedef struct sent_packet {
    GBytes *payload;
    uint8_t flow;
    int64_t time_ns;
    int earlier; /* the one before with this payload, or -1 */
    /* Set by scenario_receive() */
    unsigned deliveries;
    int64_t delivered_ns;
    bool recovered;
} sent_packet;

typedef struct scenario {
    const test_scheme *scheme;
    mcfec_sender_config tx;
    mcfec_receiver_config rx;
    mcfec_sender *sender;
    int64_t now_ns;
    GRand *rand;
    GArray *sent, *wire;
    GHashTable *latest; /* from a payload to the last index in `sent` that has it, plus 1 */
    size_t noisy_bytes; /* if set, only so many bytes of a packet are random, and the rest zero */
    GString *log;       /* if set, gets the receiver's lines */
    /* With no trailers, packets of 12 bytes or more are RTP. Their numbers soon wrap. */
    uint32_t ssrc;
    uint16_t sequences[256]; /* each flow's next, which a restart sets back */
    bool sends_rtcp;
    /* Set by scenario_receive() */
    GArray *order;  /* of int: the packets as they were delivered */
    unsigned wrong; /* delivered packets that were never sent */
    mcfec_receiver_stats stats;
} scenario;

/* Change tx and rx before the first packet; later, call scenario_configure(). */
scenario *scenario_new(const test_scheme *scheme);
void scenario_free(scenario *s);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(scenario, scenario_free)

void scenario_configure(scenario *s);
void scenario_set_symbol_bytes(scenario *s, unsigned bytes);

/* Sends a packet of random bytes now. */
void scenario_send(scenario *s, uint8_t flow, size_t bytes);
/* Lets time pass, sending the repair that falls due. */
void scenario_wait(scenario *s, int64_t duration_ns);
/* Sends packets of 400 to 600 bytes, one every 10 ms. */
void scenario_stream(scenario *s, int count);
/* A new scenario in which so many such packets have been sent, with all their repair. */
scenario *stream_of(const test_scheme *scheme, int packets);
/* Replaces the sender with a new one. */
void scenario_restart(scenario *s);

void scenario_lose_source(scenario *s, int first, int end);
/* Loses all that is sent in this time. */
void scenario_fade(scenario *s, int64_t from_ns, int64_t to_ns);
/* Puts a copy of a packet on the wire, and returns it. */
wire_packet *scenario_copy(scenario *s, const wire_packet *packet, int64_t time_ns);
/* Adds to the number in a packet's payload ID. */
void scenario_renumber(const scenario *s, wire_packet *packet, uint32_t offset);
wire_packet *scenario_source_on_wire(const scenario *s, int source);
wire_packet *scenario_repair_after(const scenario *s, int64_t time_ns);
/* The bytes sent in [from, to), with IP and UDP headers. */
size_t scenario_bytes(const scenario *s, bool repair, int64_t from_ns, int64_t to_ns);

/* Gives the wire to a new receiver, in order of time. */
void scenario_receive(scenario *s);

static inline wire_packet *wire_at(const scenario *s, unsigned index)
{
    return &g_array_index(s->wire, wire_packet, index);
}

static inline sent_packet *sent_at(const scenario *s, int index)
{
    return &g_array_index(s->sent, sent_packet, index);
}

/* That these packets came out once each within the budget, and nothing wrong or twice. */
void assert_delivered(const scenario *s, int first, int end);

static inline void assert_all_delivered(const scenario *s)
{
    assert_delivered(s, 0, (int)s->sent->len);
}
