/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Usage: rtsp_player URL
 * Plays H.264 from an RTSP server whose pipeline ends in "! mcfecenc name=pay0", and repairs it.
 * VIDEO_SINK may name another sink. */
#include <gst/gst.h>

/* rtpbin passes all of a session's packets through this, before it tells their SSRCs apart. */
static GstElement *make_decoder(G_GNUC_UNUSED GstElement *rtpbin, G_GNUC_UNUSED guint session)
{
    GstElement *bin = gst_bin_new(NULL), *decoder = gst_element_factory_make("mcfecdec", NULL);
    g_autoptr(GstPad) sink = gst_element_get_static_pad(decoder, "sink");
    g_autoptr(GstPad) src = gst_element_get_static_pad(decoder, "src");

    gst_bin_add(GST_BIN(bin), decoder);
    gst_element_add_pad(bin, gst_ghost_pad_new("rtp_sink", sink));
    gst_element_add_pad(bin, gst_ghost_pad_new("rtp_src", src));
    return bin;
}

static void on_new_manager(G_GNUC_UNUSED GstElement *source, GstElement *rtpbin)
{
    g_signal_connect(rtpbin, "request-rtp-decoder", G_CALLBACK(make_decoder), NULL);
}

int main(int argc, char **argv)
{
    gst_init(&argc, &argv);
    if (argc != 2) {
        g_printerr("Usage: rtsp_player URL\n");
        return 2;
    }

    const char *sink = g_getenv("VIDEO_SINK");
    g_autoptr(GError) error = NULL;
    g_autofree char *description =
        g_strconcat("rtspsrc name=source latency=600 ! rtph264depay ! avdec_h264 ! videoconvert ! ",
                    sink ? sink : "autovideosink", NULL);
    g_autoptr(GstElement) pipeline = gst_parse_launch(description, &error);

    if (!error) {
        g_autoptr(GstElement) source = gst_bin_get_by_name(GST_BIN(pipeline), "source");

        g_object_set(source, "location", argv[1], NULL);
        g_signal_connect(source, "new-manager", G_CALLBACK(on_new_manager), NULL);
        gst_element_set_state(pipeline, GST_STATE_PLAYING);

        g_autoptr(GstMessage) end = gst_bus_timed_pop_filtered(
            GST_ELEMENT_BUS(pipeline), GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
        if (GST_MESSAGE_TYPE(end) == GST_MESSAGE_ERROR)
            gst_message_parse_error(end, &error, NULL);
        gst_element_set_state(pipeline, GST_STATE_NULL);
    }
    if (error)
        g_printerr("%s\n", error->message);
    return error != NULL;
}
