/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams that come from one socket with one system call. */
#pragma once

#include <mcfec/session.h>

enum {
    RECEIVE_BATCH_SLOTS = 16
};

typedef struct ReceiveBatch ReceiveBatch;

ReceiveBatch *receive_batch_new(void);
void receive_batch_free(ReceiveBatch *received);

/* Returns how many there were. */
guint receive_batch_fill(ReceiveBatch *received, int fd);

/* It has its sender and its payload, with room for a trailer, until the next fill. */
McfecDatagram receive_batch_get(ReceiveBatch *received, guint index);
