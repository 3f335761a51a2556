/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows one call of a group on IPv4 sockets of its own, with no pipeline, and repairs it.
 *
 * cc call_receiver.c $(pkg-config --cflags --libs mcfec-session)
 * ./a.out bearer.sdp sip:engine4@example.org */
#define _DEFAULT_SOURCE
#include <arpa/inet.h>
#include <mcfec/session.h>
#include <poll.h>
#include <unistd.h>

enum {
    MAX_PORTS = 16
};

typedef struct Listener {
    McfecCallFollower *follower;
    McfecSession *session; /* that the sockets were opened for */
    mcfec_receiver *receiver;
    struct pollfd sockets[MAX_PORTS];
    const McfecSourceFlow *flows[MAX_PORTS]; /* of each socket, or NULL for repair */
    guint socket_count, played, recovered;
} Listener;

static void open_port(Listener *l, const McfecEndpoint *endpoint, const McfecSourceFlow *flow)
{
    struct sockaddr_in name = { .sin_family = AF_INET, .sin_port = htons(endpoint->port) };

    if (!endpoint->port)
        return;

    const int fd = socket(AF_INET, SOCK_DGRAM, 0);
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
    if (l->socket_count == MAX_PORTS || !endpoint->address ||
        !inet_pton(AF_INET, endpoint->address, &name.sin_addr) ||
        bind(fd, (struct sockaddr *)&name, sizeof(name)) < 0)
        g_error("cannot listen on port %u", endpoint->port);
    if (IN_MULTICAST(ntohl(name.sin_addr.s_addr)))
        setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP,
                   &(struct ip_mreq){ .imr_multiaddr = name.sin_addr }, sizeof(struct ip_mreq));
    l->flows[l->socket_count] = flow;
    l->sockets[l->socket_count++] = (struct pollfd){ .fd = fd, .events = POLLIN };
}

/* A real client would decrypt and decode the RTP here. Among it, RTCP may end the call. */
static void play(Listener *l, gint64 now_ns)
{
    for (mcfec_packet p; l->receiver && mcfec_receiver_pull(l->receiver, now_ns, &p);) {
        if (p.bytes > 1 && p.data[1] >= 200 && p.data[1] <= 207) {
            mcfec_call_follower_push(l->follower, p.data, p.bytes);
        } else {
            l->played++;
            l->recovered += p.recovered;
        }
        g_free(p.tag);
    }
}

static void stop_listening(Listener *l)
{
    play(l, MCFEC_NEVER);
    g_clear_pointer(&l->receiver, mcfec_receiver_free);
    while (l->socket_count)
        close(l->sockets[--l->socket_count].fd);
    g_clear_pointer(&l->session, mcfec_session_unref);
}

/* The follower's session has a port for just those flows that are to be heard now. */
static void listen_anew(Listener *l)
{
    stop_listening(l);
    l->session = mcfec_session_ref(mcfec_call_follower_get_session(l->follower));
    for (guint i = 0; i < l->session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(l->session, i);

        open_port(l, &flow->endpoint, flow);
        if (flow->endpoint.port && flow->repairs->len && !l->receiver) {
            const McfecRepairFlow *repair = flow->repairs->pdata[0];
            mcfec_receiver_config config;

            mcfec_repair_flow_get_receiver_config(repair, &config);
            l->receiver = mcfec_receiver_new(&config);
            open_port(l, &repair->endpoint, NULL);
        }
    }
}

static void read_packet(Listener *l, guint index, gint64 now_ns)
{
    const McfecSourceFlow *flow = l->flows[index];
    guint8 data[MCFEC_MAX_PACKET_BYTES];
    const gssize size = recv(l->sockets[index].fd, data, sizeof(data), MSG_DONTWAIT);

    if (size <= 0)
        return;
    if (!flow) {
        mcfec_receiver_push_repair(l->receiver, data, size, now_ns);
    } else if (flow->service) {
        mcfec_call_follower_push(l->follower, data, size);
    } else if (flow->repairs->len) {
        guint8 *copy = g_memdup2(data, size);

        if (mcfec_receiver_push_source(l->receiver, flow->id, copy, size, now_ns, copy) != MCFEC_OK)
            g_free(copy);
    }
}

int main(int argc, char **argv)
{
    g_autoptr(McfecSession) announcement = NULL;
    g_autoptr(GError) error = NULL;
    g_autofree char *text = NULL;
    Listener l = { 0 };
    gsize size;

    gst_init(&argc, &argv);
    if (argc != 3 || !g_file_get_contents(argv[1], &text, &size, &error) ||
        !(announcement = mcfec_session_parse(text, size, MCFEC_PARSE_DEFAULT, &error)) ||
        !(l.follower = mcfec_call_follower_new(announcement, argv[2], &error))) {
        g_printerr("%s\n", error ? error->message : "Usage: call_receiver ANNOUNCEMENT GROUP");
        return 1;
    }
    while (mcfec_call_follower_is_in_call(l.follower) ||
           !mcfec_call_follower_get_stats(l.follower)->calls) {
        if (l.session != mcfec_call_follower_get_session(l.follower))
            listen_anew(&l);
        poll(l.sockets, l.socket_count, 10);

        const gint64 now_ns = g_get_monotonic_time() * 1000;
        for (guint i = 0; i < l.socket_count; i++)
            read_packet(&l, i, now_ns);
        play(&l, now_ns);
    }
    stop_listening(&l);
    mcfec_call_follower_unref(l.follower);
    g_print("%u packets played, %u of them recovered\n", l.played, l.recovered);
    return 0;
}
