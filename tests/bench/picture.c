/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A video in a loop through the real elements and decoder: what a viewer sees.
 *
 * Usage: picture VIDEO WIDTHxHEIGHT CODEC BITRATE BUFFER-MS MTU ENCODER BEARER DECODER PLAYOUT
 * SECONDS JOB
 *
 * The job is "frames" to count the bad ones, "quality" to decode and score them too, or "cpu" to
 * run in real time. With "identity" for the encoder and decoder there is no FEC. It prints one line
 * of JSON. */
#include "common/pipeline/clip_encoder.h"
#include "common/pipeline/launch.h"
#include "compare/scoring.h"
#include "util/big_endian.h"
#include "util/rtp.h"

#include <time.h>

/* With no clock, time moves on by these steps. So a frame may seem this much later than it is. */
#define STEP_NS (10 * MCFEC_MS)

enum {
    ARG_VIDEO = 1,
    ARG_SIZE,
    ARG_CODEC,
    ARG_BITRATE,
    ARG_BUFFER,
    ARG_MTU,
    ARG_ENCODER,
    ARG_BEARER,
    ARG_DECODER,
    ARG_PLAYOUT,
    ARG_SECONDS,
    ARG_JOB,
    ARG_COUNT,
};

typedef enum Fate {
    FATE_MISSING,
    FATE_LATE,
    FATE_ON_TIME,
} Fate;

typedef struct Passage {
    const Clip *clip;
    GPtrArray *packets;
    guint loops;
    guint8 *fates; /* of each packet of each loop */
    guint sent;
    gint64 now_ns, latency_ns;
    double air_bytes, cpu_share;
} Passage;

static void check(gboolean is_good, GError **error)
{
    if (!is_good)
        g_error("%s", (*error)->message);
}

static guint number_of(const char *text)
{
    return (guint)g_ascii_strtoull(text, NULL, 10);
}

static gint64 time_of(const Passage *p, guint number)
{
    const guint count = p->packets->len;

    return number / count * p->clip->duration_ns + clip_packet(p->clip, number % count)->time_ns;
}

static void on_air(GstBuffer **buffer, gpointer passage)
{
    ((Passage *)passage)->air_bytes += (double)gst_buffer_get_size(*buffer) + MCFEC_IP_UDP_BYTES;
}

static void on_arrival(GstBuffer **buffer, gpointer passage)
{
    Passage *p = passage;

    p->now_ns = MAX(p->now_ns, (gint64)GST_BUFFER_DTS(*buffer));
}

/* A sink shows a frame the latency after its timestamp, and drops it if it comes later. */
static void on_played(GstBuffer **buffer, gpointer passage)
{
    const Passage *p = passage;
    guint8 header[RTP_HEADER_BYTES];

    gst_buffer_extract(*buffer, 0, header, sizeof(header));

    const guint number = p->sent - (guint16)(p->sent - rtp_sequence(header));
    const gboolean is_late = p->now_ns > (gint64)GST_BUFFER_PTS(*buffer) + p->latency_ns + STEP_NS;
    p->fates[number] = is_late ? FATE_LATE : FATE_ON_TIME;
}

static GstBuffer *next_packet(Passage *p)
{
    const guint index = p->sent % p->packets->len;
    GstBuffer *buffer = gst_buffer_copy_deep(p->packets->pdata[index]);
    guint8 fields[6];

    buffer->pts = buffer->dts = time_of(p, p->sent);
    write_be(fields, 2, p->sent++);
    write_be(fields + 2, 4, (guint32)gst_util_uint64_scale_round(buffer->pts, 90000, GST_SECOND));
    gst_buffer_fill(buffer, 2, fields, sizeof(fields));
    if (!clip_packet(p->clip, index)->begins_gop)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DELTA_UNIT);
    return buffer;
}

static gboolean answer_live(GstPad *pad, GstObject *parent, GstQuery *query)
{
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
        return gst_pad_query_default(pad, parent, query);
    gst_query_set_latency(query, TRUE, 0, GST_CLOCK_TIME_NONE);
    return TRUE;
}

static void send_in_real_time(Passage *p, GstElement *pipeline, GstPad *in)
{
    const clock_t began = clock();

    gst_pad_set_query_function(in, answer_live);
    while (p->sent < p->loops * p->packets->len) {
        const gint64 wait_ns =
            time_of(p, p->sent) - (gint64)gst_element_get_current_running_time(pipeline);

        if (wait_ns > 0)
            g_usleep(wait_ns / 1000);
        gst_pad_push(in, next_packet(p));
    }
    p->cpu_share =
        (double)(clock() - began) / CLOCKS_PER_SEC * GST_SECOND / (double)time_of(p, p->sent);
}

static void send_at_once(Passage *p, GstPad *in)
{
    for (gint64 now_ns = 0; p->sent < p->loops * p->packets->len;) {
        if (time_of(p, p->sent) <= now_ns + STEP_NS) {
            p->now_ns = MAX(p->now_ns, time_of(p, p->sent));
            gst_pad_push(in, next_packet(p));
            continue;
        }
        now_ns += STEP_NS;
        p->now_ns = MAX(p->now_ns, now_ns);
        gst_pad_push_event(in, gst_event_new_gap(now_ns, 0));
    }
}

