/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/gst_encoder.h"

#include "common/pipeline/launch.h"
#include "util/big_endian.h"
#include "util/rtp.h"

enum {
    RTP_BYTES = 12,
    SEQUENCE_NUMBERS = 1 << 16,
};

typedef struct Encoder {
    Protection *protection;
    GArray *indices; /* in the clip, of the flow's packets */
    guint sent;
    guint index_of[SEQUENCE_NUMBERS]; /* in `indices`, by sequence number, which ULPFEC changes */
} Encoder;

static void add_term(const Encoder *e, guint place)
{
    g_array_append_vals(e->protection->terms,
                        &g_array_index(e->indices, guint, MIN(place, e->indices->len - 1)), 1);
}

/* Its terms have just been added. */
static void add_parity(const Encoder *e, guint first_term, gsize bytes)
{
    Protection *p = e->protection;

    if (!e->sent)
        return;

    const Parity parity = { g_array_index(e->indices, guint, e->sent - 1), (guint)bytes, first_term,
                            p->terms->len - first_term };
    g_array_append_val(p->parities, parity);
    p->wire_bytes += (double)bytes + MCFEC_IP_UDP_BYTES;
}

/* ULPFEC comes among the media. RFC 5109 clause 7.3: a base number, and a mask of 16 or 48 bits. */
static void on_media(GstBuffer **buffer, gpointer encoder)
{
    Encoder *e = encoder;
    const guint first_term = e->protection->terms->len;
    guint8 header[RTP_BYTES + 18] = { 0 };
    const guint8 *fec = header + RTP_BYTES;

    gst_buffer_extract(*buffer, 0, header, sizeof(header));
    if (rtp_payload_type(header) != ULPFEC_PAYLOAD_TYPE) {
        e->index_of[rtp_sequence(header)] = e->sent++;
        return;
    }
    for (guint bit = 0; bit < (fec[0] & 0x40 ? 48 : 16); bit++)
        if (fec[12 + bit / 8] << bit % 8 & 0x80)
            add_term(e, e->index_of[(guint16)(read_be16(fec + 2) + bit)]);
    add_parity(e, first_term, gst_buffer_get_size(*buffer));
}

/* SMPTE 2022-1: a base number, a step and a count. Its packet may leave just before its last term.
 */
static void on_smpte(GstBuffer **buffer, gpointer encoder)
{
    const Encoder *e = encoder;
    const guint first_term = e->protection->terms->len;
    guint8 fec[16] = { 0 };

    gst_buffer_extract(*buffer, RTP_BYTES, fec, sizeof(fec));
    for (guint i = 0; i < fec[14]; i++) {
        const guint16 number = read_be16(fec) + i * fec[13];

        add_term(e, e->sent - (guint16)(e->sent - number));
    }
    add_parity(e, first_term, gst_buffer_get_size(*buffer));
}

/* The encoders want an SSRC of 0, numbers with no gaps, and a payload type that is not ULPFEC's. */
static GstBuffer *read_renumbered(const Encoder *e, guint place)
{
    const Clip *clip = e->protection->clip;
    const guint index = g_array_index(e->indices, guint, place);
    GstBuffer *rtp = clip_read(clip, index);
    GstMapInfo map;

    rtp->pts = rtp->dts = clip_packet(clip, index)->time_ns;
    gst_buffer_map(rtp, &map, GST_MAP_READWRITE);
    map.data[1] = (map.data[1] & 0x80) | 96;
    GST_WRITE_UINT16_BE(map.data + 2, place);
    GST_WRITE_UINT32_BE(map.data + 8, 0);
    gst_buffer_unmap(rtp, &map);
    return rtp;
}

static gboolean encode_flow(Encoder *e)
{
    const char *encoder = e->protection->encoder;
    const gboolean is_smpte = g_str_has_prefix(encoder, "rtpst");
    g_autoptr(GError) error = NULL;
    g_autoptr(Pipeline) p =
        launch(&error, "%s name=enc ! fakesink name=media async=false %s", encoder,
               is_smpte ? "enc.fec_0 ! fakesink name=columns async=false "
                          "enc.fec_1 ! fakesink name=rows async=false"
                        : "");

    if (!p)
        return FALSE;
    launch_watch(p, "media", "sink", on_media, e);
    if (is_smpte) {
        launch_watch(p, "columns", "sink", on_smpte, e);
        launch_watch(p, "rows", "sink", on_smpte, e);
    }
    gst_element_set_state(p, GST_STATE_PLAYING);

    g_autoptr(GstCaps) caps = gst_caps_from_string(
        "application/x-rtp,media=video,payload=96,clock-rate=90000,ssrc=(uint)0");
    g_autoptr(GstPad) in = launch_begin_stream(p, "enc", "sink", caps);
    for (guint place = 0; place < e->indices->len; place++)
        gst_pad_push(in, read_renumbered(e, place));
    gst_pad_push_event(in, gst_event_new_eos());
    return e->sent == e->indices->len;
}

static gint by_place(gconstpointer one, gconstpointer other)
{
    const Parity *a = one, *b = other;

    return (a->after > b->after) - (a->after < b->after);
}

gboolean gst_schemes_encode(Protection *p, guint count)
{
    p->parities = g_array_new(FALSE, FALSE, sizeof(Parity));
    p->terms = g_array_new(FALSE, FALSE, sizeof(guint));
    p->media_bytes = p->wire_bytes = clip_ip_bytes(p->clip, count);
    for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++) {
        g_autoptr(GArray) indices = g_array_new(FALSE, FALSE, sizeof(guint));
        g_autofree Encoder *e = g_new0(Encoder, 1);

        e->protection = p;
        e->indices = indices;
        for (guint i = 0; i < count; i++)
            if (clip_packet(p->clip, i)->flow == flow)
                g_array_append_val(indices, i);
        if (indices->len && !encode_flow(e))
            return FALSE;
    }
    g_array_sort(p->parities, by_place);
    return TRUE;
}
