/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A video and perhaps its sound, as RTP packets in the order of their sending. The bytes are on the
 * disk. Once it is filled, any thread may read it. */
#pragma once

#include "common/pipeline/codec.h"
#include "common/pipeline/temp_file.h"
#include "sim/packet_stream.h"

#include <gst/video/video.h>

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(stream, stream_release)

#define CLIP_MAX_SECONDS 7200

typedef enum ClipFlow {
    CLIP_VIDEO,
    CLIP_SOUND,
    CLIP_FLOWS,
} ClipFlow;

typedef struct ClipPacket {
    gint64 time_ns; /* when it is sent */
    gint64 pts_ns;  /* when its frame is to be shown */
    guint64 offset; /* in the spool */
    guint16 bytes, sequence_number;
    guint8 flow, key_parts, begins_gop;
} ClipPacket;

/* From a frame that needs nothing before it, or from the clip's start, until the next such. */
typedef struct ClipGop {
    guint first_packet;
    gint64 pts_ns; /* of the first frame to be shown */
} ClipGop;

typedef struct Clip {
    const Codec *codec;
    GstCaps *caps[CLIP_FLOWS];             /* NULL for a flow that it lacks */
    gint width, height;                    /* 0 unless we have encoded it */
    gint fps_n, fps_d;                     /* likewise */
    GstVideoOrientationMethod orientation; /* what makes the decoded pictures upright */
    gint64 duration_ns;                    /* until the last frame ends */
    GArray *packets, *gops;
    TempFile *spool;
    GstCaps *frame_caps;
    GArray *frames; /* as the payloader got them, if clip_recut() may need them */
} Clip;

Clip *clip_new(const Codec *codec, GError **error);
void clip_free(Clip *clip);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Clip, clip_free)

/* After the last packet, temp_file_check() tells whether all were kept. */
void clip_add(Clip *clip, ClipFlow flow, GstBuffer *rtp, gint64 time_ns, gint64 pts_ns);

/* Has an appsink add what it gets. Each packet is sent at its frame's time. */
void clip_collect(Clip *clip, ClipFlow flow, GstElement *appsink);

static inline const ClipPacket *clip_packet(const Clip *clip, guint index)
{
    return &g_array_index(clip->packets, ClipPacket, index);
}

static inline const ClipGop *clip_gop(const Clip *clip, guint index)
{
    return &g_array_index(clip->gops, ClipGop, index);
}

/* The index after a GOP's last packet. */
static inline guint clip_gop_end(const Clip *clip, guint index)
{
    return index + 1 < clip->gops->len ? clip_gop(clip, index + 1)->first_packet
                                       : clip->packets->len;
}

/* For sorting an array of gint64. */
static inline gint clip_compare_times(gconstpointer a, gconstpointer b)
{
    return (*(const gint64 *)a > *(const gint64 *)b) - (*(const gint64 *)a < *(const gint64 *)b);
}

/* A copy, which has its frame's time as PTS. */
GstBuffer *clip_read(const Clip *clip, guint index);

/* From the first packet's sending to the last one's. */
double clip_seconds(const Clip *clip);

/* Of the first `count` packets, with IP and UDP headers. */
double clip_ip_bytes(const Clip *clip, guint count);

/* The mean, with IP and UDP headers. */
double clip_bitrate(const Clip *clip);
guint clip_longest_packet(const Clip *clip);

/* With so many bytes more in each packet. */
stream clip_to_stream(const Clip *clip, guint added_bytes);

/* Has an appsrc play one flow and then end, as fast as it is drained. `left_out` is NULL, or a byte
 * for each packet that is not 0 to skip it. The clip and that array must outlive the appsrc. */
void clip_play(const Clip *clip, ClipFlow flow, const guint8 *left_out, GstElement *appsrc);
