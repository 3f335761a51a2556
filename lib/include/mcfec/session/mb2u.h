/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SESSION_MB2U_H
#define MCFEC_SESSION_MB2U_H

#include <glib.h>
#include <mcfec/common.h>
#include <netinet/in.h>

G_BEGIN_DECLS

/**
 * SECTION:mb2u
 * @title: MB2-U and SYNC
 * @short_description: Frame packets on their way to the radio
 * @include: mcfec/session.h
 *
 * MB2-U brings whole IP packets from an MC server, each inside UDP (3GPP TS 29.468 clause 7). SYNC
 * carries them on, stamped so that every cell sends each in the same scheduling period (3GPP TS
 * 25.446).
 *
 * These are for the path of packets, and are not introspectable.
 */

/**
 * McfecSockAddr:
 * @any: For its family.
 * @v4: With AF_INET.
 * @v6: With AF_INET6.
 *
 * An IP address and port as the kernel takes them.
 */
typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} McfecSockAddr;

/**
 * McfecDatagram:
 * @from: Its source.
 * @to: Its destination.
 * @ttl: Its TTL or hop limit.
 * @traffic_class: Its DSCP and ECN.
 * @payload: What UDP carries. It is not the datagram's own.
 * @bytes: The payload's length.
 */
typedef struct {
    McfecSockAddr from;
    McfecSockAddr to;
    guint8 ttl;
    guint8 traffic_class;
    guint8 *payload;
    gsize bytes;
} McfecDatagram;

/**
 * McfecIpKind:
 * @MCFEC_IP_KIND_MALFORMED: No whole IP packet, or one that is routed by its source.
 * @MCFEC_IP_KIND_UDP: A whole UDP datagram.
 * @MCFEC_IP_KIND_OTHER: Another protocol, or a fragment.
 */
typedef enum {
    MCFEC_IP_KIND_MALFORMED,
    MCFEC_IP_KIND_UDP,
    MCFEC_IP_KIND_OTHER,
} McfecIpKind;

/**
 * mcfec_datagram_read:
 * @d: Gets the addresses. Only UDP and its first fragment have ports, and only whole UDP a payload.
 * @packet: An IP packet, v4 or v6. Its checksums are not tested, since the tunnel's covers it.
 * @size: Its length.
 *
 * Returns: What it is.
 */
MCFEC_API McfecIpKind mcfec_datagram_read(McfecDatagram *d, guint8 *packet, gsize size);

/**
 * mcfec_datagram_peek:
 * @d: Gets the datagram, with the length that UDP gives.
 * @packet: An IP packet from a capture, which may be cut off, padded, or a first fragment.
 * @size: Its length.
 *
 * Returns: How much of the payload is there, or 0 if it is not UDP.
 */
MCFEC_API gsize mcfec_datagram_peek(McfecDatagram *d, const guint8 *packet, gsize size);

/**
 * mcfec_datagram_header_bytes:
 * @d: A datagram.
 *
 * Returns: The length of its IP and UDP headers.
 */
MCFEC_API gsize mcfec_datagram_header_bytes(const McfecDatagram *d);

/**
 * mcfec_datagram_write:
 * @d: A datagram whose addresses are of one family.
 * @packet: Gets the headers, with their checksums, and the payload.
 */
MCFEC_API void mcfec_datagram_write(const McfecDatagram *d, guint8 *packet);

/**
 * MCFEC_SYNC_DATA_HEADER_BYTES:
 *
 * What SYNC puts before each IP packet.
 */
#define MCFEC_SYNC_DATA_HEADER_BYTES 11

/**
 * MCFEC_SYNC_MAX_END_BYTES:
 *
 * Room for what mcfec_sync_writer_write_end() writes.
 */
#define MCFEC_SYNC_MAX_END_BYTES 1435

/**
 * McfecSyncWriter:
 *
 * One bearer's SYNC. Each synchronisation sequence is one scheduling period.
 */
typedef struct _McfecSyncWriter McfecSyncWriter;

/**
 * mcfec_sync_writer_new:
 * @period_ms: The scheduling period: a multiple of 10 that divides 600,000.
 * @delay_ms: From a sequence's end to its time on the air: a multiple of the period.
 * @now_ns: The time by a monotonic clock.
 * @wall_ns: The same moment, since 1970.
 *
 * Returns: A writer whose open sequence has this moment, or %NULL if the times are not allowed.
 */
MCFEC_API McfecSyncWriter *mcfec_sync_writer_new(guint period_ms, guint delay_ms, gint64 now_ns,
                                                 gint64 wall_ns);

/**
 * mcfec_sync_writer_free:
 * @s: A writer, or %NULL.
 */
MCFEC_API void mcfec_sync_writer_free(McfecSyncWriter *s);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(McfecSyncWriter, mcfec_sync_writer_free)

/**
 * mcfec_sync_writer_write_data:
 * @s: A writer.
 * @pdu: Gets a header of type 1. The IP packet is in its place behind that already.
 * @packet_bytes: The IP packet's length.
 */
MCFEC_API void mcfec_sync_writer_write_data(McfecSyncWriter *s, guint8 *pdu, gsize packet_bytes);

/**
 * mcfec_sync_writer_get_end_ns:
 * @s: A writer.
 *
 * Returns: When the open sequence ends, by the monotonic clock. Write its end then, and advance.
 */
MCFEC_API gint64 mcfec_sync_writer_get_end_ns(const McfecSyncWriter *s);

/**
 * mcfec_sync_writer_write_end:
 * @s: A writer.
 * @pdu: Gets a PDU of type 3, or of type 0 if there are no lengths to give.
 *
 * Returns: The PDU's length.
 */
MCFEC_API gsize mcfec_sync_writer_write_end(const McfecSyncWriter *s, guint8 *pdu);

/**
 * mcfec_sync_writer_advance:
 * @s: A writer.
 * @now_ns: The time by the monotonic clock.
 * @wall_ns: The same moment, since 1970.
 *
 * Opens the next sequence. After a long stall or a step of the wall clock, it opens the present
 * one instead.
 */
MCFEC_API void mcfec_sync_writer_advance(McfecSyncWriter *s, gint64 now_ns, gint64 wall_ns);

G_END_DECLS

#endif
