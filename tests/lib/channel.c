/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The simulated bearer and its trace files. */
#include "schemes.h"

#include <math.h>
#include <mcfec/channel.h>
#include <string.h>

#define MS MCFEC_MS
#define ONE_PDU 470

G_DEFINE_AUTOPTR_CLEANUP_FUNC(mcfec_channel, mcfec_channel_free)

static mcfec_channel_config config_of(const char *preset, uint64_t bitrate)
{
    mcfec_channel_config config;

    mcfec_channel_config_init(&config);
    config.markov = *mcfec_markov_preset(preset);
    config.bitrate = bitrate;
    config.seed = 7;
    return config;
}

static bool loses(mcfec_channel *channel, size_t bytes, int64_t now_ns)
{
    int64_t arrival_ns;

    return mcfec_channel_send(channel, bytes, now_ns, &arrival_ns) != MCFEC_PASSED;
}

/* Loss, and loss straight after a loss, which shows that the fades have the right length. */
static void a_day_of_each_preset_has_the_loss_that_it_implies(gconstpointer name)
{
    const mcfec_channel_config config = config_of(name, 398400);
    const mcfec_markov *m = &config.markov;
    const double bad = m->p / (m->p + m->q), mean = (1 - bad) * m->loss_good + bad * m->loss_bad;
    const double twice =
        (1 - bad) * m->loss_good * ((1 - m->p) * m->loss_good + m->p * m->loss_bad) +
        bad * m->loss_bad * (m->q * m->loss_good + (1 - m->q) * m->loss_bad);
    const double nominal = g_ascii_strtod(strchr(name, '-') + 1, NULL) / 100;
    const int steps = 24 * 3600 * 100;
    g_autoptr(mcfec_channel) channel = mcfec_channel_new(&config);
    double lost = 0, pairs = 0;
    bool previous = false;

    for (int step = 0; step < steps; step++) {
        const bool now = loses(channel, ONE_PDU, step * (10 * MS));

        lost += now;
        pairs += now && previous;
        previous = now;
    }
    g_test_message("loss %.5f, implied %.5f", lost / steps, mean);
    g_assert_cmpfloat_with_epsilon(lost / steps / mean, 1, 0.03);
    g_assert_cmpfloat_with_epsilon(pairs / steps / twice, 1, 0.1);
    g_assert_cmpfloat_with_epsilon(mean / nominal, 1, 0.1);
}

static void fades_depend_on_the_seed_and_not_on_the_traffic(void)
{
    for (uint64_t bitrate = 0; bitrate <= 398400; bitrate += 398400) {
        mcfec_channel_config config = config_of("pedestrian-20", bitrate);
        g_autoptr(mcfec_channel) busy = mcfec_channel_new(&config);
        g_autoptr(mcfec_channel) idle = mcfec_channel_new(&config);
        config.seed++;
        g_autoptr(mcfec_channel) other = mcfec_channel_new(&config);
        unsigned differences = 0;

        for (int step = 0; step < 20000; step++) {
            const bool lost = loses(busy, ONE_PDU, step * (10 * MS));

            if (step % 37 == 0)
                g_assert_cmpint(loses(idle, 20, step * (10 * MS)), ==, lost);
            differences += loses(other, ONE_PDU, step * (10 * MS)) != lost;
        }
        g_assert_cmpuint(differences, >, 2000);
    }
}

static void a_packet_is_lost_with_any_of_its_pdus(void)
{
    static const uint8_t trace[] = { 0, 0, 1, 0, 0, 0 };
    mcfec_channel_config config = config_of("none", 0);

    config.trace = trace;
    config.trace_length = sizeof(trace);

    g_autoptr(mcfec_channel) channel = mcfec_channel_new(&config);
    g_assert_false(loses(channel, ONE_PDU, 0));
    g_assert_true(loses(channel, ONE_PDU + 1, 0));
    g_assert_false(loses(channel, 3 * 498 - 28, 0));
    g_assert_true(loses(channel, 3 * 498 - 28, 0));
}

static void waiting_packets_share_pdus(void)
{
    static const uint8_t trace[] = { 0, 1, 0 };
    mcfec_channel_config config = config_of("none", 398400);

    config.trace = trace;
    config.trace_length = sizeof(trace);

    g_autoptr(mcfec_channel) channel = mcfec_channel_new(&config);
    for (int i = 0; i < 7; i++)
        g_assert_cmpint(loses(channel, 200 - 28, 0), ==, i >= 2 && i <= 4);
}

static void the_queue_drains_at_the_bitrate_and_overflows(void)
{
    const mcfec_channel_config config = config_of("none", 398400);
    g_autoptr(mcfec_channel) channel = mcfec_channel_new(&config);
    int64_t arrival_ns;

    for (int i = 1; i <= 101; i++) {
        g_assert_cmpint(mcfec_channel_send(channel, ONE_PDU, 0, &arrival_ns), ==, MCFEC_PASSED);
        g_assert_cmpint(arrival_ns, ==, i * (10 * MS));
    }
    g_assert_cmpint(mcfec_channel_send(channel, ONE_PDU, 0, &arrival_ns), ==, MCFEC_OVERFLOWED);
    g_assert_cmpint(mcfec_channel_send(channel, ONE_PDU, 10 * MS, &arrival_ns), ==, MCFEC_PASSED);
}

