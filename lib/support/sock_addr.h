/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An IP address and port as the kernel takes them, for the path of packets. */
#pragma once

#include <glib.h>
#include <netinet/in.h>
#include <string.h>

typedef union Place {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} Place;

static inline gboolean place_is_v6(const Place *p)
{
    return p->any.sa_family == AF_INET6;
}

static inline socklen_t place_size(const Place *p)
{
    return place_is_v6(p) ? sizeof(p->v6) : sizeof(p->v4);
}

static inline const guint8 *place_host(const Place *p)
{
    return place_is_v6(p) ? p->v6.sin6_addr.s6_addr : (const guint8 *)&p->v4.sin_addr;
}

static inline gsize place_host_bytes(const Place *p)
{
    return place_is_v6(p) ? sizeof(p->v6.sin6_addr) : sizeof(p->v4.sin_addr);
}

static inline guint16 place_port(const Place *p)
{
    return ntohs(place_is_v6(p) ? p->v6.sin6_port : p->v4.sin_port);
}

static inline void place_set_port(Place *p, guint16 port)
{
    *(place_is_v6(p) ? &p->v6.sin6_port : &p->v4.sin_port) = htons(port);
}

static inline Place place_of(gboolean is_v6, const guint8 *host)
{
    Place p = { .v6.sin6_family = is_v6 ? AF_INET6 : AF_INET };

    memcpy(is_v6 ? (void *)&p.v6.sin6_addr : &p.v4.sin_addr, host, place_host_bytes(&p));
    return p;
}

static inline gboolean place_has_same_host(const Place *a, const Place *b)
{
    return a->any.sa_family == b->any.sa_family &&
           !memcmp(place_host(a), place_host(b), place_host_bytes(a));
}

static inline gboolean place_equal(const Place *a, const Place *b)
{
    return place_port(a) == place_port(b) && place_has_same_host(a, b);
}

/* The unspecified address, and IPv4 in IPv6 form. */
static inline gboolean place_stands_for_another(const Place *p)
{
    return place_is_v6(p)
               ? IN6_IS_ADDR_UNSPECIFIED(&p->v6.sin6_addr) || IN6_IS_ADDR_V4MAPPED(&p->v6.sin6_addr)
               : p->v4.sin_addr.s_addr == INADDR_ANY;
}
