/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/tx_socket.h"

#include "support/addresses.h"
#include "support/endpoint.h"

#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>

GSocketAddress *tx_socket_find_destination(const McfecEndpoint *to, const gchar *interface,
                                           GError **error)
{
    g_autoptr(GInetAddress) address = address_resolve(to->address, error);

    return address ? address_with_port(address, to->port, endpoint_interface(to, interface), error)
                   : NULL;
}

void tx_socket_allow_fragments(GSocket *socket)
{
    if (g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV4)
        g_socket_set_option(socket, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT, NULL);
}

GSocket *tx_socket_open(GSocketAddress *to, const gchar *interface, const gchar *local_address,
                        GError **error)
{
    const GSocketFamily family = g_socket_address_get_family(to);
    g_autoptr(GInetAddress) local = local_address && *local_address
                                        ? address_resolve(local_address, error)
                                        : g_inet_address_new_any(family);
    g_autoptr(GSocketAddress) own = local ? address_with_port(local, 0, interface, error) : NULL;
    g_autoptr(GSocket) socket =
        own ? g_socket_new(family, G_SOCKET_TYPE_DATAGRAM, G_SOCKET_PROTOCOL_UDP, error) : NULL;

    if (!socket)
        return NULL;
    g_socket_set_broadcast(socket, TRUE);
    tx_socket_allow_fragments(socket);
    interface =
        address_interface(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(to)), interface);
    if (interface)
        setsockopt(g_socket_get_fd(socket), SOL_SOCKET, SO_BINDTODEVICE, interface,
                   (socklen_t)strlen(interface));
    return g_socket_bind(socket, own, FALSE, error) ? g_steal_pointer(&socket) : NULL;
}

void tx_socket_set_dscp(GSocket *socket, gint dscp)
{
    const gboolean is_v6 = g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV6;

    if (dscp >= 0)
        g_socket_set_option(socket, is_v6 ? IPPROTO_IPV6 : IPPROTO_IP, is_v6 ? IPV6_TCLASS : IP_TOS,
                            dscp << DSCP_SHIFT, NULL);
}

/* To connect a UDP socket looks up the route, and sends nothing. */
gboolean tx_socket_check_route(GSocketAddress *to, const gchar *interface, GError **error)
{
    GInetAddress *address = g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(to));
    g_autofree gchar *text = g_inet_address_to_string(address);
    g_autoptr(GSocket) socket = tx_socket_open(to, interface, NULL, error);

    if (!socket || g_socket_connect(socket, to, NULL, NULL))
        return socket != NULL;
    interface = address_interface(address, interface);
    if (address_needs_interface(address) && !interface)
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_NETWORK_UNREACHABLE,
                    "%s is link-local, and needs a network interface", text);
    else
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_NETWORK_UNREACHABLE,
                    "there is no route to %s%s%s", text, interface ? " on " : "",
                    interface ? interface : "");
    return FALSE;
}

gchar *tx_socket_find_source(const gchar *destination, const gchar *interface)
{
    g_autoptr(GSocketAddress) to = tx_socket_find_destination(
        &(McfecEndpoint){ .address = (gchar *)destination, .port = MCFEC_ANY_PORT }, interface,
        NULL);
    g_autoptr(GSocket) socket = to ? tx_socket_open(to, interface, NULL, NULL) : NULL;
    g_autoptr(GSocketAddress) own = socket && g_socket_connect(socket, to, NULL, NULL)
                                        ? g_socket_get_local_address(socket, NULL)
                                        : NULL;
    GInetAddress *address =
        own ? g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(own)) : NULL;

    return address && !g_inet_address_get_is_any(address) ? g_inet_address_to_string(address)
                                                          : NULL;
}

void tx_socket_send(GSocket *socket, GSocketAddress *to, GstBuffer *packet)
{
    GstMapInfo map;

    if (!gst_buffer_map(packet, &map, GST_MAP_READ))
        return;
    g_socket_send_message_with_timeout(socket, to, &(GOutputVector){ map.data, map.size }, 1, NULL,
                                       0, 0, 0, NULL, NULL, NULL);
    gst_buffer_unmap(packet, &map);
}
