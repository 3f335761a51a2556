/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SYNC protocol (3GPP TS 25.446), by which every cell sends a packet in the same scheduling
 * period. One synchronisation sequence is one such period. */
#pragma once

#include <glib.h>

enum {
    SYNC_UNIT_MS = 10,
    /* After which time stamps start over */
    SYNC_PERIOD_MS = 600000,
    MCFEC_SYNC_DATA_HEADER_BYTES = 11,
    /* So that their list fits Ethernet */
    SYNC_MAX_LENGTHS = 944,
    MCFEC_SYNC_MAX_END_BYTES = 19 + SYNC_MAX_LENGTHS / 2 * 3,
};

typedef struct McfecSyncWriter {
    gint64 period_ns, delay_ns;
    gint64 ends_ns;      /* of the open sequence, */
    gint64 ends_wall_ns; /* and that since 1970, which is on the grid of periods */
    gint64 count;        /* of those before it */
    guint32 packets, octets, total_packets;
    guint64 total_octets;
    gboolean has_all_lengths;
    guint16 lengths[SYNC_MAX_LENGTHS];
} McfecSyncWriter;

/* Opens the sequence that has this moment, which is `wall_ns` since 1970. */
void sync_init(McfecSyncWriter *s, guint period_ms, guint delay_ms, gint64 now_ns, gint64 wall_ns);

/* Writes the header of type 1 before an IP packet that is already in its place. */
void mcfec_sync_writer_write_data(McfecSyncWriter *s, guint8 *pdu, gsize packet_bytes);

/* Writes what ends the sequence: type 3, or 0 if it has no lengths to give. Returns its size. */
gsize mcfec_sync_writer_write_end(const McfecSyncWriter *s, guint8 pdu[MCFEC_SYNC_MAX_END_BYTES]);

/* Opens the next sequence or, after a long stall or a step of the wall clock, the present one. */
void mcfec_sync_writer_advance(McfecSyncWriter *s, gint64 now_ns, gint64 wall_ns);
