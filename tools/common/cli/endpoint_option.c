/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/endpoint_option.h"

#include "common/cli/cli.h"
#include "support/tx_socket.h"

static gboolean parse(const char *option, const char *text, guint room, gboolean needs_host,
                      McfecEndpoint *endpoint, GError **error)
{
    g_autoptr(GSocketConnectable) name = g_network_address_parse(text, 0, NULL);
    const char *host = name ? g_network_address_get_hostname(G_NETWORK_ADDRESS(name)) : "";
    g_auto(GStrv) parts = g_strsplit(host, "%", 2);

    endpoint->port = name ? g_network_address_get_port(G_NETWORK_ADDRESS(name)) : 0;
    if (!endpoint->port || endpoint->port > G_MAXUINT16 - room || (needs_host && !*host))
        return cli_misuse(
            error, "--%s is \"%s\", but must be HOST:PORT or [IPV6]:PORT, with a port up to %u",
            option, text, G_MAXUINT16 - room);
    endpoint->address = g_strdup(parts[0]);
    endpoint->zone = parts[0] ? g_strdup(parts[1]) : NULL;
    return cli_check_interface(endpoint->zone, error);
}

gboolean endpoint_option_read_local(const char *option, const char *text, McfecEndpoint *endpoint,
                                    GError **error)
{
    return parse(option, text, 0, FALSE, endpoint, error);
}

gboolean endpoint_option_read_remote(const char *option, const char *text, guint room,
                                     char **interface, McfecEndpoint *endpoint, GError **error)
{
    if (!parse(option, text, room, TRUE, endpoint, error))
        return FALSE;

    g_autofree char *zone = g_steal_pointer(&endpoint->zone);
    if (zone && *interface && !g_str_equal(zone, *interface))
        return cli_misuse(error, "--%s and --iface name different network interfaces", option);
    if (!*interface)
        *interface = g_steal_pointer(&zone);
    if (!cli_check_interface(*interface, error))
        return FALSE;

    g_autoptr(GSocketAddress) to = tx_socket_find_destination(endpoint, *interface, error);
    g_autoptr(GError) cause = NULL;
    if (!to)
        return FALSE;
    g_free(endpoint->address);
    endpoint->address =
        g_inet_address_to_string(g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(to)));
    return tx_socket_check_route(to, *interface, &cause) ||
           cli_fail(error, "%s%s", cause->message,
                    *interface ? "" : ": name the interface to send on with --iface");
}
