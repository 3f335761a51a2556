/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holding the picture at a gap and catching up, in mcfecplayout and in mcfecrecv. */
#include "bin_rig.h"
#include "common/pipeline/launch.h"
#include "frame/wire/rlc_id.h"
#include "sim/playout_model.h"
#include "util/big_endian.h"

#define FRAME (40 * MS)
#define LATENCY (700 * MS)
#define WINDOW (2000 * MS)
#define VIDEO_CAPS "application/x-rtp,media=video,clock-rate=90000,encoding-name=H264"

enum {
    H264_SLICE = 0x41,
    H264_IDR = 0x65,
    NO_KEY_FRAME = 1000,
    MOST_FRAMES = 1500,
};

/* A frame of one packet. */
static GstBuffer *frame_new(guint n, gboolean is_key)
{
    guint8 data[16] = { 0x80, 0x80 | 96, [11] = 1, is_key ? H264_IDR : H264_SLICE };

    write_be16(data + 2, n);
    write_be32(data + 4, n * (90000 * FRAME / GST_SECOND));
    return gst_buffer_new_memdup(data, sizeof(data));
}

/* An mcfecplayout with no clock, and when each frame has left it. */
typedef struct Player {
    GstHarness *h;
    guint key_distance;
    GstClockTime now, left[MOST_FRAMES]; /* 0 for never */
} Player;

static void player_clear(Player *p)
{
    gst_harness_teardown(p->h);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Player, player_clear)

static Player player_new(const char *caps, guint key_distance)
{
    const Player p = { gst_harness_new("mcfecplayout"), .key_distance = key_distance };

    gst_harness_set_live(p.h, FALSE);
    gst_harness_set_src_caps_str(p.h, caps);
    return p;
}

static void collect(Player *p)
{
    for (GstBuffer *frame; (frame = gst_harness_try_pull(p->h)); gst_buffer_unref(frame)) {
        const guint n = buffer_read(frame, 2, 2);

        g_assert_cmpuint(GST_BUFFER_PTS(frame), ==, n * FRAME);
        p->left[n] = MAX(p->now, 1);
    }
}

static void give(Player *p, guint n)
{
    GstBuffer *frame = frame_new(n, n % p->key_distance == 0);

    GST_BUFFER_DTS(frame) = p->now;
    g_assert_cmpint(gst_harness_push(p->h, frame), ==, GST_FLOW_OK);
    collect(p);
}

static void wait_until(Player *p, GstClockTime time)
{
    while (p->now < time) {
        gst_harness_push_event(p->h, gst_event_new_gap(p->now += 10 * MS, 0));
        collect(p);
    }
}

static void give_in_time(Player *p, guint first, guint end)
{
    for (guint n = first; n < end; n++) {
        wait_until(p, n * FRAME);
        give(p, n);
    }
}

static void what_is_solved_late_leaves_at_once_with_its_own_times(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);

    give_in_time(&p, 0, 50);
    give_in_time(&p, 51, 81);
    g_assert_cmpuint(p.left[51], ==, 0);
    give(&p, 50);
    for (guint n = 50; n <= 80; n++)
        g_assert_cmpuint(p.left[n], ==, 80 * FRAME);
    g_assert_cmpuint(stat_of(p.h->element, "playout-holds"), ==, 1);
    g_assert_cmpuint(stat_of(p.h->element, "lost"), ==, 0);
}

static void a_gap_is_waited_for_only_if_the_last_was_solved(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);

    give_in_time(&p, 0, 50);
    give_in_time(&p, 51, 120);
    g_assert_cmpuint(p.left[51], ==, 49 * FRAME + WINDOW);
    give_in_time(&p, 121, 150);
    g_assert_cmpuint(p.left[121], ==, 121 * FRAME + LATENCY);
    give_in_time(&p, 151, 153);
    give(&p, 150);
    give_in_time(&p, 154, 220);
    g_assert_cmpuint(p.left[154], ==, 152 * FRAME + WINDOW);
}

static void a_hold_ends_when_a_key_frame_is_due(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, 60);

    give_in_time(&p, 0, 50);
    give_in_time(&p, 51, 100);
    g_assert_cmpuint(p.left[51], ==, 60 * FRAME + LATENCY);
    g_assert_cmpuint(p.left[60], ==, 60 * FRAME + LATENCY);
}

