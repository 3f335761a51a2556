/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints the packet list of 12 s of a video at 30 frames a second, as a camera's encoder
 * would make it: each packet's time in microseconds, and its length.
 *
 * Usage: packets VIDEO LINES KBIT/S */
#include "../launching.h"

static void on_packet(GstBuffer **buffer, gpointer data)
{
    GstClockTime *first = data;

    *first = MIN(*first, GST_BUFFER_PTS(*buffer));
    g_print("%" G_GUINT64_FORMAT " %" G_GSIZE_FORMAT "\n",
            (GST_BUFFER_PTS(*buffer) - *first) / GST_USECOND, gst_buffer_get_size(*buffer));
}

int main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;
    GstClockTime first = GST_CLOCK_TIME_NONE;

    if (argc != 4)
        g_error("usage: packets VIDEO LINES KBIT/S");
    gst_init(NULL, NULL);

    /* Frames are played faster and not repeated, since a repeat would cost no bits. */
    const guint lines = g_ascii_strtoull(argv[2], NULL, 10);
    g_autofree char *uri = gst_filename_to_uri(argv[1], NULL);
    g_autoptr(Pipeline) pipeline =
        launch(&error,
               "uridecodebin name=input ! videoconvert ! videoscale"
               " ! video/x-raw,format=I420,width=%u,height=%u"
               " ! videorate name=frames rate=3 ! video/x-raw,framerate=30/1"
               " ! x264enc tune=zerolatency speed-preset=veryfast key-int-max=60 threads=1"
               " vbv-buf-capacity=300 bitrate=%u"
               " ! rtph264pay name=pay mtu=1400 config-interval=-1 ! fakesink",
               lines * 16 / 9, lines, (guint)g_ascii_strtoull(argv[3], NULL, 10));
    if (!pipeline)
        g_error("%s", error->message);
    g_object_set(launch_child(pipeline, "input"), "uri", uri, NULL);
    launch_limit(pipeline, "frames", 12 * GST_SECOND);
    launch_watch(pipeline, "pay", "src", on_packet, &first);
    if (!launch_play(pipeline, &error))
        g_error("%s", error->message);
    return 0;
}
