/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams that leave one socket with one system call. */
#pragma once

#include "gateway/datapath/counts.h"
#include "support/sock_addr.h"

typedef struct SendBatch SendBatch;

SendBatch *send_batch_new(void);
void send_batch_free(SendBatch *batch);

/* Lets the kernel cut a run of datagrams from one buffer. That saves a third of its work on a video
 * frame, but a capture on this host shows the run as one datagram. */
void send_batch_set_segmenting(SendBatch *batch, gboolean segments);

typedef struct SendTarget {
    int fd;
    const McfecSockAddr *to;
    guint8 ttl; /* or 0 for the socket's */
    guint8 traffic_class;
    Counts *counts;
    Counter counter;       /* for a datagram that is sent */
    gsize uncounted_bytes; /* its headers */
} SendTarget;

/* Returns the room for a datagram of up to 128 KiB, to be filled before the next call. */
guint8 *send_batch_add(SendBatch *batch, const SendTarget *target, gsize bytes);
void send_batch_flush(SendBatch *batch);
