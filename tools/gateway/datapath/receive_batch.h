/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams that come from one socket with one system call. */
#pragma once

#include <gio/gio.h>
#include <mcfec/session.h>

enum {
    RECEIVE_BATCH_SLOTS = 16,
    RECEIVE_BATCH_HEADROOM = MCFEC_INBAND_HEADER_BYTES,
};

typedef struct ReceiveBatch ReceiveBatch;

ReceiveBatch *receive_batch_new(void);
void receive_batch_free(ReceiveBatch *received);

/* Without this, a socket's datagrams all seem to have the traffic class 0. */
void receive_batch_ask_for_dscp(GSocket *socket);

/* Returns how many there were. */
guint receive_batch_fill(ReceiveBatch *received, int fd);

/* It has its sender, its DSCP and its payload, with room for a header and a trailer, until the next
 * fill. */
McfecDatagram receive_batch_get(ReceiveBatch *received, guint index);
