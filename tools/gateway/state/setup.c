/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/setup.h"

#include "gateway/datapath/pacer.h"
#include "support/tmgi.h"

Setup *setup_new(void)
{
    Setup *setup = g_new(Setup, 1);

    *setup = (Setup){ .payload_type = REPAIR_PAYLOAD_TYPE,
                      .rate.enabled = TRUE,
                      .dscp = SETUP_KEEPS_DSCP,
                      .routes = g_array_new(FALSE, TRUE, sizeof(Route)),
                      .sources = g_ptr_array_new(),
                      .warnings = g_ptr_array_new_with_free_func(g_free) };
    return setup;
}

Setup *setup_copy(const Setup *setup)
{
    Setup *copy = g_memdup2(setup, sizeof(*setup));

    copy->routes = g_array_copy(setup->routes);
    g_ptr_array_ref(copy->sources);
    copy->stored = NULL;
    copy->media = NULL;
    copy->sdp = g_strdup(setup->sdp);
    copy->source_sdp = g_strdup(setup->source_sdp);
    copy->warnings = g_ptr_array_new_with_free_func(g_free);
    return copy;
}

void setup_free(Setup *setup)
{
    g_array_unref(setup->routes);
    g_clear_pointer(&setup->sources, g_ptr_array_unref);
    g_free(setup->sdp);
    g_free(setup->source_sdp);
    g_free(setup->stored);
    g_clear_pointer(&setup->media, mcfec_session_unref);
    g_ptr_array_unref(setup->warnings);
    g_free(setup);
}

mcfec_sender_config setup_sender_config(const Setup *setup)
{
    mcfec_sender_config config;

    if (setup->framing == MCFEC_FRAMING_INBAND)
        mcfec_sender_config_init_inband(&config, setup->repair_ssrc);
    else
        mcfec_sender_config_init(&config, setup->scheme->code);
    if (setup->rate.code_rate > 0)
        config.code_rate = setup->rate.code_rate;
    if (setup->symbol_bytes)
        config.symbol_bytes = setup->symbol_bytes;
    else if (config.scheme == MCFEC_REED_SOLOMON)
        config.symbol_bytes = MIN(config.symbol_bytes, setup->mtu_bytes - SETUP_BLOCK_HEADER_BYTES);
    config.framing = setup->framing;
    config.kmax = setup->kmax;
    config.repair_payload_type = (guint8)setup->payload_type;
    config.latency_ns = setup->latency_ms * MCFEC_MS;
    config.repair_window_ns = setup->repair_window_ms * MCFEC_MS;
    config.mtu_bytes = setup->mtu_bytes;
    config.max_bitrate = setup->rate.max_bitrate;
    config.repair_bitrate = setup->rate.repair_bitrate;
    config.enabled = setup->rate.enabled;
    config.auto_density = true;
    if (setup->sync.is_aligned) {
        /* Two periods of voice and one of repair. A bit rate could move that repair to a fourth. */
        config.block_k = 2 * setup->sync.period_ms / PACER_FRAME_MS;
        config.block_n = config.block_k / 2 * 3;
        config.msp_ns = setup->sync.period_ms * MCFEC_MS;
        config.max_bitrate = config.repair_bitrate = 0;
    }
    return config;
}

void setup_choose_symbol_size(Setup *setup)
{
    const mcfec_sender_config config = setup_sender_config(setup);

    if (setup->size_is_open && config.scheme != MCFEC_REED_SOLOMON)
        setup->symbol_bytes = mcfec_symbol_bytes_for(
            &config, setup->media_bitrate ? setup->media_bitrate : setup_repair_bitrate(setup), 0);
    if (setup->mtu_is_open && code_is_sequenced(setup_code(setup)))
        setup->mtu_bytes =
            MIN(code_least_mtu(setup_code(setup), setup->symbol_bytes), MAX_UDP_PAYLOAD_BYTES);
    setup->size_is_open = setup->mtu_is_open = FALSE;
}

