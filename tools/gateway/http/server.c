/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/server.h"

#include "gateway/http/api.h"
#include "gateway/refusal.h"

#include <gio/gnetworking.h>

enum {
    MAX_BODY_BYTES = 1 << 20,
    MAX_CONNECTIONS = 256,
    IDLE_SECONDS = 30,
};

struct Server {
    const ServerConfig *config;
    GSocketService *listener;
    SoupServer *http;
    GQueue connections; /* not owned; oldest first */
    char *url;
};

/* Digests are compared, so that the time taken says nothing of the token. */
static gboolean has_token(SoupMessageHeaders *headers, const char *token)
{
    const char *given = soup_message_headers_get_one(headers, "Authorization");

    if (!given || g_ascii_strncasecmp(given, "Bearer ", strlen("Bearer ")) != 0)
        return FALSE;
    given += strlen("Bearer");

    g_autofree char *theirs =
        g_compute_checksum_for_string(G_CHECKSUM_SHA256, given + strspn(given, " "), -1);
    g_autofree char *ours = g_compute_checksum_for_string(G_CHECKSUM_SHA256, token, -1);
    return g_str_equal(theirs, ours);
}

/* A web page can reach loopback too, directly or by pointing its own name there. */
static gboolean may_be_from_a_page(SoupServerMessage *message)
{
    const char *host = g_uri_get_host(soup_server_message_get_uri(message));

    return soup_message_headers_get_one(soup_server_message_get_request_headers(message),
                                        "Origin") ||
           !host || !(g_hostname_is_ip_address(host) || !g_ascii_strcasecmp(host, "localhost"));
}

static gboolean check_client(const Server *server, SoupServerMessage *message, GError **error)
{
    const char *token = server->config->token;

    if (api_is_probe(g_uri_get_path(soup_server_message_get_uri(message))))
        return TRUE;
    if (token)
        return has_token(soup_server_message_get_request_headers(message), token) ||
               refuse(error, REFUSAL_NO_TOKEN, "expected the header Authorization: Bearer TOKEN");
    return !may_be_from_a_page(message) ||
           refuse(error, REFUSAL_FORBIDDEN,
                  "with no token, the host must be localhost or an IP address, and there may be no "
                  "Origin header");
}

static gboolean check_length(SoupMessageHeaders *headers, GError **error)
{
    if (soup_message_headers_get_encoding(headers) == SOUP_ENCODING_CHUNKED)
        return refuse(error, REFUSAL_NO_LENGTH, "expected a Content-Length, and not chunks");
    return soup_message_headers_get_content_length(headers) <= MAX_BODY_BYTES ||
           refuse(error, REFUSAL_TOO_LONG, "the body is over the limit of %d MiB",
                  MAX_BODY_BYTES >> 20);
}

static gboolean hang_up(gpointer stream)
{
    g_object_unref(stream);
    return G_SOURCE_REMOVE;
}

/* libsoup answers only once it has read the whole body, so this answers in its place. A close right
 * away, with data unread, would reset the connection before the client saw why. */
static void cut_short(SoupServerMessage *message, const GError *error)
{
    g_autofree char *body = api_error_text(error);
    char *text = g_strdup_printf("HTTP/1.1 %d %s\r\nConnection: close\r\nContent-Type: "
                                 "application/json\r\nContent-Length: %u\r\n\r\n%s",
                                 error->code, soup_status_get_phrase(error->code),
                                 (guint)strlen(body), body);
    g_autoptr(GBytes) bytes = g_bytes_new_take(text, strlen(text));
    GIOStream *stream = soup_server_message_steal_connection(message);

    if (!stream)
        return;
    g_output_stream_write_bytes_async(g_io_stream_get_output_stream(stream), bytes,
                                      G_PRIORITY_DEFAULT, NULL, NULL, NULL);
    g_timeout_add_seconds(2, hang_up, stream);
}

