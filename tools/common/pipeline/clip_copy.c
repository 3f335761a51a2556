/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/clip_copy.h"

#include "common/cli/cli.h"
#include "common/pipeline/input_source.h"
#include "common/pipeline/launch.h"
#include "util/rtp.h"

#define COLLECTOR " mtu=%u seqnum-offset=0 timestamp-offset=0 ! appsink sync=false async=false"
#define LONE_FRAME_NS (GST_SECOND / 25)

/* One flow as it is being merged. */
typedef struct Track {
    const Clip *clip;
    guint next;
    gint clock_rate;
    guint16 numbers_before; /* the sequence numbers that earlier loops have used */
} Track;

static gint64 next_time_ns(const Track *t)
{
    return t->clip && t->next < t->clip->packets->len ? clip_packet(t->clip, t->next)->time_ns
                                                      : G_MAXINT64;
}

static void add_next(Clip *merged, ClipFlow flow, Track *t, gint64 loop_start_ns, gint64 shift_ns,
                     gint64 pts_shift_ns)
{
    const ClipPacket *packet = clip_packet(t->clip, t->next);
    g_autoptr(GstBuffer) rtp = clip_read(t->clip, t->next++);
    const guint32 ticks = (guint32)gst_util_uint64_scale(loop_start_ns, t->clock_rate, GST_SECOND);
    GstMapInfo map;

    gst_buffer_map(rtp, &map, GST_MAP_READWRITE);
    GST_WRITE_UINT16_BE(map.data + 2, packet->sequence_number + t->numbers_before);
    GST_WRITE_UINT32_BE(map.data + 4, rtp_timestamp(map.data) + ticks);
    gst_buffer_unmap(rtp, &map);
    clip_add(merged, flow, rtp, loop_start_ns + packet->time_ns + shift_ns,
             MAX(loop_start_ns + packet->pts_ns + pts_shift_ns, 0));
}

static void rewind_track(Track *t)
{
    if (t->next)
        t->numbers_before += clip_packet(t->clip, t->next - 1)->sequence_number -
                             clip_packet(t->clip, 0)->sequence_number + 1;
    t->next = 0;
}

/* Sets the time of the earliest frame. Returns how long the video lasts, with its last frame. */
static gint64 measure(const Clip *video, gint64 *first_pts_ns)
{
    gint64 last_pts_ns = *first_pts_ns = clip_packet(video, 0)->pts_ns, frames = 1;

    for (guint i = 1; i < video->packets->len; i++) {
        const gint64 pts_ns = clip_packet(video, i)->pts_ns;

        frames += pts_ns != clip_packet(video, i - 1)->pts_ns;
        *first_pts_ns = MIN(*first_pts_ns, pts_ns);
        last_pts_ns = MAX(last_pts_ns, pts_ns);
    }

    const gint64 shown_ns = last_pts_ns - *first_pts_ns;
    const gint64 sent_ns =
        clip_packet(video, video->packets->len - 1)->time_ns - clip_packet(video, 0)->time_ns;
    return MAX(shown_ns, sent_ns) + (frames > 1 ? shown_ns / (frames - 1) : (gint64)LONE_FRAME_NS);
}

Clip *clip_merge(const Clip *video, const Clip *sound, double seconds, GError **error)
{
    g_autoptr(Clip) merged = clip_new(video->codec, error);
    Track tracks[CLIP_FLOWS] = { { .clip = video }, { .clip = sound } };
    gint64 first_pts_ns;
    const gint64 first_ns = clip_packet(video, 0)->time_ns, loop_ns = measure(video, &first_pts_ns);
    const gint64 end_ns = seconds > 0 ? MAX((gint64)(seconds * GST_SECOND) - (gint64)GST_MSECOND, 1)
                                      : MIN(loop_ns, CLIP_MAX_SECONDS * (gint64)GST_SECOND);

    for (gint64 start_ns = 0; merged && start_ns < end_ns; start_ns += loop_ns) {
        for (;;) {
            const ClipFlow flow = next_time_ns(&tracks[CLIP_SOUND]) < next_time_ns(tracks);
            Track *t = &tracks[flow];

            if (next_time_ns(t) >= first_ns + MIN(loop_ns, end_ns - start_ns))
                break;
            if (next_time_ns(t) < first_ns) {
                t->next++;
                continue;
            }
            gst_caps_replace(&merged->caps[flow], t->clip->caps[flow]);
            gst_structure_get_int(gst_caps_get_structure(merged->caps[flow], 0), "clock-rate",
                                  &t->clock_rate);
            add_next(merged, flow, t, start_ns, -first_ns, -first_pts_ns);
        }
        for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++)
            rewind_track(&tracks[flow]);
    }
    if (merged)
        merged->duration_ns = end_ns;
    return merged && temp_file_check(merged->spool, error) ? g_steal_pointer(&merged) : NULL;
}

