/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* IP addresses with ports, and ranges of addresses. Names are never looked up: what is checked
 * must be what is sent to. */
#pragma once

#include "support/sock_addr.h"

#include <gio/gio.h>

/* As text in its canonical form, so that equal addresses compare equal. */
typedef struct Address {
    char host[46];
    guint16 port;
} Address;

/* Refuses the unspecified address, and IPv4 in IPv6 form, which both stand for others. */
gboolean address_init(Address *address, const char *host, guint port, GError **error);

gboolean address_equal(const Address *a, const Address *b);
gboolean address_is_multicast(const Address *address);
McfecSockAddr address_to_sock_addr(const Address *address);

static inline gboolean address_is_v6(const Address *address)
{
    return strchr(address->host, ':') != NULL;
}

/* Reads HOST:PORT or [IPV6]:PORT. The port may be left out if there is a default. */
gboolean address_parse(Address *address, const char *text, guint default_port, GError **error);

/* A UDP socket for packets to arrive at. */
GSocket *address_bind(const Address *address, GError **error);

/* Reads addresses and prefixes, such as 232.0.0.0/8, into an array of GInetAddressMask. */
GPtrArray *ranges_parse(char **texts, GError **error);
/* Takes an array of GInetAddress. */
GPtrArray *ranges_of_hosts(const GPtrArray *hosts);
gboolean ranges_contain(const GPtrArray *ranges, const McfecSockAddr *place);

/* Where a gateway may send. */
typedef struct AllowList {
    GPtrArray *allowed; /* of ranges; it is replaced atomically, while workers read it */
    McfecSockAddr ingest;
    guint first_port, last_port; /* its own, there */
} AllowList;

typedef enum AllowVerdict {
    ALLOW_LIST_ALLOWS,
    ALLOW_LIST_IS_OUTSIDE,
    ALLOW_LIST_WOULD_LOOP,
} AllowVerdict;

AllowVerdict allow_list_judge(const AllowList *allow_list, const McfecSockAddr *to);
