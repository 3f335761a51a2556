/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as a kind of link and a scheme, and then frames, each after a change of time and
 * a length. Each is taken as RTP, and as a packet under FEC whose port tells source from repair. */
#include "fuzz.h"
#include "trace/fec_sequencer.h"

static void check(const Flow *flow)
{
    const gint32 *times = &g_array_index(flow->times, gint32, 0);
    gint32 latest = 0;
    guint lost = 0;

    for (guint i = 0; i < flow->times->len; i++) {
        REQUIRE(times[i] == FLOW_TABLE_LOST || times[i] >= latest);
        latest = MAX(latest, times[i]);
        lost += times[i] == FLOW_TABLE_LOST;
    }
    REQUIRE(flow->lengths->len == flow->times->len);
    REQUIRE(lost == flow->lost && times[0] == 0 && flow_duration_ms(flow) == (guint)latest);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    script s = { data, data + bytes };
    const guint choice = script_take(&s, 1);
    const Link link = choice % LINKS;
    g_autoptr(FlowTable) flow_table = flow_table_new();
    mcfec_receiver_config config;
    gint64 time_ms = 0;

    mcfec_receiver_config_init(&config, choice / LINKS % (MCFEC_RAPTORQ + 1));

    FecSequencer *roll = fec_sequencer_new(flow_table, 1, &config);
    while (s.at < s.end) {
        time_ms += (gint16)script_take(&s, 2);

        const size_t wanted = script_take_length(&s), size = MIN(wanted, (size_t)(s.end - s.at));
        g_autofree guint8 *frame = g_memdup2(s.at, size);
        CapturedPacket sighting;
        McfecDatagram d;
        const gsize present = size ? frame_find_udp(&d, link, frame, size) : 0;

        s.at += size;
        if (captured_packet_read_rtp(&sighting, &d, present))
            REQUIRE(flow_table_add(flow_table, &sighting, time_ms, NULL));
        if (present && present == d.bytes)
            REQUIRE(fec_sequencer_add(roll, sock_addr_port(&d.to) & 1 ? FEC_SEQUENCER_REPAIR : 0,
                                      &d, time_ms, NULL));
    }
    REQUIRE(fec_sequencer_finish(roll, NULL));
    fec_sequencer_free(roll);

    g_autoptr(GPtrArray) flows = flow_table_flows(flow_table);
    for (guint i = 0; i < flows->len; i++)
        check(flows->pdata[i]);
    return 0;
}
