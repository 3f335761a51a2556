/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/mp4_writer.h"

#include "common/pipeline/launch.h"

#include <gst/app/app.h>

#define EXACT "pass=quant quantizer=0"
/* Close enough that the eye sees only what the scheme did. With a buffer, x264 would heed a rate.
 */
#define NEARLY_EXACT "pass=qual quantizer=17 vbv-buf-capacity=0"
/* Lost packets become silence. */
#define SOUND_ENCODER \
    "audioconvert ! audioresample ! audiorate tolerance=10000000 ! avenc_aac ! queue"

struct Mp4Writer {
    GstElement *pipeline;
    guint8 *lost_packets;
};

Mp4Writer *mp4_writer_new_for_pipeline(const char *path, GstElement *pipeline)
{
    if (!pipeline)
        return NULL;
    g_object_set(launch_child(pipeline, "file"), "location", path, NULL);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    return g_memdup2(&(Mp4Writer){ pipeline, NULL }, sizeof(Mp4Writer));
}

/* Returns NULL if there is no sound to be heard. */
static guint8 *find_lost_sound(const Clip *clip, const Outcome *outcome)
{
    if (!codec_sound_decoder(clip->caps[CLIP_SOUND]) ||
        (outcome && outcome_loss(outcome, clip, CLIP_SOUND) == 1))
        return NULL;

    guint8 *lost = g_new0(guint8, clip->packets->len);
    for (guint i = 0; outcome && i < outcome->count; i++)
        lost[i] = outcome->delay_ns[i] < 0;
    return lost;
}

Mp4Writer *mp4_writer_new(const char *path, const Baseline *b, const Outcome *outcome,
                          gboolean is_lossless, GError **error)
{
    g_autofree guint8 *lost = find_lost_sound(b->clip, outcome);
    g_autofree char *sound =
        lost ? g_strdup_printf("appsrc name=sound ! %s ! " SOUND_ENCODER " ! mux.",
                               codec_sound_decoder(b->clip->caps[CLIP_SOUND]))
             : g_strdup("");
    GstElement *pipeline =
        launch(error,
               "appsrc name=in format=time max-bytes=0"
               " ! x264enc speed-preset=ultrafast tune=zerolatency threads=1 key-int-max=15 %s"
               " ! mp4mux name=mux trak-timescale=90000 ! filesink name=file async=false %s",
               is_lossless ? EXACT : NEARLY_EXACT, sound);

    if (!pipeline)
        return NULL;
    gst_app_src_set_caps(GST_APP_SRC(launch_child(pipeline, "in")), b->caps);
    if (lost) {
        GstElement *source = launch_child(pipeline, "sound");

        clip_play(b->clip, CLIP_SOUND, lost, source);
        gst_pad_set_offset(source->srcpads->data, -baseline_time_ns(b, 0));
    }

    Mp4Writer *w = mp4_writer_new_for_pipeline(path, pipeline);
    w->lost_packets = g_steal_pointer(&lost);
    return w;
}

gboolean mp4_writer_add(Mp4Writer *w, GstBuffer *picture, gint64 time_ns, gint64 end_ns,
                        GError **error)
{
    GstBuffer *stamped = gst_buffer_copy_region(picture, GST_BUFFER_COPY_MEMORY, 0, -1);

    stamped->pts = time_ns;
    stamped->duration = end_ns - time_ns;
    return launch_push(w->pipeline, "in", stamped, error);
}

gboolean mp4_writer_finish(Mp4Writer *w, GError **error)
{
    gst_app_src_end_of_stream(GST_APP_SRC(launch_child(w->pipeline, "in")));
    return launch_finish(w->pipeline, error);
}

void mp4_writer_free(Mp4Writer *w)
{
    launch_free(w->pipeline);
    g_free(w->lost_packets);
    g_free(w);
}
