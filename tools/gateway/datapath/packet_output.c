/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/packet_output.h"

#include "gateway/refusal.h"

static gboolean choose_interface(GSocket *socket, guint index, GError **error)
{
    const struct ip_mreqn request = { .imr_ifindex = (int)index };

    if (g_socket_get_family(socket) == G_SOCKET_FAMILY_IPV6)
        return g_socket_set_option(socket, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int)index, error);
    return !setsockopt(g_socket_get_fd(socket), IPPROTO_IP, IP_MULTICAST_IF, &request,
                       sizeof(request)) ||
           refuse(error, REFUSAL_FAULT, "cannot use the multicast interface: %s",
                  g_strerror(errno));
}

/* It is not connected: then a receiver that is not up yet would cost the next packet too. */
static gboolean open_socket(Outlet *outlet, gboolean is_v6, guint ttl, guint interface,
                            GError **error)
{
    if (outlet->sockets[is_v6])
        return TRUE;

    GSocket *socket = outlet->sockets[is_v6] =
        g_socket_new(is_v6 ? G_SOCKET_FAMILY_IPV6 : G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_DATAGRAM,
                     G_SOCKET_PROTOCOL_UDP, error);
    if (!socket)
        return FALSE;
    outlet->fds[is_v6] = g_socket_get_fd(socket);
    g_socket_set_multicast_ttl(socket, ttl);
    return !interface || choose_interface(socket, interface, error);
}

static gboolean may_send_in(const Setup *setup, gboolean is_v6)
{
    gboolean may = setup->scheme && address_is_v6(&setup->repair) == is_v6;

    for (guint i = 0; i < setup->routes->len; i++) {
        const Route *route = setup_route(setup, i);

        may |= address_is_v6(&route->destination) == is_v6 ||
               (route->rtcp_destination.port && address_is_v6(&route->rtcp_destination) == is_v6);
    }
    return may;
}

static gint64 wall_ns_at(gint64 now_ns)
{
    return now_ns + (g_get_real_time() - g_get_monotonic_time()) * 1000;
}

gboolean outlet_open(Outlet *outlet, const Setup *setup, guint multicast_interface, GError **error)
{
    const Sync *sync = &setup->sync;
    const gint64 now_ns = g_get_monotonic_time() * 1000;
    gboolean ok = TRUE;

    outlet->fds[0] = outlet->fds[1] = -1;
    if (setup_has_sync(setup)) {
        outlet->sync = g_new(SyncStream, 1);
        outlet->sync_to = address_to_place(&sync->to);
        sync_init(outlet->sync, sync->period_ms, sync->delay_ms, now_ns, wall_ns_at(now_ns));
        return open_socket(outlet, address_is_v6(&sync->to), setup->ttl, multicast_interface,
                           error);
    }
    /* A tunnel may bring either family, but a host with no IPv6 can still carry IPv4. */
    if (setup_is_bearer(setup)) {
        open_socket(outlet, TRUE, setup->ttl, multicast_interface, NULL);
        return open_socket(outlet, FALSE, setup->ttl, multicast_interface, error);
    }
    for (int is_v6 = 0; ok && is_v6 < 2; is_v6++)
        ok = !may_send_in(setup, is_v6) ||
             open_socket(outlet, is_v6, setup->ttl, multicast_interface, error);
    return ok;
}

void outlet_close(Outlet *outlet)
{
    g_clear_object(&outlet->sockets[0]);
    g_clear_object(&outlet->sockets[1]);
    g_clear_pointer(&outlet->sync, g_free);
}

static guint8 *add_pdu(Outlet *outlet, Batch *batch, Counter counter, gsize header_bytes,
                       gsize payload_bytes)
{
    const Envelope envelope = { .fd = outlet->fds[place_is_v6(&outlet->sync_to)],
                                .to = &outlet->sync_to,
                                .counts = &outlet->counts,
                                .counter = counter,
                                .uncounted_bytes = header_bytes };

    return batch_add(batch, &envelope, header_bytes + payload_bytes);
}

void outlet_send(Outlet *outlet, Batch *batch, const Datagram *d, Counter counter)
{
    if (!outlet->sync) {
        const Envelope envelope = { .fd = outlet->fds[place_is_v6(&d->to)],
                                    .to = &d->to,
                                    .ttl = d->ttl,
                                    .counts = &outlet->counts,
                                    .counter = counter };

        memcpy(batch_add(batch, &envelope, d->bytes), d->payload, d->bytes);
        return;
    }

    guint8 *pdu =
        add_pdu(outlet, batch, counter, SYNC_DATA_HEADER_BYTES + ip_header_bytes(d), d->bytes);
    ip_write(d, pdu + SYNC_DATA_HEADER_BYTES);
    sync_write_data(outlet->sync, pdu, ip_header_bytes(d) + d->bytes);
}

void outlet_send_ip(Outlet *outlet, Batch *batch, const guint8 *packet, gsize size)
{
    guint8 *pdu = add_pdu(outlet, batch, COUNT_PASSED_PACKETS, SYNC_DATA_HEADER_BYTES, size);

    memcpy(pdu + SYNC_DATA_HEADER_BYTES, packet, size);
    sync_write_data(outlet->sync, pdu, size);
}

void outlet_end_sequence(Outlet *outlet, Batch *batch, gint64 now_ns)
{
    guint8 pdu[SYNC_MAX_END_BYTES];
    const gsize size = sync_write_end(outlet->sync, pdu);

    memcpy(add_pdu(outlet, batch, COUNT_SEQUENCES, 0, size), pdu, size);
    sync_advance(outlet->sync, now_ns, wall_ns_at(now_ns));
}
