/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How an instance's packets leave: as plain UDP, or as IP in SYNC to an MBMS gateway. Its sockets
 * are its own, so that a destination which fills their buffers holds up no other instance. */
#pragma once

#include "gateway/datapath/send_batch.h"
#include "gateway/state/setup.h"
#include "session/mb2u/ip.h"
#include "session/mb2u/sync.h"

typedef struct Outlet {
    int fds[2];       /* for IPv4 and IPv6, or -1 */
    SyncStream *sync; /* or NULL */
    Place sync_to;
    GSocket *sockets[2];
    Counts counts;
} Outlet;

gboolean outlet_open(Outlet *outlet, const Setup *setup, guint multicast_interface, GError **error);
void outlet_close(Outlet *outlet);

void outlet_send(Outlet *outlet, Batch *batch, const Datagram *d, Counter counter);

/* Only with SYNC. The first passes a whole IP packet on. */
void outlet_send_ip(Outlet *outlet, Batch *batch, const guint8 *packet, gsize size);
void outlet_end_sequence(Outlet *outlet, Batch *batch, gint64 now_ns);
