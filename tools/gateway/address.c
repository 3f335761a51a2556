/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/address.h"

#include "gateway/refusal.h"

#include <arpa/inet.h>

gboolean address_init(Address *address, const char *host, guint port, GError **error)
{
    g_autoptr(GInetAddress) parsed = g_inet_address_new_from_string(host);

    if (!parsed)
        return malformed(error, "\"%.100s\" is not an IP address, and names are not looked up",
                         host);

    g_autofree char *text = g_inet_address_to_string(parsed);
    if (g_inet_address_get_is_any(parsed) || (strchr(text, ':') && strchr(text, '.')))
        return malformed(error, "%s stands for another address: give that one", text);
    g_strlcpy(address->host, text, sizeof(address->host));
    address->port = (guint16)port;
    return TRUE;
}

gboolean address_equal(const Address *a, const Address *b)
{
    return a->port == b->port && g_str_equal(a->host, b->host);
}

gboolean address_is_multicast(const Address *address)
{
    g_autoptr(GInetAddress) parsed = g_inet_address_new_from_string(address->host);

    return g_inet_address_get_is_multicast(parsed);
}

McfecSockAddr address_to_sock_addr(const Address *address)
{
    guint8 host[sizeof(struct in6_addr)] = { 0 };

    inet_pton(address_is_v6(address) ? AF_INET6 : AF_INET, address->host, host);

    McfecSockAddr place = sock_addr_of(address_is_v6(address), host);
    sock_addr_set_port(&place, address->port);
    return place;
}

gboolean address_parse(Address *address, const char *text, guint default_port, GError **error)
{
    g_autoptr(GSocketConnectable) name = g_network_address_parse(text, (guint16)default_port, NULL);
    const guint port = name ? g_network_address_get_port(G_NETWORK_ADDRESS(name)) : 0;

    if (!port)
        return malformed(error, "\"%.100s\" must be like 127.0.0.1:5000 or [::1]:5000", text);

    const char *host = g_network_address_get_hostname(G_NETWORK_ADDRESS(name));
    return address_init(address, g_str_equal(host, "localhost") ? "127.0.0.1" : host, port, error);
}

GSocket *address_bind(const Address *address, GError **error)
{
    g_autoptr(GSocketAddress) name =
        g_inet_socket_address_new_from_string(address->host, address->port);
    g_autoptr(GSocket) socket = g_socket_new(g_socket_address_get_family(name),
                                             G_SOCKET_TYPE_DATAGRAM, G_SOCKET_PROTOCOL_UDP, error);

    return socket && g_socket_bind(socket, name, FALSE, error) ? g_steal_pointer(&socket) : NULL;
}

/* GLib's own reader takes a length that is out of range for 0, which matches every address. */
static GInetAddressMask *read_range(const char *text)
{
    g_auto(GStrv) parts = g_strsplit(text, "/", 2);
    g_autoptr(GInetAddress) address = parts[0] ? g_inet_address_new_from_string(parts[0]) : NULL;
    guint64 length = address ? 8 * g_inet_address_get_native_size(address) : 0;

    if (!address ||
        (parts[1] && !g_ascii_string_to_unsigned(parts[1], 10, 0, length, &length, NULL)))
        return NULL;
    return g_inet_address_mask_new(address, (guint)length, NULL);
}

GPtrArray *ranges_parse(char **texts, GError **error)
{
    g_autoptr(GPtrArray) ranges = g_ptr_array_new_with_free_func(g_object_unref);

    for (; *texts; texts++) {
        GInetAddressMask *range = read_range(*texts);

        if (!range) {
            g_set_error(error, REFUSAL, REFUSAL_MALFORMED,
                        "\"%.100s\" is not an IP address, or a range such as 232.1.0.0/16 with "
                        "zeros after its prefix",
                        *texts);
            return NULL;
        }
        g_ptr_array_add(ranges, range);
    }
    return g_steal_pointer(&ranges);
}

GPtrArray *ranges_of_hosts(const GPtrArray *hosts)
{
    GPtrArray *ranges = g_ptr_array_new_with_free_func(g_object_unref);

    for (guint i = 0; i < hosts->len; i++)
        g_ptr_array_add(
            ranges,
            g_inet_address_mask_new(
                hosts->pdata[i], 8 * (guint)g_inet_address_get_native_size(hosts->pdata[i]), NULL));
    return ranges;
}

static gboolean range_contains(GInetAddressMask *range, const McfecSockAddr *place)
{
    GInetAddress *first = g_inet_address_mask_get_address(range);
    const guint8 *prefix = g_inet_address_to_bytes(first), *host = sock_addr_host(place);
    const guint bits = g_inet_address_mask_get_length(range), whole = bits / 8;

    return g_inet_address_get_native_size(first) == sock_addr_host_bytes(place) &&
           !memcmp(prefix, host, whole) &&
           !(bits % 8 && (prefix[whole] ^ host[whole]) >> (8 - bits % 8));
}

gboolean ranges_contain(const GPtrArray *ranges, const McfecSockAddr *place)
{
    for (guint i = 0; i < ranges->len; i++)
        if (range_contains(ranges->pdata[i], place))
            return TRUE;
    return FALSE;
}

AllowVerdict allow_list_judge(const AllowList *allow_list, const McfecSockAddr *to)
{
    if (sock_addr_stands_for_another(to) ||
        !ranges_contain(g_atomic_pointer_get((GPtrArray **)&allow_list->allowed), to))
        return ALLOW_LIST_IS_OUTSIDE;
    return sock_addr_has_same_host(to, &allow_list->ingest) &&
                   sock_addr_port(to) >= allow_list->first_port &&
                   sock_addr_port(to) <= allow_list->last_port
               ? ALLOW_LIST_WOULD_LOOP
               : ALLOW_LIST_ALLOWS;
}
