/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From the names in an SDP to addresses for sockets. */
#pragma once

#include <gio/gio.h>

/* The first address of a host's name, or of an address in text. */
GInetAddress *address_resolve(const gchar *name, GError **error);

/* Whether it means nothing without an interface, as fe80::1 and ff02::1 do. */
gboolean address_needs_interface(GInetAddress *address);

/* `interface` may be NULL. Fails if there is none of that name. */
GSocketAddress *address_with_port(GInetAddress *address, guint port, const gchar *interface,
                                  GError **error);

/* The interface if the address is multicast or link-local, and else NULL: the routes decide. */
const gchar *address_interface(GInetAddress *address, const gchar *interface);
