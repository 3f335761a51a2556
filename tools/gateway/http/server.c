/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/server.h"

#include "gateway/http/api.h"
#include "gateway/http/listener.h"
#include "gateway/refusal.h"

enum {
    MOST_WAITING_REQUESTS = 512,
    /* A probe that waits so long for the routes gets the answer of the one before. */
    PROBE_WAIT_MS = 400,
    STUCK_US = 5 * G_USEC_PER_SEC,
    HANG_UP_MS = 2000,
};

struct Server {
    Registry *registry;
    char *url;
    GMainContext *context;
    GThread *thread;
    _Atomic gboolean is_stopping;

    GMutex lock; /* of the credentials */
    Credentials credentials;

    /* For the server's thread */
    Listener *listener;
    SoupServer *http;
    gboolean has_answered; /* the routes have, and so the gateway has started */
    GQueue waiting;        /* of Exchange, oldest first */
    GHashTable
        *verdicts; /* by a probe's path: the body of its latest answer, if that was a refusal */
};

/* A request that has been handed to the routes */
typedef struct Exchange {
    Server *server;
    SoupServerMessage *message; /* until it is answered, or its client is gone */
    GSource *deadline;          /* of a probe */
    gint64 since_us;
    ApiRequest request;
    ApiReply reply;
    _Atomic gboolean is_answered; /* hands the exchange back to the server's thread */
} Exchange;

static GSource *call_in(Server *server, guint ms, GSourceFunc func, gpointer data,
                        GDestroyNotify free_data)
{
    g_autoptr(GSource) source = g_timeout_source_new(ms);

    g_source_set_callback(source, func, data, free_data);
    g_source_attach(source, server->context);
    return source;
}

static ApiRequest request_of(SoupServerMessage *message)
{
    GUri *uri = soup_server_message_get_uri(message);
    GSocketAddress *client = soup_server_message_get_remote_address(message);

    return (ApiRequest){
        .method = g_strdup(soup_server_message_get_method(message)),
        .path = g_strdup(uri ? g_uri_get_path(uri) : ""),
        .query = g_strdup(uri ? g_uri_get_query(uri) : NULL),
        .who = client ? g_socket_connectable_to_string(G_SOCKET_CONNECTABLE(client)) : NULL,
    };
}

static void put_reply(SoupServerMessage *message, const ApiReply *reply)
{
    soup_server_message_set_status(message, reply->status, NULL);
    /* libsoup keeps no connection that it did not accept itself, and would not say so. */
    soup_message_headers_replace(soup_server_message_get_response_headers(message), "Connection",
                                 "close");
    if (reply->header)
        soup_message_headers_replace(soup_server_message_get_response_headers(message),
                                     reply->header, reply->header_value);
    if (reply->body)
        soup_server_message_set_response(message, reply->type, SOUP_MEMORY_COPY, reply->body,
                                         strlen(reply->body));
}

static gboolean do_nothing(G_GNUC_UNUSED gpointer data)
{
    return G_SOURCE_REMOVE;
}

/* libsoup answers only once it has read the whole body, so this answers in its place. A close right
 * away, with data unread, would reset the connection before the client saw why. */
static void cut_short(Server *server, SoupServerMessage *message, const ApiReply *reply)
{
    char *text = g_strdup_printf("HTTP/1.1 %u %s\r\nConnection: close\r\nContent-Type: "
                                 "application/json\r\nContent-Length: %u\r\n\r\n%s",
                                 reply->status, soup_status_get_phrase(reply->status),
                                 (guint)strlen(reply->body), reply->body);
    g_autoptr(GBytes) bytes = g_bytes_new_take(text, strlen(text));
    GIOStream *stream = soup_server_message_steal_connection(message);

    if (!stream)
        return;
    g_output_stream_write_bytes_async(g_io_stream_get_output_stream(stream), bytes,
                                      G_PRIORITY_DEFAULT, NULL, NULL, NULL);
    call_in(server, HANG_UP_MS, do_nothing, stream, g_object_unref);
}

static gboolean check_client(Server *server, SoupServerMessage *message, GError **error)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->lock);

    return access_check_client(&server->credentials, message, error) &&
           (server->waiting.length < MOST_WAITING_REQUESTS ||
            refuse(error, REFUSAL_FULL, "too many requests are waiting"));
}

/* No handler is called for a message that has a status. */
static void on_headers(SoupServerMessage *message, gpointer server)
{
    g_autoptr(GError) error = NULL;
    g_auto(ApiReply) reply = { 0 };
    const gboolean fits = access_check_length(message, &error);

    if (fits && (soup_server_message_get_status(message) || check_client(server, message, &error)))
        return;

    ApiRequest request = request_of(message);
    api_refuse(&request, error, &reply);
    api_request_clear(&request);
    if (fits)
        put_reply(message, &reply);
    else
        cut_short(server, message, &reply);
}

static void on_request_started(G_GNUC_UNUSED SoupServer *http, SoupServerMessage *message,
                               gpointer server)
{
    g_signal_connect_after(message, "got-headers", G_CALLBACK(on_headers), server);
}

static void forget_message(Exchange *e)
{
    if (e->message)
        g_signal_handlers_disconnect_by_data(e->message, e);
    e->message = NULL;
    g_clear_pointer(&e->deadline, g_source_destroy);
}

static void send_reply(Exchange *e, const ApiReply *reply)
{
    SoupServerMessage *message = e->message;

    forget_message(e);
    if (!message)
        return;
    put_reply(message, reply);
    soup_server_message_unpause(message);
}

static void exchange_free(gpointer exchange)
{
    Exchange *e = exchange;

    forget_message(e);
    api_request_clear(&e->request);
    api_reply_clear(&e->reply);
    g_free(e);
}

