/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The packets that wait to be pulled from a receiver: in order of arrival or, if ordered, in the
 * sender's order with each gap given up at its deadline. */
#pragma once

#include "frame/packet_extent.h"
#include "frame/receive/memory_cap.h"
#include "util/ring.h"

/* As the place that is expected: even the first packet waits, for any that lie before it. */
#define DELIVERY_START_UNKNOWN (INT64_MIN + 1)

/* The limits hold for all of a receiver's queues together. */
typedef struct delivery_totals {
    size_t packets, packet_bytes; /* that wait, whoever owns them */
    size_t storage_bytes;
    size_t most_packets, most_packet_bytes, most_spare_bytes;
    buffer parting; /* storage that is not to be used again, but is still being read */
} delivery_totals;

typedef struct delivery {
    delivery_totals *totals;
    ring entries;
    int64_t head, tail;
    int64_t hold_ns;  /* 0 if not ordered */
    int64_t expected; /* the place that is next in order */
    /* The packet whose end that is, if any */
    int64_t latest_first;
    size_t latest_bytes;
} delivery;

void delivery_totals_init(delivery_totals *totals, const mcfec_receiver_config *config);
void delivery_init(delivery *d, delivery_totals *totals, int64_t hold_ns);
void delivery_release(delivery *d);

/* Queues a packet, copying the data of a recovered one. Returns MCFEC_LATE if its turn is past. */
mcfec_status delivery_add(delivery *d, const mcfec_packet *packet, extent place);

/* Queues a packet that has no place in the order, behind all that are there. */
mcfec_status delivery_add_stray(delivery *d, const mcfec_packet *packet);

/* Notes that no packet has this place. */
void delivery_skip(delivery *d, extent place);

/* The packets that begin in this range have turned out to have symbols of another size. */
void delivery_resize(delivery *d, extent range, size_t symbol_bytes);

/* Lets all waiting packets go, and starts a new order at this place. */
void delivery_restart(delivery *d, int64_t expected);

/* If the start of the order is unknown, it is at the first packet that waits. */
void delivery_settle_start(delivery *d);

/* Changes how long an ordered queue holds packets, those that wait too. */
void delivery_set_hold(delivery *d, int64_t hold_ns);

int64_t delivery_next_ns(const delivery *d);
bool delivery_pull(delivery *d, int64_t now_ns, mcfec_packet *packet);
