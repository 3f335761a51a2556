/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The control port. It has a thread of its own, so that a probe is answered even while the state
 * is being written. The routes run in the default main context. */
#pragma once

#include "gateway/http/access.h"
#include "gateway/state/registry.h"

typedef struct Server Server;

/* Both take what the credentials own. New ones must have a certificate if the first did. */
Server *server_new(GSocketAddress *address, Credentials *credentials, Registry *registry,
                   GError **error);
void server_set_credentials(Server *server, Credentials *credentials);

void server_free(Server *server);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Server, server_free)

const char *server_url(const Server *server);
