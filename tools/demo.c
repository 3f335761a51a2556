/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec demo: the same H.264 packets through the same fades, without FEC and with it. */
#include "commands.h"
#include "common/cli.h"
#include "common/fitting.h"
#include "common/interrupt.h"
#include "common/launch.h"
#include "keys/secret.h"

#include <gst/base/gstbasesink.h>
#include <math.h>

#define DEFAULT_OUTPUT "mcfec-demo.mp4"
#define PATTERN_SECONDS 20
#define CODE_RATE 0.5
#define UNSET (-INFINITY)

enum {
    SEQUENCE_NUMBERS = 1 << 16,
    KEY_FRAME_MS = 1000,
    /* The tag and the MKI. Few packets have a rollover counter too. */
    USUAL_SRTP_BYTES = 16 + 4,
};

typedef struct Options {
    char *channel, *output, *scheme_name, *framing_name, *bitrate_text, *bearer_text, *size_text;
    const Scheme *scheme;
    mcfec_framing framing;
    guint64 bitrate, bearer_bitrate;
    Sizes sizes;
    gboolean fills_bearer;
    PictureSize size;
    int latency_ms, seed;
    double code_rate, seconds;
} Options;

static void options_clear(Options *options)
{
    g_free(options->channel);
    g_free(options->output);
    g_free(options->scheme_name);
    g_free(options->framing_name);
    g_free(options->bitrate_text);
    g_free(options->bearer_text);
    g_free(options->size_text);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Options, options_clear)

typedef struct Half {
    const char *title;
    GstElement *label;
    const GstClockTime *sent_pts;
    gint expected, arrived; /* packets, up to the latest that came */
} Half;

typedef struct Demo {
    Half bare, protected;
    guint sent;
    GstElement *display;
    GstClockTime worst_glass_ns;
    GstClockTime sent_pts[SEQUENCE_NUMBERS];
} Demo;

static guint16 sequence_number(GstBuffer *buffer)
{
    guint8 number[2];

    gst_buffer_extract(buffer, 2, number, sizeof(number));
    return GST_READ_UINT16_BE(number);
}

static void on_sent(GstBuffer **buffer, gpointer data)
{
    Demo *demo = data;

    demo->sent_pts[sequence_number(*buffer)] = GST_BUFFER_PTS(*buffer);
    demo->sent++;
}

/* Gives the packet its frame's time, as a jitterbuffer would if it could run faster than a clock.
 */
static void on_arrived(GstBuffer **buffer, gpointer data)
{
    Half *half = data;
    const guint16 number = sequence_number(*buffer);

    *buffer = gst_buffer_make_writable(*buffer);
    GST_BUFFER_PTS(*buffer) = GST_BUFFER_DTS(*buffer) = half->sent_pts[number];
    g_atomic_int_add(&half->expected, (guint16)(number - half->expected) + 1);
    g_atomic_int_inc(&half->arrived);
}

static double percent(double part, double whole)
{
    return whole > 0 ? 100 * part / whole : 0;
}

static void on_frame(G_GNUC_UNUSED GstBuffer **buffer, gpointer data)
{
    Half *half = data;
    const gint arrived = g_atomic_int_get(&half->arrived);
    const gint expected = g_atomic_int_get(&half->expected);
    g_autofree char *text =
        g_strdup_printf("%s: %.2f%% lost", half->title, percent(expected - arrived, expected));

    g_object_set(half->label, "text", text, NULL);
}

/* A live picture is shown at its time of capture plus the latency, or on arrival if that is later.
 */
static void on_shown(GstBuffer **buffer, gpointer data)
{
    Demo *demo = data;
    GstBaseSink *sink = GST_BASE_SINK(demo->display);
    const GstClockTime now = gst_element_get_current_running_time(demo->display);
    const GstClockTime taken =
        gst_segment_to_running_time(&sink->segment, GST_FORMAT_TIME, GST_BUFFER_PTS(*buffer));

    if (GST_CLOCK_TIME_IS_VALID(now) && now > taken && gst_base_sink_get_latency(sink))
        demo->worst_glass_ns =
            MAX(demo->worst_glass_ns, MAX(now - taken, gst_base_sink_get_latency(sink)));
}

