/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Real H.264 through the real elements: overhead, residual loss and delay.
 *
 * Usage: footage VIDEO SECONDS CHANNEL ENCODER DECODER [MAX-LOSS-PERCENT MAX-OVERHEAD-PERCENT] */
#include "../launching.h"
#include "common/pipeline/clip_encoder.h"

#include <gst/app/app.h>
#include <mcfec/common.h>

#define BUDGET (480 * GST_MSECOND)
#define BEARER_BITRATE 796800
#define SEEDS 3

typedef struct Packet {
    GBytes *bytes;
    GstClockTime sent, due; /* the second is when it arrives, or would have */
    guint deliveries;
} Packet;

typedef struct Run {
    GArray *packets;
    guint next_due, newest;
    GstClockTime now, worst_delay, worst_from_sender;
    double media_bytes, wire_bytes;
    guint64 sent, lost_before, lost_after, wrong;
} Run;

static Packet *packet_at(const Run *run, guint index)
{
    return &g_array_index(run->packets, Packet, index);
}

static GstElement *checked(GstElement *pipeline, GError **error)
{
    if (!pipeline)
        g_error("%s", (*error)->message);
    return pipeline;
}

static void encode(const char *path, double seconds, GArray *packets)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *uri = gst_filename_to_uri(path, NULL);
    g_autoptr(Clip) clip = clip_encode(
        &(ClipRecipe){ { uri, .seconds = seconds }, codec_find("h264", NULL), 370000, .mtu = 950 },
        &error);

    if (!clip)
        g_error("%s", error->message);
    for (guint i = 0; i < clip->packets->len; i++) {
        g_autoptr(GstBuffer) rtp = clip_read(clip, i);
        const Packet packet = { .bytes = launch_bytes_of(rtp),
                                .sent = clip_packet(clip, i)->time_ns };

        g_array_append_val(packets, packet);
    }
}

static void on_wire(GstBuffer **buffer, gpointer run)
{
    ((Run *)run)->wire_bytes += (double)gst_buffer_get_size(*buffer) + MCFEC_IP_UDP_BYTES;
}

static void on_due(GstBuffer **buffer, gpointer data)
{
    Run *run = data;

    run->newest = run->next_due++;
    packet_at(run, run->newest)->due = GST_BUFFER_DTS(*buffer);
}

static void on_arrival(GstBuffer **buffer, gpointer run)
{
    ((Run *)run)->now = GST_BUFFER_DTS(*buffer);
}

static void on_delivered(GstBuffer **buffer, gpointer data)
{
    Run *run = data;
    g_autoptr(GBytes) bytes = launch_bytes_of(*buffer);
    const guint16 number = GST_READ_UINT16_BE((const guint8 *)g_bytes_get_data(bytes, NULL) + 2);
    Packet *packet =
        packet_at(run, run->newest - MIN((guint16)(run->newest - number), run->newest));

    run->wrong += packet->deliveries++ || !g_bytes_equal(bytes, packet->bytes);
    run->worst_delay = MAX(run->worst_delay, run->now - packet->due);
    run->worst_from_sender = MAX(run->worst_from_sender, run->now - packet->sent);
}

/* A second bearer with no loss tells when each lost packet would have come. */
static void transmit(Run *run, char **argv, guint seed)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Pipeline) pipeline =
        checked(launch(&error,
                       "appsrc name=in format=time max-bytes=0 ! %s name=enc ! tee name=source"
                       " enc.fec_0 ! tee name=repair"
                       " source. ! mbmslosssim name=clear bitrate=%d ! fakesink async=false"
                       " repair. ! clear.sink_1 clear.src_1 ! fakesink async=false"
                       " source. ! mbmslosssim name=air bitrate=%d channel=%s seed=%u ! %s name=dec"
                       " ! fakesink async=false repair. ! air.sink_1 air.src_1 ! dec.fec_0",
                       argv[4], BEARER_BITRATE, BEARER_BITRATE, argv[3], seed, argv[5]),
                &error);
    GstAppSrc *in = GST_APP_SRC(launch_child(pipeline, "in"));

    launch_watch(pipeline, "enc", "src", on_wire, run);
    launch_watch(pipeline, "enc", "fec_0", on_wire, run);
    launch_watch(pipeline, "clear", "src", on_due, run);
    launch_watch(pipeline, "dec", "sink", on_arrival, run);
    launch_watch(pipeline, "dec", "fec_0", on_arrival, run);
    launch_watch(pipeline, "dec", "src", on_delivered, run);
    run->next_due = 0;
    gst_element_set_state(pipeline, GST_STATE_PAUSED);
    for (guint i = 0; i < run->packets->len; i++) {
        GstBuffer *buffer = gst_buffer_new_wrapped_bytes(packet_at(run, i)->bytes);

        GST_BUFFER_PTS(buffer) = packet_at(run, i)->sent;
        run->media_bytes += (double)gst_buffer_get_size(buffer) + MCFEC_IP_UDP_BYTES;
        gst_app_src_push_buffer(in, buffer);
    }
    gst_app_src_end_of_stream(in);
    if (!launch_play(pipeline, &error))
        g_error("%s", error->message);
    if (run->next_due != run->packets->len)
        g_error("the bearer overflowed: lower the overhead");

    run->sent += run->packets->len;
    run->lost_before += run->packets->len - launch_stat(pipeline, "dec", "received");
    for (guint i = 0; i < run->packets->len; i++) {
        run->lost_after += !packet_at(run, i)->deliveries;
        packet_at(run, i)->deliveries = 0;
    }
}

static void clear_packet(gpointer packet)
{
    g_bytes_unref(((Packet *)packet)->bytes);
}

int main(int argc, char **argv)
{
    g_autoptr(GArray) packets = g_array_new(FALSE, FALSE, sizeof(Packet));
    Run run = { .packets = packets };

    if (argc != 6 && argc != 8)
        g_error("usage: footage VIDEO SECONDS CHANNEL ENCODER DECODER [MAX-LOSS MAX-OVERHEAD]");
    gst_init(NULL, NULL);
    g_array_set_clear_func(packets, clear_packet);
    encode(argv[1], g_ascii_strtod(argv[2], NULL), packets);
    for (guint seed = 1; seed <= SEEDS; seed++)
        transmit(&run, argv, seed);

    const double overhead = 100 * (run.wire_bytes / run.media_bytes - 1);
    const double loss = 100.0 * (double)run.lost_after / (double)run.sent;
    g_print("%s on %s, %u packets in %.0f s, seeds 1 to %d\n", argv[4], argv[3], packets->len,
            (double)packet_at(&run, packets->len - 1)->sent / GST_SECOND, SEEDS);
    g_print("  overhead %.1f%%, loss %.2f%% before and %.3f%% after, %u wrong or doubled\n",
            overhead, 100.0 * (double)run.lost_before / (double)run.sent, loss, (guint)run.wrong);
    g_print("  worst added delay %.0f ms, or %.0f ms with the bearer's queue\n",
            (double)run.worst_delay / GST_MSECOND, (double)run.worst_from_sender / GST_MSECOND);
    return run.wrong ||
           (argc == 8 && (run.worst_delay > BUDGET || loss > g_ascii_strtod(argv[6], NULL) ||
                          overhead > g_ascii_strtod(argv[7], NULL)));
}