/* No handler is called for a message that has a status. */
static void on_headers(SoupServerMessage *message, gpointer server)
{
    g_autoptr(GError) error = NULL;

    if (!check_length(soup_server_message_get_request_headers(message), &error))
        cut_short(message, error);
    else if (!soup_server_message_get_status(message) && !check_client(server, message, &error))
        api_refuse(message, error);
}

static void on_request(G_GNUC_UNUSED SoupServer *http, SoupServerMessage *message, gpointer server)
{
    g_signal_connect_after(message, "got-headers", G_CALLBACK(on_headers), server);
}

static void on_connection_gone(gpointer server, GObject *connection)
{
    g_queue_remove(&((Server *)server)->connections, connection);
}

static GSocketConnection *pop_connection(Server *server)
{
    GSocketConnection *connection = g_queue_pop_head(&server->connections);

    g_object_weak_unref(G_OBJECT(connection), on_connection_gone, server);
    return connection;
}

/* SoupServer's own listener has no limit and no timeout. At the limit it is the oldest connection
 * that goes, so that idle ones cannot shut a client out. */
static gboolean on_connection(G_GNUC_UNUSED GSocketService *listener, GSocketConnection *connection,
                              G_GNUC_UNUSED GObject *source, gpointer data)
{
    Server *server = data;
    GTlsCertificate *certificate = server->config->certificate;
    g_autoptr(GSocketAddress) local = g_socket_connection_get_local_address(connection, NULL);
    g_autoptr(GSocketAddress) remote = g_socket_connection_get_remote_address(connection, NULL);
    g_autoptr(GIOStream) stream =
        certificate ? g_tls_server_connection_new(G_IO_STREAM(connection), certificate, NULL)
                    : g_object_ref(G_IO_STREAM(connection));

    if (!local || !remote || !stream)
        return TRUE;
    if (server->connections.length == MAX_CONNECTIONS)
        g_socket_shutdown(g_socket_connection_get_socket(pop_connection(server)), TRUE, TRUE, NULL);
    g_queue_push_tail(&server->connections, connection);
    g_object_weak_ref(G_OBJECT(connection), on_connection_gone, server);
    g_socket_set_timeout(g_socket_connection_get_socket(connection), IDLE_SECONDS);
    g_socket_set_option(g_socket_connection_get_socket(connection), IPPROTO_TCP, TCP_NODELAY, 1,
                        NULL);
    soup_server_accept_iostream(server->http, stream, local, remote, NULL);
    return TRUE;
}

Server *server_new(const ServerConfig *config, Registry *registry, GError **error)
{
    g_autoptr(Server) server = g_new0(Server, 1);
    g_autoptr(GSocketAddress) bound = NULL;

    server->config = config;
    server->listener = g_socket_service_new();
    server->http = soup_server_new(NULL, NULL);
    g_socket_listener_set_backlog(G_SOCKET_LISTENER(server->listener), MAX_CONNECTIONS);
    if (!g_socket_listener_add_address(G_SOCKET_LISTENER(server->listener), config->address,
                                       G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, NULL, &bound,
                                       error))
        return NULL;

    GInetSocketAddress *name = G_INET_SOCKET_ADDRESS(bound);
    g_autofree char *host = g_inet_address_to_string(g_inet_socket_address_get_address(name));
    server->url = g_uri_join(G_URI_FLAGS_NONE, config->certificate ? "https" : "http", NULL, host,
                             g_inet_socket_address_get_port(name), "", NULL, NULL);
    soup_server_add_handler(server->http, NULL, api_handle, registry, NULL);
    g_signal_connect(server->http, "request-started", G_CALLBACK(on_request), server);
    g_signal_connect(server->listener, "incoming", G_CALLBACK(on_connection), server);
    return g_steal_pointer(&server);
}

void server_free(Server *server)
{
    g_socket_service_stop(server->listener);
    g_socket_listener_close(G_SOCKET_LISTENER(server->listener));
    g_object_unref(server->listener);
    while (server->connections.length)
        pop_connection(server);
    soup_server_disconnect(server->http);
    g_object_unref(server->http);
    g_free(server->url);
    g_free(server);
}

const char *server_url(const Server *server)
{
    return server->url;
}
