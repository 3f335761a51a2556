/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plays a script through real senders, and lists what reaches the receiver. After the script, the
 * last sender goes on in calm, and only loses a source packet now and then.
 *
 * Three things that no receiver could tell from an honest stream are left out. They are in
 * docs/reference/receiver.md:
 * - A sender whose first packets are lost, while another has been heard within a budget.
 * - A sender that goes on after a pause, where another that began meanwhile has got to.
 * - A second path that first shows itself in a silence. */
#pragma once

#include "fault_script.h"

#include <mcfec/receiver.h>

enum {
    MAX_TEST_PACKET_BYTES = 120,
    NOT_SOURCE = -1,
};

typedef struct source_packet {
    uint8_t data[MAX_TEST_PACKET_BYTES];
    size_t bytes;
    int64_t sent_ns;
    uint8_t flow;
    bool arrives, is_damaged; /* as any of its copies */
} source_packet;

typedef struct datagram {
    uint8_t *data;
    size_t bytes;
    int64_t time_ns;
    int source; /* an index into the sources, or NOT_SOURCE */
    unsigned sender;
    bool is_first; /* of its sender's source packets, or of its repair */
} datagram;

typedef struct fault_wire {
    mcfec_receiver_config receiver;
    GArray *sources;  /* of source_packet */
    GArray *arrivals; /* of datagram, in order of time */
    int64_t calm_ns;  /* when the last fault has arrived */
    unsigned senders;
} fault_wire;

fault_wire fault_wire_new(const fault_script *script);
void fault_wire_clear(fault_wire *wire);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(fault_wire, fault_wire_clear)

/* Gives the receiver the arrival with this index. */
void fault_wire_push(const fault_wire *wire, unsigned index, mcfec_receiver *receiver);

/* The index of the source packet that has these bytes, or NOT_SOURCE. */
int fault_wire_identify(const fault_wire *wire, const mcfec_packet *packet);

static inline source_packet *source_at(const fault_wire *wire, int index)
{
    return &g_array_index(wire->sources, source_packet, index);
}

static inline datagram *datagram_at(const GArray *datagrams, unsigned index)
{
    return &g_array_index(datagrams, datagram, index);
}
