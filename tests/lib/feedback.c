/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reports, and the controller that they steer. */
#include "feedback/rtcp_wire.h"
#include "feedback/sent_traffic.h"
#include "schemes.h"
#include "sim/adaptive_sim.h"
#include "sim/sim_sender.h"

#include <math.h>

#define PLANNED 0.6
#define TICK_NS (250 * MCFEC_MS)

enum {
    PACKETS_PER_TICK = 25,
    PACKET_BYTES = 466,
    MAX_MEMBERS = 3000,
};

static const uint8_t all_lost[] = { 0x80, RTCP_XR, 0,   5,   0,    0, 0,    1,  1, 0,  0, 3,
                                    'p',  'l',     'a', 'n', 0xfe, 0, 0xfe, 40, 0, 40, 0, 0 };

typedef struct member {
    mcfec_reporter *reporter;
    mcfec_channel *channel;
    uint32_t host;
    unsigned copies;      /* of each report, under as many SSRCs */
    size_t padding_bytes; /* of an APP packet after each */
    bool is_silent;
} member;

/* A sender of 100 packets a second, and receivers that recover all that they lose. */
typedef struct room {
    mcfec_controller_config config;
    mcfec_controller *controller;
    mcfec_sender_config planned, steered;
    member members[MAX_MEMBERS];
    size_t count;
    int64_t now_ns, sent;
    bool lacks_summaries;
    double report_bits; /* in the latest wait */
} room;

static room *room_new(void)
{
    room *r = g_new0(room, 1);

    mcfec_controller_config_init(&r->config);
    r->config.min_code_rate = 0.3;
    mcfec_sender_config_init(&r->planned, MCFEC_RLC_GF256);
    r->planned.code_rate = PLANNED;
    return r;
}

