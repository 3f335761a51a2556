/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/capture_formats.h"

#include "common/cli/cli.h"
#include "support/session_files.h"
#include "trace/capture.h"
#include "trace/flow.h"

#include <gst/rtp/rtp.h>
#include <gst/sdp/sdp.h>

enum {
    CODECS = 3,
    MOST_FLOWS = 64,
    VIDEO_CLOCK_RATE = 90000,
    /* Random bytes fit a codec's headers half of the time at most. */
    PACKETS_FOR_EACH_INVALID = 20,
    /* Opus at its highest rate. Anything faster is not taken for sound. */
    MOST_SOUND_BITRATE = 510000,
};

/* What a flow's payloads look like when they are read as each codec's. */
typedef struct Evidence {
    const Flow *flow;
    guint packets, invalid[CODECS], key_frames[CODECS];
    double bytes;
    GstCaps *caps;
    const Codec *codec; /* if it is video that we can decode */
} Evidence;

static gboolean gather(gpointer array, const McfecDatagram *d, gsize present,
                       G_GNUC_UNUSED gint64 time_us, G_GNUC_UNUSED GError **error)
{
    CapturedPacket s;

    if (!captured_packet_read_rtp(&s, d, present))
        return TRUE;
    for (Evidence *e = array; e->flow; e++) {
        if (!flow_name_equal(&e->flow->name, &s.flow))
            continue;
        e->packets++;
        e->bytes += (double)d->bytes;
        for (guint i = 0; i < CODECS; i++) {
            const KeyPart parts = codec_find_key_parts(codec_at(i), d->payload, present);

            e->invalid[i] += !!(parts & KEY_PART_INVALID);
            e->key_frames[i] += !!(parts & (KEY_PART_PICTURE | KEY_PART_PARAMETERS));
        }
    }
    return TRUE;
}

static GstCaps *new_caps(const char *media, guint payload_type, guint clock_rate, const char *name)
{
    return gst_caps_new_simple("application/x-rtp", "media", G_TYPE_STRING, media, "payload",
                               G_TYPE_INT, payload_type, "clock-rate", G_TYPE_INT, clock_rate,
                               name ? "encoding-name" : NULL, G_TYPE_STRING, name, NULL);
}

static GstCaps *guess_caps(const Evidence *e)
{
    const guint type = e->flow->payload_type;
    const GstRTPPayloadInfo *known = gst_rtp_payload_info_for_pt(type);

    if (known)
        return new_caps(known->media, type, known->clock_rate, known->encoding_name);
    for (guint i = 0; i < CODECS; i++)
        if (e->key_frames[i] && e->invalid[i] * PACKETS_FOR_EACH_INVALID < e->packets)
            return new_caps("video", type, VIDEO_CLOCK_RATE, codec_at(i)->encoding_name);
    return 8000 * e->bytes <= MOST_SOUND_BITRATE * (double)flow_duration_ms(e->flow)
               ? new_caps("audio", type, 8000, NULL)
               : NULL;
}

static gboolean has_payload_type(const GstSDPMedia *media, guint type)
{
    for (guint i = 0; i < gst_sdp_media_formats_len(media); i++)
        if (g_ascii_strtoull(gst_sdp_media_get_format(media, i), NULL, 10) == type)
            return TRUE;
    return FALSE;
}

/* A camera's SDP names no ports, so the port only decides among sections with the payload type. */
static GstCaps *describe_by_sdp(const Flow *flow, const GstSDPMessage *sdp)
{
    const GstSDPMedia *found = NULL;

    for (guint i = 0; i < gst_sdp_message_medias_len(sdp); i++) {
        const GstSDPMedia *media = gst_sdp_message_get_media(sdp, i);

        if (has_payload_type(media, flow->payload_type) &&
            (!found || media->port == sock_addr_port(&flow->name.to)))
            found = media;
    }

    GstCaps *caps = found ? gst_sdp_media_get_caps_from_media(found, flow->payload_type) : NULL;
    if (caps)
        gst_structure_set_name(gst_caps_get_structure(caps, 0), "application/x-rtp");
    return caps;
}

