/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Options whose value is HOST:PORT or [IPV6%INTERFACE]:PORT. */
#pragma once

#include <mcfec/session.h>

/* Where to listen. With no host, the endpoint gets no address. */
gboolean endpoint_option_read_local(const char *option, const char *text, McfecEndpoint *endpoint,
                                    GError **error);

/* Where to send, as an IP address to which there is a route. `room` is how many ports above it are
 * used too. `*interface` is that of --iface, and is set if only the text names one. */
gboolean endpoint_option_read_remote(const char *option, const char *text, guint room,
                                     char **interface, McfecEndpoint *endpoint, GError **error);
