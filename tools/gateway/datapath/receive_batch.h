/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams that come from one socket with one system call. */
#pragma once

#include "session/mb2u/ip.h"

enum {
    INBOX_SLOTS = 16
};

typedef struct Inbox Inbox;

Inbox *inbox_new(void);
void inbox_free(Inbox *inbox);

/* Returns how many there were. */
guint inbox_fill(Inbox *inbox, int fd);

/* It has its sender and its payload, with room for a trailer, until the next fill. */
Datagram inbox_get(Inbox *inbox, guint index);
