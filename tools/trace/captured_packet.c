/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/captured_packet.h"

#include "trace/tunnels.h"
#include "util/big_endian.h"
#include "util/rtcp.h"
#include "util/rtp.h"

#include <arpa/inet.h>

enum {
    RTP_BYTES = 12,
};

static const struct {
    gsize bytes;
    int type_at; /* or -1 if it has no EtherType */
} headers[LINKS] = {
    [LINK_RAW] = { 0, -1 },
    [LINK_BSD_LOOPBACK] = { 4, -1 },
    [LINK_ETHERNET] = { 14, 12 },
    [LINK_LINUX_COOKED] = { 16, 14 },
    [LINK_LINUX_COOKED_2] = { 20, 0 },
};

gsize frame_find_udp(McfecDatagram *d, Link link, const guint8 *frame, gsize size)
{
    const gsize at = headers[link].bytes;
    const int type_at = headers[link].type_at;

    return at < size
               ? tunnels_find_udp(d, type_at < 0 ? ETHERTYPE_OF_IP : read_be16(frame + type_at),
                                  frame + at, size - at)
               : 0;
}

CapturedPacket captured_packet_of(const McfecDatagram *d)
{
    return (CapturedPacket){ .flow = { .from = d->from, .to = d->to },
                             .ip_bytes = (guint)(mcfec_datagram_header_bytes(d) + d->bytes),
                             .udp_payload_bytes = (guint16)d->bytes };
}

gboolean captured_packet_read_rtp(CapturedPacket *captured, const McfecDatagram *d, gsize present)
{
    if (present < RTP_BYTES || d->payload[0] >> 6 != 2 || is_rtcp_type(d->payload[1]))
        return FALSE;
    *captured = captured_packet_of(d);
    captured->flow.ssrc = rtp_ssrc(d->payload);
    captured->number = rtp_sequence(d->payload);
    captured->payload_type = rtp_payload_type(d->payload);
    return TRUE;
}

char *name_place(const McfecSockAddr *p)
{
    char host[INET6_ADDRSTRLEN];

    inet_ntop(p->any.sa_family, sock_addr_host(p), host, sizeof(host));
    return g_strdup_printf(sock_addr_is_v6(p) ? "[%s]:%u" : "%s:%u", host, sock_addr_port(p));
}
