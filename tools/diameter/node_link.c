/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/node_link.h"

#include <glib-unix.h>
#include <sys/socket.h>

#define FRAME_TYPE "(uusay)"

struct NodeLink {
    int fd;
    FrameFunc *func;
    guint reader, writer;
    GQueue unsent; /* of GVariant */
};

static struct msg *parse(GVariant *bytes)
{
    const gsize size = g_variant_get_size(bytes);
    g_autofree guint8 *copy = g_memdup2(g_variant_get_data(bytes), size);
    struct msg *message = NULL;

    if (!size || fd_msg_parse_buffer(&copy, size, &message) != 0)
        return NULL;
    fd_msg_parse_dict(message, fd_g_config->cnf_dict, NULL);
    return message;
}

static gboolean on_readable(int fd, G_GNUC_UNUSED GIOCondition condition, gpointer link)
{
    const gssize size = recv(fd, NULL, 0, MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT);
    FrameFunc *func = ((NodeLink *)link)->func;

    if (size <= 0) {
        if (!size || errno != EAGAIN)
            func(NULL);
        return G_SOURCE_CONTINUE;
    }

    gpointer data = g_malloc0(size);
    g_autoptr(GVariant) bytes = NULL;
    Frame frame = { 0 };
    recv(fd, data, size, 0);

    g_autoptr(GVariant) all = g_variant_ref_sink(
        g_variant_new_from_data(G_VARIANT_TYPE(FRAME_TYPE), data, size, FALSE, g_free, data));
    g_variant_get(all, "(uu&s@ay)", &frame.kind, &frame.ticket, &frame.text, &bytes);
    frame.message = parse(bytes);
    func(&frame);
    return G_SOURCE_CONTINUE;
}

static gboolean on_writable(int fd, G_GNUC_UNUSED GIOCondition condition, gpointer data)
{
    NodeLink *link = data;

    for (GVariant *frame; (frame = g_queue_peek_head(&link->unsent));) {
        if (send(fd, g_variant_get_data(frame), g_variant_get_size(frame),
                 MSG_DONTWAIT | MSG_NOSIGNAL) < 0 &&
            errno == EAGAIN)
            return G_SOURCE_CONTINUE;
        g_variant_unref(g_queue_pop_head(&link->unsent));
    }
    link->writer = 0;
    return G_SOURCE_REMOVE;
}

NodeLink *node_link_new(int fd, FrameFunc *func)
{
    NodeLink *link = g_new(NodeLink, 1);

    *link = (NodeLink){ fd, func, .reader = g_unix_fd_add(fd, G_IO_IN, on_readable, link) };
    return link;
}

void node_link_free(NodeLink *link)
{
    g_source_remove(link->reader);
    g_clear_handle_id(&link->writer, g_source_remove);
    g_queue_clear_full(&link->unsent, (GDestroyNotify)g_variant_unref);
    close(link->fd);
    g_free(link);
}

void node_link_send(NodeLink *link, const Frame *frame)
{
    g_autofree char *text = g_utf8_make_valid(frame->text ? frame->text : "", -1);
    g_autofree guint8 *data = NULL;
    size_t size = 0;

    if (frame->message && fd_msg_bufferize(frame->message, &data, &size) != 0)
        size = 0;
    g_queue_push_tail(&link->unsent,
                      g_variant_ref_sink(g_variant_new(
                          "(uus@ay)", frame->kind, frame->ticket, text,
                          g_variant_new_fixed_array(G_VARIANT_TYPE_BYTE, data, size, 1))));
    if (!link->writer && on_writable(link->fd, G_IO_OUT, link))
        link->writer = g_unix_fd_add(link->fd, G_IO_OUT, on_writable, link);
}

void node_link_await(NodeLink *link, int timeout_ms)
{
    if (g_poll(&(GPollFD){ .fd = link->fd, .events = G_IO_IN }, 1, timeout_ms) > 0)
        on_readable(link->fd, G_IO_IN, link);
}
