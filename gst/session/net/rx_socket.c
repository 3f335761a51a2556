/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/net/rx_socket.h"

#include "support/addresses.h"

#include <gst/net/gstnetaddressmeta.h>
#include <net/if.h>
#include <netinet/in.h>

/* Puts each name's addresses in its place (RFC 4570 clause 3). */
static gboolean resolve_sources(McfecEndpoint *e, GError **error)
{
    g_autoptr(GResolver) resolver = g_resolver_get_default();
    g_autoptr(GPtrArray) all = g_ptr_array_new_with_free_func(g_free);

    for (gchar **name = e->sources; *name; name++) {
        GList *addresses = g_resolver_lookup_by_name(resolver, *name, NULL, error);

        if (!addresses)
            return FALSE;
        for (GList *a = addresses; a; a = a->next)
            g_ptr_array_add(all, g_inet_address_to_string(a->data));
        g_resolver_free_addresses(addresses);
    }
    g_ptr_array_add(all, NULL);
    g_strfreev(e->sources);
    e->sources = (gchar **)g_ptr_array_steal(all, NULL);
    return TRUE;
}

static gboolean join(GSocket *socket, GInetAddress *group, const McfecEndpoint *e,
                     const gchar *interface, GError **error)
{
    if (!e->sources || e->excludes)
        return g_socket_join_multicast_group(socket, group, FALSE, interface, error);
    for (gchar **name = e->sources; *name; name++) {
        g_autoptr(GInetAddress) source = g_inet_address_new_from_string(*name);

        if (g_inet_address_get_family(source) == g_inet_address_get_family(group) &&
            !g_socket_join_multicast_group_ssm(socket, group, source, interface, error))
            return FALSE;
    }
    return TRUE;
}

/* A link-local group is another group on each link, and nothing says which is meant. */
static gboolean join_on_every_link(GSocket *socket, GInetAddress *group, const McfecEndpoint *e,
                                   GError **error)
{
    struct if_nameindex *links = if_nameindex();
    gboolean joined = FALSE;

    for (const struct if_nameindex *link = links; link && link->if_index; link++)
        joined |= join(socket, group, e, link->if_name, NULL);
    if (links)
        if_freenameindex(links);
    return joined || join(socket, group, e, NULL, error);
}

typedef enum Claim {
    CLAIM_SHARED,
    CLAIM_OWN,       /* also from a socket that gives way */
    CLAIM_GIVES_WAY, /* to any other socket, whether that came before or comes after */
} Claim;

/* Of two sockets that allow reuse, the later gets the unicast packets. */
static gboolean bind_by_claim(GSocket *socket, GSocketAddress *name, Claim claim, GError **error)
{
    if (claim == CLAIM_SHARED)
        return g_socket_bind(socket, name, TRUE, error);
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

static GSocket *open_group(GInetAddress *group, const McfecEndpoint *e, const gchar *interface,
                           GError **error)
{
    const gboolean is_unplaced = address_needs_interface(group) && !interface;
    g_autoptr(GSocket) socket = is_unplaced
                                    ? open_any(G_SOCKET_FAMILY_IPV6, e->port, CLAIM_SHARED, error)
                                    : open_bound(group, e->port, interface, CLAIM_SHARED, error);
    g_autoptr(GError) cause = NULL;

    if (!socket)
        return NULL;
    if (is_unplaced) {
        /* Bound to no group, it would get those of every other socket on its port. */
        g_socket_set_option(socket, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0, NULL);
        return join_on_every_link(socket, group, e, error) ? g_steal_pointer(&socket) : NULL;
    }
    if (join(socket, group, e, interface, &cause))
        return g_steal_pointer(&socket);
    g_set_error(error, cause->domain, cause->code, "%s%s", cause->message,
                interface ? "" : ". If there is no route to the group, name a network interface");
    return NULL;
}

/* Behind NAT or in a container, the address that a sender sends to is not this machine's. */
static GSocket *open_unicast(GInetAddress *address, const McfecEndpoint *e,
                             const ListenerOptions *o, GError **error)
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

GSocket *listener_open(McfecEndpoint *e, const ListenerOptions *options, GError **error)
{
    g_autoptr(GInetAddress) address = e->address ? address_resolve(e->address, NULL) : NULL;
    GSocket *socket = NULL;

    if (!e->sources || resolve_sources(e, error))
        socket = address && g_inet_address_get_is_multicast(address)
                     ? open_group(address, e, endpoint_interface(e, options->interface), error)
                     : open_unicast(address, e, options, error);
    if (!socket)
        g_prefix_error(error,
                       "cannot listen on %s port %u: ", e->address ? e->address : "any address",
                       e->port);
    return socket;
}

static GstPadProbeReturn admit(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    const McfecEndpoint *e = data;
    const GstNetAddressMeta *from = gst_buffer_get_net_address_meta(info->data);
    gboolean listed = FALSE;

    for (gchar **name = e->sources; from && *name && !listed; name++) {
        g_autoptr(GInetAddress) source = g_inet_address_new_from_string(*name);

        listed = g_inet_address_equal(
            source, g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(from->addr)));
    }
    return listed != e->excludes ? GST_PAD_PROBE_OK : GST_PAD_PROBE_DROP;
}

void listener_filter(const McfecEndpoint *e, GstPad *pad)
{
    if (e->sources)
        gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, admit, (gpointer)e, NULL);
}
