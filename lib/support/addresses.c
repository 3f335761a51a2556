/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/addresses.h"

#include <net/if.h>

GInetAddress *address_resolve(const gchar *name, GError **error)
{
    g_autoptr(GResolver) resolver = g_resolver_get_default();
    GList *addresses = g_resolver_lookup_by_name(resolver, name, NULL, error);
    GInetAddress *first = addresses ? g_object_ref(addresses->data) : NULL;

    g_resolver_free_addresses(addresses);
    return first;
}

gboolean address_needs_interface(GInetAddress *address)
{
    return g_inet_address_get_family(address) == G_SOCKET_FAMILY_IPV6 &&
           (g_inet_address_get_is_link_local(address) ||
            g_inet_address_get_is_mc_link_local(address) ||
            g_inet_address_get_is_mc_node_local(address));
}

const gchar *address_interface(GInetAddress *address, const gchar *interface)
{
    return g_inet_address_get_is_multicast(address) || g_inet_address_get_is_link_local(address) ? interface : NULL;
}

GSocketAddress *address_with_port(GInetAddress *address, guint port, const gchar *interface,
                                  GError **error)
{
    const guint index = interface ? if_nametoindex(interface) : 0;

    if (!index && address_interface(address, interface)) {
        g_set_error(error, G_IO_ERROR, G_IO_ERROR_NOT_FOUND, "there is no network interface \"%s\"",
                    interface);
        return NULL;
    }
    return g_object_new(G_TYPE_INET_SOCKET_ADDRESS, "address", address, "port", port, "scope-id",
                        address_needs_interface(address) ? index : 0, NULL);
}