static void gaps_one_after_another_are_one_hold(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);

    give_in_time(&p, 0, 50);
    give_in_time(&p, 51, 70);
    give_in_time(&p, 71, 96);
    give(&p, 50);
    give_in_time(&p, 96, 140);
    g_assert_cmpuint(p.left[71], ==, 49 * FRAME + WINDOW);
}

/* Packet 70 is on time when the first gap is solved, but shows nothing without packet 71. */
static void part_of_a_frame_does_not_end_a_hold(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);
    GstBuffer *half = frame_new(70, FALSE);

    give_in_time(&p, 0, 50);
    give_in_time(&p, 51, 70);
    wait_until(&p, 70 * FRAME);
    gst_buffer_memset(half, 1, 96, 1);
    GST_BUFFER_DTS(half) = p.now;
    gst_harness_push(p.h, half);
    give_in_time(&p, 72, 88);
    give(&p, 50);
    give_in_time(&p, 88, 140);
    g_assert_cmpuint(p.left[70], ==, 87 * FRAME);
    g_assert_cmpuint(p.left[72], ==, 49 * FRAME + WINDOW);
}

static void the_latest_packet_keeps_its_time_when_it_is_solved_late(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);

    give_in_time(&p, 0, 50);
    wait_until(&p, 90 * FRAME);
    give(&p, 50);
    g_assert_cmpuint(p.left[50], ==, 90 * FRAME);
}

static void new_caps_wait_for_the_packets_before_them(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);

    give_in_time(&p, 0, 3);
    gst_harness_set_src_caps_str(p.h, VIDEO_CAPS ",payload=97");
    collect(&p);
    g_assert_cmpuint(p.left[2], ==, 2 * FRAME);
}

static GstPadProbeReturn note_thread(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                     gpointer threads)
{
    g_async_queue_push(threads, g_thread_self());
    return GST_PAD_PROBE_OK;
}

/* Or a sink that waits for each frame's time would keep the source from its socket. */
static void live_packets_leave_in_another_thread(void)
{
    g_autoptr(GAsyncQueue) threads = g_async_queue_new();
    g_autoptr(Harness) h = gst_harness_new("mcfecplayout");

    gst_harness_use_systemclock(h);
    g_object_set(h->element, "latency", 1, NULL);
    gst_harness_set_src_caps_str(h, VIDEO_CAPS);
    gst_pad_add_probe(h->sinkpad, GST_PAD_PROBE_TYPE_BUFFER, note_thread, threads, NULL);
    for (guint n = 0; n < 5; n++) {
        gst_harness_push(h, frame_new(n, !n));
        g_assert_true(g_async_queue_pop(threads) != g_thread_self());
    }
}

/* A viewer who joins has nothing to hold until then, and must not be taken for one who fails. */
static void gaps_before_the_first_key_frame_do_not_count(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, 60);
    GstBuffer *first = frame_new(0, FALSE);

    GST_BUFFER_DTS(first) = 0;
    gst_harness_push(p.h, first);
    give_in_time(&p, 1, 20);
    give_in_time(&p, 21, 62);
    g_assert_cmpuint(p.left[21], ==, 21 * FRAME + LATENCY);
    give_in_time(&p, 63, 91);
    give(&p, 62);
    g_assert_cmpuint(p.left[62], ==, 90 * FRAME);
}

static void sound_is_never_held(void)
{
    g_auto(Player) p = player_new("application/x-rtp,media=audio,clock-rate=90000", NO_KEY_FRAME);

    give_in_time(&p, 0, 50);
    give_in_time(&p, 51, 100);
    g_assert_cmpuint(p.left[51], ==, 50 * FRAME + LATENCY);
}

static void the_end_lets_all_go_and_a_flush_starts_over(void)
{
    g_auto(Player) p = player_new(VIDEO_CAPS, NO_KEY_FRAME);

    give_in_time(&p, 0, 30);
    give_in_time(&p, 31, 60);
    flush(p.h);
    p.now = 0;
    give_in_time(&p, 0, 3);
    give_in_time(&p, 4, 6);
    gst_harness_push_event(p.h, gst_event_new_eos());
    collect(&p);
    g_assert_cmpuint(p.left[5], ==, 5 * FRAME);
    g_assert_cmpuint(p.left[31], ==, 0);
}

static void packets_that_do_not_fit_the_caps_are_counted(void)
{
    g_autoptr(Unit) unit = unit_new("mcfecplayout", "", FALSE);

    push_packets(unit->flow, 0, 3);
    assert_warned(unit, "clock-rate");
    g_assert_cmpuint(stat_of(unit->element, "invalid"), ==, 3);
}

