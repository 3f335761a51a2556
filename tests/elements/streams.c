/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Whole pipelines, with GStreamer's own elements around ours. */
#include "launching.h"
#include "rig.h"

#include <gst/app/app.h>

#define H264                                                                             \
    "videotestsrc name=camera num-buffers=150 horizontal-speed=3 ! x264enc bitrate=400 " \
    "speed-preset=ultrafast threads=1 bframes=2 ! rtph264pay name=pay mtu=950 ssrc=1 "   \
    "seqnum-offset=65500 timestamp-offset=0"
/* Packets of 2 ms: an SRTP replay window of 128 lasts a quarter of a second. */
#define AUDIO                                                                          \
    "audiotestsrc num-buffers=2000 samplesperbuffer=96 freq=997 ! audioconvert "       \
    "! audio/x-raw,rate=48000,channels=1 ! rtpL16pay name=pay ssrc=2 seqnum-offset=0 " \
    "timestamp-offset=0"
#define REPAIR_LINKS " enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0"

typedef struct Digest {
    GChecksum *sum;
    guint count;
} Digest;

static void digest_free(Digest *digest)
{
    g_checksum_free(digest->sum);
    g_free(digest);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(Digest, digest_free)

static void add_to_digest(GstBuffer **buffer, gpointer data)
{
    Digest *digest = data;
    g_autofree gpointer bytes = NULL;
    gsize size;

    gst_buffer_extract_dup(*buffer, 0, gst_buffer_get_size(*buffer), &bytes, &size);
    g_checksum_update(digest->sum, bytes, (gssize)size);
    digest->count++;
}

static Digest *digest_of(GstElement *pipeline, const char *name, const char *pad)
{
    Digest *digest = g_new0(Digest, 1);

    digest->sum = g_checksum_new(G_CHECKSUM_SHA256);
    launch_watch(pipeline, name, pad, add_to_digest, digest);
    return digest;
}

static void assert_same(Digest *a, Digest *b)
{
    g_assert_cmpuint(a->count, >, 10);
    g_assert_cmpuint(a->count, ==, b->count);
    g_assert_cmpstr(g_checksum_get_string(a->sum), ==, g_checksum_get_string(b->sum));
}

static GstElement *checked(GstElement *pipeline)
{
    g_assert_nonnull(pipeline);
    return pipeline;
}

#define LAUNCH(...) checked(launch(&(GError *){ NULL }, __VA_ARGS__))

static void play(GstElement *pipeline)
{
    g_autoptr(GError) error = NULL;

    launch_play(pipeline, &error);
    g_assert_no_error(error);
}

static void h264_comes_out_as_it_went_in(const test_scheme *scheme)
{
    for (int lossy = 0; lossy <= 1; lossy++) {
        g_autoptr(Pipeline) p =
            LAUNCH(H264 " ! %s name=enc ! mbmslosssim name=air channel=%s ! %s name=dec ordered=%d"
                        " ! rtph264depay ! avdec_h264 ! fakesink" REPAIR_LINKS,
                   scheme->encoder, lossy ? "vehicular-1" : "none", scheme->decoder, lossy);
        g_autoptr(Digest) in = digest_of(p, "pay", "src");
        g_autoptr(Digest) out = digest_of(p, "dec", "src");

        play(p);
        assert_same(in, out);
        g_assert_cmpint(launch_stat(p, "dec", "recovered") > 0, ==, lossy);
    }
}

static void flows_from_two_threads_give_the_same_bytes_on_every_run(const test_scheme *scheme)
{
    g_autoptr(Digest) first = NULL;

    for (int run = 0; run < 2; run++) {
        g_autoptr(Pipeline) p = LAUNCH(
            H264 " ! %s name=enc ! fakesink async=false audiotestsrc num-buffers=200 ! enc.sink_1"
                 " enc.src_1 ! fakesink async=false enc.fec_0 ! fakesink async=false",
            scheme->encoder);
        g_autoptr(Digest) repair = digest_of(p, "enc", "fec_0");

        play(p);
        if (first)
            assert_same(first, repair);
        else
            first = g_steal_pointer(&repair);
    }
}

/* The second stream has more packets at one time than a queue holds. */
static void queues_before_a_decoder_change_nothing(const test_scheme *scheme)
{
    static const char *const sources[] = {
        AUDIO,
        "videotestsrc num-buffers=12 pattern=circular ! video/x-raw,format=I420,framerate=5/1 ! "
        "rtpvrawpay name=pay mtu=400 ssrc=2 seqnum-offset=0 timestamp-offset=0",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(sources); i++) {
        g_autoptr(Digest) first = NULL;

        for (int run = 0; run < 3; run++) {
            g_autoptr(Pipeline) p = LAUNCH(
                "%s ! %s name=enc code-rate=0.6 ! mbmslosssim name=air channel=custom "
                "loss-good=0.01 ! queue "
                "! %s name=dec ! fakesink enc.fec_0 ! air.sink_1 air.src_1 ! queue ! dec.fec_0",
                sources[i], scheme->encoder, scheme->decoder);
            g_autoptr(Digest) in = digest_of(p, "pay", "src");
            g_autoptr(Digest) out = digest_of(p, "dec", "src");

            play(p);
            g_assert_cmpuint(launch_stat(p, "dec", "recovered"), >, 0);
            g_assert_cmpuint(launch_stat(p, "dec", "duplicate"), ==, 0);
            g_assert_cmpuint(out->count, ==, in->count);
            if (first)
                assert_same(first, out);
            else
                first = g_steal_pointer(&out);
        }
    }
}

static void a_silent_repair_pad_is_not_waited_for_for_ever(void)
{
    g_autoptr(Pipeline) p = LAUNCH("appsrc name=in format=time ! rlcfecenc ! rlcfecdec name=dec ! "
                                   "appsink name=out sync=false appsrc ! dec.fec_0");

    gst_element_set_state(p, GST_STATE_PLAYING);
    for (guint n = 0; n < 3; n++) {
        gst_app_src_push_buffer(GST_APP_SRC(launch_child(p, "in")), packet_new(n, 10 * MS * n));

        g_autoptr(GstSample) sample =
            gst_app_sink_try_pull_sample(GST_APP_SINK(launch_child(p, "out")), 30 * GST_SECOND);
        g_assert_cmpuint(packet_number(gst_sample_get_buffer(sample)), ==, n);
    }
}

/* Each decoder in turn is left without its repair, and the other must do it all. */
static void either_of_two_schemes_recovers_the_flow(void)
{
    for (int cut = 0; cut <= 1; cut++) {
        g_autoptr(Pipeline) p =
            LAUNCH(H264 " ! blockfecenc name=inner scheme=raptor ! rlcfecenc name=outer"
                        " ! mbmslosssim name=air channel=vehicular-1 ! rlcfecdec name=rlc"
                        " ! blockfecdec name=raptor scheme=raptor ordered=true ! fakesink"
                        " inner.fec_0 ! air.sink_1 air.src_1 ! %s"
                        " outer.fec_0 ! mbmslosssim channel=vehicular-1 seed=1 ! %s",
                   cut ? "raptor.fec_0" : "fakesink async=false",
                   cut ? "fakesink async=false" : "rlc.fec_0");
        g_autoptr(Digest) in = digest_of(p, "pay", "src");
        g_autoptr(Digest) out = digest_of(p, "raptor", "src");

        play(p);
        assert_same(in, out);
        g_assert_cmpuint(launch_stat(p, cut ? "raptor" : "rlc", "recovered"), >, 0);
    }
}

static void a_byte_segment_and_an_unlinked_repair_pad_are_fine(const test_scheme *scheme)
{
    g_autoptr(Pipeline) p =
        LAUNCH("fakesrc name=in num-buffers=300 sizetype=random sizemin=0 sizemax=1400 "
               "filltype=random ! %s ! mbmslosssim ! %s name=dec ! fakesink",
               scheme->encoder, scheme->decoder);
    g_autoptr(Digest) in = digest_of(p, "in", "src");
    g_autoptr(Digest) out = digest_of(p, "dec", "src");

    play(p);
    assert_same(in, out);
}

static void a_byte_stream_is_recovered(const test_scheme *scheme)
{
    g_autoptr(Pipeline) p =
        LAUNCH("fakesrc name=in num-buffers=30 sizetype=fixed sizemax=400 filltype=random"
               " ! %s name=enc ! identity drop-buffer-flags=discont"
               " ! %s name=dec ordered=true latency=60000 ! fakesink async=false"
               " enc.fec_0 ! dec.fec_0",
               scheme->encoder, scheme->decoder);
    g_autoptr(Digest) in = digest_of(p, "in", "src");
    g_autoptr(Digest) out = digest_of(p, "dec", "src");

    play(p);
    assert_same(in, out);
    g_assert_cmpuint(launch_stat(p, "dec", "recovered"), ==, 1);
}

static void seeking_back_plays_it_all_again(const test_scheme *scheme)
{
    g_autoptr(Pipeline) p =
        LAUNCH("audiotestsrc samplesperbuffer=200 name=in ! %s name=enc"
               " ! mbmslosssim name=air channel=vehicular-1 ! %s name=dec ordered=true"
               " ! appsink name=out sync=false max-buffers=1" REPAIR_LINKS,
               scheme->encoder, scheme->decoder);
    GstAppSink *out = GST_APP_SINK(launch_child(p, "out"));

    gst_element_set_state(p, GST_STATE_PLAYING);
    for (int pass = 0; pass < 3; pass++) {
        const guint64 recovered = launch_stat(p, "dec", "recovered");

        for (guint64 n = 0; n < 1000; n++) {
            g_autoptr(GstSample) sample = gst_app_sink_pull_sample(out);
            const guint64 offset = GST_BUFFER_OFFSET(gst_sample_get_buffer(sample));

            g_assert_true(offset == n * 200 || offset == GST_BUFFER_OFFSET_NONE);
        }
        g_assert_cmpuint(launch_stat(p, "dec", "recovered"), >, recovered);
        g_assert_true(gst_element_seek_simple(p, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, 0));
    }
}

static void stock_srtpdec_takes_every_recovered_packet(const test_scheme *scheme)
{
#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d"
    static const char *const remedies[][2] = { { "ordered=true", "" },
                                               { "", "replay-window-size=1024" } };

    if (!have_element("srtpenc"))
        return;
    for (gsize i = 0; i < G_N_ELEMENTS(remedies); i++) {
        g_autoptr(Pipeline) p = LAUNCH(
            AUDIO " ! srtpenc key=" KEY " ! %s name=enc repair-delay=300 latency=700"
                  " ! mbmslosssim name=air channel=vehicular-1 ! %s name=dec latency=700 %s"
                  " ! plain.rtp_sink srtpdec name=plain %s plain.rtp_src ! fakesink" REPAIR_LINKS,
            scheme->encoder, scheme->decoder, remedies[i][0], remedies[i][1]);
        g_autoptr(Digest) out = digest_of(p, "plain", "rtp_src");

        play(p);
        g_assert_cmpuint(launch_stat(p, "dec", "recovered"), >, 5);
        g_assert_cmpuint(out->count, ==, 2000);
    }
}

static GstBuffer *rtp_packet(guint n)
{
    guint8 data[100] = { 0x80, 96 };

    GST_WRITE_UINT16_BE(data + 2, n);
    GST_WRITE_UINT32_BE(data + 4, n * 80);

    GstBuffer *buffer = gst_buffer_new_memdup(data, sizeof(data));
    buffer->pts = buffer->dts = 10 * MS * n;
    return buffer;
}

/* With a budget of 3 s, recovered packets are later than the jitterbuffer's limit of one second. */
static void recovered_packets_leave_the_jitterbuffers_timing_alone(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "latency=3000 repair-delay=1500", FALSE);
    g_autoptr(Unit) dec = unit_new(scheme->decoder, "latency=3000", FALSE);
    g_autoptr(Harness) jitter =
        gst_harness_new_parse("rtpjitterbuffer latency=5000 max-misorder-time=5000");

    for (guint n = 0; n < 800; n++) {
        gst_harness_push(enc->flow, rtp_packet(n));
        if (n % 50 == 25)
            gst_buffer_unref(gst_harness_pull(enc->flow));
        relay(enc, dec, 0, 0);
    }
    gst_harness_set_src_caps_str(jitter, "application/x-rtp,clock-rate=8000,payload=96");
    gst_harness_use_testclock(jitter);
    for (GstBuffer *buffer; (buffer = gst_harness_try_pull(dec->flow));)
        gst_harness_push(jitter, buffer);
    gst_harness_crank_single_clock_wait(jitter);
    for (guint n = 0; n < 500; n++) {
        g_autoptr(GstBuffer) buffer = gst_harness_pull(jitter);

        g_assert_cmpuint(buffer->pts, ==, 10 * MS * n);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_ANY_FRAMING_TEST(h264_comes_out_as_it_went_in);
    ADD_SCHEME_TEST(flows_from_two_threads_give_the_same_bytes_on_every_run);
    ADD_SCHEME_TEST(a_byte_segment_and_an_unlinked_repair_pad_are_fine);
    ADD_SCHEME_TEST(a_byte_stream_is_recovered);
    ADD_SCHEME_TEST(seeking_back_plays_it_all_again);
    ADD_ANY_FRAMING_TEST(stock_srtpdec_takes_every_recovered_packet);
    ADD_ANY_FRAMING_TEST(recovered_packets_leave_the_jitterbuffers_timing_alone);
    ADD_SCHEME_TEST(queues_before_a_decoder_change_nothing);
    ADD_TEST(a_silent_repair_pad_is_not_waited_for_for_ever);
    ADD_TEST(either_of_two_schemes_recovers_the_flow);
    return rig_run();
}
