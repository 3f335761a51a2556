/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The least overhead at which a block code that needs no spare symbol loses 0.1% of a packet list,
 * on Raptor's schedule over pedestrian-5.
 *
 * Usage: ideal_block LIST BEARER-BITRATE SYMBOL-SIZE SEED */
#include "common/pipeline/clip.h"
#include "packet_list.h"
#include "sim/plan/forecast.h"

#define TARGET 1e-3
#define FADES_NS (20 * 3600 * 1000 * MCFEC_MS)

enum {
    PACKETS = 10000000,
    LEAST_PERMILLE = 400,
};

int main(int argc, char **argv)
{
    mcfec_channel_config channel;
    mcfec_sender_config tx;
    fade_set fades;

    if (argc != 5)
        g_error("usage: ideal_block LIST BEARER-BITRATE SYMBOL-SIZE SEED");
    mcfec_channel_config_init(&channel);
    mcfec_sender_config_init(&tx, MCFEC_RAPTOR);
    channel.markov = *mcfec_markov_preset("pedestrian-5");
    tx.bearer_bitrate = channel.bitrate = g_ascii_strtoull(argv[2], NULL, 10);
    tx.pdu_bytes = channel.pdu_bytes;
    tx.symbol_bytes = (unsigned)g_ascii_strtoull(argv[3], NULL, 10);
    channel.seed = g_ascii_strtoull(argv[4], NULL, 10);
    if (!fade_set_make(&fades, &channel, FADES_NS))
        g_error("out of memory");

    g_autoptr(packet_list) list = packet_list_load(argv[1]);
    g_auto(stream) s = { 0 };
    for (guint i = 0; i < list->packets->len; i++) {
        const listed_packet packet = packet_list_at(list, i);

        stream_add(&s, packet.time_ns, packet.bytes);
        if (packet.begins_key_frame)
            stream_mark_key_frame(&s);
    }

    forecast f = { .loss.mean = 1 };
    for (int permille = 700; f.loss.mean > TARGET && permille >= LEAST_PERMILLE; permille -= 5) {
        tx.code_rate = permille / 1000.0;
        f = forecast_make(&s, &tx, &fades, PACKETS, false);
    }
    fade_set_release(&fades);
    g_print("  an ideal block code: code-rate=%.3f, overhead %.1f%%, lost %.3f%%\n", tx.code_rate,
            100 * f.overhead, 100 * f.loss.mean);
    return f.fault || f.loss.mean > TARGET;
}