const char *sync_check_times(const Sync *sync)
{
    g_autoptr(McfecSyncWriter) writer = mcfec_sync_writer_new(sync->period_ms, 0, 0, 0);

    if (!writer || sync->period_ms > SETUP_MAX_SYNC_MS)
        return "the period of SYNC must be a multiple of 10 ms that divides 600 s, up to 10 s";
    if (sync->delay_ms > SETUP_MAX_SYNC_MS || sync->delay_ms % sync->period_ms)
        return "the delay of SYNC must be a multiple of its period, up to 10 s";
    return NULL;
}

void setup_choose_alignment(Setup *setup, gboolean is_one_voice)
{
    const guint period_ms = setup->sync.period_ms;

    setup->sync.is_aligned = is_one_voice && setup_has_sync(setup) &&
                             setup->scheme->code == MCFEC_REED_SOLOMON &&
                             period_ms % PACER_FRAME_MS == 0 && period_ms <= PACER_MAX_PERIOD_MS &&
                             setup->latency_ms >= 2 * period_ms;
}

char *setup_write_sdp(Setup *setup, GError **error)
{
    g_autofree McfecRelayedFlow *flows = g_new0(McfecRelayedFlow, setup->routes->len);
    const McfecRelayOffer offer = {
        .flows = flows,
        .flow_count = setup->routes->len,
        .repair = { .code = setup_code(setup),
                    .symbol_bytes = setup->symbol_bytes,
                    .window_ms = setup->latency_ms,
                    .long_window_ms = setup->repair_window_ms },
        .endpoint = { .address = setup->repair.host,
                      .port = setup->repair.port,
                      .ttl = setup->ttl },
        .dialect = setup->dialect,
        .tmgi = tmgi_of_number(g_ascii_strtoull(setup->tmgi, NULL, 16), TMGI_BYTES),
        .source = *setup->source.host ? setup->source.host : NULL,
    };

    for (guint i = 0; i < setup->routes->len; i++) {
        Route *route = setup_route(setup, i);

        flows[i].index = route->source_index;
        flows[i].id = route->id;
        flows[i].asks_for_losses = setup->adaptive.is_on && route->rtcp_destination.port;
        flows[i].feedback.address = route->ingest.host;
        flows[i].feedback.port = route->ingest.port ? route->ingest.port + 1 : 0;
    }

    char *text = mcfec_session_add_fec(setup->media, &offer, error);
    if (text) {
        g_free(setup->sdp);
        setup->sdp = mcfec_sdp_redact_keys(text);
    }
    return text;
}

gboolean setup_joins_a_group(const Setup *setup)
{
    for (guint i = 0; i < setup->routes->len; i++)
        if (setup_route(setup, i)->ingest.port &&
            address_is_multicast(&setup_route(setup, i)->ingest))
            return TRUE;
    return FALSE;
}

gboolean setup_carries_rtcp(const Setup *setup)
{
    for (guint i = 0; i < setup->routes->len; i++)
        if (setup_route(setup, i)->rtcp_destination.port)
            return TRUE;
    return FALSE;
}

void setup_drop_fec(Setup *setup)
{
    setup->scheme = NULL;
    setup->sync.is_aligned = FALSE;
    setup->media_bitrate = 0;
    g_clear_pointer(&setup->sdp, g_free);
    if (setup_is_bearer(setup))
        g_array_set_size(setup->routes, 0);
}

void setup_drop_rtcp(Setup *setup, guint route, const char *cause)
{
    g_ptr_array_add(setup->warnings,
                    g_strdup_printf("the RTCP of flow %u is not carried: %s", route, cause));
    setup_route(setup, route)->rtcp_destination.port = 0;
}

gboolean setup_has_same_code(const Setup *a, const Setup *b)
{
    return a->scheme == b->scheme && a->framing == b->framing &&
           a->symbol_bytes == b->symbol_bytes && a->kmax == b->kmax &&
           a->mtu_bytes == b->mtu_bytes && a->sync.is_aligned == b->sync.is_aligned &&
           address_equal(&a->repair, &b->repair);
}

guint64 setup_most_block_bytes(const Setup *setup)
{
    const guint usual = code_is_sequenced(setup_code(setup))
                            ? MCFEC_DEFAULT_KMAX(setup->scheme->code)
                            : REPAIR_TRAILER_KMAX;

    return (guint64)(setup->kmax ? setup->kmax : usual) * setup->symbol_bytes;
}
