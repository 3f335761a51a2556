/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The control port: who may connect, and what may be sent, before any route sees it. */
#pragma once

#include "gateway/state/registry.h"

typedef struct ServerConfig {
    GSocketAddress *address;
    const char *token;            /* or NULL */
    GTlsCertificate *certificate; /* or NULL */
} ServerConfig;

typedef struct Server Server;

/* It serves from the default main context. */
Server *server_new(const ServerConfig *config, Registry *registry, GError **error);
void server_free(Server *server);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Server, server_free)

const char *server_url(const Server *server);
