/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/packet_output.h"

#include "gateway/refusal.h"
#include "support/tx_socket.h"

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
static gboolean open_socket(PacketOutput *output, gboolean is_v6, guint ttl, guint interface,
                            GError **error)
{
    if (output->sockets[is_v6])
        return TRUE;

    GSocket *socket = output->sockets[is_v6] =
        g_socket_new(is_v6 ? G_SOCKET_FAMILY_IPV6 : G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_DATAGRAM,
                     G_SOCKET_PROTOCOL_UDP, error);
    if (!socket)
        return FALSE;
    output->fds[is_v6] = g_socket_get_fd(socket);
    g_socket_set_multicast_ttl(socket, ttl);
    /* Without this, Linux reports success for what a full queue drops. */
    g_socket_set_option(socket, is_v6 ? IPPROTO_IPV6 : IPPROTO_IP,
                        is_v6 ? IPV6_RECVERR : IP_RECVERR, TRUE, NULL);
    tx_socket_allow_fragments(socket);
    return !interface || choose_interface(socket, interface, error);
}

static gboolean may_send_in(const Setup *setup, gboolean is_v6)
{
    gboolean may = setup->scheme && address_is_v6(&setup->repair) == is_v6;

    for (guint i = 0; i < setup->routes->len; i++) {
        const Route *route = setup_route(setup, i);

        may |= (route->destination.port && address_is_v6(&route->destination) == is_v6) ||
               (route->rtcp_destination.port && address_is_v6(&route->rtcp_destination) == is_v6);
    }
    return may;
}

static gint64 wall_ns_at(gint64 now_ns)
{
    return now_ns + (g_get_real_time() - g_get_monotonic_time()) * 1000;
}

gboolean packet_output_open(PacketOutput *output, const Setup *setup, guint multicast_interface,
                            GError **error)
{
    const Sync *sync = &setup->sync;
    const gint64 now_ns = g_get_monotonic_time() * 1000;
    gboolean ok = TRUE;

    output->interface = multicast_interface;
    output->fds[0] = output->fds[1] = -1;
    if (setup_has_sync(setup)) {
        output->period_ns = sync->period_ms * MCFEC_MS;
        output->sync_to = address_to_sock_addr(&sync->to);
        output->sync =
            mcfec_sync_writer_new(sync->period_ms, sync->delay_ms, now_ns, wall_ns_at(now_ns));
        return open_socket(output, address_is_v6(&sync->to), setup->ttl, multicast_interface,
                           error);
    }
    /* A tunnel may bring either family, but a host with no IPv6 can still carry IPv4. */
    if (setup_is_bearer(setup)) {
        open_socket(output, TRUE, setup->ttl, multicast_interface, NULL);
        return open_socket(output, FALSE, setup->ttl, multicast_interface, error);
    }
    for (int is_v6 = 0; ok && is_v6 < 2; is_v6++)
        ok = !may_send_in(setup, is_v6) ||
             open_socket(output, is_v6, setup->ttl, multicast_interface, error);
    return ok;
}

void packet_output_move(PacketOutput *output, guint multicast_interface)
{
    output->interface = multicast_interface;
    for (gsize i = 0; i < G_N_ELEMENTS(output->sockets); i++)
        if (output->sockets[i])
            choose_interface(output->sockets[i], multicast_interface, NULL);
}

void packet_output_close(PacketOutput *output)
{
    g_clear_object(&output->sockets[0]);
    g_clear_object(&output->sockets[1]);
    g_clear_pointer(&output->sync, mcfec_sync_writer_free);
}

static guint8 choose_class(PacketOutput *output, guint8 came_with)
{
    return output->traffic_class =
               output->dscp == SETUP_KEEPS_DSCP ? came_with : (guint8)(output->dscp << DSCP_SHIFT);
}

static guint8 *add_pdu(PacketOutput *output, SendBatch *batch, Counter counter, gsize header_bytes,
                       gsize payload_bytes)
{
    const SendTarget target = { .fd = output->fds[sock_addr_is_v6(&output->sync_to)],
                                .to = &output->sync_to,
                                .traffic_class = output->traffic_class,
                                .counts = &output->counts,
                                .counter = counter,
                                .uncounted_bytes = header_bytes };

    return send_batch_add(batch, &target, header_bytes + payload_bytes);
}

void packet_output_send(PacketOutput *output, SendBatch *batch, const McfecDatagram *d,
                        Counter counter)
{
    McfecDatagram marked = *d;

    marked.traffic_class = choose_class(output, d->traffic_class);
    if (!output->sync) {
        if (sock_addr_is_v6(&d->to) && IN6_IS_ADDR_LINKLOCAL(&d->to.v6.sin6_addr))
            marked.to.v6.sin6_scope_id = output->interface;

        const SendTarget target = { .fd = output->fds[sock_addr_is_v6(&d->to)],
                                    .to = &marked.to,
                                    .ttl = d->ttl,
                                    .traffic_class = marked.traffic_class,
                                    .counts = &output->counts,
                                    .counter = counter };

        memcpy(send_batch_add(batch, &target, d->bytes), d->payload, d->bytes);
        return;
    }

    guint8 *pdu = add_pdu(output, batch, counter,
                          MCFEC_SYNC_DATA_HEADER_BYTES + mcfec_datagram_header_bytes(d), d->bytes);
    mcfec_datagram_write(&marked, pdu + MCFEC_SYNC_DATA_HEADER_BYTES);
    mcfec_sync_writer_write_data(output->sync, pdu, mcfec_datagram_header_bytes(d) + d->bytes);
}

void packet_output_send_ip(PacketOutput *output, SendBatch *batch, const guint8 *packet, gsize size,
                           guint8 traffic_class)
{
    choose_class(output, traffic_class);

    guint8 *pdu = add_pdu(output, batch, COUNT_PASSED_PACKETS, MCFEC_SYNC_DATA_HEADER_BYTES, size);

    memcpy(pdu + MCFEC_SYNC_DATA_HEADER_BYTES, packet, size);
    mcfec_sync_writer_write_data(output->sync, pdu, size);
}

void packet_output_end_sequence(PacketOutput *output, SendBatch *batch, gint64 now_ns)
{
    guint8 pdu[MCFEC_SYNC_MAX_END_BYTES];
    const gsize size = mcfec_sync_writer_write_end(output->sync, pdu);

    memcpy(add_pdu(output, batch, COUNT_SEQUENCES, 0, size), pdu, size);
    output->sequence_ns += output->period_ns;
    mcfec_sync_writer_advance(output->sync, now_ns, wall_ns_at(now_ns));
}
