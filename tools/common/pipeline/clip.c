/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/clip.h"

#include "util/rtp.h"

#include <gst/app/app.h>
#include <mcfec/common.h>

enum {
    PACKETS_AT_ONCE = 32,
};

Clip *clip_new(const Codec *codec, GError **error)
{
    TempFile *spool = temp_file_new(error);

    if (!spool)
        return NULL;

    const Clip clip = { .codec = codec,
                        .packets = g_array_new(FALSE, FALSE, sizeof(ClipPacket)),
                        .gops = g_array_new(FALSE, FALSE, sizeof(ClipGop)),
                        .spool = spool };
    g_array_append_vals(clip.gops, &(ClipGop){ 0 }, 1);
    return g_memdup2(&clip, sizeof(clip));
}

void clip_free(Clip *clip)
{
    for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++)
        gst_clear_caps(&clip->caps[flow]);
    gst_clear_caps(&clip->frame_caps);
    g_clear_pointer(&clip->frames, g_array_unref);
    g_array_unref(clip->packets);
    g_array_unref(clip->gops);
    temp_file_free(clip->spool);
    g_free(clip);
}

/* Begins a GOP if the newest packet's frame has now shown all of a key frame's parts. */
static void find_gop(Clip *clip)
{
    const ClipGop *latest = clip_gop(clip, clip->gops->len - 1);
    ClipGop gop = { .pts_ns = clip_packet(clip, clip->packets->len - 1)->pts_ns };
    guint parts = 0;

    for (guint i = clip->packets->len; gop.pts_ns > latest->pts_ns && i-- > 0;) {
        const ClipPacket *p = clip_packet(clip, i);

        if (p->flow != CLIP_VIDEO)
            continue;
        if (p->pts_ns != gop.pts_ns)
            break;
        parts |= p->key_parts;
        gop.first_packet = i;
    }
    if (parts != KEY_PART_ALL || gop.first_packet <= latest->first_packet)
        return;
    g_array_index(clip->packets, ClipPacket, gop.first_packet).begins_gop = TRUE;
    g_array_append_val(clip->gops, gop);
}

void clip_add(Clip *clip, ClipFlow flow, GstBuffer *rtp, gint64 time_ns, gint64 pts_ns)
{
    ClipPacket packet = { time_ns, pts_ns, temp_file_add(clip->spool, rtp), .flow = flow,
                          .begins_gop = !clip->packets->len };
    GstMapInfo map;

    gst_buffer_map(rtp, &map, GST_MAP_READ);
    packet.bytes = (guint16)map.size;
    packet.sequence_number = rtp_sequence(map.data);
    if (flow == CLIP_VIDEO)
        packet.key_parts = codec_find_key_parts(clip->codec, map.data, map.size) & KEY_PART_ALL;
    gst_buffer_unmap(rtp, &map);
    g_array_append_val(clip->packets, packet);
    if (packet.key_parts)
        find_gop(clip);

    ClipGop *gop = &g_array_index(clip->gops, ClipGop, clip->gops->len - 1);
    if (flow == CLIP_VIDEO)
        gop->pts_ns = MIN(gop->pts_ns, pts_ns);
}

typedef struct Collector {
    Clip *clip;
    ClipFlow flow;
} Collector;

static GstFlowReturn collect(GstAppSink *sink, gpointer collector)
{
    const Collector *c = collector;
    g_autoptr(GstSample) sample = gst_app_sink_pull_sample(sink);
    GstBuffer *buffer = gst_sample_get_buffer(sample);
    guint64 distance = 0;
    /* A file's edit list may put frames before its start. */
    const gint sign = gst_segment_to_running_time_full(gst_sample_get_segment(sample),
                                                       GST_FORMAT_TIME, buffer->pts, &distance);
    const guint count = c->clip->packets->len;
    const gint64 pts_ns = sign    ? sign * (gint64)distance
                          : count ? clip_packet(c->clip, count - 1)->pts_ns
                                  : 0;

    if (!c->clip->caps[c->flow])
        c->clip->caps[c->flow] = gst_caps_ref(gst_sample_get_caps(sample));
    clip_add(c->clip, c->flow, buffer, pts_ns, pts_ns);
    return GST_FLOW_OK;
}

void clip_collect(Clip *clip, ClipFlow flow, GstElement *appsink)
{
    gst_app_sink_set_callbacks(GST_APP_SINK(appsink),
                               &(GstAppSinkCallbacks){ .new_sample = collect },
                               g_memdup2(&(Collector){ clip, flow }, sizeof(Collector)), g_free);
}

GstBuffer *clip_read(const Clip *clip, guint index)
{
    const ClipPacket *packet = clip_packet(clip, index);
    GstBuffer *buffer = temp_file_read_buffer(clip->spool, packet->offset, packet->bytes);

    buffer->pts = packet->pts_ns;
    return buffer;
}

double clip_seconds(const Clip *clip)
{
    return (double)clip_packet(clip, clip->packets->len - 1)->time_ns / GST_SECOND;
}

double clip_ip_bytes(const Clip *clip, guint count)
{
    double bytes = 0;

    for (guint i = 0; i < count; i++)
        bytes += clip_packet(clip, i)->bytes + MCFEC_IP_UDP_BYTES;
    return bytes;
}

double clip_bitrate(const Clip *clip)
{
    return 8 * clip_ip_bytes(clip, clip->packets->len) / MAX(clip_seconds(clip), 0.25);
}

guint clip_longest_packet(const Clip *clip)
{
    guint longest = 0;

    for (guint i = 0; i < clip->packets->len; i++)
        longest = MAX(longest, clip_packet(clip, i)->bytes);
    return longest;
}

stream clip_to_stream(const Clip *clip, guint added_bytes)
{
    stream s = { 0 };

    for (guint i = 0; i < clip->packets->len; i++) {
        stream_add(&s, clip_packet(clip, i)->time_ns, clip_packet(clip, i)->bytes + added_bytes);
        if (clip_packet(clip, i)->begins_gop)
            stream_mark_key_frame(&s);
    }
    return s;
}

typedef struct Player {
    const Clip *clip;
    ClipFlow flow;
    const guint8 *left_out;
    guint next;
} Player;

static void play_more(GstAppSrc *appsrc, G_GNUC_UNUSED guint bytes, gpointer player)
{
    Player *p = player;

    for (guint pushed = 0; pushed < PACKETS_AT_ONCE; p->next++) {
        if (p->next == p->clip->packets->len) {
            gst_app_src_end_of_stream(appsrc);
            return;
        }
        if (clip_packet(p->clip, p->next)->flow == p->flow &&
            !(p->left_out && p->left_out[p->next])) {
            gst_app_src_push_buffer(appsrc, clip_read(p->clip, p->next));
            pushed++;
        }
    }
}

void clip_play(const Clip *clip, ClipFlow flow, const guint8 *left_out, GstElement *appsrc)
{
    const Player player = { clip, flow, left_out, 0 };

    g_object_set(appsrc, "caps", clip->caps[flow], "format", GST_FORMAT_TIME, NULL);
    gst_app_src_set_callbacks(GST_APP_SRC(appsrc), &(GstAppSrcCallbacks){ .need_data = play_more },
                              g_memdup2(&player, sizeof(player)), g_free);
}
