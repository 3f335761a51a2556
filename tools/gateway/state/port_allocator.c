/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/port_allocator.h"

#include "gateway/refusal.h"
#include "support/rx_socket.h"

/* Ports are two apart, with RTCP between. They are taken in turn, so that a sender which outlives
 * its instance enters no other. */
static gboolean bind_next(PortAllocator *ports, InputSocket *input_socket, Address *address,
                          GError **error)
{
    *address = ports->host;
    for (guint tried = 0; tried <= ports->last - ports->first; tried += 2) {
        g_autoptr(GError) cause = NULL;

        if (ports->next < ports->first || ports->next > ports->last)
            ports->next = ports->first;
        address->port = (guint16)ports->next;
        ports->next += 2;
        if (input_socket_bind(input_socket, address, &cause))
            return TRUE;
        if (!g_error_matches(cause, G_IO_ERROR, G_IO_ERROR_ADDRESS_IN_USE)) {
            g_propagate_error(error, g_steal_pointer(&cause));
            return FALSE;
        }
    }
    return refuse(error, REFUSAL_FULL, "all of --ports are in use");
}

static gboolean bind_at(const PortAllocator *ports, InputSocket *input_socket,
                        const Address *address, GError **error)
{
    if (!address_is_multicast(address))
        return input_socket_bind(input_socket, address, error);

    g_autoptr(GPtrArray) no_sources = NULL;
    const McfecEndpoint group = { .address = (char *)address->host, .port = address->port };
    GSocket *socket = rx_socket_open(&group, &(RxSocketOptions){ .interface = ports->interface },
                                     &no_sources, error);

    if (!socket)
        return FALSE;
    input_socket_adopt(input_socket, socket);

    Address own = ports->host;
    own.port = address->port;
    input_socket->pattern.from = address_to_sock_addr(&own);
    return TRUE;
}

gboolean port_allocator_may_take(const PortAllocator *ports, const Address *address)
{
    return address_is_multicast(address) ||
           (g_str_equal(address->host, ports->host.host) && address->port >= ports->first &&
            address->port <= ports->last);
}

static gboolean bind_one(PortAllocator *ports, InputSocket *input_socket, Address *address,
                         GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (!address->port)
        return bind_next(ports, input_socket, address, error);
    if (!port_allocator_may_take(ports, address))
        return refuse(error, REFUSAL_FORBIDDEN,
                      "it takes a flow at %s port %u, which is outside --ingest and --ports",
                      address->host, address->port);
    if (!address_is_multicast(address))
        ports->next = address->port + 2;
    if (bind_at(ports, input_socket, address, &cause))
        return TRUE;
    return refuse(error,
                  g_error_matches(cause, G_IO_ERROR, G_IO_ERROR_ADDRESS_IN_USE) ? REFUSAL_CONFLICT
                                                                                : REFUSAL_FAULT,
                  "%s", cause->message);
}

static void bind_rtcp(const PortAllocator *ports, Instance *instance, guint index)
{
    const Route *route = setup_route(instance->setup, index);
    Address address = route->ingest;
    g_autoptr(GError) cause = NULL;

    if (route->rtcp_destination.port &&
        (!++address.port || !port_allocator_may_take(ports, &address) ||
         !bind_at(ports, instance_rtcp(instance, index), &address, &cause)))
        setup_drop_rtcp(instance->setup, index,
                        cause ? cause->message : "its port is outside --ports");
}

gboolean port_allocator_bind(PortAllocator *ports, Instance *instance, GError **error)
{
    Setup *setup = instance->setup;

    if (setup_is_bearer(setup))
        return bind_one(ports, instance->input_sockets, &setup->bearer.ingest, error);
    for (guint i = 0; i < setup->routes->len; i++) {
        if (!bind_one(ports, &instance->input_sockets[i], &setup_route(setup, i)->ingest, error))
            return FALSE;
        bind_rtcp(ports, instance, i);
    }
    return TRUE;
}

/* A group's membership is lost with its interface. */
void port_allocator_join_again(const PortAllocator *ports, const Instance *instance)
{
    const guint routes = instance->setup->routes->len;

    for (guint i = 0; !instance->is_bearer && i < instance->input_socket_count; i++) {
        GSocket *socket = instance->input_sockets[i].socket;
        g_autoptr(GInetAddress) group =
            g_inet_address_new_from_string(setup_route(instance->setup, i % routes)->ingest.host);

        if (!socket || !g_inet_address_get_is_multicast(group))
            continue;
        if (g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV6)
            setsockopt(g_socket_get_fd(socket), SOL_SOCKET, SO_BINDTODEVICE, ports->interface,
                       (socklen_t)strlen(ports->interface));
        g_socket_join_multicast_group(socket, group, FALSE, ports->interface, NULL);
    }
}

/* Other programs may hold some of them, so only binding one tells. */
gboolean port_allocator_have_room(const PortAllocator *ports)
{
    PortAllocator trial = *ports;
    InputSocket input_socket = { 0 };
    Address address;
    const gboolean has_room = bind_next(&trial, &input_socket, &address, NULL);

    g_clear_object(&input_socket.socket);
    return has_room;
}