static gboolean on_answered(gpointer exchange)
{
    Exchange *e = exchange;

    e->server->has_answered = e->is_answered;
    if (api_is_probe(e->request.path))
        g_hash_table_insert(e->server->verdicts, g_strdup(e->request.path),
                            e->reply.status == REFUSAL_FULL ? g_strdup(e->reply.body) : NULL);
    send_reply(e, &e->reply);
    g_queue_remove(&e->server->waiting, e);
    exchange_free(e);
    return G_SOURCE_REMOVE;
}

static gboolean answer_in_main_context(gpointer exchange)
{
    Exchange *e = exchange;
    Server *server = e->server;

    api_answer(server->registry, &e->request, &e->reply);
    e->is_answered = TRUE;
    call_in(server, 0, on_answered, e, NULL);
    return G_SOURCE_REMOVE;
}

static gboolean on_probe_deadline(gpointer exchange)
{
    Exchange *e = exchange;
    const Exchange *oldest = g_queue_peek_head(&e->server->waiting);
    char *refusal =
        g_get_monotonic_time() - oldest->since_us > STUCK_US ? "{\"error\": \"control is stuck\"}\n"
        : !e->server->has_answered                           ? "{\"error\": \"it is starting\"}\n"
                                   : g_hash_table_lookup(e->server->verdicts, e->request.path);

    send_reply(e, refusal ? &(ApiReply){ REFUSAL_FULL, "application/json", .body = refusal }
                          : &(ApiReply){ SOUP_STATUS_OK, "text/plain", .body = "ok\n" });
    return G_SOURCE_REMOVE;
}

static void on_request(G_GNUC_UNUSED SoupServer *http, SoupServerMessage *message, const char *path,
                       G_GNUC_UNUSED GHashTable *query, gpointer data)
{
    Server *server = data;
    Exchange *e = g_new(Exchange, 1);

    *e = (Exchange){ server, message, .since_us = g_get_monotonic_time(),
                     .request = request_of(message) };
    e->request.body = soup_message_body_flatten(soup_server_message_get_request_body(message));
    if (api_is_probe(path))
        e->deadline = call_in(server, PROBE_WAIT_MS, on_probe_deadline, e, NULL);
    g_signal_connect_swapped(message, "finished", G_CALLBACK(forget_message), e);
    g_queue_push_tail(&server->waiting, e);
    soup_server_message_pause(message);
    g_idle_add_full(G_PRIORITY_DEFAULT, answer_in_main_context, e, NULL);
}

static GIOStream *secure(Server *server, GSocketConnection *connection)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->lock);
    GTlsCertificate *certificate = server->credentials.certificate;

    return certificate ? g_tls_server_connection_new(G_IO_STREAM(connection), certificate, NULL)
                       : g_object_ref(G_IO_STREAM(connection));
}

static void on_connection(GSocketConnection *connection, gpointer data)
{
    Server *server = data;
    g_autoptr(GSocketAddress) local = g_socket_connection_get_local_address(connection, NULL);
    g_autoptr(GSocketAddress) remote = g_socket_connection_get_remote_address(connection, NULL);
    g_autoptr(GIOStream) stream = secure(server, connection);

    if (local && remote && stream)
        soup_server_accept_iostream(server->http, stream, local, remote, NULL);
}

static gpointer run(gpointer data)
{
    Server *server = data;

    g_main_context_push_thread_default(server->context);
    server->http = soup_server_new(NULL, NULL);
    soup_server_add_handler(server->http, NULL, on_request, server, NULL);
    g_signal_connect(server->http, "request-started", G_CALLBACK(on_request_started), server);
    while (!server->is_stopping)
        g_main_context_iteration(server->context, TRUE);
    listener_free(server->listener);
    g_queue_clear_full(&server->waiting, exchange_free);
    soup_server_disconnect(server->http);
    g_object_unref(server->http);
    g_main_context_pop_thread_default(server->context);
    return NULL;
}

void server_set_credentials(Server *server, Credentials *credentials)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->lock);

    credentials_clear(&server->credentials);
    server->credentials = *credentials;
    *credentials = (Credentials){ 0 };
}

Server *server_new(GSocketAddress *address, Credentials *credentials, Registry *registry,
                   GError **error)
{
    g_autoptr(Server) server = g_new(Server, 1);

    *server =
        (Server){ registry, .context = g_main_context_new(),
                  .verdicts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free) };
    g_mutex_init(&server->lock);
    server_set_credentials(server, credentials);
    if (!(server->listener = listener_new(address, server->context, on_connection, server, error)))
        return NULL;

    g_autoptr(GSocketAddress) bound = listener_get_address(server->listener);
    GInetSocketAddress *name = G_INET_SOCKET_ADDRESS(bound);
    g_autofree char *host = g_inet_address_to_string(g_inet_socket_address_get_address(name));
    server->url = g_uri_join(G_URI_FLAGS_NONE, server->credentials.certificate ? "https" : "http",
                             NULL, host, g_inet_socket_address_get_port(name), "", NULL, NULL);
    server->thread = g_thread_new("http", run, server);
    return g_steal_pointer(&server);
}

/* The default main context must not run again, since requests may still wait there. */
void server_free(Server *server)
{
    server->is_stopping = TRUE;
    g_main_context_wakeup(server->context);
    g_clear_pointer(&server->thread, g_thread_join);
    g_main_context_unref(server->context);
    g_hash_table_unref(server->verdicts);
    credentials_clear(&server->credentials);
    g_mutex_clear(&server->lock);
    g_free(server->url);
    g_free(server);
}

const char *server_url(const Server *server)
{
    return server->url;
}
