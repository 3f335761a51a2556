/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plan's settings, pasted into a pipeline of the real elements, on fades that it has not seen. */
#include "common/cli/scheme.h"
#include "launching.h"
#include "rig.h"
#include "sim/plan/steady_planner.h"

/* Each of GStreamer's allocations is slow under ASan. Fewer fades give a rougher figure. */
#define PACKETS (SANITIZED ? 10000 : 400000)

typedef struct Request {
    const char *channel;
    int latency_ms, bitrate, packet_bytes;
} Request;

static void the_elements_lose_what_the_plan_says(gconstpointer data)
{
    const Request *asked = data;
    plan_request request = { .latency_ns = asked->latency_ms * MCFEC_MS,
                             .target = SANITIZED ? 2e-2 : 1e-3,
                             .packet_bytes = asked->packet_bytes };
    g_autoptr(GError) error = NULL;

    mcfec_channel_config_init(&request.channel);
    request.channel.markov = *mcfec_markov_preset(asked->channel);
    request.channel.bitrate = asked->bitrate;
    request.channel.seed = 1000;

    const plan p = plan_make(&request);
    g_autofree char *encoder = scheme_encoder_line(&p.link.sender);
    g_autofree char *decoder = scheme_decoder_line(&p.link.sender);
    g_autoptr(Pipeline) pipeline = launch(
        &error,
        "fakesrc format=time sizetype=fixed sizemax=%u filltype=zero datarate=%.0f num-buffers=%d"
        " ! %s name=enc ! mbmslosssim name=air channel=%s bitrate=%d seed=1 ! %s name=dec ! "
        "fakesink"
        " enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0",
        (guint)p.link.payload_bytes,
        1e9 * (double)p.link.payload_bytes / (double)p.link.interval_ns, PACKETS, encoder,
        asked->channel, asked->bitrate, decoder);

    g_assert_true(p.reached && pipeline && launch_play(pipeline, &error));

    const double loss = 1 - (double)(launch_stat(pipeline, "dec", "received") +
                                     launch_stat(pipeline, "dec", "recovered")) /
                                PACKETS;
    g_test_message("%s: %.1f kbit/s, planned %.2e, lost %.2e", encoder, p.media_rate / 1000,
                   p.loss.mean, loss);
    g_assert_cmpfloat(loss, <=, (SANITIZED ? 3 : 1) * request.target);
    g_assert_cmpfloat_with_epsilon(loss / p.loss.mean, 1, SANITIZED ? 2 : 0.3);
}

int main(int argc, char **argv)
{
    static const Request requests[] = {
        { "pedestrian-5", 480, 398400, 0 },
        { "vehicular-5", 480, 398400, 996 },
        { "vehicular-10", 240, 1000000, 700 },
    };

    g_test_init(&argc, &argv, NULL);
    for (size_t i = 0; i < (SANITIZED ? 1 : G_N_ELEMENTS(requests)); i++) {
        g_autofree char *path = g_strconcat("/planned/", requests[i].channel, NULL);

        g_test_add_data_func(path, &requests[i], the_elements_lose_what_the_plan_says);
    }
    return g_test_run();
}
