/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/amr_packing.h"

enum {
    MODE_REQUEST_BITS = 4,
    /* Whether another follows, the frame's type in four bits, and its quality */
    ENTRY_BITS = 6,
    FRAME_TYPES = 16,
    RESERVED = -1,
};

/* 3GPP TS 26.101 table 1a, and TS 26.201 table 2. After the modes comes silence's description. */
static const gint16 frame_bits[][FRAME_TYPES] = {
    [AMR_NARROWBAND] = { 95, 103, 118, 134, 148, 159, 204, 244, 39, RESERVED, RESERVED, RESERVED,
                         RESERVED, RESERVED, RESERVED, 0 },
    [AMR_WIDEBAND] = { 132, 177, 253, 285, 317, 365, 397, 461, 477, 40, RESERVED, RESERVED,
                       RESERVED, RESERVED, 0, 0 },
};

/* Both packings have the same fields in the same order. One begins each field on a new byte. */
typedef struct Cursor {
    guint8 *data;
    gsize bit, end;
    gboolean is_aligned;
} Cursor;

static gboolean is_set(const GstStructure *format, const gchar *parameter)
{
    const gchar *value = gst_structure_get_string(format, parameter);

    return value && !g_str_equal(value, "0");
}

/* The other three parameters are only for the octet-aligned packing, and so imply it. */
AmrCodec amr_packed_codec(const GstStructure *format)
{
    const gchar *name = gst_structure_get_string(format, "encoding-name");

    if (is_set(format, "octet-align") || is_set(format, "crc") ||
        is_set(format, "robust-sorting") || is_set(format, "interleaving"))
        return AMR_NONE;
    return !g_strcmp0(name, "AMR-WB") ? AMR_WIDEBAND
           : !g_strcmp0(name, "AMR")  ? AMR_NARROWBAND
                                      : AMR_NONE;
}

gboolean amr_list_packed_codecs(const GstCaps *caps, guint8 codecs[RTP_MAX_PAYLOAD_TYPE + 1])
{
    gboolean has_any = FALSE;

    for (guint i = 0; i < gst_caps_get_size(caps); i++) {
        const GstStructure *format = gst_caps_get_structure(caps, i);
        gint type;

        if (gst_structure_get_int(format, "payload", &type) && amr_packed_codec(format)) {
            codecs[type & RTP_MAX_PAYLOAD_TYPE] = amr_packed_codec(format);
            has_any = TRUE;
        }
    }
    return has_any;
}

GstCaps *amr_align_caps(GstCaps *caps)
{
    caps = gst_caps_make_writable(caps);
    for (guint i = 0; i < gst_caps_get_size(caps); i++)
        if (amr_packed_codec(gst_caps_get_structure(caps, i)))
            gst_structure_set(gst_caps_get_structure(caps, i), "octet-align", G_TYPE_STRING, "1",
                              NULL);
    return caps;
}

static void end_field(Cursor *c)
{
    c->bit = c->is_aligned ? GST_ROUND_UP_8(c->bit) : c->bit;
}

static guint take_bit(Cursor *c)
{
    const gsize bit = c->bit++;

    return c->data[bit / 8] >> (7 - bit % 8) & 1;
}

/* Returns the field's last eight bits, or -1 if the payload is too short for it. */
static gint copy_field(Cursor *from, Cursor *to, gsize bits)
{
    guint8 value = 0;

    if (from->bit + bits > from->end)
        return -1;
    for (; bits; bits--, to->bit++) {
        value = (guint8)(value << 1 | take_bit(from));
        to->data[to->bit / 8] |= (value & 1) << (7 - to->bit % 8);
    }
    end_field(from);
    end_field(to);
    return value;
}

static guint take_frame_type(Cursor *entries)
{
    guint entry = 0;

    for (guint i = 0; i < ENTRY_BITS; i++)
        entry = entry << 1 | take_bit(entries);
    end_field(entries);
    return entry >> 1 & (FRAME_TYPES - 1);
}

/* Clauses 4.3 and 4.4: a mode request, a table of contents, and the frames. */
static gboolean copy_payload(Cursor *from, Cursor *to, AmrCodec codec)
{
    gint entry = copy_field(from, to, MODE_REQUEST_BITS);
    Cursor entries = *from;
    guint frames = 0;

    for (gboolean has_more = TRUE; has_more && entry >= 0; frames++) {
        entry = copy_field(from, to, ENTRY_BITS);
        has_more = entry >= 1 << (ENTRY_BITS - 1);
    }
    for (; frames && entry >= 0; frames--) {
        const gint bits = frame_bits[codec][take_frame_type(&entries)];

        entry = bits == RESERVED ? -1 : copy_field(from, to, bits);
    }
    return entry >= 0 && GST_ROUND_UP_8(from->bit) == from->end;
}

/* Returns the length that it has written, or 0. */
static gsize repack_bytes(const mcfec_packet *packet, guint8 *out, AmrCodec codec, gboolean aligns)
{
    mcfec_packet payload;

    if (!rtp_has_header(packet->data, packet->bytes) || !rtp_payload(packet, &payload))
        return 0;

    const gsize header_bytes = payload.data - packet->data;
    Cursor from = { (guint8 *)payload.data, 0, 8 * payload.bytes, !aligns };
    Cursor to = { out + header_bytes, .is_aligned = aligns };
    memcpy(out, packet->data, header_bytes);
    out[0] &= ~RTP_PADDING;
    return copy_payload(&from, &to, codec) ? header_bytes + GST_ROUND_UP_8(to.bit) / 8 : 0;
}

static GstBuffer *repack(GstBuffer *taken, AmrCodec codec, gboolean aligns)
{
    g_autoptr(GstBuffer) packet = taken;
    GstMapInfo map;

    if (!gst_buffer_map(packet, &map, GST_MAP_READ))
        return NULL;

    /* No field doubles but the first, which has half a byte. */
    const gsize room = 2 * map.size + 1;
    guint8 *out = g_malloc0(room);
    g_autoptr(GstBuffer) result = gst_buffer_new_wrapped(out, room);
    const gsize size =
        repack_bytes(&(mcfec_packet){ .data = map.data, .bytes = map.size }, out, codec, aligns);
    gst_buffer_unmap(packet, &map);
    if (!size)
        return NULL;
    gst_buffer_set_size(result, (gssize)size);
    gst_buffer_copy_into(result, packet, GST_BUFFER_COPY_METADATA, 0, -1);
    return g_steal_pointer(&result);
}

GstBuffer *amr_align(GstBuffer *packet, AmrCodec codec)
{
    return repack(packet, codec, TRUE);
}

GstBuffer *amr_pack(GstBuffer *packet, AmrCodec codec)
{
    return repack(packet, codec, FALSE);
}
