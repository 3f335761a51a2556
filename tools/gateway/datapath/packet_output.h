/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How an instance's packets leave: as plain UDP, or as IP in SYNC to an MBMS gateway. Its sockets
 * are its own, so that a destination which fills their buffers holds up no other instance. */
#pragma once

#include "gateway/datapath/send_batch.h"
#include "gateway/state/setup.h"
#include <mcfec/session.h>

typedef struct PacketOutput {
    int fds[2];              /* for IPv4 and IPv6, or -1 */
    McfecSyncWriter *sync;   /* or NULL */
    int dscp;                /* or SETUP_KEEPS_DSCP */
    guint8 traffic_class;    /* of the latest packet, for the PDU that ends its sequence */
    _Atomic guint interface; /* for multicast and link-local addresses, or 0 */
    McfecSockAddr sync_to;
    gint64 period_ns;
    gint64 sequence_ns; /* that period, times the sequences that have ended */
    GSocket *sockets[2];
    Counts counts;
} PacketOutput;

gboolean packet_output_open(PacketOutput *output, const Setup *setup, guint multicast_interface,
                            GError **error);
void packet_output_close(PacketOutput *output);

/* From any thread, when the interface has a new index. */
void packet_output_move(PacketOutput *output, guint multicast_interface);

void packet_output_send(PacketOutput *output, SendBatch *batch, const McfecDatagram *d,
                        Counter counter);

/* Only with SYNC. The first passes a whole IP packet on. */
void packet_output_send_ip(PacketOutput *output, SendBatch *batch, const guint8 *packet, gsize size,
                           guint8 traffic_class);
void packet_output_end_sequence(PacketOutput *output, SendBatch *batch, gint64 now_ns);
