/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/matroska.h"

#include "common/cli/cli.h"
#include "common/pipeline/launch.h"

#include <gst/app/app.h>

#define MAX_UNWRITTEN_BYTES (256 << 20)

typedef struct Input {
    GstAppSrc *source;
    GstClockTime reached;
} Input;

struct Matroska {
    char *path;
    GstElement *pipeline;
    GstClockTime origin;
    GArray *inputs;
    GstClockTime latest_frame;
};

gboolean matroska_can_hold(const GstCaps *caps)
{
    g_autoptr(GstElementFactory) muxer = gst_element_factory_find("matroskamux");

    return muxer && gst_element_factory_can_sink_all_caps(muxer, caps);
}

/* Nothing waits in the process, so that all is on the disk if that is killed. */
Matroska *matroska_open(const char *path, const GPtrArray *tracks, GstClockTime origin,
                        GError **error)
{
    g_autoptr(GString) line = g_string_new("matroskamux name=mux min-index-interval=1000000000 ! "
                                           "filesink name=file buffer-mode=unbuffered async=false");

    for (guint i = 0; i < tracks->len; i++) {
        const char *type = gst_structure_get_name(gst_caps_get_structure(tracks->pdata[i], 0));

        g_string_append_printf(line, " appsrc name=in%u format=time max-bytes=0 ! mux.%s_%u", i,
                               g_str_has_prefix(type, "audio/") ? "audio" : "video", i);
    }

    GstElement *pipeline = launch(error, "%s", line->str);
    if (!pipeline)
        return NULL;

    const Matroska m = { g_strdup(path), pipeline, origin, g_array_new(FALSE, FALSE, sizeof(Input)),
                         0 };
    for (guint i = 0; i < tracks->len; i++) {
        g_autofree char *name = g_strdup_printf("in%u", i);
        const Input input = { GST_APP_SRC(launch_child(pipeline, name)), 0 };

        gst_app_src_set_caps(input.source, tracks->pdata[i]);
        g_array_append_val(m.inputs, input);
    }
    g_object_set(launch_child(pipeline, "file"), "location", path, NULL);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    return g_memdup2(&m, sizeof(m));
}

void matroska_free(Matroska *m)
{
    launch_free(m->pipeline);
    g_array_unref(m->inputs);
    g_free(m->path);
    g_free(m);
}

static GstClockTime file_time(const Matroska *m, GstClockTime running_time)
{
    return running_time - MIN(running_time, m->origin);
}

void matroska_write(Matroska *m, guint track, GstBuffer *buffer)
{
    Input *input = &g_array_index(m->inputs, Input, track);
    GstBuffer *copy = gst_buffer_copy(buffer);

    GST_BUFFER_PTS(copy) = file_time(m, GST_BUFFER_PTS(buffer));
    input->reached = MAX(input->reached, GST_BUFFER_PTS(copy));
    m->latest_frame = MAX(m->latest_frame, GST_BUFFER_PTS(copy));
    gst_app_src_push_buffer(input->source, copy);
}

static gboolean fail_with(const Matroska *m, GstMessage *message, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autofree char *detail = NULL;

    gst_message_parse_error(message, &cause, &detail);
    if (g_error_matches(cause, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NO_SPACE_LEFT))
        return cli_fail(error, "cannot write \"%s\": the disk is full. What came before is kept",
                        m->path);

    /* The system's own words end the detail. */
    const char *reason =
        detail && cause->domain == GST_RESOURCE_ERROR ? g_strrstr(detail, ": ") : NULL;
    return cli_fail(error, "cannot write \"%s\": %s", m->path,
                    reason ? reason + 2 : cause->message);
}

/* The muxer writes in order of time, so it must be told that a track has nothing to add. It counts
 * gaps in the duration, so they end just past the latest frame. It writes them as empty frames, and
 * would put them in its index if they were not deltas. */
gboolean matroska_flush(Matroska *m, GstClockTime until, GError **error)
{
    g_autoptr(GstMessage) message = gst_bus_pop_filtered(m->pipeline->bus, GST_MESSAGE_ERROR);
    const GstClockTime gap_end = MIN(file_time(m, until), m->latest_frame + 1);
    guint64 unwritten_bytes = 0;

    for (guint i = 0; i < m->inputs->len; i++) {
        Input *input = &g_array_index(m->inputs, Input, i);

        unwritten_bytes += gst_app_src_get_current_level_bytes(input->source);
        if (input->reached >= gap_end)
            continue;

        GstBuffer *gap = gst_buffer_new();
        GST_BUFFER_FLAG_SET(gap, GST_BUFFER_FLAG_GAP | GST_BUFFER_FLAG_DROPPABLE |
                                     GST_BUFFER_FLAG_DELTA_UNIT);
        GST_BUFFER_PTS(gap) = input->reached = gap_end;
        gst_app_src_push_buffer(input->source, gap);
    }
    if (message)
        return fail_with(m, message, error);
    return unwritten_bytes <= MAX_UNWRITTEN_BYTES ||
           cli_fail(error, "cannot write \"%s\" as fast as the stream comes", m->path);
}

gboolean matroska_finish(Matroska *m, GError **error)
{
    for (guint i = 0; i < m->inputs->len; i++)
        gst_app_src_end_of_stream(g_array_index(m->inputs, Input, i).source);

    g_autoptr(GstMessage) message = gst_bus_timed_pop_filtered(
        m->pipeline->bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_ERROR | GST_MESSAGE_EOS);
    return message->type == GST_MESSAGE_EOS || fail_with(m, message, error);
}
