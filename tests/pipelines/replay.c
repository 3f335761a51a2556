/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A packet list through the real elements. A packet counts only if it is out within the budget from
 * its sending, as behind a jitterbuffer. Prints the loss, the ends of its interval, and the bit/s
 * on the air.
 *
 * Usage: replay LIST SECONDS BUDGET-MS ENCODER CHANNEL-SETTINGS DECODER */
#include "common/pipeline/clip.h"
#include "common/pipeline/launch.h"
#include "packet_list.h"
#include "sim/loss_counter.h"
#include "sim/packet_stream.h"

#include <gst/app/app.h>

typedef struct Run {
    const packet_list *list;
    gint64 budget_ns, now_ns;
    loss_counter tally;
    guint8 *is_out;
    double air_bytes;
} Run;

static void on_air(GstBuffer **buffer, gpointer run)
{
    ((Run *)run)->air_bytes += (double)gst_buffer_get_size(*buffer) + MCFEC_IP_UDP_BYTES;
}

static void on_arrival(GstBuffer **buffer, gpointer run)
{
    ((Run *)run)->now_ns = (gint64)GST_BUFFER_DTS_OR_PTS(*buffer);
}

static void on_delivered(GstBuffer **buffer, gpointer data)
{
    Run *run = data;
    g_autoptr(GBytes) bytes = launch_bytes_of(*buffer);
    const gint64 number =
        packet_list_identify(run->list, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));

    if (number < 0 || number >= run->tally.duration || run->is_out[number]++)
        g_error("a packet is wrong, or came twice");
    if (run->now_ns - packet_list_at(run->list, number).time_ns < run->budget_ns)
        loss_counter_lose(&run->tally, number, -1);
}

static void feed(GstElement *pipeline, Run *run)
{
    g_autoptr(GError) error = NULL;

    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    for (guint32 number = 0; number < run->tally.duration; number++) {
        const listed_packet packet = packet_list_at(run->list, number);
        guint8 *data = g_malloc(packet.bytes);
        GstBuffer *buffer =
            gst_buffer_new_wrapped(data, packet_list_write(run->list, number, data));

        buffer->pts = packet.time_ns;
        if (!packet.begins_key_frame)
            GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
        gst_app_src_push_buffer(GST_APP_SRC(launch_child(pipeline, "in")), buffer);
    }
    gst_app_src_end_of_stream(GST_APP_SRC(launch_child(pipeline, "in")));
    if (!launch_finish(pipeline, &error))
        g_error("%s", error->message);
}

/* It loops after the stream's own gap, as a plan takes it to. */
static packet_list *load(const char *path)
{
    packet_list *list = packet_list_load(path);
    g_auto(stream) s = { 0 };

    for (guint i = 0; i < list->packets->len; i++)
        stream_add(&s, packet_list_at(list, i).time_ns, packet_list_at(list, i).bytes);
    list->loop_ns = s.loop_ns;
    return list;
}

int main(int argc, char **argv)
{
    g_autoptr(GError) error = NULL;

    if (argc != 7)
        g_error("usage: replay LIST SECONDS BUDGET-MS ENCODER CHANNEL-SETTINGS DECODER");

    g_autoptr(packet_list) list = load(argv[1]);
    const gint64 seconds = g_ascii_strtoll(argv[2], NULL, 10);
    const guint32 count = packet_list_count(list, seconds * 1000 * MCFEC_MS);
    g_autofree guint8 *is_out = g_malloc0(count);
    Run run = { list, g_ascii_strtoll(argv[3], NULL, 10) * MCFEC_MS,
                .tally = { .duration = count, .sent = count }, .is_out = is_out };
    g_autoptr(Pipeline) pipeline =
        launch(&error,
               "appsrc name=in format=time block=true ! %s name=enc ! mbmslosssim name=air %s ! %s "
               "name=dec"
               " ! fakesink async=false enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0",
               argv[4], argv[5], argv[6]);
    if (!pipeline)
        g_error("%s", error->message);
    for (guint32 number = 0; number < count; number++)
        loss_counter_lose(&run.tally, number, 1);
    launch_watch(pipeline, "enc", "src", on_air, &run);
    launch_watch(pipeline, "enc", "fec_0", on_air, &run);
    launch_watch(pipeline, "dec", "sink", on_arrival, &run);
    launch_watch(pipeline, "dec", "fec_0", on_arrival, &run);
    launch_watch(pipeline, "dec", "src", on_delivered, &run);
    feed(pipeline, &run);

    const loss_rate loss = loss_counter_rate(&run.tally);
    g_print("%.6f %.6f %.6f %.0f\n", loss.mean, loss.low, loss.high,
            8 * run.air_bytes / (double)seconds);
    return 0;
}
