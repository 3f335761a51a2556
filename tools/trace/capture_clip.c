/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/capture_clip.h"

#include "common/cli/cli.h"
#include "common/pipeline/clip_copy.h"
#include "trace/capture.h"
#include "trace/capture_formats.h"
#include "util/rtp.h"

#include <mcfec/common.h>

/* Timestamps that stray further from the times of arrival have started over. */
#define MOST_SKEW_NS (10 * (gint64)GST_SECOND)

enum {
    /* A packet with an earlier number than this many back is from a sender that has started over.
     */
    MOST_LATE = FLOW_TABLE_NEAR,
};

/* One flow as it is being read. */
typedef struct Track {
    const Flow *flow;
    Clip *clip;
    gint clock_rate;
    guint32 timestamp; /* of the latest packet */
    gint64 ticks, origin_ns;
} Track;

typedef struct Reader {
    Track tracks[CLIP_FLOWS];
    gint64 first_us;
} Reader;

static gint64 find_pts(Track *t, guint32 timestamp, gint64 time_ns)
{
    t->ticks += (gint32)(timestamp - t->timestamp);
    t->timestamp = timestamp;

    const gint64 pts_ns = t->origin_ns + (gint64)((double)t->ticks * GST_SECOND / t->clock_rate);
    if (t->clip->packets->len && ABS(pts_ns - time_ns) <= MOST_SKEW_NS)
        return pts_ns;
    t->ticks = 0;
    return t->origin_ns = time_ns;
}

static gboolean keep_packet(gpointer reader, const McfecDatagram *d, gsize present, gint64 time_us,
                            GError **error)
{
    Reader *r = reader;
    CapturedPacket s;

    if (!captured_packet_read_rtp(&s, d, present))
        return TRUE;
    for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++) {
        Track *t = &r->tracks[flow];

        if (!t->flow || !flow_name_equal(&t->flow->name, &s.flow) ||
            s.payload_type != t->flow->payload_type)
            continue;
        if (present < d->bytes || d->bytes > MCFEC_MAX_PACKET_BYTES)
            return cli_fail(error, "its packets are cut off or fragmented: capture them whole");
        if (r->first_us < 0)
            r->first_us = time_us;

        const gint64 time_ns = (time_us - r->first_us) * 1000;
        const gint64 pts_ns = find_pts(t, rtp_timestamp(d->payload), time_ns);
        g_autoptr(GstBuffer) rtp = gst_buffer_new_memdup(d->payload, d->bytes);
        clip_add(t->clip, flow, rtp, time_ns, pts_ns);
    }
    return TRUE;
}

/* Puts packets back in the order of their numbers, and drops copies. Times stay in order. */
static void restore_order(GArray *array)
{
    ClipPacket *packets = (ClipPacket *)array->data;
    guint count = 0;

    for (guint i = 0; i < array->len; i++) {
        const ClipPacket next = packets[i];
        guint at = count;

        while (at &&
               (guint16)(packets[at - 1].sequence_number - next.sequence_number - 1) < MOST_LATE)
            at--;
        if (at && packets[at - 1].sequence_number == next.sequence_number)
            continue;
        memmove(packets + at + 1, packets + at, (count++ - at) * sizeof(*packets));
        packets[at] = next;
        if (at + 1 < count)
            packets[at].time_ns = packets[at + 1].time_ns;
        else if (at)
            packets[at].time_ns = MAX(next.time_ns, packets[at - 1].time_ns);
    }
    g_array_set_size(array, count);
}

static void tell_what_is_amiss(const CapturedMedia *media)
{
    const Flow *video = media->flows[CLIP_VIDEO];

    if (video->lost)
        cli_note("warning: the capture itself lacks %u of the video's %u packets. That damage is "
                 "part of the source.",
                 video->lost, video->times->len);
    if (media->flows[CLIP_SOUND] && !codec_sound_decoder(media->caps[CLIP_SOUND]))
        cli_note("The flow to port %u is carried as sound, but cannot be heard, since its codec is "
                 "not known. --sdp may name it.",
                 sock_addr_port(&media->flows[CLIP_SOUND]->name.to));
}

static Clip *read_media(const char *path, const CapturedMedia *media, double seconds,
                        GError **error)
{
    g_autoptr(Clip) video = clip_new(media->codec, error);
    g_autoptr(Clip) sound = video ? clip_new(media->codec, error) : NULL;
    Reader r = { { { .clip = video }, { .clip = sound } }, .first_us = -1 };

    if (!sound)
        return NULL;
    for (ClipFlow flow = 0; flow <= (media->flows[CLIP_SOUND] ? CLIP_SOUND : CLIP_VIDEO); flow++) {
        Track *t = &r.tracks[flow];

        t->flow = media->flows[flow];
        t->clip->caps[flow] = gst_caps_ref(media->caps[flow]);
        gst_structure_get_int(gst_caps_get_structure(media->caps[flow], 0), "clock-rate",
                              &t->clock_rate);
        if (t->clock_rate <= 0 && !cli_fail(error, "the SDP gives a flow no clock rate"))
            return NULL;
    }
    if (!capture_visit(path, keep_packet, &r, error) || !temp_file_check(video->spool, error) ||
        !temp_file_check(sound->spool, error) ||
        (!video->packets->len && !cli_fail(error, "it has changed while it was read")))
        return NULL;
    restore_order(video->packets);
    restore_order(sound->packets);
    tell_what_is_amiss(media);
    return clip_merge(video, sound, seconds, error);
}

gboolean capture_choice_check(const CaptureChoice *choice, const char *input, GError **error)
{
    if (input && cli_is_capture(input))
        return !choice->flow || cli_check_range("flow", choice->flow, 1, G_MAXINT, error);
    return (!choice->flow && !choice->sdp_path) ||
           cli_misuse(error, "--sdp and --flow are for a capture");
}

Clip *capture_to_clip(const char *path, const CaptureChoice *choice, double seconds, GError **error)
{
    g_autoptr(FlowTable) flow_table = capture_read(path, NULL, error);
    g_auto(CapturedMedia) media = { 0 };

    if (!flow_table)
        return NULL;

    Clip *clip =
        captured_media_find(&media, path, flow_table, choice->sdp_path, choice->flow, error)
            ? read_media(path, &media, seconds, error)
            : NULL;
    if (!clip)
        g_prefix_error(error, "\"%s\": ", path);
    return clip;
}
