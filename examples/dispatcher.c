/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Shows several sessions side by side, and switches them while it plays. Each session's first flow
 * must be H.264. To switch a tile, type its number, an SDP file and, for a call, a group.
 *
 * cc dispatcher.c $(pkg-config --cflags --libs gstreamer-1.0)
 * ./a.out engine4.sdp ladder2.sdp */
#include <gst/gst.h>

#define TILE_WIDTH 480
#define TILE_CAPS "video/x-raw,width=480,height=270,pixel-aspect-ratio=1/1"

static GMainLoop *loop;

static void show(GstElement *pipeline, const char *tile, const char *sdp_file, const char *group)
{
    g_autofree char *name = g_strconcat("tile", tile, NULL);
    g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(pipeline), name);

    if (source)
        g_object_set(source, "location", sdp_file, "group", group, NULL);
    else
        g_printerr("There is no tile %s.\n", tile);
}

static gboolean on_line(GIOChannel *input, G_GNUC_UNUSED GIOCondition condition, gpointer pipeline)
{
    g_autofree char *line = NULL;
    g_auto(GStrv) words = NULL;

    if (g_io_channel_read_line(input, &line, NULL, NULL, NULL) != G_IO_STATUS_NORMAL) {
        g_main_loop_quit(loop);
        return G_SOURCE_REMOVE;
    }
    if (g_shell_parse_argv(line, NULL, &words, NULL) && words[1])
        show(pipeline, words[0], words[1], words[2]);
    return G_SOURCE_CONTINUE;
}

static gboolean on_message(G_GNUC_UNUSED GstBus *bus, GstMessage *message, gpointer pipeline)
{
    const GstStructure *news = gst_message_get_structure(message);
    g_autoptr(GError) fault = NULL;
    guint flow;

    if (gst_message_has_name(message, "mcfec-flow") && gst_structure_get_uint(news, "flow", &flow))
        g_print("%s: flow %u %s\n", GST_MESSAGE_SRC_NAME(message), flow,
                gst_structure_get_string(news, "state"));
    else if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_LATENCY)
        gst_bin_recalculate_latency(pipeline);
    else if (GST_MESSAGE_TYPE(message) & (GST_MESSAGE_WARNING | GST_MESSAGE_ERROR) &&
             gst_structure_get(news, "gerror", G_TYPE_ERROR, &fault, NULL))
        g_printerr("%s: %s\n", GST_MESSAGE_SRC_NAME(message), fault->message);
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR)
        g_main_loop_quit(loop);
    return G_SOURCE_CONTINUE;
}

/* The live background keeps the wall going while a tile has nothing. */
static GstElement *make_wall(int tiles, GError **error)
{
    g_autoptr(GString) line = g_string_new("compositor name=wall");
    g_autofree char *caps =
        g_strdup_printf("video/x-raw,format=I420,width=%d,height=270", tiles * TILE_WIDTH);
    const char *sink = g_getenv("VIDEO_SINK");

    for (int i = 1; i <= tiles; i++)
        g_string_append_printf(line, " sink_%d::xpos=%d", i, (i - 1) * TILE_WIDTH);
    g_string_append_printf(line, " ! %s ! videoconvert ! %s", caps, sink ? sink : "autovideosink");
    g_string_append_printf(line, " videotestsrc is-live=true pattern=black ! %s ! wall.sink_0",
                           caps);
    for (int i = 1; i <= tiles; i++)
        g_string_append_printf(line,
                               " mcfecsrc name=tile%d tile%d.src_0 ! rtph264depay ! avdec_h264 "
                               "max-threads=1 ! videoscale ! " TILE_CAPS " ! queue ! wall.sink_%d",
                               i, i, i);
    return gst_parse_launch_full(line->str, NULL, GST_PARSE_FLAG_FATAL_ERRORS, error);
}

int main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;

    gst_init(&argc, &argv);

    g_autoptr(GstElement) pipeline = argc > 1 ? make_wall(argc - 1, &error) : NULL;
    if (!pipeline) {
        g_printerr("%s\n", error ? error->message : "Usage: dispatcher SDP-FILE...");
        return 1;
    }
    for (int i = 1; i < argc; i++) {
        g_autofree char *tile = g_strdup_printf("%d", i);

        show(pipeline, tile, argv[i], NULL);
    }

    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
    g_autoptr(GIOChannel) input = g_io_channel_unix_new(0);
    loop = g_main_loop_new(NULL, FALSE);
    gst_bus_add_watch(bus, on_message, pipeline);
    g_io_add_watch(input, G_IO_IN | G_IO_HUP, on_line, pipeline);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    g_main_loop_run(loop);
    gst_element_set_state(pipeline, GST_STATE_NULL);
    g_main_loop_unref(loop);
    return 0;
}