/* Bursts of loss, each solved after a random time or never. No two things happen at one time. */
static void make_fates(playout_packet *frames, GRand *rand, guint key_distance)
{
    gint64 solved_ns = 0;

    for (guint n = 0, burst = 0; n < MOST_FRAMES; n++) {
        burst -= burst > 0;
        frames[n] =
            (playout_packet){ n * FRAME, n * FRAME, .begins_key_frame = n % key_distance == 0 };
        if (!burst && n > 30 && n < MOST_FRAMES - 100 && !g_rand_int_range(rand, 0, 40)) {
            burst = g_rand_int_range(rand, 1, 4);
            solved_ns = g_rand_int_range(rand, 0, 4)
                            ? (gint64)((n + g_rand_int_range(rand, 4, 40)) * FRAME + 30 * MS)
                            : MCFEC_NEVER;
        }
        frames[n].ready_ns = burst ? solved_ns : frames[n].ready_ns;
        frames[n].is_recovered = burst && solved_ns != MCFEC_NEVER;
    }
}

/* The model counts from a lost packet's own time, and the element from that of the next to come. */
static void the_planner_s_model_misses_about_the_same_frames(void)
{
    gint64 modelled = 0, real = 0;

    for (guint32 seed = 0; seed < (SANITIZED ? 4 : 20); seed++) {
        g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
        g_auto(Player) p = player_new(VIDEO_CAPS, seed % 2 ? 20 : 75);
        playout_packet frames[MOST_FRAMES];

        make_fates(frames, rand, p.key_distance);
        for (GstClockTime time = 0; time / FRAME < MOST_FRAMES; time += 10 * MS) {
            wait_until(&p, time);
            for (guint n = MAX(time / FRAME, 50) - 50; n <= time / FRAME; n++)
                if (frames[n].ready_ns == (gint64)time)
                    give(&p, n);
        }
        playout_model_run(frames, MOST_FRAMES, LATENCY, WINDOW);
        modelled += playout_model_count(frames, MOST_FRAMES, 0, MOST_FRAMES).bad;
        for (guint n = 0; n < MOST_FRAMES; n++) {
            frames[n].is_missing = !p.left[n];
            frames[n].is_late = p.left[n] > (GstClockTime)(n * FRAME + LATENCY);
        }
        real += playout_model_count(frames, MOST_FRAMES, 0, MOST_FRAMES).bad;
    }
    g_assert_cmpint(real, >, 500);
    g_assert_cmpfloat_with_epsilon((double)modelled / (double)real, 1.03, 0.08);
}

static GstBuffer *with_trailer(GstBuffer *packet, guint esi)
{
    guint8 trailer[RLC_TRAILER_BYTES];

    rlc_write_trailer(trailer, esi);
    return gst_buffer_append(packet, gst_buffer_new_memdup(trailer, sizeof(trailer)));
}

static Bin *start_call(const char *description)
{
    return bin_start(
        description,
        "m=video 5000 RTP/AVP 96\na=rtpmap:96 H264/90000\na=rtcp-mux\na=fec-source-flow: id=0\n"
        "m=audio 5002 RTP/AVP 0\na=rtcp-mux\na=fec-source-flow: id=1\n"
        "m=application 5010 UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n"
        "a=repair-window:700ms\na=mcfec-long-window:2000ms\n");
}

/* Each frame goes with two packets of sound. Frame 30 and the sound that goes with it are lost. */
static void stream_call(Bin *b, guint first, guint end)
{
    for (guint n = first; n < end; n++) {
        if (n != 30)
            bin_push(b, "sink_0", with_trailer(frame_new(n, !n), 3 * n));
        for (guint i = 0; i < 2; i++, bin_advance(b, PACKET_TIME))
            if (n != 30)
                bin_push(b, "sink_1", with_trailer(rtp_numbered(2, 2 * n + i), 3 * n + 1 + i));
    }
}

static void a_bin_holds_the_picture_while_sound_goes_on(void)
{
    g_autoptr(Bin) b = start_call("mcfecrecv");

    stream_call(b, 0, 30);
    bin_expect(b, "src_0", 0, 30);
    bin_expect(b, "src_1", 0, 60);
    stream_call(b, 30, 60);
    bin_expect(b, "src_1", 62, 120);
    bin_expect_nothing(b, "src_0");
    bin_push(b, "sink_0", with_trailer(frame_new(30, FALSE), 90));
    for (guint n = 30; n < 60; n++) {
        g_autoptr(GstBuffer) frame = bin_pull(b, "src_0");

        g_assert_cmpuint(GST_BUFFER_PTS(frame), ==, GST_SECOND + n * FRAME);
    }
}

