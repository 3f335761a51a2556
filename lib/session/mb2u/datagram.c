/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* IP packets, v4 or v6, as MB2-U brings them, SYNC carries them and captures hold them. */
#include "support/sock_addr.h"
#include "util/big_endian.h"

enum {
    V4_BYTES = 20,
    V6_BYTES = 40,
    UDP_BYTES = 8,
    V4_DONT_FRAGMENT = 0x4000,
    V4_MORE_FRAGMENTS = 0x2000,
    V4_OFFSET = 0x1fff,
    OPTION_END = 0,
    OPTION_PAD = 1,
    OPTION_LOOSE_ROUTE = 131,
    OPTION_STRICT_ROUTE = 137,
    EXTENSION_UNIT_BYTES = 8,
};

/* What follows the headers of IP. */
typedef struct Body {
    gsize start, end;
    guint protocol;
    gboolean is_fragment, is_later_fragment;
} Body;

static gboolean options_are_harmless(const guint8 *at, const guint8 *end)
{
    while (at < end && *at != OPTION_END) {
        if (*at == OPTION_LOOSE_ROUTE || *at == OPTION_STRICT_ROUTE ||
            (*at != OPTION_PAD && (end - at < 2 || at[1] < 2 || at[1] > end - at)))
            return FALSE;
        at += *at == OPTION_PAD ? 1 : at[1];
    }
    return TRUE;
}

/* RFC 791 clause 3.1 */
static gboolean read_v4(McfecDatagram *d, Body *body, const guint8 *p, gsize size)
{
    const guint fragment = read_be16(p + 6);

    *d = (McfecDatagram){ sock_addr_of(FALSE, p + 12), sock_addr_of(FALSE, p + 16), .ttl = p[8],
                          .traffic_class = p[1] };
    *body = (Body){ .start = 4 * (p[0] & 15),
                    .end = read_be16(p + 2),
                    .protocol = p[9],
                    .is_fragment = fragment & (V4_MORE_FRAGMENTS | V4_OFFSET),
                    .is_later_fragment = fragment & V4_OFFSET };
    return body->start >= V4_BYTES && body->start <= MIN(body->end, size) &&
           options_are_harmless(p + V4_BYTES, p + body->start);
}

static gboolean is_extension(guint protocol)
{
    return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS ||
           protocol == IPPROTO_FRAGMENT;
}

/* RFC 8200 clauses 3 and 4 */
static gboolean read_v6(McfecDatagram *d, Body *body, const guint8 *p, gsize size)
{
    *d = (McfecDatagram){ sock_addr_of(TRUE, p + 8), sock_addr_of(TRUE, p + 24), .ttl = p[7],
                          .traffic_class = (guint8)(read_be16(p) >> 4) };
    *body = (Body){ .start = V6_BYTES, .end = V6_BYTES + read_be16(p + 4), .protocol = p[6] };
    while (is_extension(body->protocol) && !body->is_later_fragment) {
        if (body->start + EXTENSION_UNIT_BYTES > size)
            return FALSE;

        const guint8 *header = p + body->start;
        const gboolean is_fragment = body->protocol == IPPROTO_FRAGMENT;
        body->is_fragment |= is_fragment;
        body->is_later_fragment = is_fragment && read_be16(header + 2) >> 3;
        body->start += EXTENSION_UNIT_BYTES * (is_fragment ? 1 : 1 + header[1]);
        body->protocol = header[0];
    }
    return body->start <= MIN(body->end, size) && body->protocol != IPPROTO_ROUTING;
}

static gboolean read_headers(McfecDatagram *d, Body *body, const guint8 *packet, gsize size)
{
    return size >= V6_BYTES && packet[0] >> 4 == 6
               ? read_v6(d, body, packet, size)
               : size >= V4_BYTES && packet[0] >> 4 == 4 && read_v4(d, body, packet, size);
}

/* Returns the length that UDP gives. */
static gsize read_udp(McfecDatagram *d, const guint8 *udp)
{
    sock_addr_set_port(&d->from, read_be16(udp));
    sock_addr_set_port(&d->to, read_be16(udp + 2));
    return read_be16(udp + 4);
}

