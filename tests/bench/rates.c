/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a pair of elements costs on real video, against GStreamer's SMPTE 2022-1 pair. One thread
 * feeds them through mbmslosssim and checks every byte, and all of that is in the times. The pairs
 * take turns, and each keeps its best round.
 *
 * Usage: rates SECONDS SEED LIST... */
#include "transfer.h"

#include <gst/gst.h>
#include <math.h>
#include <time.h>

#define AIR " ! mbmslosssim name=air channel=pedestrian-5 ! "
#define REPAIR " name=dec enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0"

enum {
    STOCK,
    INBAND,
    AUTO,
    DEFAULTS,
    AUTO_RTP,
    DEFAULTS_RTP,
    PAIRS,
    ROUNDS = 9,
};

static const struct {
    const char *name, *description;
} pairs[PAIRS] = {
    [STOCK] = { "SMPTE 2022-1", "rtpst2022-1-fecenc name=enc columns=4 rows=4" AIR
                                "rtpst2022-1-fecdec size-time=480000000" REPAIR
                                " enc.fec_1 ! air.sink_2 air.src_2 ! dec.fec_1" },
    [INBAND] = { "mcfecenc", "mcfecenc name=enc code-rate=0.667" AIR "mcfecdec name=dec" },
    [AUTO] = { "auto-symbol-size",
               "rlcfecenc name=enc auto-symbol-size=true code-rate=0.667" AIR "rlcfecdec" REPAIR },
    [DEFAULTS] = { "nothing set", "rlcfecenc name=enc" AIR "rlcfecdec" REPAIR },
    [AUTO_RTP] = { "auto, framing=rtp",
                   "rlcfecenc name=enc auto-symbol-size=true code-rate=0.667 framing=rtp" AIR
                   "rlcfecdec framing=rtp" REPAIR },
    [DEFAULTS_RTP] = { "only framing=rtp",
                       "rlcfecenc name=enc framing=rtp" AIR "rlcfecdec framing=rtp" REPAIR },
};

typedef struct Result {
    double packet_ns, worst_frame_ns, loss, overhead;
} Result;

typedef struct Run {
    const packet_list *list;
    guint32 count, delivered, wrong;
    bool *seen;
    double media_bytes, air_bytes;
} Run;

static double cpu_ns(void)
{
    struct timespec t;

    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
    return 1e9 * (double)t.tv_sec + (double)t.tv_nsec;
}

static GstFlowReturn drain(GstPad *pad, G_GNUC_UNUSED GstObject *parent, GstBuffer *buffer)
{
    static guint8 data[MCFEC_MAX_PACKET_BYTES];
    Run *run = gst_pad_get_element_private(pad);
    const gint64 number =
        packet_list_identify(run->list, data, gst_buffer_extract(buffer, 0, data, sizeof(data)));

    if (number >= 0 && number < run->count) {
        run->delivered += !run->seen[number];
        run->seen[number] = true;
    } else {
        run->wrong++;
    }
    gst_buffer_unref(buffer);
    return GST_FLOW_OK;
}

static GstPadProbeReturn weigh(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer run)
{
    ((Run *)run)->air_bytes +=
        (double)(info->type & GST_PAD_PROBE_TYPE_BUFFER
                     ? gst_buffer_get_size(info->data) + MCFEC_IP_UDP_BYTES
                     : gst_buffer_list_calculate_size(info->data) +
                           gst_buffer_list_length(info->data) * MCFEC_IP_UDP_BYTES);
    return GST_PAD_PROBE_OK;
}

static gboolean add_scales(G_GNUC_UNUSED GstElement *encoder, GstPad *pad, gpointer run)
{
    return gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, weigh,
                             run, NULL) != 0;
}

static Result feed(Run *run, GstPad *pad)
{
    const double start_ns = cpu_ns();
    double frame_start_ns = start_ns, worst_ns = 0;
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(pad, gst_event_new_stream_start("rates"));
    gst_pad_send_event(pad, gst_event_new_caps(gst_caps_from_string("application/x-rtp")));
    gst_pad_send_event(pad, gst_event_new_segment(&segment));
    for (guint32 number = 0; number < run->count; number++) {
        const listed_packet p = packet_list_at(run->list, number);
        guint8 *data = g_malloc(p.bytes);
        GstBuffer *buffer =
            gst_buffer_new_wrapped(data, packet_list_write(run->list, number, data));

        GST_BUFFER_PTS(buffer) = GST_BUFFER_DTS(buffer) = p.time_ns;
        run->media_bytes += (double)p.bytes + MCFEC_IP_UDP_BYTES;
        g_assert_cmpint(gst_pad_chain(pad, buffer), ==, GST_FLOW_OK);
        if (packet_list_at(run->list, number + 1).time_ns > p.time_ns) {
            const double now_ns = cpu_ns();

            worst_ns = fmax(worst_ns, now_ns - frame_start_ns);
            frame_start_ns = now_ns;
        }
    }
    gst_pad_send_event(pad, gst_event_new_eos());
    return (Result){ (cpu_ns() - start_ns) / run->count, worst_ns,
                     1 - (double)run->delivered / run->count,
                     run->air_bytes / run->media_bytes - 1 };
}