static const char *field_of(const Evidence *e, const char *name)
{
    return e->caps ? gst_structure_get_string(gst_caps_get_structure(e->caps, 0), name) : NULL;
}

static gboolean identify(Evidence *flows, const char *path, const char *sdp_path, GError **error)
{
    g_autoptr(GBytes) text = sdp_path ? session_read_file(sdp_path, error) : NULL;
    g_autoptr(GstSDPMessage) sdp = NULL;

    if (sdp_path ? !text : !capture_visit(path, gather, flows, error))
        return FALSE;
    gst_sdp_message_new(&sdp);
    if (text && g_bytes_get_size(text))
        gst_sdp_message_parse_buffer(g_bytes_get_data(text, NULL), g_bytes_get_size(text), sdp);
    if (text && !gst_sdp_message_medias_len(sdp))
        return cli_fail(error, "\"%s\" is no SDP: it has no m= line", sdp_path);
    for (Evidence *e = flows; e->flow; e++) {
        e->caps = text ? describe_by_sdp(e->flow, sdp) : guess_caps(e);
        for (guint i = 0; i < CODECS; i++)
            if (!g_strcmp0(field_of(e, "encoding-name"), codec_at(i)->encoding_name))
                e->codec = codec_at(i);
    }
    return TRUE;
}

static const Evidence *choose_video(const Evidence *flows, const FlowTable *flow_table,
                                    guint number, gboolean has_sdp, GError **error)
{
    const Evidence *video = NULL;
    guint videos = 0;

    for (const Evidence *e = flows; e->flow; e++) {
        if (!e->codec || (number && e != flows + number - 1))
            continue;
        video = e;
        videos++;
    }
    if (videos > 1)
        flow_choose(flow_table, 0, FALSE, error);
    if (!videos)
        cli_fail(error, "%s H.264, H.265 or VP8 %s", number ? "that flow is not" : "no flow is",
                 has_sdp ? "by its payload type in the SDP"
                         : "with a key frame. It may be encrypted, or need its --sdp");
    return videos == 1 ? video : NULL;
}

static gboolean is_sound_of(const Evidence *e, const Evidence *video)
{
    return !g_strcmp0(field_of(e, "media"), "audio") &&
           sock_addr_has_same_host(&e->flow->name.from, &video->flow->name.from);
}

gboolean captured_media_find(CapturedMedia *media, const char *path, const FlowTable *flow_table,
                             const char *sdp_path, guint number, GError **error)
{
    g_autoptr(GPtrArray) list = flow_table_flows(flow_table);
    Evidence flows[MOST_FLOWS + 1] = { 0 };

    if (list->len > MOST_FLOWS)
        return cli_fail(error, "it has %u flows: filter it down to %d at most", list->len,
                        MOST_FLOWS);
    if (number > list->len)
        return cli_misuse(error, "--flow is %u, but it has %u", number, list->len);
    for (guint i = 0; i < list->len; i++)
        flows[i].flow = list->pdata[i];

    const Evidence *video = identify(flows, path, sdp_path, error)
                                ? choose_video(flows, flow_table, number, sdp_path != NULL, error)
                                : NULL;
    for (Evidence *e = flows; e->flow; e++) {
        const ClipFlow flow = e == video ? CLIP_VIDEO : CLIP_SOUND;

        if (video && !media->flows[flow] && (e == video || is_sound_of(e, video))) {
            media->flows[flow] = e->flow;
            media->caps[flow] = g_steal_pointer(&e->caps);
        }
        gst_clear_caps(&e->caps);
    }
    media->codec = video ? video->codec : NULL;
    return video != NULL;
}

void captured_media_clear(CapturedMedia *media)
{
    for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++)
        gst_clear_caps(&media->caps[flow]);
}