McfecIpKind mcfec_datagram_read(McfecDatagram *d, guint8 *packet, gsize size)
{
    Body body;

    if (!read_headers(d, &body, packet, size) || body.end != size)
        return MCFEC_IP_KIND_MALFORMED;
    if (body.protocol != IPPROTO_UDP || body.is_later_fragment)
        return MCFEC_IP_KIND_OTHER;
    if (body.end - body.start < UDP_BYTES)
        return MCFEC_IP_KIND_MALFORMED;

    guint8 *udp = packet + body.start;
    const gsize length = read_udp(d, udp);
    if (body.is_fragment)
        return MCFEC_IP_KIND_OTHER;
    if (length < UDP_BYTES || length > body.end - body.start || !sock_addr_port(&d->to))
        return MCFEC_IP_KIND_MALFORMED;
    d->payload = udp + UDP_BYTES;
    d->bytes = length - UDP_BYTES;
    return MCFEC_IP_KIND_UDP;
}

gsize mcfec_datagram_peek(McfecDatagram *d, const guint8 *packet, gsize size)
{
    Body body;

    if (!read_headers(d, &body, packet, size) || body.protocol != IPPROTO_UDP ||
        body.is_later_fragment || MIN(body.end, size) - body.start < UDP_BYTES)
        return 0;

    const gsize length = read_udp(d, packet + body.start);
    d->payload = (guint8 *)packet + body.start + UDP_BYTES;
    d->bytes = MAX(length, UDP_BYTES) - UDP_BYTES;
    return MIN(d->bytes, MIN(body.end, size) - body.start - UDP_BYTES);
}

gsize mcfec_datagram_header_bytes(const McfecDatagram *d)
{
    return (sock_addr_is_v6(&d->to) ? V6_BYTES : V4_BYTES) + UDP_BYTES;
}

/* RFC 1071, four bytes at a time. */
static guint64 add_words(guint64 sum, const guint8 *data, gsize size)
{
    guint8 rest[4] = { 0 };

    for (; size >= sizeof(rest); data += sizeof(rest), size -= sizeof(rest))
        sum += read_be32(data);
    memcpy(rest, data, size);
    return sum + read_be32(rest);
}

static guint16 checksum_of(guint64 sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (guint16)~sum;
}

void mcfec_datagram_write(const McfecDatagram *d, guint8 *packet)
{
    const gsize host_bytes = sock_addr_host_bytes(&d->to), udp_bytes = UDP_BYTES + d->bytes;
    guint8 *udp = packet + mcfec_datagram_header_bytes(d) - UDP_BYTES,
           *hosts = udp - 2 * host_bytes;

    memset(packet, 0, mcfec_datagram_header_bytes(d));
    memcpy(hosts, sock_addr_host(&d->from), host_bytes);
    memcpy(hosts + host_bytes, sock_addr_host(&d->to), host_bytes);
    if (sock_addr_is_v6(&d->to)) {
        write_be16(packet, 6 << 12 | d->traffic_class << 4);
        write_be16(packet + 4, udp_bytes);
        packet[6] = IPPROTO_UDP;
        packet[7] = d->ttl;
    } else {
        packet[0] = 4 << 4 | V4_BYTES / 4;
        packet[1] = d->traffic_class;
        write_be16(packet + 2, V4_BYTES + udp_bytes);
        /* So that it needs no identification (RFC 6864). */
        write_be16(packet + 6, V4_DONT_FRAGMENT);
        packet[8] = d->ttl;
        packet[9] = IPPROTO_UDP;
        write_be16(packet + 10, checksum_of(add_words(0, packet, V4_BYTES)));
    }
    write_be16(udp, sock_addr_port(&d->from));
    write_be16(udp + 2, sock_addr_port(&d->to));
    write_be16(udp + 4, udp_bytes);
    memcpy(udp + UDP_BYTES, d->payload, d->bytes);

    const guint16 sum =
        checksum_of(add_words(IPPROTO_UDP + udp_bytes, hosts, 2 * host_bytes + udp_bytes));
    write_be16(udp + 6, sum ? sum : 0xffff);
}