static Result play(const packet_list *list, int pair, gint64 duration_ns, const char *seed)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GstElement) pipeline = gst_parse_launch(pairs[pair].description, &error);
    g_assert_no_error(error);

    g_autoptr(GstElement) encoder = gst_bin_get_by_name(GST_BIN(pipeline), "enc");
    g_autoptr(GstElement) air = gst_bin_get_by_name(GST_BIN(pipeline), "air");
    g_autoptr(GstElement) decoder = gst_bin_get_by_name(GST_BIN(pipeline), "dec");
    g_autoptr(GstPad) in = gst_element_get_static_pad(encoder, "sink");
    g_autoptr(GstPad) out = gst_element_get_static_pad(decoder, "src");
    g_autoptr(GstPad) end = gst_pad_new("end", GST_PAD_SINK);
    const guint32 count = packet_list_count(list, duration_ns);
    g_autofree bool *seen = g_new0(bool, count);
    Run run = { .list = list, .count = count, .seen = seen };

    gst_util_set_object_arg(G_OBJECT(air), "seed", seed);
    gst_pad_set_element_private(end, &run);
    gst_pad_set_chain_function(end, drain);
    gst_pad_set_active(end, TRUE);
    gst_pad_link_full(out, end, GST_PAD_LINK_CHECK_NOTHING);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    gst_element_foreach_src_pad(encoder, add_scales, &run);

    const Result result = feed(&run, in);
    gst_element_set_state(pipeline, GST_STATE_NULL);
    g_assert_true(pair == STOCK || !run.wrong);
    return result;
}

static void print_heaps(const packet_list *list, int pair, gint64 duration_ns, const char *seed)
{
    transfer t;

    transfer_init(&t, list, MCFEC_RLC_GF256);
    t.tx.auto_symbol_size = pair == AUTO || pair == AUTO_RTP;
    t.tx.framing = t.rx.framing = pair >= AUTO_RTP ? MCFEC_FRAMING_RTP : MCFEC_FRAMING_TRAILER;
    if (pair == INBAND)
        transfer_init_inband(&t, list);
    t.tx.code_rate = t.tx.auto_symbol_size ? 0.667 : t.tx.code_rate;
    t.channel.markov = *mcfec_markov_preset("pedestrian-5");
    t.channel.seed = g_ascii_strtoull(seed, NULL, 10);
    transfer_run(&t, duration_ns);
    g_print(" %6u %7.1f %8.1f", (unsigned)t.sender.symbol_bytes,
            (double)t.sender_heap.peak_bytes / 1e6, (double)t.receiver_heap.peak_bytes / 1e6);
}

/* Returns the time for a packet with auto-symbol-size. */
static double race_on(const packet_list *list, double megabits, gint64 duration_ns,
                      const char *seed)
{
    Result best[PAIRS];

    for (int round = 0; round < ROUNDS; round++) {
        for (int pair = 0; pair < PAIRS; pair++) {
            Result r = play(list, pair, duration_ns, seed);

            if (round) {
                r.packet_ns = fmin(r.packet_ns, best[pair].packet_ns);
                r.worst_frame_ns = fmin(r.worst_frame_ns, best[pair].worst_frame_ns);
            }
            best[pair] = r;
        }
    }
    for (int pair = 0; pair < PAIRS; pair++) {
        const Result *r = &best[pair];

        g_print("  %6.1f %-17s %7.0f%% %6.2f%% %6.2f %6.2fx %8.1f", megabits, pairs[pair].name,
                100 * r->overhead, 100 * r->loss, r->packet_ns / 1e3,
                r->packet_ns / best[STOCK].packet_ns, r->worst_frame_ns / 1e6);
        if (pair != STOCK)
            print_heaps(list, pair, duration_ns, seed);
        g_print("\n");
    }
    return best[AUTO].packet_ns;
}

static double megabits_of(const packet_list *list)
{
    double bytes = 0;

    for (guint i = 0; i < list->packets->len; i++)
        bytes += (double)packet_list_at(list, i).bytes;
    return 8e3 * bytes / (double)list->loop_ns;
}

int main(int argc, char **argv)
{
    gst_init(&argc, &argv);
    if (argc < 4)
        g_error("usage: rates SECONDS SEED LIST...");

    const gint64 duration_ns = g_ascii_strtoll(argv[1], NULL, 10) * (gint64)GST_SECOND;
    g_autofree double *megabits = g_new(double, argc), *packet_ns = g_new(double, argc);

    g_print("Encoder, pedestrian-5 and decoder with the %s kernels, for %s s with seed %s.\n"
            "The ratio is of CPU time, so below 1 we are faster.\n"
            "                                            us for       worst ms symbol  MB in the "
            "heap of\n"
            "  Mbit/s                   overhead    loss packet  ratio  a frame  bytes  sender "
            "receiver\n",
            mcfec_cpu_level(), argv[1], argv[2]);
    for (int i = 3; i < argc; i++) {
        g_autoptr(packet_list) list = packet_list_load(argv[i]);

        megabits[i] = megabits_of(list);
        packet_ns[i] = race_on(list, megabits[i], duration_ns, argv[2]);
    }
    for (int low = 3; low < argc; low++)
        for (int high = 3; high < argc; high++)
            if (fabs(megabits[high] / megabits[low] - 10) < 1.5)
                g_print("From %.0f to %.0f Mbit/s, a packet takes %.2f times as long with "
                        "auto-symbol-size.\n",
                        megabits[low], megabits[high], packet_ns[high] / packet_ns[low]);
    return 0;
}
