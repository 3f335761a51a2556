/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SYNC protocol (3GPP TS 25.446). */
#include "util/big_endian.h"

#include <gst/gst.h>
#include <mcfec/session.h>
#include <string.h>

enum {
    TYPE_COUNTS = 0,
    TYPE_DATA = 1,
    TYPE_LENGTHS = 3,
    COMMON_BYTES = 9,
    COUNTS_BYTES = 17,
    MAX_LENGTH = 4095,
    /* x^6 + x^5 + x^3 + x^2 + x + 1 */
    HEADER_POLYNOMIAL = 0x2f,
    HEADER_CRC_BITS = 6,
    /* x^10 + x^9 + x^5 + x^4 + x + 1 */
    PAYLOAD_POLYNOMIAL = 0x233,
    PAYLOAD_CRC_BITS = 10,
    SLICES = 8,
    MOST_PERIODS_BEHIND = 8,
    SYNC_UNIT_MS = 10,
    /* After which time stamps start over */
    SYNC_PERIOD_MS = 600000,
    /* So that their list fits Ethernet */
    SYNC_MAX_LENGTHS = 944,
};

G_STATIC_ASSERT(MCFEC_SYNC_MAX_END_BYTES == COUNTS_BYTES + 2 + SYNC_MAX_LENGTHS / 2 * 3);

struct _McfecSyncWriter {
    gint64 period_ns, delay_ns;
    gint64 ends_ns;      /* of the open sequence */
    gint64 ends_wall_ns; /* the same since 1970, which is on the grid of periods */
    guint32 packets, octets, total_packets;
    guint64 total_octets;
    gboolean has_all_lengths;
    guint16 lengths[SYNC_MAX_LENGTHS];
};

/* Remainders are kept in the top bits of 16. Slice n is that of a byte with n zeros after it. */
typedef struct Crc {
    guint bits;
    guint16 slices[SLICES][256];
} Crc;

static Crc header_crc, payload_crc;

static void crc_init(Crc *crc, guint polynomial, guint bits)
{
    crc->bits = bits;
    for (guint byte = 0; byte < 256; byte++) {
        guint16 rest = (guint16)(byte << 8);

        for (guint step = 0; step < 8 * SLICES; step++) {
            rest = (guint16)(rest << 1 ^ (rest >> 15 ? polynomial << (16 - bits) : 0));
            crc->slices[step / 8][byte] = rest;
        }
    }
}

static gpointer make_tables(G_GNUC_UNUSED gpointer data)
{
    crc_init(&header_crc, HEADER_POLYNOMIAL, HEADER_CRC_BITS);
    crc_init(&payload_crc, PAYLOAD_POLYNOMIAL, PAYLOAD_CRC_BITS);
    return NULL;
}

static guint crc_of(const Crc *crc, const guint8 *data, gsize size)
{
    guint16 rest = 0;

    for (; size >= SLICES; data += SLICES, size -= SLICES) {
        rest = crc->slices[SLICES - 1][data[0] ^ rest >> 8] ^
               crc->slices[SLICES - 2][data[1] ^ (rest & 255)];
        for (int i = 2; i < SLICES; i++)
            rest ^= crc->slices[SLICES - 1 - i][data[i]];
    }
    for (; size; size--)
        rest = (guint16)(rest << 8 ^ crc->slices[0][*data++ ^ rest >> 8]);
    return rest >> (16 - crc->bits);
}

static guint stamp_of(const McfecSyncWriter *s)
{
    return (guint)((s->ends_wall_ns + s->delay_ns) / MCFEC_MS % SYNC_PERIOD_MS / SYNC_UNIT_MS);
}

static void open_present(McfecSyncWriter *s, gint64 now_ns, gint64 wall_ns)
{
    s->ends_wall_ns = (wall_ns / s->period_ns + 1) * s->period_ns;
    s->ends_ns = now_ns + s->ends_wall_ns - wall_ns;
}