static void transmit(Passage *p, char **argv)
{
    g_autoptr(GError) error = NULL;
    const gboolean has_fec = !g_str_equal(argv[ARG_ENCODER], "identity");
    g_autoptr(Pipeline) pipeline = launch(
        &error,
        "%s name=enc ! %s name=air ! %s name=dec ! %s name=playout ! fakesink async=false %s",
        argv[ARG_ENCODER], argv[ARG_BEARER], argv[ARG_DECODER], argv[ARG_PLAYOUT],
        has_fec ? "enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0" : "");
    guint latency_ms;

    check(pipeline != NULL, &error);
    g_object_get(launch_child(pipeline, "playout"), "latency", &latency_ms, NULL);
    p->latency_ns = latency_ms * MCFEC_MS;
    launch_watch(pipeline, "enc", "src", on_air, p);
    launch_watch(pipeline, "dec", "sink", on_arrival, p);
    if (has_fec) {
        launch_watch(pipeline, "enc", "fec_0", on_air, p);
        launch_watch(pipeline, "dec", "fec_0", on_arrival, p);
    }
    launch_watch(pipeline, "playout", "src", on_played, p);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);

    g_autoptr(GstPad) in = launch_begin_stream(pipeline, "enc", "sink", p->clip->caps[CLIP_VIDEO]);
    if (g_str_equal(argv[ARG_JOB], "cpu"))
        send_in_real_time(p, pipeline, in);
    else
        send_at_once(p, in);
}

/* The first loop is a viewer's start, and the last is cut off. Neither counts. */
static void print_frames(const Passage *p)
{
    const guint count = p->packets->len;
    guint frames = 0, bad = 0;
    gint64 on_time_ns = time_of(p, count), longest_ns = 0;
    gboolean is_damaged = FALSE, is_late = FALSE;

    for (guint i = count; i < (p->loops - 1) * count; i++) {
        is_damaged = p->fates[i] == FATE_MISSING ||
                     (is_damaged && !clip_packet(p->clip, i % count)->begins_gop);
        is_late |= p->fates[i] == FATE_LATE;
        if (time_of(p, i + 1) == time_of(p, i))
            continue;
        frames++;
        bad += is_damaged || is_late;
        longest_ns = MAX(longest_ns, time_of(p, i) - on_time_ns);
        on_time_ns = is_late ? on_time_ns : time_of(p, i);
        is_late = FALSE;
    }
    g_print("\"bad_frames\": %.6f, \"longest_wait\": %.3f, \"air_bitrate\": %.1f",
            (double)bad / frames, (double)longest_ns / GST_SECOND,
            8 * p->air_bytes * GST_MSECOND / (double)time_of(p, p->sent));
}

static Score score_loop(const Baseline *baseline, const guint8 *fates)
{
    const guint count = baseline->clip->packets->len;
    g_autoptr(GError) error = NULL;
    g_autoptr(Outcome) outcome = outcome_new(count);
    Run run = { baseline, baseline->clip, .outcome = outcome };

    outcome->is_late = g_new(guint8, count);
    for (guint i = 0; i < count; i++) {
        outcome->delay_ns[i] = fates[i] == FATE_MISSING ? -1 : 0;
        outcome->is_late[i] = fates[i] == FATE_LATE;
    }
    check(scoring_run(&run, 1, NULL, NULL, &error), &error);
    return run.score;
}

static void print_quality(const Passage *p, const Footage *source)
{
    g_autoptr(GError) error = NULL;
    Baseline baseline = { p->clip, .source = source };
    double psnr = 0, ssim = 0;

    check(baseline_measure(&baseline, &error), &error);
    for (guint loop = 1; loop < p->loops - 1; loop++) {
        const Score score = score_loop(&baseline, p->fates + (gsize)loop * p->packets->len);

        psnr += (score.source_psnr - psnr) / loop;
        ssim += (score.source_ssim - ssim) / loop;
    }
    g_print(", \"psnr\": %.3f, \"ssim\": %.4f", psnr, ssim);
    baseline_clear(&baseline);
}

int main(int argc, char **argv)
{
    if (argc != ARG_COUNT)
        g_error("expected the %d arguments that picture.c lists", ARG_COUNT - 1);
    launch_init();

    g_autoptr(GError) error = NULL;
    g_autofree char *uri = NULL;
    ClipRecipe recipe = { .mtu = number_of(argv[ARG_MTU]),
                          .buffer_ms = number_of(argv[ARG_BUFFER]),
                          .has_no_delimiters = TRUE };
    check(clip_recipe_read(
              &recipe,
              &(ClipWords){ argv[ARG_VIDEO], argv[ARG_CODEC], argv[ARG_BITRATE], argv[ARG_SIZE] },
              &uri, &error) &&
              footage_store(&recipe.footage, &error),
          &error);

    g_autoptr(Clip) clip = clip_encode(&recipe, &error);
    check(clip != NULL, &error);

    g_autoptr(GPtrArray) packets = g_ptr_array_new_with_free_func((GDestroyNotify)gst_buffer_unref);
    for (guint i = 0; i < clip->packets->len; i++)
        g_ptr_array_add(packets, clip_read(clip, i));

    const guint loops = (guint)(number_of(argv[ARG_SECONDS]) * GST_SECOND / clip->duration_ns) + 3;
    g_autofree guint8 *fates = g_new0(guint8, (gsize)loops * packets->len);
    Passage p = { clip, packets, loops, .fates = fates };
    transmit(&p, argv);
    g_print("{ ");
    if (g_str_equal(argv[ARG_JOB], "cpu"))
        g_print("\"cpu\": %.5f", p.cpu_share);
    else
        print_frames(&p);
    if (g_str_equal(argv[ARG_JOB], "quality"))
        print_quality(&p, &recipe.footage);
    g_print(" }\n");
    footage_clear(&recipe.footage);
    return 0;
}
