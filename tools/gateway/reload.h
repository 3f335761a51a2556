/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What SIGHUP does: the options, their files and the settings file are read again. */
#pragma once

#include "gateway/http/server.h"
#include "gateway/options.h"

typedef struct Gateway {
    int argc;
    char **argv;
    GatewayOptions *options; /* as at the start, but for the ranges of --allow */
    Registry *registry;
    Server *server;
    GPtrArray *old_ranges; /* that --allow had, which a worker may still be reading */
} Gateway;

/* What cannot be read changes nothing. The log says how it went. */
void gateway_reload(Gateway *g);