/* Seconds of video may be queued, which would take longer to draw than an interrupt leaves. */
static GstPadProbeReturn drop_if_interrupted(G_GNUC_UNUSED GstPad *pad,
                                             G_GNUC_UNUSED GstPadProbeInfo *info,
                                             G_GNUC_UNUSED gpointer data)
{
    return interrupt_has_come() ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static void watch_half(GstElement *pipeline, Half *half, const char *depayloader, const char *label)
{
    g_autoptr(GstPad) frames =
        gst_element_get_static_pad(launch_child(pipeline, depayloader), "src");

    gst_pad_add_probe(frames, GST_PAD_PROBE_TYPE_BUFFER, drop_if_interrupted, NULL, NULL);
    half->label = launch_child(pipeline, label);
    launch_watch(pipeline, depayloader, "sink", on_arrived, half);
    launch_watch(pipeline, label, "video_sink", on_frame, half);
}

#define BRANCH "queue max-size-buffers=0 max-size-bytes=0 max-size-time=10000000000"
#define DECODE "avdec_h264 max-threads=1 ! queue"
#define LABEL                                                                               \
    "textoverlay valignment=top shaded-background=true auto-resize=false font-desc=\"Sans " \
    "Bold 18\""

/* The bearer's rate, if it is known, gives the video's and the code's unless they are given too. */
static void plan(Options *o)
{
    const Fitting f = {
        o->channel, { o->scheme->code, o->framing }, o->latency_ms, KEY_FRAME_MS, USUAL_SRTP_BYTES
    };

    o->fills_bearer = o->bearer_bitrate && o->code_rate == UNSET;
    o->code_rate = o->code_rate == UNSET ? CODE_RATE : o->code_rate;
    if (o->bearer_bitrate && !o->bitrate_text) {
        const guint64 most = o->fills_bearer ? fitting_media_bitrate(&f, o->bearer_bitrate) : 0;

        o->bitrate =
            MAX(most ? most : (guint64)(0.8 * o->code_rate * (double)o->bearer_bitrate), 16000);
        g_print("The video gets %u of the bearer's %u kbit/s.\n", (guint)(o->bitrate / 1000),
                (guint)(o->bearer_bitrate / 1000));
    }
    o->sizes = fitting_sizes(&f, o->bitrate);
    if (!o->sizes.mtu_bytes)
        o->sizes =
            (Sizes){ VIDEO_RTP_BYTES, scheme_symbol_bytes(f.code, o->latency_ms, o->bitrate,
                                                          VIDEO_RTP_BYTES + SRTP_ADDED_BYTES) };
}

static char *describe_rate(const Options *o)
{
    const guint mtu_bytes =
        MAX(FITTING_PDU_BYTES - MCFEC_IP_UDP_BYTES,
            code_least_mtu((Code){ o->scheme->code, o->framing }, o->sizes.symbol_bytes));
    const gboolean is_timed = o->bearer_bitrate && o->scheme->code == MCFEC_RLC_GF256;
    GString *text = g_string_new("");

    g_string_printf(text, "code-rate=%f max-bitrate=%u", o->code_rate,
                    o->fills_bearer ? (guint)o->bearer_bitrate : 0);
    if (is_timed)
        g_string_append_printf(text, " bearer-bitrate=%u pdu-size=%d mtu=%u",
                               (guint)o->bearer_bitrate, FITTING_PDU_BYTES, mtu_bytes);
    return g_string_free(text, FALSE);
}

static GstElement *build(const Options *o, const char *uri, gboolean shown, GError **error)
{
    const char *source = uri     ? "uridecodebin name=input"
                         : shown ? "videotestsrc horizontal-speed=4 is-live=true"
                                 : "videotestsrc horizontal-speed=4";
    g_autofree char *size = launch_size_caps(o->size.width, o->size.height);
    g_autofree char *both_sizes = launch_size_caps(2 * o->size.width, o->size.height);
    g_autofree char *rate = describe_rate(o);
    const guint symbol_bytes = o->sizes.symbol_bytes;

    return launch(
        error,
        "%s ! videoconvert ! videoscale name=scale"
        " ! video/x-raw,format=I420,%s"
        " ! x264enc tune=zerolatency speed-preset=veryfast bitrate=%u vbv-buf-capacity=200"
        "     key-int-max=30 threads=1 aud=false"
        " ! rtph264pay name=pay mtu=%u config-interval=-1 seqnum-offset=0"
        " ! mcsrtpenc name=lock ! tee name=packets"
        " packets. ! " BRANCH " ! mbmslosssim channel=%s seed=%d bitrate=%u"
        " ! mcsrtpdec name=unlock_bare ! rtph264depay name=bare ! " DECODE " ! both.sink_0"
        " packets. ! " BRANCH " ! %s name=enc framing=%s symbol-size=%u latency=%d %s"
        " ! mbmslosssim name=air channel=%s seed=%d bitrate=%u ! %s name=dec framing=%s "
        "symbol-size=%u "
        "latency=%d "
        "ordered=true"
        " ! mcsrtpdec name=unlock ! rtph264depay name=protected ! " DECODE " ! both.sink_1"
        " enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0"
        " compositor name=both background=black sink_1::xpos=%u"
        " ! video/x-raw,format=I420,%s"
        " ! " LABEL " name=left halignment=left ! " LABEL " name=right halignment=right"
        " ! videoconvert name=picture %s",
        source, size, (guint)(o->bitrate / 1000), o->sizes.mtu_bytes, o->channel, o->seed,
        (guint)o->bearer_bitrate, o->scheme->encoder, framing_name(o->framing), symbol_bytes,
        o->latency_ms, rate, o->channel, o->seed, (guint)o->bearer_bitrate, o->scheme->decoder,
        framing_name(o->framing), symbol_bytes, o->latency_ms, o->size.width, both_sizes,
        shown ? "" : "! x264enc speed-preset=veryfast pass=qual ! mp4mux ! filesink name=file");
}

static gboolean set_new_key(GstElement *pipeline, GError **error)
{
    static const char *const users[] = { "lock", "unlock", "unlock_bare" };
    guint8 key[28];
    char hex[2 * sizeof(key) + 1];

    if (!random_secret(key, sizeof(key)))
        return cli_fail(error, "the system gave no random bytes for a key");
    for (size_t i = 0; i < sizeof(key); i++)
        g_snprintf(hex + 2 * i, 3, "%02x", key[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(users); i++)
        g_object_set(launch_child(pipeline, users[i]), "key", hex, "mki", "00000001", NULL);
    return TRUE;
}

static void print_summary(GstElement *pipeline, const Demo *demo, const Options *o)
{
    const guint64 packets = launch_stat(pipeline, "enc", "packets");
    const guint64 media = launch_stat(pipeline, "enc", "bytes") + packets * MCFEC_IP_UDP_BYTES;
    const guint64 added = packets * code_trailer_bytes((Code){ o->scheme->code, o->framing }) +
                          launch_stat(pipeline, "enc", "repair-bytes") +
                          launch_stat(pipeline, "enc", "repair-packets") * MCFEC_IP_UDP_BYTES;
    const guint64 received = launch_stat(pipeline, "dec", "received");
    const guint64 lost = packets - demo->protected.arrived;

    g_print("Sent %u SRTP packets over %s, with %s and a budget of %d ms.\n", demo->sent,
            o->channel, o->scheme->title, o->latency_ms);
    if (o->scheme->code != MCFEC_REED_SOLOMON)
        g_print("  Symbols             %4u bytes\n",
                (guint)launch_stat(pipeline, "enc", "symbol-size"));
    g_print("  Overhead            %6.1f%%   %" G_GUINT64_FORMAT " bytes on %" G_GUINT64_FORMAT
            ", with IP and UDP headers\n",
            percent((double)added, (double)media), added, media);
    g_print("  Loss before FEC     %6.2f%%   %" G_GUINT64_FORMAT " packets\n",
            percent((double)(packets - received), (double)packets), packets - received);
    g_print("  Loss after FEC      %6.2f%%   %" G_GUINT64_FORMAT " packets\n",
            percent((double)lost, (double)packets), lost);
    g_print("  Worst added delay   %4.0f ms\n",
            (double)launch_stat(pipeline, "dec", "max-delay") / GST_MSECOND);
    if (demo->worst_glass_ns)
        g_print("  Glass to glass      %4.0f ms   at worst, from capture to the screen\n",
                (double)demo->worst_glass_ns / GST_MSECOND);
}

static gboolean read_options(Options *o, int *argc, char ***argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "scheme", 0, 0, G_OPTION_ARG_STRING, &o->scheme_name, SCHEME_NAMES " (rlc)", "NAME" },
        { "framing", 0, 0, G_OPTION_ARG_STRING, &o->framing_name, "trailer or rtp (trailer)",
          "NAME" },
        { "channel", 0, 0, G_OPTION_ARG_STRING, &o->channel, "The bearer (pedestrian-5)", "NAME" },
        { "bitrate", 0, 0, G_OPTION_ARG_STRING, &o->bearer_text,
          "Its bit/s, for video and repair to share (no limit)", "RATE" },
        { "latency", 0, 0, G_OPTION_ARG_INT, &o->latency_ms, "The FEC budget (480)", "MS" },
        { "code-rate", 0, 0, G_OPTION_ARG_DOUBLE, &o->code_rate,
          "Source share (0.5, or what fills --bitrate)", "RATE" },
        { "video-bitrate", 0, 0, G_OPTION_ARG_STRING, &o->bitrate_text,
          "The encoder's bit/s (600k, or what fits --bitrate)", "RATE" },
        { "size", 0, 0, G_OPTION_ARG_STRING, &o->size_text, "Of each picture (640x480)", "WxH" },
        { "seed", 0, 0, G_OPTION_ARG_INT, &o->seed, "Picks the fades (0)", "N" },
        { "duration", 0, 0, G_OPTION_ARG_DOUBLE, &o->seconds,
          "Stop after this long (the whole input, or 20 of the test pattern)", "SECONDS" },
        { "output", 0, 0, G_OPTION_ARG_FILENAME, &o->output,
          "Write an MP4 file (with no display, " DEFAULT_OUTPUT ")", "FILE" },
        { 0 },
    };

    if (!cli_parse(argc, argv, "[FILE-OR-URI]",
                   "Shows video through a lossy MBMS bearer, without and with FEC.", entries, 1,
                   error))
        return FALSE;
    if (!o->channel)
        o->channel = g_strdup("pedestrian-5");
    if (*argc < 2 && o->seconds == 0)
        o->seconds = PATTERN_SECONDS;
    o->scheme = scheme_find(o->scheme_name, error);
    return o->scheme && framing_find(o->framing_name, o->scheme, &o->framing, error) &&
           cli_check_channel(o->channel, error) &&
           (!o->bitrate_text ||
            cli_read_bitrate("video-bitrate", o->bitrate_text, 16e3, 100e6, &o->bitrate, error)) &&
           (!o->bearer_text ||
            cli_read_bitrate("bitrate", o->bearer_text, 100e3, 200e6, &o->bearer_bitrate, error)) &&
           (!o->bearer_text || !o->bitrate_text || o->bitrate < o->bearer_bitrate ||
            cli_misuse(error, "--video-bitrate must be less than --bitrate")) &&
           cli_read_size(o->size_text, &o->size, error) &&
           cli_check_range("latency", o->latency_ms, 1, 5000, error) &&
           (o->code_rate == UNSET ||
            cli_check_range("code-rate", o->code_rate, MCFEC_MIN_CODE_RATE, 1, error)) &&
           cli_check_range("seed", o->seed, 0, G_MAXINT, error) &&
           cli_check_range("duration", o->seconds, 0, 1e6, error);
}

