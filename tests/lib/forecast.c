/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The model behind plans for real streams, against the real codec. */
#include "sim/plan/forecast.h"

#include "schemes.h"
#include "sim/plan/forecast_check.h"
#include "sim/plan/packet_sizes.h"
#include "sim/sim_receiver.h"

typedef struct rig {
    stream video;
    mcfec_sender_config tx;
    mcfec_channel_config channel;
} rig;

static rig rig_of(mcfec_scheme scheme, size_t mtu_bytes, double code_rate)
{
    rig r = { .video = stream_like_video(300000, 2 * SECOND_NS, 200 * MCFEC_MS, mtu_bytes) };

    mcfec_channel_config_init(&r.channel);
    r.channel.markov = *mcfec_markov_preset("pedestrian-5");
    r.channel.bitrate = 796800;
    mcfec_sender_config_init(&r.tx, scheme);
    r.tx.code_rate = code_rate;
    return r;
}

static forecast forecast_of(const rig *r, int64_t seconds)
{
    fade_set w;

    g_assert_true(fade_set_make(&w, &r->channel, seconds * SECOND_NS));

    const forecast f = forecast_make(&r->video, &r->tx, &w, INT32_MAX, r->tx.repair_window_ns > 0);
    fade_set_release(&w);
    g_assert_null(f.fault);
    return f;
}

static void the_real_codec_loses_what_is_forecast(gconstpointer scheme)
{
    rig r = rig_of(GPOINTER_TO_INT(scheme), 950, 0.75);
    const forecast f = forecast_of(&r, 2000);
    g_autofree sim_sender *a = g_new(sim_sender, 1);
    double air_bytes = 0;
    sim_receiver l;

    sim_sender_open(a, &r.video, &r.tx, 12000);
    sim_receiver_open(&l, &r.channel, &r.tx, true);
    for (air_packet packet; sim_sender_next(a, &packet);) {
        sim_receiver_hear(&l, a, &packet);
        air_bytes += packet.bytes + MCFEC_IP_UDP_BYTES;
    }
    g_assert_null(l.fault);
    g_assert_cmpint(l.ideal_lost, >, 100);
    g_assert_cmpfloat_with_epsilon((double)l.real_lost / (double)l.ideal_lost, 1.02, 0.06);
    g_assert_cmpfloat_with_epsilon((double)l.ideal_lost / (double)a->count / f.loss.mean, 1, 0.3);
    g_assert_cmpfloat_with_epsilon(air_bytes / a->media_bytes - 1, f.overhead, 0.02);
    sim_receiver_close(&l);
    sim_sender_close(a);
    stream_release(&r.video);
}

/* On a forecast of 0.1%, in 240,000 packets. */
static loss_rate weigh_excess(int batches, double packets_each)
{
    loss_counter excess = { .duration = LOSS_COUNTER_BATCHES, .sent = 240000 };

    for (int batch = 0; batch < batches; batch++)
        loss_counter_lose(&excess, batch, packets_each);
    return forecast_check_weigh(loss_rate_around(1e-3, 1e-4), &excess);
}

static void an_audit_counts_unless_it_rests_on_a_fade_or_two(void)
{
    g_assert_cmpfloat_with_epsilon(weigh_excess(2, 12).mean, 1.1e-3, 1e-9);
    g_assert_cmpfloat(weigh_excess(2, 12).high, >, 1.25e-3);
    g_assert_cmpfloat_with_epsilon(weigh_excess(2, 240).high, 1.1e-3, 1e-9);
    g_assert_cmpfloat_with_epsilon(weigh_excess(12, 240).mean, 13e-3, 1e-9);
    g_assert_cmpfloat_with_epsilon(weigh_excess(24, -1).mean, 1e-3, 1e-9);
}