static void a_bin_can_be_told_not_to_hold(void)
{
    g_autoptr(Bin) b = start_call("mcfecrecv hold=false");

    stream_call(b, 0, 30);
    bin_expect(b, "src_0", 0, 30);
    stream_call(b, 30, 60);
    bin_expect(b, "src_0", 31, 60);
}

static void a_sending_bin_finds_key_frames_that_have_no_flags(void)
{
    g_autoptr(Bin) b = start_call("mcfecsend");

    for (guint n = 0; n < 6; n++) {
        bin_push(b, "sink_0", frame_new(n, n % 3 == 0));

        g_autoptr(GstBuffer) frame = bin_pull(b, "src_0");
        g_assert_cmpint(GST_BUFFER_FLAG_IS_SET(frame, GST_BUFFER_FLAG_DELTA_UNIT), ==, n % 3 != 0);
    }
}

static void note_reach(GstBuffer **repair, gpointer starts)
{
    guint8 header[RLC_HEADER_BYTES];

    gst_buffer_extract(*repair, 0, header, sizeof(header));
    g_hash_table_add(starts, GSIZE_TO_POINTER(rlc_read_header(header, 0).first));
}

/* With a key frame each 0.8 s, no packet is ever too old. So windows begin only at the three key
 * frames that have fallen due. */
static void the_encoder_sees_a_stock_payloader_s_key_frames_through_srtp(void)
{
    static const char *const lines[] = {
        "x264enc tune=zerolatency key-int-max=20 ! rtph264pay config-interval=-1",
        "x264enc tune=zerolatency key-int-max=20 ! video/x-h264,stream-format=byte-stream ! "
        "rtph264pay",
        "x265enc tune=zerolatency key-int-max=20 log-level=none "
        "option-string=pools=none:open-gop=0 ! rtph265pay config-interval=-1",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(lines) && have_element("mcsrtpenc"); i++) {
        g_autoptr(GError) error = NULL;
        g_autoptr(GHashTable) starts = g_hash_table_new(NULL, NULL);
        g_autoptr(Pipeline) pipeline = launch(
            &error,
            "videotestsrc num-buffers=60 ! "
            "video/x-raw,format=I420,width=96,height=64,framerate=25/1 ! %s mtu=300"
            " ! mcsrtpenc key=%056d ! rlcfecenc name=enc latency=700 repair-window=2000 ! fakesink"
            " enc.fec_0 ! fakesink async=false",
            lines[i], 1);

        g_assert_no_error(error);
        launch_watch(pipeline, "enc", "fec_0", note_reach, starts);
        gst_element_set_state(pipeline, GST_STATE_PLAYING);
        g_assert_true(launch_finish(pipeline, &error));
        g_assert_cmpuint(g_hash_table_size(starts), ==, 3);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(what_is_solved_late_leaves_at_once_with_its_own_times);
    ADD_TEST(a_gap_is_waited_for_only_if_the_last_was_solved);
    ADD_TEST(a_hold_ends_when_a_key_frame_is_due);
    ADD_TEST(gaps_one_after_another_are_one_hold);
    ADD_TEST(part_of_a_frame_does_not_end_a_hold);
    ADD_TEST(the_latest_packet_keeps_its_time_when_it_is_solved_late);
    ADD_TEST(new_caps_wait_for_the_packets_before_them);
    ADD_TEST(live_packets_leave_in_another_thread);
    ADD_TEST(gaps_before_the_first_key_frame_do_not_count);
    ADD_TEST(sound_is_never_held);
    ADD_TEST(the_end_lets_all_go_and_a_flush_starts_over);
    ADD_TEST(packets_that_do_not_fit_the_caps_are_counted);
    ADD_TEST(the_planner_s_model_misses_about_the_same_frames);
    ADD_TEST(a_bin_holds_the_picture_while_sound_goes_on);
    ADD_TEST(a_bin_can_be_told_not_to_hold);
    ADD_TEST(a_sending_bin_finds_key_frames_that_have_no_flags);
    ADD_TEST(the_encoder_sees_a_stock_payloader_s_key_frames_through_srtp);
    return rig_run();
}