gboolean demo_command(int argc, char **argv, GError **error)
{
    g_auto(Options)
        o = { .bitrate = 600000, .size = { 640, 480 }, .latency_ms = 480, .code_rate = UNSET };
    g_autofree Demo *demo = g_new0(Demo, 1);
    g_autofree char *uri = NULL;

    if (!read_options(&o, &argc, &argv, error))
        return FALSE;
    plan(&o);
    gst_init(NULL, NULL);
    if (argc > 1)
        uri = launch_uri(argv[1], error);
    if (argc > 1 && !uri)
        return FALSE;

    GstElement *display = o.output ? NULL : launch_find_display();
    g_autofree char *output = g_canonicalize_filename(o.output ? o.output : DEFAULT_OUTPUT, NULL);
    if (!display && uri && launch_is_same_file(uri, output))
        return cli_misuse(error, "\"%s\" is the input: name another file with --output", output);

    g_autoptr(Pipeline) pipeline = build(&o, uri, display != NULL, error);
    if (!pipeline || !set_new_key(pipeline, error))
        return FALSE;
    if (display) {
        gst_bin_add(GST_BIN(pipeline), display);
        gst_element_link(launch_child(pipeline, "picture"), display);
        demo->display = display;
        launch_watch(pipeline, "display", "sink", on_shown, demo);
    } else {
        g_object_set(launch_child(pipeline, "file"), "location", output, NULL);
    }
    if (uri)
        g_object_set(launch_child(pipeline, "input"), "uri", uri, NULL);
    if (o.seconds > 0)
        launch_limit(pipeline, "scale", (GstClockTime)(o.seconds * GST_SECOND));

    demo->bare = (Half){ .title = "Without FEC", .sent_pts = demo->sent_pts };
    demo->protected = (Half){ .title = "With FEC", .sent_pts = demo->sent_pts };
    launch_watch(pipeline, "pay", "src", on_sent, demo);
    watch_half(pipeline, &demo->bare, "bare", "left");
    watch_half(pipeline, &demo->protected, "protected", "right");
    if (!launch_play(pipeline, error)) {
        if (uri && !demo->sent && (*error)->domain != GST_RESOURCE_ERROR)
            g_prefix_error(error, "cannot read video from \"%s\": ", argv[1]);
        return FALSE;
    }
    print_summary(pipeline, demo, &o);
    if (demo->sent == (guint)demo->bare.arrived && !g_str_equal(o.channel, "none"))
        g_print(
            "No fade came in so short a time. Try another --seed, or --channel pedestrian-20.\n");
    if (!display)
        g_print("The video is in %s\n", output);
    return TRUE;
}
