/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as a kind of link, and then frames, each after a change of time and a length. */
#include "fuzz.h"
#include "trace/census.h"

static void check(const Flow *flow)
{
    const gint32 *times = &g_array_index(flow->times, gint32, 0);
    gint32 latest = 0;
    guint lost = 0;

    for (guint i = 0; i < flow->times->len; i++) {
        REQUIRE(times[i] == CENSUS_LOST || times[i] >= latest);
        latest = MAX(latest, times[i]);
        lost += times[i] == CENSUS_LOST;
    }
    REQUIRE(flow->lengths->len == flow->times->len);
    REQUIRE(lost == flow->lost && times[0] == 0 && flow_duration_ms(flow) == (guint)latest);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    script s = { data, data + bytes };
    const Link link = script_take(&s, 1) % LINKS;
    g_autoptr(Census) census = census_new();
    gint64 time_ms = 0;

    while (s.at < s.end) {
        time_ms += (gint16)script_take(&s, 2);

        const size_t wanted = script_take_length(&s), size = MIN(wanted, (size_t)(s.end - s.at));
        g_autofree guint8 *frame = g_memdup2(s.at, size);
        Sighting sighting;

        s.at += size;
        if (size && frame_find_rtp(&sighting, link, frame, size))
            REQUIRE(census_add(census, &sighting, time_ms, NULL));
    }

    g_autoptr(GPtrArray) flows = census_flows(census);
    for (guint i = 0; i < flows->len; i++)
        check(flows->pdata[i]);
    return 0;
}
