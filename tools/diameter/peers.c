/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/peers.h"

#include "common/cli/cli.h"
#include "diameter/avps.h"

#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    CONNECT_MS = 5000,
    /* For a new connection to say who it is */
    GREETING_MS = 2000,
    SWEEP_MS = 500,
    HEADER_BYTES = 20,
};

static const NodeSettings *settings;
static _Atomic(char *) first_failure;

/* freeDiameter checks a client's certificate against the CA, but not against its name. */
static gboolean is_certified(const struct peer_info *peer)
{
    gnutls_x509_crt_t certificate;

    if (!peer->runtime.pir_cert_list_size || gnutls_x509_crt_init(&certificate) < 0)
        return FALSE;

    const gboolean matches = gnutls_x509_crt_import(certificate, peer->runtime.pir_cert_list,
                                                    GNUTLS_X509_FMT_DER) == 0 &&
                             gnutls_x509_crt_check_hostname(certificate, peer->pi_diamid);
    gnutls_x509_crt_deinit(certificate);
    return matches;
}

static int admit(struct peer_info *peer, int *verdict,
                 G_GNUC_UNUSED int (**later)(struct peer_info *))
{
    const char *fault = !node_settings_name_peer(settings, peer->pi_diamid) ? "no --peer names it"
                        : settings->ca_file && !is_certified(peer)
                            ? "its certificate is for another name"
                            : NULL;

    if (fault)
        g_printerr("warning: peer %s is refused: %s\n", peer->pi_diamid, fault);
    if (!settings->ca_file)
        peer->config.pic_flags.sec = PI_SEC_NONE;
    /* Or freeDiameter would send away a server that is silent for an hour. */
    peer->config.pic_flags.exp = PI_EXP_NONE;
    *verdict = fault ? -1 : 1;
    return 0;
}

static char *describe_failure(struct msg *message, const char *reason)
{
    const gint64 code = avp_number(avp_find(message, AVP_RESULT_CODE), ER_DIAMETER_SUCCESS);
    g_autofree char *said = avp_text(avp_find(message, AVP_ERROR_MESSAGE));

    if (code != ER_DIAMETER_SUCCESS)
        return g_strdup_printf(
            "it refuses %s, which must be among its peers and not connected already: %s",
            settings->host, said ? said : "it gives no reason");
    if (message)
        return g_strdup("it has another name, or is no MB2-C node: give its name as --peer");
    if (strstr(reason, "TLS"))
        return g_strdup("the TLS handshake failed: its certificate must be for --peer, and both "
                        "must be from the CA of --tls-ca");
    return g_strdup(strstr(reason, "will retry") ? "nothing listens at the address of --to"
                                                 : reason);
}

static void on_connection(enum fd_hook_type type, struct msg *message, struct peer_hdr *peer,
                          void *reason, G_GNUC_UNUSED struct fd_hook_permsgdata *own,
                          G_GNUC_UNUSED void *data)
{
    if (settings->connects && type == HOOK_PEER_CONNECT_FAILED && !first_failure)
        first_failure = describe_failure(message, reason);
    else if (!settings->connects && type == HOOK_PEER_CONNECT_SUCCESS)
        g_print("Peer %s: connected\n", peer->info.pi_diamid);
    else if (!settings->connects && !message)
        g_printerr("warning: peer %s: %s\n", peer ? peer->info.pi_diamid : "with no name",
                   (char *)reason);
}

/* freeDiameter's own settings leave out loopback, and would then listen everywhere. */
static gboolean add_endpoint(struct fd_list *list, GSocketAddress *address, GError **error)
{
    struct sockaddr_storage native;
    const gssize size = g_socket_address_get_native_size(address);

    return g_socket_address_to_native(address, &native, size, error) &&
           (fd_ep_add_merge(list, (struct sockaddr *)&native, (socklen_t)size,
                            EP_FL_CONF | EP_ACCEPTALL) == 0 ||
            cli_fail(error, "out of memory"));
}

/* Connecting a UDP socket sends nothing, but finds the address that a peer would see. */
static GSocketAddress *find_own_address(GError **error)
{
    g_autoptr(GSocket) socket = g_socket_new(g_socket_address_get_family(settings->address),
                                             G_SOCKET_TYPE_DATAGRAM, G_SOCKET_PROTOCOL_UDP, error);

    return socket && g_socket_connect(socket, settings->address, NULL, error)
               ? g_socket_get_local_address(socket, error)
               : NULL;
}

static int state_of(const char *name)
{
    struct peer_hdr *peer = NULL;

    fd_peer_getbyid((char *)name, strlen(name), TRUE, &peer);
    return peer ? fd_peer_get_state(peer) : STATE_ZOMBIE;
}

static gboolean add_peer(GError **error)
{
    struct peer_info peer = { .pi_diamid = settings->peers[0],
                              .config = { .pic_flags.sec =
                                              settings->ca_file ? PI_SEC_DEFAULT : PI_SEC_NONE,
                                          .pic_port = g_inet_socket_address_get_port(
                                              G_INET_SOCKET_ADDRESS(settings->address)) } };
    g_autoptr(GSocketAddress) own = find_own_address(error);

    fd_list_init(&peer.pi_endpoints, NULL);
    if (!own || !add_endpoint(&fd_g_config->cnf_endpoints, own, error) ||
        !add_endpoint(&peer.pi_endpoints, settings->address, error))
        return FALSE;
    if (fd_peer_add(&peer, NULL, NULL, NULL) != 0)
        return cli_fail(error, "cannot add the peer");
    /* If its thread began only after the node's start, it would wait some seconds to connect. */
    while (state_of(settings->peers[0]) == STATE_NEW)
        g_usleep(100);
    return TRUE;
}

