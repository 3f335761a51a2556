/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/key_frames.h"

#include "util/big_endian.h"
#include "util/rtp.h"

enum {
    RTP_BYTES = 12,
    /* RFC 6184 table 1, and H.264 table 7-1 */
    H264_SLICE = 1,
    H264_IDR = 5,
    H264_SPS = 7,
    H264_FILLER = 12,
    H264_STAP_A = 24,
    H264_FU_A = 28,
    /* RFC 7798 clause 4.4, and H.265 table 7-1 */
    H265_BLA_W_LP = 16,
    H265_IDR_W_RADL = 19,
    H265_IDR_N_LP = 20,
    H265_CRA = 21,
    H265_SPS = 33,
    H265_AP = 48,
    H265_FU = 49,
    FORBIDDEN_BIT = 0x80,
};

/* Each NAL unit has two bytes of length before it. */
static KeyPart search_aggregate(const guint8 *units, gsize bytes,
                                KeyPart (*parts_of)(guint8 header))
{
    KeyPart parts = 0;

    for (gsize at = 0; at + 2 < bytes; at += 2 + read_be16(units + at))
        parts |= parts_of(units[at + 2]);
    return parts;
}

static KeyPart h264_unit_parts(guint8 header)
{
    const guint type = header & 0x1f;

    if (type != H264_SLICE && (type < H264_IDR || type > H264_FILLER))
        return KEY_PART_INVALID;
    return type == H264_IDR ? KEY_PART_PICTURE : type == H264_SPS ? KEY_PART_PARAMETERS : 0;
}

static KeyPart h264_key_parts(const guint8 *payload, gsize bytes)
{
    if (bytes < 2 || payload[0] & FORBIDDEN_BIT)
        return KEY_PART_INVALID;
    if ((payload[0] & 0x1f) == H264_STAP_A)
        return search_aggregate(payload + 1, bytes - 1, h264_unit_parts);
    return h264_unit_parts(payload[(payload[0] & 0x1f) == H264_FU_A]);
}

static KeyPart h265_type_parts(guint type)
{
    if (type == H265_IDR_W_RADL || type == H265_IDR_N_LP)
        return KEY_PART_PICTURE;
    if (type >= H265_BLA_W_LP && type <= H265_CRA)
        return KEY_PART_OPEN_PICTURE;
    return type == H265_SPS ? KEY_PART_PARAMETERS : type >= H265_AP ? KEY_PART_INVALID : 0;
}

static KeyPart h265_unit_parts(guint8 header)
{
    return h265_type_parts(header >> 1);
}

static KeyPart h265_key_parts(const guint8 *payload, gsize bytes)
{
    /* Layer 0, and a temporal ID plus one from 1 to 7 */
    if (bytes < 3 || payload[0] & 1 || !payload[1] || payload[1] > 7)
        return KEY_PART_INVALID;
    if (payload[0] >> 1 == H265_AP)
        return search_aggregate(payload + 2, bytes - 2, h265_unit_parts);
    return h265_type_parts(payload[0] >> 1 == H265_FU ? payload[2] & 0x3f : payload[0] >> 1);
}

/* RFC 7741 clause 4.2, and the start code of RFC 6386 clause 9.1 */
static KeyPart vp8_key_parts(const guint8 *payload, gsize bytes)
{
    gsize at = 1;

    if (bytes < 2 || payload[0] & 0x48)
        return KEY_PART_INVALID;
    if (payload[0] & 0x80) {
        const guint8 fields = payload[at++];

        if (fields & 0x80 && at < bytes)
            at += payload[at] & 0x80 ? 2 : 1;
        at += !!(fields & 0x40) + !!(fields & 0x30);
    }
    return (payload[0] & 0x17) == 0x10 && at + 6 <= bytes && !(payload[at] & 1) &&
                   GST_READ_UINT24_BE(payload + at + 3) == 0x9d012a
               ? KEY_PART_ALL
               : 0;
}

KeyPartsFinder *key_parts_finder(const gchar *encoding_name)
{
    static const struct {
        const gchar *name;
        KeyPartsFinder *finder;
    } finders[] = { { "H264", h264_key_parts },
                    { "H265", h265_key_parts },
                    { "VP8", vp8_key_parts } };

    for (gsize i = 0; encoding_name && i < G_N_ELEMENTS(finders); i++)
        if (!g_ascii_strcasecmp(encoding_name, finders[i].name))
            return finders[i].finder;
    return NULL;
}

/* RFC 3550 clause 5.1 */
KeyPart key_parts_of_packet(KeyPartsFinder *finder, const guint8 *packet, gsize bytes)
{
    if (bytes <= RTP_BYTES)
        return KEY_PART_INVALID;

    gsize at = RTP_BYTES + 4 * (packet[0] & 0x0f);
    if (packet[0] & 0x10 && at + 4 <= bytes)
        at += 4 + 4 * read_be16(packet + at + 2);
    return at < bytes ? finder(packet + at, bytes - at) : KEY_PART_INVALID;
}

KeyFrameWatch key_frame_watch_for(const GstCaps *caps)
{
    const GstStructure *format = gst_caps_get_structure(caps, 0);
    KeyFrameWatch watch = { .rtp_time = -1 };

    if (gst_structure_get_int(format, "payload", &watch.payload_type))
        watch.finder = key_parts_finder(gst_structure_get_string(format, "encoding-name"));
    return watch;
}

gboolean key_frame_watch_begins(KeyFrameWatch *watch, const guint8 *packet, gsize bytes)
{
    if (!watch->finder || !rtp_is_packet(packet, bytes) ||
        (gint)rtp_payload_type(packet) != watch->payload_type ||
        rtp_timestamp(packet) == watch->rtp_time ||
        !(key_parts_of_packet(watch->finder, packet, bytes) & KEY_PART_ANY))
        return FALSE;
    watch->rtp_time = rtp_timestamp(packet);
    return TRUE;
}