/* B-frames are stored out of order, and not every container has times of decoding. So the Nth frame
 * in the file is sent when the Nth would be shown. */
static void pace_frames(Clip *video)
{
    ClipPacket *packets = (ClipPacket *)video->packets->data;
    g_autoptr(GArray) times = g_array_new(FALSE, FALSE, sizeof(gint64));

    for (guint i = 0; i < video->packets->len; i++)
        if (!i || packets[i].pts_ns != packets[i - 1].pts_ns)
            g_array_append_val(times, packets[i].pts_ns);
    g_array_sort(times, clip_compare_times);
    for (guint i = 0, frame = 0; i < video->packets->len; i++) {
        frame += i && packets[i].pts_ns != packets[i - 1].pts_ns;
        packets[i].time_ns = g_array_index(times, gint64, frame);
    }
}

static GstElement *launch_payloaders(const Input *input, guint mtu, GError **error)
{
    const Copy *sound = &input->audio.copy;
    g_autoptr(GString) line = g_string_new("");

    g_string_printf(
        line, "queue name=video_in ! identity name=video ! %s ssrc=0" COLLECTOR " name=video_out",
        input->video.copy.payloader, mtu);
    if (input->audio.exists)
        g_string_append_printf(
            line,
            " queue name=audio_in ! identity name=audio ! %s ssrc=1 pt=97" COLLECTOR
            " name=audio_out",
            sound->caps ? sound->payloader : INPUT_TO_OPUS, mtu);
    return launch(error, "%s", line->str);
}

static gboolean read_streams(const Input *input, Clip *const clips[CLIP_FLOWS], guint mtu,
                             double seconds, GError **error)
{
    const GstClockTime limit = (GstClockTime)((seconds > 0 ? seconds + 1 : CLIP_MAX_SECONDS) * 1e9);
    InputSource feed;
    g_autoptr(Pipeline) pipeline = launch_payloaders(input, mtu, error);

    if (!pipeline || !input_source_start(&feed, pipeline, input, error))
        return FALSE;
    clip_collect(clips[CLIP_VIDEO], CLIP_VIDEO, launch_child(pipeline, "video_out"));
    launch_limit(pipeline, "video", limit);
    if (input->audio.exists) {
        clip_collect(clips[CLIP_SOUND], CLIP_SOUND, launch_child(pipeline, "audio_out"));
        launch_limit(pipeline, "audio", limit);
    }
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    return launch_finish(pipeline, error) && temp_file_check(clips[CLIP_VIDEO]->spool, error) &&
           temp_file_check(clips[CLIP_SOUND]->spool, error) &&
           (clips[CLIP_VIDEO]->packets->len || cli_fail(error, "the input has no video"));
}

static gboolean check_copyable(const Input *input, double seconds, GError **error)
{
    if (!input->video.exists)
        return cli_fail(error, "\"%s\" has no video", input->name);
    if (!input->video.copy.caps)
        return cli_fail(error, "%s: --copy takes H.264 or H.265. Leave it out to encode the video",
                        input->video.obstacle);
    if (input->is_endless && seconds == 0)
        return cli_misuse(error, "\"%s\" has no end: give --duration", input->name);
    if (input->audio.obstacle)
        cli_note("%s, so it is encoded as Opus in mono.", input->audio.obstacle);
    return TRUE;
}

Clip *clip_copy(const char *name, guint mtu, double seconds, GError **error)
{
    g_auto(Input) input = { 0 };

    if (!input_open(&input, name, TRUE, error) || !check_copyable(&input, seconds, error))
        return NULL;
    /* A camera that goes away ends the clip, and is not waited for. */
    input.is_endless = FALSE;

    const Codec *codec = codec_find(input.video.copy.caps + strlen("video/x-"), NULL);
    g_autoptr(Clip) video = clip_new(codec, error);
    g_autoptr(Clip) sound = video ? clip_new(codec, error) : NULL;
    if (!sound || !read_streams(&input, (Clip *[]){ video, sound }, mtu, seconds, error))
        return NULL;
    pace_frames(video);

    Clip *clip = clip_merge(video, sound, seconds, error);
    if (clip)
        clip->orientation = input.orientation;
    return clip;
}