static void room_free(room *r)
{
    for (member *m = r->members; m < r->members + r->count; m++) {
        mcfec_reporter_free(m->reporter);
        mcfec_channel_free(m->channel);
    }
    mcfec_controller_free(r->controller);
    g_free(r);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(room, room_free)

static void move_to(member *m, const char *preset)
{
    mcfec_channel_config config;

    mcfec_channel_config_init(&config);
    config.markov = *mcfec_markov_preset(preset);
    config.seed = m->host;
    mcfec_channel_free(m->channel);
    m->channel = mcfec_channel_new(&config);
}

/* Returns the last. */
static member *join(room *r, size_t count, const char *preset)
{
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.report_bitrate = r->config.report_bitrate;
    while (count--) {
        member *m = &r->members[r->count++];

        config.seed = r->count;
        *m = (member){ mcfec_reporter_new(&config), .host = (uint32_t)r->count, .copies = 1 };
        move_to(m, preset);
    }
    return &r->members[r->count - 1];
}

static void send_packet(room *r, int64_t now_ns)
{
    uint8_t rtp[STREAM_MIN_BYTES];

    sim_sender_write_header(rtp, 65000 + r->sent++);
    mcfec_controller_note_sent(r->controller, rtp, PACKET_BYTES, now_ns);
    for (member *m = r->members; m < r->members + r->count; m++) {
        if (mcfec_channel_send(m->channel, PACKET_BYTES, now_ns, &(int64_t){ 0 }) == MCFEC_PASSED)
            mcfec_reporter_note_arrival(m->reporter, rtp, sizeof(rtp));
        mcfec_reporter_note_played(m->reporter, rtp, sizeof(rtp));
    }
}

static void report(room *r, const member *m)
{
    static uint8_t xr[UINT16_MAX];
    size_t bytes = mcfec_reporter_pull(m->reporter, 0, r->now_ns, xr);

    if (bytes && m->padding_bytes) {
        rtcp_write_header(xr + bytes, 204, m->padding_bytes, 0);
        bytes += m->padding_bytes;
    }
    for (unsigned copy = 0; copy < m->copies && bytes && !m->is_silent; copy++) {
        write_be(xr + 4, 4, copy * MAX_MEMBERS + (uint32_t)(m - r->members));
        mcfec_controller_push_rtcp(r->controller, (const uint8_t *)&m->host, 4, xr, bytes,
                                   r->now_ns);
        r->report_bits += 8.0 * (double)(bytes + MCFEC_IP_UDP_BYTES);
    }
}

/* Returns the code rate at the end. */
static double wait_s(room *r, int seconds, int packets_per_tick)
{
    uint8_t summary[MCFEC_SUMMARY_BYTES];

    r->controller = r->controller ? r->controller : mcfec_controller_new(&r->config);
    r->report_bits = 0;
    for (const int64_t end_ns = r->now_ns + seconds * SECOND_NS; r->now_ns < end_ns;) {
        for (int i = 0; i < packets_per_tick; i++)
            send_packet(r, r->now_ns + i * TICK_NS / packets_per_tick);
        r->now_ns += TICK_NS;
        mcfec_controller_summarize(r->controller, 1, SIM_SENDER_SSRC, 3, summary);
        for (const member *m = r->members; m < r->members + r->count; m++) {
            if (r->now_ns % SECOND_NS == 0 && !r->lacks_summaries)
                mcfec_reporter_push_rtcp(m->reporter, summary, sizeof(summary));
            report(r, m);
        }
        r->steered = r->planned;
        mcfec_controller_steer(r->controller, r->now_ns, &r->steered);
    }
    return r->steered.code_rate;
}

static double after(room *r, int seconds)
{
    return wait_s(r, seconds, PACKETS_PER_TICK);
}

/* RFC 3611 clause 4.1: of 45 packets from 13,821, the 22nd and the 24th are lost. */
static void the_rfc_s_example_is_written_and_read(void)
{
    static const uint8_t expected[] = { 1,    0,    0,    4,    0,    0,    0,    7, 0x35, 0xfd,
                                        0x36, 0x2a, 0x40, 0x15, 0xaf, 0xff, 0x40, 9, 0,    0 };
    static const uint8_t thinned[] = { 1,    2,    0,    3,    0,    0,    0, 7,
                                       0x35, 0xfd, 0x36, 0x2a, 0xfd, 0xe0, 0, 0 };
    static sequence_set set;
    uint8_t block[RLE_MAX_BYTES];

    for (int i = 0; i < 45; i++)
        set_put(&set, 13821 + i, i != 21 && i != 23);
    g_assert_cmpmem(
        block, rle_write(block, sizeof(block), XR_LOSS, (rle_range){ 7, 13821, 13866, 0 }, &set),
        expected, sizeof(expected));
    g_assert_cmpint(rle_read((span){ thinned, sizeof(thinned) }, &set), ==, 11);
    for (int i = 0; i < 11; i++)
        g_assert_cmpint(set_has(&set, i), ==, i != 5 && i != 10);
}

static void any_losses_come_back_as_they_were(void)
{
    static sequence_set sent, read;
    static uint8_t block[16384];
    g_autoptr(GRand) rand = g_rand_new_with_seed(1);

    for (int round = 0; round < 200; round++) {
        const int begin = g_rand_int_range(rand, 0, 65536),
                  count = g_rand_int_range(rand, 1, round % 10 ? 100 : 65536);
        const double change = pow(10, -g_rand_double_range(rand, 0, 5));
        bool arrives = g_rand_boolean(rand);

        for (int i = 0; i < count; i++)
            set_put(&sent, begin + i, arrives ^= g_rand_double(rand) < change);

        const size_t bytes = rle_write(block, sizeof(block), XR_LOSS,
                                       (rle_range){ 7, begin, begin + count, 0 }, &sent);
        g_assert_cmpint(rle_read((span){ block, bytes }, &read), ==, count);
        for (int i = 0; i < count; i++)
            g_assert_true(set_has(&read, i) == set_has(&sent, begin + i));
    }
}

/* Of a stream that loses one packet in seven. Returns its length, having checked that it tells of
 * the newest packet. */
static size_t first_report(mcfec_reporter_config config)
{
    uint8_t rtp[STREAM_MIN_BYTES], xr[MCFEC_MAX_REPORT_BYTES];
    size_t bytes = 0;
    int64_t n = 0;

    config.settle_ns = 0;
    config.needs_summary = false;

    mcfec_reporter *reporter = mcfec_reporter_new(&config);
    for (; !bytes; n++) {
        sim_sender_write_header(rtp, n);
        if (n % 7)
            mcfec_reporter_note_arrival(reporter, rtp, sizeof(rtp));
        mcfec_reporter_note_played(reporter, rtp, sizeof(rtp));
        bytes = mcfec_reporter_pull(reporter, 0, n * MCFEC_MS, xr);
    }
    mcfec_reporter_free(reporter);
    g_assert_cmpuint(rle_read_range((span){ xr + XR_HEADER_BYTES, bytes }).end, ==, n);
    return bytes;
}

static void a_report_keeps_to_the_size_and_the_blocks_asked_for(void)
{
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.block_bytes = 40;

    const size_t both = first_report(config);
    config.tells_post_repair = false;
    g_assert_cmpuint(both, <=, XR_HEADER_BYTES + 40 + 16);
    g_assert_cmpuint(first_report(config), ==, both - 16);
}

static void it_falls_slowly_rises_fast_and_goes_back_to_the_plan(void)
{
    g_autoptr(room) r = room_new();

    join(r, 20, "none");
    g_assert_cmpfloat(after(r, 5), ==, PLANNED);
    g_assert_cmpfloat_with_epsilon(after(r, 15), 0.69, 0.05);
    g_assert_cmpfloat_with_epsilon(after(r, 120), r->config.max_code_rate, 1e-9);
    for (member *m = r->members; m < r->members + r->count; m++)
        move_to(m, "pedestrian-20");
    g_assert_cmpfloat(after(r, 6), <, PLANNED);
    g_assert_cmpfloat(after(r, 60), <, 0.45);
    for (member *m = r->members; m < r->members + r->count; m++)
        m->is_silent = true;
    g_assert_cmpfloat(after(r, 180), ==, PLANNED);
}

static void silence_raises_repair_to_the_plan_at_once(void)
{
    g_autoptr(room) r = room_new();

    join(r, 2, "none");
    g_assert_cmpfloat(after(r, 100), >, 0.85);
    r->members[0].is_silent = r->members[1].is_silent = true;
    g_assert_cmpfloat(after(r, 31), ==, PLANNED);
}

static void it_keeps_under_the_ceiling_and_within_the_bearer(void)
{
    g_autoptr(room) r = room_new();

    r->config.min_code_rate = 0.45;
    join(r, 5, "pedestrian-20");
    g_assert_cmpfloat_with_epsilon(after(r, 60), 0.45, 1e-9);
    r->planned.bearer_bitrate = 850000;
    g_assert_cmpfloat_with_epsilon(after(r, 120), 0.54, 0.01);
}

static void the_coverage_says_who_is_served(void)
{
    for (int all = 0; all <= 1; all++) {
        g_autoptr(room) r = room_new();

        r->config.coverage = all ? 1 : 0.9;
        join(r, 29, "none");
        join(r, 2, "pedestrian-10");
        g_assert_cmpint(after(r, 100) < PLANNED, ==, all);
    }
}

/* Returns the highest code rate from then on. */
static double rate_beside(member liar, size_t others)
{
    g_autoptr(room) r = room_new();
    double rate = 0;

    join(r, 1, "pedestrian-10");
    join(r, others - 1, "none");
    after(r, 40);

    member *m = join(r, 1, "none");
    m->copies = liar.copies;
    m->padding_bytes = liar.padding_bytes;
    for (int seconds = 0; seconds < 200; seconds++)
        rate = fmax(rate, after(r, 1));
    return rate;
}

/* Around 20 hosts, a coverage of 95% begins to pass over the neediest. */
static void a_liar_lowers_nothing(void)
{
    static const member liars[] = { { .copies = 1 },
                                    { .copies = 8 },
                                    { .copies = 100 },
                                    { .copies = 300 },
                                    { .copies = 3000 },
                                    { .copies = 1, .padding_bytes = 20000 },
                                    { .copies = 8, .padding_bytes = 1400 },
                                    { .copies = 50, .padding_bytes = 1400 } };

    for (size_t others = 19; others <= 21; others++) {
        const double honest = rate_beside((member){ .copies = 0 }, others);

        g_assert_cmpfloat(honest, <, PLANNED - 0.02);
        for (size_t i = 0; i < G_N_ELEMENTS(liars); i++)
            g_assert_cmpfloat(rate_beside(liars[i], others), <=, honest + 0.02);
    }
}

static void a_phone_s_addresses_are_one_host(void)
{
    static const uint8_t hosts[][16] = { { 0x20, 1, [15] = 1 },
                                         { 0x20, 1, [15] = 2 },
                                         { 0x20, 1, [7] = 1 },
                                         { 0xfe, 0x80, [15] = 1 },
                                         { 0xfe, 0x80, [15] = 2 } };
    g_autoptr(room) r = room_new();

    after(r, 3);
    for (size_t i = 0; i < G_N_ELEMENTS(hosts); i++)
        mcfec_controller_push_rtcp(r->controller, hosts[i], 16, all_lost, sizeof(all_lost),
                                   r->now_ns);
    after(r, 1);
    g_assert_cmpuint(mcfec_controller_get_stats(r->controller)->hosts, ==, 4);
}

static void a_report_of_less_than_a_budget_counts(void)
{
    g_autoptr(room) r = room_new();

    r->planned.latency_ns = 20 * SECOND_NS;
    join(r, 3, "vehicular-20");
    g_assert_cmpfloat(after(r, 120), <, 0.75);
}

static void an_outage_is_no_fade(void)
{
    g_autoptr(room) r = room_new();

    join(r, 2, "none");
    after(r, 100);
    r->sent += 100;
    g_assert_cmpfloat(after(r, 10), >, 0.88);
}

static void with_no_summaries_reports_end(void)
{
    g_autoptr(room) r = room_new();

    join(r, 3, "none");
    after(r, 20);
    r->lacks_summaries = true;
    after(r, 25);
    g_assert_cmpfloat(r->report_bits, >, 0);
    after(r, 25);
    g_assert_cmpfloat(r->report_bits, ==, 0);
}

static void all_streams_count_in_the_media_s_rate(void)
{
    traffic t = { 0 };
    uint8_t rtp[STREAM_MIN_BYTES];

    for (int64_t n = 0; n < 10000; n++) {
        sim_sender_write_header(rtp, n);
        rtp[11] = (uint8_t)(n % 40);
        traffic_add(&t, rtp, 72, n * MCFEC_MS);
    }
    g_assert_cmpfloat_with_epsilon(traffic_bitrate(&t, 10 * SECOND_NS), 800000, 1000);
    g_assert_cmpfloat_with_epsilon(traffic_packet_rate(t.streams), 25, 0.5);
}

static void one_host_cannot_speak_for_the_silent(void)
{
    g_autoptr(room) r = room_new();

    r->planned.max_bitrate = 2000000;
    join(r, 1, "none")->copies = 5;
    g_assert_cmpfloat(after(r, 60), ==, PLANNED);
    g_assert_cmpuint(r->steered.repair_bitrate, ==, 0);
    g_assert_cmpuint(mcfec_controller_get_stats(r->controller)->hosts, ==, 1);
    g_assert_cmpuint(mcfec_controller_get_stats(r->controller)->missing_hosts, ==, 1);
}

static void hosts_that_are_yet_to_report_are_not_missed(void)
{
    g_autoptr(room) r = room_new();

    r->config.quorum = 20;
    join(r, 20, "none");
    for (int seconds = 0; seconds < 60; seconds++) {
        after(r, 1);
        g_assert_cmpuint(mcfec_controller_get_stats(r->controller)->missing_hosts, ==, 0);
    }
}

static void under_a_bitrate_repair_is_only_ever_lowered(void)
{
    g_autoptr(room) r = room_new();

    r->planned.repair_bitrate = 200000;
    join(r, 3, "none");
    after(r, 15);
    g_assert_cmpuint(r->steered.repair_bitrate, ==, 200000);
    after(r, 120);
    g_assert_cmpfloat_with_epsilon((double)r->steered.repair_bitrate, 50000, 3000);
}

static void under_a_bitrate_repair_keeps_up_with_the_media(void)
{
    g_autoptr(room) r = room_new();

    r->planned.repair_bitrate = 1000000;
    join(r, 3, "none");
    wait_s(r, 150, 2);

    const double before = (double)r->steered.repair_bitrate;
    wait_s(r, 1, 20);
    g_assert_cmpfloat_with_epsilon((double)r->steered.repair_bitrate / before, 10, 1);
}

static void the_neediest_of_a_crowded_host_is_heard(void)
{
    g_autoptr(room) r = room_new();

    r->config.quorum = 1;
    for (int i = 0; i < 20; i++)
        join(r, 1, "none")->host = 1;
    g_assert_cmpfloat(after(r, 100), >, 0.85);
    join(r, 1, "vehicular-20")->host = 1;
    after(r, 40);
    for (int seconds = 0; seconds < 100; seconds++)
        g_assert_cmpfloat(after(r, 1), <, 0.65);
}

/* These groups just fill their bit rates, so that chance often takes them past. */
static void chance_is_no_flood(void)
{
    static const unsigned groups[][2] = { { 10, 500 }, { 50, 2000 }, { 250, 12000 } };

    for (size_t i = 0; i < G_N_ELEMENTS(groups); i++) {
        g_autoptr(room) r = room_new();

        r->config.report_bitrate = groups[i][1];
        join(r, groups[i][0], "none");
        wait_s(r, 200, 1);
        for (int seconds = 0; seconds < 900; seconds++)
            g_assert_cmpfloat(wait_s(r, 1, 1), >, 0.85);
    }
}

static void assert_crowd_settles(room *r)
{
    const double bitrate = (double)r->config.report_bitrate;

    for (int i = 0; i < 40; i++) {
        wait_s(r, 4, 1);
        g_assert_cmpfloat(r->report_bits / 4 / bitrate, <, 4);
    }
    wait_s(r, 40, 1);
    g_assert_cmpfloat_with_epsilon(r->report_bits / 40 / bitrate, 1, 0.1);
    g_assert_cmpfloat_with_epsilon(
        (double)mcfec_controller_get_stats(r->controller)->group_size / MAX_MEMBERS, 1, 0.35);
    g_assert_cmpfloat(r->steered.code_rate, >, 0.8);
}

static void a_crowd_keeps_to_the_bit_rate(void)
{
    g_autoptr(room) r = room_new();

    join(r, MAX_MEMBERS / 100, "none");
    wait_s(r, 20, 1);
    join(r, MAX_MEMBERS - r->count, "none");
    assert_crowd_settles(r);
    wait_s(r, 20, 0);
    assert_crowd_settles(r);
    g_clear_pointer(&r->controller, mcfec_controller_free);
    assert_crowd_settles(r);
}

static void bad_reports_are_counted_and_change_nothing(void)
{
    /* A block too long for its packet, on another SSRC, ahead of what was sent, far behind it, and
     * with a run past its range. Then RTCP of no version, and cut short. */
    static const uint8_t faults[][2] = { { 11, 4 },   { 12, 0 }, { 18, 0x40 }, { 18, 0xc0 },
                                         { 21, 101 }, { 0, 0 },  { 3, 9 } };
    g_autoptr(room) r = room_new();
    uint8_t xr[sizeof(all_lost)];

    after(r, 3);
    for (uint32_t i = 0; i < G_N_ELEMENTS(faults); i++) {
        memcpy(xr, all_lost, sizeof(xr));
        xr[faults[i][0]] = faults[i][1];
        mcfec_controller_push_rtcp(r->controller, (uint8_t *)&i, 4, xr, sizeof(xr), r->now_ns);
    }
    g_assert_cmpuint(mcfec_controller_get_stats(r->controller)->invalid, ==, G_N_ELEMENTS(faults));
    g_assert_cmpfloat(after(r, 3), ==, PLANNED);
    g_assert_cmpuint(mcfec_controller_get_stats(r->controller)->hosts, ==, 0);
    mcfec_controller_push_rtcp(r->controller, all_lost, 4, all_lost, sizeof(all_lost), r->now_ns);
    g_assert_cmpfloat_with_epsilon(after(r, 1), r->config.min_code_rate, 1e-9);
}

static void keep_last(void *last, const adaptive_sim_moment *moment)
{
    *(adaptive_sim_moment *)last = *moment;
}

static void a_journey_takes_a_third_less_repair(void)
{
    static const char *const presets[] = { "none",        "pedestrian-1", "vehicular-1",
                                           "vehicular-5", "pedestrian-5", "pedestrian-1" };
    stream video = stream_like_video(300000, 2 * SECOND_NS, 200 * MCFEC_MS, PACKET_BYTES);
    const int64_t leg_ns = 240 * SECOND_NS;
    mcfec_leg legs[G_N_ELEMENTS(presets)];
    mcfec_controller_config config;
    adaptive_sim_moment fixed, adaptive;
    adaptive_sim t = { &video, video.count * 6 * leg_ns / video.loop_ns, .receivers = 1,
                       .watch = keep_last, .cookie = &fixed };

    for (size_t i = 0; i < G_N_ELEMENTS(legs); i++)
        legs[i] = (mcfec_leg){ *mcfec_markov_preset(presets[i]), leg_ns };
    mcfec_channel_config_init(&t.channel);
    t.channel.journey = legs;
    t.channel.journey_legs = G_N_ELEMENTS(legs);
    mcfec_sender_config_init(&t.sender, MCFEC_RLC_GF256);
    t.sender.symbol_bytes = 67;
    t.sender.density = 0;
    t.sender.code_rate = 0.61;
    t.sender.bearer_bitrate = t.channel.bitrate = 796800;
    t.sender.pdu_bytes = t.channel.pdu_bytes;
    g_assert_null(adaptive_sim_run(&t));
    mcfec_controller_config_init(&config);
    t.controller = &config;
    t.receivers = 20;
    t.cookie = &adaptive;
    g_assert_null(adaptive_sim_run(&t));
    stream_release(&video);
    g_assert_cmpfloat(adaptive.repair_bytes / fixed.repair_bytes, <, 2.0 / 3);
    g_assert_cmpfloat(adaptive.lost_after / adaptive.sent, <, 1e-3);
}

#define ADD(test) g_test_add_func("/feedback/" #test, test)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD(the_rfc_s_example_is_written_and_read);
    ADD(any_losses_come_back_as_they_were);
    ADD(a_report_keeps_to_the_size_and_the_blocks_asked_for);
    ADD(it_falls_slowly_rises_fast_and_goes_back_to_the_plan);
    ADD(silence_raises_repair_to_the_plan_at_once);
    ADD(it_keeps_under_the_ceiling_and_within_the_bearer);
    ADD(the_coverage_says_who_is_served);
    ADD(a_liar_lowers_nothing);
    ADD(a_phone_s_addresses_are_one_host);
    ADD(a_report_of_less_than_a_budget_counts);
    ADD(an_outage_is_no_fade);
    ADD(with_no_summaries_reports_end);
    ADD(all_streams_count_in_the_media_s_rate);
    ADD(one_host_cannot_speak_for_the_silent);
    ADD(hosts_that_are_yet_to_report_are_not_missed);
    ADD(under_a_bitrate_repair_is_only_ever_lowered);
    ADD(under_a_bitrate_repair_keeps_up_with_the_media);
    ADD(the_neediest_of_a_crowded_host_is_heard);
    ADD(chance_is_no_flood);
    ADD(a_crowd_keeps_to_the_bit_rate);
    ADD(bad_reports_are_counted_and_change_nothing);
    ADD(a_journey_takes_a_third_less_repair);
    return g_test_run();
}
