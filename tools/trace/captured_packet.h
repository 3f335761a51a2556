/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the UDP packet in a captured frame, and the RTP in that. */
#pragma once

#include "support/sock_addr.h"

typedef enum Link {
    LINK_RAW,
    LINK_BSD_LOOPBACK,
    LINK_ETHERNET,
    LINK_LINUX_COOKED,
    LINK_LINUX_COOKED_2,
    LINKS,
} Link;

typedef struct FlowName {
    McfecSockAddr from, to;
    guint32 ssrc;
    guint fec_number; /* from 1 if it is all the packets under one code, and then it has no SSRC */
} FlowName;

typedef struct CapturedPacket {
    FlowName flow;
    guint16 number;
    guint8 payload_type;
    guint ip_bytes;
    guint16 udp_payload_bytes;
} CapturedPacket;

/* Returns how much of its payload is there, or 0 if it has none. */
gsize frame_find_udp(McfecDatagram *d, Link link, const guint8 *frame, gsize size);

/* With no number yet. */
CapturedPacket captured_packet_of(const McfecDatagram *d);

/* The payload may be cut off anywhere after the RTP header. */
gboolean captured_packet_read_rtp(CapturedPacket *captured, const McfecDatagram *d, gsize present);

/* As HOST:PORT */
char *name_place(const McfecSockAddr *p);
