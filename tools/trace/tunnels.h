/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the innermost UDP packet of a frame, through tags, labels and tunnels. */
#pragma once

#include <mcfec/session.h>

enum {
    /* For what may be either version of IP */
    ETHERTYPE_OF_IP = 0x0800,
};

/* `data` is what follows an EtherType. Returns how much of the UDP payload is there, or 0. */
gsize tunnels_find_udp(McfecDatagram *d, guint ethertype, const guint8 *data, gsize size);