/* Ten frames a second, each perhaps after a delimiter. */
static rig rig_on_grid(int frame_pdus, bool has_delimiters)
{
    rig r = rig_of(MCFEC_RLC_GF256, 466, 0.6);
    size_t mtus[PACKET_SIZES_MAX_MTUS];

    packet_sizes_list_mtus(mtus, r.channel.pdu_bytes, MCFEC_FRAMING_TRAILER, 0);
    stream_release(&r.video);
    for (int64_t frame = 0; frame < 100; frame++)
        for (int i = has_delimiters ? -1 : 0; i < frame_pdus; i++)
            stream_add(&r.video, frame * 100 * MCFEC_MS, i < 0 ? 14 : mtus[0]);
    r.tx.symbol_bytes = 67;
    r.tx.bearer_bitrate = r.channel.bitrate;
    r.tx.pdu_bytes = r.channel.pdu_bytes;
    return r;
}

static void packets_on_the_grid_lose_far_less(void)
{
    rig on = rig_on_grid(8, false), off = rig_on_grid(8, true);

    g_assert_cmpfloat(forecast_of(&on, 20000).loss.mean, <,
                      0.7 * forecast_of(&off, 20000).loss.mean);
    stream_release(&on.video);
    stream_release(&off.video);
}

/* Frames of 8 PDUs leave 12 free. After one of 16, repair needs more than every second of those. */
static void repair_makes_up_for_the_time_that_a_frame_had_the_bearer(void)
{
    rig r = rig_on_grid(8, false);
    g_autofree sim_sender *a = g_new(sim_sender, 1);
    int64_t soon_after = 0;

    for (int64_t frame = 100; frame < 110; frame++)
        for (int i = 0; i < (frame == 100 ? 16 : 8); i++)
            stream_add(&r.video, frame * 100 * MCFEC_MS, 466);
    sim_sender_open(a, &r.video, &r.tx, r.video.count);
    for (air_packet p; sim_sender_next(a, &p);)
        soon_after += p.number < 0 && p.time_ns > 10 * SECOND_NS && p.time_ns <= 10400 * MCFEC_MS;
    g_assert_cmpint(soon_after, >=, 27);
    sim_sender_close(a);
    stream_release(&r.video);
}

static void a_stream_loops_after_a_usual_gap_and_skips_long_pauses(void)
{
    static const int64_t times_ms[] = { 5000, 5000, 5040, 5030, 5080, 99000 };
    stream s = { 0 };

    for (size_t i = 0; i < 5; i++)
        stream_add(&s, times_ms[i] * MCFEC_MS, 72);
    g_assert_cmpint(stream_at(&s, 3).time_ns, ==, 40 * MCFEC_MS);
    g_assert_cmpint(stream_at(&s, 5).time_ns, ==, 120 * MCFEC_MS);
    g_assert_cmpfloat_with_epsilon(stream_bitrate(&s), 5 * 800 / 0.12, 1e-6);
    stream_add(&s, times_ms[5] * MCFEC_MS, 72);
    g_assert_cmpint(stream_at(&s, 5).time_ns, ==, 2080 * MCFEC_MS);
    stream_release(&s);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_data_func("/forecast/rlc", GINT_TO_POINTER(MCFEC_RLC_GF256),
                         the_real_codec_loses_what_is_forecast);
    g_test_add_data_func("/forecast/reed-solomon", GINT_TO_POINTER(MCFEC_REED_SOLOMON),
                         the_real_codec_loses_what_is_forecast);
    g_test_add_data_func("/forecast/raptorq", GINT_TO_POINTER(MCFEC_RAPTORQ),
                         the_real_codec_loses_what_is_forecast);
    g_test_add_func("/forecast/audit", an_audit_counts_unless_it_rests_on_a_fade_or_two);
    g_test_add_func("/forecast/grid", packets_on_the_grid_lose_far_less);
    g_test_add_func("/forecast/pace", repair_makes_up_for_the_time_that_a_frame_had_the_bearer);
    g_test_add_func("/forecast/stream", a_stream_loops_after_a_usual_gap_and_skips_long_pauses);
    return g_test_run();
}
