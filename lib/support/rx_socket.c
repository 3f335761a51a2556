/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/rx_socket.h"

#include "support/addresses.h"
#include "support/endpoint.h"

#include <errno.h>
#include <net/if.h>
#include <netinet/in.h>

/* All the addresses of each name (RFC 4570 clause 3). */
static GPtrArray *resolve_sources(gchar **names, GError **error)
{
    g_autoptr(GResolver) resolver = g_resolver_get_default();
    g_autoptr(GPtrArray) all = g_ptr_array_new_with_free_func(g_object_unref);

    for (; *names; names++) {
        g_autoptr(GList) addresses = g_resolver_lookup_by_name(resolver, *names, NULL, error);

        if (!addresses)
            return NULL;
        for (const GList *a = addresses; a; a = a->next)
            g_ptr_array_add(all, a->data);
    }
    return g_steal_pointer(&all);
}

static void to_native(GInetAddress *address, struct sockaddr_storage *native)
{
    g_autoptr(GSocketAddress) name = g_inet_socket_address_new(address, 0);

    g_socket_address_to_native(name, native, sizeof(*native), NULL);
}

/* RFC 3678 clause 5.1, which names an interface by its index. GLib needs one to have an address.
 * Returns how many sources it joined, or -1. */
static gint join_sources(GSocket *socket, GInetAddress *group, const GPtrArray *sources, guint link)
{
    const gboolean is_v6 = g_inet_address_get_family(group) == G_SOCKET_FAMILY_IPV6;
    struct group_source_req request = { .gsr_interface = link };
    gint count = 0;

    to_native(group, &request.gsr_group);
    for (guint i = 0; i < sources->len; i++) {
        if (g_inet_address_get_family(sources->pdata[i]) != g_inet_address_get_family(group))
            continue;
        to_native(sources->pdata[i], &request.gsr_source);
        if (!setsockopt(g_socket_get_fd(socket), is_v6 ? IPPROTO_IPV6 : IPPROTO_IP,
                        MCAST_JOIN_SOURCE_GROUP, &request, sizeof(request)))
            count++;
        else if (errno != EADDRNOTAVAIL)
            return -1;
    }
    return count;
}

/* With no `sources` it joins for all. So it does if the kernel takes too few of them, since packets
 * are filtered again as they are read. */
static gboolean join(GSocket *socket, GInetAddress *group, const GPtrArray *sources,
                     const gchar *interface, GError **error)
{
    const gint joined =
        sources ? join_sources(socket, group, sources, interface ? if_nametoindex(interface) : 0)
                : -1;

    if (!joined)
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_FAILED,
                    "its source filter has no address of the group's IP version");
    if (joined >= 0)
        return joined > 0;
    if (sources)
        g_socket_leave_multicast_group(socket, group, FALSE, interface, NULL);
    return g_socket_join_multicast_group(socket, group, FALSE, interface, error);
}

/* A link-local group is another group on each link, and nothing says which is meant. */
static gboolean join_on_every_link(GSocket *socket, GInetAddress *group, const GPtrArray *sources,
                                   GError **error)
{
    struct if_nameindex *links = if_nameindex();
    gboolean joined = FALSE;

    for (const struct if_nameindex *link = links; link && link->if_index; link++)
        joined |= join(socket, group, sources, link->if_name, NULL);
    if (links)
        if_freenameindex(links);
    return joined || join(socket, group, sources, NULL, error);
}

typedef enum Claim {
    CLAIM_SHARED,
    CLAIM_OWN,       /* also from a socket that gives way */
    CLAIM_GIVES_WAY, /* to any other socket, whether that came before or comes after */
} Claim;

/* GLib would set SO_REUSEPORT too. With that, Linux may hand a packet that only one socket asked
 * for to any other on the port. */
static gboolean bind_to_group(GSocket *socket, GSocketAddress *name, GError **error)
{
    McfecSockAddr native;

    if (!g_socket_set_option(socket, SOL_SOCKET, SO_REUSEADDR, TRUE, error) ||
        !g_socket_address_to_native(name, &native, sizeof(native), error))
        return FALSE;
    if (!bind(g_socket_get_fd(socket), &native.any,
              (socklen_t)g_socket_address_get_native_size(name)))
        return TRUE;
    g_set_error_literal(error, G_IO_ERROR, g_io_error_from_errno(errno), g_strerror(errno));
    return FALSE;
}

/* Of two sockets that allow reuse, the later gets the unicast packets. */
static gboolean bind_by_claim(GSocket *socket, GSocketAddress *name, Claim claim, GError **error)
{
    if (claim == CLAIM_SHARED)
        return bind_to_group(socket, name, error);
    if (!g_socket_bind(socket, name, claim == CLAIM_OWN, error))
        return FALSE;
    g_socket_set_option(socket, SOL_SOCKET, SO_REUSEPORT, FALSE, NULL);
    g_socket_set_option(socket, SOL_SOCKET, SO_REUSEADDR, claim == CLAIM_GIVES_WAY, NULL);
    return TRUE;
}

