/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* IP packets, v4 or v6, as MB2-U brings them, SYNC carries them and captures hold them. */
#pragma once

#include "support/sock_addr.h"

enum {
    IP_V6_EXTRA_BYTES = 20,
};

typedef struct McfecDatagram {
    McfecSockAddr from, to;
    guint8 ttl; /* or 0 for the socket's */
    guint8 traffic_class;
    guint8 *payload;
    gsize bytes;
} McfecDatagram;

typedef enum McfecIpKind {
    MCFEC_IP_KIND_MALFORMED, /* or routed by its source, and so not to where it says */
    MCFEC_IP_KIND_UDP,
    MCFEC_IP_KIND_OTHER, /* another protocol, or a fragment */
} McfecIpKind;

/* Only whole UDP has a payload, and only it and its first fragment have ports. Checksums are not
 * tested, since that of the tunnel has covered the same bytes. */
McfecIpKind mcfec_datagram_read(McfecDatagram *d, guint8 *packet, gsize size);

/* For a captured packet, which may be cut off, padded, or a first fragment. Returns how much of a
 * UDP payload is there, which may be less than its `bytes`. */
gsize mcfec_datagram_peek(McfecDatagram *d, const guint8 *packet, gsize size);

/* That of IP and UDP together. */
gsize mcfec_datagram_header_bytes(const McfecDatagram *d);

/* Writes the headers, with their checksums, and the payload. Both places must be of one family. */
void mcfec_datagram_write(const McfecDatagram *d, guint8 *packet);
