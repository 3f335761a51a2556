/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A packet list through a sender, a channel and a receiver. Unlike a scenario it keeps no packets,
 * so it serves for high rates and long runs. */
#pragma once

#include "heap.h"
#include "packet_list.h"

#include <mcfec/channel.h>
#include <mcfec/receiver.h>
#include <mcfec/sender.h>

typedef struct transfer {
    /* Set by transfer_init(), and free to change */
    const packet_list *list;
    mcfec_sender_config tx;
    mcfec_receiver_config rx;
    mcfec_channel_config channel;
    int64_t fade_from_ns, fade_to_ns; /* all that is sent in between is lost too */
    const uint64_t *work;             /* a counter to watch, or NULL */

    /* Set by transfer_run() */
    uint64_t sent, lost_before, lost_after;
    uint64_t wrong; /* packets that were delivered twice, or never sent */
    double overhead;
    unsigned least_density; /* of RLC repair */
    uint64_t most_work;     /* that the receiver adds to the counter within 10 ms */
    mcfec_sender_stats sender;
    mcfec_receiver_stats receiver;
    heap_use sender_heap, receiver_heap;
} transfer;

/* A sender as the elements have it, a default receiver, and no loss. */
void transfer_init(transfer *t, const packet_list *list, mcfec_scheme scheme);

/* The same in band. Unlike mcfecdec, the receiver is not ordered, and holds each packet to the
 * budget. */
void transfer_init_inband(transfer *t, const packet_list *list);

void transfer_run(transfer *t, int64_t duration_ns);