static GSocket *open_bound(GInetAddress *address, guint port, const gchar *interface, Claim claim,
                           GError **error)
{
    g_autoptr(GSocketAddress) name = address_with_port(address, port, interface, error);
    g_autoptr(GSocket) socket =
        name ? g_socket_new(g_inet_address_get_family(address), G_SOCKET_TYPE_DATAGRAM,
                            G_SOCKET_PROTOCOL_UDP, error)
             : NULL;

    return socket && bind_by_claim(socket, name, claim, error) ? g_steal_pointer(&socket) : NULL;
}

static GSocket *open_any(GSocketFamily family, guint port, Claim claim, GError **error)
{
    g_autoptr(GInetAddress) any = g_inet_address_new_any(family);

    return open_bound(any, port, NULL, claim, error);
}

/* Linux gives a socket the packets of any group that another has joined, on any interface, unless
 * it is told not to. IPv6 then still disregards the interface, so the socket is bound to that. */
static void confine(GSocket *socket, const gchar *interface)
{
    if (g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV4) {
        g_socket_set_option(socket, IPPROTO_IP, IP_MULTICAST_ALL, 0, NULL);
        return;
    }
    g_socket_set_option(socket, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0, NULL);
    if (interface)
        setsockopt(g_socket_get_fd(socket), SOL_SOCKET, SO_BINDTODEVICE, interface,
                   (socklen_t)strlen(interface));
}

static GSocket *open_group(GInetAddress *group, guint port, const GPtrArray *sources,
                           const gchar *interface, GError **error)
{
    const gboolean is_unplaced = address_needs_interface(group) && !interface;
    g_autoptr(GSocket) socket = is_unplaced
                                    ? open_any(G_SOCKET_FAMILY_IPV6, port, CLAIM_SHARED, error)
                                    : open_bound(group, port, interface, CLAIM_SHARED, error);
    g_autoptr(GError) cause = NULL;

    if (!socket)
        return NULL;
    if (interface || is_unplaced)
        confine(socket, interface);
    if (is_unplaced)
        return join_on_every_link(socket, group, sources, error) ? g_steal_pointer(&socket) : NULL;
    if (join(socket, group, sources, interface, &cause))
        return g_steal_pointer(&socket);
    g_set_error(error, cause->domain, cause->code, "%s%s", cause->message,
                interface ? "" : " (with no route to the group, name a network interface)");
    return NULL;
}

/* Behind NAT or in a container, the address that a sender sends to is not this machine's. */
static GSocket *bind_unicast(GInetAddress *address, const McfecEndpoint *e,
                             const RxSocketOptions *o, GError **error)
{
    const gchar *interface = endpoint_interface(e, o->interface);
    const Claim claim = o->gives_way ? CLAIM_GIVES_WAY : CLAIM_OWN;
    g_autoptr(GError) cause = NULL;

    if (o->bind_address && *o->bind_address) {
        g_autoptr(GInetAddress) chosen = address_resolve(o->bind_address, error);

        return chosen ? open_bound(chosen, e->port, interface, claim, error) : NULL;
    }

    GSocket *socket = address ? open_bound(address, e->port, interface, claim, &cause) : NULL;
    if (socket || g_error_matches(cause, G_IO_ERROR, G_IO_ERROR_ADDRESS_IN_USE)) {
        if (cause)
            g_set_error_literal(error, cause->domain, cause->code, "another program has that port");
        return socket;
    }
    return open_any(address ? g_inet_address_get_family(address) : G_SOCKET_FAMILY_IPV4, e->port,
                    claim, error);
}

/* A group's packets to the same port may be another path's, with trailers that this flow lacks. */
static GSocket *open_unicast(GInetAddress *address, const McfecEndpoint *e,
                             const RxSocketOptions *o, GError **error)
{
    GSocket *socket = bind_unicast(address, e, o, error);

    if (socket && address && !g_inet_address_get_is_any(address))
        confine(socket, NULL);
    return socket;
}

GSocket *rx_socket_open(const McfecEndpoint *e, const RxSocketOptions *options, GPtrArray **sources,
                        GError **error)
{
    g_autoptr(GInetAddress) address = e->address ? address_resolve(e->address, NULL) : NULL;
    GSocket *socket = NULL;

    *sources = NULL;
    if (!e->sources || (*sources = resolve_sources(e->sources, error)))
        socket = address && g_inet_address_get_is_multicast(address)
                     ? open_group(address, e->port, e->excludes ? NULL : *sources,
                                  endpoint_interface(e, options->interface), error)
                     : open_unicast(address, e, options, error);
    if (!socket)
        g_prefix_error(error,
                       "cannot listen on %s port %u: ", e->address ? e->address : "any address",
                       e->port);
    return socket;
}
