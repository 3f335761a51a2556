/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The command line of mcfec gateway. */
#pragma once

#include "diameter/settings.h"
#include "gateway/http/access.h"
#include "gateway/mb2c/tmgi_pool.h"
#include "gateway/state/registry.h"

typedef struct GatewayOptions {
    GSocketAddress *address; /* for control */
    Credentials credentials;
    json_t *instances; /* that the settings file declares, or NULL */
    gboolean logs_json;
    RegistryConfig registry;
    NodeSettings node; /* with no address if there is no MB2-C */
    TmgiPool pool;

    char *listen, *config, *token_file, *read_token_file, *ingest, *ports, *interface, *state;
    char **allow;
    char *mb2c, *tmgis, *sync;
    int threads, lifetime_s, heartbeat_s, sync_period_ms, sync_delay_ms;
} GatewayOptions;

/* Leaves argv as it is, so that it can be read again. */
gboolean gateway_options_parse(GatewayOptions *o, int argc, char **argv, GError **error);
void gateway_options_clear(GatewayOptions *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(GatewayOptions, gateway_options_clear)
