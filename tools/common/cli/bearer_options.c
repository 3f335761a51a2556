/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/bearer_options.h"

#include "common/cli/cli.h"
#include "support/journey.h"

gboolean bearer_options_read(BearerOptions *o, gboolean has_channel, GError **error)
{
    mcfec_channel_config *config = &o->config;

    mcfec_channel_config_init(config);

    TraceBearer named = { .pdu_bytes = config->pdu_bytes };
    if (has_channel && o->trace_path)
        return cli_misuse(error, "give --channel or --trace, not both");
    if (o->journey && (has_channel || o->trace_path))
        return cli_misuse(error, "--journey takes the place of --channel and --trace");
    if ((o->trace_path && !(o->trace = channel_load_trace(o->trace_path, &named, error))) ||
        (o->journey && !(o->legs = journey_parse(o->journey, error))))
        return FALSE;
    if (o->trace)
        config->trace = g_bytes_get_data(o->trace, &config->trace_length);
    if (o->legs)
        journey_apply(o->legs, config);
    config->bitrate = named.bitrate;
    config->pdu_bytes = o->pdu_bytes ? (guint)o->pdu_bytes : named.pdu_bytes;
    config->msp_ns = o->msp_ms * MCFEC_MS;
    return TRUE;
}

void bearer_options_clear(BearerOptions *o)
{
    g_free(o->trace_path);
    g_free(o->journey);
    g_free(o->bitrate);
    g_clear_pointer(&o->trace, g_bytes_unref);
    g_clear_pointer(&o->legs, g_array_unref);
}

char *bearer_options_name(const BearerOptions *o)
{
    return o->trace_path ? g_filename_display_basename(o->trace_path) : g_strdup(o->journey);
}

double bearer_options_seconds(const BearerOptions *o)
{
    double seconds = 0;

    for (size_t i = 0; i < o->config.journey_legs; i++)
        seconds += (double)o->config.journey[i].duration_ns / (1000 * MCFEC_MS);
    return seconds;
}
