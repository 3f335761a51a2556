/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams that leave one socket with one system call. */
#pragma once

#include "gateway/datapath/counts.h"
#include "support/sock_addr.h"

typedef struct Batch Batch;

Batch *batch_new(void);
void batch_free(Batch *batch);

/* Lets the kernel cut a run of datagrams from one buffer. That saves a third of its work on a video
 * frame, but a capture on this host shows the run as one datagram. */
void batch_set_segmenting(Batch *batch, gboolean segments);

typedef struct Envelope {
    int fd;
    const Place *to;
    guint8 ttl; /* or 0 for the socket's */
    Counts *counts;
    Counter counter;       /* for a datagram that is sent */
    gsize uncounted_bytes; /* its headers */
} Envelope;

/* Returns the room for a datagram of up to 128 KiB, to be filled before the next call. */
guint8 *batch_add(Batch *batch, const Envelope *envelope, gsize bytes);
void batch_flush(Batch *batch);