static size_t parse(const char *text, size_t bytes, uint8_t *out, char error[100])
{
    return mcfec_trace_parse(memcpy(out, text, bytes), bytes, error, 100);
}

static void traces_read_as_people_save_them(void)
{
    static const char *const texts[] = {
        "0110",
        "0\n1\n1\n0\n",
        "\357\273\2770\r\n1\r\n\r\n1\r\n0",
        "0, 1;\t1 \"0\"",
        "# run 1\r01\r10",
        "lost\n0\n1\n1\n0\n",
        "PDU lost\r\n0.0\r\n1.0\r\n\r\n1.0\r\n0.0",
        "Verloren\n0,0\n1,0\n1,0\n0,0",
        "0.000000000000000000e+00\n1.000000000000000000e+00\n1.000e+00\n0e0",
        "FALSE\nTRUE\nTrue\nfalse",
        "0.0 1.0\n1.0  0.0\n",
        "pdu,lost\n0,0\n1,1\n2,1\n3,0\n,\n",
        ",0\n0,False\n1,True\n2,True\n3,False\n",
        "sep=;\n\"Time\";\"Lost\";\"SINR\"\n0,01;0,0;3\n0,02;1,0;-2\n0,03;1,0;-1\n0,04;0,0;4\n",
        "loss rate\tlost\n0.5\t0\n0.5\t1\n0.5\t1\n0.5\t0\n",
        "# pdu lost\n0.0e+00 0.0e+00\n1.0e+00 1.0e+00\n2.0e+00 1.0e+00\n3.0e+00 0.0e+00\n",
        "# 1 is lost\n0 1\n1 0\n",
        "run 7\n0110\n",
    };
    static const char *const encodings[] = { "UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE" };
    uint8_t out[300];
    char error[100];

    for (size_t i = 0; i < G_N_ELEMENTS(texts) * G_N_ELEMENTS(encodings); i++) {
        gsize bytes;
        g_autofree char *saved =
            g_convert(texts[i / 4], -1, encodings[i % 4], "UTF-8", NULL, &bytes, NULL);
        const size_t entries = parse(saved, bytes, out, error);

        g_assert_cmpmem(out, entries, "\0\1\1\0", 4);
    }
}

static void a_bad_trace_is_refused_with_its_line(void)
{
    static const char *const faults[][2] = {
        { "0\r\n1\r\n0.5\r\n", "line 3: found \"0.5\"" },
        { "\n# none\n", "no entry" },
        { "lost\n", "no entry" },
        { "0\n1\nlost\n", "line 3: found \"lost\"" },
        { "1.0e+01\n", "line 1: found \"1.0e+01\"" },
        { "pdu,lost\n0,0\n1\n", "line 3: found \"\"" },
        { "pdu,lost\n0,0\n1,10\n", "line 3: found \"10\"" },
        { "pdu,sinr\n0,0\n1,1\n", "no column of its heading is named lost" },
        { "Received\n1\n1\n0\n", "which value means lost?" },
        { "0,0\n1,1\n2,0\n", "line 3: found \"2\"" },
    };
    uint8_t out[100];
    char error[100];

    for (size_t i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_assert_cmpuint(parse(faults[i][0], strlen(faults[i][0]), out, error), ==, 0);
        if (!strstr(error, faults[i][1]))
            g_error("expected \"%s\", got \"%s\"", faults[i][1], error);
    }
}

static void a_chain_with_no_chance_in_it_can_jump_years(void)
{
    for (int changes = 0; changes <= 1; changes++) {
        mcfec_channel_config config = config_of("none", 0);

        config.markov = (mcfec_markov){ changes, changes, 0, 1 };

        g_autoptr(mcfec_channel) channel = mcfec_channel_new(&config);
        const bool first = loses(channel, ONE_PDU, 0);
        const int64_t years_ns = 50 * 365 * 86400000LL * MS;
        g_assert_cmpint(loses(channel, ONE_PDU, years_ns), ==, first);
        g_assert_cmpint(loses(channel, ONE_PDU, years_ns + 30 * MS), ==, first != changes);
    }
}

int main(int argc, char **argv)
{
    static const char *const presets[] = { "pedestrian-1",  "pedestrian-5", "pedestrian-10",
                                           "pedestrian-20", "vehicular-1",  "vehicular-5",
                                           "vehicular-10",  "vehicular-20" };

    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(presets); i++) {
        g_autofree char *path = g_strconcat("/a_day_of/", presets[i], NULL);

        g_test_add_data_func(path, presets[i], a_day_of_each_preset_has_the_loss_that_it_implies);
    }
    ADD_TEST(fades_depend_on_the_seed_and_not_on_the_traffic);
    ADD_TEST(a_chain_with_no_chance_in_it_can_jump_years);
    ADD_TEST(a_packet_is_lost_with_any_of_its_pdus);
    ADD_TEST(waiting_packets_share_pdus);
    ADD_TEST(the_queue_drains_at_the_bitrate_and_overflows);
    ADD_TEST(traces_read_as_people_save_them);
    ADD_TEST(a_bad_trace_is_refused_with_its_line);
    return g_test_run();
}
