/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/listener.h"

#include "gateway/descriptors.h"

#include <gio/gnetworking.h>

#define ACCEPTED_KEY "mcfec-accepted-us"

enum {
    MAX_CONNECTIONS = 256,
    MAX_CONNECTIONS_WHEN_SHORT = 4,
    IDLE_SECONDS = 30,
    PAUSE_MS = 20,
    /* While descriptors are short, a connection has this long before it must make way. */
    TURN_MS = 300,
};

struct Listener {
    GSocket *socket;
    GMainContext *context;
    GSource *source; /* the socket's, or that of a pause */
    ConnectionFunc *func;
    gpointer data;
    GQueue connections; /* not owned; oldest first */
};

static void on_connection_gone(gpointer listener, GObject *connection)
{
    g_queue_remove(&((Listener *)listener)->connections, connection);
}

static GSocketConnection *pop_connection(Listener *listener)
{
    GSocketConnection *connection = g_queue_pop_head(&listener->connections);

    g_object_weak_unref(G_OBJECT(connection), on_connection_gone, listener);
    return connection;
}

static void wait_for(Listener *listener, GSource *source, GSourceFunc func)
{
    if (listener->source) {
        g_source_destroy(listener->source);
        g_source_unref(listener->source);
    }
    listener->source = source;
    g_source_set_callback(source, func, listener, NULL);
    g_source_attach(source, listener->context);
}

static gboolean resume(gpointer data);

static gboolean pause_briefly(Listener *listener)
{
    wait_for(listener, g_timeout_source_new(PAUSE_MS), resume);
    return G_SOURCE_REMOVE;
}

/* At the limit it is the oldest connection that goes, so that idle ones cannot shut a client out.
 */
static gboolean on_ready(GSocket *listening, G_GNUC_UNUSED GIOCondition condition, gpointer data)
{
    Listener *listener = data;
    const guint most = descriptors_suffice() ? MAX_CONNECTIONS : MAX_CONNECTIONS_WHEN_SHORT;
    const gint64 now_us = g_get_monotonic_time();

    if (most == MAX_CONNECTIONS_WHEN_SHORT && listener->connections.length == most &&
        now_us - *(gint64 *)g_object_get_data(listener->connections.head->data, ACCEPTED_KEY) <
            TURN_MS * G_TIME_SPAN_MILLISECOND)
        return pause_briefly(listener);
    while (listener->connections.length >= most)
        g_socket_shutdown(g_socket_connection_get_socket(pop_connection(listener)), TRUE, TRUE,
                          NULL);

    g_autoptr(GSocket) socket = g_socket_accept(listening, NULL, NULL);
    if (!socket)
        return pause_briefly(listener);

    g_autoptr(GSocketConnection) connection = g_socket_connection_factory_create_connection(socket);
    g_object_set_data_full(G_OBJECT(connection), ACCEPTED_KEY, g_memdup2(&now_us, sizeof(now_us)),
                           g_free);
    g_queue_push_tail(&listener->connections, connection);
    g_object_weak_ref(G_OBJECT(connection), on_connection_gone, listener);
    g_socket_set_timeout(socket, IDLE_SECONDS);
    g_socket_set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1, NULL);
    listener->func(connection, listener->data);
    return G_SOURCE_CONTINUE;
}

static gboolean resume(gpointer data)
{
    Listener *listener = data;

    wait_for(listener, g_socket_create_source(listener->socket, G_IO_IN, NULL),
             G_SOURCE_FUNC(on_ready));
    return G_SOURCE_REMOVE;
}

Listener *listener_new(GSocketAddress *address, GMainContext *context, ConnectionFunc *func,
                       gpointer data, GError **error)
{
    g_autoptr(GSocket) socket = g_socket_new(g_socket_address_get_family(address),
                                             G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, error);

    if (!socket)
        return NULL;
    g_socket_set_blocking(socket, FALSE);
    g_socket_set_listen_backlog(socket, MAX_CONNECTIONS);
    if (!g_socket_bind(socket, address, TRUE, error) || !g_socket_listen(socket, error))
        return NULL;

    Listener *listener = g_new(Listener, 1);
    *listener = (Listener){ g_object_ref(socket), context, NULL, func, data, G_QUEUE_INIT };
    resume(listener);
    return listener;
}

void listener_free(Listener *listener)
{
    g_source_destroy(listener->source);
    g_source_unref(listener->source);
    g_object_unref(listener->socket);
    while (listener->connections.length)
        pop_connection(listener);
    g_free(listener);
}

GSocketAddress *listener_get_address(const Listener *listener)
{
    return g_socket_get_local_address(listener->socket, NULL);
}
