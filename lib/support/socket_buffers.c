/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/socket_buffers.h"

#include <asm/socket.h>
#include <linux/sock_diag.h>
#include <sys/socket.h>

enum {
    MIN_ASKED_BYTES = 4 << 20,
    MAX_ASKED_BYTES = 64 << 20,
};

/* A key frame may be half a second of the stream. The kernel doubles what it is asked for, and
 * charges each packet two to three times its length. */
guint socket_bytes_needed(guint64 bitrate)
{
    return (guint)MIN(bitrate / 8 / 2 * 5 / 4, MAX_ASKED_BYTES);
}

static guint bytes_to_ask(guint64 bitrate)
{
    return CLAMP(2 * socket_bytes_needed(bitrate), MIN_ASKED_BYTES, MAX_ASKED_BYTES);
}

guint socket_grow_buffer(GSocket *socket, gint option, guint64 bitrate)
{
    const gint asked = (gint)bytes_to_ask(bitrate);
    gint doubled = 0;

    if (g_socket_get_option(socket, SOL_SOCKET, option, &doubled, NULL) && doubled / 2 >= asked)
        return 0;
    /* With CAP_NET_ADMIN there is no cap. */
    if (!g_socket_set_option(socket, SOL_SOCKET,
                             option == SO_RCVBUF ? SO_RCVBUFFORCE : SO_SNDBUFFORCE, asked, NULL))
        g_socket_set_option(socket, SOL_SOCKET, option, asked, NULL);
    g_socket_get_option(socket, SOL_SOCKET, option, &doubled, NULL);
    return doubled / 2 < asked ? doubled / 2 : 0;
}

gchar *socket_advice(gint option, guint cap_bytes, guint64 bitrate)
{
    return g_strdup_printf(
        "The kernel holds a socket's buffer to %u bytes, too few for this stream's "
        "key frames. Raise it with: sysctl -w net.core.%cmem_max=%u",
        cap_bytes, option == SO_RCVBUF ? 'r' : 'w', bytes_to_ask(bitrate));
}

guint socket_overflows(GSocket *socket)
{
    guint32 info[SK_MEMINFO_VARS] = { 0 };

    getsockopt(g_socket_get_fd(socket), SOL_SOCKET, SO_MEMINFO, info, &(socklen_t){ sizeof(info) });
    return info[SK_MEMINFO_DROPS];
}
