/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens the socket that a flow is received on. */
#pragma once

#include <mcfec/session.h>

#include <gio/gio.h>

typedef struct RxSocketOptions {
    const gchar *interface;    /* for multicast and link-local addresses, or NULL */
    const gchar *bind_address; /* in the place of a unicast endpoint's own, or NULL */
    gboolean gives_way;        /* any other socket that wants the port gets it */
} RxSocketOptions;

/* If a unicast address is not one of this machine's, it listens on all that are. Sets *sources to
 * the addresses in the endpoint's source filter, which the reader must still apply, or to NULL. */
GSocket *rx_socket_open(const McfecEndpoint *e, const RxSocketOptions *options, GPtrArray **sources,
                        GError **error);
