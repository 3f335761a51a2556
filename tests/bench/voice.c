/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Voice for an hour on each preset, under the FEC of pipelines/mcptt.sh. AMR-WB at 12.65 kbit/s is
 * one RTP packet of 46 bytes every 20 ms, and FEC sees nothing else of it. */
#include "../launching.h"

enum {
    PACKETS = 180000,
    PACKET_BYTES = 46,
};

static void report(const char *channel)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Pipeline) p =
        launch(&error,
               "fakesrc format=time sizetype=fixed sizemax=%d datarate=%d filltype=random"
               " num-buffers=%d ! blockfecenc name=enc msp=40 k=4 n=6 latency=120"
               " ! mbmslosssim name=air msp=40 channel=%s seed=1"
               " ! blockfecdec name=dec latency=120 ordered=true ! fakesink"
               " enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0",
               PACKET_BYTES, PACKET_BYTES * 50, PACKETS, channel);

    if (!p || !launch_play(p, &error))
        g_error("%s", error->message);

    const double lost = (double)(PACKETS - launch_stat(p, "dec", "received"));
    g_print("  %-14s loss %5.2f%% before and %5.2f%% after, worst added delay %3.0f ms\n", channel,
            100 * lost / PACKETS,
            100 * (lost - (double)launch_stat(p, "dec", "recovered")) / PACKETS,
            (double)launch_stat(p, "dec", "max-delay") / GST_MSECOND);
}

int main(void)
{
    static const char *const channels[] = { "pedestrian-1",  "pedestrian-5", "pedestrian-10",
                                            "pedestrian-20", "vehicular-1",  "vehicular-5",
                                            "vehicular-10",  "vehicular-20" };

    g_print("RS(4, 6, 80 ms) in periods of 40 ms, one hour, seed 1\n");
    for (size_t i = 0; i < G_N_ELEMENTS(channels); i++)
        report(channels[i]);
    return 0;
}
