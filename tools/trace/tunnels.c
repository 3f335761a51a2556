/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/tunnels.h"

#include "support/sock_addr.h"
#include "util/big_endian.h"

enum {
    TYPE_NONE = 0,
    TYPE_IP = ETHERTYPE_OF_IP,
    TYPE_ERSPAN_3 = 0x22eb,
    TYPE_ETHERNET = 0x6558,
    TYPE_VLAN = 0x8100,
    TYPE_IPV6 = 0x86dd,
    TYPE_MPLS = 0x8847,
    TYPE_MPLS_MULTICAST = 0x8848,
    TYPE_PPPOE = 0x8864,
    TYPE_OUTER_VLAN = 0x88a8,
    TYPE_ERSPAN = 0x88be,
    TYPE_OLD_OUTER_VLAN = 0x9100,

    PORT_GTP_U = 2152,
    PORT_VXLAN = 4789,
    PORT_LINUX_VXLAN = 8472,
    PORT_MPLS = 6635,
    PROTOCOL_MPLS = 137,
    PPP_IPV4 = 0x21,
    PPP_IPV6 = 0x57,
    MAX_LAYERS = 32,
};

/* What is left of a frame, and the EtherType that says what it begins with */
typedef struct Layer {
    guint type;
    const guint8 *data;
    gsize size;
} Layer;

/* Past the end it is 0, and what is left is then cut to nothing. */
static guint byte_at(Layer l, gsize at)
{
    return at < l.size ? l.data[at] : 0;
}

static guint word_at(Layer l, gsize at)
{
    return byte_at(l, at) << 8 | byte_at(l, at + 1);
}

static Layer inside(Layer l, gsize header_bytes, guint type)
{
    return header_bytes < l.size ? (Layer){ type, l.data + header_bytes, l.size - header_bytes }
                                 : (Layer){ 0 };
}

/* RFC 3032. Nothing names what the last label holds, so its first digit must (RFC 4385). */
static Layer open_mpls(Layer l)
{
    const guint digit = byte_at(l, 4) >> 4;

    if (!(byte_at(l, 2) & 1))
        return inside(l, 4, TYPE_MPLS);
    return digit == 4 || digit == 6 ? inside(l, 4, TYPE_IP)
                                    : inside(l, digit ? 4 : 8, TYPE_ETHERNET);
}

/* RFC 2784 and RFC 2890. Of ERSPAN's types I and II, only the second has a number and a header. */
static Layer open_gre(Layer l)
{
    const guint flags = byte_at(l, 0), type = word_at(l, 2);
    const gboolean has_number = (flags & 0x10) != 0;
    const gsize bytes = 4 + 4 * (!!(flags & 0x80) + !!(flags & 0x20) + has_number);

    return type == TYPE_ERSPAN ? inside(l, bytes + (has_number ? 8 : 0), TYPE_ETHERNET)
                               : inside(l, bytes, type);
}

/* 3GPP TS 29.281 clause 5 */
static Layer open_gtp(Layer l)
{
    gsize at = byte_at(l, 0) & 7 ? 12 : 8;

    while (byte_at(l, 0) & 4 && byte_at(l, at - 1) && byte_at(l, at))
        at += 4 * byte_at(l, at);
    return inside(l, at, TYPE_IP);
}

/* By its port and its first bytes, which RTP cannot have. */
static Layer open_udp(const McfecDatagram *d, gsize present)
{
    const Layer l = { TYPE_NONE, d->payload, present };
    const guint port = sock_addr_port(&d->to);

    if (port == PORT_GTP_U && byte_at(l, 0) >> 4 == 3 && byte_at(l, 1) == 0xff)
        return open_gtp(l);
    if ((port == PORT_VXLAN || port == PORT_LINUX_VXLAN) && byte_at(l, 0) == 8)
        return inside(l, 8, TYPE_ETHERNET);
    return port == PORT_MPLS && byte_at(l, 0) >> 6 != 2 ? inside(l, 0, TYPE_MPLS) : l;
}

/* For one that holds no UDP. */
static Layer open_ip(Layer l)
{
    const gboolean is_v6 = byte_at(l, 0) >> 4 == 6;
    gsize at = is_v6 ? 40 : 4 * (byte_at(l, 0) & 15);
    guint protocol = byte_at(l, is_v6 ? 6 : 9);

    if (!is_v6 && word_at(l, 6) & 0x1fff)
        return (Layer){ 0 };
    /* Linux puts RFC 2473's limit of nesting here. */
    if (is_v6 && protocol == IPPROTO_DSTOPTS) {
        protocol = byte_at(l, at);
        at += 8 * (1 + byte_at(l, at + 1));
    }
    if (protocol == IPPROTO_GRE)
        return open_gre(inside(l, at, TYPE_NONE));
    return inside(l, at,
                  protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6 ? TYPE_IP
                  : protocol == PROTOCOL_MPLS                          ? TYPE_MPLS
                                                                       : TYPE_NONE);
}

static Layer open_layer(Layer l)
{
    switch (l.type) {
    case TYPE_IP:
    case TYPE_IPV6:
        return open_ip(l);
    case TYPE_ETHERNET:
        return inside(l, 14, word_at(l, 12));
    case TYPE_VLAN:
    case TYPE_OUTER_VLAN:
    case TYPE_OLD_OUTER_VLAN:
        return inside(l, 4, word_at(l, 2));
    case TYPE_MPLS:
    case TYPE_MPLS_MULTICAST:
        return open_mpls(l);
    case TYPE_PPPOE:
        return inside(l, 8,
                      word_at(l, 6) == PPP_IPV4 || word_at(l, 6) == PPP_IPV6 ? TYPE_IP : TYPE_NONE);
    case TYPE_ERSPAN_3:
        return inside(l, byte_at(l, 11) & 1 ? 20 : 12, TYPE_ETHERNET);
    default:
        return (Layer){ 0 };
    }
}

gsize tunnels_find_udp(McfecDatagram *d, guint ethertype, const guint8 *data, gsize size)
{
    Layer l = { ethertype, data, size };

    for (guint depth = 0; l.type && depth < MAX_LAYERS; depth++) {
        const gsize present =
            l.type == TYPE_IP || l.type == TYPE_IPV6 ? mcfec_datagram_peek(d, l.data, l.size) : 0;

        l = present ? open_udp(d, present) : open_layer(l);
        if (present && !l.type)
            return l.size;
    }
    return 0;
}
