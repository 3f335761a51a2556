/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An IP address and port as the kernel takes them, for the path of packets. */
#pragma once

#include <mcfec/session.h>
#include <string.h>

enum {
    IP_V6_EXTRA_BYTES = 20
};

static inline gboolean sock_addr_is_v6(const McfecSockAddr *p)
{
    return p->any.sa_family == AF_INET6;
}

static inline socklen_t sock_addr_size(const McfecSockAddr *p)
{
    return sock_addr_is_v6(p) ? sizeof(p->v6) : sizeof(p->v4);
}

static inline const guint8 *sock_addr_host(const McfecSockAddr *p)
{
    return sock_addr_is_v6(p) ? p->v6.sin6_addr.s6_addr : (const guint8 *)&p->v4.sin_addr;
}

static inline gsize sock_addr_host_bytes(const McfecSockAddr *p)
{
    return sock_addr_is_v6(p) ? sizeof(p->v6.sin6_addr) : sizeof(p->v4.sin_addr);
}

static inline guint16 sock_addr_port(const McfecSockAddr *p)
{
    return ntohs(sock_addr_is_v6(p) ? p->v6.sin6_port : p->v4.sin_port);
}

static inline void sock_addr_set_port(McfecSockAddr *p, guint16 port)
{
    *(sock_addr_is_v6(p) ? &p->v6.sin6_port : &p->v4.sin_port) = htons(port);
}

static inline McfecSockAddr sock_addr_of(gboolean is_v6, const guint8 *host)
{
    McfecSockAddr p = { .v6.sin6_family = is_v6 ? AF_INET6 : AF_INET };

    memcpy(is_v6 ? (void *)&p.v6.sin6_addr : &p.v4.sin_addr, host, sock_addr_host_bytes(&p));
    return p;
}

static inline gboolean sock_addr_has_same_host(const McfecSockAddr *a, const McfecSockAddr *b)
{
    return a->any.sa_family == b->any.sa_family &&
           !memcmp(sock_addr_host(a), sock_addr_host(b), sock_addr_host_bytes(a));
}

static inline gboolean sock_addr_equal(const McfecSockAddr *a, const McfecSockAddr *b)
{
    return sock_addr_port(a) == sock_addr_port(b) && sock_addr_has_same_host(a, b);
}

/* The unspecified address, and IPv4 in IPv6 form. */
static inline gboolean sock_addr_stands_for_another(const McfecSockAddr *p)
{
    return sock_addr_is_v6(p)
               ? IN6_IS_ADDR_UNSPECIFIED(&p->v6.sin6_addr) || IN6_IS_ADDR_V4MAPPED(&p->v6.sin6_addr)
               : p->v4.sin_addr.s_addr == INADDR_ANY;
}
