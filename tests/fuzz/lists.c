/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as a packet list, as a journey, and as a channel's model. */
#include "common/cli/channel.h"
#include "common/pipeline/clip.h"
#include "common/text/packet_list.h"
#include "fuzz.h"
#include "support/journey.h"

static void read_list(const char *text, size_t bytes)
{
    g_autoptr(GError) error = NULL;
    g_auto(stream) s = { 0 };

    REQUIRE(list_parse(&s, text, bytes, &error) == !error);
    for (int64_t i = 0; i < s.count; i++)
        REQUIRE(stream_at(&s, i).time_ns <= stream_at(&s, i + 1).time_ns &&
                stream_at(&s, i).bytes >= STREAM_MIN_BYTES);
    REQUIRE(s.longest_bytes <= STREAM_MAX_BYTES);
}

static void require_usable(const mcfec_channel_config *config, int64_t time_ns)
{
    mcfec_channel *channel = mcfec_channel_new(config);

    REQUIRE(channel);
    mcfec_channel_send(channel, 100, time_ns, &(int64_t){ 0 });
    mcfec_channel_free(channel);
}

static void read_journey(const char *text)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GArray) legs = journey_parse(text, &error);
    mcfec_channel_config config;

    REQUIRE(!legs != !error);
    if (!legs)
        return;
    mcfec_channel_config_init(&config);
    journey_apply(legs, &config);
    require_usable(&config, MCFEC_MAX_TIME_NS);
}

/* One whose state hardly ever changes takes a draw for each step. */
static void read_model(const char *text)
{
    mcfec_channel_config config;

    mcfec_channel_config_init(&config);
    if (channel_read(text, &config.markov, NULL))
        require_usable(&config, 60000 * MCFEC_MS);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autofree char *text = g_strndup((const char *)data, bytes);

    read_list((const char *)data, bytes);
    read_journey(text ? text : "");
    read_model(text ? text : "");
    return 0;
}
