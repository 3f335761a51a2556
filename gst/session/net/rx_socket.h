/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens a flow's socket. udpsrc can do it itself, but before 1.24 has no source filters. */
#pragma once

#include "session/sdp/flows.h"

#include <gio/gio.h>

typedef struct ListenerOptions {
    const gchar *interface;    /* for multicast and link-local addresses, or NULL */
    const gchar *bind_address; /* in the place of a unicast endpoint's own, or NULL */
    gboolean gives_way;        /* any other socket that wants the port gets it */
} ListenerOptions;

/* If a unicast address is not one of this machine's, it listens on all that are. */
GSocket *listener_open(McfecEndpoint *e, const ListenerOptions *options, GError **error);

/* Drops what a pad carries from senders that the endpoint's filter does not admit. */
void listener_filter(const McfecEndpoint *e, GstPad *pad);