/* Or -1. freeDiameter tells it only in words. */
static int socket_of(const char *name)
{
    struct peer_hdr *peer = NULL;
    char words[128] = "";
    const int state = state_of(name);

    fd_peer_getbyid((char *)name, strlen(name), TRUE, &peer);
    if (peer && state != STATE_ZOMBIE && state != STATE_CLOSED)
        fd_peer_cnx_proto_info(peer, words, sizeof(words));
    return strchr(words, '#') ? (int)g_ascii_strtoll(strchr(words, '#') + 1, NULL, 10) : -1;
}

/* freeDiameter never takes a suspect peer back, even when its watchdog answer comes after all. Once
 * it is cut, the peer connects anew. */
void peers_cut_if_suspect(const char *name)
{
    if (state_of(name) == STATE_SUSPECT)
        shutdown(socket_of(name), SHUT_RDWR);
}

static gboolean is_of_a_peer(int fd)
{
    char **lists[] = { settings->peers, settings->relays };

    for (gsize i = 0; i < G_N_ELEMENTS(lists); i++)
        for (char **name = lists[i]; *name; name++)
            if (socket_of(*name) == fd)
                return TRUE;
    return FALSE;
}

/* Every TCP socket of this process is freeDiameter's. */
static GArray *find_sockets(gboolean (*is_wanted)(int fd, const struct tcp_info *info))
{
    g_autoptr(GDir) descriptors = g_dir_open("/proc/self/fd", 0, NULL);
    GArray *found = g_array_new(FALSE, FALSE, sizeof(int));

    for (const char *name; descriptors && (name = g_dir_read_name(descriptors));) {
        const int fd = (int)g_ascii_strtoll(name, NULL, 10);
        struct tcp_info info;

        if (fd > STDERR_FILENO &&
            getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){ sizeof(info) }) == 0 &&
            is_wanted(fd, &info))
            g_array_append_val(found, fd);
    }
    return found;
}

/* One whose greeting lies unread is only waiting for a thread. */
static gboolean is_silent(int fd, const struct tcp_info *info)
{
    int unread = 0;

    return info->tcpi_state == TCP_ESTABLISHED && info->tcpi_last_data_sent > GREETING_MS &&
           ioctl(fd, FIONREAD, &unread) == 0 && unread < HEADER_BYTES && !is_of_a_peer(fd);
}

/* A connection that has not greeted holds one of freeDiameter's few threads, for 20 s or for ever.
 * All are judged before any is cut, since a thread that is freed reads the next greeting. */
static gboolean cut_the_silent(G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GArray) silent = find_sockets(is_silent);

    for (guint i = 0; i < silent->len; i++)
        shutdown(g_array_index(silent, int, i), SHUT_RDWR);
    return G_SOURCE_CONTINUE;
}

static gboolean is_listening(G_GNUC_UNUSED int fd, const struct tcp_info *info)
{
    return info->tcpi_state == TCP_LISTEN;
}

gboolean peers_prepare(const NodeSettings *s, GError **error)
{
    static struct fd_hook_hdl *hook;

    settings = s;
    if (fd_hook_register(HOOK_MASK(HOOK_PEER_CONNECT_FAILED, HOOK_PEER_CONNECT_SUCCESS),
                         on_connection, NULL, NULL, &hook) != 0 ||
        (!s->connects && fd_peer_validate_register(admit) != 0))
        return cli_fail(error, "out of memory");
    if (s->connects)
        return add_peer(error);
    g_timeout_add(SWEEP_MS, cut_the_silent, NULL);
    /* With no endpoint, it listens on all and tells its peers of each. */
    return g_inet_address_get_is_any(
               g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(s->address))) ||
           add_endpoint(&fd_g_config->cnf_endpoints, s->address, error);
}

Standing peers_standing(const char *name)
{
    const int state = state_of(name);

    if (state == STATE_REOPEN || state == STATE_SUSPECT || state == STATE_OPEN_NEW)
        return PEER_IS_ON_TRIAL;
    return state == STATE_OPEN || state == STATE_CLOSING_GRACE ? PEER_IS_OPEN : PEER_IS_GONE;
}

gboolean peers_are_connected(void)
{
    return peers_standing(settings->peers[0]) != PEER_IS_GONE;
}

static gboolean await_listening(GError **error)
{
    for (int ms = 0; ms < CONNECT_MS; ms++, g_usleep(1000)) {
        g_autoptr(GArray) listening = find_sockets(is_listening);

        if (listening->len)
            return TRUE;
    }
    return cli_fail(error, "cannot listen for Diameter");
}

gboolean peers_await(GError **error)
{
    if (!settings->connects)
        return await_listening(error);
    for (int ms = 0; ms < CONNECT_MS && !first_failure; ms++, g_usleep(1000))
        if (peers_are_connected())
            return TRUE;
    return cli_fail(error, "cannot connect to %s: %s", settings->peers[0],
                    first_failure ? first_failure : "it does not answer");
}
