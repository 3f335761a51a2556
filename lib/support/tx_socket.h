/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens the socket that a flow is sent from. */
#pragma once

#include <mcfec/session.h>

#include <gio/gio.h>

enum {
    MAX_DSCP = 63,
    DSCP_SHIFT = 2, /* in the traffic class, above ECN */
};

/* Where an endpoint's packets go. `interface` is for one that names none, and may be NULL. */
GSocketAddress *tx_socket_find_destination(const McfecEndpoint *to, const gchar *interface,
                                           GError **error);

/* It has a port of its own, to which receivers can answer. `local_address` may be NULL. */
GSocket *tx_socket_open(GSocketAddress *to, const gchar *interface, const gchar *local_address,
                        GError **error);

/* Marks all that it sends with this DSCP. A negative one leaves the socket as it is. */
void tx_socket_set_dscp(GSocket *socket, gint dscp);

/* Fails if packets would not leave this machine, of which a sender gets no other sign in time. */
gboolean tx_socket_check_route(GSocketAddress *to, const gchar *interface, GError **error);

/* The address that packets would come from, as text. It is NULL if they would have none. */
gchar *tx_socket_find_source(const gchar *destination, const gchar *interface);

/* Sends one packet if the socket has room for it now. */
void tx_socket_send(GSocket *socket, GSocketAddress *to, GstBuffer *packet);

/* A router sends no ICMP about multicast, so what it may not fragment would vanish in silence. */
void tx_socket_allow_fragments(GSocket *socket);