McfecSyncWriter *mcfec_sync_writer_new(guint period_ms, guint delay_ms, gint64 now_ns,
                                       gint64 wall_ns)
{
    static GOnce tables = G_ONCE_INIT;

    if (!period_ms || period_ms % SYNC_UNIT_MS || SYNC_PERIOD_MS % period_ms ||
        delay_ms % period_ms)
        return NULL;
    g_once(&tables, make_tables, NULL);

    McfecSyncWriter *s = g_new(McfecSyncWriter, 1);
    *s = (McfecSyncWriter){ .period_ns = period_ms * MCFEC_MS,
                            .delay_ns = delay_ms * MCFEC_MS,
                            .has_all_lengths = TRUE };
    open_present(s, now_ns, wall_ns);
    return s;
}

void mcfec_sync_writer_free(McfecSyncWriter *s)
{
    g_free(s);
}

gint64 mcfec_sync_writer_get_end_ns(const McfecSyncWriter *s)
{
    return s->ends_ns;
}

static void write_common(const McfecSyncWriter *s, guint type, guint8 *pdu)
{
    pdu[0] = (guint8)(type << 4);
    write_be16(pdu + 1, stamp_of(s));
    write_be16(pdu + 3, s->packets);
    write_be32(pdu + 5, s->octets);
}

static void write_crcs(guint8 *pdu, gsize header_bytes, gsize payload_bytes)
{
    write_be16(pdu + header_bytes, crc_of(&header_crc, pdu, header_bytes) << PAYLOAD_CRC_BITS |
                                       crc_of(&payload_crc, pdu + header_bytes + 2, payload_bytes));
}

void mcfec_sync_writer_write_data(McfecSyncWriter *s, guint8 *pdu, gsize packet_bytes)
{
    write_common(s, TYPE_DATA, pdu);
    write_crcs(pdu, COMMON_BYTES, packet_bytes);
    s->has_all_lengths &= s->packets < SYNC_MAX_LENGTHS && packet_bytes <= MAX_LENGTH;
    if (s->has_all_lengths)
        s->lengths[s->packets] = (guint16)packet_bytes;
    s->packets++;
    s->total_packets++;
    s->octets += (guint32)packet_bytes;
    s->total_octets += packet_bytes;
}

gsize mcfec_sync_writer_write_end(const McfecSyncWriter *s, guint8 *pdu)
{
    const guint count = s->has_all_lengths ? s->packets : 0;
    const gsize list_bytes = (3 * count + 1) / 2;

    write_common(s, count ? TYPE_LENGTHS : TYPE_COUNTS, pdu);
    write_be32(pdu + COMMON_BYTES, s->total_packets << 8 | (guint8)(s->total_octets >> 32));
    write_be32(pdu + COMMON_BYTES + 4, (guint32)s->total_octets);
    for (guint i = 0; i < count; i += 2)
        GST_WRITE_UINT24_BE(pdu + COUNTS_BYTES + 2 + i / 2 * 3,
                            s->lengths[i] << 12 | (i + 1 < count ? s->lengths[i + 1] : 0));
    write_crcs(pdu, COUNTS_BYTES, list_bytes);
    return COUNTS_BYTES + (count ? 2 + list_bytes : 1);
}

void mcfec_sync_writer_advance(McfecSyncWriter *s, gint64 now_ns, gint64 wall_ns)
{
    const guint stamp = stamp_of(s);
    const gint64 behind_ns = now_ns - s->ends_ns, step_ns = wall_ns - s->ends_wall_ns - behind_ns;

    s->ends_ns += s->period_ns - step_ns;
    s->ends_wall_ns += s->period_ns;
    if (behind_ns > MOST_PERIODS_BEHIND * s->period_ns || ABS(step_ns) > s->period_ns)
        open_present(s, now_ns, wall_ns);
    s->packets = s->octets = 0;
    s->has_all_lengths = TRUE;
    if (stamp_of(s) < stamp)
        s->total_octets = s->total_packets = 0;
}
