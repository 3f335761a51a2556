/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Takes the control port's connections. SoupServer's own listener has no limit and no timeout, and
 * spins when there is no descriptor. */
#pragma once

#include <gio/gio.h>

typedef struct Listener Listener;
typedef void ConnectionFunc(GSocketConnection *connection, gpointer data);

/* It calls `func` from `context`. */
Listener *listener_new(GSocketAddress *address, GMainContext *context, ConnectionFunc *func,
                       gpointer data, GError **error);
void listener_free(Listener *listener);

GSocketAddress *listener_get_address(const Listener *listener);
