/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The routes of docs/gateway.openapi.json. */
#pragma once

#include "gateway/state/registry.h"

#include <libsoup/soup.h>

/* A SoupServerCallback, for a Registry. */
void api_handle(SoupServer *server, SoupServerMessage *message, const char *path, GHashTable *query,
                gpointer registry);

/* Whether the path only asks how the gateway is, and so needs no token. */
gboolean api_is_probe(const char *path);

/* The body that says why, and the whole answer with it. */
char *api_error_text(const GError *error);
void api_refuse(SoupServerMessage *message, const GError *error);
