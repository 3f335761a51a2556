/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mb2/tunnel.h"

#include "common/cli/cli.h"
#include "gateway/address.h"
#include "gateway/datapath/receive_batch.h"
#include "support/socket_buffers.h"
#include "support/tx_socket.h"

#include <glib-unix.h>
#include <mcfec/common.h>

typedef struct Flow {
    struct Tunnel *tunnel;
    GSocket *socket;
    guint watch;
    McfecDatagram pattern;
} Flow;

struct Tunnel {
    GSocket *socket;
    McfecSockAddr to;
    GPtrArray *flows;
    ReceiveBatch *received;
    int dscp, marked; /* as asked or -1, and as the socket has it */
    guint64 sent, dropped;
    guint8 packet[G_MAXUINT16];
};

static void flow_free(gpointer data)
{
    Flow *flow = data;

    g_clear_handle_id(&flow->watch, g_source_remove);
    g_clear_object(&flow->socket);
    g_free(flow);
}

void tunnel_free(Tunnel *t)
{
    if (t->sent || t->dropped)
        cli_note("%" G_GUINT64_FORMAT " packets sent, %" G_GUINT64_FORMAT " dropped", t->sent,
                 t->dropped);
    g_ptr_array_unref(t->flows);
    g_clear_object(&t->socket);
    receive_batch_free(t->received);
    g_free(t);
}

static gboolean wrap(Tunnel *t, McfecDatagram d, McfecDatagram came)
{
    d.payload = came.payload;
    d.bytes = came.bytes;
    if (d.bytes > MCFEC_MAX_PACKET_BYTES)
        return FALSE;

    const int dscp = t->dscp < 0 ? came.traffic_class >> DSCP_SHIFT : t->dscp;
    if (dscp != t->marked)
        tx_socket_set_dscp(t->socket, t->marked = dscp);
    d.traffic_class = (guint8)(dscp << DSCP_SHIFT);
    mcfec_datagram_write(&d, t->packet);
    return sendto(g_socket_get_fd(t->socket), t->packet, mcfec_datagram_header_bytes(&d) + d.bytes,
                  0, &t->to.any, sock_addr_size(&t->to)) >= 0;
}

static gboolean on_packets(int fd, G_GNUC_UNUSED GIOCondition condition, gpointer data)
{
    const Flow *flow = data;
    Tunnel *t = flow->tunnel;
    const guint count = receive_batch_fill(t->received, fd);

    for (guint i = 0; i < count; i++)
        ++*(wrap(t, flow->pattern, receive_batch_get(t->received, i)) ? &t->sent : &t->dropped);
    return G_SOURCE_CONTINUE;
}

/* Connecting a UDP socket sends nothing, but finds this host's address on the way there. */
static gboolean find_source(McfecSockAddr *source, const Mb2Options *o, const Tunnel *t,
                            gboolean is_v6, GError **error)
{
    Address address;

    if (o->source || is_v6 != sock_addr_is_v6(&t->to)) {
        if (!address_init(&address, o->source ? o->source : is_v6 ? "::1" : "127.0.0.1", 0, error))
            return FALSE;
        *source = address_to_sock_addr(&address);
        return sock_addr_is_v6(source) == is_v6 ||
               cli_misuse(error, "--source must have the IP version of the destination");
    }

    g_autoptr(GSocket) probe = g_socket_new(g_socket_get_family(t->socket), G_SOCKET_TYPE_DATAGRAM,
                                            G_SOCKET_PROTOCOL_UDP, error);
    if (!probe)
        return FALSE;
    return (connect(g_socket_get_fd(probe), &t->to.any, sock_addr_size(&t->to)) == 0 &&
            getsockname(g_socket_get_fd(probe), &source->any, &(socklen_t){ sizeof(*source) }) ==
                0) ||
           cli_fail(error, "cannot reach --to: %s", g_strerror(errno));
}

static gboolean add_flow(Tunnel *t, const Mb2Options *o, const char *text, GError **error)
{
    g_auto(GStrv) ends = g_strsplit(text, "=", 2);
    g_autoptr(GError) cause = NULL;
    Address local = { "127.0.0.1", 0 }, destination;
    guint64 port;

    if (g_strv_length(ends) != 2 ||
        !g_ascii_string_to_unsigned(ends[0], 10, 1, G_MAXUINT16, &port, NULL))
        return cli_misuse(error, "--flow is \"%s\", but must be like 6000=239.1.2.3:5000", text);
    if (!address_parse(&destination, ends[1], 0, &cause))
        return cli_misuse(error, "--flow: %s", cause->message);
    local.port = (guint16)port;

    Flow *flow = g_new(Flow, 1);
    *flow =
        (Flow){ t, .pattern = { .to = address_to_sock_addr(&destination), .ttl = (guint8)o->ttl } };
    g_ptr_array_add(t->flows, flow);
    if (!find_source(&flow->pattern.from, o, t, address_is_v6(&destination), error) ||
        !(flow->socket = address_bind(&local, error)))
        return FALSE;
    sock_addr_set_port(&flow->pattern.from, local.port);
    receive_batch_ask_for_dscp(flow->socket);
    socket_grow_buffer(flow->socket, SO_RCVBUF, 0);
    flow->watch = g_unix_fd_add(g_socket_get_fd(flow->socket), G_IO_IN, on_packets, flow);
    return TRUE;
}

Tunnel *tunnel_new(const Mb2Options *o, GError **error)
{
    g_autoptr(Tunnel) t = g_new0(Tunnel, 1);
    g_autoptr(GError) cause = NULL;
    Address to;

    t->flows = g_ptr_array_new_with_free_func(flow_free);
    t->dscp = o->dscp;
    t->received = receive_batch_new();
    if (!address_parse(&to, o->to, 0, &cause)) {
        cli_misuse(error, "--to: %s", cause->message);
        return NULL;
    }
    t->to = address_to_sock_addr(&to);
    t->socket = g_socket_new(address_is_v6(&to) ? G_SOCKET_FAMILY_IPV6 : G_SOCKET_FAMILY_IPV4,
                             G_SOCKET_TYPE_DATAGRAM, G_SOCKET_PROTOCOL_UDP, error);
    if (!t->socket)
        return NULL;
    socket_grow_buffer(t->socket, SO_SNDBUF, 0);
    for (char **flow = o->flows; *flow; flow++)
        if (!add_flow(t, o, *flow, error))
            return NULL;
    return g_steal_pointer(&t);
}
